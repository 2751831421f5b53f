"""tretf diagnose"""

import json
from pathlib import Path

import click

import tretf
from tretf._limits import FEWEST_VALUES, MOST_VALUES

from .options import import_task, json_option, model_argument, scheduler_option, seed_option, task_option


@click.command()
@model_argument
@click.option(
    "--length",
    type=click.IntRange(FEWEST_VALUES, MOST_VALUES),
    metavar="K",
    help="The length of the simulated series.  [default: 1500]",
)
@click.option(
    "--simulations",
    type=click.IntRange(min=20),
    default=1000,
    metavar="N",
    help="How many series to simulate.  [default: 1000]",
)
@click.option(
    "--missing",
    type=click.FloatRange(0, 0.9),
    default=0.0,
    metavar="SHARE",
    help="The share of each series to leave missing.",
)
@click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), help="Write the tables and the figure to this folder."
)
@task_option
@json_option
@seed_option
@scheduler_option
def diagnose(
    model: str,
    length: int | None,
    simulations: int,
    missing: float,
    out: Path | None,
    task: str | None,
    as_json: bool,
    seed: int,
    scheduler: str | None,
) -> None:
    """Check how often a model's intervals hold the truth.

    This tries MODEL on fresh, exact simulations, and names any of its classifiers that is at fault.
    """
    if task and missing:
        raise click.UsageError("--missing is for trawl models, and does not go with --task.")
    from tretf.inference.simulation.workers import connected

    chosen = import_task(task) if task else tretf.trawl_task(model, "exact", missing)
    length = length or (None if task else 1500)
    with connected(scheduler) as client:
        diagnosis = tretf.diagnose(
            tretf.load(model, encoder=chosen.encoder),
            chosen,
            simulations=simulations,
            length=length,
            seed=seed,
            client=client,
        )
    click.echo(json.dumps(diagnosis.to_dict(), indent=1) if as_json else str(diagnosis))
    if out:
        diagnosis.save(out)
