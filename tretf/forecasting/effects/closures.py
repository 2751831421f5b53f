"""Values of a covariate under which the series has been zero: a closed shop, an empty shelf, or the night."""

from typing import NamedTuple

import tensorflow as tf

from tretf.forecasting.effects.covariates import Standard

# A time counts as closed if at least this share was zero, and chance would give that once in e to this power.
_ZERO_SHARE, _EVIDENCE = 0.9, 6.0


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
