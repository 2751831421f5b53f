"""The served functions. They call the very methods that the Python estimator does, one series at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import tensorflow as tf

from tretf.forecasting.recent_changes import shift_near_the_end, wild_near_the_end
from tretf.inference.posterior.sequential_sampler import Sampler
from tretf.models.forecast_graph import forecast_quantiles
from tretf.serving.batch import SeriesBatch
from tretf.serving.shapes import require, signature

SUMMARY_DRAWS, SUMMARY_SEED = 4000, 0
MOST_DRAWS, MOST_DRAWS_IN_ALL = 100_000, 10_000_000


class Served(tf.Module):
    def __init__(self, sampler: Sampler, horizon: int, levels: Sequence[float]) -> None:
        super().__init__()
        # The bare variables are tracked, and no Keras object, so that a session finds each of them.
        head_variables = sampler.forecast_head.variables if sampler.forecast_head else []
        region_variables = sampler.region.variables if sampler.region else []
        self.weights = [variable.value for variable in [*sampler.chain.variables, *head_variables, *region_variables]]
        self._sampler = lambda: sampler
        size = len(sampler.space.axes)
        series = tf.TensorSpec([None, *sampler.observation.shape], tf.float64, "series")
        # Of any shape: REST's row format gives a number for each instance, and its columnar format may give a scalar.
        draws, seed = (tf.TensorSpec(None, tf.int32, name) for name in ("draws", "seed"))
        theta = tf.TensorSpec([None, size], tf.float64, "theta")
        self.serving_default = signature(self._summary, series)
        self.sample = signature(self._sample, series, draws, seed)
        self.log_prob = signature(self._log_prob, series, theta)
        if sampler.forecast_head:
            self.forecast = signature(lambda series: self._forecast(series, horizon, levels), series)

    def _summary(self, series: tf.Tensor) -> dict[str, tf.Tensor]:
        sampler = self._sampler()

        def summarised(x: tf.Tensor, _: tf.Tensor) -> dict[str, tf.Tensor]:
            box, theta = self._drawn(x, SUMMARY_DRAWS, SUMMARY_SEED)
            rising = tf.sort(theta, axis=0)
            quantiles = {
                name: _quantile(rising, level) for name, level in (("low", 0.025), ("median", 0.5), ("high", 0.975))
            }
            at_edge = tf.reduce_any(sampler.space.pressed_edges(box, x) != 0)
            flags = {"at_edge": at_edge, "unfamiliar": sampler.unfamiliar(x)[0]}
            if sampler.region:
                flags["unfamiliar"] |= sampler.region.is_left_by(theta) | sampler.region.missed
            return {"mean": tf.reduce_mean(theta, 0), **quantiles, **flags}

        outputs = dict.fromkeys(("mean", "low", "median", "high"), tf.TensorSpec([len(sampler.space.axes)], tf.float64))
        outputs |= dict.fromkeys(("at_edge", "unfamiliar"), tf.TensorSpec([], tf.bool))
        batch = SeriesBatch(series, sampler.observation, [])
        return batch.each(summarised, outputs) | {"maybe_padded": batch.maybe_padded}

    def _sample(self, series: tf.Tensor, draws: tf.Tensor, seed: tf.Tensor) -> dict[str, tf.Tensor]:
        sampler, rows = self._sampler(), tf.shape(series)[0]
        counts, seeds = _for_each_row(draws, rows, "draws"), _for_each_row(seed, rows, "seed")
        most = tf.reduce_max(counts)
        guards = [
            require(tf.reduce_all(seeds >= 0), "seed must be 0 or more."),
            require(tf.reduce_all(counts >= 1) & (most <= MOST_DRAWS), f"draws must be from 1 to {MOST_DRAWS:,}."),
            require(
                tf.cast(most, tf.int64) * tf.cast(rows, tf.int64) <= MOST_DRAWS_IN_ALL,
                f"Too many draws: a request may ask for {MOST_DRAWS_IN_ALL:,} in all.",
            ),
        ]

        def filled(x: tf.Tensor, index: tf.Tensor) -> tf.Tensor:
            _, theta = self._drawn(x, counts[index], seeds[index])
            return tf.pad(theta, [[0, most - counts[index]], [0, 0]], constant_values=np.float64(np.nan))

        output = tf.TensorSpec([None, len(sampler.space.axes)], tf.float64)
        return {"draws": SeriesBatch(series, sampler.observation, guards).each(filled, output)}

    def _log_prob(self, series: tf.Tensor, theta: tf.Tensor) -> dict[str, tf.Tensor]:
        sampler = self._sampler()
        guards = [require(~tf.reduce_any(tf.math.is_nan(theta)), "theta holds NaN.")]

        def density(x: tf.Tensor, index: tf.Tensor) -> tf.Tensor:
            return sampler.log_prob(sampler.traced_encode(x), theta[index][None, None])[0, 0]

        return {
            "log_prob": SeriesBatch(series, sampler.observation, guards).each(density, tf.TensorSpec([], tf.float64))
        }

    def _forecast(self, series: tf.Tensor, horizon: int, levels: Sequence[float]) -> dict[str, tf.Tensor]:
        """Each row comes without its NaN ends, so the steps are counted from its last observed value."""
        sampler = self._sampler()

        def forecast(x: tf.Tensor, _: tf.Tensor) -> dict[str, tf.Tensor]:
            return {
                "quantiles": forecast_quantiles(sampler, x, horizon, levels)[0],
                "unfamiliar": sampler.unfamiliar(x)[0],
                "outlier": wild_near_the_end(x[0], tf.experimental.numpy).found,
                "shift": shift_near_the_end(x[0], 1, tf.experimental.numpy).found,
            }

        outputs = dict.fromkeys(("unfamiliar", "outlier", "shift"), tf.TensorSpec([], tf.bool))
        outputs["quantiles"] = tf.TensorSpec([horizon, len(levels)], tf.float64)
        batch = SeriesBatch(series, sampler.observation, [])
        return batch.each(forecast, outputs) | {"maybe_padded": batch.maybe_padded}

    def _drawn(self, x: tf.Tensor, draws: Any, seed: Any) -> tuple[tf.Tensor, tf.Tensor]:
        """With the random numbers of a lone series, since the server decides a row's place in the batch."""
        sampler = self._sampler()
        encoded = sampler.traced_encode(x)
        unit = sampler.traced_uniforms(tf.cast(seed, tf.int64), 0, tf.cast(draws, tf.int64))
        box = sampler.draw(encoded, unit[None])
        return box, sampler.traced_from_box(box, encoded.loc_scale)[0]


def _for_each_row(numbers: tf.Tensor, rows: tf.Tensor, name: str) -> tf.Tensor:
    flat = tf.reshape(numbers, [-1])
    fits = (tf.size(flat) == rows) | (tf.reduce_min(flat) == tf.reduce_max(flat))
    with tf.control_dependencies([require(fits, f"{name} must be one number, or one for each series.")]):
        return tf.gather(flat, tf.minimum(tf.range(rows), tf.size(flat) - 1))


def _quantile(rising: tf.Tensor, level: float) -> tf.Tensor:
    """By linear interpolation, as NumPy and pandas do."""
    index, fraction = divmod(level * (SUMMARY_DRAWS - 1), 1)
    return rising[int(index)] * (1 - fraction) + rising[int(index) + 1] * fraction
