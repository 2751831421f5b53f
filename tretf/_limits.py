"""Limits on input, and checks of plain arguments. Nothing here loads TensorFlow."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np

from tretf.errors import InputError

FEWEST_VALUES = 50
SHORTEST_SEQUENCE = 50  # a simulation of a fixed length below this is seen as a vector
SHORTEST_SIMULATION = 2  # of free length, as a spread needs two values
MOST_VALUES = 1_000_000
DEFAULT_DRAWS = 4000
MOST_DRAWS = 10_000_000
LONGEST_HORIZON = 1000
LONGEST_PAST = 8192  # that the general forecaster reads
OUTERMOST_LEVEL = 0.001  # of a forecast's quantiles


def whole_number(value: object, name: str, least: int = 1, most: int = 2**31 - 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least:,} to {most:,}, not {value!r}.")
    return int(value)


def checked_seed(seed: object) -> int:
    return whole_number(seed, "seed", 0, 2**63 - 1)


def checked_horizon(horizon: int) -> int:
    return whole_number(horizon, "The horizon", 1, LONGEST_HORIZON)


def checked_levels(levels: Sequence[float] | float) -> np.ndarray:
    try:
        wanted = np.atleast_1d(np.asarray(levels, np.float64))
    except (TypeError, ValueError):
        wanted = np.full(1, np.nan)
    if wanted.ndim != 1 or not wanted.size or not ((wanted >= OUTERMOST_LEVEL) & (wanted <= 1 - OUTERMOST_LEVEL)).all():
        raise InputError(f"Quantiles must be numbers from {OUTERMOST_LEVEL} to {1 - OUTERMOST_LEVEL}, not {levels!r}.")
    return wanted
