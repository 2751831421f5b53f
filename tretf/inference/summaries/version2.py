"""The statistics that version 2 adds to those of version 1: time's direction, volatility, ties, zeros and seasons.

Like those, each is an average over observed values only. Most are of *innovations*, what is left of a value once the
one before is allowed for, squashed so that a few outliers cannot rule them.

Saved weights depend on every column here and on their order. A change needs a new saved format version.
"""

import numpy as np
import tensorflow as tf

from tretf._graphs import late_graph
from tretf.inference.summaries.version1 import COLUMNS_BY_UNIT, SHARED_COLUMNS, log_mean, shifted, standardise

# The setting's first number is the period at which the seasons may drift, or 0. See `series.regression.Adjustment`.
SETTING_SIZE = 8
_SHORT_LAGS = (1, 2, 3, 4, 5, 7, 10)
_VOLATILITY_LAGS = (1, 2, 3, 5, 8, 14, 25, 50, 100, 200)
_LEVEL_LAGS = (1, 2, 4, 8, 16, 32, 64, 128, 256)
_CYCLES = (1, 2, 3, 5)
# In standard deviations, as in version 1: anything finer counts as unrounded.
_RESOLUTION = 1e-3
_SERIES = tf.TensorSpec([None, None], tf.float64)


@late_graph(_SERIES, _SERIES, tf.TensorSpec([None, SETTING_SIZE]))
def describe(x: tf.Tensor, adjusted: tf.Tensor, setting: tf.Tensor) -> tf.Tensor:
    """Columns for each row of `x`, which is `adjusted` once its seasons and trend are out. NaN is missing."""
    standard, loc_scale = standardise(adjusted)
    missing = tf.math.is_nan(x)
    seen = tf.cast(~missing, tf.float32)
    z = tf.where(missing, 0.0, tf.cast(standard, tf.float32))
    after, paired = shifted(z, (1,))[:, 0], shifted(seen, (1,))[:, 0] * seen
    step = (after - z) * paired
    correlation = 1 - tf.minimum(_mean(tf.square(step), paired) / 2, 1.0)
    innovation = _in_typical_units((after - correlation[:, None] * z) * paired, paired)
    step = _in_typical_units(step, paired)
    squashed = _centred(_squash(innovation), paired)
    size = _centred(tf.math.log(tf.abs(step) + 0.3), paired)
    level = _centred(_squash(_in_typical_units(z, seen)), seen)
    columns = [
        *_direction(z, seen),
        *_shape(innovation, paired),
        _correlations(tf.stack([squashed, _centred(_squash(step), paired)], 1), paired, _SHORT_LAGS),
        _correlations(size[:, None], paired, _VOLATILITY_LAGS),
        _leverage(squashed, size, paired),
        tf.math.log(1.001 - tf.minimum(_correlations(level[:, None], seen, _LEVEL_LAGS), 1.0)),
        _echoes(squashed, paired, tf.cast(setting[:, 0], tf.int32)),
        _ties_and_zeros(x, loc_scale, seen, paired),
        tf.math.log1p(setting[:, :1]),
        setting[:, 1:],
    ]
    return tf.concat(columns, 1)


def for_unit(statistics: np.ndarray, unit: str, hidden_as_zero: bool = False) -> np.ndarray:
    """From both versions' statistics for counts, those that a model of another unit may see."""
    hidden = SHARED_COLUMNS + np.setdiff1d(COLUMNS_BY_UNIT["counts"], COLUMNS_BY_UNIT[unit]).astype(int)
    shown = ~np.isin(np.arange(statistics.shape[1]), hidden)
    return np.where(shown, statistics, 0) if hidden_as_zero else statistics[:, shown]


def _mean(values: tf.Tensor, mask: tf.Tensor) -> tf.Tensor:
    """Over time, of values that are zero wherever `mask` is."""
    return tf.reduce_sum(values, -1) / tf.maximum(tf.reduce_sum(mask, -1), 1.0)


def _centred(values: tf.Tensor, mask: tf.Tensor) -> tf.Tensor:
    """With mean 0 and variance 1."""
    centred = (values - _mean(values * mask, mask)[:, None]) * mask
    return centred * tf.math.rsqrt(_mean(tf.square(centred), mask) + 1e-6)[:, None]


def _in_typical_units(values: tf.Tensor, mask: tf.Tensor) -> tf.Tensor:
    return values / (tf.square(_mean(tf.sqrt(tf.abs(values)), mask)) + _RESOLUTION)[..., None]


def _squash(values: tf.Tensor) -> tf.Tensor:
    return values * tf.math.rsqrt(1 + 0.15 * tf.square(values))


def _flat(values: tf.Tensor) -> tf.Tensor:
    return tf.reshape(values, [-1, values.shape[1] * values.shape[2]])


def _correlations(values: tf.Tensor, mask: tf.Tensor, lags: tuple[int, ...]) -> tf.Tensor:
    """Of each standard series in `values` (batch, series, time), at each lag."""
    pairs = tf.linalg.matvec(shifted(mask, lags), mask)
    return _flat(tf.linalg.matvec(shifted(values, lags), values) / (pairs[:, None] + 5))


def _direction(z: tf.Tensor, seen: tf.Tensor) -> list[tf.Tensor]:
    """Odd moments of the steps, which vanish if the series looks the same backwards."""
    lags = (1, 2, 4, 12)
    pairs = shifted(seen, lags) * seen[:, None]
    steps = _in_typical_units((shifted(z, lags) - z[:, None]) * pairs, pairs)
    square = tf.square(steps)
    skewness = _mean(square * steps, pairs) * (_mean(square, pairs) + 1e-6) ** -1.5
    return [tf.asinh(skewness), *(_mean(steps * tf.math.rsqrt(square + knee), pairs) for knee in (0.1, 9.0))]


def _shape(innovation: tf.Tensor, paired: tf.Tensor) -> list[tf.Tensor]:
    """The marginal distribution of the innovations: how much of them lies beyond three sizes on either side."""
    sides = tf.square(tf.nn.relu(tf.stack([innovation, -innovation], 1)))
    count = tf.reduce_sum(paired, 1, keepdims=True)
    beyond = [log_mean(sides / (sides + reach**2), count, 1e-4) for reach in (0.5, 3.0, 12.0)]
    return [*beyond, log_mean(sides, count, 1e-3), log_mean(tf.square(sides), count, 1e-3)]


def _leverage(signed: tf.Tensor, size: tf.Tensor, paired: tf.Tensor) -> tf.Tensor:
    """An innovation against the sizes of the steps before and after it."""
    return tf.linalg.matvec(shifted(size, (-4, -2, -1, 0, 1, 2, 4)), signed) / (tf.reduce_sum(paired, 1)[:, None] + 5)


def _echoes(squashed: tf.Tensor, paired: tf.Tensor, period: tf.Tensor) -> tf.Tensor:
    """The correlation of innovations a few whole periods apart, and beside the first of those lags."""
    lags = period[:, None] * tf.constant([*_CYCLES, 1, 1]) + tf.constant([0] * len(_CYCLES) + [-1, 1])
    length = tf.shape(squashed)[1]
    rows = tf.cast(tf.where(period > 0), tf.int32)
    later = tf.minimum(tf.range(length) + tf.gather(lags, rows[:, 0])[..., None], length)
    later += (rows * (length + 1))[..., None]
    products, pairs = (
        tf.linalg.matvec(
            tf.gather(tf.reshape(tf.pad(part, [[0, 0], [0, 1]]), [-1]), later), tf.gather(part, rows[:, 0])
        )
        for part in (squashed, paired)
    )
    return tf.ensure_shape(tf.scatter_nd(rows, products / (pairs + 5), tf.shape(lags)), lags.shape)


def _ties_and_zeros(x: tf.Tensor, loc_scale: tf.Tensor, seen: tf.Tensor, paired: tf.Tensor) -> tf.Tensor:
    """Of the values as they were recorded: how finely, how often they repeat, and how the least of them cluster."""
    count, pairs = tf.reduce_sum(seen, 1), tf.reduce_sum(paired, 1)
    standard, loc_scale_of_x = standardise(x)
    values = tf.where(seen > 0, tf.cast(standard * (loc_scale_of_x[:, 1:] / loc_scale[:, 1:]), tf.float32), -1e30)
    falling = tf.math.top_k(values, tf.shape(values)[1]).values
    real = tf.cast(falling[:, 1:] > -1e29, tf.float32)
    gaps = (falling[:, :-1] - falling[:, 1:]) * real
    repeated = tf.cast(tf.equal(gaps, 0.0), tf.float32) * real
    # A gap between two values that both repeat is a step of the grid to which they were rounded.
    of_grid = (1 - repeated[:, 1:-1]) * repeated[:, :-2] * repeated[:, 2:]
    log_step = tf.reduce_sum(of_grid * tf.math.log1p(gaps[:, 1:-1] / _RESOLUTION), 1) / (
        tf.reduce_sum(of_grid, 1) + 0.1
    )
    tied = tf.cast(tf.equal(shifted(values, (1,))[:, 0], values), tf.float32) * paired
    least = tf.reduce_min(tf.where(seen > 0, values, np.inf), 1, keepdims=True)
    lowest = tf.cast(tf.equal(values, least), tf.float32)

    def log_odds(hits: tf.Tensor, total: tf.Tensor) -> tf.Tensor:
        hit_count = tf.reduce_sum(hits, 1)
        return tf.math.log((hit_count + 0.003 * total + 0.1) / (1.003 * total - hit_count + 0.1))

    shares = [log_odds(repeated, count), log_odds(tied, pairs), log_odds(tied * (1 - lowest), pairs)]
    spells = _correlations(_centred(lowest, seen)[:, None], seen, (1, 2, 4, 16, 64))
    return tf.concat([tf.stack([log_step, *shares, log_odds(lowest, count)], 1), spells], 1)
