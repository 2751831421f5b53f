"""The series that a command is given: a file, the groups of a file, or an example."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeVar

import click
import pandas as pd

from tretf._plain_text import printable
from tretf.data import Request
from tretf.data.reading import EXAMPLES, load_example, read_covariates, read_groups, read_series, rereadable
from tretf.errors import InputError, caught, raised
from tretf.forecasting.history import History

from .preparing import prepare_arguments
from .reading import read_arguments

Built = TypeVar("Built", Request, History)
file_argument = click.argument("file", required=False)
example_option = click.option("--example", type=click.Choice(EXAMPLES), help="A series that comes with statsmodels.")


class Source(NamedTuple):
    """By name, each series and its covariates, or their errors; and the keyword arguments for `Request.of`."""

    series: Mapping[str, pd.Series | InputError]
    covariates: Mapping[str, pd.DataFrame | InputError]
    preparing: dict[str, Any]
    grouped: bool

    def each(self, build: Callable[..., Built], **options: Any) -> dict[str, Built | InputError]:
        """`build(series, covariates=, **options)` for each, whose notes are printed."""

        def built(name: str) -> Built:
            return build(raised(self.series[name]), covariates=raised(self.covariates.get(name)), **options)

        results = {name: caught(partial(built, name)) for name in self.series}
        self.print_notes({name: getattr(result, "notes", ()) for name, result in results.items()})
        return results

    def print_notes(self, notes: Mapping[str, Iterable[str]]) -> None:
        for name, own in notes.items():
            for note in own:
                click.echo(f"Note: {f'{printable(name)}: ' * self.grouped}{note}", err=True)


def read_source(options: Mapping[str, Any], by: str | None = None, periods: tuple[float, ...] | str = ()) -> Source:
    """`periods` are those to take if none are given."""
    file, example, names, reading = options["file"], options["example"], options["covariates"], read_arguments(options)
    if by is not None and (file is None or example):
        raise click.UsageError("--by needs a FILE.")
    if (file is None) == (example is None):
        raise click.UsageError("Give a FILE (- for standard input) or --example, and not both.")
    if example and names:
        raise click.UsageError("An example has no covariates.")
    source, groups, tables = rereadable(file) if names else file, dict[str, Any](), dict[str, Any]()
    if by is not None:
        tables = read_covariates(source, names, by=by, **reading) if names else {}
        groups = read_groups(source, by, exclude=names, **reading)
    else:
        series, periods = load_example(example) if example else (read_series(source, exclude=names, **reading), periods)
        periods = tuple(map(round, periods)) if example and options["decompose"] == "mstl" else periods  # type: ignore[arg-type]
        groups[name := "series" if series.name is None else str(series.name)] = series
        tables = {name: read_covariates(source, names, **reading)} if names else {}
    for note in dict.fromkeys(note for own in groups.values() for note in getattr(own, "attrs", {}).get("notes", ())):
        click.echo(f"Note: {note}", err=True)
    return Source(groups, tables, prepare_arguments(options, periods), by is not None)


def requested_series(options: Mapping[str, Any]) -> Request:
    source = read_source(options)
    return raised(*source.each(Request.of, **source.preparing).values())
