"""Letting each total's own history say how long its surprises last.

A slow drift that all series share can be too faint to see in any one of them, and still rule their total over a month.
So at each step the series' scores are shifted, until each total is as correlated with its own running sum as it is in
its own forecast. That correlation sets the spread of sums over steps. Only ranks move, so each series keeps its
distribution at each step.
"""

from collections.abc import Sequence

import numpy as np

from tretf.forecasting.joint.marginals import in_order_of
from tretf.forecasting.joint.past_errors import standardised
from tretf.forecasting.joint.reconciling import Level


class Persistence:
    """Of one level of totals, which must be given the steps in order.

    own_scores: (totals, horizon, paths), from the totals' own copulas.
    """

    def __init__(self, level: Level, own_scores: np.ndarray) -> None:
        self.level, self._own_scores = level, own_scores
        self._running, self._own_running = np.zeros((2, len(own_scores), own_scores.shape[2]))

    def change(self, step: int, sums: np.ndarray) -> np.ndarray:
        """What the `sums` (totals, paths) lack. Their mean and their variance stay."""
        own = in_order_of(self._own_scores[:, step], self.level.marginals.evenly_spread(step, sums.shape[1]))
        own = np.nan_to_num(own)
        wanted = _mean_product(standardised(own), standardised(self._own_running))
        now, so_far = standardised(sums), standardised(self._running)
        fresh = standardised(now - _mean_product(now, so_far) * so_far)
        moved = standardised(wanted * so_far + np.sqrt((1 - wanted**2).clip(0)) * fresh)
        change = sums.std(1, keepdims=True) * (moved - now) * (wanted != 0)
        self._running += sums + change
        self._own_running += own
        return change


def persisting(scores: np.ndarray, rising: np.ndarray, step: int, levels: Sequence[Persistence]) -> np.ndarray:
    """The series' normal `scores` (series, paths), shifted. `rising` are the values that their ranks will deal out."""
    values, shifts = np.nan_to_num(in_order_of(scores, rising)), np.zeros(scores.shape)
    slopes = _mean_product(values - values.mean(1, keepdims=True), standardised(scores.astype(float))).clip(0)
    for one in sorted(levels, key=lambda one: -one.level.owners.max()):
        change, slope = one.change(step, one.level.sums(values + slopes * shifts)), one.level.sums(slopes)
        shifts += np.divide(change, slope, out=np.zeros_like(change), where=slope > 0)[one.level.owners]
    return scores + shifts


def _mean_product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first * second).mean(1, keepdims=True)
