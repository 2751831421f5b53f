"""tretf fit"""

import json
from pathlib import Path
from typing import Any

import click

from tretf.report.outputs import records, save_groups

from .fitting import fitted, fitting_options, print_results, refusing_if_none
from .source import Keys, read_source


@click.command()
@fitting_options
def fit(by: Keys, out: Path | None, as_json: bool, **options: Any) -> None:
    """Estimate a series' memory and distribution.

    This fits a trawl or ambit process, prints its posterior, and warns if it does not suit the series. FILE is CSV or
    other text, JSON, xlsx, Parquet or npy. Give - to read standard input.
    """
    source = read_source(options, by)
    results = refusing_if_none(source, fitted(source, options), "fitted")
    if as_json:
        click.echo(json.dumps(records(results), indent=1))
    print_results(results, None if as_json else lambda name: str(results[name]), "fitted")
    if out:
        save_groups(results, out, source.grouped, inputs=[options["file"]])
        click.echo(f"Wrote the draws, the summary and the report to {out}.", err=True)
