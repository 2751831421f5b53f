"""A density of the data given the parameters, for data that are a vector of fixed length.

The parameters give each value a mean and a spread. Its standardised residual is regressed on the few before it, and
what is left has a mixture of normal densities, whose shape may depend on those residuals too. So a smooth curve plus
noise is learnt from few simulations, and other shapes from more.
"""

import math
from typing import NamedTuple

import keras
import numpy as np
import tensorflow as tf

from tretf.inference.networks.encoders import DenseEncoder

_WIDTH, _DEPTH, _SHAPE_WIDTH, _COMPONENTS, _MOST_LAGS = 64, 3, 32, 5, 7
_NARROWEST, _WIDEST = math.log(1e-4), math.log(100.0)


class _Frame(NamedTuple):
    """What the parameters say of each value. The first two axes are the row and the value."""

    mean: tf.Tensor
    log_spread: tf.Tensor
    log_innovation: tf.Tensor  # the spread that is left after the regression, as a share of the whole
    slopes: tf.Tensor  # (rows, values, lags)
    shape: tf.Tensor  # (rows, 1, width)


class LikelihoodNetwork(keras.Model):
    """Of `size` values, each of order 1.

    `freedom` holds two switches, for the regression and for the mixture. With both at 0, the values are independent and
    normal.
    """

    def __init__(self, size: int, parameters: int) -> None:
        super().__init__(autocast=False)
        self.size, self.lags = size, int(np.clip(size - 1, 1, _MOST_LAGS))
        small = keras.initializers.RandomNormal(0, 0.005)
        self.encoder = DenseEncoder(_WIDTH, _DEPTH)
        self.to_frame = keras.layers.Dense(3 * size, kernel_initializer=small)
        self.to_slopes = keras.layers.Dense(self.lags * size, kernel_initializer=small)
        self.to_shape = keras.layers.Dense(_SHAPE_WIDTH, kernel_initializer=small)
        self.hidden = keras.layers.Dense(_SHAPE_WIDTH, activation="silu")
        self.from_lags = self.add_weight((size, self.lags + 1, _SHAPE_WIDTH), keras.initializers.RandomNormal(0, 0.7))
        self.to_mixture = self.add_weight((size, _SHAPE_WIDTH, 3 * _COMPONENTS), small)
        self.freedom = self.add_weight((2,), "ones", trainable=False)
        self.log_density(tf.zeros([1, parameters]), tf.zeros([1, size]))

    def log_density(self, box: tf.Tensor, values: tf.Tensor) -> tf.Tensor:
        """(rows,), of `values` (rows, size) at `box` (rows, parameters)."""
        frame = self._frame(box)
        residual = (values - frame.mean) * tf.exp(-frame.log_spread)
        padded = tf.pad(residual, [[0, 0], [self.lags, 0]])
        lagged = tf.stack([padded[:, lag : lag + self.size] for lag in range(self.lags)], 2)
        innovation = (residual - tf.reduce_sum(frame.slopes * lagged, 2)) * tf.exp(-frame.log_innovation)
        log_weight, mean, log_deviation = self._mixture(frame.shape, lagged, self.from_lags, self.to_mixture)
        terms = log_weight - log_deviation - 0.5 * tf.square((innovation[..., None] - mean) * tf.exp(-log_deviation))
        each = tf.reduce_logsumexp(terms, 2) - frame.log_spread - frame.log_innovation - 0.5 * math.log(2 * math.pi)
        return tf.reduce_sum(each, 1)

    def draw(self, box: tf.Tensor, uniform: tf.Tensor, normal: tf.Tensor) -> tf.Tensor:
        """Values (rows, size) at `box`, from uniform and standard normal numbers of that shape."""
        frame = self._frame(box)
        from_lags, to_mixture = tf.convert_to_tensor(self.from_lags), tf.convert_to_tensor(self.to_mixture)

        def next_lags(lagged: tf.Tensor, place: tf.Tensor) -> tf.Tensor:
            weights = from_lags[place][None], to_mixture[place][None]
            log_weight, mean, log_deviation = (p[:, 0] for p in self._mixture(frame.shape, lagged[:, None], *weights))
            below = tf.cumsum(tf.exp(log_weight), 1)[:, :-1] < uniform[:, place, None]
            chosen = tf.one_hot(tf.math.count_nonzero(below, 1), _COMPONENTS)
            innovation = tf.reduce_sum(chosen * (mean + tf.exp(log_deviation) * normal[:, place, None]), 1)
            expected = tf.reduce_sum(frame.slopes[:, place] * lagged, 1)
            residual = expected + innovation * tf.exp(frame.log_innovation[:, place])
            return tf.ensure_shape(tf.concat([lagged[:, 1:], residual[:, None]], 1), lagged.shape)

        residuals = tf.scan(next_lags, tf.range(self.size), tf.zeros([tf.shape(box)[0], self.lags]))[..., -1]
        return frame.mean + tf.exp(frame.log_spread) * tf.transpose(residuals)

    def _frame(self, box: tf.Tensor) -> _Frame:
        summary = self.encoder(box)
        mean, log_spread, log_innovation = tf.split(self.to_frame(summary), 3, 1)
        # The first values have fewer before them.
        present = (np.arange(self.size)[:, None] + np.arange(self.lags) >= self.lags).astype(np.float32)
        slopes = tf.reshape(self.to_slopes(summary), [-1, self.size, self.lags]) * present * self.freedom[0]
        log_innovation *= present[:, -1] * self.freedom[0]
        log_spread, log_innovation = (
            tf.clip_by_value(part, _NARROWEST, _WIDEST) for part in (log_spread, log_innovation)
        )
        return _Frame(mean, log_spread, log_innovation, slopes, self.to_shape(summary)[:, None])

    def _mixture(
        self, shape: tf.Tensor, lagged: tf.Tensor, from_lags: tf.Tensor, to_mixture: tf.Tensor
    ) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
        """Log weights, means and log standard deviations, each (rows, values, components)."""
        inputs = tf.pad(3 * tf.tanh(lagged / 3), [[0, 0], [0, 0], [0, 1]], constant_values=1)
        hidden = tf.nn.silu(shape + tf.einsum("rvl,vlw->rvw", inputs, from_lags))
        outputs = tf.einsum("rvw,vwk->rvk", hidden + self.hidden(hidden), to_mixture)
        logit, mean, log_deviation = tf.split(outputs, 3, 2)
        apart = np.linspace(-0.6, 0.6, _COMPONENTS, dtype=np.float32)
        on = self.freedom[1]
        log_deviation = tf.clip_by_value(on * (log_deviation - 0.1), _NARROWEST, _WIDEST)
        return tf.nn.log_softmax(on * logit), on * (mean + apart), log_deviation
