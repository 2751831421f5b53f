"""The distributions of some of a series' values, and how far out in them the values lie."""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel, ndtr, ndtri

from tretf.forecasting.anomalies.tails import KNOTS, MEDIAN
from tretf.forecasting.distribution import Distribution


class Expected(NamedTuple):
    """A row for each time. A value is zero, or at the ceiling, or else has the quantiles."""

    quantiles: np.ndarray  # (rows, KNOTS)
    chances: np.ndarray  # (rows, 2): of zero and of the ceiling
    ceiling: np.ndarray
    whole: np.ndarray
    never_negative: np.ndarray

    def p_of(self, values: np.ndarray) -> np.ndarray:
        """The chance of a value at least as far out, in either tail. Of a tie only part counts, to keep the rate."""
        half, atoms = 0.5 * self.whole, self.ceiling[:, None] * [0, 1]
        scores = np.stack([self.score_of(values - half), self.score_of(values + half)])
        sides, rest = np.sign(values[:, None] - atoms), np.maximum(1 - self.chances.sum(1), 0)
        below, above = (
            rest * _logarithmic_mean(*ndtr(side * scores)) + (self.chances * (1 + side * sides) / 2).sum(1)
            for side in (1, -1)
        )
        # Where nothing can be so far out below as this value is above, the upper tail is the only one.
        return np.where((above < below) & (above < self._least_below), above, 2 * np.minimum(below, above))

    def band(self, rate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest value whose p is not under the rate."""
        ends = self._at(np.stack([rate / 2, 1 - np.clip(self._least_below, rate / 2, rate)], 1))
        for end, inwards in zip(ends.T, (1, -1), strict=True):
            # An end may be a tie, of which only half counts.
            tied = self.whole | (end == 0) | (end == self.ceiling)
            inner = np.where(self.whole, end + inwards, np.nextafter(end, inwards * np.inf))
            end[:] = np.where(tied & (self.p_of(end) < rate * (1 - 1e-6)), inner, end)
        return ends[:, 0], ends[:, 1]

    @property
    def median(self) -> np.ndarray:
        return self._at(np.full((len(self.ceiling), 1), 0.5))[:, 0]

    def score_of(self, values: np.ndarray) -> np.ndarray:
        """Their normal scores among the values that are at no atom."""
        below = np.clip((self.quantiles < values[:, None]).sum(1) - 1, 0, len(KNOTS) - 2)
        low, high = (self.quantiles[np.arange(len(below)), place] for place in (below, below + 1))
        with np.errstate(over="ignore"):
            scores = KNOTS[below] + np.diff(KNOTS)[below] * ((values - low) / np.maximum(high - low, 1e-300))
        return np.where(values == self.quantiles[:, MEDIAN], 0, scores.clip(KNOTS[0], KNOTS[-1]))

    @property
    def _least_below(self) -> np.ndarray:
        """The lower tail of the lowest value that there can be."""
        return self.never_negative * self.chances[:, 0] / 2

    def _at(self, levels: np.ndarray) -> np.ndarray:
        def other_values(shares: np.ndarray) -> np.ndarray:
            scores = ndtri(shares)
            below = np.clip(np.searchsorted(KNOTS, scores) - 1, 0, len(KNOTS) - 2)
            low, high = (np.take_along_axis(self.quantiles, place, 1) for place in (below, below + 1))
            return low + (scores - KNOTS[below]) / np.diff(KNOTS)[below] * (high - low)

        distribution = Distribution(self.quantiles, self.chances, self.ceiling[:, None])
        values = distribution.with_atoms(other_values, levels, False, np)
        return np.where(self.whole[:, None], values.round(), values) + 0.0


def _logarithmic_mean(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Of a whole number's tail with it and without it. Over all rates, this flags the stated share on average."""
    return a * exprel(np.log(b / a))
