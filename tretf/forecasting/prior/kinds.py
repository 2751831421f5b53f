"""Kinds of series. Each is a function of random `Parts` and a `Clock`, and its ranges are wide guesses, not fits."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter
from scipy.special import expit

from tretf.forecasting.prior.parts import Parts
from tretf.models.catalogue import FAMILIES
from tretf.models.trawl_task import TrawlTask
from tretf.processes.process import Process

_YEAR = 365.25
_AMBITS = ("ambit",) * 6 + ("ambit-counts", "ambit-zeros") * 4
_PROCESSES = (*_AMBITS, "nig-ig", "nig4-lm", "gaussian-ig", "gamma-ig", "negbin-ig")


class Clock(NamedTuple):
    """The `periods` that the forecaster is told of, which need not be there; and the length of a step, in days."""

    periods: tuple[float, ...]
    step: float

    @property
    def fine(self) -> bool:
        return self.step < 1

    @property
    def trending(self) -> float:
        """The chance of a slope: the longer a step, the likelier."""
        return float(np.interp(math.log(self.step), np.log([0.04, 1, 7, 30, 90]), [0.06, 0.22, 0.4, 0.65, 0.9]))


def process(parts: Parts, clock: Clock) -> np.ndarray:
    """One of tretf's own stationary processes, under seasons that do not change."""
    name = _PROCESSES[parts.rng.integers(len(_PROCESSES))]
    stationary, seasons = _from_prior(name, parts.rng), np.zeros(parts.length)
    for period in clock.periods:
        if parts.chance(0.65):
            seasons += parts.log_uniform(0.1, 3) * parts.season(period, _roughness(parts, period), steady=1)
    if not FAMILIES[name].support.multiplicative:
        x = stationary.simulate(parts.length, parts.rng, "fast")
        return x + seasons + (parts.log_uniform(2, 50) if parts.chance(0.4) else parts.rng.normal())
    profile = np.exp(np.tanh(seasons / 4) * parts.log_uniform(0.3, 3)) if name in _AMBITS else None
    return stationary.simulate(parts.length, parts.rng, "fast", profile)


def structural(parts: Parts, clock: Clock) -> np.ndarray:
    """Stationary memory under a wandering level, a slope, seasons, shifts and spikes."""
    x = _stationary(parts, clock)
    pace = 1 / math.sqrt(clock.periods[0] if clock.fine and clock.periods else 1)
    if parts.chance(0.3 + 0.45 * clock.trending):
        x += (walk := pace * parts.log_uniform(0.02, 2.5)) * np.cumsum(parts.shocks())
        x /= max(walk, 1)
    if parts.chance(clock.trending):
        x += parts.log_uniform(0.03, 2) * min(clock.step / 90, 1) ** 0.5 * _trend(parts)
    if parts.chance(0.18):
        x += parts.log_uniform(1, 12) * parts.shifts(parts.log_uniform(0.5, 6))
    if parts.chance(0.08):
        x += parts.rng.normal(0, 4) * parts.spells(on := parts.log_uniform(2, 60) / pace, on * parts.log_uniform(1, 20))
    x += _seasons(parts, clock, 0.2, 15 if clock.fine else 8) + _spikes(parts, 0.2)
    return _recorded(parts, clock, x)


def economic(parts: Parts, clock: Clock) -> np.ndarray:
    """Sales, output or a price: a level that grows or wanders by percentages, under a season that multiplies it."""
    rng, years = parts.rng, max(clock.step / _YEAR, 1 / _YEAR)
    volatility = parts.factor(parts.log_uniform(0.1, 0.7), parts.log_uniform(3, 200)) if parts.chance(0.5) else 1
    shocks = parts.shocks() * volatility
    if parts.chance(0.35):
        shocks = parts.memory(parts.log_uniform(0.4, 4), shocks)
    level = parts.log_uniform(0.008, 0.2) * math.sqrt(years) * np.cumsum(shocks)
    if parts.chance(0.85):
        turning = parts.log_uniform(0.005, 0.08) * parts.memory(
            max(parts.log_uniform(0.7, 25) / years, 1), parts.shocks()
        )
        level += years * np.cumsum(rng.normal(0.04, 0.04) + turning * parts.chance(0.8))
    if parts.chance(0.25):
        # Booms and slumps, which end, and are often undone.
        on = max(parts.log_uniform(1, 8) / years, 1.5)
        boom = years * rng.normal(0.1, 0.12) * parts.spells(on, on * parts.log_uniform(1, 5))
        level += lfilter([1], [1, -math.exp(-years / parts.log_uniform(3, 100))], boom)
    if parts.chance(0.2):
        # A market that fills.
        level = -np.logaddexp(-4 * level, -4 * np.quantile(level, rng.uniform(0.4, 1))) / 4
    if parts.chance(0.25):
        level += parts.log_uniform(0.01, 0.15) * parts.cycle(
            max(parts.log_uniform(2.5, 10) / years, 3), parts.log_uniform(2, 10) / years
        )
    if parts.chance(0.15):
        level += parts.log_uniform(0.03, 0.4) * parts.shifts(parts.log_uniform(0.5, 3))
    noise = parts.log_uniform(0.002, 0.3) * parts.chance(0.85 if years < 1 else 0.5)
    about = noise * (parts.memory(parts.log_uniform(0.1, 2), parts.shocks() * volatility) + _spikes(parts, 0.15))
    about += max(noise, 0.01) ** 0.7 * 0.4 * _seasons(parts, clock, 0.25, 6)
    # Between growth by percentages and growth in a straight line.
    bend = rng.choice([1e-3, rng.random(), 1])
    y = np.logaddexp(30 * bend * level + 30, 0) / 30
    y = np.exp(np.clip(np.log(y + 1e-9) / bend, -12, 12) + np.clip(about, -5, 5)) * parts.log_uniform(20, 1e5)
    return np.round(y) if parts.chance(0.3) else y


def weather(parts: Parts, clock: Clock) -> np.ndarray:
    """Fronts that pass in days, smooth from hour to hour, under a day and a year."""
    rng, days = parts.rng, 1 / clock.step
    front = parts.log_uniform(0.5, 8) * days
    x = parts.memory(max(front, 0.1), parts.shocks(), front * parts.log_uniform(0.01, 0.6))
    x += parts.log_uniform(0.02, 0.7) * parts.memory(max(parts.log_uniform(0.01, 0.4) * days, 0.1), parts.shocks())
    x += parts.log_uniform(0.1, 0.9) * parts.memory(max(parts.log_uniform(8, 120) * days, 0.3))
    year = 2 * np.pi * (np.arange(parts.length) * clock.step / _YEAR + rng.random())
    x *= np.exp(rng.normal(0, 0.2) * np.cos(year + rng.choice([0, rng.normal()])))
    if clock.fine and clock.periods and parts.chance(0.3):
        return _sunshine(parts, clock) + parts.chance(0.3) * parts.log_uniform(0.001, 0.1) * expit(x)
    if clock.step <= 1 and parts.chance(0.12):
        # Rain, which comes in showers.
        showers = x + parts.memory(max(parts.log_uniform(0.03, 0.5) * days, 0.2)) + rng.normal(0, 0.4) * np.cos(year)
        wet = np.maximum(showers - np.quantile(showers, 1 - parts.log_uniform(0.03, 0.6)), 0) ** rng.uniform(1, 2)
        return np.minimum(wet, 0.5) if parts.chance(0.15) else wet * parts.factor(parts.log_uniform(0.1, 1), 0.3)
    if clock.fine and clock.periods:
        clear = np.exp(parts.log_uniform(0.2, 0.7) * parts.memory(parts.log_uniform(0.5, 4) * days, None, days / 5))
        x += parts.log_uniform(0.1, 4) * clear * parts.season(clock.periods[0], rng.uniform(0.35, 0.7), steady=0.6)
    x += parts.log_uniform(0.15, 4) * (np.cos(year) + rng.normal(0, 0.15) * np.cos(2 * year + 2 * np.pi * rng.random()))
    if clock.step == 1 and parts.chance(0.4):
        x += parts.log_uniform(0.1, 1.5) * parts.season(clock.periods[0], 2, steady=0.7)
    return _recorded(parts, clock, x, counted=0.06)


def _sunshine(parts: Parts, clock: Clock) -> np.ndarray:
    days = 1 / clock.step
    sky = parts.memory(parts.log_uniform(0.3, 4) * days) + parts.log_uniform(0.1, 1) * parts.memory(
        parts.log_uniform(0.003, 0.1) * days
    )
    return parts.daylight(clock.periods[0]) * expit(parts.rng.normal(0.8, 0.8) + parts.log_uniform(0.7, 2.5) * sky)


def load(parts: Parts, clock: Clock) -> np.ndarray:
    """Demand or traffic: strong seasons, which a slow level and quick noise multiply."""
    days = max(1 / clock.step, 0.3)
    volatility = parts.factor(parts.log_uniform(0.1, 0.6), parts.log_uniform(0.2, 10) * days)
    noise = parts.log_uniform(0.05, 1) * parts.memory(
        parts.log_uniform(0.02, 0.5) * days + 0.1, parts.shocks() * volatility
    )
    noise += parts.log_uniform(0.1, 1) * parts.memory(
        time := parts.log_uniform(0.5, 15) * days, None, time * parts.log_uniform(0.01, 0.3)
    )
    noise += (
        parts.log_uniform(0.1, 1.5) * parts.memory(parts.log_uniform(30, 500) * days)
        + _spikes(parts, 0.2) * noise.std()
    )
    if parts.chance(0.2):
        noise += (
            parts.log_uniform(0.3, 4)
            * np.cumsum(parts.rng.normal(0.5, 1) + 0.5 * parts.memory(30 * days))
            / (50 * days)
        )
    if 1 <= clock.step <= 30 and parts.chance(0.4):
        # Heating and cooling, which make the weather count for more in some seasons.
        warmth = np.cos(2 * np.pi * (np.arange(parts.length) * clock.step / _YEAR + parts.rng.random()))
        warmth += parts.log_uniform(0.1, 0.4) * parts.memory(time := parts.log_uniform(2, 6) * days, None, time / 5)
        noise = noise / 2 + parts.log_uniform(2, 15) * np.hypot(warmth - parts.rng.normal(0, 0.4), 0.2)
    x = noise + _seasons(parts, clock, 1.0, 20 if clock.fine else 7, present=0.97)
    x = (x - x.mean()) / (x.std() + 1e-9) * parts.log_uniform(0.04, 0.9)
    y = np.exp(np.minimum(x, 4)) if parts.chance(0.6) else np.maximum(1 + x, 0)
    if parts.chance(0.1):
        y *= 1 - parts.rng.choice([1, 0.7]) * parts.spells(
            parts.log_uniform(0.1, 5) * days, parts.log_uniform(10, 300) * days
        )
    if clock.fine and clock.periods and parts.chance(0.08):
        return y - parts.log_uniform(0.3, 3) * _sunshine(parts, clock)  # net of its own panels
    if clock.fine and parts.chance(0.08):
        return (
            1 / (1 + (y / np.quantile(y + 1e-9, 0.9)) ** 5) * parts.factor(parts.log_uniform(0.01, 0.15), 0.5)
        )  # a speed
    y = y * _opening(parts, clock, 0.12)
    return counts(parts, y * parts.log_uniform(3, 5000), 0.2) if parts.chance(0.3) else y


def machine(parts: Parts, clock: Clock) -> np.ndarray:
    """Scheduled jobs and switched states, with little noise between them."""
    rng, period = parts.rng, clock.periods[parts.rng.integers(len(clock.periods))] if clock.periods else 30
    x = parts.log_uniform(0.003, 0.15) * parts.memory(
        parts.log_uniform(0.1, 30), parts.shocks(), parts.log_uniform(0.1, 10)
    )
    x += parts.log_uniform(0.005, 0.2) * parts.memory(period * parts.log_uniform(0.5, 50))
    if clock.periods and parts.chance(0.8):
        x += rng.choice([-1, 1, 1]) * parts.pulses(period)
    if not clock.periods or parts.chance(0.4):
        x += rng.normal(0, 0.5) * parts.spells(
            on := period * parts.log_uniform(0.05, 5), on * parts.log_uniform(0.5, 30)
        )
    if parts.chance(0.3):
        x += parts.log_uniform(0.05, 0.7) * parts.shifts(parts.log_uniform(1, 20))
    x += 0.05 * _seasons(parts, clock, 0.3, 10, present=0.4) + 0.1 * _spikes(parts, 0.3)
    if parts.chance(0.4):
        # Read as a moving mean.
        x = np.convolve(x, np.ones(width := min(round(parts.log_uniform(2, 3 + period / 8)), len(x))) / width, "same")
    y = x + parts.log_uniform(0.1, 10) if parts.chance(0.75) else np.exp(np.minimum(parts.log_uniform(1, 6) * x, 9))
    return np.round(y * parts.log_uniform(3, 1000)) if parts.chance(0.25) else y


def sales(parts: Parts, clock: Clock) -> np.ndarray:
    """Counts, often rare, of a thing that is promoted, runs out, and has its day."""
    rng, time = parts.rng, max(parts.log_uniform(30, 3000) / clock.step, 1)
    x = parts.log_uniform(0.05, 1.1) * parts.memory(time) + parts.log_uniform(0.03, 0.6) * parts.memory(
        parts.log_uniform(0.3, 8)
    )
    x += 0.1 * _seasons(parts, clock, 0.3, 6, present=0.55)
    if parts.chance(0.3):
        x += rng.normal(-0.1, 1) * np.minimum(np.arange(parts.length) / min(parts.length, 4 * time), 3)
    if parts.chance(0.35):
        on = max(parts.log_uniform(3, 25) / max(clock.step, 1), 0.7)
        x += parts.log_uniform(0.4, 2.5) * parts.spells(on, on * parts.log_uniform(2, 20)) * parts.factor(0.3, 3 * on)
    rate = (
        parts.log_uniform(0.1, 40) ** rng.choice([1, 1, 1.6]) * np.exp(np.minimum(x, 5)) * _opening(parts, clock, 0.15)
    )
    if parts.chance(0.2):
        rate *= ~parts.spells(off := parts.log_uniform(2, 100), off * parts.log_uniform(1, 30))
    if parts.chance(0.15):
        rate[: rng.integers(parts.length)] = 0
    y = counts(parts, rate, 0.7)
    return y * parts.factor(0.3, 0.1) if parts.chance(0.08) else y


def outbreak(parts: Parts, clock: Clock) -> np.ndarray:
    """Cases or adopters, which come in waves, and are often given as their running total."""
    rng, time = parts.rng, parts.log_uniform(8, 150)
    start = np.arange(parts.length) - rng.uniform(-1, 4) * time
    x = parts.log_uniform(0.2, 1.8) * parts.memory(3 * time, None, time * parts.log_uniform(0.2, 1))
    x -= np.logaddexp(0, -start / time * 8) + parts.chance(0.5) * rng.uniform(0, 1.2) * np.log1p(start.clip(0) / time)
    x += 0.1 * _seasons(parts, clock._replace(periods=clock.periods[:1]), 0.3, 5, present=0.5)
    y = counts(parts, parts.log_uniform(0.1, 3000) * np.exp(np.minimum(x, 6) + 0.3 * _spikes(parts, 0.3)), 0.8)
    return np.cumsum(y) if parts.chance(0.65) else y


def walk(parts: Parts, clock: Clock) -> np.ndarray:
    """A random walk, or the price that is its exponential."""
    volatility = parts.factor(parts.log_uniform(0.1, 0.7), parts.log_uniform(5, 300)) if parts.chance(0.6) else 1
    x = np.cumsum(parts.shocks() * volatility + parts.chance(0.3) * parts.rng.normal(0, 0.1))
    if parts.chance(0.25):
        x += parts.log_uniform(0.1, 2) * parts.shocks()
    return (
        x + parts.rng.normal(0, 100)
        if parts.chance(0.4)
        else np.exp(np.clip(parts.log_uniform(0.002, 0.04) * x, -12, 12))
    )


def exact(parts: Parts, clock: Clock) -> np.ndarray:
    """The textbook's series: a line or steady growth, seasons that never change, and an AR(1)."""
    rng, time = parts.rng, np.arange(parts.length) / parts.length
    x = parts.memory(parts.log_uniform(0.1, 6))
    for period in clock.periods:
        if parts.chance(0.6 if period < 100 else 0.4):
            x += parts.log_uniform(0.3, 15) * parts.season(period, rng.choice([0.1, 0.5, 2]), steady=1)
    x += parts.chance(0.6) * rng.choice([-1, 1, 1]) * parts.log_uniform(1, 300) * time
    if parts.chance(0.15):
        x += rng.normal(0, 15) * (time > rng.random())
    spread = min(parts.log_uniform(0.01, 0.2), 6 / np.ptp(x))
    if parts.chance(0.4):
        return np.exp(spread * x) * _opening(parts, clock, 0.1)
    if parts.chance(0.35):
        mean = np.abs(rng.normal(1, 0.1) + parts.chance(0.6) * rng.uniform(-0.9, 5) * time)
        mean = mean * np.exp(0.1 * _seasons(parts, clock, 0.5, 5, present=0.4))
        return rng.poisson(parts.log_uniform(1, 1000) * mean * _opening(parts, clock, 0.2)).astype(float)
    return x + (parts.log_uniform(3, 100) - x.min()) * parts.chance(0.7)


@cache
def _parameters(name: str) -> np.ndarray:
    """Drawn once, as a call of TensorFlow for each series would take longer than its simulation."""
    return TrawlTask(FAMILIES[name]).draw_parameters(50_000, seed=0)


def _from_prior(name: str, rng: np.random.Generator) -> Process:
    return FAMILIES[name].process(_parameters(name)[rng.integers(len(_parameters(name)))])


def _stationary(parts: Parts, clock: Clock) -> np.ndarray:
    """An ambit process, or a sum of memories and noise under a volatility that may have a season."""
    rng = parts.rng
    if parts.chance(0.2):
        return _from_prior("ambit", rng).simulate(parts.length, rng, "fast")
    volatility = (
        parts.factor(parts.log_uniform(0.1, 0.8), parts.log_uniform(2, 400))
        if parts.chance(0.45)
        else np.ones(parts.length)
    )
    if clock.periods and parts.chance(0.3):
        volatility *= np.exp(rng.uniform(0, 0.6) * parts.season(clock.periods[0], 0.6, steady=1).clip(-3, 3))
    pace = max(clock.periods[0] / 8, 1) if clock.fine and clock.periods else 1
    x = parts.chance(0.75) * parts.log_uniform(0.03 if clock.fine else 0.15, 1.6) * parts.shocks() * volatility
    for _ in range(rng.integers(1, 4)):
        time = pace * parts.log_uniform(0.3, 120)
        smoothing = time * parts.log_uniform(0.02, 0.6) * parts.chance(0.3)
        x += parts.log_uniform(0.15, 1) * parts.memory(time, parts.shocks() * volatility, smoothing)
    if parts.chance(0.04):
        x[1:] -= rng.uniform(0.2, 0.9) * x[:-1]
    x /= x.std() + 1e-9
    if parts.chance(0.08):
        x += parts.log_uniform(0.3, 4) * parts.cycle(
            period := parts.log_uniform(2.5, 150), period * parts.log_uniform(0.5, 10)
        )
    return x


def _trend(parts: Parts) -> np.ndarray:
    """The sum of a slope that wanders or breaks."""
    slope = parts.rng.normal(0.6, 0.8) + parts.log_uniform(0.05, 1.4) * parts.memory(
        parts.log_uniform(1.5, 150), parts.shocks()
    )
    return np.cumsum(slope + parts.chance(0.2) * parts.shifts(parts.log_uniform(0.5, 4)))


def _roughness(parts: Parts, period: float) -> float:
    return 1 / parts.rng.uniform(0.2 if period <= 12 else 0.6 if period < 200 else 1.0, 2.5)


def _seasons(parts: Parts, clock: Clock, least: float, most: float, present: float = 0.7) -> np.ndarray:
    rng, x, time = parts.rng, np.zeros(parts.length), np.arange(parts.length)
    if not clock.periods:
        return x
    short, long = clock.periods[0], clock.periods[-1]
    nested, size = long > short and long % short == 0, parts.log_uniform(least, most)
    if parts.chance(max(present, 0.9 * clock.fine) if present > 0.5 else present):
        x += size * parts.season(short, _roughness(parts, short))
        if nested and parts.chance(0.45):
            day = (time + rng.integers(int(long))) // short
            resting = (day % (long // short) < rng.choice([1, 2, 2, 2])) | (rng.random(int(day[-1]) + 1) < 0.015)[
                day.astype(int)
            ]
            other = size * (rng.normal(-0.3, 0.4) + rng.uniform(0, 0.5) * parts.season(short, 0.7, steady=1))
            x = np.where(resting, rng.uniform(0, 1) * x + other, x)
    if long > short and parts.chance(0.25 if nested else present * 0.85):
        x += parts.log_uniform(least, most) * (0.2 if nested else 0.6) * parts.season(long, _roughness(parts, long))
    if 1 <= clock.step <= 7 and long > 50 and parts.chance(0.3):
        # Holidays: on fixed dates, or on ones that move.
        for _ in range(rng.integers(1, 7)):
            moving = rng.normal(0, parts.chance(0.4) * 3 / clock.step, int(len(x) / long) + 2)
            year, phase = np.divmod(time + rng.integers(int(long)), long)
            during = np.abs(phase - long / 2 - moving[year.astype(int)]) < parts.log_uniform(0.5, 0.6 + 3 / clock.step)
            x += size * rng.normal(-0.6, 1.2) * during
    return x


def _spikes(parts: Parts, chance: float) -> np.ndarray | float:
    if not parts.chance(chance):
        return 0.0
    return (
        parts.events(parts.log_uniform(0.002, 0.04)) * (parts.rng.normal() + parts.normal()) * parts.log_uniform(1.5, 8)
    )


def _opening(parts: Parts, clock: Clock, chance: float) -> np.ndarray | float:
    """0 at the hours or on the days when it is closed."""
    if not clock.periods or clock.step > 1 or not parts.chance(chance):
        return 1.0
    rng, time, short = parts.rng, np.arange(parts.length) + parts.rng.integers(10_000), clock.periods[0]
    open_ = time % short >= (short * rng.uniform(0.2, 0.7) if clock.fine else rng.choice([1, 1, 2]))
    if clock.fine and parts.chance(0.5):
        open_ &= time // short % 7 >= rng.choice([1, 2])
    return 1.0 * open_ * ~parts.events(0 if clock.fine else rng.choice([0, 0.015]))


def counts(parts: Parts, rate: np.ndarray, overdispersed: float) -> np.ndarray:
    if parts.chance(overdispersed):
        shape = parts.log_uniform(0.3, 30) * max(1, float(rate.mean()) ** 0.4)
        rate = rate * parts.rng.gamma(shape, 1 / shape, parts.length)
    return parts.rng.poisson(np.minimum(rate, 1e12)).astype(float)


def _recorded(parts: Parts, clock: Clock, x: np.ndarray, counted: float = 0.2) -> np.ndarray:
    """Through a link: to counts, or none, a power, a threshold or a ceiling."""
    z, kind = (x - np.median(x)) / (x.std() + 1e-9), parts.rng.random()
    if parts.chance(counted):
        rate = parts.log_uniform(0.1, 500) * np.exp(np.clip(parts.log_uniform(0.05, 1.3) * z, -8, 5))
        return counts(parts, rate * _opening(parts, clock, 0.08), 0.45)
    if kind < 0.45:
        return z + (parts.rng.normal(0, 2) if parts.chance(0.45) else parts.log_uniform(3, 100))
    if kind < 0.8:
        power = max(parts.rng.uniform(-0.4, 0.7), 0.01)
        return np.maximum(1 + power * parts.log_uniform(0.05, 1.5) * z.clip(-8, 8), 1e-3**power) ** (1 / power)
    if kind < 0.92:
        return np.maximum(z - parts.rng.uniform(-1.6, 1), 0) ** parts.rng.uniform(1, 2.2)
    level = parts.log_uniform(0.5, 3) * z + parts.rng.normal(0.5, 1.2)
    return expit(level) if parts.chance(0.6) else np.clip(0.5 + level / 5, 0, 1)
