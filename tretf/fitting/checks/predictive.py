"""The posterior predictive test: do series simulated from the posterior, and prepared alike, look like this one?

It is one test over all the statistics. Each gets a score, how far it lies into a tail of its replicates in units of
that tail's own length. The series fails if its largest score exceeds that of nearly every replicate (Westfall and
Young's maximum statistic), and the statistics that reach that bound are the ones named.
"""

import warnings
from collections.abc import Iterable
from itertools import chain

import numpy as np
import pandas as pd

from tretf._plain_text import moment
from tretf._support import Support
from tretf.findings import Check
from tretf.fitting.checks.statistics import Statistic, statistics_by_gap, statistics_of

REPLICATES = 200
# The share of replicates that would fail. A series fails less often, as the posterior was fitted to it.
_LEVEL = 0.025
# Round figures: the share of the replicates that make a tail, and that of its length that stays if one is left out.
_TAIL, _LEAST_KEPT = 0.15, 0.7
# On the scale of comparison. This spares a statistic that hardly varies, as some do for small counts.
_LEAST_ALLOWED = 0.02


def predictive_checks(
    recorded: np.ndarray, adjusted: np.ndarray, support: Support, index: pd.Index, times: np.ndarray | None = None
) -> list[Check]:
    """Row 0 of each array is the series, and the others are its replicates, with the same gaps or uneven `times`."""
    by_gap = () if times is None else statistics_by_gap(adjusted, times)
    return compared(chain(statistics_of(recorded, adjusted, support), by_gap), recorded[0], index)


def compared(statistics: Iterable[Statistic], x: np.ndarray, index: pd.Index) -> list[Check]:
    """`x` and its `index` name the place of a statistic that has one."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # A replicate may be constant, and a lag may have no pair. Such statistics are NaN, and are passed over.
        warnings.simplefilter("ignore", RuntimeWarning)
        usable = [comparison for comparison in map(_Comparison, statistics) if comparison.usable]
        if not usable:
            return []
        largest = np.nanmax([comparison.scores() for comparison in usable], 0)
        bound = float(np.nanquantile(largest, 1 - _LEVEL))
        return [comparison.check(bound, x, index) for comparison in usable]


class _Comparison:
    def __init__(self, statistic: Statistic) -> None:
        self.statistic, values = statistic, statistic.values
        scaled = np.arcsinh(values) if statistic.scale == "asinh" else np.log(np.maximum(values, 1e-6))
        self.shown = values if statistic.shown is None else statistic.shown
        # A score may be finite where the value behind it is not. Such a row is passed over too.
        scaled = np.where(np.isfinite(scaled) & np.isfinite(self.shown), scaled, np.nan)
        self.observed, self.replicated = scaled[0], scaled[1:]
        self.usable = bool(np.isfinite(self.observed) and np.isfinite(self.replicated).mean() >= 0.5)
        self.sides = (1,) if statistic.scale == "upper" else (1, -1)

    def _tail(self, side: int) -> tuple[float, float]:
        """Where the tail starts, and the mean distance of the replicates beyond that."""
        start = np.nanquantile(side * self.replicated, 1 - _TAIL)
        return start, max(np.nanmean(np.maximum(side * self.replicated - start, 0)) / _TAIL, _LEAST_ALLOWED / 10)

    def scores(self) -> np.ndarray:
        """Each replicate's, in the tail that the others make, as the series has no part in that tail either."""
        scores, in_tail = [], _TAIL * np.isfinite(self.replicated).sum()
        for side in self.sides:
            start, length = self._tail(side)
            beyond = side * self.replicated - start
            without = (in_tail * length - np.maximum(beyond, 0)) / (in_tail - 1)
            # Where few replicates differ from the rest, one of them would otherwise set the bound for every statistic.
            scores.append(beyond / np.maximum(without, _LEAST_KEPT * length))
        return np.max(scores, 0)

    def check(self, bound: float, x: np.ndarray, index: pd.Index) -> Check:
        statistic, middle = self.statistic, np.nanmedian(self.replicated)
        side = 1 if self.observed > middle else -1
        start, length = self._tail(side)
        # No value within the replicates' own range should fail.
        reach = max(start + bound * length, np.nanmax(side * self.replicated) + 1e-9)
        excess = abs(self.observed - middle) / max(reach - side * middle, _LEAST_ALLOWED) * (side in self.sides)
        low, high = np.percentile(self.shown[1:][np.isfinite(self.replicated)], [2.5, 97.5]).tolist()
        place = statistic.place
        where = (described_place(x, index, *place), moment(index[place[0]])) if place else ()
        return Check(statistic.aspect, statistic.name, float(self.shown[0]), low, high, float(excess), *where)


def described_place(x: np.ndarray, index: pd.Index, first: int, last: int) -> str:
    start, end = moment(index[first]), moment(index[last])
    return f"{x[first]:g} at {start}" if first == last else f"{x[first]:g} from {start} to {end}"
