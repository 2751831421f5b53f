"""How often a series has been at zero and at its ceiling, and how its other values are spread.

The ceiling is the greatest value so far, other than 0: a full load, a "yes", or the size of a standing order.
"""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from tretf.forecasting.features.filters import at, fading_means_at, sizes
from tretf.forecasting.features.scaled_history import ScaledHistory
from tretf.inference.networks.forecast_head import LEVELS

_ZERO_TIMES, _SIZE_TIMES, _LATEST = np.array([1.5, 6, 30, 200, 1e9], np.float32), (10, 80, 1e9), (1, 6, 48)


class Marginal(NamedTuple):
    """Each is (series, origins, channels). Values are in the scaled history's unit, but for the exact `ceiling`."""

    quantiles: tf.Tensor  # at LEVELS, of the values that are not 0
    means: tf.Tensor  # of those, fading at three rates
    count: tf.Tensor  # of those
    since: tf.Tensor  # the steps since the last of those
    ceiling: tf.Tensor  # float64
    zero_odds: tf.Tensor  # logs
    ceiling_odds: tf.Tensor

    @classmethod
    def at(cls, history: ScaledHistory, values: tf.Tensor, origin: tf.Tensor) -> "Marginal":
        (series, length), nonzero = sizes(values), history.seen * (1 - history.is_zero)
        # One sort serves every origin, each of which counts only the values that it knew.
        falling, times = tf.math.top_k(tf.where(nonzero > 0, history.z, -np.inf)[..., 0], length)
        known = (times[:, None] <= origin[..., None]) & tf.math.is_finite(falling)[:, None]
        above = tf.reshape(tf.cumsum(tf.cast(known, tf.int32), 2), [-1, length])
        count = above[:, -1:]
        ranks = tf.cast(tf.cast(count, tf.float64) * np.append(1 - LEVELS, 0) + 1e-6, tf.int32) + 1
        places = tf.reshape(tf.minimum(tf.searchsorted(above, ranks), length - 1), [series, -1, len(LEVELS) + 1])
        count = tf.cast(tf.reshape(count, [series, -1, 1]), tf.float32)
        zero = history.zero[:, None, None]
        quantiles, top = tf.split(tf.where(count > 0, at(falling, places), zero), [len(LEVELS), 1], 2)

        last_tie = tf.searchsorted(-falling, -top[..., 0], "right") - 1
        ties = tf.cast(tf.reshape(at(above, tf.reshape(last_tie, [-1, 1])), [series, -1, 1]), tf.float32)
        observed = tf.cast(at(history.count, origin), tf.float32)[..., None]
        latest = history.observed_before(history.z, origin, tf.range(_LATEST[-1]))
        lately = tf.cumsum(tf.cast(tf.equal(latest, top), tf.float32), 2) / np.arange(1, _LATEST[-1] + 1, dtype="f")
        # The value that set the ceiling is no evidence that it will come again.
        others = tf.nn.relu(count - 1)
        shares = [tf.gather(lately, np.array(_LATEST) - 1, axis=2), tf.nn.relu(ties - 1) / tf.maximum(others, 1)]
        sampled = tf.concat([tf.minimum(observed, np.array(_LATEST, np.float32)), others], 2)

        zeros = fading_means_at([history.is_zero], history.seen, _ZERO_TIMES.tolist(), origin)[:, :, 0]
        means = fading_means_at([history.z], nonzero, _SIZE_TIMES, origin)[:, :, 0]
        so_far = tf.cumsum(tf.cast(nonzero[..., 0], tf.int32), 1)
        since = tf.cast(origin - tf.searchsorted(so_far, at(so_far, origin)), tf.float32)[..., None]
        return cls(
            quantiles=quantiles,
            # A mean is exactly 0 once all its weights have faded away.
            means=tf.where(tf.equal(means, 0), quantiles[..., len(LEVELS) // 2, None], means),
            count=count,
            since=tf.minimum(since, observed),
            ceiling=tf.where(count > 0, at(values, at(times, places[..., -1:])), np.float64(0)),
            zero_odds=log_odds(zeros, tf.minimum(observed, 2 * _ZERO_TIMES)),
            ceiling_odds=log_odds(tf.concat(shares, 2), sampled),
        )


def log_odds(share: tf.Tensor, count: tf.Tensor | float) -> tf.Tensor:
    """Of a share of so many values, with a fifth of a value added to each side."""
    share = tf.clip_by_value(share, 0, 1)
    return tf.math.log((share * count + 0.2) / ((1 - share) * count + 0.2))
