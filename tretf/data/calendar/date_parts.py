"""Times that are spread over several columns or levels, such as a year, a month and a day."""

import re
from collections.abc import Hashable, Mapping
from functools import cache

import numpy as np
import pandas as pd

from tretf.data.calendar.date_numbers import as_numbers
from tretf.data.calendar.date_text import as_text, month_number

Parts = dict[str, Hashable]  # the column of each part

# The names and the range of each part.
_PARTS = {
    "year": (r"(?:calendar |iso |mmwr )?(?:year|yr|y|yy|yyyy)|jahr|a[ñn]o|ann[eé]e|anno|jaar|år|rok|年", 1000, 2300),
    "quarter": (r"quarter|qtr|q|quartal|trimestre|period", 1, 4),
    "month": (r"month|mon|mo|mn|mm|m|mnth|mth|monat|m[eê]s|mois|mese|maand|period|月", 1, 12),
    "week": (r"(?:iso |mmwr |epi ?)?week|wk|w|ww|kw|woche|semana|semaine", 1, 53),
    "day of year": (r"doy|day of year|dayofyear|yday|jday|julian(?: day)?|day|ddd", 1, 366),
    "day": (r"day|dy|da|dd|d|dom|tag|d[ií]a|jour|giorno|dag|日", 1, 31),
    "hour": (r"hour(?: ending| beginning| of day)?|hr|hh|h|he|stunde|hora|heure|ora|uur|time|時", 0, 24),
    "clock": (r"time|hhmm|hrmn|hour|hr", 0, 2400),
    "slot": (r"(?:settlement |trading )?(?:period|interval)|slot|sp", 1, 288),
    "minute": (r"minute|min|mi|mn|mm|minuto", 0, 59),
    "second": (r"second|sec|ss|s", 0, 59),
}
_WITHIN_A_DAY = ("hour", "clock", "slot")
_FINER = {"year": ("month", "quarter", "week", "day of year"), "month": ("day",), "hour": ("minute",)}
_FINER |= {"day": _WITHIN_A_DAY, "day of year": _WITHIN_A_DAY, "date": _WITHIN_A_DAY, "minute": ("second",)}
# Without a name, only the highest number tells these parts from one another.
_HIGHEST = {"month": (5, 12), "quarter": (4, 4), "week": (52, 53), "day of year": (54, 366), "clock": (2000, 2400)}
_HIGHEST |= {"slot": (48, 48)}
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}


def find_parts(frame: pd.DataFrame, dates: pd.Series | None = None, groups: pd.Series | None = None) -> Parts:
    """The columns that hold a year and its finer parts or, given `dates`, the parts that those lack.

    A column is taken for its name and range or, while times still repeat within `groups`, because it counts them off.
    """
    finder = _Finder(frame, dates, groups)
    if dates is not None:
        return finder.extend({})
    years = [name for name in frame if finder.fits("year", name)]
    named = [name for name in years if is_named("year", name)]
    found = (finder.extend({"year": name}) for name in named or years[:3])
    return next((parts for parts in found if len(parts) > 1 and (named or finder.in_order(parts))), {})


def parts_in_order(frame: pd.DataFrame, first: str) -> Parts:
    """The parts that a user's own list of columns holds, when `first` is "year" or "date"."""
    finder, last = _Finder(frame, None, None), first
    parts: Parts = {first: frame.columns[0]}
    for name in frame.columns[1:]:
        fitting = [part for part in _FINER.get(last, ()) if finder.fits(part, name)]
        if not fitting:
            return {}
        last = max(fitting, key=lambda part: (is_named(part, name), finder.reaches(part, name)))
        parts[last] = name
    return parts


def is_named(part: str, name: Hashable) -> bool:
    """Whether a column of this name may hold that part."""
    plain = re.sub(r" ?\(.*\)$|[#.]", "", str(name).casefold()).replace("_", " ").strip()
    return bool(re.fullmatch(_PARTS[part][0], plain))


def assemble(frame: pd.DataFrame, parts: Parts, dates: pd.Series | None = None) -> pd.Series:
    """The time of each row, which is missing where a part is unreadable or out of range."""
    return _assemble({part: _numbers(part, frame[name]) for part, name in parts.items() if part != "date"}, dates)


class _Finder:
    def __init__(self, frame: pd.DataFrame, dates: pd.Series | None, groups: pd.Series | None) -> None:
        self.frame, self.dates = frame, dates
        self.groups = pd.Series(0, frame.index) if groups is None else groups
        self.sample = frame.iloc[:: len(frame) // 499 + 1]
        self.fits = cache(self._fits)
        self.numbers = cache(lambda part, name: _numbers(part, frame[name]))

    def _fits(self, part: str, name: Hashable) -> bool:
        cells = self.sample[name]
        if cells.dtype.kind in "mMb":
            return False
        numbers = _numbers(part, cells)
        if part == "year" and not is_named(part, name):
            numbers = numbers.where(numbers.between(1600, 2200))
        return bool(numbers.count() > 0.9 * (as_text(cells) != "").sum())

    def reaches(self, part: str, name: Hashable) -> bool:
        low, high = _HIGHEST.get(part, _PARTS[part][1:])
        return bool(low <= self.numbers(part, name).max() <= high)

    def times(self, parts: Parts) -> pd.DataFrame:
        times = _assemble({part: self.numbers(part, name) for part, name in parts.items()}, self.dates)
        return pd.DataFrame({"group": self.groups, "time": times}).dropna()

    def repeats(self, parts: Parts) -> int:
        return int(self.times(parts).duplicated().sum())

    def in_order(self, parts: Parts) -> bool:
        """Whether the rows run forward or backward in these times, with hardly a repeat."""
        times = self.times(parts)
        moves, still = times.groupby("group")["time"].diff().dropna(), pd.Timedelta(0)
        return len(times) > 0.9 * len(self.frame) and max((moves > still).mean(), (moves < still).mean()) > 0.95

    def extend(self, parts: Parts) -> Parts:
        finer = _FINER.get(next(reversed(parts), "date"), ())
        free = [name for name in self.frame if name not in parts.values()]
        choices = [(part, name) for part in finer for name in free[:100]]
        repeats = self.repeats(parts) if choices else 0
        likely = [(part, name) for part, name in choices if is_named(part, name) or self._in_words(part, name)]
        named = [choice for choice in likely if self.fits(*choice)]
        for part, name in sorted(named, key=lambda choice: not self.reaches(*choice)):
            # A short name such as "min" or "d" may be that of a measurement, so it must also be needed.
            spelt_out = str(name).casefold() == part and part in ("month", "day", "hour") and self.dates is None
            if spelt_out or self.repeats(parts | {part: name}) < repeats:
                return self.extend(parts | {part: name})
        if repeats > 0.4 * len(self.frame):
            for part, name in [choice for choice in choices if self.fits(*choice)][:12]:
                if self.reaches(part, name) and self.repeats(longer := parts | {part: name}) <= repeats:
                    longest = self.extend(longer) if self._never_turns_back(longer) else longer
                    if self.in_order(longest):
                        return longest
        return parts

    def _never_turns_back(self, parts: Parts) -> bool:
        moves, still = self.times(parts).groupby("group")["time"].diff().dropna(), pd.Timedelta(0)
        return bool(min((moves > still).sum(), (moves < still).sum()) <= 0.05 * (moves != still).sum())

    def _in_words(self, part: str, name: Hashable) -> bool:
        return part in ("month", "quarter") and str(self.sample[name].iloc[0])[:1].isalpha()


def _numbers(part: str, column: pd.Series) -> pd.Series:
    numbers = as_numbers(column)
    if part in ("month", "quarter") and numbers.isna().any():
        read = month_number if part == "month" else lambda word: 0
        text, code = as_text(column), re.compile(rf"{part[0]}(\d\d?)", re.IGNORECASE)  # as in Q1 and M01
        words = {word: int(match[1]) if (match := code.fullmatch(word)) else read(word) for word in text.unique()}
        numbers = numbers.fillna(text.map(words).astype(float))
    if part == "year" and str(column.name).casefold() == "yy":
        numbers = numbers.mask(numbers.between(0, 99), (numbers - 69) % 100 + 1969)
    values, (low, high) = numbers.to_numpy(), _PARTS[part][1:]
    valid = (low <= values) & (values <= high) & (values % 1 == 0) & ((values % 100 < 60) | (part != "clock"))
    return pd.Series(np.where(valid, values, np.nan), column.index)


def _assemble(numbers: Mapping[str, pd.Series], dates: pd.Series | None) -> pd.Series:
    if dates is None:
        dates = _days(numbers)
    seconds = sum(numbers[part] * size for part, size in _SECONDS.items() if part in numbers)
    if "clock" in numbers:
        seconds = numbers["clock"] // 100 * 3600 + numbers["clock"] % 100 * 60
    if "slot" in numbers:
        slots = next((count for count in (24, 48, 96, 144) if numbers["slot"].quantile(0.995) <= count), 288)
        seconds = (numbers["slot"] - 1) * (86_400 // slots)
    return dates + pd.to_timedelta(seconds, unit="s").astype("timedelta64[us]") if np.ndim(seconds) else dates


def _days(numbers: Mapping[str, pd.Series]) -> pd.Series:
    """By NumPy's calendar, which reaches before 1677 with any version of pandas."""
    known = pd.DataFrame(dict(numbers)).notna().all(axis=1)
    whole = {part: values.fillna(1).to_numpy(dtype=np.int64) for part, values in numbers.items()}
    month = whole.get("month", 3 * whole.get("quarter", np.array(1)) - 2)
    months = ((whole["year"] - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]")
    if "week" in whole:
        # Week 1 holds 4 January. ISO weeks begin on Monday and epidemiologists' on Sunday, so their 53rd weeks differ.
        starts = (np.busday_offset(days + 3, 0, "backward", weekmask=day) for day in ("Mon", "Sun"))
        days = max((start + 7 * (whole["week"] - 1) for start in starts), key=_fullness)
    for part, period in (("day", "datetime64[M]"), ("day of year", "datetime64[Y]")):
        if part in whole:
            days = days + whole[part] - 1
            known &= days.astype(period) == months.astype(period)
    return pd.Series(days.astype("datetime64[us]"), known.index).where(known)


def _fullness(weeks: np.ndarray) -> tuple[int, int]:
    distinct = np.unique(weeks)
    return len(distinct), int((np.diff(distinct).astype(int) == 7).sum())
