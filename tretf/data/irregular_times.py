"""Series whose times are uneven: taking them as they are for a fit, or on a step for a forecast."""

from enum import Enum, auto
from typing import Any

import numpy as np
import pandas as pd

from tretf._limits import MOST_VALUES
from tretf._support import Support
from tretf.data.calendar.clocks import DAY, round_step
from tretf.data.calendar.grid import UnevenTimes
from tretf.data.calendar.timescale import Timescale, elapsed
from tretf.data.validation import SeriesLike, observed_part, on_its_grid, on_own_times
from tretf.processes.gaps import MOST_RECURRING


class FitTimes(Enum):
    """The times that a fit's model takes."""

    GRID = auto()
    IRREGULAR = auto()
    EITHER = auto()  # a grid, unless the series has none or a mostly empty one


def grid_or_own_times(data: SeriesLike) -> pd.Series:
    """On its grid if it has one. Otherwise `attrs["uneven"]` is set."""
    try:
        return on_its_grid(data, labels_are_time=True)
    except UnevenTimes:
        return on_own_times(data)


def placed_for_fit(data: SeriesLike, times: FitTimes, periods: tuple[float, ...]) -> pd.Series:
    if times is FitTimes.GRID:
        return on_its_grid(data)
    series = grid_or_own_times(data)
    if series.attrs.get("uneven"):
        return series
    if times is FitTimes.IRREGULAR or (
        _mostly_empty(observed_part(series).to_numpy()) and not _count_steps(periods, series)
    ):
        return on_own_times(series)
    return series


def _count_steps(periods: tuple[float, ...], series: pd.Series) -> bool:
    """Whether they make sense as steps of this grid, and would mean something else in its unit of time."""
    if not periods or np.isclose(Timescale.of(series.index[:20]).gap, 1):
        return False
    return bool(min(periods) >= 2 * np.median(np.diff(np.flatnonzero(series.notna()))))


def _mostly_empty(x: np.ndarray) -> bool:
    """The models of a grid know gaps that recur, and only they know small counts and zeros."""
    missing = np.isnan(x)
    if missing.mean() <= 0.5 or (missing.mean() <= MOST_RECURRING and gaps_recur(missing)):
        return False
    return not (np.nanmin(x) == 0 or (np.nanmin(x) == 1 and not Support.COUNTS.fault(x)))


def gaps_recur(missing: np.ndarray) -> bool:
    """Whether nearly all the gaps come back at one period, as nights do, with some values in a row between."""
    centred = missing - missing.mean()
    longest = min(len(missing) // 8, 336)
    rho = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * len(centred))) ** 2)[: longest + 1]
    rho /= rho[0] * (1 - np.arange(longest + 1) / len(centred))
    return bool((rho < 0).any() and rho[(rho < 0).argmax() :].max() > 0.85 and (~missing[1:] & ~missing[:-1]).any())


def round_gap(times: pd.Index, quantile: float) -> float:
    """A step that people would choose, near that quantile of the gaps, in the times' own unit."""
    since = elapsed(times, times[0])
    gap = max(float(np.quantile(np.diff(since), quantile)), 2 * since[-1] / MOST_VALUES)
    if times.dtype.kind in "mM":
        return round(gap) if gap > 1 else round_step(gap * DAY) / DAY
    return float(f"{gap:.1g}")


def as_time(amount: float | np.ndarray, like: pd.Index) -> np.ndarray | pd.Timedelta | pd.TimedeltaIndex | float:
    """The inverse of `elapsed`."""
    return pd.to_timedelta(np.round(amount * DAY), "us") if like.dtype.kind in "mM" else amount


def in_words(amount: float, unit: str) -> str:
    if unit == "day":
        sizes = {"day": 1, "hour": 24, "minute": 1440, "second": 86400}
        unit = next((name for name, size in sizes.items() if amount * size > 0.9999), "second")
        amount *= sizes[unit]
    return f"{amount:.4g} {unit}{'s' * (f'{amount:.4g}' != '1')}"


def step_unit(step: float, unit: str) -> str:
    """As a grid names it."""
    count, name = in_words(step, unit).removesuffix("s").split()
    return "step" if unit != "day" else name if count == "1" else f"{count}-{name} step"


def on_steps(table: pd.DataFrame | pd.Series, last: Any, step: float) -> pd.DataFrame | pd.Series:
    """The mean of the rows nearest to each whole number of steps from the time `last`."""
    places = np.round(elapsed(table.index, last) / step).astype(int)
    every = np.arange(places[0], places[-1] + 1)
    index = pd.Index(last + every * as_time(step, table.index), name=table.index.name)
    return table.groupby(places).mean().reindex(every).set_axis(index)
