"""How the steps of a path depend on each other: a normal copula, whose correlations the network gives.

The normal score of step h is the sum over k of sqrt(share[h, k]) u_k(h). Each u_k is a fixed process of variance 1 that
starts at the origin, and the shares come from the network's last hidden layer for that step.
"""

import keras
import numpy as np
import tensorflow as tf

from tretf._keras_settings import float32_keras

_MEMORIES, _SMOOTH = (1.0, 3.0, 10.0, 35.0, 150.0), (2.0, 12.0)
_PROCESSES = len(_MEMORIES) + len(_SMOOTH) + 6


class Copula(keras.Model):
    @float32_keras()
    def __init__(self, inputs: int, width: int = 64) -> None:
        super().__init__(autocast=False)
        self.hidden = keras.layers.Dense(width, "tanh", kernel_initializer=keras.initializers.VarianceScaling(0.05))
        self.last = keras.layers.Dense(_PROCESSES, kernel_initializer="zeros")
        self.hidden.build((None, inputs))
        self.last.build((None, width))
        self.built = True

    def call(self, hidden: tf.Tensor, horizons: tf.Tensor, period: tf.Tensor) -> tf.Tensor:
        """(series, steps, steps), from `hidden` (series, steps, width), `horizons` and the short `period`."""
        loadings = tf.exp(tf.nn.log_softmax(self.last(self.hidden(hidden))) / 2)
        correlations = _correlations(horizons, period[:, None, None])
        pairs = zip(correlations, tf.unstack(loadings, axis=2), strict=True)
        return tf.add_n([u * own[:, :, None] * own[:, None] for u, own in pairs])

    def draw(self, hidden: np.ndarray, horizons: np.ndarray, period: float, count: int, seed: int) -> np.ndarray:
        """(count, steps) of normal scores, for one series."""
        correlations = self.call(*(np.array([part], np.float32) for part in (hidden, horizons, period)))[0].numpy()
        # The matrix may be singular, as when a change of the clocks repeats an hour.
        values, vectors = np.linalg.eigh(correlations.astype(np.float64))
        normals = np.random.default_rng([seed, 3]).standard_normal((count, len(values)))
        return normals @ (vectors * np.sqrt(values.clip(0)) @ vectors.T)


def _correlations(horizons: tf.Tensor, period: tf.Tensor) -> list[tf.Tensor]:
    first, second = horizons[:, :, None], horizons[:, None]
    near, far = tf.minimum(first, second), tf.maximum(first, second)
    apart, walk = far - near, tf.sqrt(near / far)
    cycles = apart / period
    # The seasonal processes must be valid correlations for fractional periods too, so theirs falls off smoothly.
    same_phase = tf.exp(-tf.square(tf.sin(np.pi * cycles) * tf.minimum(period / 2, 5.0)))
    return [
        tf.cast(apart < 0.5, tf.float32),  # noise
        tf.ones_like(apart),  # an error in the level
        walk,
        walk * (1.5 - 0.5 * near / far),  # a slope that walks
        same_phase,  # an error in the season
        same_phase * walk * _fading(cycles / 4),
        *(_fading(apart / m) * tf.sqrt(tf.math.expm1(-2 * near / m) / tf.math.expm1(-2 * far / m)) for m in _MEMORIES),
        *(_fading(apart / time) * (1 + apart / time) for time in _SMOOTH),
    ]


def _fading(times: tf.Tensor) -> tf.Tensor:
    return tf.exp(-tf.minimum(times, 25.0))  # beyond which come denormal numbers, which are slow
