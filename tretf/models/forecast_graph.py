"""From the recent past to quantiles, as graphs that Python and the server share."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import tensorflow as tf
from scipy.special import ndtri

from tretf._graphs import LateGraph
from tretf._limits import checked_levels
from tretf._support import Support
from tretf.inference.networks.forecast_head import LEVELS, ForecastHead
from tretf.inference.networks.quantile_levels import between_levels
from tretf.inference.posterior.sequential_sampler import Encoded, Sampler
from tretf.models import forecast_predictors as predictors


def adjusted_quantiles(
    head: ForecastHead,
    encoded: Encoded,
    support: Support,
    adjusted: tf.Tensor,
    profile: tf.Tensor,
    changes: tf.Tensor,
    fitted: tf.Tensor,
    period: tf.Tensor,
    origin: tf.Tensor,
    target: tf.Tensor,
) -> tf.Tensor:
    """float64 (series, origins, targets, LEVELS), on the scale of `adjusted`. See `predictors` for the arguments."""
    mean, deviation = encoded.loc_scale[:, :1], encoded.loc_scale[:, 1:]
    zero = tf.cast(-mean / deviation, tf.float32)[:, 0] * (1.0 if support.multiplicative else np.nan)
    last, rows = predictors.predictors(
        standard(adjusted, encoded), profile, changes, zero, fitted, period, origin, target
    )
    change = head(encoded.summary[:, 0], tf.reshape(rows, [tf.shape(rows)[0], -1, rows.shape[-1]]))
    change = tf.reshape(change, tf.concat([tf.shape(target), [len(LEVELS)]], 0))
    z = tf.cast(last, tf.float64)[..., None, None] + tf.cast(change, tf.float64)
    return mean[..., None, None] + deviation[..., None, None] * z


@lru_cache(maxsize=32)
def traced_quantiles(sampler: Sampler) -> Callable[..., tf.Tensor]:
    """`adjusted_quantiles` for this sampler's head and support."""
    head = sampler.forecast_head
    assert head is not None
    series, _, changes, _, *others = predictors.predictors.signature
    signature = (sampler.encoded_spec, tf.TensorSpec(series.shape, tf.float64), series, changes, *others)
    return LateGraph(
        lambda encoded, *rest: adjusted_quantiles(head, encoded, sampler.observation.support, *rest), *signature
    )


def standard(adjusted: tf.Tensor, encoded: Encoded) -> tf.Tensor:
    return tf.cast((adjusted - encoded.loc_scale[:, :1]) / encoded.loc_scale[:, 1:], tf.float32)


def at_levels(quantiles: tf.Tensor, levels: np.ndarray) -> tf.Tensor:
    below, share = between_levels(ndtri(levels))
    low, high = (tf.gather(quantiles, index, axis=-1) for index in (below, below + 1))
    return low + share * (high - low)


def onto_support(values: tf.Tensor, whole: tf.Tensor | bool, bounded: tf.Tensor | bool) -> tf.Tensor:
    """Counts are whole, and a series that has never been negative is not forecast to be."""
    values = tf.where(whole, tf.round(values), values)
    return tf.where(tf.logical_and(bounded, values <= 0), tf.zeros_like(values), values)


def forecast_quantiles(sampler: Sampler, series: tf.Tensor, horizon: int, levels: Sequence[float]) -> tf.Tensor:
    """(1, horizon, levels) for the steps after the last entry of `series` (1, length), which has no seasons."""
    assert sampler.forecast_head is not None
    encoded, support, length = sampler.traced_encode(series), sampler.observation.support, tf.shape(series)[1]
    # Leading NaN is padding, and no part of the series' length.
    start = tf.argmax(tf.cast(~tf.math.is_nan(series[0]), tf.int32), output_type=tf.int32)
    length -= start
    quantiles = adjusted_quantiles(
        sampler.forecast_head,
        encoded,
        support,
        tf.pad(series[:, start:], [[0, 0], [0, horizon]]),
        tf.ones([1, length + horizon]),
        predictors.usual_changes(standard(series, encoded)),
        encoded.length,
        tf.zeros([1], tf.int32),
        tf.fill([1, 1], length - 1),
        length + tf.range(horizon)[None, None],
    )
    return onto_support(at_levels(quantiles[:, 0], checked_levels(levels)), support.whole, ~tf.reduce_any(series < 0))
