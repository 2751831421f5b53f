"""Training rows: series from the prior, through the graph that forecasts, with the values that followed."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tretf._graphs import Graph
from tretf.forecasting.features.rows import SIGNATURE, padded_periods, rows_of
from tretf.forecasting.prior.series import draw_sampling, draw_series, with_break

_rows_of = Graph(rows_of, *SIGNATURE, light=True)
_ROWS_A_BATCH = 520  # larger tensors fall out of the cache
_FARTHEST = 3000  # in units, well within float16
PATH_STEPS = 112
_BROKEN = 0.03  # the share of series whose origins come soon after a break


class Examples(NamedTuple):
    """`value` is what followed, less the blend, in units; NaN where it is missing or the series was constant."""

    columns: np.ndarray
    value: np.ndarray

    def rows(self, index: np.ndarray | slice) -> "Examples":
        return Examples(self.columns[index], self.value[index])


class Stretches(NamedTuple):
    """Rows at rising horizons from each of some origins. The arrays are (origins, PATH_STEPS)."""

    examples: Examples
    horizons: np.ndarray
    period: float  # the shorter
    unit: np.ndarray
    floor: np.ndarray  # where zero lies, in units, for a series that has never been negative


def joined(parts: Iterable[Examples]) -> Examples:
    return Examples(*map(np.concatenate, zip(*parts, strict=True)))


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
    share, kind = rng.random((2, count, origins, horizons))
    near = min(sampling.horizon, 60 if clock.fine else 32 if clock.step <= 1.5 else sampling.horizon * 0.6)
    even = 1 + share * np.where(kind < 0.35, near, sampling.horizon)
    horizon = np.where(kind < (0.6 if clock.fine else 0.45), even, (sampling.horizon + 1) ** share).astype(int)
    found = _examples_of(values, length, clock.periods, origin, horizon, rng)[0]
    return Examples(*(part[~np.isnan(found.value)] for part in found))


def along_paths(rng: np.random.Generator) -> Stretches:
    sampling, clock, length = draw_sampling(rng)
    reach, (count, origins) = max(sampling.horizon, 2 * PATH_STEPS), (6, 1) if length < 300 else (3, 2)
    values = np.array([draw_series(rng, sampling.mixture, clock, length + reach) for _ in range(count)])
    origin = length - 1 - (0.45 * length * rng.random((count, origins))).astype(int)
    # Half the paths take every step, and the others skip at random, to reach further.
    skipped = (reach - PATH_STEPS + 1) ** rng.random((count, origins, 1)) * (rng.random((count, origins, 1)) < 0.5)
    horizon = np.sort(skipped * rng.random((count, origins, PATH_STEPS))).astype(int) + np.arange(1, PATH_STEPS + 1)
    found, *others = _examples_of(values, length, clock.periods, origin, horizon, rng)
    horizon, unit, floor = (part.reshape(-1, PATH_STEPS) for part in (horizon, *others))
    return Stretches(found, horizon, min(clock.periods, default=1), unit, floor)


def _examples_of(
    values: np.ndarray,
    length: int,
    periods: tuple[float, ...],
    origin: np.ndarray,
    horizon: np.ndarray,
    rng: np.random.Generator,
) -> tuple[Examples, np.ndarray, np.ndarray]:
    """With their unit and floor. All are (series, origins x horizons, ...), for series known up to `length`."""
    owners = np.repeat(np.arange(horizon.shape[1]), horizon.shape[2])
    places = (part.astype(np.int32) for part in (origin, owners, horizon.reshape(len(values), -1)))
    rows = _rows_of(values[:, :length], padded_periods(periods), *places)
    blend, unit, never_negative, whole = (part.numpy()[..., 0] for part in rows[1:])
    value = np.take_along_axis(values, (origin[..., None] + horizon).reshape(len(values), -1), 1)
    # Ties are spread out, so that the law is continuous. A forecast undoes it, by rounding and by its floor at zero.
    jitter = rng.random(value.shape)
    spread = np.where(never_negative & (value == 0), np.maximum(whole, 0.5 * unit), whole)
    value = value + 0.5 * whole - jitter * spread
    value, floor = ((part - blend) / np.where(unit > 0, unit, np.nan) for part in (value, 0))
    found = Examples(rows.columns.numpy().astype(np.float16), value.clip(-_FARTHEST, _FARTHEST).astype(np.float32))
    return found, unit, np.fmax(np.where(never_negative, floor, -np.inf), -_FARTHEST)
