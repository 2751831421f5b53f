"""Finding the columns or levels that hold the parts of a time, such as a year, a month and a day."""

import re
from collections.abc import Hashable
from functools import cache

import pandas as pd

from tretf.data.calendar.date_building import OF_A_YEAR, RANGES, DateBuilder, Parts, part_numbers
from tretf.data.calendar.date_text import as_text
from tretf.data.calendar.year_labels import FISCAL_WORDS, read_years

_NAMES = {
    "year": r"(?:calendar |iso |mmwr |epi ?)?(?:year|yr|y|yy|yyyy)|fy|wy|jahr|a[ñn]o|ann[eé]e|anno|jaar|år|rok|年",
    "quarter": r"quarter|qtr|q|quartal|trimestre|period",
    "month": r"month|mon|mo|mn|mm|m|mnth|mth|monat|m[eê]s|mois|mese|maand|period|月",
    "period": r"(?:accounting )?period|per|pd|p",
    "week": r"(?:iso |mmwr |epi ?)?week|wk|w|ww|kw|woche|semana|semaine",
    "day of year": r"doy|day of year|dayofyear|yday|jday|julian(?: day)?|day|ddd",
    "day": r"day|dy|da|dd|d|dom|tag|d[ií]a|jour|giorno|dag|日",
    "hour": r"hour(?: ending| beginning| of day)?|hr|hh|h|he|stunde|hora|heure|ora|uur|time|時",
    "clock": r"time|hhmm|hrmn|hour|hr",
    "slot": r"(?:settlement |trading )?(?:period|interval)|slot|sp",
    "minute": r"minute|min|mi|mn|mm|minuto",
    "second": r"second|sec|ss|s",
}
_WITHIN_A_DAY = ("hour", "clock", "slot")
_FINER = {"year": OF_A_YEAR, "month": ("day",), "hour": ("minute",)}
_FINER |= {"day": _WITHIN_A_DAY, "day of year": _WITHIN_A_DAY, "date": _WITHIN_A_DAY, "minute": ("second",)}
# Without a name, only the highest number tells these parts from one another.
_HIGHEST = {"month": (5, 12), "quarter": (4, 4), "week": (52, 54), "day of year": (54, 366), "clock": (2000, 2400)}
_HIGHEST |= {"slot": (48, 48), "period": (13, 13)}


def find_parts(frame: pd.DataFrame, dates: pd.Series | None = None, groups: pd.Series | None = None) -> Parts:
    """The columns that hold a year and its finer parts or, given `dates`, the parts that those lack.

    A column is taken for its name and range or, while times still repeat within `groups`, because it counts them off.
    """
    finder = _Finder(frame, dates, groups)
    if dates is not None:
        return finder.extend({})
    years = [name for name in frame if finder.fits("year", name)]
    # Beside a fiscal year, a calendar year leaves less to guess.
    labelled = {name for name in years if read_years(finder.sample[name]).fiscal}
    named = sorted((name for name in years if is_named("year", name) or name in labelled), key=labelled.__contains__)
    candidates = (finder.extend({"year": name}) for name in named or years[:3])
    return next((parts for parts in candidates if len(parts) > 1 and (named or finder.in_order(parts))), {})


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
    fiscal = rf"(?:(?:{FISCAL_WORDS}) ?(?=\w\w))?" if part == "year" or part in OF_A_YEAR else ""
    return bool(re.fullmatch(f"{fiscal}(?:{_NAMES[part]})", plain))


class _Finder:
    def __init__(self, frame: pd.DataFrame, dates: pd.Series | None, groups: pd.Series | None) -> None:
        self.frame, self.dates = frame, dates
        self.groups = pd.Series(0, frame.index) if groups is None else groups
        self.sample = frame.iloc[:: len(frame) // 499 + 1]
        self.fits = cache(self._fits)
        self.builder = DateBuilder(frame, groups)

    def _fits(self, part: str, name: Hashable) -> bool:
        cells = self.sample[name]
        if cells.dtype.kind in "mMb":
            return False
        numbers = part_numbers(part, cells)
        if part == "period" and not self.reaches(part, name):
            return False  # twelve periods are months
        if part == "year" and not is_named(part, name):
            numbers = numbers.where(numbers.between(1600, 2200))
        return bool(numbers.count() > 0.9 * (as_text(cells) != "").sum())

    def reaches(self, part: str, name: Hashable) -> bool:
        low, high = _HIGHEST.get(part, RANGES[part])
        return bool(low <= self.builder.numbers(part, name).max() <= high)

    def times(self, parts: Parts) -> pd.DataFrame:
        times = self.builder.build(parts, self.dates).times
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
        return part in OF_A_YEAR and str(self.sample[name].iloc[0])[:1].isalpha()
