"""Covariates as the regressions take them: standard, and with each unknown value replaced by its expectation."""

from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from tretf.forecasting.features.filters import at, mean_over_time, sizes, sum_over_time, whole_steps

KNOT_LEVELS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
_SAMPLED = 101  # values, for the knots


class Covariates(NamedTuple):
    """Over a batch of series and their futures. NaN is unknown."""

    values: Any  # (series, covariates, history + future), in float64
    past_only: Any  # (series, covariates): whether it is never known ahead, so that only its lags can help


COVARIATES = Covariates(tf.TensorSpec([None] * 3, tf.float64), tf.TensorSpec([None] * 2, tf.bool))


class Standard(NamedTuple):
    """Each is (series, covariates, ...). A flag is 0 at its commoner value, and 1 or -1 at the other."""

    x: tf.Tensor  # (time,); 0 before the series starts
    error: tf.Tensor  # (time,): the standard error of a value that was unknown
    beyond: tf.Tensor  # (time,): how far a value lies outside the range of the history
    cut_off: tf.Tensor  # (time,): the part of that which `x` lacks, as a curve must not run on without data
    at_ends: tf.Tensor  # (2, time): 1 where it is at its lowest, and at its highest
    knots: tf.Tensor  # at KNOT_LEVELS
    varies: tf.Tensor  # (1,)
    graded: tf.Tensor  # (1,): whether it has more than two values
    unusual: tf.Tensor  # (1,): how many values of the history are not at its commoner end
    past_only: tf.Tensor  # (1,)

    @classmethod
    def of(cls, covariates: Covariates, seen: tf.Tensor, period: tf.Tensor) -> "Standard":
        """`seen` (series, history) marks the times at which the series has a value."""
        raw, far = covariates.values, np.float64(np.inf)
        seen = tf.pad(seen, [[0, 0], [0, tf.shape(raw)[2] - tf.shape(seen)[1]]])[:, None]
        started = tf.cumsum(tf.cast(seen, tf.int32), 2) > 0
        known = tf.math.is_finite(raw) & started
        learnt = known & seen
        weight, raw = tf.cast(learnt, tf.float64), tf.where(known, raw, np.float64(0))
        count = tf.maximum(sum_over_time(weight), 1)
        low = tf.reduce_min(tf.where(learnt, raw, far), 2, keepdims=True)
        high = tf.reduce_max(tf.where(learnt, raw, -far), 2, keepdims=True)
        varies = high > low
        low, high = tf.where(varies, low, np.float64(0)), tf.where(varies, high, np.float64(1))
        at_ends = tf.stack([raw <= low, raw >= high], 2) & (known & varies)[:, :, None]
        lowest, highest = tf.unstack(sum_over_time(tf.cast(at_ends, tf.float64) * weight[:, :, None]), 2, 2)
        graded = varies & (lowest + highest < count)
        mean = sum_over_time(raw * weight) / count
        spread = tf.maximum(tf.sqrt(sum_over_time(tf.square(raw - mean) * weight) / count), (high - low) / 12)
        centre = tf.where(graded, mean, tf.where(lowest >= highest, low, high))
        x, low, high = (
            tf.cast((part - centre) / tf.where(graded, spread, high - low), tf.float32) for part in (raw, low, high)
        )
        x, weight = tf.where(known & varies, x, 0.0), tf.cast(weight, tf.float32)
        beyond = tf.nn.relu(tf.maximum(low - x, x - high))
        held, unknown = tf.clip_by_value(x, low - 1, high + 1), started & varies & ~known
        x, cut_off = held, x - held
        x, error = tf.cond(
            tf.reduce_any(unknown),
            lambda: _filled(x, known, unknown, whole_steps(period)),
            lambda: (x, tf.zeros_like(x)),
        )
        unusual = tf.cast(count - tf.maximum(lowest, highest), tf.float32)
        at_ends, past_only = tf.cast(at_ends, tf.float32), covariates.past_only[..., None]
        return cls(x, error, beyond, cut_off, at_ends, _knots(x, weight), varies, graded, unusual, past_only)


def phase_sums(x: tf.Tensor, period: tf.Tensor) -> tf.Tensor:
    """Of `x` (rows, time): at each time, the sum over all times of its phase."""
    phases = tf.range(tf.shape(x)[1]) % period
    return tf.transpose(tf.gather(tf.math.unsorted_segment_sum(tf.transpose(x), phases, period), phases))


def _knots(x: tf.Tensor, weight: tf.Tensor) -> tf.Tensor:
    series, count, length = sizes(x)
    so_far = tf.cumsum(tf.reshape(weight, [-1, length]), 1)
    # Steps of the golden ratio cover the history evenly, and keep out of step with any season.
    ranks = so_far[:, -1:] * (np.arange(1, _SAMPLED + 1) * 0.618034 % 1).astype(np.float32)
    sample = at(tf.reshape(x, [-1, length]), tf.minimum(tf.searchsorted(so_far, ranks), length - 1))
    places = np.rint((1 - KNOT_LEVELS) * (_SAMPLED - 1)).astype(np.int32)
    return tf.reshape(tf.gather(tf.math.top_k(sample, _SAMPLED).values, places, axis=1), [series, count, len(places)])


def _filled(x: tf.Tensor, known: tf.Tensor, unknown: tf.Tensor, period: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """The expectations and their errors, if each covariate is a fixed season plus an AR(1)."""
    shape, length = tf.shape(x), tf.shape(x)[2]
    flat, weight = (tf.reshape(tf.cast(part, tf.float32), [-1, length]) for part in (x, known))
    mean, in_phase = mean_over_time(flat, weight), phase_sums(weight, period) + 4
    swing = phase_sums((flat - mean) * weight, period) / in_phase
    # Phases differ by chance too, so a swing counts as far as it exceeds twice that.
    by_chance = mean_over_time(tf.square(flat - mean - swing) / in_phase, weight)
    season = mean + swing * tf.nn.relu(1 - 2 * by_chance / (mean_over_time(tf.square(swing), weight) + 1e-12))
    anomaly = (flat - season) * weight
    variance = mean_over_time(tf.square(anomaly), weight)
    pairs = weight[:, 1:] * weight[:, :-1]
    step = mean_over_time(tf.square(anomaly[:, 1:] - anomaly[:, :-1]), pairs)
    log_memory = tf.math.log(tf.clip_by_value(1 - step / (2 * variance + 1e-9), 1e-3, 0.9999))

    so_far, time = tf.cumsum(tf.cast(weight, tf.int32), 1), tf.range(length)
    before, after = tf.searchsorted(so_far, so_far), tf.searchsorted(so_far, so_far + 1)
    left, right = (
        tf.where(exists, tf.exp(tf.maximum(tf.cast(distance, tf.float32) * log_memory, -20)), 0.0)
        for exists, distance in ((so_far > 0, time - before), (after < length, after - time))
    )
    shared = tf.maximum(1 - tf.square(left * right), 1e-6)
    bridge = left * (1 - right**2) * at(anomaly, before) + right * (1 - left**2) * at(
        anomaly, tf.minimum(after, length - 1)
    )
    error = tf.sqrt(variance * (1 - left**2) * (1 - right**2) / shared)
    expected, error = (tf.reshape(part, shape) for part in (season + bridge / shared, error))
    return tf.where(unknown, expected, x), tf.where(unknown, error, 0.0)
