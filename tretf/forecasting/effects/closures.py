"""How covariates move the chance of zero, or make it certain: a closed shop, an empty shelf, or the night."""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from tretf.forecasting.effects.covariates import Standard
from tretf.forecasting.features.filters import mean_over_time, sum_over_time

# A time counts as closed if at least this share was zero, and chance would give that once in e to this power.
_ZERO_SHARE, _EVIDENCE = 0.9, 6.0
_NEWTON_STEPS, _SLOPE_PRECISION, _LATELY = 5, 0.5, 60


class Closures(NamedTuple):
    """Each is (series, history + future), by the covariate that says the most at that time."""

    evidence: tf.Tensor  # the log likelihood ratio of its zeros, against their share at other times
    log_odds: tf.Tensor  # of zero, at that value of it
    closed: tf.Tensor

    @classmethod
    def of(cls, values: tf.Tensor, standard: Standard) -> "Closures":
        at_ends = standard.at_ends * tf.cast(~standard.past_only, tf.float32)[..., None]
        at_ends = tf.reshape(at_ends, [tf.shape(at_ends)[0], -1, tf.shape(at_ends)[3]])
        outcomes = tf.cast(tf.stack([tf.math.is_finite(values), tf.equal(values, 0)], 2), tf.float32)
        there = at_ends[..., : tf.shape(values)[1]] @ outcomes
        count, zeros = tf.split(there, 2, 2)
        other_count, other_zeros = tf.split(tf.reduce_sum(outcomes, 1, keepdims=True) - there, 2, 2)
        elsewhere, share = (other_zeros + 0.5) / (other_count + 1), zeros / tf.maximum(count, 1)
        evidence = tf.math.xlogy(zeros, share / elsewhere) + tf.math.xlogy(count - zeros, (1 - share) / (1 - elsewhere))
        evidence = tf.where((share >= _ZERO_SHARE) & (share > elsewhere), evidence, 0.0)
        log_odds = tf.where(evidence > 1, tf.math.log((zeros + 0.2) / (count - zeros + 0.2)), 0.0)
        evidence, log_odds = (tf.reduce_max(at_ends * part, 1) for part in (evidence, log_odds))
        return cls(evidence, log_odds, evidence > _EVIDENCE)


def zero_shift(values: tf.Tensor, standard: Standard) -> tf.Tensor:
    """(series, future): the log odds of zero less what they have been lately, by a logistic regression."""
    length, seen = tf.shape(values)[1], tf.cast(tf.math.is_finite(values), tf.float64)[:, None]
    zeros = tf.cast(tf.equal(values, 0), tf.float64)[:, None]
    x = tf.cast(standard.x * tf.cast(~standard.past_only, tf.float32), tf.float64)
    # The constant is large, so that the slopes' prior hardly holds it back.
    x = tf.concat([10 * tf.ones_like(x[:, :1]), x - mean_over_time(x[..., :length], seen)], 1)
    past, prior = x[..., :length], _SLOPE_PRECISION * tf.eye(tf.shape(x)[1], dtype=tf.float64)
    share = (sum_over_time(zeros) + 1) / (sum_over_time(seen) + 2)
    start, slopes = tf.math.log(share / (1 - share)), tf.zeros_like(x[..., :1])
    for _ in range(_NEWTON_STEPS):
        chances = tf.sigmoid(start + tf.matmul(slopes, past, transpose_a=True))
        information = tf.matmul(past * (seen * chances * (1 - chances)), past, transpose_b=True) + prior
        score = tf.matmul(past, seen * (zeros - chances), transpose_b=True) - _SLOPE_PRECISION * slopes
        step = tf.linalg.cholesky_solve(tf.linalg.cholesky(information), score)
        # A full step can overshoot.
        slopes += step / tf.maximum(tf.reduce_max(tf.abs(step), 1, keepdims=True) / 2, np.float64(1))
    log_odds = start + tf.matmul(slopes, x, transpose_a=True)
    lately = seen * tf.cast(tf.cumsum(seen, 2, reverse=True) <= _LATELY, tf.float64)
    usual = tf.clip_by_value(mean_over_time(tf.sigmoid(log_odds[..., :length]), lately), 1e-4, 1 - 1e-4)
    shift = tf.minimum(sum_over_time(zeros) / 5, 1) * (log_odds[..., length:] - tf.math.log(usual / (1 - usual)))
    return tf.cast(tf.clip_by_value(shift, -8, 8)[:, 0], tf.float32)
