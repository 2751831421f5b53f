"""tretf train"""

import shutil
from pathlib import Path
from typing import Any

import click

import tretf
from tretf._files import write_text
from tretf._limits import DEFAULT_DRAWS
from tretf.inference.storage.manifest import AUTO, FIELD, FIRST_GENERAL, GENERAL, UNEVEN, general_folder

from .observed import read_observed
from .options import import_task, scheduler_option, seed_option


@click.command()
@click.argument("source", metavar="TASK")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), required=True, help="The model's folder.")
@click.option(
    "--simulations",
    type=click.IntRange(min=100),
    metavar="N",
    help="How many to train on; with --observed, the total of all rounds.  [default: the task's, or 10000 in rounds]",
)
@click.option(
    "--observed",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Train in rounds, for the one observation in this CSV, JSON, .npy or .npz file.",
)
@click.option("--rounds", type=click.IntRange(1, 100), metavar="N", help="How many, for --observed.  [default: 5]")
@click.option(
    "--epochs", type=click.IntRange(min=1), metavar="N", help="Passes over the simulations.  [default: the task's]"
)
@click.option(
    "--calibration",
    type=click.Choice(["beta", "isotonic", "none"]),
    help="How to calibrate, on further simulations.  [default: beta, or none in rounds]",
)
@click.option(
    "--work",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep simulations and checkpoints here.  [default: OUT/unfinished, removed at the end; in rounds, "
    "OUT/simulations, which is kept]",
)
@click.option("--start", metavar="MODEL", help="Go on from this model's weights, with a gentler recipe.")
@seed_option
@scheduler_option
def train(
    source: str,
    out: Path,
    simulations: int | None,
    observed: Path | None,
    rounds: int | None,
    epochs: int | None,
    calibration: str | None,
    work: Path | None,
    start: str | None,
    seed: int,
    scheduler: str | None,
) -> None:
    """Train, calibrate and check a model.

    TASK is a trawl family's name, uneven for the model of uneven times, field for that of several stations, auto for
    the chooser of families, general for the general forecaster, or MODULE:NAME for a tretf.Task of your own.
    If the run is killed, the same command goes on from where it stopped.

    With --observed, a task of your own is trained in rounds for those data, and draws from their posterior are written
    to OUT/draws.csv. It then runs no more than --simulations, unless you ask for --calibration.
    """
    if rounds and not observed:
        raise click.UsageError("Rounds spend their simulations near one observation. Give its file as --observed.")
    if observed and ":" not in source:
        raise click.UsageError("--observed needs a task of your own, as MODULE:NAME.")
    x = read_observed(observed) if observed else None
    calibration = calibration or ("none" if observed else "beta")
    changes: dict[str, Any] = {
        key: value for key, value in {"simulations": simulations, "epochs": epochs}.items() if value
    }
    own_task = import_task(source) if ":" in source else None
    from tretf.api.estimators import calibrated_and_checked
    from tretf.forecasting.loading import general_for
    from tretf.forecasting.training.stages import train_general
    from tretf.inference.simulation.workers import connected
    from tretf.models.catalogue import FAMILIES
    from tretf.models.chooser_training import train_chooser
    from tretf.models.family import CONTINUING
    from tretf.models.field.task import FieldTask
    from tretf.models.uneven.training import with_predictive_head

    if own_task is None and source not in (*FAMILIES, AUTO, FIELD, GENERAL):
        raise tretf.InputError(f"{source!r} is neither a family ({', '.join(FAMILIES)}) nor MODULE:NAME.")
    if start is not None:
        if source == AUTO:
            raise click.UsageError(f"{source} cannot go on from another model. Leave out --start.")
        if source == GENERAL and general_folder(start) is None:
            raise click.UsageError(f"--start needs a general forecaster here: {FIRST_GENERAL}, {GENERAL} or a folder.")
        changes = (
            (changes | {"start": general_for(start)})
            if source == GENERAL
            else (CONTINUING | changes | {"start": tretf.load(start)})
        )
    folder = work or out / ("simulations" if observed else "unfinished")
    with connected(scheduler) as client:
        if source == AUTO:
            train_chooser(seed, folder, client, **changes).save(out)
        elif source == GENERAL:
            train_general(seed, folder, client, **changes).save(out)
        else:
            task = own_task or (FieldTask() if source == FIELD else tretf.trawl_task(source))
            if start is None and source in FAMILIES and (first := FAMILIES[source].first_stage):
                changes["start"] = tretf.train(task, seed, work=folder / "first", client=client, **first | changes)
                seed += 1
            estimator = tretf.train(task, seed, rounds=rounds, observed=x, work=folder, client=client, **changes)
            if not observed or calibration != "none":
                method = None if calibration == "none" else calibration
                estimator = calibrated_and_checked(estimator, task, method, seed, client)
            if source == UNEVEN:
                recipe = task.recipe.changed(**{name: changes[name] for name in changes.keys() - {"start"}})
                estimator = with_predictive_head(estimator, FAMILIES[UNEVEN], recipe, seed, folder, client)
            estimator.save(out)
            _print_scores(estimator)
            if observed:
                _write_posterior(estimator, x, seed, out / "draws.csv")
    if observed and work is None:
        click.echo(f"The simulations are kept in {folder}, for a run with more of them and more rounds.")
    elif work is None:
        shutil.rmtree(folder)
    click.echo(f"Saved the model in {out}.")


def _write_posterior(estimator: "tretf.Estimator", observed: Any, seed: int, path: Path) -> None:
    import pandas as pd

    from tretf.inference.rounds.observed import as_batch_of_one

    x = as_batch_of_one(observed, estimator.sampler.observation)[0]
    draws = pd.DataFrame(estimator.sample(x, DEFAULT_DRAWS, seed), columns=estimator.parameter_names)
    write_text(path, draws.to_csv(index=False))
    summary = draws.describe([0.05, 0.5, 0.95]).T[["mean", "std", "5%", "50%", "95%"]]
    click.echo(f"The posterior, whose draws are in {path}\n{summary.to_string(float_format='{:.4g}'.format)}\n")


def _print_scores(estimator: "tretf.Estimator") -> None:
    import pandas as pd

    manifest = estimator.manifest
    labels = [", ".join(estimator.parameter_names[index] for index in block) for block in manifest["network"]["blocks"]]
    tables = {"Held-out scores of each classifier": pd.DataFrame(manifest["training"]["held out"], labels)}
    for check in manifest["coverage"]:
        title = "Coverage" + (f" at length {check['length']}" if check["length"] else "")
        tables[f"{title}, joint W = {check['classifiers']['joint']['W']:.3f}"] = pd.DataFrame(check["parameters"]).T
        for label, fault in check["faults"].items():
            click.echo(f"Warning: classifier for {label}: {fault}", err=True)
    for title, table in tables.items():
        click.echo(f"{title}\n{table.to_string(float_format='{:.3f}'.format)}\n")
