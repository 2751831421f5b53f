"""tretf compare"""

import json
from typing import Any

import click

from tretf.fitting.support import prepared_for
from tretf.models import GENERAL

from .options import draws_option, json_option, seed_option
from .preparing import preparing_options
from .reading import reading_options
from .source import example_option, file_argument, requested_series


@click.command()
@file_argument
@example_option
@click.option("--model", default=GENERAL, show_default=True, help="A shipped model, or the path of a saved one.")
@json_option
@draws_option
@seed_option
@preparing_options
@reading_options
def compare(model: str, as_json: bool, draws: int, seed: int, **options: Any) -> None:
    """Compare the Chebyshev sampler with NUTS on one series."""
    prepared = prepared_for(requested_series(options), model)
    from tretf.fitting.comparison import compare_samplers

    click.echo("Compiling and running NUTS, which takes up to a minute.", err=True)
    comparison = compare_samplers(model, prepared, draws, seed)
    click.echo(json.dumps(comparison.to_dict(), indent=1) if as_json else str(comparison))
