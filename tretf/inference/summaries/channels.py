"""Statistics of data (rows, channels, length) in float64, with NaN for gaps. Each is finite for a constant channel.

Saved weights depend on every column here and on their order. A change needs a new saved format version.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import tensorflow as tf

from tretf.inference.summaries import version1

_LEVELS = np.array([0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98, 1])
_MEDIAN = 6


class Channels:
    """Methods give (rows, channels, columns), or for pairs of channels (rows, columns)."""

    def __init__(self, x: tf.Tensor) -> None:
        self.x, self.missing = x, tf.math.is_nan(x)
        self.seen = tf.cast(~self.missing, tf.float64)
        self.count = tf.reduce_sum(self.seen, 2, keepdims=True)

    def mean(self, values: tf.Tensor) -> tf.Tensor:
        """Over the observed places."""
        return tf.reduce_sum(self._filled(values, 0.0), 2, keepdims=True) / tf.maximum(self.count, 1)

    def _filled(self, values: tf.Tensor, fill: float) -> tf.Tensor:
        return tf.where(self.missing, tf.constant(fill, tf.float64), values)

    def standard(self, values: tf.Tensor) -> tf.Tensor:
        """Of `values` that are already of order 1."""
        centred = self._filled(values - self.mean(values), 0.0)
        return centred * tf.math.rsqrt(self.mean(tf.square(centred)) + 1e-6)

    @cached_property
    def _rising(self) -> tf.Tensor:
        return tf.sort(self._filled(self.x, np.inf))

    @cached_property
    def quantiles(self) -> tf.Tensor:
        places = tf.cast(tf.round(tf.nn.relu(self.count - 1) * _LEVELS), tf.int32)
        return tf.gather(self._rising, places, batch_dims=2)

    @cached_property
    def _moments(self) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
        # About the median and in units of the farthest value, so that nothing cancels or overflows.
        median = self.quantiles[..., _MEDIAN, None]
        offset = self._filled(self.x - median, 0.0)
        reach = tf.reduce_max(tf.abs(offset), 2, keepdims=True)
        offset = tf.math.divide_no_nan(offset, reach)
        centred = self._filled(offset - self.mean(offset), 0.0)
        deviation = tf.sqrt(self.mean(tf.square(centred)))
        return median + reach * self.mean(offset), reach * deviation, tf.math.divide_no_nan(centred, deviation)

    @property
    def z(self) -> tf.Tensor:
        """Each channel in its own standard units, with 0 at gaps."""
        return self._moments[2]

    @cached_property
    def ranks(self) -> tf.Tensor:
        """Standardised; tied values share a rank."""
        values = self._filled(self.x, np.inf)
        ends = [tf.searchsorted(self._rising, values, side) for side in ("left", "right")]
        return self.standard(tf.ensure_shape(tf.cast(ends[0] + ends[1], tf.float64), self.x.shape) / self.count)

    def location_and_scale(self) -> tf.Tensor:
        """The mean, the standard deviation, the median and a range between quantiles, in the data's unit."""
        middle = self.quantiles[..., _MEDIAN + 2, None] - self.quantiles[..., _MEDIAN - 2, None]
        return tf.concat([*self._moments[:2], self.quantiles[..., _MEDIAN, None], middle], 2)

    def shape(self) -> tf.Tensor:
        """Of the marginal distribution, whatever its unit."""
        mean, deviation, z = self._moments
        square = tf.square(z)
        terms = [tf.abs(z), tf.abs(z) * z, square * z, square * square, tf.tanh(z), tf.tanh(3 * z), tf.exp(-square)]
        standard_quantiles = tf.math.divide_no_nan(self.quantiles - mean, deviation)
        return tf.asinh(tf.concat([*map(self.mean, terms), standard_quantiles], 2))

    def shares_up_to(self, points: Sequence[Sequence[float]]) -> tf.Tensor:
        """The distribution function at each channel's `points`, on the scale that evens out its noise."""
        grid = tf.zeros_like(self.count) + np.array(points)
        below = tf.ensure_shape(tf.searchsorted(self._rising, grid, "right"), grid.shape)
        return tf.asin(2 * tf.cast(below, tf.float64) / self.count - 1)

    def stationary_statistics(self) -> tf.Tensor:
        """Those of `version1` that no unit changes; 0 for a constant channel."""
        varies = self._moments[1] > 0
        stand_in = tf.cast(tf.range(tf.shape(self.x)[2]), tf.float64)
        series = self._filled(tf.where(varies, self.z, stand_in), np.nan)
        statistics = version1.for_unit(
            version1.describe(tf.reshape(series, [-1, tf.shape(series)[2]])).statistics, "any"
        )
        statistics = tf.reshape(tf.cast(statistics, tf.float64), [-1, self.x.shape[1], statistics.shape[1]])
        return statistics * tf.cast(varies, tf.float64)

    @cached_property
    def _place(self) -> tuple[tf.Tensor, tf.Tensor]:
        """The first place at which any channel is observed, and how many places there are from it to the last."""
        seen = tf.reduce_max(self.seen, 1, keepdims=True)
        before, after = (tf.cast(tf.cumsum(seen, 2, reverse=back) < 1, tf.float64) for back in (False, True))
        return tf.reduce_sum(before, 2, keepdims=True), tf.reduce_sum(1 - before - after, 2, keepdims=True)

    @property
    def span(self) -> tf.Tensor:
        """(rows,)"""
        return self._place[1][:, 0, 0]

    def profile(self, values: tf.Tensor, stretches: int) -> tf.Tensor:
        """The mean of `values` in each of some equal stretches of the span; 0 in one that is all gaps."""
        first, span = self._place
        edges = tf.cast(first + tf.round(span * np.linspace(0, 1, stretches + 1)) + 0 * self.count, tf.int32)
        sums, counts = (
            tf.gather(tf.pad(tf.cumsum(part, 2), [[0, 0], [0, 0], [1, 0]]), edges, batch_dims=2)
            for part in (self._filled(values, 0.0), self.seen)
        )
        return tf.math.divide_no_nan(sums[..., 1:] - sums[..., :-1], counts[..., 1:] - counts[..., :-1])

    def timing(self) -> tf.Tensor:
        """When the high values come, and the low ones: the mean and the spread of their places, from -1 to 1."""
        first, span = self._place
        place = 2 * (tf.cast(tf.range(tf.shape(self.x)[2]), tf.float64) - first) / span - 1
        columns = []
        for sharpness in (-4.0, -1.0, 1.0, 4.0):
            weights = tf.nn.softmax(self._filled(sharpness * self.z, -np.inf))
            centre = tf.reduce_sum(weights * place, 2, keepdims=True)
            spread = tf.reduce_sum(weights * tf.square(place - centre), 2, keepdims=True)
            columns += [centre, tf.math.log(spread + 1e-4)]
        return tf.concat(columns, 2)

    def steps(self) -> "Channels":
        """Each value less the one before, in standard units."""
        z = self._filled(self.z, np.nan)
        return Channels(tf.pad(z[..., 1:] - z[..., :-1], [[0, 0], [0, 0], [1, 0]], constant_values=np.nan))

    def autocorrelations(self, lags: Sequence[int]) -> tf.Tensor:
        sums = [tf.reduce_sum(self.ranks[..., lag:] * self.ranks[..., :-lag], 2) for lag in lags]
        return _stretched(tf.stack(sums, 2) / self.count)

    def correlations(self, scores: Sequence[tf.Tensor], lag: int = 0) -> tf.Tensor:
        """Of every standardised score of every channel with every other, `lag` places later."""
        values, seen = tf.concat(scores, 1), tf.concat([self.seen] * len(scores), 1)
        size, squares = len(scores) * self.x.shape[1], tf.square(values)

        def over_pairs(earlier: tf.Tensor, later: tf.Tensor) -> tf.Tensor:
            return tf.matmul(earlier[..., : -lag or None], later[..., lag:], transpose_b=True)

        # Scaled on the same pairs, or a close link would drown in the noise of those left out.
        scale = tf.sqrt(over_pairs(squares, seen) * over_pairs(seen, squares)) + 1e-3
        flat = tf.reshape(_stretched(over_pairs(values, values) / scale), [-1, size * size])
        return flat if lag else tf.gather(flat, np.flatnonzero(np.tri(size, k=-1)), axis=1)


def _stretched(correlation: tf.Tensor) -> tf.Tensor:
    """Fisher's transform, kept finite."""
    return tf.atanh(0.9999 * tf.clip_by_value(correlation, -1, 1))
