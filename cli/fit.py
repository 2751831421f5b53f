"""tretf fit"""

import json
from pathlib import Path
from typing import Any

import click

from tretf.report.outputs import records, save_groups

from .fitting import fitted, fitting_options, print_results


@click.command()
@fitting_options
def fit(by: str | None, out: Path | None, as_json: bool, **options: Any) -> None:
    """Fit a trawl or ambit process to a series, and check the fit.

    FILE is CSV, TSV, plain text, xlsx, Parquet or npy, or - for standard input.
    """
    results = fitted(by, options)
    if as_json:
        click.echo(json.dumps(records(results), indent=1))
    print_results(results, None if as_json else lambda name, found: str(found))
    if out:
        save_groups(results, out, grouped=by is not None)
        click.echo(f"Wrote the draws, the summary and the report to {out}.", err=True)
