"""The prior over covariates: weather, prices, promotions, holidays, closures, and numbers that mean nothing."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tretf.forecasting.prior import kinds
from tretf.forecasting.prior.kinds import Clock
from tretf.forecasting.prior.parts import Parts
from tretf.forecasting.prior.steady import stepped

_YEAR = 365.25


class Kind(NamedTuple):
    """`draw` gives one column or several. `idle` is the chance that they have no effect."""

    draw: Callable[[Parts, Clock], np.ndarray]
    share: float
    idle: float
    common: bool  # whether related series all have the same values


def _weather(parts: Parts, clock: Clock) -> np.ndarray:
    x = kinds.weather(parts, clock if clock.periods or clock.step > 1 else clock._replace(step=1.01))
    if parts.chance(0.15):
        # Kinds of weather, as a category.
        band = np.searchsorted(
            np.quantile(x, np.sort(parts.rng.uniform(0.4, 0.97, 2))), x + 0.3 * x.std() * parts.normal()
        )
        return 1.0 * np.stack([band == 1, band == 2])
    return np.stack([x, x + parts.log_uniform(0.1, 1) * x.std() * parts.memory(5)]) if parts.chance(0.15) else x


def _demand(parts: Parts, clock: Clock) -> np.ndarray:
    return (kinds.load if parts.chance(0.6) else kinds.structural)(parts, clock)


def _noise(parts: Parts, clock: Clock) -> np.ndarray:
    return parts.memory(parts.log_uniform(0.1, 20), parts.shocks())


def _walk(parts: Parts, clock: Clock) -> np.ndarray:
    if parts.chance(0.4):
        return kinds.economic(parts, clock)
    x = np.cumsum(parts.shocks() + parts.chance(0.4) * parts.rng.normal())
    hold = parts.rng.choice([1, 1, 4, 13])
    return x[np.arange(parts.length) // hold * hold]


def _promotion(parts: Parts, clock: Clock) -> np.ndarray:
    on = max(parts.log_uniform(0.7, 20) / max(clock.step, 1 / 6), 0.3)
    x = 1.0 * parts.spells(on, on * parts.log_uniform(1, 15))
    if parts.chance(0.25):
        return x * parts.factor(parts.log_uniform(0.2, 1), parts.log_uniform(0.1, 5))  # spending
    return x * parts.rng.integers(1, 6, parts.length) if parts.chance(0.1) else x


def _price(parts: Parts, clock: Clock) -> np.ndarray:
    deal = parts.spells(on := parts.log_uniform(0.5, 8), on * parts.log_uniform(1, 8))
    price = stepped(parts, clock) ** 0.3 * (1 - deal * parts.rng.uniform(0.1, 0.3) * parts.factor(0.3, 2).clip(0, 2))
    featured = deal & parts.events(parts.rng.uniform(0.3, 1)) | parts.events(0.05)
    return np.stack([price, 1.0 * featured]) if parts.chance(0.5) else price


def _holidays(parts: Parts, clock: Clock) -> np.ndarray:
    rng, day = parts.rng, (np.arange(parts.length) * clock.step + parts.rng.integers(365)).astype(int)
    named = []
    for _ in range(rng.integers(2, 11)):
        moves = rng.normal(0, 8 * parts.chance(0.4), int(day[-1] / _YEAR) + 2)
        dates = np.sort(rng.uniform(0, _YEAR) + _YEAR * np.arange(len(moves)) + moves).astype(int)
        named.append(np.searchsorted(dates, day + math.ceil(clock.step)) > np.searchsorted(dates, day))
    any_day = np.any(named, 0)
    return 1.0 * (np.stack([any_day, *named[:4]]) if parts.chance(0.25) else any_day)


def _rest_days(parts: Parts, clock: Clock) -> np.ndarray:
    if clock.step > 1:
        return 6.0 - parts.events(parts.log_uniform(0.05, 0.25))  # the days that it was open
    day = (np.arange(parts.length) * clock.step + parts.rng.integers(7)).astype(int)
    return 1.0 * ((day % 7 < parts.rng.choice([0, 1, 2, 2])) | (parts.rng.random(day[-1] + 1) < 0.03)[day])


KINDS = (
    Kind(_weather, 24, 0.25, True),
    Kind(_demand, 11, 0.3, True),
    Kind(_noise, 13, 0.45, False),
    Kind(_walk, 15, 0.8, True),
    Kind(_promotion, 18, 0.2, False),
    Kind(_price, 8, 0.1, False),
    Kind(_holidays, 10, 0.2, True),
    Kind(_rest_days, 5, 0.15, True),
)


def draw_kind(rng: np.random.Generator) -> Kind:
    shares = np.array([kind.share for kind in KINDS])
    return KINDS[rng.choice(len(KINDS), p=shares / shares.sum())]


def closure(parts: Parts, clock: Clock) -> tuple[np.ndarray, np.ndarray]:
    """When a series is shut off, and a covariate that says so: a flag either way round, or a stock."""
    on = parts.log_uniform(0.3, 10) / min(clock.step, 1)
    closed = parts.spells(on, on * parts.log_uniform(3, 60))
    if clock.step == 1 and parts.chance(0.3):
        closed |= np.arange(parts.length) % 7 == parts.rng.integers(7)
    kind = parts.rng.random()
    return closed, 1.0 * closed if kind < 0.4 else ~closed * (1.0 if kind < 0.8 else np.ceil(50 * parts.factor(0.7, 3)))
