"""A Bayesian regression with autoregressive errors, Student weights, and a prior variance for each group of terms.

The series may wander, so a plain regression would be spurious. This one is fitted to whitened rows (Cochrane and
Orcutt, 1949), and the groups' variances by MacKay's (1992) fixed point, so that a useless group fades away.
"""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from tretf.forecasting.effects.terms import Terms
from tretf.forecasting.features.filters import at, mean_over_time, sizes, sum_over_time, whole_steps

# Each round weighs the rows anew. Further ones take more and more of the rare times, such as holidays, for outliers.
ROUNDS, _REVISIONS = 2, 3
_VALUES_A_LAG, _SHORT, _LONG = 12, 120, 600
HELD_OUT_PART = 4  # the last quarter
_LATELY = 30  # values, whose effect the network has already seen in the level


class Regression(NamedTuple):
    """Each is (series, targets, ...), in the targets' units."""

    effect: tf.Tensor  # (history + future,), with mean 0 over the history
    held_out_effect: tf.Tensor  # (history,): by slopes that the last quarter had no part in
    held_out: tf.Tensor  # (history,), 1 in that quarter
    innovations: tf.Tensor  # (history,): the whitened residuals
    moved: tf.Tensor  # (future,): the effect less what it has been lately
    held_out_moved: tf.Tensor  # (future,): the same by the slopes of `held_out_effect`
    slope_error: tf.Tensor  # (future,): the standard error of `moved`
    covariate_error: tf.Tensor  # (future,): that which unknown covariates add
    cut_off: tf.Tensor  # (future,): what the effect lacks, if its lines go on far outside the covariates' range
    freedom: tf.Tensor  # (1,): the degrees of freedom that the effects use
    memory: tf.Tensor  # (2,): the first autoregressive coefficient, and their sum
    explained: tf.Tensor  # (1,): log(the innovations' size / their size with no terms)


def regress(targets: tf.Tensor, seen: tf.Tensor, terms: Terms, periods: tf.Tensor, rounds: int) -> Regression:
    """Of `targets` (series, targets, history), each of variance about 1, at the times that are `seen`."""
    (series, _, length), weight = sizes(targets), tf.cast(seen, tf.float32)[:, None]
    so_far = tf.cumsum(tf.cast(seen, tf.int32), 1)
    count = tf.cast(so_far[:, -1:, None], tf.float32)
    lags, usable = _lags(periods, count)
    # Across a gap, the last row before it serves as the lag.
    latest = tf.minimum(tf.searchsorted(so_far, tf.maximum(so_far, 1)), length - 1)
    earlier = tf.gather(latest, tf.nn.relu(tf.range(length) - lags[:, None]), axis=1)
    lagged_design = tf.reshape(at(terms.design, earlier), [series, tf.size(lags), -1])
    design = terms.design[:, :length]

    def lagged(x: tf.Tensor) -> tf.Tensor:
        return tf.transpose(at(tf.transpose(x, [0, 2, 1]), earlier), [0, 3, 1, 2])

    def fitted(slopes: tf.Tensor, rows: tf.Tensor = design) -> tf.Tensor:
        return tf.matmul(tf.cast(slopes, tf.float32), rows, transpose_b=True)

    lagged_targets = lagged(targets)
    whitener = _whitener(lagged_targets, weight, usable)
    alone = _mean_size(_applied(whitener, lagged_targets), weight)
    # The errors are never quite white, and the longer the series, the more that would be taken for an effect.
    doubt = tf.cast(tf.clip_by_value(count / 100, 1, 30) ** 0.35, tf.float64)
    # Of many groups on few values, some fit by chance.
    doubt *= 1 + 2 * tf.cast(terms.effect_groups[:, None, None] / tf.maximum(count, 1), tf.float64)
    variances = terms.variances + tf.zeros([series, targets.shape[1], 1], tf.float64)
    noise = doubt * tf.cast(tf.square(alone) + 1e-6, tf.float64)
    # A series' own memory holds part of any effect, and whitening by it would hide that part for good. So a long series
    # starts unwhitened. A short one has too few swings to tell an effect from chance.
    caution = tf.clip_by_value(tf.math.log(_LONG / count) / np.float32(np.log(_LONG / _SHORT)), 0, 1)
    whitener = tf.concat([whitener[..., :1], caution * whitener[..., 1:]], 2)
    # Unwhitened, one wild spell would rule the first round. But a rare holiday looks as wild, and must still be learnt.
    wildness = (1 - caution) * tf.square(tf.clip_by_value(tf.abs(targets) - 2, 0, 1.5))
    roots = weight * tf.math.rsqrt(1 + wildness)
    identity, by_group = tf.linalg.diag(tf.ones_like(variances)), terms.groups @ tf.transpose(terms.groups)
    for turn in range(rounds):
        rows = tf.reshape(whitener @ lagged_design, [series, targets.shape[1], length, -1]) * roots[..., None]
        values = _applied(whitener, lagged_targets) * roots
        gram, moments = _products(rows, values)
        # The products were summed in float32, so without this the matrix could fail to be positive.
        rounding = tf.cast(3e-5 + 6e-8 * count, tf.float64) * tf.linalg.diag_part(gram)
        total = tf.cast(tf.reduce_sum(tf.square(values), 2, keepdims=True), tf.float64)
        for _ in range(_REVISIONS):
            # The slopes' covariance is root' root.
            root = tf.linalg.triangular_solve(_factor(gram, noise, variances, rounding), identity)
            slopes = tf.linalg.matvec(root, tf.linalg.matvec(root, moments / noise), transpose_a=True)
            used = tf.nn.relu(1 - tf.reduce_sum(tf.square(root), 2) / variances)
            left = total + tf.reduce_sum(slopes * (tf.linalg.matvec(gram, slopes) - 2 * moments), 2, keepdims=True)
            room = tf.maximum(tf.cast(count, tf.float64) - tf.reduce_sum(used, 2, keepdims=True), 1)
            noise = doubt * (tf.nn.relu(left) / room + 1e-6)
            squares = tf.square(slopes) @ by_group + 0.1 * terms.variances * noise / doubt
            variances = squares / (used @ by_group + 0.5)
        levels = fitted(slopes)
        residuals = lagged(targets - levels)
        if turn < rounds - 1:
            whitener = _whitener(residuals, weight, usable)
            innovations = _applied(whitener, residuals)
            by_level = _level_roots(innovations, levels, weight)
            roots = weight * by_level * _student_roots(by_level * innovations, weight)

    held_out = weight * tf.cast(so_far > so_far[:, -1:] - so_far[:, -1:] // HELD_OUT_PART, tf.float32)[:, None]
    start = tf.reduce_min(tf.searchsorted(so_far, so_far[:, -1:] - so_far[:, -1:] // HELD_OUT_PART))
    late_gram, late_moments = _products(rows[:, :, start:] * held_out[:, :, start:, None], values[:, :, start:])
    early_factor = _factor(gram - late_gram, noise, variances, rounding)
    early_slopes = tf.linalg.cholesky_solve(early_factor, ((moments - late_moments) / noise)[..., None])[..., 0]

    is_effect = tf.cast(terms.is_effect, tf.float64)
    effect, slopes = fitted(slopes * is_effect, terms.design), tf.cast(slopes, tf.float32)
    lately = weight * tf.cast(so_far > so_far[:, -1:] - _LATELY, tf.float32)[:, None]
    moved = (terms.design[:, length:] - tf.math.divide_no_nan(lately @ design, sum_over_time(lately))) * terms.is_effect
    by_covariate = (terms.errors[:, None] * slopes[:, :, None]) @ terms.covariates
    innovations = _applied(whitener, residuals) * weight
    return Regression(
        effect=effect - mean_over_time(effect[..., :length], weight),
        held_out_effect=fitted(early_slopes * is_effect),
        held_out=held_out,
        innovations=innovations,
        moved=fitted(slopes, moved),
        held_out_moved=fitted(early_slopes, moved),
        slope_error=tf.norm(tf.matmul(moved[:, None], tf.cast(root, tf.float32), transpose_b=True), axis=3),
        covariate_error=tf.norm(by_covariate, axis=3),
        cut_off=fitted(slopes, terms.cut_off),
        freedom=tf.cast(sum_over_time(used * is_effect), tf.float32),
        memory=-tf.concat([whitener[..., 1:2], sum_over_time(whitener[..., 1:])], 2),
        explained=tf.math.log((_mean_size(innovations, weight) + 1e-4) / (alone + 1e-4)),
    )


def _lags(periods: tf.Tensor, count: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """0 and six lags, the most useful first; and (series, 1, 6), whether the history has room for each."""
    short, long = tf.unstack(whole_steps(periods), 2)
    season = tf.where(short > 3, short, 6)
    longer = tf.where((long > season + 1) & tf.equal(long % season, 0), long, 2 * season)
    lags = tf.stack([0, 1, season, 2, season + 1, 3, longer])
    room = (4 * tf.cast(lags[1:], tf.float32) < count) & (_VALUES_A_LAG * np.arange(1, 7, dtype=np.float32) <= count)
    return lags, tf.cast(room, tf.float32)


def _whitener(lagged: tf.Tensor, weight: tf.Tensor, usable: tf.Tensor) -> tf.Tensor:
    """(series, targets, 7): 1, and then minus the coefficients of an autoregression of `lagged` (..., 7, history)."""
    mean = mean_over_time(lagged[:, :, 0], weight)[..., None]
    # A few spikes would hide the memory.
    limit = 6 * _mean_size(lagged[:, :, 0] - mean[..., 0], weight)[..., None] + 1e-6
    rows = tf.clip_by_value(lagged - mean, -limit, limit) * weight[:, :, None]
    rows = tf.cast(rows * tf.pad(usable, [[0, 0], [0, 0], [1, 0]], constant_values=1)[..., None], tf.float64)
    gram = tf.matmul(rows, rows, transpose_b=True)
    ridge = (1e-6 * gram[..., :1, :1] + 1e-12) * np.eye(6)
    # Unlike `solve`, this passes on the NaN of a regression that failed, whose view is then left out.
    memory = tf.linalg.cholesky_solve(tf.linalg.cholesky(gram[..., 1:, 1:] + ridge), gram[..., 1:, :1])[..., 0]
    return tf.pad(-tf.cast(memory, tf.float32), [[0, 0], [0, 0], [1, 0]], constant_values=1)


def _applied(whitener: tf.Tensor, lagged: tf.Tensor) -> tf.Tensor:
    return (whitener[:, :, None] @ lagged)[:, :, 0]


def _level_roots(innovations: tf.Tensor, fitted: tf.Tensor, weight: tf.Tensor) -> tf.Tensor:
    """The roots of weights that fall at low levels, if those are the noisier, as they often are in logs.

    High levels keep their weight however noisy, since they make up most of a forecast's error.
    """
    level = (fitted - mean_over_time(fitted, weight)) * weight
    level = tf.clip_by_value(level / (tf.sqrt(mean_over_time(tf.square(level), weight)) + 0.1), -2.5, 2.5)
    log_size = tf.math.log(tf.abs(innovations) / (_mean_size(innovations, weight) + 1e-6) + 0.3)
    slope = sum_over_time(level * log_size) / (sum_over_time(tf.square(level)) + 50)
    # The floor under the sizes about halves the slope.
    roots = tf.exp(2 * tf.nn.relu(-slope) * level)
    before, after = (mean_over_time(tf.square(part), weight) + 1e-12 for part in (innovations, roots * innovations))
    return roots * tf.sqrt(before / after)


def _student_roots(innovations: tf.Tensor, weight: tf.Tensor) -> tf.Tensor:
    """The roots of the weights of Student's distribution with 4 degrees of freedom, so that spikes do not rule."""
    scale = 1.2 * tf.square(mean_over_time(tf.sqrt(tf.abs(innovations)), weight)) + 0.3 * _mean_size(
        innovations, weight
    )
    return tf.math.rsqrt(0.8 + 0.2 * tf.square(innovations / (scale + 1e-6)))


def _products(rows: tf.Tensor, values: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    gram, moments = tf.matmul(rows, rows, transpose_a=True), (values[:, :, None] @ rows)[:, :, 0]
    return tf.cast(gram, tf.float64), tf.cast(moments, tf.float64)


def _factor(gram: tf.Tensor, noise: tf.Tensor, variances: tf.Tensor, rounding: tf.Tensor) -> tf.Tensor:
    """Cholesky's, of the slopes' posterior precision."""
    return tf.linalg.cholesky(gram / noise[..., None] + tf.linalg.diag(rounding / noise + 1 / variances))


def _mean_size(x: tf.Tensor, weight: tf.Tensor) -> tf.Tensor:
    return mean_over_time(tf.abs(x), weight)
