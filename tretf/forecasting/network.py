"""From a row to the quantiles of (value - blend) / unit, at `LEVELS`. It is trained by their pinball loss.

The median is a softmax mixture of the predictors, plus free weights on every offset. The other quantiles lie positive
steps away from it, so they never cross.
"""

import keras
import numpy as np
import tensorflow as tf

from tretf._keras_settings import float32_keras
from tretf.forecasting.features.rows import COLUMNS, CONDITIONS, OFFSETS, PREDICTORS
from tretf.inference.networks.forecast_head import LEVELS, about_median


class Network(keras.Model):
    @float32_keras()
    def __init__(self, width: int, depth: int) -> None:
        super().__init__(autocast=False)
        self.width, self.depth = width, depth
        self.first = keras.layers.Dense(width)
        self.hidden = [keras.layers.Dense(width) for _ in range(depth)]
        self.last = keras.layers.Dense(
            PREDICTORS + OFFSETS + 2 + len(LEVELS) - 1, kernel_initializer=keras.initializers.RandomNormal(0, 0.003)
        )
        self.first.build((None, COLUMNS))
        for layer in (*self.hidden, self.last):
            layer.build((None, width))
        self.built = True

    def call(self, columns: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        """For (rows, COLUMNS): the quantiles; and the last hidden layer with the conditions, for the copula."""
        offsets, rest = tf.split(columns, [OFFSETS, -1], 1)
        hidden = _swish(self.first(tf.concat([_bounded(offsets, 2.5), rest], 1)))
        for layer in self.hidden:
            hidden += _swish(layer(hidden))
        logits, free, move, log_spread, log_steps = tf.split(self.last(hidden), [PREDICTORS, OFFSETS, 1, 1, -1], 1)
        # Learning starts from the blend, which favours small errors lately and overall.
        shares = tf.nn.softmax(logits - 2 * rest[:, :PREDICTORS] - 3 * rest[:, PREDICTORS : 2 * PREDICTORS])
        median = tf.reduce_sum(shares * offsets[:, :PREDICTORS], 1, keepdims=True) + 0.2 * move
        median += 0.04 * tf.reduce_sum(free * _bounded(offsets, 12.0), 1, keepdims=True)
        quantiles = about_median(median, tf.exp(tf.clip_by_value(0.5 * log_spread + 0.3 * log_steps, -10, 7)))
        # A far step's own law has no need of the short memory, so the hidden layer may have dropped it.
        return quantiles, tf.concat([hidden, rest[:, -CONDITIONS:]], 1)


def _bounded(x: tf.Tensor, limit: float) -> tf.Tensor:
    return x * tf.math.rsqrt(1 + tf.square(x) * np.float32(limit**-2))


def _swish(x: tf.Tensor) -> tf.Tensor:
    # TensorFlow's own has a custom gradient, which a SavedModel warns of.
    return x * tf.sigmoid(x)
