"""The forecast head: one more block of the chain, whose value is a future observation.

It maps the series' summary and a row of predictors to the quantiles of that value. A row holds a `unit`, the usual size
of a change over the horizon; `offsets`, other places at which the value might be, less the last observation; and
`conditions`, which only steer the network. The median is a weighted sum of the offsets, so a linear predictor is learnt
exactly at any size of value. The other quantiles lie positive steps away from it, so they never cross.
"""

from dataclasses import dataclass

import keras
import numpy as np
import tensorflow as tf
from scipy.special import ndtri

from tretf._keras_settings import float32_keras
from tretf._limits import OUTERMOST_LEVEL

_LOWER = [OUTERMOST_LEVEL, 0.005, 0.0125, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45]
LEVELS = np.array([*_LOWER, 0.5, *(1 - level for level in reversed(_LOWER))])
SCORES = ndtri(LEVELS)  # on which quantiles are interpolated
# Without these weights the loss would hardly heed the tails.
_LOSS_WEIGHTS = ((4 * LEVELS * (1 - LEVELS)) ** -0.5).astype(np.float32)


@dataclass(frozen=True)
class ForecastShape:
    """The sizes of a forecast head, as its manifest has them."""

    offsets: int
    conditions: int
    width: int
    depth: int = 3


class ForecastHead(keras.Model):
    @float32_keras()
    def __init__(self, shape: ForecastShape) -> None:
        super().__init__(autocast=False)
        self.shape = shape
        self.from_summary = keras.layers.Dense(
            2 * shape.width, kernel_initializer=keras.initializers.VarianceScaling(0.1)
        )
        self.from_row = keras.layers.Dense(shape.width)
        self.hidden = [keras.layers.Dense(shape.width) for _ in range(shape.depth)]
        small = keras.initializers.RandomNormal(0, 0.003)
        self.last = keras.layers.Dense(shape.offsets + 1 + len(LEVELS), kernel_initializer=small)

    def build(self, summary_shape: tuple[int, ...]) -> None:
        """The layers build on their first call."""

    def create_weights(self, summary_width: int) -> "ForecastHead":
        self(tf.zeros([1, summary_width]), tf.ones([1, 1, 1 + self.shape.offsets + self.shape.conditions]))
        return self

    def call(self, summary: tf.Tensor, rows: tf.Tensor) -> tf.Tensor:
        """From `summary` (series, s) and `rows` (series, count, predictors), the quantiles of the change since the last
        observation, (series, count, levels).
        """
        unit, offsets, conditions = tf.split(rows, [1, self.shape.offsets, self.shape.conditions], -1)
        seen = tf.concat([0.5 * tf.math.log(unit), tf.asinh(offsets / unit), conditions], -1)
        shift, gain = tf.split(self.from_summary(summary)[:, None], 2, -1)
        hidden = tf.nn.silu(shift + self.from_row(seen) * (1 + 0.3 * gain))
        for layer in self.hidden:
            hidden += tf.nn.silu(layer(hidden))
        weights, move, log_spread, log_steps = tf.split(
            0.3 * self.last(hidden), [self.shape.offsets, 1, 1, len(LEVELS) - 1], -1
        )
        # The first offset is the linear forecast from the last observation alone, from which learning starts.
        median = offsets[..., :1] + tf.reduce_sum(weights * offsets, -1, keepdims=True) + unit * move
        return about_median(median, unit * tf.exp(tf.clip_by_value(3 * (log_spread + log_steps), -12, 8)))


def about_median(median: tf.Tensor, steps: tf.Tensor) -> tf.Tensor:
    """The quantiles at `LEVELS`. `steps` are those between them, each as a multiple of the standard normal's."""
    return median + tf.tensordot(steps * np.diff(SCORES).astype(np.float32), _outwards(), 1)


def pinball_by_level(quantiles: tf.Tensor, value: tf.Tensor, levels: np.ndarray = LEVELS) -> tf.Tensor:
    """(..., levels). `forecasting.result.pinball` is the same in NumPy."""
    miss = value[..., None] - quantiles
    return tf.maximum(miss * levels.astype(np.float32), miss * (levels - 1).astype(np.float32))


def pinball_loss(quantiles: tf.Tensor, value: tf.Tensor, unit: tf.Tensor) -> tf.Tensor:
    """The mean over rows. Each is measured in its own spread, so that calm and wild series have the same say."""
    spread = tf.stop_gradient(quantiles[..., -4] - quantiles[..., 3]) / 4 + 0.05 * unit
    return tf.reduce_mean(tf.reduce_mean(pinball_by_level(quantiles, value) * _LOSS_WEIGHTS, -1) / spread)


def _outwards() -> np.ndarray:
    """(steps, levels): sums the steps from the median to each level."""
    step, level, middle = np.arange(len(LEVELS) - 1)[:, None], np.arange(len(LEVELS)), len(LEVELS) // 2
    return (step >= middle).astype(np.float32) - (step >= level)
