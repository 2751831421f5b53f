"""How each predictor has done in the series' own history, at the horizon that is asked for."""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from tretf.forecasting.features.filters import at, exact_quotient, whole_steps
from tretf.forecasting.features.predictors import Predictors
from tretf.forecasting.features.seasons import cycles_back

_RECENT, _SPREAD, _SHORT_CYCLES, _LONG_CYCLES = 10, 22, 8, 3
TRIED_AT_ANY_PHASE = _RECENT + _SPREAD


class PastErrors(NamedTuple):
    """For each row, (series, rows, ...)."""

    misses: tf.Tensor  # (tried, predictors): the value less its prediction
    weights: tf.Tensor  # (3, tried): for means lately, overall, and at the target's phase
    usable: tf.Tensor  # (tried,)
    horizon: tf.Tensor  # (1,): that was tried, which is shorter where the history is short


def past_errors(predictors: Predictors, origin: tf.Tensor, horizon: tf.Tensor) -> PastErrors:
    """`origin`, which is an observed time, and `horizon` are (series, rows, 1)."""
    history, seasons = predictors.history, predictors.seasons
    start = history.times[:, :1, None]
    span = origin - start + 1
    tried = tf.clip_by_value(span // 3, 1, horizon)
    # Predictions from the first cycle say little of the later ones.
    earliest = start + tried + tf.minimum(tf.maximum(whole_steps(seasons.short), 2), tf.nn.relu(span - tried) // 2)
    count = at(history.count, origin)
    room = count - at(history.count, tf.minimum(earliest - 1, origin))

    place = np.arange(TRIED_AT_ANY_PHASE, dtype=np.float32)
    reach, steps = tf.cast(tf.minimum(room - 1, 1500 + 8 * tried), tf.float32), tf.cast(tried, tf.float32)
    recent = place[:_RECENT] * tf.minimum(1 + exact_quotient(steps, 12), reach / TRIED_AT_ANY_PHASE)
    further = recent[..., -1:] + (reach - recent[..., -1:]) * np.linspace(0, 1, _SPREAD + 1, dtype="f")[1:] ** 1.6
    ago = tf.cast(tf.maximum(tf.concat([recent, further], 2), place), tf.int32)
    targets = [at(history.times, count - 1 - tf.minimum(ago, tf.nn.relu(room - 1)))]
    for period, cycles in (seasons.short, _SHORT_CYCLES), (seasons.long, _LONG_CYCLES):
        # With no season, these spread evenly over the history.
        apart = tf.where(period > 1, period, tf.maximum(exact_quotient(tf.cast(span, tf.float64), 1.2 * cycles + 1), 1))
        targets.append(origin + horizon - cycles_back(horizon, period) - whole_steps(apart * np.arange(cycles)))
    target = tf.maximum(tf.concat(targets, 2), 0)
    in_phase = target[..., TRIED_AT_ANY_PHASE:]
    in_phase = tf.cast(in_phase >= earliest, tf.float32) * at(history.seen[..., 0], in_phase)
    usable = tf.concat([tf.cast(ago < room, tf.float32), in_phase], 2)
    weights = usable[:, :, None] * _shares()
    weights /= tf.reduce_sum(weights, 3, keepdims=True) + 1e-9
    return PastErrors(at(history.z, target) - predictors(target, tried)[0], weights, usable, tried)


def _shares() -> np.ndarray:
    place = np.arange(TRIED_AT_ANY_PHASE + _SHORT_CYCLES + _LONG_CYCLES)
    overall = np.where(place < TRIED_AT_ANY_PHASE, np.minimum(0.3 + place / 15, 1), 0.3)
    return np.array([(place < _RECENT) * 0.9**place, overall, (place >= TRIED_AT_ANY_PHASE) + 1e-3], np.float32)
