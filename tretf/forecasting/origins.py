"""Where a backtest's forecasts start from, and what is asked of them."""

from collections.abc import Iterable, Sequence
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tretf._limits import checked_horizon, checked_levels, whole_number
from tretf._plain_text import listing, moment, quote
from tretf.data.calendar.grid import times_as_given
from tretf.errors import InputError
from tretf.forecasting.scores import LEVELS

_FIRST_ORIGIN = 0.75  # of the length
_MOST_ORIGINS = 10_000


class Plan(NamedTuple):
    """
    origins: how many, or their last known times.
    step: between them, if they are not to be spread over the last quarter.
    """

    horizon: int
    origins: int | tuple[Any, ...] = 20
    step: int | None = None
    levels: np.ndarray = LEVELS

    @classmethod
    def checked(cls, horizon: int, origins: Any, step: int | None, quantiles: Sequence[float] | None) -> "Plan":
        levels = LEVELS if quantiles is None else checked_levels(quantiles)
        if isinstance(origins, Number) or origins is None:
            count = whole_number(origins, "origins", 1, _MOST_ORIGINS)
            return cls(checked_horizon(horizon), count, None if step is None else whole_number(step, "step"), levels)
        times = tuple(origins) if isinstance(origins, Iterable) and not isinstance(origins, str) else (origins,)
        if not 0 < len(times) <= _MOST_ORIGINS:
            raise InputError(f"origins must be a count, or from 1 to {_MOST_ORIGINS:,} times.")
        if step is not None:
            raise InputError("The origins are given as times, so a step between them would do nothing. Leave it out.")
        return cls(checked_horizon(horizon), times, None, levels)

    def lengths(self, series: pd.Series, fewest: int = 1) -> np.ndarray:
        """How many steps each origin knows. It has `fewest` values or more, and a step after it."""
        length, seen = len(series), np.flatnonzero(series.notna())
        if len(seen) <= fewest:
            raise InputError(
                f"The series has {len(seen):,} observed value(s), and a backtest needs more than {fewest}."
            )
        least = seen[fewest - 1] + 1
        if isinstance(self.origins, tuple):
            lengths = np.array([_length_at(time, series) for time in self.origins])
        elif self.step is not None:
            lengths = length - self.horizon - self.step * np.arange(self.origins)
        else:
            return _spread(length, max(-(-length // 3), least), self.horizon, self.origins)
        if not (usable := (lengths >= least) & (lengths < length)).any():
            times = times_as_given(series.index, series)
            raise InputError(
                f"No origin lies from {moment(times[least - 1])} to {moment(times[-2])}, where the series has values "
                "before and after. Choose other origins, or a shorter horizon."
            )
        return np.unique(lengths[usable])

    def notes(self, used: int) -> list[str]:
        """On origins that the user chose, if only so many were `used`."""
        chosen = len(set(self.origins)) if isinstance(self.origins, tuple) else self.origins if self.step else 0
        note = f"Only {used:,} of the {chosen:,} origins have enough of the series before and after them."
        return [note] * bool(used < chosen)


def steps_before(since: Any, series: pd.Series) -> int:
    """How many steps of the series come before a time, which need not be one of its own."""
    times = times_as_given(series.index, series)
    try:
        later = np.asarray(times >= _like(since, times))
    except (TypeError, ValueError) as error:
        raise InputError(f"since={quote(since)} is not a time like the series' {moment(times[-1])}.") from error
    return int(later.argmax()) if later.any() else len(times)


def _spread(length: int, least: int, horizon: int, origins: int) -> np.ndarray:
    """They leave room for the whole horizon, if the series is long enough."""
    first = max(min(int(_FIRST_ORIGIN * length), length - horizon - origins + 1), least)
    last = length - horizon if length - horizon >= first + min(origins - 1, 4) else length - 1
    return np.unique(np.linspace(first, last, origins).round().astype(int))


def _length_at(given: Any, series: pd.Series) -> int:
    """0 for a time outside the series."""
    times = times_as_given(series.index, series)
    try:
        time = _like(given, times)
        if not times[0] <= time <= times[-1]:
            return 0
    except (TypeError, ValueError) as error:
        raise InputError(f"The origin {quote(given)} is not a time like the series' {moment(times[-1])}.") from error
    if not (matches := np.flatnonzero(times == time)).size:
        near = [moment(times[times < time][-1]), moment(times[times > time][0])]
        raise InputError(f"The origin {quote(given)} is not a time of the series. The nearest are {listing(near)}.")
    return int(matches[-1]) + 1


def _like(given: Any, times: pd.Index) -> Any:
    if times.dtype.kind in "iuf":
        return float(given)
    if isinstance(given, Number) or pd.isna(given):
        raise TypeError
    given = str(given) if isinstance(given, str) else given  # pandas refuses NumPy's strings
    if isinstance(times, pd.PeriodIndex):
        return pd.Period(given, times.freq)
    if not isinstance(times, pd.DatetimeIndex):
        return pd.Timedelta(given)
    time = pd.Timestamp(given)
    return time.tz_localize(times.tz, ambiguous=False, nonexistent="shift_forward") if time.tz is None else time
