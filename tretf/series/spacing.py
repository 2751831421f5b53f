"""Finding the regular grid that some times follow."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tretf.errors import InputError
from tretf.series import clocks
from tretf.series.clocks import DAY, HOUR, MINUTE, SECOND, commonest, ticks_of

_FIXED = {"week": 7 * DAY, "day": DAY, "hour": HOUR, "minute": MINUTE, "second": SECOND}
_FIXED |= {"millisecond": 1000, "microsecond": 1}
_CALENDAR = {"year": 12, "quarter": 3, "month": 1}
_SHORT = {"w": "week", "d": "day", "h": "hour", "min": "minute", "s": "second", "ms": "millisecond"}
_BUSINESS = {"B": "weekday", "C": "business day", "bh": "business hour", "cbh": "business hour"}
_PARTS_OF_A_MONTH = {2: "half-month", 3: "third-month", 4: "quarter-month", 6: "sixth-month"}


@dataclass(frozen=True)
class Grid:
    positions: np.ndarray  # of each time on the grid, from 0
    unit: str
    index: Callable[[int], pd.Index]  # takes the length; not built until that is known to be within the limit


class Irregular(Exception):
    """The time at `position` is off the grid that the others follow."""

    def __init__(self, position: int) -> None:
        self.position = position


def grid_of(times: pd.Index, notes: list[str], step: str | None = None) -> Grid:
    """The grid of dates, durations or plain numbers, in any order and with any repeats. `step` imposes one on dates."""
    if not isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex):
        return _for_each(times.to_numpy(dtype=np.int64 if times.dtype.kind in "iu" else float), _counted)
    if step is None and times.freq is not None and times.freq.n > 0:
        return _declared(times)
    if isinstance(times, pd.TimedeltaIndex):
        return _for_each(clocks.without_drift(ticks_of(times), notes), _elapsed)
    if times.tz is not None:
        return _zoned(times, notes, step)
    ticks = clocks.without_summer_time(clocks.without_drift(ticks_of(times), notes), notes)
    return _for_each(ticks, lambda distinct: _given(distinct, step) if step else _inferred(distinct, notes))


def _for_each(times: np.ndarray, find: Callable[[np.ndarray], Grid]) -> Grid:
    """`find` sees each time once, in order."""
    distinct, first, inverse = np.unique(times, return_index=True, return_inverse=True)
    try:
        grid = find(distinct)
    except Irregular as error:
        raise Irregular(int(first[error.position])) from None
    return Grid(grid.positions[inverse], grid.unit, lambda length: _in_usual_unit(grid.index(length)))


def _in_usual_unit(index: pd.Index) -> pd.Index:
    """pandas 2 counts in nanoseconds, and takes equal times in another unit for different ones."""
    if index.dtype.kind in "mM" and pd.__version__.startswith("2."):
        with suppress(pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta):
            return index.as_unit("ns")
    return index


def _declared(times: pd.DatetimeIndex | pd.TimedeltaIndex) -> Grid:
    """An index with a frequency is complete as it stands, whatever its calendar."""

    def index(length: int) -> pd.Index:
        if length == len(times):
            return times
        span = pd.date_range if isinstance(times, pd.DatetimeIndex) else pd.timedelta_range
        return span(times[0], periods=length, freq=times.freq, unit=times.unit)

    name, count = str(times.freqstr).lstrip("0123456789"), times.freq.n
    if name in _BUSINESS:
        unit = _BUSINESS[name] if count == 1 else f"{count}-{_BUSINESS[name]} step"
    else:
        try:
            unit = grid_of(type(times)(times[:400], freq=None), []).unit
        except Irregular:
            unit = "step"
    return Grid(np.arange(len(times)), unit, index)


def _zoned(times: pd.DatetimeIndex, notes: list[str], step: str | None) -> Grid:
    local, universal = times.tz_localize(None), times.tz_convert(None)
    if clocks.follows_wall_clock(local, universal):
        wall = grid_of(local, notes, step)
        return replace(wall, index=lambda length: clocks.in_zone(wall.index(length), times.tz))
    grid = grid_of(universal, notes, step)
    return replace(grid, index=lambda length: grid.index(length).tz_localize("UTC").tz_convert(times.tz))


def _spacing(ticks: np.ndarray) -> int:
    """The longest step that meets every tick, unless a few stray ticks would make that grid mostly gaps."""
    gaps = np.diff(ticks)
    step, usual = int(np.gcd.reduce(gaps)), commonest(gaps)
    if step != usual and np.mean(gaps == step) < 0.1:
        raise Irregular(_first_stray(gaps % usual != 0))
    return step


def _first_stray(uneven: np.ndarray) -> int:
    """The time after the first uneven gap, or the very first time if that alone is out of line."""
    return 0 if uneven[0] and not uneven[1:2].any() else int(uneven.argmax()) + 1


def _inferred(ticks: np.ndarray, notes: list[str]) -> Grid:
    if len(ticks) == 1:
        return _fixed(ticks, DAY, ticks[0])
    days = ticks // DAY
    if np.ptp(ticks % DAY):
        if (np.diff(days) == 0).any() or np.ptp(np.diff(ticks)) == 0 and np.diff(days).max() < 28:
            return _fixed(ticks, _spacing(ticks), ticks[0])
        notes.append("The time of day varies, with one row a day at most, so only the dates were used.")
        ticks = days * DAY
    gaps = np.diff(days)
    months = _months(ticks)
    every_few_weeks = len(gaps) > 2 and (gaps % 7 == 0).all() and np.ptp(_dates(ticks).day) > 7
    if gaps.min() >= 25 and np.diff(months).min() > 0 and not every_few_weeks:
        return _monthly(ticks, _spacing(months), months[0])
    if gaps.min() >= 3 and np.gcd.reduce(gaps) < gaps.min() and (grid := _on_days_of_the_month(ticks)):
        return grid
    if (usual := commonest(gaps)) in (7, 14) and (gaps % 7).any():
        shifts = (days - commonest(days % 7) + 3) % 7 - 3
        moved = np.diff(days - shifts)
        if moved.min() > 0 and not (moved % usual).any():
            notes.append(f"Moved {np.count_nonzero(shifts):,} date(s) to the weekday of the other weekly dates.")
            return _fixed(ticks - shifts * DAY, usual * DAY, ticks[0] - shifts[0] * DAY)
    step = _spacing(days)
    # One absent weekend can be chance; two or more, and no weekend present, are the calendar.
    if step == 1 and np.is_busday(days.astype("datetime64[D]")).all() and (days[-1] + 3) // 7 - (days[0] + 3) // 7 > 1:
        return _weekdays(ticks, ticks[0] % DAY)
    return _fixed(ticks, step * DAY, ticks[0])


def _given(ticks: np.ndarray, step: str) -> Grid:
    match = re.fullmatch(r"([1-9]\d{0,3})? ?([a-z][a-z-]*)", step.strip().lower())
    count, name = (int(match[1] or 1), _SHORT.get(match[2], match[2].removesuffix("s"))) if match else (0, "")
    if (count, name) == (1, "weekday"):
        return _weekdays(ticks, 0)
    if (count, name) == (1, "half-month"):
        # Some calendars open the second half on the 16th, and some on the 15th or the weekday before it.
        halves = [_parts_of_months(ticks, np.array([1, day]), 0) for day in (16, 15, 14, 13)]
        return max(halves, key=lambda grid: len(np.unique(grid.positions)))
    if name in _CALENDAR:
        first = _months(ticks)[0]
        return _monthly(ticks, count * _CALENDAR[name], first - first % _CALENDAR[name])
    if name in _FIXED:
        size = count * _FIXED[name]
        return _fixed(ticks, size, ticks[0] - ticks[0] % min(size, DAY))
    raise InputError(
        f"Unknown step {step!r}. Give --step hour, day, weekday, week, half-month, month, quarter, year, or like 15min."
    )


def step_name(size: int) -> str:
    """A number of ticks as `grid_of` takes it for a step."""
    return (
        _unit(size, _FIXED)
        .removesuffix(" step")
        .replace("-", "")
        .replace("minute", "min" if size > MINUTE else "minute")
    )


def _unit(size: int, names: dict[str, int]) -> str:
    name = next(name for name in names if size % names[name] == 0)
    return name if size == names[name] else f"{size // names[name]}-{name} step"


def _dates(ticks: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(ticks.astype("datetime64[us]"))


def _months(ticks: np.ndarray) -> np.ndarray:
    return ticks.astype("datetime64[us]").astype("datetime64[M]").astype(np.int64)


def _range_from(tick: int, freq: str | pd.Timedelta) -> Callable[[int], pd.Index]:
    start = pd.Timestamp(np.datetime64(int(tick), "us"))
    return lambda length: pd.date_range(start, periods=length, freq=freq, unit="us")


def _fixed(ticks: np.ndarray, size: int, origin: int) -> Grid:
    freq = f"{size // DAY}D" if size % DAY == 0 else pd.Timedelta(microseconds=size)
    return Grid((ticks - origin) // size, _unit(size, _FIXED), _range_from(origin, freq))


def _weekdays(ticks: np.ndarray, time_of_day: int) -> Grid:
    days = (ticks // DAY).astype("datetime64[D]")
    return Grid(np.busday_count(days[0], days), "weekday", _range_from(ticks[0] // DAY * DAY + time_of_day, "B"))


def _monthly(ticks: np.ndarray, size: int, origin: int) -> Grid:
    start = np.datetime64(int(origin), "M").astype("datetime64[us]").astype(np.int64)
    freq = f"{size}{'ME' if _dates(ticks).is_month_end.all() else 'MS'}"
    return Grid((_months(ticks) - origin) // size, _unit(size, _CALENDAR), _range_from(int(start), freq))


def _on_days_of_the_month(ticks: np.ndarray) -> Grid | None:
    """The grid of dates such as the 1st and the 15th, or the 10th, the 20th and the last, if they are such."""
    dates = _dates(ticks)
    inner = np.unique(dates.day[~dates.is_month_end])
    last = [31] if dates.is_month_end.any() and not (inner >= 28).any() else []
    days = np.concatenate([inner, np.array(last, dtype=int)])
    if len(days) not in _PARTS_OF_A_MONTH or len(ticks) < 2 * len(days):
        return None
    even = np.ptp(np.diff(days, append=days[0] + 30)) <= 4
    on_them = np.isin(dates.day, days) | dates.is_month_end & (dates.day <= days[-1])
    return _parts_of_months(ticks, days, ticks[0] % DAY) if even and on_them.all() else None


def _parts_of_months(ticks: np.ndarray, days: np.ndarray, time_of_day: int) -> Grid:
    """Each month has a step from each of these days. A day past a month's end stands for that end."""
    dates = _dates(ticks)
    parts = _months(ticks) * len(days) + np.searchsorted(days, np.where(dates.is_month_end, 31, dates.day), "right") - 1

    def index(length: int) -> pd.Index:
        counts, part = np.divmod(parts[0] + np.arange(length), len(days))
        starts, following = ((counts + ahead).astype("datetime64[M]").astype("datetime64[D]") for ahead in (0, 1))
        return _dates(np.minimum(starts + days[part] - 1, following - 1).astype(np.int64) * DAY + time_of_day)

    return Grid(parts - parts[0], _PARTS_OF_A_MONTH[len(days)], index)


def _elapsed(ticks: np.ndarray) -> Grid:
    try:
        size = _spacing(ticks) if len(ticks) > 1 else SECOND
    except Irregular:  # 30 frames a second are no whole number of microseconds apart
        grid = _rounded(ticks.astype(float))
        return replace(grid, index=lambda length: pd.to_timedelta(grid.index(length).round(), unit="us"))
    start, freq = pd.Timedelta(np.timedelta64(int(ticks[0]), "us")), pd.Timedelta(microseconds=size)
    positions = (ticks - ticks[0]) // size
    return Grid(positions, _unit(size, _FIXED), lambda n: pd.timedelta_range(start, periods=n, freq=freq, unit="us"))


def _counted(times: np.ndarray) -> Grid:
    if (times % 1).any() or np.abs(times).max() >= 2**62:
        return _rounded(times)
    whole = times.astype(np.int64)
    try:
        start, size = int(whole[0]), _spacing(whole) if len(whole) > 1 else 1
    except Irregular:
        return _rounded(times)
    return Grid((whole - start) // size, "step", lambda length: pd.RangeIndex(start, start + length * size, size))


def _rounded(times: np.ndarray) -> Grid:
    """A grid for numbers that may be rounded, as fractions of a year are, so each gap is judged alone."""
    gaps = np.diff(times)
    if len(gaps) == 0:
        return Grid(np.zeros(1, dtype=np.int64), "step", lambda length: pd.Index(times[0] + np.arange(length)))
    usual = np.quantile(gaps, 0.25, method="lower")
    steps = gaps / gaps[np.abs(gaps / usual - 1) < 0.35].mean()
    off = (np.abs(steps - steps.round()) > np.minimum(0.15 + 0.05 * (steps - 1), 0.4)) | (steps < 0.5)
    if off.any():
        raise Irregular(_first_stray(off))
    positions = np.concatenate([[0], np.minimum(steps.round(), 1e12).cumsum()]).astype(np.int64)

    def index(length: int) -> pd.Index:
        beyond = np.maximum(np.arange(length) - positions[-1], 0) * (times[-1] - times[0]) / positions[-1]
        return pd.Index(np.interp(np.arange(length), positions, times) + beyond)

    return Grid(positions, "step", index)
