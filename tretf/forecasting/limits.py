"""The values that a forecast may take."""

import math
from typing import NamedTuple

import numpy as np

from tretf.data.options import Bounds
from tretf.data.options import checked_bounds as checked_bounds  # it was released here


class Limits(NamedTuple):
    whole: bool
    low: float
    high: float

    @classmethod
    def of(cls, whole: bool, never_negative: bool, bounds: Bounds | None) -> "Limits":
        """The user's `bounds` take the place of the floor at zero."""
        low, high = (0.0 if never_negative else None, None) if bounds is None else bounds
        return cls(whole, -math.inf if low is None else low, math.inf if high is None else high)

    @property
    def counts(self) -> bool:
        return self.whole and self.low >= 0

    def apply(self, values: np.ndarray) -> np.ndarray:
        # Adding 0 turns -0 into 0.
        return np.clip(values.round() if self.whole else values, self.low, self.high) + 0.0


def whole_and_never_negative(x: np.ndarray) -> tuple[bool, bool]:
    return not (x % 1 > 0).any(), not (x < 0).any()
