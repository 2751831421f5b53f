"""Training rows: series from the prior, through the graph that forecasts, with the values that followed."""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from tretf._graphs import Graph
from tretf.forecasting.features.assembly import PERIODS, TARGETS, VALUES, Features, Targets, features_of, padded_periods
from tretf.forecasting.features.columns import pick
from tretf.forecasting.features.wild import wild
from tretf.forecasting.prior.kinds import Clock, exact, walk
from tretf.forecasting.prior.parts import Parts
from tretf.forecasting.prior.series import Mixture, Sampling, draw_sampling, draw_series, with_break, with_large_spikes
from tretf.forecasting.prior.steady import intermittent, steady

_ROWS_A_BATCH = 520  # larger tensors fall out of the cache
FARTHEST = 3000  # in units, well within float16
_BROKEN = 0.03  # the share of series whose origins come soon after a break
_SPIKED = 0.18  # of steady series
_STEADY_KINDS: Mixture = {steady: 12, intermittent: 6, exact: 2, walk: 0.5}
ZERO, CEILING, OTHER = range(3)


class Examples(NamedTuple):
    """`value` is what followed, less the blend, in units; NaN where it is missing or the series was constant."""

    columns: np.ndarray
    value: np.ndarray
    outcome: np.ndarray  # ZERO, CEILING or OTHER

    def rows(self, index: np.ndarray | slice) -> "Examples":
        return Examples(*(part[index] for part in self))


def _features(values: tf.Tensor, periods: tf.Tensor, targets: Targets) -> Features:
    values = tf.where(wild(values), np.float64(np.nan), values)
    return features_of(values, tf.zeros(tf.shape(values)[:1], tf.bool), periods, targets)


_traced_features = Graph(_features, VALUES, PERIODS, TARGETS, light=True)


def scattered(rng: np.random.Generator) -> Examples:
    """A batch of rows, from several origins of each series, at a few horizons each."""
    sampling, clock, length = draw_sampling(rng)
    # A long series costs more to simulate, and has room for more futures that do not overlap.
    origins, horizons = int(np.interp(length, [20, 150, 1000, 6000], [3, 6, 14, 26])), 5
    count = _ROWS_A_BATCH // (origins * horizons)
    values = np.array([draw_series(rng, sampling.mixture, clock, length + sampling.horizon) for _ in range(count)])
    origin = length - 1 - (0.45 * length * rng.random((count, origins))).astype(int)
    for row in np.flatnonzero((rng.random(count) < _BROKEN) & (length >= 30)):
        values[row] = with_break(rng, values[row], time := origin[row].min())
        origin[row] = time + min(length - time, 40 * max(1 / clock.step / 4, 1)) ** rng.random(origins) - 1
    horizon = random_horizons(rng, clock, sampling.horizon, (count, origins, horizons))
    examples = examples_of(values, length, clock.periods, origin, horizon, rng)[0]
    return examples.rows(~np.isnan(examples.value))


def of_steady_series(rng: np.random.Generator) -> Examples:
    """A batch of the rows that the prior has too few of: of steady series, often with rare events, and soon ahead."""
    sampling, clock, length = steady_sampling(rng)
    count, origins, horizons, total = 13, 10, 4, length + sampling.horizon
    values = np.array([draw_series(rng, sampling.mixture, clock, total) for _ in range(count)])
    for row in np.flatnonzero((rng.random(count) < _SPIKED) & ~np.isnan(values).any(1)):
        values[row] = with_large_spikes(Parts(rng, total), clock, values[row])
    origin = length - 1 - (0.45 * length * rng.random((count, origins))).astype(int)
    horizon = random_horizons(rng, clock, sampling.horizon, (count, origins, horizons))
    horizon[..., 0], horizon[..., 1] = 1, rng.integers(2, 7, (count, origins))
    for place, period in enumerate(clock.periods[::-1], 2):
        if 3 * period < length and period <= sampling.horizon:
            horizon[..., place] = _aimed_at_peaks(horizon[..., place], values, origin, round(period))
    examples = examples_of(values, length, clock.periods, origin, horizon, rng)[0]
    return examples.rows(~np.isnan(examples.value))


def _aimed_at_peaks(horizon: np.ndarray, values: np.ndarray, origin: np.ndarray, period: int) -> np.ndarray:
    """Where a value of the last cycle stood far out, the horizon of its phase. A job's one step is rarely drawn."""
    last_cycle = np.take_along_axis(np.nan_to_num(values)[:, None], origin[..., None] + np.arange(1 - period, 1), 2)
    distance = np.abs(last_cycle - np.median(last_cycle, 2, keepdims=True))
    return np.where(distance.max(2) > 10 * np.median(distance, 2) + 1, 1 + distance.argmax(2), horizon)


def steady_sampling(rng: np.random.Generator) -> tuple[Sampling, Clock, int]:
    """As `draw_sampling`, for steady kinds of series alone."""
    sampling, clock, length = draw_sampling(rng)
    while not 40 <= length <= 4000 or rng.random() > (1 if clock.step in (1, 1 / 24) else 0.4):
        sampling, clock, length = draw_sampling(rng)
    return sampling._replace(mixture=_STEADY_KINDS), clock, length


def random_horizons(rng: np.random.Generator, clock: Clock, longest: int, shape: tuple[int, ...]) -> np.ndarray:
    """Even over the near ones, even over all, or even in their logarithm."""
    share, kind = rng.random((2, *shape))
    near = min(longest, 60 if clock.fine else 32 if clock.step <= 1.5 else longest * 0.6)
    even = 1 + share * np.where(kind < 0.35, near, longest)
    return np.where(kind < (0.6 if clock.fine else 0.45), even, (longest + 1) ** share).astype(int)


def examples_of(
    values: np.ndarray,
    length: int,
    periods: tuple[float, ...],
    origin: np.ndarray,
    horizon: np.ndarray,
    rng: np.random.Generator,
) -> tuple[Examples, Features]:
    """Both are (series, origins x horizons, ...), for series that are known up to `length`."""
    owners = np.repeat(np.arange(horizon.shape[1]), horizon.shape[2])
    targets = Targets(*(part.astype(np.int32) for part in (origin, owners, horizon.reshape(len(values), -1))))
    features = Features(*map(np.asarray, _traced_features(values[:, :length], padded_periods(periods), targets)))
    value = np.take_along_axis(values, (origin[..., None] + horizon).reshape(len(values), -1), 1)
    outcome = outcome_of(value, features.ceiling[..., 0], pick(features.columns, "atoms allowed") > 0)
    blend, unit = features.blend[..., 0], features.unit[..., 0]
    value = (untied(value, features.whole[..., 0], rng) - blend) / np.where(unit > 0, unit, np.nan)
    value = value.clip(-FARTHEST, FARTHEST).astype(np.float32)
    return Examples(features.columns.astype(np.float16), value, outcome), features


def outcome_of(value: np.ndarray, ceiling: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    at_atoms = [(value == 0) & allowed[..., ZERO], (value == ceiling) & allowed[..., CEILING]]
    return np.select(at_atoms, [ZERO, CEILING], OTHER).astype(np.int32)


def untied(value: np.ndarray, whole: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Whole values are spread over the interval that rounds to them, so that their quantiles are continuous."""
    return value + whole * (rng.random(value.shape) - 0.5)
