"""The served general forecaster. It calls the very graph that Python does, with the periods fixed."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from tretf._limits import FEWEST_VALUES, LONGEST_PAST
from tretf.forecasting.distribution import tensor_quantiles
from tretf.forecasting.features.assembly import padded_periods
from tretf.forecasting.forecaster import General
from tretf.forecasting.inputs import Batch
from tretf.forecasting.phases import never_observed
from tretf.forecasting.recent_changes import shift_near_the_end, wild_near_the_end
from tretf.forecasting.warnings import FAILING_MISSES
from tretf.serving.batch import SeriesBatch

_FLAGS = ("unusable", "short", "constant", "outlier", "shift", "coverage")


class _AnySeries(NamedTuple):
    """No row fails the request: one that cannot be forecast gets NaN, and a flag."""

    shape: tuple[None] = (None,)

    def faults(self, x: tf.Tensor) -> dict[str, tf.Tensor]:
        return {}


class ServedGeneral(tf.Module):
    def __init__(self, general: General, periods: tuple[float, ...], horizon: int, levels: Sequence[float]) -> None:
        super().__init__()
        self.weights = [variable.value for variable in general.network.variables + general.mixer.variables]

        def forecast(series: tf.Tensor) -> dict[str, tf.Tensor]:
            outputs = dict.fromkeys(_FLAGS, tf.TensorSpec([], tf.bool))
            outputs["quantiles"] = tf.TensorSpec([horizon, len(levels)], tf.float64)
            batch = SeriesBatch(series, _AnySeries(), [])
            found = batch.each(lambda x, _: _forecast(general, x[0], periods, horizon, levels), outputs)
            return found | {"maybe_padded": batch.maybe_padded}

        series = tf.TensorSpec([None, None], tf.float64, "series")
        self.forecast = self.serving_default = tf.function(forecast, input_signature=[series], autograph=False)


def _forecast(
    general: General, x: tf.Tensor, periods: tuple[float, ...], horizon: int, levels: Sequence[float]
) -> dict[str, Any]:
    read, count = x[-LONGEST_PAST:], tf.math.count_nonzero(tf.math.is_finite(x))
    seasonal = tf.cast(tf.size(read), tf.float64) >= min(periods, default=1)
    in_force = tf.where(seasonal, padded_periods(periods), padded_periods(()))
    forecasts = general.forecasts(Batch(read[None], tf.constant([False]), in_force, tf.range(1, horizon + 1)[None]))
    grid = forecasts.distribution.quantiles
    quantiles = tensor_quantiles(
        forecasts.distribution, np.array(levels), forecasts.never_negative[0], forecasts.whole[0]
    )[0]
    unusable = (count == 0) | tf.reduce_any(tf.math.is_inf(x))
    empty = unusable | _unobserved(x, periods, horizon)
    shifts = (shift_near_the_end(x, period, tf.experimental.numpy).found for period in (min(periods, default=1), 1))
    return {
        "quantiles": tf.where(empty[:, None], np.float64(np.nan), quantiles),
        "unusable": unusable,
        "short": count < max(FEWEST_VALUES, horizon),
        "constant": tf.reduce_all(tf.equal(grid[..., 0], grid[..., -1])),
        "outlier": wild_near_the_end(x, tf.experimental.numpy).found,
        "shift": tf.where(seasonal, *shifts),
        "coverage": tf.math.count_nonzero(forecasts.missed) >= FAILING_MISSES,
    }


def _unobserved(x: tf.Tensor, periods: tuple[float, ...], horizon: int) -> tf.Tensor:
    found, seen = tf.zeros([horizon], tf.bool), tf.cast(~tf.math.is_nan(x), tf.float64)
    for period in (round(period) for period in periods if period % 1 == 0):
        phases = tf.range(tf.size(x) + horizon) % period
        cycles, values = (tf.math.unsorted_segment_sum(own, phases[:-horizon], period) for own in (1 + 0 * seen, seen))
        found |= tf.gather(never_observed(cycles, values, tf.experimental.numpy), phases[-horizon:])
    return found
