"""Posterior draws as an ArviZ object, for ArviZ 0.x and 1.x alike."""

from typing import Any

import numpy as np

from tretf.errors import InputError


def to_inference_data(posterior: dict[str, np.ndarray], observed: dict[str, np.ndarray]) -> Any:
    """Hand draws and data to whichever ArviZ is installed.

    Args:
        posterior: The draws of each parameter, as (chains, draws).
        observed: The data, by name.

    Returns:
        An `InferenceData` with ArviZ 0.x, or a `DataTree` with 1.x. Both have `posterior` and `observed_data`.

    Example:
        >>> to_inference_data({"mu": np.zeros((1, 100))}, {"series": np.ones(50)}).posterior["mu"].shape
        (1, 100)
    """
    try:
        import arviz
    except ImportError as error:
        raise InputError("This needs ArviZ. Install tretf with its `arviz` extra.") from error
    groups: Any = {"posterior": posterior, "observed_data": observed}
    return arviz.from_dict(**groups) if arviz.__version__.startswith("0.") else arviz.from_dict(groups)
