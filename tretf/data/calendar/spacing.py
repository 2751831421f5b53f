"""Finding the regular grid that some times follow."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from tretf.data.calendar import clocks
from tretf.data.calendar.clocks import DAY, HOUR, MINUTE, SECOND, commonest, ticks_of
from tretf.data.calendar.months import DayRule, day_rule, first_days, last_days, months_of, on_day
from tretf.data.calendar.retail_calendars import RetailCalendar, retail_calendar
from tretf.errors import InputError

_FIXED = {"week": 7 * DAY, "day": DAY, "hour": HOUR, "minute": MINUTE, "second": SECOND}
_FIXED |= {"millisecond": 1000, "microsecond": 1}
_CALENDAR = {"year": 12, "quarter": 3, "month": 1}
_SHORT = {"w": "week", "d": "day", "h": "hour", "min": "minute", "s": "second", "ms": "millisecond"}
_BUSINESS = {"B": "weekday", "C": "business day", "bh": "business hour", "cbh": "business hour"}
_PARTS_OF_A_MONTH = {2: "half-month", 3: "third-month", 4: "quarter-month", 6: "sixth-month"}
_MONTHLY_OFFSETS: dict[DayRule, type[pd.offsets.BaseOffset]] = {
    first_days: pd.offsets.MonthBegin,
    last_days: pd.offsets.MonthEnd,
}

Span = Callable[[int, int], pd.Index]  # the times from one position of a grid up to another


@dataclass(frozen=True)
class Grid:
    positions: np.ndarray  # of each time on the grid, from 0
    unit: str
    index: Span  # not built until its length is known to be within the limit
    finding: str = ""  # what a user should know of an unusual calendar

    def part(self, rows: np.ndarray) -> "Grid":
        """The grid of some of the times, from the earliest of them."""
        first = int(self.positions[rows].min())
        return replace(
            self,
            positions=self.positions[rows] - first,
            index=lambda start, stop: self.index(first + start, first + stop),
        )


class Irregular(Exception):
    """The time at `position` is off the grid that the others follow."""

    def __init__(self, position: int) -> None:
        self.position = position


def grid_of(times: pd.Index, notes: list[str], step: str | None = None) -> Grid:
    """The grid of dates, durations or plain numbers, in any order and with any repeats. `step` imposes one on dates."""
    if not isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex):
        return _for_each(times.to_numpy(dtype=np.int64 if times.dtype.kind in "iu" else float), _counted)
    if step is None and times.freq is not None and times.freq.n > 0 and times.asi8[0] <= times.asi8[-1]:
        return Grid(np.arange(len(times)), _unit_of(times.freq), lambda start, stop: _declared(times, start, stop))
    if isinstance(times, pd.TimedeltaIndex):
        return _for_each(clocks.without_drift(ticks_of(times), notes), _elapsed)
    return _naive(ticks_of(times), notes, step) if times.tz is None else _zoned(times, notes, step)


def sparse_grid_of(times: pd.Index, notes: list[str], step: str | None = None) -> Grid:
    """As `grid_of`, for times that may take up few of their steps, as the days on which something was sold do."""
    try:
        return grid_of(times, notes, step)
    except Irregular:
        if not isinstance(times, pd.DatetimeIndex) or not clocks.at_random(times):
            raise
        ticks = np.unique(ticks_of(times.tz_localize(None)))
        size, months = int(np.gcd.reduce(np.diff(ticks))), months_of(ticks // DAY)
        if size % HOUR:
            raise
        monthly = any((rule(months) * DAY == ticks).all() for rule in (first_days, last_days))
        return grid_of(times, notes, f"{np.gcd.reduce(np.diff(months))}month" if monthly else step_name(size))


def _naive(ticks: np.ndarray, notes: list[str], step: str | None) -> Grid:
    gaps = np.diff(ticks)
    if (gaps % DAY).any() and not _even(gaps):
        ticks = clocks.without_summer_time(clocks.without_drift(ticks, notes), notes)
    return _for_each(ticks, lambda distinct: _given(distinct, step) if step else _inferred(distinct, notes))


def _even(gaps: np.ndarray) -> bool:
    """Whether all are one whole number of seconds. A shorter even step can be a drifting clock's."""
    return len(gaps) > 0 and gaps[0] > 0 and gaps[0] % SECOND == 0 and bool((gaps == gaps[0]).all())


def _for_each(times: np.ndarray, find: Callable[[np.ndarray], Grid]) -> Grid:
    """`find` sees each time once, in order."""
    if (times[1:] > times[:-1]).all():
        grid = find(times)
    else:
        distinct, first, inverse = np.unique(times, return_index=True, return_inverse=True)
        try:
            grid = find(distinct)
        except Irregular as error:
            raise Irregular(int(first[error.position])) from None
        grid = replace(grid, positions=grid.positions[inverse])
    return replace(grid, index=lambda start, stop: _in_usual_unit(grid.index(start, stop)))


def _in_usual_unit(index: pd.Index) -> pd.Index:
    """pandas 2 counts in nanoseconds, and takes equal times in another unit for different ones."""
    if index.dtype.kind in "mM" and pd.__version__.startswith("2."):
        with suppress(pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta):
            return index.as_unit("ns")
    return index


def _declared(times: pd.DatetimeIndex | pd.TimedeltaIndex, start: int, stop: int) -> pd.Index:
    """An index with a frequency is complete as it stands, whatever its calendar, and goes on by it."""
    if stop <= len(times):
        return times if stop - start == len(times) else times[start:stop]
    last, freq, count = times[-1], times.freq, stop - len(times) + 1
    if isinstance(times, pd.TimedeltaIndex):
        later = pd.timedelta_range(last, periods=count, freq=freq, unit=times.unit)
    elif times.tz is None or isinstance(freq, pd.offsets.Tick) and not isinstance(freq, pd.offsets.Day):
        later = pd.date_range(last, periods=count, freq=freq, unit=times.unit)
    else:  # pandas refuses a range with a time that the clocks skip or repeat
        local = pd.date_range(clocks.wall_clock(times[-3:])[-1], periods=count, freq=freq, unit=times.unit)
        later = clocks.in_zone(local, times.tz)
    return later[start - len(times) + 1 :] if start >= len(times) else times[start:].append(later[1:])


@lru_cache(maxsize=64)
def _unit_of(freq: pd.offsets.BaseOffset) -> str:
    if name := _BUSINESS.get(freq.freqstr.lstrip("0123456789")):
        return name if freq.n == 1 else f"{freq.n}-{name} step"
    if isinstance(freq, pd.offsets.Tick):
        return _unit(freq.nanos // 1000, _FIXED) if freq.nanos % 1000 == 0 else "step"
    try:
        return _inferred(ticks_of(pd.date_range("1970", periods=30, freq=freq, unit="us")), []).unit
    except (Irregular, OverflowError, ValueError):
        return "step"


def _zoned(times: pd.DatetimeIndex, notes: list[str], step: str | None) -> Grid:
    """Days go by the wall clock and hours by a steady one. Between the two, the times decide."""
    ticks, zone = ticks_of(times), times.tz
    gaps = np.diff(ticks)
    size = step_size(step) if step else gaps[0] if _even(gaps) and gaps[0] < DAY else None
    if size is None or step and size > HOUR:
        local = clocks.wall_clock(times)
        daily = size >= DAY if size else not (np.diff(ticks_of(local)) % DAY).any()
        if daily or clocks.follows_wall_clock(local, times.tz_convert(None)):
            wall = _naive(ticks_of(local), notes, step)
            return replace(wall, index=lambda start, stop: clocks.in_zone(wall.index(start, stop), zone))
    # So that times are rounded down to local hours, which in India are not those of UTC.
    offset = pd.Timedelta(times[ticks.argmax()].utcoffset()) if step else pd.Timedelta(0)
    grid = _naive(ticks + offset.value // 1000, notes, step)

    def index(start: int, stop: int) -> pd.Index:
        steady = grid.index(start, stop)
        return (steady - offset if offset else steady).tz_localize("UTC").tz_convert(zone)

    return replace(grid, index=index)


def _spacing(ticks: np.ndarray) -> int:
    """The longest step that meets every tick, unless a few stray ticks would make that grid mostly gaps."""
    gaps = np.diff(ticks)
    step = int(np.gcd.reduce(gaps))
    # A handful of close ticks, such as the 1st, the 3rd and the 6th, show no usual gap to stray from.
    if 10 * np.count_nonzero(gaps == step) >= len(gaps) or len(gaps) < 5 and gaps.min() <= 3 * step:
        return step
    if (usual := commonest(gaps)) != step:
        raise Irregular(_first_stray(gaps % usual != 0))
    return step


def _first_stray(uneven: np.ndarray) -> int:
    """The time after the first uneven gap, or the very first time if that alone is out of line."""
    return 0 if uneven[0] and not uneven[1:2].any() else int(uneven.argmax()) + 1


def _inferred(ticks: np.ndarray, notes: list[str]) -> Grid:
    if len(ticks) == 1:
        notes.append("There is only one date, so the step was taken to be a day.")
        return _fixed(ticks, DAY, ticks[0])
    spans = np.diff(ticks)
    if spans[0] < 28 * DAY and (spans == spans[0]).all():
        return _fixed(ticks, int(spans[0]), ticks[0])
    days = ticks // DAY
    gaps = np.diff(days)
    if (spans % DAY).any():
        if not gaps.all():
            return _fixed(ticks, _spacing(ticks), ticks[0])
        notes.append("The time of day varies, with one row a day at most, so only the dates were used.")
        ticks = days * DAY
    shortest = gaps.min()
    if (retail := retail_calendar(days)) and not _keeps_a_day_of_the_month(days):
        return _fiscal(*retail, ticks[0] % DAY)
    if shortest >= 25 and (grid := _once_a_month(ticks, notes)):
        return grid
    if shortest >= 3 and np.gcd.reduce(gaps) < shortest and (grid := _on_days_of_the_month(ticks)):
        return grid
    if gaps.max() >= 7 and (usual := commonest(gaps)) in (7, 14) and (gaps % 7).any():
        shifts = (days - commonest(days % 7) + 3) % 7 - 3
        moved = np.diff(days - shifts)
        if moved.min() > 0 and not (moved % usual).any():
            notes.append(f"Moved {np.count_nonzero(shifts):,} date(s) to the weekday of the other weekly dates.")
            return _fixed(ticks - shifts * DAY, usual * DAY, ticks[0] - shifts[0] * DAY)
    step = _spacing(days) if len(days) > 3 else int(np.gcd.reduce(gaps))  # three dates set no step to stray from
    if step == 1 and np.is_busday(days.astype("datetime64[D]")).all():
        weekdays = _weekdays(ticks, ticks[0] % DAY)
        # One absent weekend can be chance, unless it is all that over five dates lack.
        if (days[-1] + 3) // 7 - (days[0] + 3) // 7 > 1 or weekdays.positions[-1] + 1 == len(days) > 5:
            return weekdays
    return _fixed(ticks, step * DAY, ticks[0])


def _keeps_a_day_of_the_month(days: np.ndarray) -> bool:
    """Third Fridays are four or five weeks apart too."""
    months = months_of(days)
    return bool(np.diff(months).all()) and day_rule(days, months)[1] == 1


def _fiscal(calendar: RetailCalendar, periods: np.ndarray, time_of_day: int) -> Grid:
    def index(start: int, stop: int) -> pd.Index:
        return _dates(calendar.days(periods[0] + np.arange(start, stop)) * DAY + time_of_day)

    return Grid(periods - periods[0], calendar.unit, index, calendar.describe(int(periods[-1])))


def _once_a_month(ticks: np.ndarray, notes: list[str]) -> Grid | None:
    """The grid of dates that each stand for a month, a quarter or a year. None if they are some weeks or days apart."""
    days = ticks // DAY
    months, gaps = months_of(days), np.diff(days)
    if not np.diff(months).all():
        return None
    rule, share = day_rule(days, months)
    if (gaps == gaps[0]).all() or not (gaps % 7).any():
        # Dates four weeks apart are first Mondays for a while too, but those are sometimes five weeks apart.
        by_weekday = np.ptp(rule(months[0] + np.arange(12)) % 7) == 0
        if share < 0.9 or by_weekday and not (gaps % gaps.min()).any():
            return None
    # Holidays move some dates off any rule.
    if share <= 0.5:
        notes.append("The day of the month varies, with one row a month at most, so only the months were used.")
        return _monthly(months, _spacing(months), months[0], first_days)
    return _monthly(months, _spacing(months), months[0], rule, ticks[0] % DAY, days if share < 1 else None)


def _parsed(step: str) -> tuple[int, str]:
    match = re.fullmatch(r"([1-9]\d{0,3})? ?([a-z][a-z-]*)", step.strip().lower())
    count, name = (int(match[1] or 1), _SHORT.get(match[2], match[2].removesuffix("s"))) if match else (0, "")
    if name in _CALENDAR or name in _FIXED or count == 1 and name in ("weekday", "half-month"):
        return count, name
    raise InputError(
        f"Unknown step {step!r}. Give --step hour, day, weekday, week, half-month, month, quarter, year, or like 15min."
    )


def step_size(step: str) -> int:
    """In ticks, and roughly so for steps of the calendar."""
    count, name = _parsed(step)
    return count * (_FIXED.get(name) or {"weekday": 1, "half-month": 15}.get(name, 30 * _CALENDAR.get(name, 0)) * DAY)


def _given(ticks: np.ndarray, step: str) -> Grid:
    count, name = _parsed(step)
    if name == "weekday":
        return _weekdays(ticks, 0)
    if name == "half-month":
        # Some calendars open the second half on the 16th, and some on the 15th or the weekday before it.
        halves = [_parts_of_months(ticks, np.array([1, day]), 0) for day in (16, 15, 14, 13)]
        return max(halves, key=lambda grid: len(np.unique(grid.positions)))
    if name in _CALENDAR:
        months = months_of(ticks // DAY)
        rule = last_days if (last_days(months) == ticks // DAY).all() else first_days
        return _monthly(months, count * _CALENDAR[name], months[0] - months[0] % _CALENDAR[name], rule)
    size = count * _FIXED[name]
    return _fixed(ticks, size, ticks[0] - ticks[0] % min(size, DAY))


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


def _range_from(tick: int, count: int, freq: pd.offsets.BaseOffset) -> pd.DatetimeIndex:
    return pd.date_range(pd.Timestamp(np.datetime64(int(tick), "us")), periods=count, freq=freq, unit="us")


@lru_cache(maxsize=64)
def _offset(size: int) -> pd.offsets.BaseOffset:
    return pd.offsets.Day(size // DAY) if size % DAY == 0 else to_offset(pd.Timedelta(microseconds=size))


def _fixed(ticks: np.ndarray, size: int, origin: int) -> Grid:
    def index(start: int, stop: int) -> pd.Index:
        return _range_from(origin + start * size, stop - start, _offset(size))

    return Grid((ticks - origin) // size, _unit(size, _FIXED), index)


def _weekdays(ticks: np.ndarray, time_of_day: int) -> Grid:
    days = (ticks // DAY).astype("datetime64[D]")

    def index(start: int, stop: int) -> pd.Index:
        first = np.busday_offset(days[0], start, "forward").astype(np.int64)
        return _range_from(first * DAY + time_of_day, stop - start, pd.offsets.BDay())

    return Grid(np.busday_count(days[0], days), "weekday", index)


def _monthly(
    months: np.ndarray,
    size: int,
    origin: int,
    rule: DayRule,
    time_of_day: int = 0,
    given_days: np.ndarray | None = None,
) -> Grid:
    """The `rule` dates each step, except that `months` keep their `given_days`."""
    positions = (months - origin) // size

    def index(start: int, stop: int) -> pd.Index:
        days = rule(origin + size * np.arange(start, stop))
        if given_days is not None:
            inside = (start <= positions) & (positions < stop)
            days[positions[inside] - start] = given_days[inside]
        elif start == 0 and rule in _MONTHLY_OFFSETS:  # with a `freq`, which one or two dates would not show
            return _range_from(days[0] * DAY + time_of_day, stop, _MONTHLY_OFFSETS[rule](size))
        return _dates(days * DAY + time_of_day)

    return Grid(positions, _unit(size, _CALENDAR), index)


def _on_days_of_the_month(ticks: np.ndarray) -> Grid | None:
    """The grid of dates such as the 1st and the 15th, or the 10th, the 20th and the last, if they are such."""
    dates = _dates(ticks)
    inner = np.unique(dates.day[~dates.is_month_end])
    last = [31] if dates.is_month_end.any() and not (inner >= 28).any() else []
    days = np.concatenate([inner, np.array(last, dtype=int)])
    if len(days) not in _PARTS_OF_A_MONTH or len(ticks) <= len(days):
        return None
    even = np.ptp(np.diff(days, append=days[0] + 30)) <= 4
    on_them = np.isin(dates.day, days) | dates.is_month_end & (dates.day <= days[-1])
    return _parts_of_months(ticks, days, ticks[0] % DAY) if even and on_them.all() else None


def _parts_of_months(ticks: np.ndarray, days: np.ndarray, time_of_day: int) -> Grid:
    """Each month has a step from each of these days. A day past a month's end stands for that end."""
    dates = _dates(ticks)
    within = np.searchsorted(days, np.where(dates.is_month_end, 31, dates.day), "right") - 1
    parts = months_of(ticks // DAY) * len(days) + within

    def index(start: int, stop: int) -> pd.Index:
        months, part = np.divmod(parts[0] + np.arange(start, stop), len(days))
        return _dates(on_day(months, days[part]) * DAY + time_of_day)

    return Grid(parts - parts[0], _PARTS_OF_A_MONTH[len(days)], index)


def _elapsed(ticks: np.ndarray) -> Grid:
    try:
        size = _spacing(ticks) if len(ticks) > 1 else SECOND
    except Irregular:  # 30 frames a second are no whole number of microseconds apart
        grid = _rounded(ticks.astype(float))
        return replace(grid, index=lambda start, stop: pd.to_timedelta(grid.index(start, stop).round(), unit="us"))

    def index(start: int, stop: int) -> pd.Index:
        first = pd.Timedelta(np.timedelta64(int(ticks[0]) + start * size, "us"))
        return pd.timedelta_range(first, periods=stop - start, freq=pd.Timedelta(microseconds=size), unit="us")

    return Grid((ticks - ticks[0]) // size, _unit(size, _FIXED), index)


def _counted(times: np.ndarray) -> Grid:
    if (times % 1).any() or np.abs(times).max() >= 2**62:
        return _rounded(times)
    whole = times.astype(np.int64)
    try:
        first, size = int(whole[0]), _spacing(whole) if len(whole) > 1 else 1
    except Irregular:
        return _rounded(times)

    def index(start: int, stop: int) -> pd.Index:
        return pd.RangeIndex(first + start * size, first + stop * size, size)

    return Grid((whole - first) // size, "step", index)


def _rounded(times: np.ndarray) -> Grid:
    """A grid for numbers that may be rounded, as fractions of a year are, so each gap is judged alone."""
    gaps = np.diff(times)
    if len(gaps) == 0:
        return Grid(np.zeros(1, dtype=np.int64), "step", lambda *span: pd.Index(times[0] + np.arange(*span)))
    usual = np.quantile(gaps, 0.25, method="lower")
    steps = gaps / gaps[np.abs(gaps / usual - 1) < 0.35].mean()
    off = (np.abs(steps - steps.round()) > np.minimum(0.15 + 0.05 * (steps - 1), 0.4)) | (steps < 0.5)
    if off.any():
        raise Irregular(_first_stray(off))
    positions = np.concatenate([[0], np.minimum(steps.round(), 1e12).cumsum()]).astype(np.int64)

    def index(start: int, stop: int) -> pd.Index:
        places = np.arange(start, stop)
        beyond = np.maximum(places - positions[-1], 0) * (times[-1] - times[0]) / positions[-1]
        return pd.Index(np.interp(places, positions, times) + beyond)

    return Grid(positions, "step", index)
