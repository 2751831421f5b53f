"""The distribution of a future value: an atom at zero, an atom at the ceiling, and quantiles for any other value.

Python and the server share the formulas, so `xp` is NumPy or TensorFlow's imitation of it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf
from scipy.special import ndtr, ndtri

from tretf.inference.networks.forecast_head import LEVELS, SCORES
from tretf.inference.networks.quantile_levels import at_scores
from tretf.models.forecast_graph import onto_support

_OUTERMOST = 1e-9


class Distribution(NamedTuple):
    """Arrays or tensors that share their leading axes."""

    quantiles: Any  # (LEVELS,): of a value that is at no atom, before any rounding or floor
    chances: Any  # (2,): of zero and of the ceiling
    ceiling: Any  # (1,)

    @classmethod
    def without_atoms(cls, quantiles: np.ndarray) -> "Distribution":
        return cls(quantiles, np.zeros((*quantiles.shape[:-1], 2)), np.zeros((*quantiles.shape[:-1], 1)))

    def at(self, levels: np.ndarray, counts: Any = False) -> np.ndarray:
        """The quantiles at `levels` (..., k), before any rounding. `counts` are whole and never negative."""
        if not self.chances.any():
            return at_scores(self.quantiles, ndtri(levels))
        return self.with_atoms(lambda share: at_scores(self.quantiles, ndtri(share)), levels, counts, np)

    def with_atoms(self, other_values: Callable[[Any], Any], levels: Any, counts: Any, xp: Any) -> Any:
        """The same, given the quantile function of the values that are at no atom."""
        zero, ceiling = self.chances[..., :1], self.chances[..., 1:]
        least, rest = self.least_other(counts, xp), xp.maximum(1 - zero - ceiling, _OUTERMOST)

        def above(taken: Any) -> Any:
            """The quantile if atoms of this chance lie below it. Where that cannot be, it is infinite."""
            share = (levels - taken) / rest
            inside = xp.maximum(other_values(xp.clip(share, _OUTERMOST, 1 - _OUTERMOST)), least)
            return xp.where(share <= 0, -np.inf, xp.where(share >= 1, np.inf, inside))

        low, high = xp.minimum(self.ceiling, np.float64(0)), xp.maximum(self.ceiling, np.float64(0))
        between = xp.minimum(above(xp.where(self.ceiling < 0, ceiling, zero)), xp.maximum(high, above(zero + ceiling)))
        # A step with no forecast stays so.
        return xp.minimum(above(0 * zero), xp.maximum(low, between)) + 0 * self.quantiles[..., :1]

    def least_other(self, counts: Any, xp: Any) -> Any:
        """A count that is not zero rounds to 1 or more."""
        return xp.where(xp.logical_and(counts, self.chances[..., :1] > 0), np.float64(0.500001), -np.inf)

    def untied(self, never_negative: Any, whole: Any) -> np.ndarray:
        """Quantiles at `LEVELS` that go on falling where the value is zero, so that normal scores can move them."""
        counts = np.logical_and(never_negative, whole)
        chance = np.clip(self.chances[..., :1], _OUTERMOST, 1 - 1e-4)
        edge, start = 0.5 * np.asarray(whole), ndtri(chance)
        slope = np.maximum(self.at(ndtr(start + 0.5), counts) - edge, 0) / 0.5
        return np.where(
            np.logical_and(never_negative, chance > LEVELS), edge + slope * (SCORES - start), self.at(LEVELS, counts)
        )


def tensor_quantiles(
    distribution: Distribution, levels: np.ndarray, never_negative: tf.Tensor, whole: tf.Tensor
) -> tf.Tensor:
    """`Distribution.at` in a graph, rounded and floored as the series has been."""

    def other_values(shares: tf.Tensor) -> tf.Tensor:
        return tensor_at_scores(distribution.quantiles, tf.math.ndtri(shares))

    values = distribution.with_atoms(other_values, tf.constant(levels), never_negative & whole, tf.experimental.numpy)
    return onto_support(values, whole, never_negative)


def tensor_at_scores(quantiles: tf.Tensor, scores: tf.Tensor) -> tf.Tensor:
    """`quantile_levels.at_scores` in a graph."""
    known = SCORES.astype(scores.dtype.as_numpy_dtype)
    low, high = (np.full(len(LEVELS) - 1, end, known.dtype) for end in (0, 1))
    low[0], high[-1] = -np.inf, np.inf
    shares = tf.clip_by_value((scores[..., None] - known[:-1]) / np.diff(known), low, high)
    return quantiles[..., :1] + tf.reduce_sum(shares * (quantiles[..., 1:] - quantiles[..., :-1])[..., None, :], -1)
