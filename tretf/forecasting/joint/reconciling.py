"""Moving the series' paths so that their sums heed each total's own forecast, and still add up.

Level by level, from the finest, a total's summed paths are ranked, and each is moved halfway to the total's own
quantile at its rank. Conditioning on the totals, or projecting by MinT, would count the same history twice, and give
intervals that are too narrow.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from tretf.forecasting.joint.parts import Marginals, in_order_of


class Level(NamedTuple):
    """Totals among which the series are divided."""

    owners: np.ndarray  # (series,): the place of each one's total
    marginals: Marginals  # of the totals' own forecasts

    def sums(self, values: np.ndarray) -> np.ndarray:
        """(totals, k), of `values` (series, k)."""
        series = len(self.owners)
        return csr_array((np.ones(series), (self.owners, np.arange(series)))) @ values


def reconciled(
    values: np.ndarray, step: int, series: Marginals, levels: Sequence[Level], rng: np.random.Generator
) -> np.ndarray:
    """From one step's `values` (series, paths): those of the series, and under them those of each level's totals."""
    unobserved = np.isnan(values[:, :1])
    values = np.nan_to_num(values)
    for level in sorted(levels, key=lambda level: -level.owners.max()):
        values = np.clip(_moved_halfway(values, step, series, level), series.low, series.high) * ~unobserved
    # Rounding to the nearest would undo every small move of a small count.
    values = series.within_limits(np.where(series.whole, np.floor(values + rng.random(values.shape)), values))
    values *= ~unobserved
    totals = [np.where(level.sums(1.0 * ~unobserved) > 0, level.sums(values), np.nan) for level in levels]
    return np.concatenate([np.where(unobserved, np.nan, values), *totals])


def _moved_halfway(values: np.ndarray, step: int, series: Marginals, level: Level) -> np.ndarray:
    sums = level.sums(values)
    targets = in_order_of(sums, level.marginals.evenly_spread(step, values.shape[1]))
    targets = np.where(np.isnan(targets), sums, targets)
    signed = level.sums(1.0 * (series.low < 0)) > 0
    # Halfway to a count of 0 is not 0.
    lift = 0.5 * level.marginals.whole
    ratios = np.divide(targets.clip(0) + lift, sums + lift, out=np.ones_like(sums), where=(sums > 0) & ~signed)
    moved = values * np.sqrt(ratios)[level.owners]
    if signed.any():
        # A factor means nothing where values may cancel. The less certain series take more of a shift.
        spreads = values.std(1, keepdims=True)
        shares = spreads / np.maximum(level.sums(spreads), 1e-300)[level.owners]
        moved += shares * (signed * (targets - sums) / 2)[level.owners]
    return moved
