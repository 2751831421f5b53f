"""How the steps of a path depend on each other: the copula of a mixture of three normal distributions.

A path falls into one regime r, by the fixed `CHANCES`. Its step h is then centre[r, h] + the sum over k of
loading[r, h, k] u_k(h), and each u_k is a process of variance 1 that starts at the origin. The network gives the
centres and the loadings. One normal distribution could not be both narrow in the many futures that stay calm, and wide
in the few that shift.
"""

from typing import NamedTuple

import keras
import numpy as np
import tensorflow as tf

from tretf._keras_settings import float32_keras
from tretf.forecasting.features.autoregression import REACH
from tretf.forecasting.features.filters import at

CHANCES = np.array([0.6, 0.3, 0.1], np.float32)
FIRST_LOG_SIZES = -np.log(CHANCES) / 3  # learning starts with the rarer regimes wider
_MEMORIES, _SMOOTH = (1.0, 3.0, 10.0, 35.0, 150.0), (2.0, 12.0)
PROCESSES = len(_MEMORIES) + len(_SMOOTH) + 7
_OUTERMOST = 1e-6  # a probability, which float32 can still tell from 1


class Regimes(NamedTuple):
    centres: tf.Tensor  # (series, steps, regimes)
    loadings: tf.Tensor  # (series, steps, regimes, processes)

    def normal_scores(self, draws: tf.Tensor) -> tf.Tensor:
        """Of `draws` (series, steps, count) from the mixture."""
        standard = (draws[:, :, None] - self.centres[..., None]) / tf.norm(self.loadings, axis=3, keepdims=True)
        below = tf.reduce_sum(tf.math.erfc(standard * -(0.5**0.5)) * (CHANCES[:, None] / 2), 2)
        return tf.math.ndtri(tf.clip_by_value(below, _OUTERMOST, 1 - _OUTERMOST))


class Copula(keras.Model):
    @float32_keras()
    def __init__(self, inputs: int, width: int = 64) -> None:
        super().__init__(autocast=False)
        self.hidden = keras.layers.Dense(width, "tanh", kernel_initializer=keras.initializers.VarianceScaling(0.05))
        self.last = keras.layers.Dense(PROCESSES + len(CHANCES) * (PROCESSES + 2), kernel_initializer="zeros")
        self.hidden.build((None, inputs))
        self.last.build((None, width))
        self.built = True

    def call(self, hidden: tf.Tensor) -> Regimes:
        """From what the network hands on for each step, (series, steps, inputs)."""
        common, *by_regime = tf.split(self.last(self.hidden(hidden)), [PROCESSES] + [PROCESSES + 2] * len(CHANCES), 2)
        logits, log_size, centre = tf.split(tf.stack(by_regime, 2), [PROCESSES, 1, 1], 3)
        log_size = 2 * tf.tanh((log_size + FIRST_LOG_SIZES[:, None]) / 2)
        return Regimes(0.3 * centre[..., 0], tf.exp(tf.nn.log_softmax(logits + common[:, :, None]) / 2 + log_size))

    def draw(
        self, hidden: np.ndarray, responses: np.ndarray, horizons: np.ndarray, period: float, count: int, seed: int
    ) -> np.ndarray:
        """(count, steps) of normal scores, for one series."""
        regimes, rng = self.call(hidden[None].astype(np.float32)), np.random.default_rng([seed, 3])
        centres, loadings = (part[0].numpy() for part in regimes)
        steps = horizons[None].astype(np.float32)
        processes = [u[0].numpy() for u in correlations(steps, np.float32(period), responses[None])]
        draws, chosen = rng.standard_normal((count, len(horizons))), rng.choice(len(CHANCES), count, p=CHANCES)
        for regime in range(len(CHANCES)):
            covariance = sum(u * np.outer(size, size) for u, size in zip(processes, loadings[:, regime].T, strict=True))
            # The matrix may be singular, as when a change of the clocks repeats an hour.
            values, vectors = np.linalg.eigh(np.asarray(covariance, np.float64))
            root = vectors * np.sqrt(values.clip(0)) @ vectors.T
            draws[chosen == regime] = centres[:, regime] + draws[chosen == regime] @ root
        return regimes.normal_scores(draws.T[None].astype(np.float32))[0].numpy().T.astype(np.float64)


def correlations(horizons: tf.Tensor, period: tf.Tensor, responses: tf.Tensor) -> list[tf.Tensor]:
    """(series, steps, steps) for each process, at `horizons` (series, steps) and the short `period`.

    `responses` (series, REACH) are those of the series' own autoregression to a shock.
    """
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
        _autoregressive(horizons, responses),
    ]


def _autoregressive(horizons: tf.Tensor, responses: tf.Tensor) -> tf.Tensor:
    """The only process that can alternate or swing. Steps h and h + d share the shocks of the first h steps."""
    lags = np.arange(REACH)[:, None] + np.arange(REACH + 1)
    shared = tf.cumsum(responses[..., None] * tf.gather(tf.pad(responses, [[0, 0], [0, REACH]]), lags, axis=1), 1)
    steps = tf.cast(horizons, tf.int32)
    shocks = tf.minimum(tf.minimum(steps[:, :, None], steps[:, None]), REACH)
    apart = tf.minimum(tf.abs(steps[:, :, None] - steps[:, None]), REACH)
    covariance = at(tf.reshape(shared, [-1, lags.size]), (shocks - 1) * (REACH + 1) + apart)
    deviation = tf.sqrt(tf.linalg.diag_part(covariance))
    correlation = covariance / (deviation[:, :, None] * deviation[:, None])
    return tf.where(tf.abs(correlation) < 1e-9, 0.0, correlation)


def _fading(times: tf.Tensor) -> tf.Tensor:
    return tf.exp(-tf.minimum(times, 25.0))  # beyond which come denormal numbers, which are slow
