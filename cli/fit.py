"""tretf fit"""

import json
from pathlib import Path
from typing import Any

import click

import tretf
from tretf._plain_text import printable
from tretf.analysis.fitting import fit_many
from tretf.analysis.result import Fit
from tretf.report.outputs import records, save_groups
from tretf.storage.manifest import AUTO

from .options import draws_option, json_option, scheduler_option, seed_option
from .preparing import preparing_options
from .reading import reading_options
from .source import example_option, file_argument, prepared_groups, prepared_series


@click.command()
@file_argument
@example_option
@click.option("--model", default=AUTO, show_default=True, help="A shipped model, the path of a saved one, or auto.")
@click.option("--by", metavar="K", help="Fit each group of rows that share a value in column K.")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), help="Write draws, summary and report here.")
@json_option
@draws_option
@seed_option
@click.option("--sampler", type=click.Choice(["chebyshev", "nuts"]), default="chebyshev", show_default=True)
@scheduler_option
@preparing_options
@reading_options
def fit(
    file: str | None,
    example: str | None,
    model: str,
    by: str | None,
    out: Path | None,
    as_json: bool,
    draws: int,
    seed: int,
    sampler: str,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Fit a trawl process to a series, and check the fit.

    FILE is CSV, TSV, plain text, xlsx, Parquet or npy, or - for standard input.
    """
    settings: dict[str, Any] = {"model": model, "draws": draws, "seed": seed, "sampler": sampler}
    results: dict[str, Fit | tretf.InputError]
    if by is None:
        single = tretf.fit(prepared_series(file, example, options), **settings)
        results = {single.name: single}
    else:
        from tretf.simulation.workers import connected

        groups = prepared_groups(None if example else file, by, options)
        with connected(scheduler) as client:
            results = fit_many(groups, client=client, **settings)
        if not any(isinstance(result, Fit) for result in results.values()):
            name, error = next(iter(results.items()))
            raise tretf.InputError(f"No group could be fitted. {printable(name)}: {error}")
    _print(results, as_json)
    if out:
        single.save(out) if by is None else save_groups(results, out)
        click.echo(f"Wrote the draws, the summary and the report to {out}.", err=True)


def _print(results: dict[str, Fit | tretf.InputError], as_json: bool) -> None:
    if as_json:
        click.echo(json.dumps(records(results), indent=1))
    for name, result in results.items():
        prefix = f"{printable(name)}: " if len(results) > 1 else ""
        if not isinstance(result, Fit):
            click.echo(f"Error: {prefix}not fitted. {result}", err=True)
            continue
        if not as_json:
            click.echo(f"{result}\n")
        for warning in result.warnings:
            click.echo(f"Warning [{warning.code}]: {prefix}{warning.message}", err=True)
