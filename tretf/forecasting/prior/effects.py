"""The prior over series with covariates, and over groups of series that share seasons, shocks and effects."""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from tretf.forecasting.prior import kinds
from tretf.forecasting.prior.covariates import closure, draw_kind
from tretf.forecasting.prior.kinds import Clock
from tretf.forecasting.prior.parts import Parts
from tretf.forecasting.prior.series import Mixture, draw_series
from tretf.processes.gaps import random_gaps


class Simulated(NamedTuple):
    values: np.ndarray  # (time,)
    covariates: np.ndarray  # (count, time), with NaN for gaps
    past_only: np.ndarray  # (count,)


class _Response(NamedTuple):
    """How series answer one covariate. Related series share it."""

    size: float  # 0 for no effect
    curve: float  # picks among a line, a hinge, a valley and a plateau
    knot: float
    kernel: np.ndarray  # over the lags, from `lead` steps ahead
    lead: int
    timing: np.ndarray | float  # a factor that goes with the season, or drifts
    spreads: float  # its effect on the log of the noise's size

    @classmethod
    def draw(cls, parts: Parts, clock: Clock, idle: bool, past_only: bool) -> "_Response":
        rng, kernel, lead, timing = parts.rng, np.ones(1), 0, 1.0
        if past_only and parts.chance(0.7) or parts.chance(0.1):
            kernel = np.append(np.zeros(rng.choice([1, 1, 2, 3, 4, 6])), rng.random(rng.integers(1, 4)) + 0.1)
        elif parts.chance(0.25):
            time = parts.log_uniform(0.7, 50 if clock.fine else 8)
            kernel = np.exp(-np.arange(int(4 * time) + 1) / time)
            kernel[0] += rng.random() * kernel.sum()
        elif parts.chance(0.2):
            kernel, lead = np.insert(rng.normal(0, 0.3, 3), 1, 1), 1
        if clock.periods and parts.chance(0.35 if clock.fine else 0.15):
            timing = np.exp(parts.log_uniform(0.15, 0.8) * parts.season(clock.periods[0], 0.5, steady=1).clip(-2, 2))
        if parts.chance(0.35):
            timing = timing * (
                1 + parts.log_uniform(0.1, 0.8) * parts.memory(parts.length * parts.log_uniform(0.01, 1))
            )
        size = 0.0 if idle else rng.choice([-1, 1]) * parts.log_uniform(0.15, 1)
        spreads = parts.chance(0.12) * rng.normal(0, 0.5)
        return cls(size, rng.random(), rng.normal(0, 0.6), kernel / np.abs(kernel).sum(), lead, timing, spreads)

    def to(self, x: np.ndarray) -> np.ndarray:
        """For a standard covariate."""
        beyond = x - self.knot
        if self.curve > 0.85:
            x = np.tanh(1.5 * beyond) * 1.3
        elif self.curve > 0.7:
            x = 1.5 * np.hypot(beyond, 0.4)
        elif self.curve > 0.55:
            x = 1.6 * np.logaddexp(0, 4 * beyond * (1 if self.curve > 0.625 else -1)) / 4
        x = np.append(x[self.lead :], np.repeat(x[-1:], self.lead)) - np.median(x)
        return self.size * self.timing * lfilter(self.kernel, [1], x)


class _Traits(NamedTuple):
    """Settings that the members of a group have more or less in common. For one series they are simply random."""

    rng: np.random.Generator
    places: dict[str, tuple[float, float]]  # in each setting's range, from 0 to 1: the group's, and the members' spread

    def place(self, name: str) -> float:
        if name not in self.places:
            self.places[name] = self.rng.random(), Parts(self.rng, 0).log_uniform(0.03, 0.35)
        return 1 - abs(1 - abs(self.rng.normal(*self.places[name])))

    def log_uniform(self, name: str, low: float, high: float) -> float:
        return low * (high / low) ** self.place(name)


def draw_group(
    rng: np.random.Generator, mixture: Mixture, clock: Clock, length: int, members: int, covariates: int
) -> list[Simulated]:
    """Of so many `members`, which may be one, with covariates of so many kinds, which may be none."""
    parts, none_matter = Parts(rng, length), rng.random() < 0.2
    chosen = [draw_kind(rng) for _ in range(covariates)]
    # A kind's columns are drawn from one seed for the whole group, or from one for each member.
    seeds, past_only = rng.integers(2**62, size=covariates), rng.random(covariates) < (0.6 if parts.chance(0.15) else 0)
    responses: dict[tuple[int, int], _Response] = {}
    strength, unlike, shuts = parts.log_uniform(0.3, 12), parts.log_uniform(0.1, 1.2), covariates and parts.chance(0.1)
    strength *= parts.log_uniform(2, 60) if parts.chance(0.09) else 1
    courses = [_course(parts, clock) for _ in range(rng.integers(1, 4) if members > 1 else 0)]
    form, traits, common_columns, group = rng.random(), _Traits(rng, {}), {}, []
    if parts.chance(0.7):
        kind_of_series = rng.choice(len(mixture), p=np.array(list(mixture.values())) / sum(mixture.values()))
        mixture = {list(mixture)[kind_of_series]: 1}
    for member in range(members):
        columns, flags, effect, log_spread, last_effect = [], [], np.zeros(length), np.zeros(length), 0.0
        for place, kind in enumerate(chosen):
            if place not in common_columns or not kind.common:
                own_seed = np.random.default_rng([seeds[place], member])
                common_columns[place] = np.atleast_2d(kind.draw(Parts(own_seed, length), clock))
            for column, x in enumerate(common_columns[place]):
                if (place, column) not in responses:
                    idle = none_matter or parts.chance(kind.idle)
                    responses[place, column] = _Response.draw(parts, clock, idle, past_only[place])
                response, standard = responses[place, column], _standard(x)
                # No two events are alike, and a forecast of the weather is not the weather.
                felt = standard * parts.factor(
                    parts.chance(0.5) * parts.log_uniform(0.1, 0.6), parts.log_uniform(0.2, 10)
                )
                this_effect = response.to(felt) * (1 + (members > 1) * unlike * rng.normal())
                effect += this_effect * (1 + parts.chance(0.15) * np.tanh(last_effect * 2))
                log_spread, last_effect = log_spread + response.spreads * standard.clip(-2, 2), this_effect
                columns.append(x)
                flags.append(past_only[place])
        course = (
            courses[rng.integers(len(courses))] * (1 + unlike / 2 * rng.normal()) + 0.5 * courses[0] if courses else 0
        )
        y = _series(parts, traits, mixture, clock, form, strength * effect, log_spread, course)
        if shuts:
            closed, x = closure(parts, clock)
            y = np.where(closed & ~parts.events(parts.chance(0.15) * 0.03), 0, y)
            columns, flags = [*columns, x], [*flags, False]
        if covariates and parts.chance(0.05):
            # Such as the customers, beside the sales.
            columns.append(y + parts.log_uniform(0.05, 1) * np.nanstd(y) * parts.memory(parts.log_uniform(0.1, 10)))
            flags.append(True)
        table = np.array([_with_gaps(parts, x) for x in columns]).reshape(-1, length)
        group.append(Simulated(y, table, np.array(flags, bool)))
    return group


def _standard(x: np.ndarray) -> np.ndarray:
    """A rare event counts for more than a common one, but not by as much as its standard deviation would have it."""
    return ((x - np.median(x)) / (max(x.std(), np.ptp(x) / 3.5 * (np.mean(x == np.median(x)) > 0.5)) + 1e-12)).clip(
        -5, 5
    )


def _course(parts: Parts, clock: Clock) -> np.ndarray:
    """What related series share, in logs. Some groups share next to nothing."""
    x = parts.log_uniform(0.01, 0.15) * parts.memory(parts.log_uniform(0.1, 3), parts.shocks())
    x += parts.log_uniform(0.01, 0.3) * parts.memory(parts.length * parts.log_uniform(0.02, 1))
    for period in clock.periods:
        if parts.chance(0.8):
            x += parts.log_uniform(0.04, 0.6) * parts.season(
                period, parts.rng.uniform(0.5, 3 if period < 60 else 1), 0.6
            )
    return x.clip(-3, 3) * (parts.log_uniform(0.02, 0.5) if parts.chance(0.2) else 1)


def _series(
    parts: Parts,
    traits: _Traits,
    mixture: Mixture,
    clock: Clock,
    form: float,
    effect: np.ndarray,
    log_spread: np.ndarray,
    course: np.ndarray | float,
) -> np.ndarray:
    """`effect` is in units of the noise. `form` picks among counts, a product, and a sum."""
    rng, grouped = parts.rng, not np.isscalar(course)
    if form < (0.7 if grouped else 0.3):
        noise = traits.log_uniform("noise", 0.01, 0.9 if grouped else 0.4)
        drift_time = parts.length * traits.log_uniform("drift time", 0.01, 2)
        level = traits.log_uniform("drift", 0.02, 0.6) * parts.memory(drift_time)
        level += noise * parts.memory(traits.log_uniform("memory", 0.1, 4), parts.shocks()) * np.exp(log_spread)
        level += (traits.place("trends") < 0.25) * (traits.place("trend") - 0.4) * np.linspace(0, 2, parts.length)
        for period in clock.periods:
            swing = traits.log_uniform(f"season {period}", 0.02, 0.2 if grouped else 0.6)
            level += parts.chance(0.7) * swing * parts.season(period, rng.choice([0.7, 1.5, 5]), 0.6)
        mean = traits.log_uniform("mean", *(0.2, 30) if form < 0.16 else (20, 1e4))
        size = math.hypot(noise, min(mean, 10) ** -0.5 * 0.3 * (form < 0.16))
        rate = mean * np.exp(np.clip(level + course + 3 * np.tanh(min(size, 0.2) * effect / 3), -6, 5))
        y = kinds.counts(parts, rate, float(traits.place("overdispersed") < 0.4))
        if traits.place("intermittent") < 0.22:
            # Whether anything sells may hang on the covariates more than how much.
            odds = 4 * traits.place("odds") - 1 + traits.log_uniform("odds' effect", 0.2, 1.5) * effect + 2 * course
            y *= rng.logistic(size=len(y)) < odds + level
        return 1.0 * (y > np.median(y)) if form < 0.015 else y
    y = draw_series(rng, mixture, clock, parts.length)
    whole, changes = not (y % 1 > 0).any(), np.diff(y[~np.isnan(y)])
    lag = min(round(min(clock.periods, default=1)), len(changes))
    noise = np.abs(changes).mean() ** 0.5 * np.nanmean(np.abs(np.nan_to_num(y[lag:] - y[:-lag]))) ** 0.5 + 1e-9
    extra = noise * parts.shocks() * np.sqrt(np.expm1(2 * (log_spread - log_spread.min()).clip(0, 2)))
    if (y < 0).any() or form > 0.7:
        moved = y + noise * (effect + 8 * course) + extra
        moved = moved if (y < 0).any() or parts.chance(0.3) else np.maximum(moved - np.nanquantile(moved - y, 0.1), 0)
    else:
        size = min(noise / (np.nanmean(y) + 1e-9), 0.2)
        moved = np.maximum(y * np.exp(course + 3 * np.tanh(size * effect / 3)) + extra * (y > 0), 0)
    return np.floor(moved + rng.random(len(y))) if whole else moved


def _with_gaps(parts: Parts, x: np.ndarray) -> np.ndarray:
    if len(x) > 30 and parts.chance(0.09):
        return np.where(random_gaps(len(x), parts.log_uniform(0.01, 0.4), parts.rng), np.nan, x)
    return np.where(np.arange(len(x)) < parts.chance(0.1) * parts.rng.uniform(0.1, 0.9) * len(x), np.nan, x)
