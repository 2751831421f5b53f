"""The effects of covariates on a series, with the evidence by which the mixer decides how far to trust them."""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from tretf.forecasting.effects.covariates import Standard
from tretf.forecasting.effects.gains import held_out_gains, season_of
from tretf.forecasting.effects.regression import ROUNDS, Regression, regress
from tretf.forecasting.effects.terms import hinges, terms_of
from tretf.forecasting.features.filters import mean_over_time, sizes, sum_over_time

LIFT = 0.08  # of the mean. Values well below it are raised to it before logarithms are taken
_MOST_LOG_EFFECT, _MARGIN = 5.0, 0.5  # the latter of the past effects' range, by which a future one may pass it
_SPREAD_RIDGE = 20.0


class Estimate(NamedTuple):
    """Of one regression. Each is (series, ...), in the data's units if the effect adds, or else in logs."""

    effect: tf.Tensor  # (history + future,)
    moved: tf.Tensor  # (future,): the effect less what it has been lately
    slope_error: tf.Tensor  # (future,)
    covariate_error: tf.Tensor  # (future,)
    cut_off: tf.Tensor  # (future,)
    effect_size: tf.Tensor  # (1,)
    evidence: tf.Tensor  # (future, k): the rest of what the mixer sees of it, which has no unit


def floor_of(values: tf.Tensor) -> tf.Tensor:
    """(series, 1): effects multiply the height above zero, or above the lowest value if that is less."""
    return tf.reduce_min(tf.where(values < 0, values, np.float64(0)), 1, keepdims=True)


def true_zeros(values: tf.Tensor) -> tf.Tensor:
    """Those of a series that has never been negative."""
    return tf.equal(values, 0) & tf.equal(floor_of(values), 0)


def lifted_logs(values: tf.Tensor) -> tf.Tensor:
    height, seen = values - floor_of(values), tf.math.is_finite(values)
    mean = mean_over_time(tf.where(seen, height, np.float64(0)), tf.cast(seen, tf.float64))
    return tf.math.log(tf.square(tf.math.divide_no_nan(height, mean)) + LIFT**2) / 2


def own_estimates(values: tf.Tensor, standard: Standard, periods: tf.Tensor, rounds: int = ROUNDS) -> list[Estimate]:
    """With effects that add, and with effects that multiply. Zeros have a chance of their own, so they are left out."""
    values = tf.where(true_zeros(values), np.float64(np.nan), values)
    adding, multiplying = _estimates(values, [False, True], standard, periods, None, rounds)
    return [
        adding,
        multiplying._replace(effect=tf.clip_by_value(multiplying.effect, -_MOST_LOG_EFFECT, _MOST_LOG_EFFECT)),
    ]


def guided_estimate(values: tf.Tensor, standard: Standard, periods: tf.Tensor, guides: tf.Tensor) -> Estimate:
    """With effects that multiply, and start from the sum of `guides` (series, k, history + future), in logs."""
    [estimate] = _estimates(values, [True], standard, periods, guides, ROUNDS)
    return estimate._replace(effect=tf.clip_by_value(estimate.effect, -_MOST_LOG_EFFECT, _MOST_LOG_EFFECT))


def _estimates(
    values: tf.Tensor,
    multiplies: list[bool],
    standard: Standard,
    periods: tf.Tensor,
    guides: tf.Tensor | None,
    rounds: int,
) -> list[Estimate]:
    targets = tf.stack([lifted_logs(values) if in_logs else values for in_logs in multiplies], 1)
    length, seen = tf.shape(values)[1], tf.math.is_finite(values)
    weight = tf.cast(seen, tf.float32)[:, None]
    count = sum_over_time(weight)
    targets, exact_weight = tf.where(seen[:, None], targets, np.float64(0)), tf.cast(weight, tf.float64)
    targets = (targets - mean_over_time(targets, exact_weight)) * exact_weight
    scale = tf.sqrt(mean_over_time(tf.square(targets), exact_weight))
    offset = tf.zeros_like(standard.x[:, :1])
    if guides is not None:
        scale = tf.maximum(scale, 0.05)  # a series of one value has no spread of its own
        guides = (guides - mean_over_time(guides[..., :length], weight)) / tf.cast(scale, tf.float32)
        offset = tf.reduce_sum(guides, 1, keepdims=True)
    z = tf.cast(tf.math.divide_no_nan(targets, scale), tf.float32)
    profile = _profile(z[:, -1:], weight, periods, tf.shape(offset)[2])
    terms = terms_of(standard, profile, count[:, 0, 0], periods, length, guides)
    fit = regress(z - offset[..., :length], seen, terms, periods, rounds)
    lately = weight * tf.cast(tf.cumsum(weight, 2, reverse=True) <= 30, tf.float32)
    offset_moved = offset[..., length:] - mean_over_time(offset[..., :length], lately)
    fit = fit._replace(
        effect=fit.effect + offset,
        held_out_effect=fit.held_out_effect + offset[..., :length],
        moved=fit.moved + offset_moved,
        held_out_moved=fit.held_out_moved + offset_moved,
    )

    past = tf.where(weight > 0, fit.effect[..., :length], 0.0)
    low, high = tf.reduce_min(past, 2, keepdims=True), tf.reduce_max(past, 2, keepdims=True)
    beyond = tf.nn.relu(tf.maximum(low - fit.effect, fit.effect - high))[..., length:] / (high - low + 1e-3)
    # A curve must not run away where it has no data. Related series may know of more than this one has seen.
    reach = _MARGIN * (high - low) + tf.reduce_max(tf.abs(offset), 2, keepdims=True)
    effect = tf.clip_by_value(fit.effect, low - reach, high + reach)
    overall = [
        *held_out_gains(values - floor_of(values), z, multiplies, scale, fit, periods),
        fit.explained,
        fit.memory,
        tf.math.log1p(fit.freedom) / 2,
    ]
    overall = tf.concat([*overall, 3 * fit.freedom / (count + 1)], 2)[:, :, None] + tf.zeros_like(beyond[..., None])
    by_step = [
        tf.math.log1p(beyond)[..., None],
        _steadiness(fit, weight),
        _spread_ahead(fit, weight, standard, profile),
    ]
    evidence = tf.concat([overall, *by_step], 3)
    sized = effect, fit.moved, fit.slope_error, fit.covariate_error, fit.cut_off, mean_over_time(tf.abs(past), weight)
    parts = [*(scale * tf.cast(part, tf.float64) for part in sized), evidence]
    return [Estimate(*(part[:, place] for part in parts)) for place in range(targets.shape[1])]


def _profile(z: tf.Tensor, weight: tf.Tensor, periods: tf.Tensor, span: tf.Tensor) -> tf.Tensor:
    """(series, span): the series' own season, at a size of about 1."""
    z, weight = (tf.pad(part, [[0, 0], [0, 0], [0, span - tf.shape(part)[2]]]) for part in (z, weight))
    profile = season_of(z, weight, periods)
    return (profile / (tf.sqrt(mean_over_time(tf.square(profile), weight)) + 0.2))[:, 0]


def _steadiness(fit: Regression, weight: tf.Tensor) -> tf.Tensor:
    """(series, targets, future, 3): how far the last quarter of the history changed each step's effect; the share of
    that effect which was there without it; and how far it changed the effect on its own values.

    No held-out value has tried the part that it added, as when a covariate has only just begun.
    """
    noise = mean_over_time(tf.abs(fit.innovations), weight) + 1e-4
    moved, before = fit.moved / noise, fit.held_out_moved / noise
    late = fit.effect[..., : tf.shape(weight)[2]] - fit.held_out_effect
    late = mean_over_time(tf.abs(late - mean_over_time(late, weight - fit.held_out)), fit.held_out) / noise
    kept = tf.clip_by_value(moved * before / (tf.square(moved) + 0.1), -1, 2)
    return tf.stack([tf.math.log1p(2 * tf.abs(moved - before)), kept, tf.math.log1p(2 * late) + 0 * kept], 3)


def _spread_ahead(fit: Regression, weight: tf.Tensor, standard: Standard, profile: tf.Tensor) -> tf.Tensor:
    """(series, targets, future, 2): by what share the innovations' size should differ from the usual, given the
    covariates; and the standard error of that.
    """
    series, _, length = sizes(weight)
    x = standard.x * tf.cast(~standard.past_only, tf.float32)
    bends = (
        hinges(x, tf.gather(standard.knots, [1, 3], axis=2))
        * tf.cast(standard.graded & ~standard.past_only, tf.float32)[..., None]
    )
    effect = fit.effect / (mean_over_time(tf.abs(fit.effect[..., :length]), weight) + 0.05)
    # The network already follows a spread that goes with the season.
    columns = [
        tf.stack([profile, tf.square(profile)], 1),
        effect,
        tf.abs(effect),
        x,
        tf.reshape(bends, [series, -1, tf.shape(x)[2]]),
    ]
    design = tf.concat(columns, 1)
    design -= mean_over_time(design[..., :length], weight)
    past, future = (tf.cast(part, tf.float64) for part in (design[..., :length] * weight, design[..., length:]))
    future *= tf.cast(tf.range(tf.shape(design)[1]) >= 2, tf.float64)[:, None]
    size = tf.abs(fit.innovations)
    size = tf.minimum(size / (mean_over_time(size, weight) + 1e-6), 10.0)
    size = tf.cast((size - mean_over_time(size, weight)) * weight, tf.float64)
    precision = tf.matmul(past, past, transpose_b=True) + _SPREAD_RIDGE * tf.eye(tf.shape(past)[1], dtype=tf.float64)
    solved = tf.linalg.cholesky_solve(tf.linalg.cholesky(precision), future)
    share = tf.matmul(size, past, transpose_b=True) @ solved
    error = tf.sqrt(tf.reduce_sum(future * solved, 1, keepdims=True)) + tf.zeros_like(share)
    return tf.cast(
        tf.stack([tf.math.log(tf.clip_by_value(1 + share, 0.15, 10)), 3 * tf.minimum(error, 1)], 3), tf.float32
    )
