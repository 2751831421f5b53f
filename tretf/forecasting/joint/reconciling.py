"""Moving the series' paths so that their sums heed each total's own forecast, and still add up.

Level by level, from the finest, a total's summed paths are ranked, and each is moved toward the total's own quantile at
its rank. Conditioning on the totals, or projecting by MinT, would count the same history twice, and give intervals that
are too narrow.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from tretf.forecasting.joint.marginals import Marginals, in_order_of

# In the total's own standard deviations: the mean of the moved sums ends no farther than this from the total's own.
_FARTHEST = 0.2


class Level:
    """Totals among which the series are divided.

    owners: (series,), the place of each one's total.
    marginals: of the totals' own forecasts.
    """

    def __init__(self, owners: np.ndarray, marginals: Marginals) -> None:
        self.owners, self.marginals = owners, marginals
        self._members = csr_array((np.ones(len(owners)), (owners, np.arange(len(owners)))))

    def sums(self, values: np.ndarray) -> np.ndarray:
        """(totals, k), of `values` (series, k)."""
        return self._members @ values


def reconciled(
    values: np.ndarray, step: int, series: Marginals, levels: Sequence[Level], rng: np.random.Generator
) -> np.ndarray:
    """From one step's `values` (series, paths), which it overwrites: the series' values, and then the totals'."""
    observed = ~np.isnan(values[:, 0])
    values[~observed] = 0
    for level in sorted(levels, key=lambda level: -level.owners.max()):
        _move(values, step, series, level, rng)
        series.within_bounds(values)[~observed] = 0
    if series.whole.any():
        # Rounding to the nearest would undo every small move of a small count.
        np.floor(values + rng.random(values.shape, np.float32), out=values, where=series.whole)
        series.within_bounds(values)[~observed] = 0
    totals = [np.where(level.sums(1.0 * observed[:, None]) > 0, level.sums(values), np.nan) for level in levels]
    values[~observed] = np.nan
    return np.concatenate([values, *totals])


def _move(values: np.ndarray, step: int, series: Marginals, level: Level, rng: np.random.Generator) -> None:
    sums = level.sums(values)
    # Ties are broken at random, or all totals of small counts would break them alike.
    ranked = sums + 1e-6 * level.marginals.whole * rng.random(sums.shape)
    targets = in_order_of(ranked, level.marginals.evenly_spread(step, values.shape[1]))
    targets = np.where(np.isnan(targets), sums, targets)
    pull, signed = _pull(sums, targets), level.sums(1.0 * (series.low < 0)) > 0
    if not signed.all():
        # Halfway to a count of 0 is not 0.
        lift = 0.5 * level.marginals.whole
        ratios = np.divide(targets.clip(0) + lift, sums + lift, out=np.ones_like(sums), where=(sums > 0) & ~signed)
        values *= (ratios**pull)[level.owners]
    if signed.any():
        # A factor means nothing where values may cancel. The less certain series take more of a shift.
        spreads = values.std(1, keepdims=True)
        shares = spreads / np.maximum(level.sums(spreads), 1e-300)[level.owners]
        values += shares * (signed * pull * (targets - sums))[level.owners]


def _pull(sums: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """(totals, 1): halfway, or farther where the two forecasts are far apart.

    A bias too small to matter in one series adds up over thousands, while their errors cancel. A total's own forecast
    has no such fault.
    """
    apart = np.abs((sums - targets).mean(1, keepdims=True))
    reach = _FARTHEST * targets.std(1, keepdims=True)
    return 1 - np.minimum(0.5, np.divide(reach, apart, out=np.ones_like(apart), where=apart > 0))
