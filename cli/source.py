"""The series that a command is given: a file, the groups of a file, or an example."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypeVar

import click

from tretf._plain_text import printable
from tretf.data import Request
from tretf.data.history import History
from tretf.data.irregular_times import FitTimes
from tretf.data.panel import Panel
from tretf.data.reading import EXAMPLES, load_example, read_covariates, read_groups, read_series, rereadable
from tretf.errors import InputError, caught, raised

from .preparing import series_options
from .reading import read_arguments

Read = TypeVar("Read", Request, History)
Keys: TypeAlias = str | list[str] | None
file_argument = click.argument("file", required=False)
example_option = click.option("--example", type=click.Choice(EXAMPLES), help="Use an example series in place of FILE.")


class Source(NamedTuple):
    """`grouped` says that the series are the groups of a file, so that messages name them."""

    panel: Panel
    grouped: bool

    def histories(self) -> dict[str, History | InputError]:
        return self._read_each(self.panel.history)

    def requests(self, times: FitTimes, options: Mapping[str, Any]) -> dict[str, Request | InputError]:
        return self._read_each(lambda name: self.panel.request(name, times, options["trend"], options["decompose"]))

    def _read_each(self, read: Callable[[str], Read]) -> dict[str, Read | InputError]:
        results = {name: caught(partial(read, name)) for name in self.panel.series}
        self.print_notes({name: getattr(result, "notes", ()) for name, result in results.items()})
        return results

    def print_notes(self, notes: Mapping[str, Iterable[str]]) -> None:
        for name in notes:
            for note in notes[name]:
                click.echo(f"Note: {f'{printable(name)}: ' * self.grouped}{note}", err=True)


def read_source(options: Mapping[str, Any], by: Keys = None, periods: tuple[float, ...] | str = ()) -> Source:
    """`periods` are those to take if none are given."""
    file, example, reading = options["file"], options["example"], read_arguments(options)
    known, past = options["covariates"], options.get("past_covariates", ())
    names = (*known, *past)
    if by is not None and (file is None or example):
        raise click.UsageError("--by needs a FILE.")
    if (file is None) == (example is None):
        raise click.UsageError("Give a FILE (- for standard input) or --example, and not both.")
    if example and names:
        raise click.UsageError("An example has no covariates.")
    source, groups = rereadable(file) if names else file, dict[str, Any]()
    tables: list[dict[str, Any]]
    if by is not None:
        tables = [read_covariates(source, some, by=by, **reading) if some else {} for some in (known, past)]
        groups = read_groups(source, by, exclude=names, **reading)
    else:
        series, periods = load_example(example) if example else (read_series(source, exclude=names, **reading), periods)
        periods = tuple(map(round, periods)) if example and options["decompose"] == "mstl" else periods  # type: ignore[arg-type]
        groups[name := "series" if series.name is None else str(series.name)] = series
        tables = [{name: read_covariates(source, some, **reading)} if some else {} for some in (known, past)]
    notes = (note for series in groups.values() for note in getattr(series, "attrs", {}).get("notes", ()))
    for note in dict.fromkeys(notes):
        click.echo(f"Note: {note}", err=True)
    panel = Panel(groups, tables[0], series_options(options, periods), warns=False, past_covariates=tables[1])
    return Source(panel, by is not None)


def requested_series(options: Mapping[str, Any]) -> Request:
    return raised(*read_source(options).requests(FitTimes.GRID, options).values())
