"""Causal filters on tensors (series, time, channels). All count time from the right, so padding on the left is idle."""

from collections.abc import Sequence

import numpy as np
import tensorflow as tf

_BLOCK = 32
_LONG_MEMORY = 1500  # steps, in which a value's weight in an overall mean falls to 1 / e
_NEGLIGIBLE = 1e-9  # smaller weights would make denormal numbers, which are slow


def sizes(x: tf.Tensor) -> list[tf.Tensor]:
    return tf.unstack(tf.shape(x))


def at(table: tf.Tensor, times: tf.Tensor) -> tf.Tensor:
    """Each series' rows at `times` (series, ...). Before the table's start it gives the first row."""
    # A gather from the flat tensor is several times quicker than one by rows.
    series, length, *channels = sizes(table)
    channels = [size or dynamic for size, dynamic in zip(table.shape[2:], channels, strict=True)]
    starts = tf.reshape(tf.range(series) * length, [-1] + [1] * (times.shape.rank - 1))
    return tf.gather(tf.reshape(table, [series * length, *channels]), tf.maximum(times, 0) + starts)


def delayed(x: tf.Tensor, lag: tf.Tensor | int) -> tf.Tensor:
    """`x` as it was `lag` steps before, or at its start."""
    lag = tf.minimum(lag, length := tf.shape(x)[1])
    return tf.ensure_shape(tf.concat([tf.tile(x[:, :1], [1, lag, 1]), x[:, : length - lag]], 1), x.shape)


def fading_sums(x: tf.Tensor, times: Sequence[float]) -> tf.Tensor:
    """(series, time, channels, times): the sum over s <= t of x(s) exp(-(t - s) / time).

    A recursion over time would be a slow loop. This takes each block of steps, and the sums carried into it, through
    one product of matrices.
    """
    (series, length, channels), count = sizes(x), len(times)
    width = tf.minimum(length, _BLOCK)
    blocks = (length + width - 1) // width
    padding = blocks * width - length
    rows = tf.reshape(tf.pad(tf.transpose(x, [0, 2, 1]), [[0, 0], [0, 0], [padding, 0]]), [-1, width])
    steps, earlier = tf.range(width), tf.range(blocks)
    within = _weights(steps - steps[:, None], times)
    ends = tf.reshape(tf.matmul(within[..., -1], rows, transpose_b=True), [count, -1, blocks])
    carried = tf.matmul(ends, _weights((earlier - earlier[:, None] - 1) * width, times))
    of_carried = np.eye(count, dtype=np.float32)[:, None] * _weights(steps[None] + 1, times)[:, 0, :, None]
    kernel = tf.reshape(tf.concat([tf.transpose(within, [1, 2, 0]), of_carried], 0), [width + count, -1])
    sums = tf.matmul(tf.concat([rows, tf.transpose(tf.reshape(carried, [count, -1]))], 1), kernel)
    sums = tf.transpose(tf.reshape(sums, [series, channels, -1, count]), [0, 2, 1, 3])[:, padding:]
    return tf.ensure_shape(sums, [None, None, x.shape[2], count])


def _weights(lags: tf.Tensor, times: Sequence[float]) -> tf.Tensor:
    """(times, *lags), and 0 at a negative lag."""
    age = tf.where(lags < 0, np.float32(np.inf), tf.cast(lags, tf.float32))
    rates = (1 / np.array(times, np.float32)).reshape(-1, *[1] * lags.shape.rank)
    weights = tf.exp(tf.maximum(age * -rates, -30.0))
    return tf.where(weights < _NEGLIGIBLE, 0.0, weights)


def fading_means(x: tf.Tensor, weight: tf.Tensor, times: Sequence[float]) -> tf.Tensor:
    """The same for means under a `weight` (series, time, 1). They are 0 until it has been positive."""
    sums, weights = tf.split(fading_sums(tf.concat([x * weight, weight], 2), times), [x.shape[2], 1], 2)
    return sums * tf.math.reciprocal_no_nan(weights)


def fading_means_at(xs: list[tf.Tensor], weight: tf.Tensor, times: Sequence[float], origins: tf.Tensor) -> tf.Tensor:
    """The same for the channels `xs`, at a few `origins` (series, count) alone, which is quicker."""
    series, length, _ = sizes(weight)
    rows = _weighted_rows(xs, weight)
    by_age = tf.transpose(_weights(tf.range(-length, length), times))
    weights = tf.gather(by_age, origins[:, None] + (length - tf.range(length))[:, None])
    sums = tf.reshape(rows @ tf.reshape(weights, [series, length, -1]), [series, len(xs) + 1, -1, len(times)])
    return tf.transpose(sums[:, :-1] * tf.math.reciprocal_no_nan(sums[:, -1:]), [0, 2, 1, 3])


def overall_means_at(xs: list[tf.Tensor], weight: tf.Tensor, origins: tf.Tensor) -> tf.Tensor:
    """(series, origins, channels): the same for `_LONG_MEMORY`, four times as quickly.

    Weights that fade so slowly can all be taken from the window's end, as the origin's own factor cancels.
    """
    length = tf.shape(weight)[1]
    ages = tf.cast(tf.range(length - 1, -1, -1), tf.float32)
    rows = _weighted_rows(xs, weight * tf.exp(-ages / _LONG_MEMORY)[:, None])
    sums = tf.matmul(tf.cast(tf.range(length) <= origins[..., None], tf.float32), rows, transpose_b=True)
    return sums[..., :-1] * tf.math.reciprocal_no_nan(sums[..., -1:])


def _weighted_rows(xs: list[tf.Tensor], weight: tf.Tensor) -> tf.Tensor:
    """(series, channels + 1, time): each channel times the weight, and then the weight."""
    series, length, _ = sizes(weight)
    shape = tf.stack([series, 1, length])
    # Joined on the last axis, they would take ten times as long to copy.
    return tf.concat([tf.reshape(x * weight, shape) for x in (*xs, 1.0)], 1)


def window_means(x: tf.Tensor, weight: tf.Tensor, width: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """The weighted means over the last `width` steps, and the sum of their weights."""
    total = tf.cumsum(tf.cast(tf.pad(tf.concat([x * weight, weight], 2), [[0, 0], [1, 0], [0, 0]]), tf.float64), 1)
    sums = tf.cast(total - delayed(total, width), tf.float32)[:, 1:]
    return sums[..., :-1] * tf.math.reciprocal_no_nan(sums[..., -1:]), sums[..., -1:]


def phase_means(x: tf.Tensor, weight: tf.Tensor, period: tf.Tensor, cycles: Sequence[float]) -> tf.Tensor:
    """(series, time, channels x cycles): fading means of the values at each time's phase so far; NaN with none.

    The period may be a fraction, so cycles differ in length by a step.
    """
    (series, length, _), channels = sizes(x), x.shape[2] + 1
    period = tf.minimum(period, tf.cast(length, tf.float64))
    width, count = _ceiling(period), _ceiling(tf.cast(length, tf.float64) / period)
    starts = length - whole_steps(tf.cast(count - tf.range(count), tf.float64) * period)
    grid = starts[:, None] + tf.range(width)
    padded = tf.pad(tf.concat([x * weight, weight], 2), [[0, 0], [1, 1], [0, 0]])
    by_cycle = tf.gather(padded, tf.clip_by_value(grid + 1, 0, length + 1), axis=1)
    sums = fading_sums(tf.reshape(by_cycle, [series, count, -1]), cycles)
    cycle = tf.searchsorted(starts, tf.range(length), "right") - 1
    places = cycle * width + tf.range(length) - tf.gather(starts, cycle)
    sums = tf.gather(tf.reshape(sums, [series, -1, channels * len(cycles)]), places, axis=1)
    weights = sums[..., -len(cycles) :]
    shares = tf.where(weights > 100 * _NEGLIGIBLE, tf.math.reciprocal(weights), np.nan)
    return sums[..., : -len(cycles)] * tf.concat([shares] * (channels - 1), 2)


def median_of_five(a: tf.Tensor, b: tf.Tensor, c: tf.Tensor, d: tf.Tensor, e: tf.Tensor) -> tf.Tensor:
    low, high = tf.maximum(tf.minimum(a, b), tf.minimum(c, d)), tf.minimum(tf.maximum(a, b), tf.maximum(c, d))
    return tf.maximum(tf.minimum(low, high), tf.minimum(tf.maximum(low, high), e))


def whole_steps(steps: tf.Tensor) -> tf.Tensor:
    return tf.cast(tf.floor(steps + 0.5), tf.int32)


def exact_quotient(x: tf.Tensor, divisor: float) -> tf.Tensor:
    """For a result that is then made whole. A server's optimiser turns `/` into a product, which rounds otherwise."""
    return tf.math.divide_no_nan(x, tf.constant(divisor, x.dtype))


def sum_over_time(x: tf.Tensor) -> tf.Tensor:
    """For a tensor whose last axis is time, which is kept."""
    return tf.reduce_sum(x, -1, keepdims=True)


def mean_over_time(x: tf.Tensor, weight: tf.Tensor) -> tf.Tensor:
    """Likewise. It is 0 where the weights are."""
    return tf.math.divide_no_nan(sum_over_time(x * weight), sum_over_time(weight))


def or_zero(x: tf.Tensor) -> tf.Tensor:
    return tf.where(tf.math.is_nan(x), tf.zeros_like(x), x)


def _ceiling(value: tf.Tensor) -> tf.Tensor:
    return tf.cast(tf.math.ceil(value), tf.int32)
