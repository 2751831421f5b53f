"""The series that a command is given: a file, the groups of a file, or an example."""

from typing import Any

import click

from tretf.errors import InputError
from tretf.reading import EXAMPLES, load_example, read_groups, read_series
from tretf.series import Prepared, prepare

from .preparing import prepare_arguments
from .reading import read_arguments

file_argument = click.argument("file", required=False)
example_option = click.option("--example", type=click.Choice(EXAMPLES), help="A series that comes with statsmodels.")


def prepared_series(file: str | None, example: str | None, options: dict[str, Any]) -> Prepared:
    if (file is None) == (example is None):
        raise click.UsageError("Give a FILE (- for standard input) or --example, and not both.")
    preparation = prepare_arguments(options)
    if example:
        series, periods = load_example(example)
        preparation["periods"] = preparation["periods"] or periods
    else:
        series = read_series(str(file), **read_arguments(options))
    _print_notes(series.attrs.get("notes", ()))
    return prepare(series, **preparation)


def prepared_groups(file: str | None, by: str, options: dict[str, Any]) -> dict[str, Prepared | InputError]:
    if file is None:
        raise click.UsageError("--by needs a FILE.")
    groups: dict[str, Prepared | InputError] = {}
    notes: list[str] = []
    for name, series in read_groups(file, by, **read_arguments(options)).items():
        try:
            if isinstance(series, InputError):
                raise series
            notes += series.attrs.get("notes", ())
            groups[name] = prepare(series, **prepare_arguments(options))
        except InputError as error:
            groups[name] = error
    _print_notes(dict.fromkeys(notes))
    return groups


def _print_notes(notes: Any) -> None:
    for note in notes:
        click.echo(f"Note: {note}", err=True)
