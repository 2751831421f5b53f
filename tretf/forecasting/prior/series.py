"""The prior over series: how they are sampled in time, of what kind they are, and how they are recorded."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tretf._limits import LONGEST_HORIZON, LONGEST_PAST
from tretf.forecasting.prior import kinds
from tretf.forecasting.prior.kinds import Clock
from tretf.forecasting.prior.parts import Parts
from tretf.forecasting.prior.steady import intermittent, steady, stepped
from tretf.processes.gaps import random_gaps, recurring_gaps

Mixture = dict[Callable[[Parts, Clock], np.ndarray], float]

_YEAR = 365.25
_YEARS: Mixture = {kinds.economic: 55, kinds.structural: 30, kinds.process: 3, kinds.sales: 3, kinds.exact: 3}
_MONTHS: Mixture = _YEARS | {kinds.economic: 36, kinds.sales: 16, kinds.weather: 3, kinds.load: 3, kinds.exact: 6}
_WEEKS: Mixture = _MONTHS | {kinds.economic: 20, kinds.weather: 10, kinds.load: 10, kinds.outbreak: 3, kinds.walk: 3}
_DAYS: Mixture = _WEEKS | {kinds.economic: 5, kinds.process: 20, kinds.weather: 16, kinds.outbreak: 7, kinds.exact: 11}
_WEEKDAYS: Mixture = {kinds.walk: 30, kinds.structural: 30, kinds.process: 30, kinds.load: 5, kinds.economic: 5}
_HOURS: Mixture = {kinds.structural: 28, kinds.weather: 25, kinds.load: 28, kinds.machine: 6, kinds.process: 7}
_HOURS |= {kinds.sales: 3, kinds.exact: 3, kinds.walk: 1}
_UNDATED: Mixture = {kinds.process: 55, kinds.structural: 18, kinds.walk: 10, kinds.economic: 3, kinds.exact: 12}
_UNDATED |= {kinds.machine: 3, kinds.sales: 4, kinds.outbreak: 3}
_ANY_PERIOD: Mixture = {kinds.machine: 30, kinds.structural: 25, kinds.load: 20, kinds.process: 20, kinds.exact: 5}

_YEARS |= {steady: 2, intermittent: 1, stepped: 1}
_MONTHS |= {steady: 4, intermittent: 3, stepped: 1}
_WEEKS |= {steady: 5, intermittent: 5, stepped: 1}
_DAYS |= {steady: 11, intermittent: 9, stepped: 1}
_WEEKDAYS |= {steady: 6, intermittent: 3, stepped: 2}
_HOURS |= {steady: 4, intermittent: 1.5}
_UNDATED |= {steady: 45, intermittent: 22, stepped: 2}
_ANY_PERIOD |= {steady: 12, intermittent: 2}


class Sampling(NamedTuple):
    """A way in which series are recorded, and its share of the training rows. A clock of None is any period."""

    share: float
    clock: Clock | None
    lengths: tuple[int, int]
    horizon: int
    mixture: Mixture


SAMPLINGS = (
    Sampling(1.3, Clock((), 30), (1, 14), 14, _MONTHS | {stepped: 8}),
    Sampling(5, Clock((), _YEAR), (10, 90), 12, _YEARS),
    Sampling(6, Clock((4,), 91), (8, 180), 16, _YEARS),
    Sampling(14, Clock((12,), 30), (14, 500), 30, _MONTHS),
    Sampling(8, Clock((52.18,), 7), (30, 2500), 60, _WEEKS),
    Sampling(8, Clock((7, _YEAR), 1), (8, 500), 60, _DAYS | {kinds.outbreak: 22}),
    Sampling(14, Clock((7, _YEAR), 1), (400, LONGEST_PAST), 370, _DAYS),
    Sampling(3, Clock((5, 260.89), 1.4), (60, LONGEST_PAST), 100, _WEEKDAYS),
    Sampling(13, Clock((24, 168), 1 / 24), (150, 2 * LONGEST_PAST), 750, _HOURS),
    Sampling(1.5, Clock((48, 336), 1 / 48), (400, 2 * LONGEST_PAST), 750, _HOURS),
    Sampling(3, Clock((96, 672), 1 / 96), (1000, 2 * LONGEST_PAST), 750, _HOURS),
    Sampling(2.5, Clock((144, 1008), 1 / 144), (1500, 2 * LONGEST_PAST), 750, _HOURS),
    Sampling(1.5, Clock((288, 2016), 1 / 288), (2000, 2 * LONGEST_PAST), 1000, _HOURS),
    Sampling(4, Clock((), 1), (30, 400), 200, _UNDATED),
    Sampling(12, Clock((), 1), (400, LONGEST_PAST), 400, _UNDATED),
    Sampling(7.5, None, (0, 0), 0, _ANY_PERIOD),
)


def draw_sampling(rng: np.random.Generator) -> tuple[Sampling, Clock, int]:
    """With its clock, and the length of the past."""
    shares = np.array([sampling.share for sampling in SAMPLINGS])
    sampling, parts = SAMPLINGS[rng.choice(len(SAMPLINGS), p=shares / shares.sum())], Parts(rng, 0)
    if (clock := sampling.clock) is None:
        period = parts.log_uniform(2, 1500) if parts.chance(0.5) else parts.log_uniform(20, 500)
        period = round(period) if parts.chance(0.85) else period
        second = period * rng.choice([0, 0, 0, float(rng.integers(2, 9)), 24, parts.log_uniform(1.5, 60)])
        clock = Clock((period, second) if 0 < second <= LONGEST_PAST / 2 else (period,), 1 / max(period, 8))
        lengths = round(3 * period) + 10, min(round(300 * period), 4 * LONGEST_PAST)
        sampling = sampling._replace(lengths=lengths, horizon=min(round(4 * period) + 20, LONGEST_HORIZON))
    elif len(clock.periods) == 2 and parts.chance(0.2):
        # Users may name one period alone.
        clock = clock._replace(periods=(clock.periods[int(clock.step >= 1 and parts.chance(0.5))],))
    if clock.fine and clock.periods and parts.chance(0.05):
        sampling = sampling._replace(lengths=(round(1.5 * clock.periods[0]), round(10 * clock.periods[0])))
    if parts.chance(0.04):
        sampling = sampling._replace(horizon=min(10 * sampling.horizon, LONGEST_HORIZON))
    return sampling, clock, min(round(parts.log_uniform(*sampling.lengths)), LONGEST_PAST)


def draw_series(rng: np.random.Generator, mixture: Mixture, clock: Clock, length: int) -> np.ndarray:
    """Of one of the kinds, perhaps with large spikes, a ceiling, rounding, faults of the meter, or with gaps."""
    parts, shares = Parts(rng, length), np.array(list(mixture.values()))
    y = list(mixture)[rng.choice(len(shares), p=shares / shares.sum())](parts, clock)
    if length > 40 and parts.chance(0.045):
        y = with_large_spikes(parts, clock, y)
    elif parts.chance(0.03):
        y = np.minimum(y, np.quantile(y, 1 - parts.log_uniform(0.02, 0.7), method="higher"))  # a capacity
    elif parts.chance(0.02) and (y % 1).any():
        y = y + parts.log_uniform(100, 1e5) * y.std()
    if parts.chance(0.1) and (y % 1).any():
        step = (y.std() + 1e-9) * parts.log_uniform(0.01, 0.5)
        y = np.round(y / step) * rng.choice([1, step])
    if length > 100 and parts.chance(0.1 if clock.fine else 0.03):
        y = _faulty(parts, y)
    if length > 30 and parts.chance(0.12):
        y[random_gaps(length, 0.5 * rng.random() ** 2.5, rng)] = np.nan
    elif clock.periods and clock.step <= 1 and length > 60 and parts.chance(0.04):
        y[recurring_gaps(length, max(round(clock.periods[0]), 2), rng)] = np.nan
    return y


def with_break(rng: np.random.Generator, y: np.ndarray, time: int) -> np.ndarray:
    """From `time` on, the series is for good at another level."""
    parts, after = Parts(rng, len(y)), np.arange(len(y)) >= time
    size = rng.choice([-1, 1]) * after
    if (y < 0).any() or parts.chance(0.25):
        moved = y + size * parts.log_uniform(1, 20) * np.nanstd(y[max(time - 50, 0) :])
    else:
        moved = y * np.exp(size * parts.log_uniform(0.1, 1.5))
    return moved if (y % 1 > 0).any() else moved.round()


def with_large_spikes(parts: Parts, clock: Clock, y: np.ndarray) -> np.ndarray:
    """A job that runs once in a cycle, or large orders at random."""
    rng, periods = parts.rng, [period for period in clock.periods if period % 1 == 0 and 3 * period < len(y)]
    if periods and parts.chance(0.6):
        period = int(periods[-1] if parts.chance(0.7) else periods[0])
        when = (np.arange(len(y)) + rng.integers(period)) % period < rng.choice([1, 1, max(period // 50, 1)])
        when &= ~parts.events(rng.choice([0, 0, 0, 0.1]))
    else:
        when = parts.events(max(parts.log_uniform(0.002, 0.04), 2 / len(y)))
    sizes = (
        parts.log_uniform(8, 800) * y.std() * np.exp(parts.chance(0.6) * parts.log_uniform(0.01, 1) * parts.normal())
    )
    sizes *= rng.choice([-1, 1]) if (y < 0).any() else 1
    return y + when * (sizes if (y % 1).any() else sizes.round())


def _faulty(parts: Parts, y: np.ndarray) -> np.ndarray:
    """Now and then the meter sticks, reads zero, or gives a code."""
    on = parts.log_uniform(0.3, 2 * len(y) ** 0.5)
    failing, kind = parts.spells(on, max(len(y) / parts.log_uniform(1, 12), 15 * on)), parts.rng.random()
    if kind < 0.4:
        return y[np.maximum.accumulate(np.where(failing, 0, np.arange(len(y))))]
    return np.where(failing, 0 if kind < 0.8 else np.round(y.min() - parts.log_uniform(0.5, 20) * np.ptp(y)), y)
