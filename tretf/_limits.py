"""Limits on input, and checks of plain arguments. Nothing here loads TensorFlow."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

from tretf.errors import InputError

FEWEST_VALUES = 50
MOST_VALUES = 1_000_000
MOST_DRAWS = 10_000_000

# For each support, the ways to leave it, as tests on an array or a tensor. NaN passes them all.
SUPPORTS: dict[str, dict[str, Callable[[Any], Any]]] = {
    "real": {},
    "positive": {"values of zero or less, and the model is for positive values": lambda x: x <= 0},
    "amounts": {"negative values, and the model is for amounts of zero or more": lambda x: x < 0},
    "counts": {
        "negative values, and the model is for counts": lambda x: x < 0,
        "fractions, and the model is for counts": lambda x: x % 1 > 0,
    },
}


def whole_number(value: object, name: str, least: int = 1, most: int = 2**31 - 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least:,} to {most:,}, not {value!r}.")
    return int(value)


def checked_seed(seed: object) -> int:
    return whole_number(seed, "seed", 0, 2**63 - 1)
