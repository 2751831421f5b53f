"""Posterior draws and replicates as an ArviZ object, for ArviZ 0.x and 1.x alike."""

from typing import Any

import numpy as np
import pandas as pd

from tretf.errors import InputError

Group = dict[str, np.ndarray]

_CHAINS = 4  # the customary number
_REPLICATES, _MOST_REPLICATED_VALUES = 200, 10_000_000


def usual_replicates(length: int) -> int:
    return min(_REPLICATES, _MOST_REPLICATED_VALUES // length)


def in_chains(draws: pd.DataFrame, chains: int | None = None) -> tuple[Group, Group]:
    """The columns that vary, as (chains, draws), and those that do not, which have no R-hat and no density to plot.

    The rows of `draws` go through the chains in turn. Independent draws have no `chains` of their own.
    """
    chains = min(chains or _CHAINS, len(draws))
    columns = {name: draws[name].to_numpy()[: len(draws) // chains * chains] for name in draws}
    constants = {name: values[:1] for name, values in columns.items() if len(values) > 1 and np.ptp(values) == 0}
    return {name: values.reshape(-1, chains).T for name, values in columns.items() if name not in constants}, constants


def to_inference_data(
    posterior: Group, observed: Group, replicates: Group | None = None, constants: Group | None = None
) -> Any:
    """Hand draws and data to whichever ArviZ is installed.

    Args:
        posterior: The draws of each parameter, as (chains, draws).
        observed: The data, by name.
        replicates: Of the data, by the same names, as (replicates, length).
        constants: What the model fixes.

    Returns:
        An `InferenceData` with ArviZ 0.x, or a `DataTree` with 1.x. Both have `posterior` and `observed_data`, and
        where there are any, `posterior_predictive` and `constant_data`.

    Raises:
        InputError: ArviZ is not installed.

    Example:
        >>> to_inference_data({"mu": np.zeros((1, 100))}, {"series": np.ones(50)}).posterior["mu"].shape
        (1, 100)
    """
    try:
        import arviz
    except ImportError as error:
        raise InputError("This needs ArviZ. Install tretf with its `arviz` extra.") from error
    predictive = {name: values[None] for name, values in (replicates or {}).items()}
    optional = {"posterior_predictive": predictive, "constant_data": constants}
    groups: Any = {"posterior": posterior, "observed_data": observed}
    groups |= {name: group for name, group in optional.items() if group}
    return arviz.from_dict(**groups) if arviz.__version__.startswith("0.") else arviz.from_dict(groups)
