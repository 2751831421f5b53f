"""Finding the grid to which a series was rounded, and rounding other series in the same way."""

from dataclasses import dataclass

import numpy as np

# A grid, even or uneven, is taken for real if this share of the values come back, with runs counted once.
_EVEN_REPEATS, _UNEVEN_REPEATS = 0.05, 0.3
_FILLED = 3  # between two values that each occur this often, no other is on the grid


@dataclass(frozen=True, eq=False)
class Rounding:
    """
    step: of the grid; of an uneven one, its usual step.
    origin: a point of the grid, or None if it is uneven, as after a change of unit or with significant digits.
    values, filled: the distinct values, and whether the grid is known to have no point between each and the next.
    """

    step: float
    origin: float | None
    values: np.ndarray
    filled: np.ndarray

    def apply(self, x: np.ndarray) -> np.ndarray:
        below = np.clip(np.searchsorted(self.values, x) - 1, 0, len(self.filled) - 1)
        low, high = self.values[below], self.values[below + 1]
        even = x if self.origin is None else self.origin + self.step * np.round((x - self.origin) / self.step)
        return np.where(self.filled[below] & (low <= x) & (x <= high), np.where(x - low < high - x, low, high), even)

    def __str__(self) -> str:
        return (
            f"rounded to {self.step:.4g}" if self.origin is not None else f"rounded unevenly, to about {self.step:.2g}"
        )


def find_rounding(x: np.ndarray) -> Rounding | None:
    """NaN is missing. Zeros and flat stretches are no evidence, as values that are not rounded have them too."""
    observed = x[~np.isnan(x)]
    changed = observed[np.diff(observed, prepend=np.nan) != 0]
    values, counts = np.unique(changed, return_counts=True)
    others = counts[values != 0]
    if len(values) < 2 or (repeats := 1 - len(others) / others.sum()) < _EVEN_REPEATS:
        return None
    gaps, filled = np.diff(values), np.minimum(counts[1:], counts[:-1]) >= _FILLED
    multiples = gaps / gaps.min()
    near = multiples < 100
    if near.mean() > 0.5 and np.abs(multiples - multiples.round())[near].max() < 0.01:
        step = float(f"{gaps[near].sum() / multiples[near].round().sum():.9g}")
        nearest_zero = values[np.abs(values).argmin()]
        whole_steps = abs(nearest_zero / step - round(nearest_zero / step)) < 1e-6
        return Rounding(step, 0.0 if whole_steps else float(nearest_zero), values, filled)
    if repeats < _UNEVEN_REPEATS or not filled.any():
        return None
    return Rounding(float(np.median(gaps[filled])), None, values, filled)
