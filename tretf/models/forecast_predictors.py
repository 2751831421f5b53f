"""The forecast head's view of a series' recent past, as a graph that training, Python and the server share.

For a standard series z, an origin t and a horizon h, let u(h) = mean |z[s + h] - z[s]|. The head's median is

    z[t] + d[0] + sum over k of w[k] d[k] + u(h) m

where its network gives w, m and the distances to the other quantiles. A row holds u(h), the offsets d, then conditions:

    d[0]        (rho(h) - 1) z[t], the linear forecast from the last value
    d[1:21]     earlier values, fading means, near-medians and extremes, each less z[t]
    d[21:30]    how the season has lately left its mean shape, at the target's phase and the origin's
    conditions  the horizon, the level, gaps, recent sizes of steps, ties and zeros, which only steer the network

Saved weights depend on every column here and on their order. A change needs a new saved format version.
"""

import numpy as np
import tensorflow as tf

from tretf._graphs import late_graph
from tretf._limits import LONGEST_HORIZON
from tretf.inference.summaries.version1 import shifted

OFFSETS, CONDITIONS = 30, 29
_WINDOW = 512
_LAGS = (1, 2, 4, 8, 16, 32, 64, 128)
_RECENT = 5
_MEAN_TIMES = (2, 4, 8, 16, 32, 64, 128, 256)
_SIZE_TIMES = (1, 3, 8, 24, 80, 256)
_CYCLES, _CYCLE_DECAYS = 40, (0.4, 0.8, 0.95)

_SERIES, _PER_SERIES = tf.TensorSpec([None, None]), tf.TensorSpec([None])


@late_graph(_SERIES)
def usual_changes(z: tf.Tensor) -> tf.Tensor:
    """(series, 2, lags): the mean size of a change and 1 - rho, at each lag, of fitted series in standard units."""
    steps = shifted(z, _LAGS) - z[:, None]
    seen = tf.cast(~tf.math.is_nan(z), tf.float32)
    paired = shifted(seen, _LAGS) * seen[:, None] > 0
    steps = tf.where(paired, steps, 0.0)
    # Where gaps leave few pairs, these tend to the values for no correlation.
    pairs = tf.reduce_sum(tf.cast(paired, tf.float32), 2) + 0.1
    size, half_square = (tf.reduce_sum(tf.abs(steps), 2) + 0.1) / pairs, (tf.reduce_sum(steps**2, 2) / 2 + 0.1) / pairs
    return tf.stack([size + 1e-3, tf.minimum(half_square, 1.0)], 1)


@late_graph(
    _SERIES,
    _SERIES,
    tf.TensorSpec([None, 2, len(_LAGS)]),
    _PER_SERIES,
    _PER_SERIES,
    tf.TensorSpec([None], tf.int32),
    tf.TensorSpec([None, None], tf.int32),
    tf.TensorSpec([None, None, None], tf.int32),
)
def predictors(
    z: tf.Tensor,
    profile: tf.Tensor,
    changes: tf.Tensor,
    zero: tf.Tensor,
    fitted: tf.Tensor,
    period: tf.Tensor,
    origin: tf.Tensor,
    target: tf.Tensor,
) -> tuple[tf.Tensor, tf.Tensor]:
    """The last observed value, (series, origins), and the head's rows, (series, origins, targets, columns).

    z: (series, time), adjusted and in standard units, with NaN for gaps. Nothing after an origin is read.
    profile: (series, time), the factor on the mean of counts or amounts; 1 for real values.
    changes: from `usual_changes`.
    zero: where the value 0 lies in standard units; NaN for real values.
    fitted, period: the length that was fitted, and the period at which seasons may drift, or 0.
    origin, target: the last known time, (series, origins), and those to predict, (series, origins, targets).
    """
    seen = tf.cast(~tf.math.is_nan(z), tf.float32)
    z = tf.where(seen > 0, z, 0.0)
    # A gap just before the origin is a longer horizon from the last observed value.
    observed_so_far = tf.cumsum(tf.cast(seen, tf.int32), 1)
    origin = tf.searchsorted(observed_so_far, tf.gather(observed_so_far, origin, batch_dims=1))
    horizon = tf.cast(target - origin[..., None], tf.float32)
    size, gap = tf.unstack(_at_lags(changes, horizon), 2)

    times = origin[..., None] - tf.range(_WINDOW)
    past, weight = _before(z, times), _before(profile * seen, times)
    known = tf.sign(weight)
    last = past[..., 0]
    offsets, reaches, conditions = _recent_past(past, known, weight, changes[:, :1, :1], zero[:, None, None])
    # An offset that is usually much larger than the change to predict is scaled down, so that its weight is of order 1.
    offset_sizes = _at_lags(changes, tf.zeros_like(last[..., None]) + reaches)[0]
    scaled = offsets[:, :, None] * tf.minimum(size[..., None] / offset_sizes[:, :, None], 1.0)

    cycle = tf.cast(tf.maximum(period, 1), tf.float32)[:, None, None]
    ahead = tf.nn.relu(tf.cast(target + 1, tf.float32) / fitted[:, None, None] - 1)
    by_target = [
        tf.math.log(tf.minimum(horizon, 1.2 * LONGEST_HORIZON)) / 2 - 1,
        1 / horizon,
        gap,
        tf.math.log1p(10 * tf.minimum(ahead, 6.0)),
        tf.cos(2 * np.pi * horizon / cycle) * tf.cast(period > 0, tf.float32)[:, None, None],
        tf.math.log(tf.gather(profile, target, batch_dims=1)),
    ]
    rows = [
        tf.stack([size, -gap * last[..., None]], -1),
        scaled,
        _same_phase(z, seen, period, origin, target),
        tf.stack(by_target, -1),
        conditions[:, :, None] + tf.zeros_like(horizon[..., None]),
    ]
    return last, tf.concat(rows, -1)


def _before(values: tf.Tensor, times: tf.Tensor) -> tf.Tensor:
    """Each series' values at `times`, and 0 before its start."""
    # A gather from the flat tensor is several times quicker than one by rows.
    starts = tf.range(tf.shape(values)[0]) * (tf.shape(values)[1] + 1)
    places = tf.maximum(times + 1, 0) + tf.reshape(starts, [-1] + [1] * (times.shape.rank - 1))
    return tf.gather(tf.reshape(tf.pad(values, [[0, 0], [1, 0]]), [-1]), places)


def _at_lags(changes: tf.Tensor, lags: tf.Tensor) -> tf.Tensor:
    """(2, series, origins, count): `changes` between its lags, by their logs, and as at the longest beyond it."""
    octave = tf.minimum(tf.math.log(lags) / float(np.log(2)), len(_LAGS) - 1)
    nearness = tf.nn.relu(1 - tf.abs(octave[..., None] - np.arange(len(_LAGS), dtype=np.float32)))
    return tf.exp(tf.einsum("bokl,bpl->pbok", nearness, tf.math.log(changes + 1e-6)))


def _running(values: tf.Tensor, weight: tf.Tensor, times: tuple[int, ...]) -> tf.Tensor:
    """Means with weights that fall exponentially with age, at each time scale."""
    kernel = np.exp(-np.arange(_WINDOW)[:, None] / np.array(times)).astype(np.float32)
    kernel[kernel < 1e-12] = 0  # denormal numbers are slow
    return tf.tensordot(values * weight, kernel, 1) / (tf.tensordot(weight, kernel, 1) + 1e-6)


def _recent_past(
    past: tf.Tensor, known: tf.Tensor, weight: tf.Tensor, step: tf.Tensor, zero: tf.Tensor
) -> tuple[tf.Tensor, np.ndarray, tf.Tensor]:
    """From windows that run back from each origin: offsets, the lag that each reaches to, and conditions."""
    last = past[..., :1]
    change = (past - last) * known
    means = _running(change, weight, _MEAN_TIMES)
    # These are nearer to medians: where the series rests between jumps.
    resting = step * tf.sinh(_running(tf.asinh(change / step), weight, (4, 16, 64)))
    extremes = [
        end(change[..., :span], -1, keepdims=True) for end in (tf.reduce_min, tf.reduce_max) for span in (8, 64)
    ]
    offsets = tf.concat([change[..., 1 : _RECENT + 1], means, resting, *extremes], -1)
    reaches = np.array([*range(1, _RECENT + 1), *_MEAN_TIMES, 4, 16, 64, 8, 64, 8, 64], np.float32)

    paired = known * tf.pad(known[..., 1:], [[0, 0], [0, 0], [0, 1]])
    sizes = tf.abs(past - tf.pad(past[..., 1:], [[0, 0], [0, 0], [0, 1]])) / step
    bounded = tf.cast(~tf.math.is_nan(zero), tf.float32)
    amount = tf.nn.relu(1 - past / tf.where(bounded > 0, zero, 1.0))
    conditions = [
        tf.asinh(tf.concat([last, last + means[..., 3:4], last + means[..., -1:]], -1)),
        known[..., 1:4],
        _running(known, tf.ones_like(known), (16, 128)),
        tf.math.log(_running(sizes, paired, _SIZE_TIMES) + 0.02),
        tf.math.log(_running(tf.sqrt(sizes), paired, (3, 24)) + 0.05),
        _running(tf.cast(sizes < 1e-4, tf.float32), paired, (2, 12)),
        bounded * tf.math.log(amount[..., :2] + 1e-3) / 2,
        bounded * _running(tf.cast(amount < 1e-5, tf.float32), known, (4, 32)),
        tf.math.log(weight[..., :1] + 1e-3),
    ]
    return offsets, reaches, tf.concat(conditions, -1)


def _same_phase(z: tf.Tensor, seen: tf.Tensor, period: tf.Tensor, origin: tf.Tensor, target: tf.Tensor) -> tf.Tensor:
    """How the season has lately left its mean shape: at the target's phase, the origin's, and the one before."""
    cycle = tf.maximum(period, 1)
    earlier = tf.range(tf.shape(z)[1]) - cycle[:, None]
    total, count = (tf.cumsum(tf.cast(part, tf.float64), 1) for part in (z, seen))
    over_cycle = tf.math.divide_no_nan(total - _before(total, earlier), count - _before(count, earlier))
    anomaly = (z - tf.cast(over_cycle, tf.float32)) * seen * tf.cast(period > 0, tf.float32)[:, None]
    cycle, origin = cycle[:, None, None], origin[..., None]
    kernel = (np.array(_CYCLE_DECAYS) ** np.arange(_CYCLES)[:, None]).astype(np.float32)

    def lately(latest: tf.Tensor) -> tf.Tensor:
        times = latest[..., None] - cycle[..., None] * tf.range(_CYCLES)
        return tf.tensordot(_before(anomaly, times), kernel, 1) / (tf.tensordot(_before(seen, times), kernel, 1) + 0.1)

    at_target = lately(origin - (origin - target) % cycle)
    at_origin, just_before = lately(origin - cycle), lately(origin - cycle - 1)
    alike = tf.zeros_like(at_target)
    return tf.concat([at_target - at_origin, at_origin + alike, just_before - at_origin + alike], -1)
