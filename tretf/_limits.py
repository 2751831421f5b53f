"""Limits on input, and checks of plain arguments. Nothing here loads TensorFlow."""

from numbers import Integral

from tretf.errors import InputError

FEWEST_VALUES = 50
MOST_VALUES = 1_000_000


def whole_number(value: object, name: str, least: int = 1, most: int = 2**31 - 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least:,} to {most:,}, not {value!r}.")
    return int(value)


def checked_seed(seed: object) -> int:
    return whole_number(seed, "seed", 0, 2**63 - 1)
