"""The series that a command is given: a file, the groups of a file, or an example."""

from collections.abc import Iterable
from typing import Any

import click

from tretf._plain_text import printable
from tretf.errors import InputError
from tretf.reading import EXAMPLES, load_example, read_covariates, read_groups, read_series, rereadable
from tretf.series import Request

from .preparing import prepare_arguments
from .reading import read_arguments

file_argument = click.argument("file", required=False)
example_option = click.option("--example", type=click.Choice(EXAMPLES), help="A series that comes with statsmodels.")


def requested_series(
    file: str | None, example: str | None, options: dict[str, Any], periods: tuple[float, ...] | str = ()
) -> Request:
    if (file is None) == (example is None):
        raise click.UsageError("Give a FILE (- for standard input) or --example, and not both.")
    names, reading, covariates = options["covariates"], read_arguments(options), None
    if example:
        if names:
            raise click.UsageError("An example has no covariates.")
        series, periods = load_example(example)
        periods = tuple(map(round, periods)) if options["decompose"] == "mstl" else periods
    else:
        source = rereadable(str(file)) if names else str(file)
        series = read_series(source, exclude=names, **reading)
        covariates = read_covariates(source, names, **reading) if names else None
    _print_notes(series.attrs.get("notes", ()))
    request = Request.of(series, covariates=covariates, **prepare_arguments(options, periods))
    _print_notes(request.notes)
    return request


def requested_groups(
    file: str | None, by: str, options: dict[str, Any], periods: tuple[float, ...] | str = ()
) -> dict[str, Request | InputError]:
    if file is None:
        raise click.UsageError("--by needs a FILE.")
    names, reading = options["covariates"], read_arguments(options)
    source = rereadable(file) if names else file
    tables = read_covariates(source, names, by=by, **reading) if names else {}
    groups: dict[str, Request | InputError] = {}
    notes: list[str] = []
    for name, series in read_groups(source, by, exclude=names, **reading).items():
        try:
            if isinstance(series, InputError):
                raise series
            if isinstance(covariates := tables.get(name), InputError):
                raise covariates
            notes += series.attrs.get("notes", ())
            groups[name] = request = Request.of(series, covariates=covariates, **prepare_arguments(options, periods))
            notes += (f"{printable(name)}: {note}" for note in request.notes)
        except InputError as error:
            groups[name] = error
    _print_notes(dict.fromkeys(notes))
    return groups


def _print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        click.echo(f"Note: {note}", err=True)
