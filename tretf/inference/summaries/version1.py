"""Fixed statistics of a series: the input of the default encoder.

They have no weights, so training computes them once per simulation and then runs many cheap epochs. Each is an average
over observed values or pairs only: gaps are never filled, and NaN at either end changes nothing.

Saved weights depend on every column here and on their order. A change needs a new saved format version.
"""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from tretf._graphs import late_graph

_LAGS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 512)
_OCTAVES = (1, 2, 4, 8, 16, 32, 64, 128)
_LEVELS = (0, 0.003, 0.01, 0.03, 0.07, 0.15, 0.3, 0.5, 0.7, 0.85, 0.93, 0.97, 0.99, 0.997, 1)
_STEP_SIZES = 0.003 * 2.0 ** np.arange(11)
# Steps below this many standard deviations count as none, so that ties in rounded data stay finite on a log scale.
_RESOLUTION = 1e-3
_JUMPS = 128

# The last columns depend on the unit. A model sees those that its invariance allows.
SHARED_COLUMNS = 315
COLUMNS_BY_UNIT = {"any": (), "positive": (0, 1, 2, 3), "counts": (0, 1, 2, 3, 4, 5, 6, 7, 8), "fixed": (9, 10)}


class Statistics(NamedTuple):
    statistics: tf.Tensor  # float32 (batch, columns)
    loc_scale: tf.Tensor  # float64 (batch, 2): mean and standard deviation
    length: tf.Tensor  # float32 (batch,): from the first observed value to the last


def for_unit(statistics: tf.Tensor, unit: str) -> tf.Tensor:
    """The columns that a model may use: data in `any` unit, any `positive` multiple, `counts`, or a `fixed` unit."""
    of_unit = [SHARED_COLUMNS + column for column in COLUMNS_BY_UNIT[unit]]
    return tf.gather(statistics, [*range(SHARED_COLUMNS), *of_unit], axis=-1)


def standardise(x: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """Each row in its own standard units, gaps kept, and the (mean, standard deviation) that undo it."""
    missing = tf.math.is_nan(x)
    zero = tf.zeros([], x.dtype)
    count = tf.reduce_sum(tf.cast(~missing, x.dtype), 1, keepdims=True)
    # A power of two is an exact divisor, and keeps the squares of very large or small values finite.
    peak = tf.reduce_max(tf.abs(tf.where(missing, zero, x)), 1, keepdims=True)
    unit = tf.pow(zero + 2, tf.floor(tf.math.log(peak) / np.log(2)))
    mean = tf.reduce_sum(tf.where(missing, zero, x / unit), 1, keepdims=True) / count
    centred = x / unit - mean
    deviation = tf.sqrt(tf.reduce_sum(tf.square(tf.where(missing, zero, centred)), 1, keepdims=True) / count)
    return centred / deviation, tf.concat([mean, deviation], 1) * unit


@late_graph(tf.TensorSpec([None, None], tf.float64))
def describe(x: tf.Tensor) -> Statistics:
    """Describe each row of `x`, in which NaN is missing."""
    standard, loc_scale = standardise(x)
    missing = tf.math.is_nan(x)
    seen = tf.cast(~missing, tf.float32)
    z = tf.where(missing, 0.0, tf.cast(standard, tf.float32))
    inside = tf.minimum(tf.cumsum(seen, 1), tf.cumsum(seen, 1, reverse=True)) > 0
    span = tf.cast(inside, tf.float32)
    length = tf.reduce_sum(span, 1)
    count = tf.reduce_sum(seen, 1)

    pairs = shifted(seen, _LAGS) * seen[:, None]
    steps = (shifted(z, _LAGS) - z[:, None]) * pairs
    pair_counts = tf.reduce_sum(pairs, 2)
    columns = [
        tf.math.log(tf.stack([length, count], 1)),
        tf.gather(pair_counts, [0, 1, 5, 11, 15], axis=1) / count[:, None],
        *_levels(z, missing, count),
        *_variograms(steps, pair_counts),
        *_step_sizes(steps[:, :2], pair_counts[:, :2]),
        *_steps_by_level(z, tf.gather(steps, [0, 3, 7], axis=1), tf.gather(pair_counts, [0, 3, 7], axis=1)),
        *_peaks_and_dips(z, seen, tf.gather(steps, [_LAGS.index(lag) for lag in _OCTAVES], axis=1), count),
        *_small_step_memory(z, seen, count),
        *_ends(z, seen, span),
        *_jump_lifetimes(steps[:, 0], pair_counts[:, 0]),
        _unit_columns(x, loc_scale, seen, count, pairs[:, 0] - tf.sign(tf.abs(steps[:, 0])), pair_counts[:, 0]),
    ]
    return Statistics(tf.concat(columns, 1), loc_scale, length)


def shifted(values: tf.Tensor, lags: tuple[int, ...]) -> tf.Tensor:
    """values[..., t + lag] for each lag, on a new axis before time; zero past either end."""
    reach = max(abs(lag) for lag in lags)
    padded = tf.pad(values, [[0, 0]] * (values.shape.rank - 1) + [[reach, reach + 1]])
    return tf.stack([padded[..., reach + lag : lag - reach - 1] for lag in lags], -2)


def log_mean(values: tf.Tensor, count: tf.Tensor, floor: float) -> tf.Tensor:
    return tf.math.log(tf.reduce_sum(values, -1) / tf.maximum(count, 1.0) + floor)


def _flat(values: tf.Tensor) -> tf.Tensor:
    return tf.reshape(values, [-1, values.shape[1] * values.shape[2]])


def _levels(z: tf.Tensor, missing: tf.Tensor, count: tf.Tensor) -> list[tf.Tensor]:
    """Quantiles, the gaps between them, and moments."""
    falling = tf.math.top_k(tf.where(missing, -np.inf, z), tf.shape(z)[1]).values
    places = tf.cast(tf.round((count[:, None] - 1) * tf.constant(_LEVELS)), tf.int32)
    quantiles = tf.gather(falling, tf.maximum(places, 0), batch_dims=1)
    size, square = tf.abs(z), tf.square(z)
    moments = tf.stack([size, size * z, square * z, square * square, tf.tanh(z), tf.tanh(3 * z)], 1)
    return [
        tf.asinh(quantiles),
        tf.math.log(quantiles[:, :-1] - quantiles[:, 1:] + 3 * _RESOLUTION),
        tf.asinh(tf.reduce_sum(moments, 2) / count[:, None]),
    ]


def _variograms(steps: tf.Tensor, counts: tf.Tensor) -> list[tf.Tensor]:
    """The mean square, absolute and log step at each lag. The three part ways as the tails grow heavy."""
    size = tf.abs(steps)
    return [
        log_mean(tf.square(steps), counts, _RESOLUTION**2),
        log_mean(size, counts, _RESOLUTION),
        tf.reduce_sum(tf.math.log(size * (1 / _RESOLUTION) + 1), 2) / tf.maximum(counts, 1.0),
    ]


def _step_sizes(steps: tf.Tensor, counts: tf.Tensor) -> list[tf.Tensor]:
    """A smooth distribution function of the size of the shortest steps, which shows the distribution of the jumps."""
    square = tf.square(steps)
    above = tf.stack([square / (square + float(size**2)) for size in _STEP_SIZES], 1)
    share = tf.reduce_sum(above, 3) / tf.maximum(counts, 1.0)[:, None]
    return [
        _flat(tf.math.log((share + 1e-5) / (1.001 - share))),
        log_mean(tf.square(square), counts, _RESOLUTION**4),
        tf.math.log(tf.reduce_max(square, 2) + _RESOLUTION**2),
    ]


def _steps_by_level(z: tf.Tensor, steps: tf.Tensor, counts: tf.Tensor) -> list[tf.Tensor]:
    """Where on the scale the small and the large steps happen."""
    middle = z[:, None] + 0.5 * steps
    size = tf.abs(steps)
    weights = tf.stack([size / (size + 0.02), size / (size + 0.3), size, tf.square(size)], 2)
    squashed = tf.tanh(middle)
    places = tf.stack([middle, squashed, tf.square(squashed), tf.tanh(middle + 1), tf.tanh(middle - 1)], 2)
    totals = tf.reduce_sum(weights, 3, keepdims=True) + _RESOLUTION * tf.maximum(counts, 1.0)[..., None, None] * 1e-3
    return [tf.reshape(tf.asinh(tf.matmul(weights, places, transpose_b=True) / totals), [-1, 3 * 4 * 5])]


def _peaks_and_dips(z: tf.Tensor, seen: tf.Tensor, forward: tf.Tensor, count: tf.Tensor) -> list[tf.Tensor]:
    """How far values stand above, or below, both neighbours at each lag: upward and downward jumps, told apart."""
    back = tuple(-lag for lag in _OCTAVES)
    backward = (shifted(z, back) - z[:, None]) * shifted(seen, back)
    columns = []
    for height in (tf.nn.relu(tf.minimum(forward, backward)), tf.nn.relu(-tf.maximum(forward, backward))):
        square = tf.square(height)
        columns += [
            log_mean(height / (height + 0.03), count[:, None], _RESOLUTION),
            log_mean(height, count[:, None], 0.1 * _RESOLUTION),
            log_mean(square, count[:, None], _RESOLUTION**2),
            log_mean(tf.square(square), count[:, None], _RESOLUTION**4),
        ]
    return columns


def _small_step_memory(z: tf.Tensor, seen: tf.Tensor, count: tf.Tensor) -> list[tf.Tensor]:
    """Variograms of the series rebuilt from damped steps. A few large jumps rule the plain one; here all have a say."""
    rank = tf.cast(tf.cumsum(seen, 1), tf.int32)
    start = tf.cumsum(rank[:, -1], exclusive=True)[:, None]
    observed = tf.pad(tf.boolean_mask(z, seen > 0), [[1, 1]])
    steps = (z - tf.gather(observed, start + tf.maximum(rank - 1, 1))) * seen
    typical = tf.square(tf.reduce_sum(tf.sqrt(tf.abs(steps)), 1) / count) + _RESOLUTION
    relative = steps / typical[:, None]
    damped = [relative / (1 + tf.square(relative * (1 / reach))) for reach in (2.0, 6.0, 18.0)]
    path = tf.cumsum(tf.stack(damped, 1), 2)
    pairs = shifted(seen, _OCTAVES) * seen[:, None]
    squares = tf.math.squared_difference(shifted(path, _OCTAVES), path[:, :, None]) * pairs[:, None]
    return [_flat(log_mean(squares, tf.reduce_sum(pairs, 2)[:, None], _RESOLUTION))]


def _jump_lifetimes(steps: tf.Tensor, count: tf.Tensor) -> list[tf.Tensor]:
    """Match each large step with the later one that undoes it. The pairs show the jumps' signs and lifetimes."""
    steps = tf.pad(steps, [[0, 0], [0, _JUMPS]])
    size, place = tf.math.top_k(tf.abs(steps), _JUMPS)
    jump = tf.gather(steps, place, batch_dims=1)
    noise = tf.square(tf.reduce_sum(tf.abs(steps) ** 0.25, 1) / tf.maximum(count, 1.0)) ** 4 + _RESOLUTION**2
    place = tf.cast(place, tf.float32)
    lag = place[:, None] - place[:, :, None]
    distance = tf.abs(lag)
    # The odds that two steps are one jump's birth and death, if the noise on each is Cauchy.
    odds = tf.nn.relu(-jump[:, None] * jump[:, :, None]) / (
        (tf.square(jump[:, None] + jump[:, :, None]) + 4 * noise[:, None, None]) * (distance + 4)
    )
    total = tf.sqrt(tf.reduce_sum(odds, 2) + 1)
    match = odds * tf.cast(lag > 0, tf.float32) / (total[:, None] * total[:, :, None])
    by_life = tf.stack([tf.reduce_sum(match * (reach / (distance + reach)), 2) for reach in (2, 8, 32, 512)], 2)
    ranks = tf.exp(-tf.range(_JUMPS, dtype=tf.float32) / tf.constant([[8.0], [32.0], [512.0]]))
    sizes = tf.stack([size / (size + 0.3), tf.square(size) / (tf.square(size) + 0.01)], 1)
    weights = tf.concat([ranks + tf.zeros_like(size)[:, None], sizes], 1)
    up = tf.cast(jump > 0, tf.float32)[:, None]
    ups, downs = tf.matmul(weights * up, by_life), tf.matmul(weights * (1 - up), by_life)
    both = tf.math.log(ups + downs + 0.1)
    return [
        _flat(both[..., :-1] - both[..., -1:]),
        both[..., -1],
        _flat((ups - downs) / (ups + downs + 0.1)),
    ]


def _ends(z: tf.Tensor, seen: tf.Tensor, span: tf.Tensor) -> list[tf.Tensor]:
    """Local means at the two ends. With memory, values there say more about the mean than those in the middle."""
    rates = tf.constant([-1.0, -1 / 4, -1 / 16, -1 / 64])[:, None]
    means = []
    for reverse in (False, True):
        weights = tf.exp(tf.maximum(tf.cumsum(span, 1, reverse=reverse)[:, None] * rates, -30.0)) * seen[:, None]
        means.append(tf.linalg.matvec(weights, z) / tf.reduce_sum(weights, 2))
    return [tf.asinh(means[0] + means[1]), tf.asinh(tf.abs(means[0] - means[1]))]


def _unit_columns(
    x: tf.Tensor, loc_scale: tf.Tensor, seen: tf.Tensor, count: tf.Tensor, ties: tf.Tensor, pair_count: tf.Tensor
) -> tf.Tensor:
    mean, deviation = loc_scale[:, 0], loc_scale[:, 1]
    level = tf.maximum(tf.abs(mean), 1e-6 * deviation)
    relative = tf.where(seen > 0, tf.cast(tf.nn.relu(x) / level[:, None], tf.float32), 1.0)
    variation = tf.cast(deviation / level, tf.float32)
    log_level, log_deviation = tf.unstack(tf.cast(tf.math.log(tf.stack([level, deviation])), tf.float32))

    def share(hits: tf.Tensor, total: tf.Tensor) -> tf.Tensor:
        hit_count = tf.reduce_sum(tf.cast(hits, tf.float32), 1)
        return tf.math.log((hit_count + 0.5) / (total - hit_count + 0.5))

    columns = [
        tf.math.log(variation),
        tf.math.log(tf.reduce_min(relative, 1) + 1e-6),
        log_mean(relative - 1 - tf.math.log(tf.maximum(relative, 1e-6)), count, 1e-5),
        log_mean(tf.square(tf.sqrt(relative) - 1), count, 1e-6),
        log_level,
        tf.asinh(10 * (2 * log_deviation - log_level)),
        share(tf.equal(x, 0.0), count),
        share(tf.equal(x, 1.0), count),
        share(ties, pair_count),
        tf.cast(tf.asinh(mean), tf.float32),
        log_deviation,
    ]
    return tf.stack(columns, 1)
