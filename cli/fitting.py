"""What `tretf fit` and `tretf forecast` share: their options, the fits, and the printing of warnings."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

from tretf._plain_text import printable
from tretf.api.fit import fit, fit_many
from tretf.errors import InputError, caught, raised
from tretf.fitting.result import Fit
from tretf.fitting.support import times_for
from tretf.forecasting.anomalies.result import Judged
from tretf.forecasting.result import Forecast
from tretf.inference.simulation.workers import connected
from tretf.inference.storage.manifest import AUTO

from .options import draws_option, json_option, scheduler_option, seed_option, together
from .preparing import preparing_options
from .reading import reading_options
from .source import Keys, Source, example_option, file_argument

Result = TypeVar("Result")


def _parse_keys(context: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> Keys:
    return list(given) if len(given) > 1 else next(iter(given), None)


by_option = click.option(
    "--by",
    metavar="K",
    multiple=True,
    callback=_parse_keys,
    help="Split the file into a series for each value of column K. Repeat it for several columns.",
)
fitting_options = together(
    file_argument,
    example_option,
    click.option(
        "--model", default=AUTO, show_default=True, help="A shipped model's name, the path of a saved model, or auto."
    ),
    by_option,
    click.option(
        "--out",
        type=click.Path(file_okay=False, path_type=Path),
        help="Write tables and an HTML report to this folder.",
    ),
    json_option,
    draws_option,
    seed_option,
    click.option(
        "--sampler",
        type=click.Choice(["chebyshev", "nuts"]),
        default="chebyshev",
        show_default=True,
        help="How to draw from the posterior.",
    ),
    scheduler_option,
    preparing_options,
    reading_options,
)


def fitted(source: Source, options: dict[str, Any], **more: Any) -> dict[str, Fit | InputError]:
    settings = {name: options[name] for name in ("model", "draws", "seed", "sampler")} | more
    requests = source.requests(times_for(options["model"]), options)
    if not source.grouped:
        [(name, request)] = requests.items()
        return {name: caught(lambda: fit(raised(request), **settings))}
    with connected(options["scheduler"]) as client:
        return dict(zip(requests, fit_many(requests, client=client, **settings).values(), strict=True))


def refusing_if_none(source: Source, results: dict[Any, Result], done: str) -> dict[Any, Result]:
    if all(isinstance(result, InputError) for result in results.values()):
        name, error = next(iter(results.items()))
        raise InputError(f"No group could be {done}. {printable(name)}: " * source.grouped + str(error))
    return results


def print_results(
    results: Mapping[Any, Fit | Forecast | Judged | InputError], text_of: Callable[[str], str] | None, done: str
) -> None:
    """Results go to standard output, and warnings and errors to standard error."""
    for name, result in results.items():
        prefix = f"{printable(name)}: " if len(results) > 1 else ""
        if isinstance(result, InputError):
            click.echo(f"Error: {prefix}not {done}. {result}", err=True)
            continue
        if text_of:
            click.echo(f"{text_of(name)}\n")
        for warning in result.warnings:
            click.echo(f"Warning [{warning.code}]: {prefix}{warning.message}", err=True)
