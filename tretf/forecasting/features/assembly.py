"""From raw values to the network's input, a row for each forecast origin and horizon. `columns` has the formulas."""

from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from tretf.forecasting.features import columns
from tretf.forecasting.features.autoregression import BASES, ORDER, REACH, Autoregressions
from tretf.forecasting.features.filters import at, or_zero, sizes, whole_steps
from tretf.forecasting.features.marginal import Marginal, log_odds
from tretf.forecasting.features.origin_summary import OriginSummary
from tretf.forecasting.features.past_errors import TRIED_AT_ANY_PHASE, PastErrors, past_errors
from tretf.forecasting.features.predictors import PREDICTORS, Predictors
from tretf.forecasting.features.scaled_history import ScaledHistory
from tretf.forecasting.features.seasons import Phase, Seasons, cycles_back

_FARTHEST = 1000.0  # in units
_CYCLES = 25
# A series that has not moved in this many values is forecast to stay.
_FEWEST_CONSTANT = 4


class Targets(NamedTuple):
    """The rows that are wanted of each series."""

    origins: Any  # (series, origins): the last times that are known
    owners: Any  # (rows,): the place of each row's origin among those
    horizons: Any  # (series, rows), from 1


TARGETS = Targets(*(tf.TensorSpec([None] * rank, tf.int32) for rank in (2, 1, 2)))
VALUES, PERIODS = tf.TensorSpec([None, None], tf.float64), tf.TensorSpec([2], tf.float64)
SIGNED = tf.TensorSpec([None], tf.bool)


class Features(NamedTuple):
    """Each is (series, rows, ...). The blend, the unit and the ceiling are in the data's own units."""

    columns: tf.Tensor
    blend: tf.Tensor
    unit: tf.Tensor  # 0 for a constant series, and NaN for one with no value
    ceiling: tf.Tensor
    never_negative: tf.Tensor
    whole: tf.Tensor
    responses: tf.Tensor  # (series, origins, REACH): of the series less its short season to a shock


class _Blend(NamedTuple):
    """Each is (series, rows, ...), in the scaled history's unit."""

    value: tf.Tensor
    unit: tf.Tensor
    shares: tf.Tensor  # of the predictors
    errors: tf.Tensor  # (3, predictors), over the unit at the horizon that was tried
    stretch: tf.Tensor  # the horizon over that one


def padded_periods(periods: tuple[float, ...]) -> np.ndarray:
    """None, one or two periods, as the graph takes them."""
    return np.array([*sorted(periods), 1, 1][:2], np.float64)


def features_of(values: tf.Tensor, signed: tf.Tensor, periods: tf.Tensor, targets: Targets) -> Features:
    """
    values: (series, time), in float64. NaN is a gap, or padding on the left.
    signed: (series,), whether it may be negative though it has not been.
    periods: (2,), in float64, the shorter first, and 1 for none.
    """
    history = ScaledHistory.of(values, signed)
    predictors = Predictors(history, Seasons(history, periods))

    def by_row(by_origin: tf.Tensor) -> tf.Tensor:
        return tf.gather(by_origin, targets.owners, axis=1)

    # A gap just before the origin is a longer horizon from the last observed value.
    latest = at(history.latest, targets.origins)
    origin = by_row(latest)[..., None]
    horizon = tf.maximum((by_row(targets.origins) + targets.horizons)[..., None] - origin, 1)
    predicted, phase = predictors(origin + horizon, horizon)
    predicted, phase = predicted[:, :, 0], Phase(*(part[:, :, 0] for part in phase))
    tried = past_errors(predictors, origin, horizon)
    summary = OriginSummary(*map(by_row, OriginSummary.at(predictors, latest)))
    marginal = Marginal(*map(by_row, Marginal.at(history, values, latest)))
    autoregressions = Autoregressions.at(predictors, latest)
    blend = _blend_of(history, predicted, tried, summary, horizon)

    at_phase = _at_phase(history, origin, horizon, periods[0], phase.profiles[..., 2:3])
    offsets = _offsets(predicted, phase, tried, summary, blend, at_phase)
    errors = tf.unstack(tf.math.log(tf.minimum(blend.errors, 50.0) + 0.05), 3, 2)
    groups = {name: _in_units(offset, blend) for name, offset in offsets.items()}
    groups |= {group.name: part for group, part in zip(columns.ERRORS, errors, strict=True)}
    groups |= _conditions(history, phase, tried, summary, blend, offsets)
    groups["timing"] = _timing(summary.count, origin - history.times[:, :1, None] + 1, horizon, periods)
    groups |= _memory(autoregressions, targets.owners, horizon, phase, summary, blend)
    at_long_phase = _at_phase(history, origin, horizon, periods[1], phase.profiles[..., 7:8])
    groups["long phase"] = _in_units(at_long_phase[..., 2:3] - blend.value, blend)
    groups["long phase gaps"] = log_size((at_long_phase[..., 1:] - at_long_phase[..., :-1]) / blend.unit)
    groups["tails"] = summary.tails
    groups |= _atoms(history, marginal, phase, summary, blend, periods)

    never_negative, whole, constant = tf.unstack(summary.kind_of_values[..., None] > 0, 3, 2)
    stays = constant & (summary.count >= _FEWEST_CONSTANT)
    centre, scale = history.centre[:, None, None], history.scale[:, None, None]
    return Features(
        columns=columns.joined(groups),
        blend=tf.where(stays, at(values, origin), centre + scale * tf.cast(blend.value, tf.float64)),
        unit=scale * tf.cast(tf.where(summary.count > 0, tf.where(stays, 0.0, blend.unit), np.nan), tf.float64),
        ceiling=marginal.ceiling,
        never_negative=never_negative,
        whole=whole,
        responses=autoregressions.responses[:, :, -1],
    )


def _blend_of(
    history: ScaledHistory, predicted: tf.Tensor, tried: PastErrors, summary: OriginSummary, horizon: tf.Tensor
) -> _Blend:
    errors = tf.matmul(tried.weights, tf.abs(tried.misses))
    lately, overall = errors[:, :, 0], errors[:, :, 1]
    _, whole, constant = tf.unstack(summary.kind_of_values[..., None], 3, 2)
    height = tf.abs(summary.last - history.zero[:, None, None])
    least = 0.03 * summary.change_sizes[..., :1] + 0.05 * whole * _one(history) + 0.3 * constant * height + 1e-6
    # A predictor may have a good record by luck, and now be far from all the others.
    apart = tf.abs(predicted - tf.raw_ops.NthElement(input=predicted, n=PREDICTORS // 2)[..., None])
    shares = tf.nn.softmax(-6 * tf.math.log(overall + 0.5 * lately + 0.04 * apart + least))
    stretch = tf.cast(horizon, tf.float32) / tf.cast(tried.horizon, tf.float32)
    tried_unit = tf.reduce_sum(shares * overall, 2, keepdims=True) + least
    value = summary.last + tf.reduce_sum(shares * (predicted - summary.last), 2, keepdims=True)
    return _Blend(value, tried_unit * tf.sqrt(stretch), shares, errors / tried_unit[..., None], stretch)


def _offsets(
    predicted: tf.Tensor, phase: Phase, tried: PastErrors, summary: OriginSummary, blend: _Blend, at_phase: tf.Tensor
) -> dict[str, tf.Tensor]:
    misses = tf.matmul(tried.misses, blend.shares[..., None])
    falling = tf.math.top_k(misses[:, :, :TRIED_AT_ANY_PHASE, 0], TRIED_AT_ANY_PHASE).values
    return {
        "predictions": predicted - blend.value,
        "last value": summary.last - blend.value,
        "lags": summary.lags,
        "swing": phase.swing[..., :1],
        "miss quantiles": tf.gather(falling, [31, 28, 23, 16, 8, 3, 0], axis=2),
        "biases": tf.matmul(tried.weights, misses)[..., 0],
        "recent quantiles": summary.recent_quantiles - blend.value,
        "overall quantiles": summary.overall_quantiles - blend.value,
        "seasonal quantiles": summary.anomaly_quantiles + (phase.profiles[..., -1:] - blend.value),
        "phase quantiles": at_phase - blend.value,
    }


def _conditions(
    history: ScaledHistory,
    phase: Phase,
    tried: PastErrors,
    summary: OriginSummary,
    blend: _Blend,
    offsets: dict[str, tf.Tensor],
) -> dict[str, tf.Tensor]:
    never_negative, whole, _ = tf.unstack(summary.kind_of_values[..., None], 3, 2)
    steps = tf.concat([phase.steps, summary.seasonal_steps], 2)
    quantiles = [offsets["miss quantiles"], summary.recent_quantiles, summary.overall_quantiles]
    quantiles += [summary.anomaly_quantiles, offsets["phase quantiles"]]
    heights = tf.concat([summary.last, blend.value, summary.mean], 2) - history.zero[:, None, None]
    sized = {
        "change sizes": summary.change_sizes,
        "seasonal steps": tf.where(tf.math.is_nan(steps), summary.change_sizes[..., :1], steps),
        "quantile gaps": tf.concat([part[..., 1:] - part[..., :-1] for part in quantiles], 2),
        "heights": never_negative * tf.nn.relu(heights),
    }
    tries = tf.split(tried.usable, [TRIED_AT_ANY_PHASE, -1], 2)
    return {name: log_size(size / blend.unit) for name, size in sized.items()} | {
        "shapes": summary.shapes,
        "kind of values": summary.kind_of_values,
        "zeros at the phase": tf.where(tf.math.is_nan(phase.zeros), -0.5, phase.zeros),
        "size of one": whole * log_size(tf.minimum(_one(history) / blend.unit, 30.0)),
        "stretch": tf.math.log(blend.stretch),
        "tries": tf.stack([tf.reduce_mean(part, 2) for part in tries], 2),
    }


def _memory(
    fitted: Autoregressions, owners: tf.Tensor, horizon: tf.Tensor, phase: Phase, summary: OriginSummary, blend: _Blend
) -> dict[str, tf.Tensor]:
    series = sizes(horizon)[0]
    by_horizon = tf.transpose(tf.concat([fitted.forecasts, fitted.errors], 2), [0, 1, 3, 2])
    rows = owners * REACH + tf.minimum(horizon[..., 0], REACH) - 1
    forecasts, errors = tf.split(at(tf.reshape(by_horizon, [series, -1, 2 * BASES]), rows), 2, 2)
    forecasts += tf.concat([tf.zeros_like(phase.slow_swing), phase.profiles[..., -1:], phase.slow_swing], 2)
    partial, ratios = (tf.gather(part, owners, axis=1) for part in fitted[-2:])
    standard = tf.reshape(partial, [series, -1, BASES * ORDER]) * tf.sqrt(tf.minimum(summary.count, 3000))
    return {
        "autoregressions": _in_units(forecasts - blend.value, blend),
        "autoregressive errors": tf.math.log(tf.clip_by_value(errors / blend.unit, 0.03, 30.0)),
        "partial correlations": tf.asinh(standard / 3) / 2,
        "first correlations": tf.reshape(partial[..., :2], [series, -1, 2 * BASES]),
        "variance ratios": tf.math.log(tf.clip_by_value(tf.reshape(ratios, [series, -1, 3 * BASES]), 0.01, 200.0)) / 2,
    }


def _atoms(
    history: ScaledHistory, marginal: Marginal, phase: Phase, summary: OriginSummary, blend: _Blend, periods: tf.Tensor
) -> dict[str, tf.Tensor]:
    never_negative, whole, _ = tf.unstack(summary.kind_of_values[..., None], 3, 2)
    # Among whole numbers of both signs, zero is a value like any other.
    allowed = [tf.maximum(never_negative, 1 - whole), tf.minimum(marginal.count, 1)]
    cycles = tf.minimum(summary.count / tf.cast(periods, tf.float32), 24)
    at_phase = tf.where(
        tf.math.is_nan(phase.zeros), marginal.zero_odds[..., 2:3], log_odds(or_zero(phase.zeros), cycles)
    )
    atoms = tf.concat([tf.zeros_like(marginal.ceiling), marginal.ceiling], 2)
    atoms = tf.cast((atoms - history.centre[:, None, None]) / history.scale[:, None, None], tf.float32)
    median = marginal.quantiles[..., marginal.quantiles.shape[2] // 2, None]
    return {
        "sizes when not zero": _in_units(tf.concat([median, marginal.means], 2) - blend.value, blend),
        "atoms allowed": tf.concat(allowed, 2),
        "zero odds": tf.concat([marginal.zero_odds, at_phase], 2) / 3,
        "ceiling odds": marginal.ceiling_odds / 3,
        "atom distances": tf.asinh(_in_units(atoms - blend.value, blend)) / 3,
        "counts": tf.math.log1p(tf.concat([marginal.count, marginal.since], 2)) / 3,
        "marginal gaps": _in_units(marginal.quantiles[..., 1:] - marginal.quantiles[..., :-1], blend),
    }


def log_size(size: tf.Tensor) -> tf.Tensor:
    return tf.math.log(tf.clip_by_value(size, 0, _FARTHEST) + 0.01) / 2


def _in_units(distance: tf.Tensor, blend: _Blend) -> tf.Tensor:
    return tf.clip_by_value(distance / blend.unit, -_FARTHEST, _FARTHEST)


def _one(history: ScaledHistory) -> tf.Tensor:
    """(series, 1, 1): the size of 1 in the scaled history's unit."""
    return tf.cast(tf.minimum(1 / history.scale, 1e6), tf.float32)[:, None, None]


def _at_phase(
    history: ScaledHistory, origin: tf.Tensor, horizon: tf.Tensor, period: tf.Tensor, mean: tf.Tensor
) -> tf.Tensor:
    """Quantiles of the values at the target's phase in the latest cycles. Their `mean` stands in for gaps."""
    latest = origin + horizon - cycles_back(horizon, period)
    known = tf.cast(tf.cast(tf.nn.relu(latest - history.times[:, :1, None]), tf.float64) / period, tf.int32) + 1
    times = latest - whole_steps(tf.cast(tf.range(_CYCLES) % known, tf.float64) * period)
    values = tf.where((at(history.seen[..., 0], times) > 0) & (times >= 0), at(history.z[..., 0], times), mean)
    return tf.gather(tf.math.top_k(values, _CYCLES).values, [24, 19, 12, 5, 0], axis=2)


def _timing(count: tf.Tensor, span: tf.Tensor, horizon: tf.Tensor, periods: tf.Tensor) -> tf.Tensor:
    span, steps = tf.cast(tf.maximum(span, 1), tf.float32), tf.cast(tf.minimum(horizon, 1500), tf.float32)
    timing = [tf.math.log(span) / 2 - 2, 6 / (count + 3), count / span - 1, tf.math.log(steps) / 2 - 1, 1 / steps]
    for period in tf.unstack(tf.cast(periods, tf.float32), 2):
        cycles, phase = tf.math.log(tf.minimum(span / period, 60.0) + 0.3), tf.cos(2 * np.pi * steps / period)
        of_period = [tf.math.log(period) / 2 - 1, 1.0, cycles / 2, phase, tf.math.log(steps / period) / 3]
        timing += [tf.cast(period > 1, tf.float32) * column + tf.zeros_like(span) for column in of_period]
    # Quarters, weekdays, days, months, hours and weeks each have their own habits.
    marks = tf.cast(tf.equal(whole_steps(periods[0]), [4, 5, 7, 12, 24, 52]), tf.float32)
    return tf.concat([*timing, marks + tf.zeros_like(span)], 2)
