"""The network's row for an origin and a horizon. It has no scale of its own.

A `blend` weighs the predictors by their past errors, and those errors set the `unit`. The network gives the law of
(value - blend) / unit, from a row that holds, in that unit:

    offsets       each predictor less the blend; then other distances by which the median might move
    errors        the log of each predictor's mean error: lately, overall, and at the target's phase
    conditions    the sizes and shapes of the past's steps and values, the horizon, the periods and the kind of values
"""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from tretf.forecasting.features import predictors as simple
from tretf.forecasting.features.filters import at, delayed, fading_means_at, whole_steps
from tretf.forecasting.features.past import Past
from tretf.forecasting.features.predictors import Predictors
from tretf.forecasting.features.record import TRIED_AT_ANY_PHASE, Record, record_of
from tretf.forecasting.features.seasons import Phase, Seasons, cycles_back

PREDICTORS, OFFSETS, CONDITIONS = simple.COUNT, simple.COUNT + 51, 111
COLUMNS = OFFSETS + 3 * PREDICTORS + CONDITIONS
SIGNATURE = (
    tf.TensorSpec([None, None], tf.float64),
    tf.TensorSpec([2], tf.float64),
    tf.TensorSpec([None, None], tf.int32),
    tf.TensorSpec([None], tf.int32),
    tf.TensorSpec([None, None], tf.int32),
)
_FARTHEST = 1000.0  # in units
_SAMPLED, _LATEST, _CYCLES = 160, 48, 25
# A series that has not moved in this many values is forecast to stay.
_FEWEST_CONSTANT = 4


class Rows(NamedTuple):
    """Each is (series, rows, ...), and all but `columns` are in the data's own units."""

    columns: tf.Tensor
    blend: tf.Tensor
    unit: tf.Tensor  # 0 for a constant series, and NaN for one with no value
    never_negative: tf.Tensor
    whole: tf.Tensor


def padded_periods(periods: tuple[float, ...]) -> np.ndarray:
    """None, one or two periods, as the graph takes them."""
    return np.array([*sorted(periods), 1, 1][:2], np.float64)


def rows_of(values: tf.Tensor, periods: tf.Tensor, origins: tf.Tensor, owners: tf.Tensor, horizons: tf.Tensor) -> Rows:
    """
    values: (series, time), in float64. NaN is a gap, or padding on the left.
    periods: (2,), in float64, the shorter first, and 1 for none.
    origins: (series, origins), the last times that are known.
    owners: (rows,), the place of each row's origin among those.
    horizons: (series, rows), from 1.
    """
    past = Past.of(values)
    predictors = Predictors(past, Seasons(past, periods))

    def by_row(of_origins: tf.Tensor) -> tf.Tensor:
        return tf.gather(of_origins, owners, axis=1)

    # A gap just before the origin is a longer horizon from the last observed value.
    latest = at(past.latest, origins)
    origin = by_row(latest)[..., None]
    horizon = tf.maximum((by_row(origins) + horizons)[..., None] - origin, 1)
    predicted, phase = predictors(origin + horizon, horizon)
    predicted, phase = predicted[:, :, 0], Phase(*(part[:, :, 0] for part in phase))
    record = record_of(predictors, origin, horizon)
    errors = tf.matmul(record.weights, tf.abs(record.misses))
    state = _State(*map(by_row, _state_at(predictors, latest)))

    never_negative, whole, constant = tf.unstack(state.flags[..., None], 3, 2)
    zero, one = past.zero[:, None, None], tf.cast(tf.minimum(1 / past.scale, 1e6), tf.float32)[:, None, None]
    least = 0.03 * state.sizes[..., :1] + 0.05 * whole * one + 0.3 * constant * tf.abs(state.last - zero) + 1e-6
    # A predictor may have a good record by luck, and now be far from all the others.
    apart = tf.abs(predicted - tf.math.top_k(predicted, PREDICTORS // 2).values[..., -1:])
    shares = tf.nn.softmax(-6 * tf.math.log(errors[:, :, 1] + 0.5 * errors[:, :, 0] + 0.04 * apart + least))
    stretch = tf.cast(horizon, tf.float32) / tf.cast(record.horizon, tf.float32)
    tried_unit = tf.reduce_sum(shares * errors[:, :, 1], 2, keepdims=True) + least
    unit = tried_unit * tf.sqrt(stretch)
    blend = state.last + tf.reduce_sum(shares * (predicted - state.last), 2, keepdims=True)

    own, bias = _blend_misses(record, shares)
    near = [state.last - blend, state.lags, phase.swing[..., :1], own, bias, state.recent - blend, state.whole - blend]
    adjusted = state.anomalies + (phase.profiles[..., -1:] - blend)
    at_phase = _at_phase(past, origin, horizon, periods[0], phase.profiles[..., 2:3]) - blend
    offsets = tf.concat([predicted - blend, *near, adjusted, at_phase], 2)
    steps = tf.concat([phase.steps, state.steps], 2)
    gaps = [part[..., 1:] - part[..., :-1] for part in (own, state.recent, state.whole, state.anomalies, at_phase)]
    above_zero = never_negative * tf.nn.relu(tf.concat([state.last, blend, state.mean], 2) - zero)
    sizes = tf.concat([state.sizes, tf.where(tf.math.is_nan(steps), state.sizes[..., :1], steps), *gaps, above_zero], 2)
    columns = [
        tf.clip_by_value(offsets / unit, -_FARTHEST, _FARTHEST),
        tf.math.log(tf.minimum(tf.concat(tf.unstack(errors, 3, 2), 2) / tried_unit, 50.0) + 0.05),
        tf.math.log(tf.clip_by_value(sizes / unit, 0, _FARTHEST) + 0.01) / 2,
        state.shapes,
        state.flags,
        tf.where(tf.math.is_nan(phase.zeros), -0.5, phase.zeros),
        whole * tf.math.log(tf.minimum(one / unit, 30.0) + 0.01) / 2,
        tf.math.log(stretch),
        tf.reduce_mean(record.usable[..., :TRIED_AT_ANY_PHASE], 2, keepdims=True),
        tf.reduce_mean(record.usable[..., TRIED_AT_ANY_PHASE:], 2, keepdims=True),
        _timing(state.count, origin - past.times[:, :1, None] + 1, horizon, periods),
    ]
    stays = (constant > 0) & (state.count >= _FEWEST_CONSTANT)
    centre, scale = past.centre[:, None, None], past.scale[:, None, None]
    unit = scale * tf.cast(tf.where(state.count > 0, tf.where(stays, 0.0, unit), np.nan), tf.float64)
    blend = tf.where(stays, at(values, origin), centre + scale * tf.cast(blend, tf.float64))
    return Rows(
        tf.ensure_shape(tf.concat(columns, 2), [None, None, COLUMNS]), blend, unit, never_negative > 0, whole > 0
    )


class _State(NamedTuple):
    """Of the series at an origin, each (series, origins, channels). All but the last three are in z."""

    last: tf.Tensor
    mean: tf.Tensor
    lags: tf.Tensor  # the values before the last, less the last: of the series, and of two of its anomalies
    recent: tf.Tensor  # quantiles of the latest values
    whole: tf.Tensor  # and of all
    anomalies: tf.Tensor  # and of all, less their seasons
    sizes: tf.Tensor  # of changes over many lags; the first is the mean step
    steps: tf.Tensor  # the usual step at the origin's phases
    shapes: tf.Tensor
    flags: tf.Tensor
    count: tf.Tensor


def _state_at(predictors: Predictors, origin: tf.Tensor) -> _State:
    past = predictors.past
    z, anomaly = past.z, predictors.anomalies[..., -1:]
    count = at(past.count, origin)[..., None]

    def before(x: tf.Tensor, ago: tf.Tensor) -> tf.Tensor:
        return at(x[..., 0], at(past.times, count - 1 - ago))

    def quantiles(x: tf.Tensor, size: int, reach: tf.Tensor, levels: tuple[float, ...]) -> tf.Tensor:
        # Steps of the golden ratio cover the past evenly, and keep out of step with any season.
        places = (np.arange(size) * 0.618034 % 1).astype(np.float32)
        falling = tf.math.top_k(before(x, tf.cast(tf.cast(reach, tf.float32) * places, tf.int32)), size).values
        return tf.gather(falling, [round((1 - level) * (size - 1)) for level in levels], axis=2)

    lags = [before(x, tf.range(6)) for x in (z, anomaly, predictors.anomalies[..., 2:3])]
    held = at(anomaly, past.latest)
    step, change, excess = z - delayed(z, 1), held - delayed(held, 1), z - predictors.mean
    lately = [tf.abs(step), tf.abs(change), past.is_zero, tf.cast(tf.equal(step, 0), tf.float32), tf.sign(step)]
    lately = fading_means_at(lately, past.seen, (1.5, 6, 30, 1e9), origin)
    overall = [
        *(tf.abs(held - delayed(held, lag)) for lag in (2, 3, 5, 10, 25, 70, 200)),
        *(tf.abs(z - delayed(z, lag)) for lag in (2, 4, 12, 50, 200)),
        tf.abs(held),
        tf.abs(excess),
        tf.abs(predictors.level - predictors.mean),
        change**2,
        excess**2,
        tf.sqrt(tf.abs(change)),
        *(tf.sign(change) * tf.sign(delayed(change, lag)) for lag in (1, 2)),
        tf.sign(step) * tf.sign(delayed(step, 1)),
        tf.sign(change),
        tf.sign(excess),
        tf.abs(change) * tf.abs(delayed(change, 1)),
        change * tf.abs(change),
        excess * tf.abs(excess),
    ]
    overall = fading_means_at(overall, past.seen, (1500,), origin)[..., 0]
    plain, squares, root, signs, clustering, skews = tf.split(overall, [15, 2, 1, 5, 1, 2], 2)
    present = fading_means_at([past.seen], tf.cast(past.count > 0, tf.float32)[..., None], (4, 40), origin)[:, :, 0]
    sizes = [lately[:, :, 0, ::-1], lately[:, :, 1], plain, tf.sqrt(squares), root**2, tf.sqrt(clustering)]
    shapes = [*tf.unstack(lately[:, :, 2:], 3, 2), 2 * signs, skews / (squares + 1e-12), present - 1]
    return _State(
        at(z, origin),
        at(predictors.mean, origin),
        tf.concat([part[..., 1:] - part[..., :1] for part in lags], 2),
        quantiles(z, _LATEST, tf.minimum(count, _LATEST // 2), (0, 0.25, 0.5, 0.75, 1)),
        quantiles(z, _SAMPLED, count, (0, 0.1, 0.25, 0.5, 0.75, 0.9, 1)),
        quantiles(anomaly, _SAMPLED, count, (0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97)),
        tf.concat(sizes, 2),
        at(predictors.now.steps, origin),
        tf.concat(shapes, 2),
        at(past.flags, origin),
        tf.cast(count, tf.float32),
    )


def _at_phase(past: Past, origin: tf.Tensor, horizon: tf.Tensor, period: tf.Tensor, mean: tf.Tensor) -> tf.Tensor:
    """Quantiles of the values at the target's phase in the latest cycles. Their `mean` stands in for gaps."""
    latest = origin + horizon - cycles_back(horizon, period)
    known = tf.cast(tf.cast(tf.nn.relu(latest - past.times[:, :1, None]), tf.float64) / period, tf.int32) + 1
    times = latest - whole_steps(tf.cast(tf.range(_CYCLES) % known, tf.float64) * period)
    values = tf.where((at(past.seen[..., 0], times) > 0) & (times >= 0), at(past.z[..., 0], times), mean)
    return tf.gather(tf.math.top_k(values, _CYCLES).values, [24, 19, 12, 5, 0], axis=2)


def _blend_misses(record: Record, shares: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """Quantiles of the blend's own past misses, and their means."""
    misses = tf.matmul(record.misses, shares[..., None])
    falling = tf.math.top_k(misses[:, :, :TRIED_AT_ANY_PHASE, 0], TRIED_AT_ANY_PHASE).values
    return tf.gather(falling, [31, 28, 23, 16, 8, 3, 0], axis=2), tf.matmul(record.weights, misses)[..., 0]


def _timing(count: tf.Tensor, span: tf.Tensor, horizon: tf.Tensor, periods: tf.Tensor) -> tf.Tensor:
    span, steps = tf.cast(tf.maximum(span, 1), tf.float32), tf.cast(tf.minimum(horizon, 1500), tf.float32)
    columns = [tf.math.log(span) / 2 - 2, 6 / (count + 3), count / span - 1, tf.math.log(steps) / 2 - 1, 1 / steps]
    for period in tf.unstack(tf.cast(periods, tf.float32), 2):
        cycles, phase = tf.math.log(tf.minimum(span / period, 60.0) + 0.3), tf.cos(2 * np.pi * steps / period)
        own = [tf.math.log(period) / 2 - 1, 1.0, cycles / 2, phase, tf.math.log(steps / period) / 3]
        columns += [tf.cast(period > 1, tf.float32) * column + tf.zeros_like(span) for column in own]
    # Quarters, weekdays, days, months, hours and weeks each have their own habits.
    marks = tf.cast(tf.equal(whole_steps(periods[0]), [4, 5, 7, 12, 24, 52]), tf.float32)
    return tf.concat([*columns, marks + tf.zeros_like(span)], 2)
