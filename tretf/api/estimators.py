"""Steps that take any model, by name, path or object, and join the general code to the trawl families."""

import json
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from tretf._signatures import refuses_unknown_options
from tretf._warnings import warn_caller
from tretf.errors import InputError
from tretf.inference.diagnostics.diagnosis import Diagnosis, diagnose_on
from tretf.inference.posterior.estimator import Estimator
from tretf.inference.posterior.saving import UNSAVED
from tretf.inference.posterior.screening import screened
from tretf.inference.simulation.task import Task
from tretf.inference.training.calibration_fitting import calibrated
from tretf.models.catalogue import Model, load, trawl_task
from tretf.models.trawl_task import TrawlTask

if TYPE_CHECKING:
    from distributed import Client

    from tretf.inference.posterior.nuts import NutsResult

_COVERAGE_SIMULATIONS, _COVERAGE_DRAWS = 1000, 100  # which measures a coverage of 90% to within about 1%


@refuses_unknown_options
def diagnose(
    estimator: Model,
    task: Task | None = None,
    *,
    simulations: int = 1000,
    length: int | None = None,
    draws: int = 250,
    seed: int = 0,
    client: "Client | None" = None,
    progress: bool = True,
) -> Diagnosis:
    """Try an estimator on fresh simulations: its coverage, its scores, and which classifier is at fault.

    Args:
        estimator: A shipped model's name, a saved model's folder, or an estimator.
        task: What to simulate. A trawl model needs none: it is tried on exact series without gaps.
        simulations: How many data sets to simulate.
        length: The length of the series. By default it varies over the trained range, or for a trawl model is 1500.
        draws: How many draws to make from each posterior.
        seed: Fixes the simulations and the draws.
        client: A Dask client, to simulate on a cluster.
        progress: Whether to show a progress bar.

    Returns:
        A `Diagnosis`, to print, plot or save.

    Raises:
        InputError: An option is out of range, or a model of your own simulator is given without its task.
        ModelFileError: The model is missing, damaged or from a newer release.

    >>> diagnose("gaussian-ig", simulations=20, length=200, draws=10).parameters.shape
    (4, 4)
    """
    estimator = load(estimator)
    if task is None:
        task = trawl_task(estimator, "exact", missing=0.0)
        length = length or 1500
    elif estimator.manifest["prior"] == UNSAVED:
        estimator = replace(estimator, prior_source=task.saved_prior())
    return diagnose_on(estimator, task, simulations, length, draws, seed, client, progress)


@refuses_unknown_options
def sample_nuts(
    estimator: Model, x: ArrayLike, draws: int = 1000, seed: int = 0, *, chains: int = 8, warmup: int = 100
) -> "NutsResult":
    """Draw from the posterior by NUTS, an MCMC method, as a check on `Estimator.sample`.

    The first call compiles, which is slow.

    Args:
        estimator: One that is uncalibrated, or calibrated by the smooth method "beta".
        x: One observation.
        draws: How many draws to make, over all the chains together.
        seed: Fixes the starting points and the chains.
        chains: How many chains run side by side.
        warmup: Steps of each chain that adapt the step size, and are dropped.

    Returns:
        `draws` (draws, p), `ess` and `r_hat` (p,), and `divergences`, `chains` and `seconds`.

    Raises:
        InputError: `x` is not one observation that the model takes, or the calibration is not smooth.
        ModelFileError: The model is missing, damaged or from a newer release.

    >>> import tretf
    >>> x = tretf.simulate("poisson-ig", [3, 2, 20], length=300)
    >>> sample_nuts("poisson-ig", x, draws=16, chains=2, warmup=10).draws.shape
    (16, 3)
    """
    from tretf.inference.posterior.nuts import nuts_from  # it loads TFP, which takes seconds

    trained = load(estimator)
    encoded, single = screened(trained.sampler, x)
    if not single:
        raise InputError("NUTS takes one observation at a time.")
    return nuts_from(trained.given(encoded), draws, seed, chains, warmup)


@refuses_unknown_options
def calibrate(
    estimator: Model,
    task: Task,
    method: str = "beta",
    *,
    lengths: Sequence[int] | None = None,
    simulations: int = 5000,
    seed: int = 0,
    client: "Client | None" = None,
    progress: bool = True,
) -> Estimator:
    """Adjust an estimator on fresh simulations, so that its intervals hold the truth as often as they claim.

    This fits a rising function, called a map, to each classifier's logit.

    Args:
        estimator: A trained estimator, which is left as it is.
        task: The task that it was trained on.
        method: "beta", which is smooth, or "isotonic".
        lengths: The lengths of series to fit maps for. By default they span the trained range. Maps at other lengths
            are kept, or fitted again if they are of the other method.
        simulations: How many data sets to simulate for each length.
        seed: Fixes the simulations, which are never those of training.
        client: A Dask client, to simulate on a cluster.
        progress: Whether to show progress bars.

    Returns:
        A copy of the estimator with the maps.

    Raises:
        InputError: The method is unknown, an option is out of range, or the task does not match the estimator.
        ModelFileError: The model is missing, damaged or from a newer release.

    >>> import tretf
    >>> task = tretf.trawl_task("gaussian-ig", missing=0.0)
    >>> short = calibrate(tretf.load("gaussian-ig"), task, lengths=[100], simulations=100)
    >>> "100" in short.manifest["calibration"]["maps"]
    True
    """
    estimator = load(estimator)
    trained, given = estimator.manifest["prior"], (prior := task.saved_prior()) and prior.to_json()
    if given and not isinstance(trained, str) and json.loads(json.dumps(given)) != json.loads(json.dumps(trained)):
        message = "The task's prior is not the one that the model was trained on, so the calibration will be wrong."
        warn_caller(message)
    return calibrated(estimator, task, method, lengths, simulations, seed, client, progress)


@refuses_unknown_options
def export(
    estimator: Model,
    path: str | os.PathLike[str],
    *,
    horizon: int = 14,
    levels: Sequence[float] = (0.05, 0.5, 0.95),
    periods: Sequence[float] | float = (),
    covariates: int = 0,
) -> Path:
    """Write a SavedModel for TF Serving.

    Args:
        estimator: A shipped model's name, a saved model's folder, or an estimator. "auto" is the general forecaster.
        path: The server's base path. The model goes in `path`/<next version number>.
        horizon: How many steps the `forecast` signature looks ahead. Only a model that can forecast has one.
        levels: The quantiles that it gives, from 0.001 to 0.999.
        periods: Up to two seasons, in steps, for the general forecaster.
        covariates: How many columns the general forecaster's signature `forecast_with_covariates` takes, those known
            only in the past included. With 0 there is no such signature.

    Returns:
        The folder of the new version.

    Raises:
        InputError: An option is invalid or does not suit the model, or the folder cannot be written.
        ModelFileError: The model is missing, damaged or from a newer release.

    >>> export("poisson-ig", "served").name
    '1'
    """
    from tretf.forecasting.loading import load_general
    from tretf.inference.storage.manifest import general_folder
    from tretf.serving.export import write_next_version

    folder = general_folder(estimator)
    model = load_general(folder) if folder else load(estimator).in_any_unit
    return write_next_version(model, Path(path), horizon, levels, periods, covariates)


def calibrated_and_checked(
    estimator: Estimator, task: Task, method: str | None, seed: int, client: Any = None
) -> Estimator:
    """A newly trained estimator, calibrated by `method`, with its measured coverage in its manifest.

    The calibration and the check are never larger than the training run, so that a small trial stays quick.
    """
    most = estimator.provenance.training["recipe"]["simulations"]
    source, count, check = task, 5000, task
    if isinstance(task, TrawlTask):
        source, count = type(task)(task.family, task.family.calibration_simulator), task.family.calibration_simulations
        check = trawl_task(estimator, "exact", missing=0.0)
    shared = {"seed": seed, "client": client}
    if method is not None:
        lengths = task.calibration_lengths
        estimator = calibrate(estimator, source, method, lengths=lengths, simulations=min(count, most), **shared)
    shared |= {"simulations": min(_COVERAGE_SIMULATIONS, most), "draws": _COVERAGE_DRAWS}
    coverage = [diagnose(estimator, check, length=length, **shared).to_dict() for length in task.coverage_lengths]
    return estimator.with_coverage(coverage)
