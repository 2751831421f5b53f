"""How far a series moves in a step, for telling persistence beyond a model's range."""

import numpy as np
import tensorflow as tf

from tretf.inference.summaries.version1 import standardise

_MANY = 1 / 15  # of the steps must share their sum of squares. That is a kurtosis under 15, five times the normal's


def lag_one_gap(x: tf.Tensor | np.ndarray) -> tuple[tf.Tensor, tf.Tensor]:
    """For each row: 1 less the lag-1 correlation, and whether many steps make that up.

    A heavy-tailed series can look very persistent too, but through a few jumps.
    """
    z = standardise(tf.convert_to_tensor(x))[0]
    squares = tf.square(z[:, 1:] - z[:, :-1])
    pairs = tf.math.count_nonzero(~tf.math.is_nan(squares), 1, dtype=z.dtype)
    squares = tf.where(tf.math.is_nan(squares), tf.zeros_like(squares), squares)
    total = tf.reduce_sum(squares, 1)
    return total / (2 * pairs), tf.square(total) > _MANY * pairs * tf.reduce_sum(tf.square(squares), 1)
