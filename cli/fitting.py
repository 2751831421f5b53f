"""What `tretf fit` and `tretf forecast` share: their options, the fits, and the printing of warnings."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click

from tretf._plain_text import printable
from tretf.analysis.fitting import fit, fit_many
from tretf.analysis.result import Fit
from tretf.errors import InputError
from tretf.simulation.workers import connected
from tretf.storage.manifest import AUTO

from .options import draws_option, json_option, scheduler_option, seed_option
from .preparing import preparing_options
from .reading import Command, reading_options
from .source import example_option, file_argument, requested_groups, requested_series

_OPTIONS = (
    file_argument,
    example_option,
    click.option("--model", default=AUTO, show_default=True, help="A shipped model, the path of a saved one, or auto."),
    click.option("--by", metavar="K", help="Take each group of rows that share a value in column K."),
    click.option("--out", type=click.Path(file_okay=False, path_type=Path), help="Write tables and a report here."),
    json_option,
    draws_option,
    seed_option,
    click.option("--sampler", type=click.Choice(["chebyshev", "nuts"]), default="chebyshev", show_default=True),
    scheduler_option,
    preparing_options,
    reading_options,
)


def fitting_options(command: Command) -> Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def fitted(
    by: str | None, options: dict[str, Any], periods: tuple[float, ...] | str = ()
) -> dict[str, Fit | InputError]:
    """`periods` are those to take if none are given."""
    settings = {name: options[name] for name in ("model", "draws", "seed", "sampler")}
    if by is None:
        single = fit(requested_series(options["file"], options["example"], options, periods), **settings)
        return {single.name: single}
    groups = requested_groups(None if options["example"] else options["file"], by, options, periods)
    with connected(options["scheduler"]) as client:
        results = fit_many(groups, client=client, **settings)
    return refusing_if_none({str(name): result for name, result in results.items()}, "fitted")


def refusing_if_none(results: dict[str, Fit | InputError], done: str) -> dict[str, Fit | InputError]:
    if not any(isinstance(result, Fit) for result in results.values()):
        name, error = next(iter(results.items()))
        raise InputError(f"No group could be {done}. {printable(name)}: {error}")
    return results


def print_results(results: Mapping[str, Fit | InputError], text_of: Callable[[str, Fit], str] | None) -> None:
    """Results go to standard output, and warnings and errors to standard error."""
    for name, result in results.items():
        prefix = f"{printable(name)}: " if len(results) > 1 else ""
        if isinstance(result, InputError):
            click.echo(f"Error: {prefix}not fitted. {result}", err=True)
            continue
        if text_of:
            click.echo(f"{text_of(name, result)}\n")
        for warning in result.warnings:
            click.echo(f"Warning [{warning.code}]: {prefix}{warning.message}", err=True)
