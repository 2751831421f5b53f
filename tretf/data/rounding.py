"""Finding the grid to which a series was rounded, and rounding other series in the same way."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

# A grid, even or uneven, is taken for real if this share of the values come back, with runs counted once.
_EVEN_REPEATS, _UNEVEN_REPEATS = 0.05, 0.3
_FILLED = 3  # between two values that each occur this often, no other is on the grid
_HEAPED = 4  # the counts of neighbouring values differ by this many times what chance gives, in variance
_MOST_DIGITS, _NEARBY = 12, 21


class Heaps(NamedTuple):
    edges: np.ndarray
    values: np.ndarray  # one between each edge and the next


@dataclass(frozen=True, eq=False)
class Rounding:
    """
    step: of the grid; of an uneven one, its usual step.
    origin: a point of the grid, or None if it is uneven, as after a change of unit or with significant digits.
    values, filled: the distinct values, and whether the grid is known to have no point between each and the next.
    heaps: where the values favour some points of the grid, the cell that each of them stands for.
    digits: for an uneven grid, the significant digits in use at each step. A laboratory's change over the years.
    """

    step: float
    origin: float | None
    values: np.ndarray
    filled: np.ndarray
    heaps: Heaps | None = None
    digits: np.ndarray | None = None

    def apply(self, x: np.ndarray, window: slice = slice(None)) -> np.ndarray:
        """`x` is (..., steps), at the steps of the series in `window`."""
        return self._onto_grid(x) if self.digits is None else _to_digits(self._onto_grid(x), self.digits[window])

    def _onto_grid(self, x: np.ndarray) -> np.ndarray:
        below = np.clip(np.searchsorted(self.values, x) - 1, 0, len(self.filled) - 1)
        low, high = self.values[below], self.values[below + 1]
        even = x if self.origin is None else self.origin + self.step * np.round((x - self.origin) / self.step)
        nearest = np.where(self.filled[below] & (low <= x) & (x <= high), np.where(x - low < high - x, low, high), even)
        if self.heaps is None:
            return nearest
        edges, favoured = self.heaps
        cell = np.clip(np.searchsorted(edges, x) - 1, 0, len(favoured) - 1)
        return np.where((edges[0] < x) & (x < edges[-1]), favoured[cell], nearest)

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
        return Rounding(step, 0.0 if whole_steps else float(nearest_zero), values, filled, _heaps(values, counts))
    if repeats < _UNEVEN_REPEATS or not filled.any():
        return None
    return Rounding(float(np.median(gaps[filled])), None, values, filled, _heaps(values, counts), _digits_in_use(x))


def _to_digits(x: np.ndarray, digits: np.ndarray) -> np.ndarray:
    scale = 10.0 ** (digits - 1 - np.floor(np.log10(np.abs(x) + 1e-290)))
    return np.where(digits < _MOST_DIGITS, np.round(x * scale) / scale, x)


def _digits_in_use(x: np.ndarray) -> np.ndarray:
    """The most that any value nearby has. A value may end in a zero by chance, but not all of them."""
    needed = 2 + (~np.isclose(_to_digits(x, np.arange(2, _MOST_DIGITS)[:, None]), x, 1e-13, 0)).sum(0)
    nearby = pd.Series(needed)[~np.isnan(x)].rolling(_NEARBY, 1, center=True).max()
    return nearby.reindex(range(len(x))).ffill().bfill().to_numpy()


def _heaps(values: np.ndarray, counts: np.ndarray) -> Heaps | None:
    """A liking for round figures, or a coarser grid under a finer one, makes some values commoner than the next.

    Each then stands for a cell as wide as its share. The edges are the quantile function, smoothed over a few heaps.
    """
    values, counts = values[values != 0], counts[values != 0]
    total, reach = counts.sum(), max(3 * counts.max(), counts.sum() // 100)
    if 12 * reach > total:
        return None
    ranks = np.cumsum(counts)
    # In the tails the quantile function bends too much to be smoothed.
    inner = np.flatnonzero((3 * reach <= ranks) & (ranks <= total - 3 * reach))
    if np.mean(np.square(np.diff(counts)[inner]) / (counts[inner] + counts[inner + 1])) < _HEAPED:
        return None
    sums = np.append(0, np.cumsum(np.repeat(values - values[0], counts)))
    edges = values[0] + (sums[ranks[inner] + reach] - sums[ranks[inner] - reach]) / (2 * reach)
    return Heaps(edges, values[inner[1:]])
