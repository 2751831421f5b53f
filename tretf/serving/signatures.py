"""The served functions. They call the very methods that the Python estimator does, one series at a time."""

from collections.abc import Callable
from typing import Any

import tensorflow as tf

from tretf._limits import MOST_VALUES
from tretf.posterior.sampler import Encoded, Sampler, uniforms

SUMMARY_DRAWS, SUMMARY_SEED = 4000, 0
MOST_DRAWS, MOST_DRAWS_IN_ALL = 100_000, 10_000_000


class Served(tf.Module):
    def __init__(self, sampler: Sampler) -> None:
        super().__init__()
        # The bare variables are tracked, and no Keras object, so that a session finds each of them.
        self.weights = [variable.value for variable in sampler.chain.variables]
        self._sampler = lambda: sampler
        size = len(sampler.space.axes)
        series = tf.TensorSpec([None, *sampler.observation.shape], tf.float64, "series")
        # Of any shape: REST's row format repeats a scalar for each instance, and its columnar format does not.
        draws, seed = (tf.TensorSpec(None, tf.int32, name) for name in ("draws", "seed"))
        theta = tf.TensorSpec([None, size], tf.float64, "theta")
        self.serving_default = tf.function(self._summary, input_signature=[series], autograph=False)
        self.sample = tf.function(self._sample, input_signature=[series, draws, seed], autograph=False)
        self.log_prob = tf.function(self._log_prob, input_signature=[series, theta], autograph=False)

    def _summary(self, series: tf.Tensor) -> dict[str, tf.Tensor]:
        sampler = self._sampler()

        def summarised(encoded: Encoded, index: tf.Tensor) -> dict[str, tf.Tensor]:
            box, theta = self._drawn(encoded, index, SUMMARY_DRAWS, SUMMARY_SEED)
            rising = tf.sort(theta, axis=0)
            quantiles = {
                name: _quantile(rising, level) for name, level in (("low", 0.025), ("median", 0.5), ("high", 0.975))
            }
            at_edge = tf.reduce_any(sampler.space.pressed_edges(box, series[index][None]) != 0)
            return {"mean": tf.reduce_mean(theta, 0), **quantiles, "at_edge": at_edge}

        vector = tf.TensorSpec([len(sampler.space.axes)], tf.float64)
        outputs = dict.fromkeys(("mean", "low", "median", "high"), vector) | {"at_edge": tf.TensorSpec([], tf.bool)}
        return self._each(series, summarised, outputs, [])

    def _sample(self, series: tf.Tensor, draws: tf.Tensor, seed: tf.Tensor) -> dict[str, tf.Tensor]:
        count, key = tf.reduce_max(draws), tf.reduce_max(seed)
        total = tf.cast(count, tf.int64) * tf.shape(series, tf.int64)[0]
        guards = [
            _require(tf.reduce_min(draws) == count, "draws must be one number for the whole batch."),
            _require(
                (tf.reduce_min(seed) == key) & (key >= 0), "seed must be one number, 0 or more, for the whole batch."
            ),
            _require((count >= 1) & (count <= MOST_DRAWS), f"draws must be from 1 to {MOST_DRAWS:,}."),
            _require(
                total <= MOST_DRAWS_IN_ALL, f"Too many draws: a request may ask for {MOST_DRAWS_IN_ALL:,} in all."
            ),
        ]
        output = tf.TensorSpec([None, len(self._sampler().space.axes)], tf.float64)
        return {
            "draws": self._each(
                series, lambda encoded, index: self._drawn(encoded, index, count, key)[1], output, guards
            )
        }

    def _log_prob(self, series: tf.Tensor, theta: tf.Tensor) -> dict[str, tf.Tensor]:
        guards = [
            _require(tf.shape(theta)[0] == tf.shape(series)[0], "theta needs one row for each series."),
            _require(~tf.reduce_any(tf.math.is_nan(theta)), "theta holds NaN."),
        ]

        def density(encoded: Encoded, index: tf.Tensor) -> tf.Tensor:
            return self._sampler().traced_log_prob(encoded, theta[index][None, None])[0, 0]

        return {"log_prob": self._each(series, density, tf.TensorSpec([], tf.float64), guards)}

    def _drawn(self, encoded: Encoded, index: tf.Tensor, draws: Any, seed: Any) -> tuple[tf.Tensor, tf.Tensor]:
        sampler = self._sampler()
        box = sampler.traced_draw(encoded, uniforms(seed, index, draws, len(sampler.space.axes))[None])
        return box, sampler.traced_from_box(box, encoded.anchor)[0]

    def _each(
        self, series: tf.Tensor, work: Callable[[Encoded, tf.Tensor], Any], output: Any, guards: list[Any]
    ) -> Any:
        """Check the batch, then map over it, so that memory does not grow with its size."""
        sampler = self._sampler()
        guards = [*guards, _require(tf.shape(series)[1] <= MOST_VALUES, f"A series has over {MOST_VALUES:,} values.")]
        for fault, rows in sampler.observation.faults(series).items():
            # In turn, so that the first fault is the one reported.
            with tf.control_dependencies(guards):
                guards = [
                    _require(~tf.reduce_any(rows), f"A series cannot be used: {fault}. Its rows:", tf.where(rows)[:, 0])
                ]
        with tf.control_dependencies(guards):
            indices = tf.range(tf.identity(tf.shape(series)[0]))
        return tf.map_fn(
            lambda index: work(sampler.traced_encode(series[index][None]), index),
            indices,
            fn_output_signature=output,
            parallel_iterations=2,
        )


def _require(condition: tf.Tensor, *message: Any) -> Any:
    return tf.raw_ops.Assert(condition=condition, data=list(message))


def _quantile(rising: tf.Tensor, level: float) -> tf.Tensor:
    """By linear interpolation, as NumPy and pandas do."""
    index, fraction = divmod(level * (SUMMARY_DRAWS - 1), 1)
    return rising[int(index)] * (1 - fraction) + rising[int(index) + 1] * fraction
