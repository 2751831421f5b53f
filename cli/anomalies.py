"""tretf anomalies"""

import json
from pathlib import Path
from typing import Any

import click

from tretf._limits import DEFAULT_DRAWS
from tretf.api.messages import NO_COMPANY, notes_on_unused
from tretf.data.panel import Panel
from tretf.errors import raised
from tretf.forecasting.anomalies.panels import DEFAULT_RATE, Watch, checked_rate, judge_panel
from tretf.forecasting.anomalies.result import Judged
from tretf.inference.simulation.workers import connected
from tretf.inference.storage.manifest import AUTO
from tretf.report.anomaly_outputs import anomalies_text, anomaly_records, save_anomalies

from .fitting import by_option, print_results, refusing_if_none
from .forecast import bounds_option, kept_keys, past_covariates_option, totals_option
from .options import json_option, scheduler_option, seed_option
from .preparing import preparing_options
from .reading import reading_options
from .source import Keys, example_option, file_argument, read_source

FOUND = 3  # an exit status of its own, so that a job can tell an anomaly from a failure


@click.command()
@file_argument
@example_option
@click.option(
    "--rate",
    default=DEFAULT_RATE,
    show_default=True,
    help="The share of ordinary values that may be flagged by chance.",
)
@click.option("--since", metavar="TIME", help="Judge only the values from then on, each by what came before it.")
@click.option("--fail", is_flag=True, help=f"Exit with status {FOUND} if there is an anomaly.")
@bounds_option
@totals_option
@past_covariates_option
@click.option("--together", is_flag=True, help="Do not flag a change that all the series of --by share.")
@click.option(
    "--model", default=AUTO, show_default=True, help="auto, or the path of a general forecaster that you have trained."
)
@by_option
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), help="Write the tables to this folder.")
@json_option
@seed_option
@scheduler_option
@preparing_options
@reading_options
def anomalies(
    rate: float,
    since: str | None,
    fail: bool,
    totals: tuple[str, ...],
    together: bool,
    by: Keys,
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Find spikes, outages and shifts in a series.

    A run of unusual values is listed as one event. FILE and the other options are as for `tretf forecast`.
    --out and --json also give the verdict on every value.
    """
    rate, source = checked_rate(rate), read_source(options, by, periods="auto")
    kept, alone = kept_keys(totals, source), together and len(source.panel) == 1
    unused = notes_on_unused(True, options["trend"], options["decompose"], DEFAULT_DRAWS, "chebyshev")
    for note in [NO_COMPANY] * alone + unused:
        click.echo(f"Note: {note}", err=True)
    with connected(options["scheduler"]) as client:
        watch = Watch(rate, since, together and not alone, kept)
        results = judge_panel(Panel(source.histories()), options["model"], watch, client, True)
    refusing_if_none(source, results, "judged")
    if as_json:
        click.echo(json.dumps(anomaly_records(results), indent=1))
    sound = {name: result for name, result in results.items() if isinstance(result, Judged)}
    source.print_notes({str(name): result.notes for name, result in sound.items()})
    print_results(
        results, None if as_json else lambda name: anomalies_text(name, raised(results[name]), rate), "judged"
    )
    if out:
        save_anomalies(results, out, [options["file"]])
        click.echo(f"Wrote the values and the events to {out}.", err=True)
    if fail and any(result.events for result in sound.values()):
        raise click.exceptions.Exit(FOUND)
