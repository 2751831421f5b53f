"""Values that are no measurement: a code such as -9999, or one fault of the meter.

Large values that recur are part of the series, and the network has learnt to expect them again.
"""

import numpy as np
import tensorflow as tf

from tretf.forecasting.features.filters import at

# Values stand apart if they are among the outermost fiftieth, and the gap between them and the rest is this many times
# the rest's range. Heavy tails leave no such gap. If a series ends in several, it has moved.
_OUTERMOST_SHARE, _WIDE_GAP, _BELIEVED, _FEWEST_TO_JUDGE = 50, 15.0, 3, 12
_NINES = [10.0**digits - last for digits in range(3, 10) for last in (1, 0.1, 0.01)]
_CODES = np.array([*_NINES, *(-nines for nines in _NINES), -99, -99.9, -99.99, 32767, -32767, -32768, 65535, 2**31 - 1])
_CODE_GAP = 3.0  # times the range of the other values


def wild(values: tf.Tensor) -> tf.Tensor:
    """Which of `values` (series, time), in float64 with NaN for gaps, are to be passed over."""
    codes = _codes(values) | _codes(values, lowest=True)
    values = tf.where(codes, np.float64(np.nan), values)
    apart = standing_apart(values)
    episodes = tf.math.count_nonzero(apart & ~tf.pad(apart, [[0, 0], [1, 0]])[:, :-1], 1, keepdims=True)
    return codes | (apart & tf.equal(episodes, 1))


def standing_apart(values: tf.Tensor) -> tf.Tensor:
    """Which values lie far beyond all the others, unless the series ends in them."""
    seen = tf.math.is_finite(values)
    count = tf.reduce_sum(tf.cast(seen, tf.int32), 1, keepdims=True)
    most, far = count // _OUTERMOST_SHARE + 1, tf.constant(-np.inf, tf.float64)
    size = tf.shape(values)[1] // _OUTERMOST_SHARE + 2
    sides = [tf.where(seen, side, far) for side in (values, -values)]
    outermost = [tf.math.top_k(tf.pad(side, [[0, 0], [0, 1]], constant_values=far), size).values for side in sides]
    apart = tf.zeros_like(seen)
    for side, end, other_end in zip(sides, outermost, outermost[::-1], strict=True):
        gaps, rest = end[:, :-1] - end[:, 1:], end[:, 1:] + at(other_end, most)
        wide = (gaps > _WIDE_GAP * rest) & (rest > 0) & (tf.range(size - 1) < most) & (count >= _FEWEST_TO_JUDGE)
        apart |= side >= tf.reduce_min(tf.where(wide, end[:, :-1], -far), 1, keepdims=True)
    last_few = seen & (tf.cumsum(tf.cast(seen, tf.int32), 1, reverse=True) <= _BELIEVED)
    return apart & tf.reduce_any(last_few & ~apart, 1, keepdims=True)


def _codes(values: tf.Tensor, lowest: bool = False) -> tf.Tensor:
    """The highest or lowest value wherever it occurs, if it is a customary code and far from the others."""
    sign, far = -1.0 if lowest else 1.0, np.float64(np.inf)
    side, seen = sign * values, tf.math.is_finite(values)
    end = tf.reduce_max(tf.where(seen, side, -far), 1, keepdims=True)
    others = seen & (side < end)
    top = tf.reduce_max(tf.where(others, side, -far), 1, keepdims=True)
    spread = top - tf.reduce_min(tf.where(others, side, far), 1, keepdims=True)
    customary = tf.reduce_any(tf.abs(sign * end - _CODES) < 1e-3, 1, keepdims=True)
    enough = tf.math.count_nonzero(others, 1, keepdims=True) >= _FEWEST_TO_JUDGE
    return tf.equal(side, end) & (customary & enough & (spread > 0) & (end - top > _CODE_GAP * spread))
