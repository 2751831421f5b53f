"""Putting dated values on a regular grid, on which an absent date is a gap."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tretf._limits import MOST_VALUES
from tretf.errors import InputError

_DAY = 86_400_000_000  # times are counted in microseconds
_FIXED = {"week": 7 * _DAY, "day": _DAY, "hour": _DAY // 24, "minute": 60_000_000, "second": 10**6}
_FIXED |= {"millisecond": 1000, "microsecond": 1}
_CALENDAR = {"year": 12, "quarter": 3, "month": 1}
_SHORT = {"w": "week", "d": "day", "h": "hour", "min": "minute", "s": "second", "ms": "millisecond"}


@dataclass(frozen=True)
class Grid:
    positions: np.ndarray  # of each time on the grid, from 0
    unit: str
    index: Callable[[int], pd.Index]  # takes the length; not built until that is known to be within the limit


class Irregular(Exception):
    """The time at `position` is off the grid that most of the others follow."""

    def __init__(self, position: int) -> None:
        self.position = position


def without_zone(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Across a change of summer time, days follow the wall clock and hours follow UTC."""
    if dates.tz is None:
        return dates
    local, universal = dates.tz_localize(None), dates.tz_convert(None)
    steady = (local - universal).nunique() == 1 or (local - local.normalize()).nunique() == 1
    return local if steady else universal


def on_grid(
    values: np.ndarray,
    times: pd.Index,
    notes: list[str],
    *,
    step: str | None = None,
    duplicates: str | None = None,
    cite: Callable[[int], str] | None = None,
    cure: Callable[[int, int], str] | None = None,
) -> pd.Series:
    """The values in order of time, NaN where there is none, with the unit of a lag in `attrs["unit"]`.

    For a file, `cite` says where the value at a position stands and `cure` how to tell two such rows apart.
    """
    dated = isinstance(times, pd.DatetimeIndex)
    ticks = times.as_unit("us").asi8 if dated else times.to_numpy(dtype=float)
    distinct, first, inverse = np.unique(ticks, return_index=True, return_inverse=True)

    def show(row: int) -> str:
        time = str(times[row]).removesuffix(" 00:00:00").removesuffix(".0")
        return f"{time} ({cite(row)})" if cite else time

    by_order = "--date-column none to take the rows as consecutive steps" if cite else "the values without their index"
    try:
        grid = _counted(distinct) if not dated else _given(distinct, step) if step else _inferred(distinct, notes)
    except Irregular as error:
        by_step = "--step (such as day or 15min) to set the grid" if cite and dated else "a regular series"
        raise InputError(
            f"The times are not evenly spaced: {show(first[error.position])} is off the grid of the others. "
            f"Give {by_step}, or {by_order}."
        ) from None

    length = int(grid.positions[-1]) + 1
    if length > 2 * len(distinct):
        jump = int(np.diff(grid.positions).argmax())
        leap = f"from {show(first[jump])} to {show(first[jump + 1])}"
        if length > MOST_VALUES:
            raise InputError(
                f"The times span {length:,} steps, and the limit is {MOST_VALUES:,}. The longest gap is {leap}. "
                f"Correct that if it is a mistake, or give {by_order}."
            )
        notes.append(f"Most steps of the grid have no row. The longest gap is {leap}.")
    elif length > MOST_VALUES:
        raise InputError(
            f"The times span {length:,} steps, and the limit is {MOST_VALUES:,}. Use a part of the series."
        )

    series = pd.Series(values, index=grid.positions[inverse])
    if grid.unit == "weekday":
        weekend = np.asarray(times.day_of_week >= 5)
        if skipped := int(series[weekend].count()):
            notes.append(f"Left out {skipped:,} value(s) on weekends.")
        series = series.mask(weekend)
    observed = series.dropna()
    if observed.index.has_duplicates:
        if duplicates is None:
            repeated = observed.index[observed.index.duplicated()][0]
            one, other = np.flatnonzero((series.index == repeated) & series.notna().to_numpy())[:2].tolist()
            advice = cure(one, other) if cure else "Combine or select them first."
            raise InputError(f"Dates are repeated: {show(one)} and {show(other)} fall on the same step. {advice}")
        observed = observed.groupby(level=0).agg(duplicates)
    filled = np.full(length, np.nan)
    filled[observed.index] = observed.to_numpy()
    result = pd.Series(filled, index=grid.index(length))
    daily = grid.unit == "day" and step is None and len(observed) > 30
    if daily and (result.index.day_of_week[observed.index] >= 5).mean() < 0.03:
        notes.append("Weekends are almost empty and count as gaps. To leave them out, give --step weekday.")
    result.attrs["unit"] = grid.unit
    return result


def _commonest(gaps: np.ndarray) -> int:
    sizes, counts = np.unique(gaps, return_counts=True)
    return int(sizes[counts.argmax()])


def _spacing(ticks: np.ndarray) -> int:
    """The longest step that meets every tick, unless a few stray ticks would make that grid mostly gaps."""
    gaps = np.diff(ticks)
    step, usual = int(np.gcd.reduce(gaps)), _commonest(gaps)
    if step != usual and np.mean(gaps == step) < 0.1:
        raise Irregular(int(np.argmax(ticks % usual != _commonest(ticks % usual))))
    return step


def _inferred(ticks: np.ndarray, notes: list[str]) -> Grid:
    if len(ticks) == 1:
        return _fixed(ticks, _DAY, ticks[0])
    days = ticks // _DAY
    if np.ptp(ticks % _DAY):
        if (np.diff(days) == 0).any() or np.ptp(np.diff(ticks)) == 0 and np.diff(days).max() < 28:
            return _fixed(ticks, _spacing(ticks), ticks[0])
        notes.append("The time of day varies, with one row a day at most, so only the dates were used.")
        ticks = days * _DAY
    gaps = np.diff(days)
    months = _months(ticks)
    every_few_weeks = len(gaps) > 2 and (gaps % 7 == 0).all() and np.ptp(pd.to_datetime(ticks, unit="us").day) > 7
    if gaps.min() >= 25 and np.diff(months).min() > 0 and not every_few_weeks:
        return _monthly(ticks, _spacing(months), months[0])
    if _commonest(gaps) == 7 and (gaps % 7).any():
        shifts = (days - _commonest(days % 7) + 3) % 7 - 3
        if np.diff(days - shifts).min() > 0:
            notes.append(f"Moved {np.count_nonzero(shifts):,} date(s) to the weekday of the other weekly dates.")
            return _fixed(ticks - shifts * _DAY, 7 * _DAY, ticks[0] - shifts[0] * _DAY)
    step = _spacing(days)
    # One absent weekend can be chance; two or more, and no weekend present, are the calendar.
    if step == 1 and np.is_busday(days.astype("datetime64[D]")).all() and (days[-1] + 3) // 7 - (days[0] + 3) // 7 > 1:
        return _weekdays(ticks)
    return _fixed(ticks, step * _DAY, ticks[0])


def _given(ticks: np.ndarray, step: str) -> Grid:
    match = re.fullmatch(r"([1-9]\d{0,3})? ?([a-z]+)", step.strip().lower())
    count, name = (int(match[1] or 1), _SHORT.get(match[2], match[2].removesuffix("s"))) if match else (0, "")
    if (count, name) == (1, "weekday"):
        return _weekdays(ticks)
    if name in _CALENDAR:
        first = _months(ticks)[0]
        return _monthly(ticks, count * _CALENDAR[name], first - first % _CALENDAR[name])
    if name in _FIXED:
        size = count * _FIXED[name]
        return _fixed(ticks, size, ticks[0] - ticks[0] % min(size, _DAY))
    raise InputError(
        f"Unknown step {step!r}. Give --step hour, day, weekday, week, month, quarter, year, or like 15min."
    )


def _unit(size: int, names: dict[str, int]) -> str:
    name = next(name for name in names if size % names[name] == 0)
    return name if size == names[name] else f"{size // names[name]}-{name} step"


def _timestamp(tick: int) -> pd.Timestamp:
    return pd.Timestamp(np.datetime64(int(tick), "us"))


def _months(ticks: np.ndarray) -> np.ndarray:
    return ticks.astype("datetime64[us]").astype("datetime64[M]").astype(np.int64)


def _fixed(ticks: np.ndarray, size: int, origin: int) -> Grid:
    freq = f"{size // _DAY}D" if size % _DAY == 0 else pd.Timedelta(microseconds=size)
    positions = (ticks - origin) // size
    return Grid(positions, _unit(size, _FIXED), lambda n: pd.date_range(_timestamp(origin), periods=n, freq=freq))


def _weekdays(ticks: np.ndarray) -> Grid:
    days = (ticks // _DAY).astype("datetime64[D]")
    positions = np.busday_count(days[0], days)
    start = _timestamp(ticks[0]).normalize()
    return Grid(positions, "weekday", lambda n: pd.date_range(start, periods=n, freq="B"))


def _monthly(ticks: np.ndarray, size: int, origin: int) -> Grid:
    dates = pd.DatetimeIndex(ticks.astype("datetime64[us]"))
    start = pd.Timestamp(np.datetime64(int(origin), "M").astype("datetime64[us]"))
    freq = f"{size}{'ME' if dates.is_month_end.all() else 'MS'}"
    positions = (_months(ticks) - origin) // size
    return Grid(positions, _unit(size, _CALENDAR), lambda n: pd.date_range(start, periods=n, freq=freq))


def _counted(times: np.ndarray) -> Grid:
    """A grid for plain numbers. They may be rounded, as fractions of a year are, so each gap is judged alone."""
    gaps = np.diff(times)
    steps = gaps / np.quantile(gaps, 0.25, method="lower") if len(gaps) else gaps
    off = (np.abs(steps - steps.round()) > 0.15) | (steps < 0.5)
    if off.any():
        raise Irregular(int(off.argmax()) + 1)
    positions = np.concatenate([[0], np.minimum(steps.round(), 1e12).cumsum()]).astype(np.int64)
    return Grid(positions, "step", pd.RangeIndex)
