"""tretf calibrate"""

from pathlib import Path

import click

import tretf
from tretf._limits import FEWEST_VALUES, MOST_VALUES
from tretf.inference.storage.manifest import shipped_names

from .options import import_task, model_argument, scheduler_option, seed_option, task_option


@click.command()
@model_argument
@click.option(
    "--length",
    "lengths",
    type=click.IntRange(FEWEST_VALUES, MOST_VALUES),
    multiple=True,
    metavar="K",
    help="A length to calibrate for; repeat it for several.  [default: across the trained range]",
)
@click.option(
    "--method",
    type=click.Choice(["beta", "isotonic"]),
    default="beta",
    show_default=True,
    help="beta fits a smooth correction, and isotonic any rising one.",
)
@click.option(
    "--simulations",
    type=click.IntRange(min=100),
    default=5000,
    metavar="N",
    help="How many simulations to run for each length.  [default: 5000]",
)
@click.option("--exact", is_flag=True, help="For a trawl model, use the exact simulator in place of the fast one.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="Where to save the result.  [default: MODEL-calibrated]",
)
@task_option
@seed_option
@scheduler_option
def calibrate(
    model: str,
    lengths: tuple[int, ...],
    method: str,
    simulations: int,
    exact: bool,
    out: Path | None,
    task: str | None,
    seed: int,
    scheduler: str | None,
) -> None:
    """Adapt a model to series of new lengths.

    This needs no training. It saves a copy, and leaves MODEL as it is.
    """
    from tretf.inference.simulation.workers import connected

    out = out or Path(f"{model if model in shipped_names() else Path(model).resolve()}-calibrated")
    chosen = import_task(task) if task else tretf.trawl_task(model, "exact" if exact else "fast")
    with connected(scheduler) as client:
        estimator = tretf.calibrate(
            tretf.load(model, encoder=chosen.encoder),
            chosen,
            method,
            lengths=lengths,
            simulations=simulations,
            seed=seed,
            client=client,
        )
    estimator.save(out)
    click.echo(f"Saved the calibrated model in {out}. Check it with `tretf diagnose`, and pass it as --model.")
