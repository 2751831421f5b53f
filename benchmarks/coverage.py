"""Coverage and errors of the general-purpose models on exact series, beside GMM's."""

from collections import Counter
from typing import Any

import click
import numpy as np

import tretf
from benchmarks.measures import acf_errors, markdown, with_error
from tretf import baselines
from tretf.inference.training.validation import Validation
from tretf.models.catalogue import SHIPPED
from tretf.models.trawl_family import TrawlFamily

SEED = 20261
GENERAL_CASES = ((60, 0.0), (250, 0.0), (1500, 0.0), (1500, 0.2), (6000, 0.0))
_GMM_LENGTHS = (300, 1500)


@click.group()
def main() -> None:
    """Each command prints a table of docs/accuracy/posteriors.md."""


def _coverage(diagnosis: tretf.Diagnosis) -> dict[str, Any]:
    table = diagnosis.parameters
    ranges = {level: f"{table[level].min():.3f} to {table[level].max():.3f}" for level in ("50%", "90%", "95%")}
    return ranges | {"Joint W": diagnosis.classifiers["W"]["joint"], "Largest W of a parameter": table["W"].max()}


@main.command()
@click.option("--model", default="nig-ig")
@click.option("--series", default=2000)
def general(model: str, series: int) -> None:
    """One model at several lengths, and with gaps."""
    rows = []
    for number, (length, missing) in enumerate(GENERAL_CASES):
        task = tretf.trawl_task(model, "exact", missing)
        diagnosis = tretf.diagnose(model, task, simulations=series, length=length, draws=400, seed=SEED + number)
        truth, median = diagnosis.measures.theta, diagnosis.measures.median
        errors = {"ACF L2": acf_errors(task.family, truth, median)["ACF L2"]}
        errors |= {f"MAE {name}": np.abs(median - truth)[:, i] for i, name in enumerate(task.names) if i >= 2}
        rows.append({"Length": length, "Missing": f"{missing:.0%}"} | _coverage(diagnosis))
        rows[-1] |= {name: with_error(values) for name, values in errors.items()}
        click.echo(markdown(rows[-1:]), err=True)
    click.echo(markdown(rows))


@main.command()
@click.argument("models", nargs=-1)
@click.option("--series", default=250)
def gmm(models: tuple[str, ...], series: int) -> None:
    """The ACF error of each model's posterior median, and of GMM under both weightings, on the same series."""
    rows = []
    for model in models or [
        family.name for family in SHIPPED if isinstance(family, TrawlFamily) and family.unit != "fixed"
    ]:
        estimator, task = tretf.load(model), tretf.trawl_task(model, "exact", 0.0)
        simulation = Validation(estimator, task).simulation
        for length in _GMM_LENGTHS:
            parts = [simulation.raw(piece) for piece in simulation.pieces("gmm", series, SEED, length)]
            theta, x = (np.concatenate([part[column] for part in parts]) for column in (0, 1))
            estimates = {"Posterior median": np.median(estimator.sample(x, 200), 1)}
            estimates |= {f"GMM, {weights}": baselines.gmm(x, model, weights) for weights in ("optimal", "diagonal")}
            errors = {name: with_error(acf_errors(task.family, theta, e)["ACF L2"]) for name, e in estimates.items()}
            rows.append({"Model": f"`{model}`", "Length": length} | errors)
            click.echo(f"{rows[-1]}, left out: {dict(sum((part[2] for part in parts), Counter()))}", err=True)
    click.echo(markdown(rows))


if __name__ == "__main__":
    main()
