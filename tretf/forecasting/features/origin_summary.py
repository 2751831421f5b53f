"""The level, the spread and the shape of a series as they stand at a forecast origin."""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from tretf.forecasting.features.filters import at, delayed, fading_means_at, overall_means_at
from tretf.forecasting.features.predictors import Predictors

_SAMPLED, _LATEST = 160, 48


class OriginSummary(NamedTuple):
    """Each is (series, origins, channels). All but the last four are in the scaled history's unit."""

    last: tf.Tensor
    mean: tf.Tensor
    lags: tf.Tensor  # the values before the last, less the last: of the series, and of two of its anomalies
    recent_quantiles: tf.Tensor
    overall_quantiles: tf.Tensor
    anomaly_quantiles: tf.Tensor
    change_sizes: tf.Tensor  # over many lags; the first is the mean step
    seasonal_steps: tf.Tensor  # the usual step at the origin's phases
    shapes: tf.Tensor
    tails: tf.Tensor
    kind_of_values: tf.Tensor
    count: tf.Tensor

    @classmethod
    def at(cls, predictors: Predictors, origin: tf.Tensor) -> "OriginSummary":
        history = predictors.history
        z, anomaly = history.z, predictors.anomalies[..., -1:]
        count = at(history.count, origin)[..., None]

        def quantiles(x: tf.Tensor, size: int, reach: tf.Tensor, levels: tuple[float, ...]) -> tf.Tensor:
            # Steps of the golden ratio cover the history evenly, and keep out of step with any season.
            places = (np.arange(size) * 0.618034 % 1).astype(np.float32)
            sample = history.observed_before(x, origin, tf.cast(tf.cast(reach, tf.float32) * places, tf.int32))
            falling = tf.math.top_k(sample, size).values
            return tf.gather(falling, [round((1 - level) * (size - 1)) for level in levels], axis=2)

        lags = [history.observed_before(x, origin, tf.range(6)) for x in (z, anomaly, predictors.anomalies[..., 2:3])]
        change_sizes, shapes = _sizes_and_shapes(predictors, origin)
        return cls(
            last=at(z, origin),
            mean=at(predictors.mean, origin),
            lags=tf.concat([part[..., 1:] - part[..., :1] for part in lags], 2),
            recent_quantiles=quantiles(z, _LATEST, tf.minimum(count, _LATEST // 2), (0, 0.25, 0.5, 0.75, 1)),
            overall_quantiles=quantiles(z, _SAMPLED, count, (0, 0.1, 0.25, 0.5, 0.75, 0.9, 1)),
            anomaly_quantiles=quantiles(anomaly, _SAMPLED, count, (0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97)),
            change_sizes=change_sizes,
            seasonal_steps=at(predictors.now.steps, origin),
            shapes=shapes,
            tails=_tails(predictors, origin),
            kind_of_values=at(history.flags, origin),
            count=tf.cast(count, tf.float32),
        )


def _sizes_and_shapes(predictors: Predictors, origin: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    history = predictors.history
    z, anomaly, seen = history.z, predictors.held_anomaly, history.seen
    step, change, excess = z - delayed(z, 1), anomaly - delayed(anomaly, 1), z - predictors.mean
    lately = [tf.abs(step), tf.abs(change), history.is_zero, tf.cast(tf.equal(step, 0), tf.float32), tf.sign(step)]
    step_sizes, change_sizes, *shares = tf.unstack(fading_means_at(lately, seen, (1.5, 6, 30, 1e9), origin), 5, 2)
    channels = {
        "distances": [
            *(tf.abs(anomaly - delayed(anomaly, lag)) for lag in (2, 3, 5, 10, 25, 70, 200)),
            *(tf.abs(z - delayed(z, lag)) for lag in (2, 4, 12, 50, 200)),
            tf.abs(anomaly),
            tf.abs(excess),
            tf.abs(predictors.level - predictors.mean),
        ],
        "squares": [change**2, excess**2],
        "root": [tf.sqrt(tf.abs(change))],
        "signs": [
            *(tf.sign(change) * tf.sign(delayed(change, lag)) for lag in (1, 2)),
            tf.sign(step) * tf.sign(delayed(step, 1)),
            tf.sign(change),
            tf.sign(excess),
        ],
        "clustering": [tf.abs(change) * tf.abs(delayed(change, 1))],
        "signed squares": [change * tf.abs(change), excess * tf.abs(excess)],
    }
    means = overall_means_at([x for group in channels.values() for x in group], seen, origin)
    mean = dict(zip(channels, tf.split(means, [len(group) for group in channels.values()], 2), strict=True))
    present = fading_means_at([seen], tf.cast(history.count > 0, tf.float32)[..., None], (4, 40), origin)[:, :, 0]
    sizes = [step_sizes[..., ::-1], change_sizes, mean["distances"], tf.sqrt(mean["squares"]), mean["root"] ** 2]
    shapes = [*shares, 2 * mean["signs"], mean["signed squares"] / (mean["squares"] + 1e-12), present - 1]
    return tf.concat([*sizes, tf.sqrt(mean["clustering"])], 2), tf.concat(shapes, 2)


def _tails(predictors: Predictors, origin: tf.Tensor) -> tf.Tensor:
    """Skewness and kurtosis of steps and of deviations, once seasons are out. A normal distribution has 0 for each."""
    anomaly, less_season, channels = predictors.held_anomaly, predictors.less_short_season, []
    for x in (
        anomaly - delayed(anomaly, 1),
        less_season - delayed(less_season, 1),
        less_season - predictors.settled_mean,
    ):
        channels += [square := tf.square(x), square * x, tf.square(square)]
    means = overall_means_at(channels, tf.square(predictors.settled), origin)
    second, third, fourth = means[..., ::3] + 1e-12, means[..., 1::3], means[..., 2::3]
    skewness, kurtosis = third / second**1.5, tf.where(second > 1e-10, fourth / tf.square(second), 3.0)
    return tf.asinh(tf.clip_by_value(tf.concat([2 * skewness, kurtosis - 3], 2), -1e4, 1e4)) / 2
