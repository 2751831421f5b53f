"""The served general forecaster. It calls the very graph that Python does, with the periods fixed."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from tretf._limits import FEWEST_VALUES, LONGEST_PAST
from tretf.forecasting.distribution import tensor_quantiles
from tretf.forecasting.effects.covariates import Covariates
from tretf.forecasting.features.assembly import padded_periods
from tretf.forecasting.forecaster import General
from tretf.forecasting.inputs import Batch
from tretf.forecasting.phases import never_observed
from tretf.forecasting.recent_changes import shift_near_the_end, wild_near_the_end
from tretf.forecasting.warnings import FAILING_MISSES, OUT_OF_RANGE
from tretf.serving.batch import SeriesBatch
from tretf.serving.shapes import require, signature

_FLAGS = ("unusable", "short", "constant", "outlier", "shift", "coverage")


class _AnySeries(NamedTuple):
    """No row fails the request: one that cannot be forecast gets NaN, and a flag."""

    shape: tuple[None] = (None,)

    def faults(self, x: tf.Tensor) -> dict[str, tf.Tensor]:
        return {}


class _Settings(NamedTuple):
    periods: tuple[float, ...]
    horizon: int
    levels: Sequence[float]


class ServedGeneral(tf.Module):
    """With a number of `covariates`, it has a signature that takes so many."""

    def __init__(
        self, general: General, periods: tuple[float, ...], horizon: int, levels: Sequence[float], covariates: int = 0
    ) -> None:
        super().__init__()
        self.weights = [variable.value for variable in general.network.variables + general.mixer.variables]
        settings, series = _Settings(periods, horizon, levels), tf.TensorSpec([None, None], tf.float64, "series")
        self.forecast = self.serving_default = signature(partial(_plain, general, settings), series)
        if covariates:
            self.forecast_with_covariates = signature(
                partial(_with_covariates, general, settings),
                series,
                tf.TensorSpec([None, None, covariates], tf.float64, "covariates"),
                tf.TensorSpec([None, covariates], tf.bool, "past_only"),
            )


def _plain(general: General, settings: _Settings, series: tf.Tensor) -> dict[str, tf.Tensor]:
    batch = SeriesBatch(series, _AnySeries(), [])
    answers = batch.each(lambda x, _: _forecast(general, settings, x[0]), _outputs(settings, *_FLAGS))
    return answers | {"maybe_padded": batch.maybe_padded}


def _with_covariates(
    general: General, settings: _Settings, series: tf.Tensor, covariates: tf.Tensor, past_only: tf.Tensor
) -> dict[str, tf.Tensor]:
    horizon, ahead = settings.horizon, tf.shape(covariates)[1] - tf.shape(series)[1]
    message = (
        f"covariates needs a row for each step of the series, and {horizon:,} more for the steps to forecast, with NaN "
        "for what is unknown. The rows that it has beyond the series:"
    )
    batch = SeriesBatch(series, _AnySeries(), [require(tf.equal(ahead, horizon), message, ahead)])

    def forecast(x: tf.Tensor, index: tf.Tensor) -> dict[str, tf.Tensor]:
        columns = tf.transpose(batch.beside(covariates, index, horizon))
        withheld = past_only[index][:, None] & (tf.range(tf.shape(columns)[1]) >= tf.size(x))
        columns = tf.where(withheld, np.float64(np.nan), columns)
        answer = _forecast(general, settings, x[0], Covariates(columns[None], past_only[index][None]))
        return answer | {"covariates": _out_of_range(x[0], columns)}

    return batch.each(forecast, _outputs(settings, *_FLAGS, "covariates")) | {"maybe_padded": batch.maybe_padded}


def _outputs(settings: _Settings, *flags: str) -> dict[str, tf.TensorSpec]:
    quantiles = tf.TensorSpec([settings.horizon, len(settings.levels)], tf.float64)
    return dict.fromkeys(flags, tf.TensorSpec([], tf.bool)) | {"quantiles": quantiles}


def _forecast(
    general: General, settings: _Settings, x: tf.Tensor, covariates: Covariates | None = None
) -> dict[str, Any]:
    periods, horizon, levels = settings
    read, count = x[-LONGEST_PAST:], tf.math.count_nonzero(tf.math.is_finite(x))
    unusable = (count == 0) | tf.reduce_any(tf.math.is_inf(x))
    if covariates is not None:
        unusable |= tf.reduce_any(tf.math.is_inf(covariates.values))
        covariates = covariates._replace(values=covariates.values[..., -LONGEST_PAST - horizon :])
    seasonal = tf.cast(tf.size(read), tf.float64) >= min(periods, default=1)
    in_force, steps = tf.where(seasonal, padded_periods(periods), padded_periods(())), tf.range(1, horizon + 1)
    forecasts = general.forecasts(Batch(read[None], tf.constant([False]), in_force, steps[None], covariates))
    grid = forecasts.distribution.quantiles
    quantiles = tensor_quantiles(
        forecasts.distribution, np.array(levels), forecasts.never_negative[0], forecasts.whole[0]
    )[0]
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


def _out_of_range(x: tf.Tensor, columns: tf.Tensor) -> tf.Tensor:
    """Whether a covariate that has varied, of (covariates, history + future), goes far beyond where it has been."""
    past, future = columns[:, : tf.size(x)], columns[:, tf.size(x) :]
    known, far = tf.math.is_finite(past) & tf.math.is_finite(x), np.float64(np.inf)
    low = tf.reduce_min(tf.where(known, past, far), 1, keepdims=True)
    high = tf.reduce_max(tf.where(known, past, -far), 1, keepdims=True)
    margin = OUT_OF_RANGE * (high - low)
    return tf.reduce_any((high > low) & ((future < low - margin) | (future > high + margin)))


def _unobserved(x: tf.Tensor, periods: tuple[float, ...], horizon: int) -> tf.Tensor:
    unobserved, seen = tf.zeros([horizon], tf.bool), tf.cast(~tf.math.is_nan(x), tf.float64)
    for period in (round(period) for period in periods if period % 1 == 0):
        phases = tf.range(tf.size(x) + horizon) % period
        cycles, values = (
            tf.math.unsorted_segment_sum(part, phases[:-horizon], period) for part in (1 + 0 * seen, seen)
        )
        unobserved |= tf.gather(never_observed(cycles, values, tf.experimental.numpy), phases[-horizon:])
    return unobserved
