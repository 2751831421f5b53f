"""What a series' times tell a forecast: the clock that its seasons follow, and the phases that are never observed."""

from typing import Any

import numpy as np
import pandas as pd

from tretf._limits import LONGEST_PAST
from tretf.data.calendar.local_clock import LocalClock

# One gap is no pattern. Scattered gaps may empty some phase of the cycle once in 100 series.
_FEWEST_CYCLES, _BY_CHANCE = 2, 0.01


def clock_steps(series: pd.Series, future: pd.Index, period: float) -> np.ndarray | None:
    """The places of the past and `future` times on the wall clock, in steps, if the seasons follow that and it changes.

    People's days do and the sun's do not. A series that has seen no change yet is taken to be of people.
    """
    if getattr(future, "tz", None) is None or period < 2:
        return None
    if (clock := LocalClock.of(series.index.append(future))) is None:
        return None
    even = np.arange(len(series) + len(future))
    on_clock = clock.whole_steps(len(even))
    if (on_clock == even).all() or _seasonal_error(series, even, period) < _seasonal_error(series, on_clock, period):
        return None
    return on_clock


def _seasonal_error(series: pd.Series, steps: np.ndarray, period: float) -> float:
    """The mean distance of the series' changes from the mean change at their phase."""
    changes = pd.Series(np.diff(series.to_numpy()[-LONGEST_PAST:], prepend=np.nan))
    phases = steps[: len(series)][-LONGEST_PAST:] % round(period)
    return (changes - changes.groupby(phases).transform("mean")).abs().mean()


def unobserved_steps(series: pd.Series, future: pd.Index, periods: tuple[float, ...]) -> np.ndarray:
    """Which `future` times lie at a phase that has never had a value, where chance would not explain that."""
    return unobserved_times(series, future, periods)[len(series) :]


def unobserved_times(series: pd.Series, future: pd.Index, periods: tuple[float, ...]) -> np.ndarray:
    """The same, over the series' own times and then the `future` ones."""
    seen, unobserved = ~np.isnan(series.to_numpy()), np.zeros(len(series) + len(future), bool)
    if seen.all():
        return unobserved
    past = np.flatnonzero(seen)[-1] + 1
    for period in (round(period) for period in periods if period % 1 == 0):
        places = clock_steps(series, future, period)
        phases = (np.arange(len(series) + len(future)) if places is None else places) % period
        cycles, values = (np.bincount(phases[:past], weights, period) for weights in (None, seen[:past]))
        unobserved |= never_observed(cycles, values, np)[phases]
    return unobserved


def never_observed(cycles: Any, values: Any, xp: Any) -> Any:
    """From the steps and the values that each phase has had. `xp` is NumPy, or TensorFlow's imitation of it."""
    others = xp.sum(xp.where(values > 0, cycles, 0.0))
    missing = (others - xp.sum(values) + 0.5) / (others + 1)
    return (values <= 0) & (cycles >= _FEWEST_CYCLES) & (cycles.shape[0] * missing**cycles < _BY_CHANCE)
