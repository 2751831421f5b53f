"""tretf explain"""

import json
from pathlib import Path
from typing import Any

import click

from tretf._limits import DEFAULT_DRAWS, LONGEST_HORIZON
from tretf.api.explain import explanations_of
from tretf.api.messages import NO_COMPANY, notes_on_unused
from tretf.data.panel import Panel
from tretf.errors import InputError, raised
from tretf.forecasting.batches import Wanted
from tretf.forecasting.explaining.pipeline import MEDIAN
from tretf.forecasting.explaining.result import parts_table
from tretf.forecasting.extras import Extras
from tretf.inference.simulation.workers import connected
from tretf.inference.storage.manifest import AUTO
from tretf.report.explanation_outputs import explanation_records, explanation_text, save_explanations

from .fitting import by_option, print_results, refusing_if_none
from .forecast import bounds_option, kept_keys, past_covariates_option, totals_option
from .options import json_option, scheduler_option, seed_option
from .preparing import preparing_options
from .reading import reading_options
from .source import Keys, example_option, file_argument, read_source


@click.command()
@file_argument
@example_option
@click.option(
    "--horizon",
    type=click.IntRange(1, LONGEST_HORIZON),
    default=14,
    show_default=True,
    help="How many steps to forecast.",
)
@bounds_option
@totals_option
@past_covariates_option
@click.option("--together", is_flag=True, help="Let the series of --by learn from each other.")
@click.option(
    "--model", default=AUTO, show_default=True, help="auto, or the path of a general forecaster that you have trained."
)
@by_option
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), help="Write the table to this folder.")
@json_option
@seed_option
@scheduler_option
@preparing_options
@reading_options
def explain(
    horizon: int, totals: tuple[str, ...], together: bool, by: Keys, out: Path | None, as_json: bool, **options: Any
) -> None:
    """Split a forecast into its parts.

    The parts are a level, seasons, covariates and holidays, and they add up to the forecast's median. FILE and the
    options are as for `tretf forecast`.
    """
    source = read_source(options, by, periods="auto")
    kept, alone = kept_keys(totals, source), together and len(source.panel) == 1
    unused = notes_on_unused(True, options["trend"], options["decompose"], DEFAULT_DRAWS, "chebyshev")
    for note in [NO_COMPANY] * alone + unused:
        click.echo(f"Note: {note}", err=True)
    wanted = Wanted(horizon, MEDIAN, together=together and not alone, extras=Extras(seed=options["seed"]))
    with connected(options["scheduler"]) as client:
        results = explanations_of(Panel(source.histories()), kept, options["model"], wanted, client, True)
    refusing_if_none(source, results, "explained")
    if as_json:
        click.echo(json.dumps(explanation_records(results), indent=1))
    sound = {name: one for name, one in results.items() if not isinstance(one, InputError)}
    source.print_notes(parts_table(sound).attrs["notes"])
    forecasts = {name: one if isinstance(one, InputError) else one.forecast for name, one in results.items()}
    print_results(
        forecasts, None if as_json else lambda name: explanation_text(name, raised(results[name])), "explained"
    )
    if out:
        save_explanations(results, out, [options["file"]])
        click.echo(f"Wrote the explanation to {out}.", err=True)
