"""The shipped families, and the public functions that take a model by name or path."""

import os
from collections.abc import Mapping
from typing import Any

import keras
import numpy as np
from numpy.typing import ArrayLike

from tretf._limits import MOST_VALUES, checked_seed, whole_number
from tretf._progress import progress_bar
from tretf._signatures import refuses_unknown_options
from tretf.data.calendar.timescale import rising_times
from tretf.errors import InputError
from tretf.inference.parameters.priors import PriorLike
from tretf.inference.posterior.estimator import Estimator
from tretf.inference.posterior.saving import load_folder
from tretf.inference.simulation.workers import run_pieces
from tretf.inference.storage.manifest import model_folder
from tretf.inference.summaries.outputs import as_numbers
from tretf.models import (
    ambit,
    cycle,
    gamma_ig,
    gaussian_ig,
    invgauss_ig,
    negbin_ig,
    negbin_lm,
    nig4_ig,
    nig4_lm,
    nig_ig,
    paper,
    poisson_ig,
    vg_ig,
)
from tretf.models.family import Family
from tretf.models.saved_family import saved_family
from tretf.models.trawl_task import TrawlTask
from tretf.models.uneven import family as uneven
from tretf.models.uneven.task import UnevenTask

_TRAWLS = (nig_ig, nig4_ig, nig4_lm, gaussian_ig, gamma_ig, poisson_ig, negbin_ig, negbin_lm, paper)
_AMBITS = (ambit.FAMILY, ambit.COUNTS, ambit.ZEROS)
SHIPPED: tuple[Family, ...] = (*(module.FAMILY for module in _TRAWLS), paper.WITH_CLASSIFIERS, *_AMBITS, cycle.FAMILY)
# These can be simulated and trained, but come with no weights.
_PRESETS = (invgauss_ig.FAMILY, vg_ig.FAMILY, paper.WITH_LSTM)
FAMILIES: dict[str, Family] = {family.name: family for family in (*SHIPPED, uneven.FAMILY, *_PRESETS)}

Model = str | os.PathLike[str] | Estimator
_SERIES_AT_A_TIME = 4


@refuses_unknown_options
def load(model: Model, *, prior: PriorLike | None = None, encoder: keras.Model | None = None) -> Estimator:
    """A shipped model by name, or a saved one by path.

    Args:
        model: The name or the folder. An estimator is returned as it is.
        prior, encoder: Needed only if the model's own held code, such as a lambda, which is never saved.

    Returns:
        An `Estimator`.

    Raises:
        ModelFileError: The model is missing, damaged or from a newer release.

    >>> load("poisson-ig").parameter_names
    ['gamma_acf', 'eta_acf', 'mu']
    """
    if isinstance(model, Estimator):
        return model
    axis_classes = {type(axis) for family in FAMILIES.values() for axis in family.all_axes}
    return Estimator(*load_folder(model_folder(model), prior, encoder, axis_classes))


def family_of(model: Model) -> Family:
    if isinstance(model, str) and model in FAMILIES:
        return FAMILIES[model]
    if (family := saved_family(load(model), FAMILIES)) is None:
        raise InputError("This model was trained on a simulator of its own, not on a trawl family. Give its task too.")
    return family


@refuses_unknown_options
def trawl_task(model: Model, method: str = "fast", missing: float | None = None) -> TrawlTask:
    """The `Task` of a trawl or ambit model, to train, calibrate or diagnose it with.

    Args:
        model: A family's name, or a model of one.
        method: The simulator, "fast" or "exact".
        missing: The share missing from every series, which then have no seasons and no rounding. By default all three
            vary, as in training.

    Returns:
        A `Task`.

    Raises:
        InputError: The model is not of a trawl or ambit family, or the method is unknown.
        ModelFileError: The model is missing, damaged or from a newer release.

    >>> trawl_task("poisson-ig").draw_parameters(5, seed=0).shape
    (5, 3)
    """
    family = family_of(model)
    return (UnevenTask if isinstance(family, uneven.UnevenFamily) else TrawlTask)(family, method, missing)


@refuses_unknown_options
def simulate(
    model: Model,
    theta: ArrayLike | Mapping[str, ArrayLike],
    length: int = 1500,
    seed: int = 0,
    method: str = "exact",
    *,
    times: ArrayLike | None = None,
) -> np.ndarray:
    """Series from a trawl or ambit process.

    Args:
        model: A family's name, or a model of one.
        theta: Parameters (..., p), or a dict of them by name. They may lie outside the model's trained range.
        length: Of each series.
        seed: The same seed gives the same series.
        method: The simulator, "exact" or "fast".
        times: Rising numbers or dates, in place of `length` even steps. The parameters' unit of time is theirs, or a
            day. A plain trawl is then always exact.

    Returns:
        (..., length).

    Raises:
        InputError: The model is not of a trawl or ambit family, or `theta`, `length` or `times` is invalid.
        ModelFileError: The model is missing, damaged or from a newer release.

    >>> simulate("poisson-ig", {"gamma_acf": 3, "eta_acf": 2, "mu": [1, 50]}, length=100).shape
    (2, 100)
    """
    family = trawl_task(model, method, missing=0.0).family
    if times is not None:
        family, length = family.at(times := rising_times(times)), len(times)
    length, seed = whole_number(length, "length", 1, MOST_VALUES), checked_seed(seed)
    parameters = _checked_parameters(family, theta)
    rows = parameters.reshape(-1, parameters.shape[-1])
    x = np.empty((len(rows), length))
    starts = range(0, len(rows), _SERIES_AT_A_TIME)
    pieces = list(zip(starts, np.random.default_rng(seed).integers(2**63, size=len(starts)).tolist(), strict=True))

    def fill(family: Family, piece: tuple[int, int]) -> int:
        part = slice(piece[0], piece[0] + _SERIES_AT_A_TIME)
        x[part] = family.series(rows[part], length, piece[1], method)
        return len(x[part])

    with progress_bar(len(rows), "Simulating") as bar:
        for count in run_pieces(fill, family, pieces, threads=True):
            bar.update(count)
    return x.reshape(*parameters.shape[:-1], length)


def _checked_parameters(family: Family, theta: Any) -> np.ndarray:
    wanted = f"{family.name} takes the parameters {', '.join(family.names)}"
    if hasattr(theta, "keys") and not all(isinstance(key, int) for key in theta.keys()):  # noqa: SIM118
        if lacking := [name for name in family.names if name not in theta]:
            raise InputError(f"{wanted}; {lacking[0]} is not given.")
        theta = np.stack(np.broadcast_arrays(*(as_numbers(theta[name], name) for name in family.names)), -1)
    parameters = as_numbers(theta, "theta")
    if parameters.shape[-1:] != (len(family.names),):
        raise InputError(f"{wanted}; theta has shape {parameters.shape}.")
    for name, values in zip(family.names, np.moveaxis(parameters, -1, 0), strict=True):
        low, high = family.limits.get(name, (0, np.inf))
        if not ((low < values) & (values < high)).all():
            raise InputError(f"{name} must be a number above {low:g} and below {high:g}.")
    return parameters
