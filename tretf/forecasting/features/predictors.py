"""Simple predictors of the value h steps after an origin t. The network mixes them by how each has done so far.

With L[x] a fading mean of x up to t, at one of several time scales, and S a seasonal profile, they are

    levels and trends    L[x] + slope * damped(h), for x the series, the series less its season, and that in logs
    seasons              S(t + h), alone or plus L[y - S], the change of level since; or times L[y] / L[S]
    robust levels        L[the median of the last five values]

Each part depends on the origin alone or on the target's phase alone. So tables are made once for a series, and a
prediction from any origin is a few gathers.
"""

import numpy as np
import tensorflow as tf

from tretf.forecasting.features.filters import at, fading_means, median_of_five, sizes
from tretf.forecasting.features.scaled_history import ScaledHistory
from tretf.forecasting.features.seasons import PROFILES, Phase, Seasons

_FOR_EVER = 1e9
_SETTLING_CYCLES = 4
_LEVEL_TIMES = (0.01, 1.3, 3, 8, 24, 100, _FOR_EVER)
_CHANGE_TIMES = (0.01, 3, 16, 150)
# A trend is the line through two of the levels, by their places above, and the time in which its slope fades.
_TRENDS = ((0, 1, 2), (0, 2, 10), (0, 3, 150), (0, 4, 1e4), (0, 6, 1e4), (2, 3, 25), (3, 4, 1e4), (5, 6, 1e4))
# The profiles that are also scaled, and the changes of level that scale them, by their places.
_SCALED = [(profile, change) for profile in (1, 2, 3, 7) for change in (1, 2)]
_LINES = len(_LEVEL_TIMES) + len(_TRENDS)
_CHANGES = (PROFILES + 1) * len(_CHANGE_TIMES)
# In logs, so that an exponential stays in reach; the slopes in z, and the swings, have no limit.
_MOST_RISE = np.repeat(np.array([np.inf, 4, np.inf], np.float32), [2 * len(_TRENDS), len(_TRENDS), 2])
PREDICTORS = 3 * _LINES + _CHANGES + PROFILES + len(_SCALED)
LONG_MEDIAN = 3 * _LINES + _CHANGES + 8  # the place of the median of the last five long cycles


class Predictors:
    def __init__(self, history: ScaledHistory, seasons: Seasons) -> None:
        self.history, self.seasons = history, seasons
        self.now = now = seasons.one_step_ahead()
        z, seen = history.z, history.seen
        time = tf.zeros_like(z) + tf.cast(tf.range(1 - tf.shape(z)[1], 1), tf.float32)[:, None]
        bases = tf.concat([z, z - now.swing[..., :1], history.logs - now.swing[..., 1:], time], 2)
        means = fading_means(bases, seen, _LEVEL_TIMES)
        levels, ages = means[:, :, :3], time[..., None] - means[:, :, 3:]
        near, far = (_picking(len(_LEVEL_TIMES), [int(trend[end]) for trend in _TRENDS]) for end in (0, 1))
        slopes = _times(levels, near - far) / tf.maximum(_times(ages, far - near), 0.03)
        self._lines = _flat(tf.concat([levels, _times(levels, near) + slopes * _times(ages, near)], 3))
        self._slopes = _flat(slopes)
        self.level, self.mean = levels[:, :, 0, 4:5], levels[:, :, 0, 6:]

        self.anomalies = tf.where(tf.math.is_nan(now.profiles), 0.0, z - now.profiles)
        self.held_anomaly = at(self.anomalies[..., -1:], history.latest)  # a gap holds the one before it
        self.less_short_season = at(z - now.slow_swing, history.latest)
        # In the first cycles the seasons are hardly known, and their errors would pass for memory or for heavy tails.
        cycles = tf.cast(tf.cast(history.count, tf.float64) / seasons.short, tf.float32)[..., None]
        self.settled = weight = seen * (tf.square(tf.square(tf.minimum(cycles / _SETTLING_CYCLES, 1))) + 1e-4)
        self.settled_mean = tf.math.divide_no_nan(tf.cumsum(self.less_short_season * weight, 1), tf.cumsum(weight, 1))
        lately = median_of_five(*(at(z, at(history.times, history.count - back)) for back in range(1, 6)))
        changes = _flat(fading_means(tf.concat([self.anomalies, lately, z], 2), seen, _CHANGE_TIMES))
        change, level = (
            _times(changes, _picking(changes.shape[2], [len(_CHANGE_TIMES) * p + c for p, c in places]))
            for places in (_SCALED, [(PROFILES + 1, change) for _, change in _SCALED])
        )
        before = level - change - history.zero[:, None, None]
        self._growth = tf.clip_by_value(change / tf.maximum(before, 1e-6), -0.9, 3.0) * history.flags[..., :1]
        self._changes = changes[..., :_CHANGES]

    def __call__(self, target: tf.Tensor, horizon: tf.Tensor) -> tuple[tf.Tensor, Phase]:
        """(series, rows, times, PREDICTORS) in z, for `target` (series, rows, times), `horizon` (series, rows, 1)."""
        history, phase = self.history, self.seasons.for_targets(target, horizon)
        origin = at(history.latest, target - horizon)
        fading = np.tile(np.array([trend[2] for trend in _TRENDS], np.float32), 3)
        damped = fading * -tf.math.expm1(-tf.cast(horizon, tf.float32)[..., None] / fading)
        ahead = tf.concat([at(self._slopes, origin) * damped, phase.swing], 3)
        ahead = tf.clip_by_value(ahead, -_MOST_RISE, _MOST_RISE)
        lines = at(self._lines, origin) + _times(ahead, _onto_lines())
        logs = tf.reshape(lines[..., 2 * _LINES :], [tf.shape(target)[0], -1, _LINES])
        logged = tf.reshape(history.from_logs(logs), tf.concat([tf.shape(target), [_LINES]], 0))
        logged = tf.where(at(history.flags, origin)[..., :1] > 0, logged, lines[..., _LINES : 2 * _LINES])

        profiles = tf.where(tf.math.is_nan(phase.profiles), at(self.level, origin), phase.profiles)
        spread = np.repeat(np.eye(PROFILES, PROFILES + 1, dtype=np.float32), len(_CHANGE_TIMES), 1)
        scaled = _times(profiles, _picking(PROFILES, [profile for profile, _ in _SCALED]))
        scaled += (scaled - history.zero[:, None, None, None]) * at(self._growth, origin)
        parts = [lines[..., : 2 * _LINES], logged, at(self._changes, origin) + _times(profiles, spread), profiles]
        return tf.concat([*parts, scaled], 3), phase._replace(profiles=profiles)


def _onto_lines() -> np.ndarray:
    """Adds each slope's rise to its own line, and each swing to all the lines of its base."""
    rises = np.kron(np.eye(3), np.eye(len(_TRENDS), _LINES, len(_LEVEL_TIMES)))
    return np.concatenate([rises, np.repeat(np.eye(2, 3, 1), _LINES, 1)], dtype=np.float32)


def _picking(size: int, places: list[int]) -> np.ndarray:
    """A product with this is several times quicker than a gather on the last axis."""
    return np.eye(size, dtype=np.float32)[:, places]


def _times(x: tf.Tensor, matrix: np.ndarray) -> tf.Tensor:
    product = tf.matmul(tf.reshape(x, [-1, len(matrix)]), matrix)
    product = tf.reshape(product, tf.concat([tf.shape(x)[:-1], [matrix.shape[1]]], 0))
    return tf.ensure_shape(product, [*x.shape[:-1], matrix.shape[1]])


def _flat(x: tf.Tensor) -> tf.Tensor:
    return tf.reshape(x, [*sizes(x)[:2], x.shape[2] * x.shape[3]])
