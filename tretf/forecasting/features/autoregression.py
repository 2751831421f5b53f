"""Autoregressions of the series, with its seasons and without, which follow negative correlation and cycles.

Fading means cannot: all their weights are positive. The correlations come from the variogram,
rho(k) = 1 - E[(x(t) - x(t - k))²] / (2 var x), and the coefficients from those by Levinson's recursion.
"""

from typing import NamedTuple

import tensorflow as tf

from tretf.forecasting.features.filters import at, delayed, overall_means_at
from tretf.forecasting.features.predictors import Predictors

ORDER, REACH = 6, 64  # beyond its reach, a forecast is held
BASES = 3
_SUMMED = (8, 32, 128)
_MOST_CORRELATION = 0.9995


class Autoregressions(NamedTuple):
    """Each is (series, origins, BASES, ...): of the series, of its anomaly, and of the series less its short season."""

    forecasts: tf.Tensor  # (REACH,)
    errors: tf.Tensor  # (REACH,), standard
    responses: tf.Tensor  # (REACH,), to a shock of 1, from lag 0
    partial_correlations: tf.Tensor  # (ORDER,)
    variance_ratios: tf.Tensor  # of sums of 8, 32 and 128 steps, over those of independent steps

    @classmethod
    def at(cls, predictors: Predictors, origin: tf.Tensor) -> "Autoregressions":
        history = predictors.history
        bases, channels = (history.z, predictors.held_anomaly, predictors.less_short_season), []
        for x, usual in zip(bases, (predictors.mean, 0.0, predictors.settled_mean), strict=True):
            deviation = x - usual
            total = tf.cumsum(deviation * predictors.settled, 1)
            channels += [x, tf.square(x), tf.square(deviation)]
            channels += [tf.math.squared_difference(x, delayed(x, lag)) for lag in range(1, ORDER + 1)]
            channels += [tf.math.squared_difference(total, delayed(total, count)) for count in _SUMMED]
        means = overall_means_at(channels, predictors.settled, origin)
        means = tf.reshape(means, [tf.shape(origin)[0], -1, BASES, len(channels) // BASES])
        mean, square, deviation, variogram, sums = tf.split(means, [1, 1, 1, ORDER, len(_SUMMED)], 3)
        variance = tf.maximum(square - tf.square(mean), 1e-5 * square + 1e-12)
        coefficients, partial, unexplained = _levinson(1 - tf.cast(variogram / (2 * variance), tf.float64))
        weights = _weights_ahead(tf.cast(coefficients, tf.float32))
        latest = tf.stack([history.observed_before(x, origin, tf.range(ORDER)) for x in bases], 2)
        responses = tf.pad(weights[..., :-1, 0], [[0, 0]] * 3 + [[1, 0]], constant_values=1)
        count = tf.cast(at(history.count, origin), tf.float32)[..., None, None]
        return cls(
            forecasts=mean + tf.linalg.matvec(weights, latest - mean),
            errors=tf.sqrt(variance * tf.cast(unexplained, tf.float32) * tf.cumsum(tf.square(responses), 3)),
            responses=responses,
            partial_correlations=tf.cast(partial, tf.float32),
            variance_ratios=(sums + 1e-12) / (tf.minimum(count, _SUMMED) * deviation + 1e-12),
        )


def _levinson(correlations: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
    """The coefficients, the partial correlations, and the share of the variance that is left.

    The partial correlations are kept inside (-1, 1), so the autoregression is stable whatever the estimates.
    """
    coefficients, unexplained, partials = correlations[..., :0], tf.ones_like(correlations[..., :1]), []
    for lag in range(ORDER):
        backwards = coefficients[..., ::-1]
        explained = tf.reduce_sum(backwards * correlations[..., :lag], -1, keepdims=True)
        partial = (correlations[..., lag : lag + 1] - explained) / unexplained
        partials.append(partial := tf.clip_by_value(partial, -_MOST_CORRELATION, _MOST_CORRELATION))
        coefficients = tf.concat([coefficients - partial * backwards, partial], -1)
        unexplained *= 1 - tf.square(partial)
    return coefficients, tf.concat(partials, -1), unexplained


def _weights_ahead(coefficients: tf.Tensor) -> tf.Tensor:
    """(..., REACH, ORDER): of the latest values in the forecast at each horizon, by squaring the companion matrix."""
    weights = coefficients[..., None, :]
    power = tf.concat([weights, tf.eye(ORDER - 1, ORDER) + tf.zeros_like(weights)], -2)
    for _ in range(REACH.bit_length() - 1):
        weights, power = tf.concat([weights, weights @ power], -2), power @ power
        # Weights that have died away would become denormal numbers, which are slow.
        power = tf.where(tf.abs(power) < 1e-9, 0.0, power)
    return tf.clip_by_value(weights, -100.0, 100.0)
