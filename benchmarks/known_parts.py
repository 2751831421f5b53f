"""Simulated series whose level, seasons and effects are known, to judge explanations by."""

from collections.abc import Callable
from functools import partial
from itertools import permutations
from typing import Any, NamedTuple

import holidays
import numpy as np
import pandas as pd
from scipy.signal import lfilter


class Case(NamedTuple):
    """`parts` has a column for each true part, and a row for each step after the `series`.

    sizes: the root mean square of each part over those steps; a season's is over a cycle or more, as it crosses 0.
    """

    series: pd.Series
    parts: pd.DataFrame
    sizes: dict[str, float]
    options: dict[str, Any]


def week_and_year(rng: np.random.Generator, slope: float = 0) -> Case:
    days = _days(rng, 4 * 365 + 28)
    steps = np.arange(len(days))
    year = 20 * np.sin(2 * np.pi * steps / 365.25 + rng.uniform(0, 2 * np.pi))
    parts = {"level": 200.0 + slope * steps, "season 7": 10 * _shape(rng, 7, len(days)), "season 365.25": year}
    return _case(days, 28, parts, 2 * _noise(rng, len(days), 0.5))


def growing_months(rng: np.random.Generator) -> Case:
    months = pd.date_range("2010-01-01", periods=156, freq="MS")
    level = 100 * 1.006 ** np.arange(156)
    parts = {"level": level, "season 12": 0.15 * level * _shape(rng, 12, 156)}
    return _case(months, 12, parts, 0.015 * level * _noise(rng, 156, 0.5))


def hours(rng: np.random.Generator) -> Case:
    times = pd.date_range(_days(rng, 1)[0], periods=24 * 77, freq="h")
    angle = 2 * np.pi * times.hour.to_numpy() / 24 + rng.uniform(0, 2 * np.pi)
    week = np.where(times.day_of_week > 4, -25.0, 10.0)
    parts = {"level": np.full(len(times), 300.0), "season 24": 30 * np.sin(angle) + 10 * np.cos(2 * angle)}
    return _case(times, 168, parts | {"season 168": week}, 3 * _noise(rng, len(times), 0.7))


def promotion_and_weather(rng: np.random.Generator) -> Case:
    days = _days(rng, 428)
    promo, heat = _flags(rng, len(days), 0.2), 15 + 6 * _noise(rng, len(days), 0.7)
    parts = {"level": np.full(len(days), 100.0), "season 7": 10 * _shape(rng, 7, len(days)), "promo": 25.0 * promo}
    parts["heat"] = 2 * (heat - heat[:-28].mean())
    covariates = pd.DataFrame({"promo": promo, "heat": heat}, days)
    return _case(days, 28, parts, 2 * _noise(rng, len(days), 0.5), covariates=covariates)


def bend_and_categories(rng: np.random.Generator) -> Case:
    days = _days(rng, 428)
    heat, sky = (
        15 + 6 * _noise(rng, len(days), 0.7),
        rng.choice(["sun", "rain", "snow"], len(days), p=[0.6, 0.25, 0.15]),
    )
    parts = {"level": np.full(len(days), 100 + 4 * max(heat[:-28].mean() - 15, 0))}
    parts["heat"] = 100 + 4 * np.maximum(heat - 15, 0) - parts["level"]
    parts["sky"] = -15.0 * (sky == "rain") - 35.0 * (sky == "snow")
    covariates = pd.DataFrame({"heat": heat, "sky": sky}, days)
    return _case(days, 28, parts, 2 * _noise(rng, len(days), 0.5), covariates=covariates)


def counts_with_closures(rng: np.random.Generator) -> Case:
    """The effects multiply. What the two covariates do jointly is shared equally between them."""
    days = _days(rng, 428)
    promo, closed, season = _flags(rng, len(days), 0.2), _flags(rng, len(days), 0.05), 0.2 * _shape(rng, 7, len(days))
    factors = {"promo": 1 + 0.5 * promo, "closed": 1.0 - closed}
    parts = {"level": np.full(len(days), 400.0), "season 7": 400 * season}
    parts |= {name: np.zeros(len(days)) for name in factors}
    for order in permutations(factors):
        mean = 400 * (1 + season)
        for name in order:
            parts[name] += mean * (factors[name] - 1) / 2
            mean = mean * factors[name]
    covariates = pd.DataFrame({"promo": promo, "closed": closed}, days)
    return _case(days, 28, parts, rng.poisson(mean) - sum(parts.values()), covariates=covariates, whole=True)


def public_holidays(rng: np.random.Generator) -> Case:
    days = pd.date_range(end=f"{rng.integers(2015, 2025)}-01-10", periods=3 * 365 + 28)
    calendar = holidays.country_holidays("DE", years=days.year.unique())
    parts = {"level": np.full(len(days), 100.0), "season 7": 10 * _shape(rng, 7, len(days))}
    parts["holidays"] = -40.0 * np.array([day in calendar for day in days])
    return _case(days, 28, parts, 2 * _noise(rng, len(days), 0.5), holidays="DE")


def leading_indicator(rng: np.random.Generator) -> Case:
    """Orders show in the series three days later, and are not known ahead."""
    days = _days(rng, 403)
    orders = 50 + 5 * _noise(rng, len(days) + 3, 0.6)
    parts = {"level": np.full(len(days), 100 + 3 * (orders[3:-3].mean() - 50)), "season 7": 10 * _shape(rng, 7, 403)}
    parts["orders"] = 3 * (orders[:-3] - orders[3:-3].mean())
    known = pd.DataFrame({"orders": orders[3:-3]}, days[:-3])
    return _case(days, 3, parts, 1.5 * _noise(rng, len(days), 0.5), past_covariates=known)


CASES: dict[str, Callable[[np.random.Generator], Case]] = {
    "Days, with a week and a year": week_and_year,
    "The same, with a trend": partial(week_and_year, slope=0.02),
    "Months that grow": growing_months,
    "Hours, with a day and a week": hours,
    "A promotion and the weather": promotion_and_weather,
    "A bent effect and three categories": bend_and_categories,
    "Counts, with effects that multiply and closures": counts_with_closures,
    "Public holidays": public_holidays,
    "A past covariate": leading_indicator,
}


def errors_of(table: pd.DataFrame, case: Case) -> dict[str, float]:
    """For each true part, the root mean square of its error in an explanation, over the part's size.

    A part that is zero at every step has no size to compare with, and is left out.
    """
    return {
        name: _size(table[name].to_numpy() - case.parts[name].to_numpy()) / size
        for name, size in case.sizes.items()
        if size
    }


def _case(
    times: pd.DatetimeIndex,
    horizon: int,
    parts: dict[str, np.ndarray],
    noise: np.ndarray,
    whole: bool = False,
    **options: Any,
) -> Case:
    table = pd.DataFrame(parts, times)
    values = table.sum(axis=1) + noise
    steps = {name: max(horizon, round(float(name.split()[1]))) if "season" in name else horizon for name in parts}
    sizes = {name: _size(part[-steps[name] :]) for name, part in parts.items()}
    return Case((values.round() + 0.0 if whole else values).iloc[:-horizon], table.iloc[-horizon:], sizes, options)


def _size(part: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(part))))


def _days(rng: np.random.Generator, count: int) -> pd.DatetimeIndex:
    return pd.date_range(pd.Timestamp("2018-01-01") + pd.Timedelta(days=int(rng.integers(365))), periods=count)


def _shape(rng: np.random.Generator, period: int, length: int) -> np.ndarray:
    """A season with mean 0 and standard deviation 1."""
    cycle = rng.standard_normal(period)
    return np.resize((cycle - cycle.mean()) / cycle.std(), length)


def _noise(rng: np.random.Generator, length: int, memory: float) -> np.ndarray:
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(length))


def _flags(rng: np.random.Generator, length: int, share: float) -> np.ndarray:
    """With at least one in the last four weeks, so that the part has a size there."""
    flags = rng.random(length) < share
    flags[-rng.integers(1, 29)] = True
    return flags.astype(float)
