"""Which columns give the time of each row."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tretf._plain_text import listing, quote
from tretf.data.calendar.date_numbers import as_numbers, compact_dates, times_from_numbers, unix_unit
from tretf.data.calendar.date_parts import assemble, find_parts, is_named, parts_in_order
from tretf.data.calendar.date_text import as_text
from tretf.data.calendar.date_zones import Stamps
from tretf.data.reading.cells import MISSING_WORDS, TIME_NAME, fold
from tretf.data.reading.dates import read_times
from tretf.data.reading.options import ReadOptions
from tretf.data.reading.table import Table
from tretf.errors import InputError

_COUNTER_NAME = re.compile(
    r"index|idx|i|n|no\.?|nr\.?|#|row|obs|instant|frame|sample|tick|iter(?:ation)?|epoch|ts|t ?[(\[_].*"
    r"|(?:.*[ _])?(?:time|timestamp|date|datum|zeit|step|day|hour|week|month|year|yr|minute|second|sec)s?(?:[ _(\[].*)?"
)
_START, _END = re.compile(r"start|begin|from|von|d[eé]but"), re.compile(r"end|stop|until|\bto\b|_to|bis|fin")


@dataclass
class Dating:
    times: pd.Series | None = None  # None if the rows are consecutive steps
    columns: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)  # further columns of time, which do not hold the series either
    doubtful: bool = False  # the numbers may only label the rows
    offsets: pd.Series | None = None  # from UTC, if no one zone has them all, as when groups lie in several
    untimed: pd.Series | None = None  # the rows whose time of day is blank, which stand at the start of their day


class Dater:
    """Finds the time of the rows in `frame`, among the columns that are not `taken` for something else."""

    def __init__(
        self, table: Table, frame: pd.DataFrame, taken: set[str], by: str | None, options: ReadOptions
    ) -> None:
        self.table, self.frame, self.options = table, frame, options
        self.groups = None if by is None else frame[by]
        self.kinds = {name: kind for name, kind in table.kinds.items() if name not in taken}
        self.numeric = [name for name, kind in self.kinds.items() if kind == "number"]

    def find(self) -> Dating:
        dating = self._find()
        if len(dating.columns) < 2 or dating.times is None or dating.times.dtype.kind != "M":
            return dating
        clock, times = self.frame[dating.columns[-1]], dating.times.dropna()
        blank = as_text(clock).str.lower().isin(MISSING_WORDS)
        if not blank.any() or times.dt.time.nunique() < 2:
            return dating
        written = self.table.kinds[clock.name] == "time"
        earliest = "00:00" if written else f"{as_numbers(clock).min():.0f}"
        self.frame = self.frame.assign(**{str(clock.name): as_text(clock).mask(blank, earliest)})
        dating = self._find()
        # Some programs leave out midnight, and no other time.
        if not (written and blank.sum() > 0.9 * (times.dt.date.nunique() - 1) and not clock.str.match("0?0:00").any()):
            dating.untimed = blank
        return dating

    def _find(self) -> Dating:
        asked = self.options.get("date_column")
        if asked is not None:
            return Dating() if fold(asked) == "none" else self._asked(str(asked))
        dated = [name for name, kind in self.kinds.items() if kind == "date"]
        compact = [name for name in self.numeric if self._beside_values(name) and self._holds_dates(name)]
        varying = [name for name in dated if self.frame[name].nunique() > 1]
        varying = varying or [name for name in compact if self.frame[name].nunique() > 1]
        if varying:
            dating = self._from_date(self._choose(varying))
        else:
            # A date that never changes may be that of the export.
            dating = self._from_date(dated[0]) if dated else Dating()
            if len(dating.columns) < 2:
                dating = self._from_parts() or self._from_name() or (dating if dated else self._from_counter())
        dating.unused = [name for name in (*dated, *compact) if name not in dating.columns]
        return dating

    def _stamps(self, name: str, notes: list[str], clock: str | None = None) -> Stamps:
        return read_times(self.frame[name], self.table, self.options, notes, self.frame[clock] if clock else None)

    def _read(self, name: str, notes: list[str]) -> pd.Series:
        return self._stamps(name, notes).steady()

    def _dating(self, stamps: Stamps, names: list[str]) -> Dating:
        times, offsets = stamps.in_one_zone(self.table.notes)
        return Dating(times, names, offsets=offsets)

    def _asked(self, asked: str) -> Dating:
        try:
            names = [self.table.find(asked, "--date-column")]
        except InputError:
            if "," not in asked:
                raise
            names = [self.table.find(name.strip(), "--date-column") for name in asked.split(",")]
        if len(names) == 1:
            dating = self._from_date(names[0])
            if len(dating.columns) == 1 and self._repeats(dating.times):
                finer = self._from_parts()
                return finer if finer and names[0] in finer.columns else dating
            return dating
        if len(names) == 2 and self.table.kinds[names[1]] == "time":
            return self._dating(self._stamps(names[0], self.table.notes, names[1]), names)
        yearly = bool(as_numbers(self.frame[names[0]]).between(1000, 2300).any())
        parts = len(set(names)) == len(names) and parts_in_order(self.frame[names], "year" if yearly else "date")
        dates = None if yearly or not parts else self._read(names[0], self.table.notes)
        if not parts or dates is not None and dates.dtype.kind != "M":
            raise InputError(
                f"Columns {listing(names)} do not make a date. Give --date-column the year, month, day, hour and "
                "minute in that order, as far as the file has them, or the date and then the hour."
            )
        return Dating(assemble(self.frame, parts, dates), names)

    def _beside_values(self, name: str) -> bool:
        """A lone column of numbers holds the series, whatever its name or look."""
        if self.options.get("duplicates") == "count":
            return True
        others = set(self.table.measured) - {name}
        if self.table.frame.columns[0] in self.table.unnamed and TIME_NAME.fullmatch(fold(name)):
            others.discard(self.table.frame.columns[0])  # the index that pandas writes
        return bool(others)

    def _holds_dates(self, name: str) -> bool:
        """Whether numbers are dates by their look alone: 20240131, or Unix time at even steps."""
        numbers = as_numbers(self.frame[name].iloc[:2000]).dropna()
        if numbers.nunique() < 3:
            return False
        return compact_dates(numbers) is not None or bool(unix_unit(numbers)) and _evenly_spaced(numbers, 10)

    def _repeats(self, times: pd.Series) -> bool:
        return bool(pd.DataFrame({"time": times, "group": self.groups}).dropna(subset="time").duplicated().any())

    def _choose(self, names: list[str]) -> str:
        """Of several columns of dates that run in step, as a start and an end do, the one to go by."""
        names = [name for name in names if name == names[0] or not self.frame[name].equals(self.frame[names[0]])]
        if len(names) == 1:
            return names[0]
        refusal = InputError(f"Several columns hold dates. Give --date-column one of {listing(names)}.")
        try:
            times = pd.DataFrame({name: self._read(name, []) for name in names}).dropna()
        except InputError as error:
            raise error if "--day-first" in str(error) else refusal from None
        if len(times) < 2 or any(column.dtype.kind != "M" for _, column in times.items()):
            raise refusal
        # The finest column comes first, so that a date or a month beside full times does not merge them.
        best = min(names, key=lambda name: (-round(np.log(times[name].nunique()), 1), times[name].median()))
        step = times[best].drop_duplicates().sort_values().diff().median()
        for name in (name for name in names if name != best):
            lag = times[name] - times[best]
            spans = lag.min() >= pd.Timedelta(0) and (
                lag.median() <= 1.1 * step or _START.search(fold(best)) and _END.search(fold(name))
            )
            coarser = times[name].nunique() < 0.6 * times[best].nunique() and lag.max() <= pd.Timedelta(0)
            if not (spans or coarser or lag.max() - lag.min() <= pd.Timedelta(hours=1)):
                raise refusal
        self.table.notes.append(
            f"Dated the rows by {quote(best)}, and not by {listing(name for name in names if name != best)}. "
            "For another column, give --date-column."
        )
        return best

    def _from_date(self, name: str) -> Dating:
        """A time of day belongs to the date only if it is needed to tell rows apart; a time of sunrise is not."""
        clocks = [other for other, kind in self.kinds.items() if kind == "time" and other != name]
        if clocks and self.table.kinds[name] != "time" and self._repeats(self.frame[name]):
            return self._dating(self._stamps(name, self.table.notes, clocks[0]), [name, clocks[0]])
        stamps = self._stamps(name, self.table.notes)
        times = stamps.steady()
        if times.dtype.kind == "M" and self._repeats(times) and (times.dropna() == times.dropna().dt.normalize()).all():
            others = self.frame[[other for other in self.numeric if other != name]]
            if (parts := find_parts(others, times, self.groups)) and self._leaves_values({name, *parts.values()}):
                self._note_guesses(parts)
                return Dating(assemble(others, parts, times), [name, *map(str, parts.values())])
        return self._dating(stamps, [name])

    def _from_parts(self) -> Dating | None:
        parts = find_parts(self.frame[list(self.kinds)], groups=self.groups)
        if not parts or not self._leaves_values(set(parts.values())) and self._guesses(parts):
            return None
        self._note_guesses(parts)
        times, names = assemble(self.frame, parts), list(map(str, parts.values()))
        clocks = [name for name, kind in self.kinds.items() if kind == "time"]
        if clocks and "hour" not in parts and self._repeats(times):
            stamps = read_times(times.rename(clocks[0]), self.table, {}, self.table.notes, self.frame[clocks[0]])
            return self._dating(stamps, [*names, clocks[0]])
        return Dating(times, names)

    def _leaves_values(self, used: set[object]) -> bool:
        return self.options.get("duplicates") == "count" or any(name not in used for name in self.table.measured)

    def _guesses(self, parts: dict) -> bool:
        return not all(is_named(part, name) for part, name in parts.items())

    def _note_guesses(self, parts: dict) -> None:
        if self._guesses(parts):
            taken = ", ".join(f"{quote(name)} for the {part}" for part, name in parts.items())
            self.table.notes.append(f"Took {taken}. If that is wrong, give --date-column.")

    def _from_name(self) -> Dating | None:
        for name, kind in self.kinds.items():
            yearly = kind == "number" and len(name) > 1 and is_named("year", name)
            if (TIME_NAME.fullmatch(fold(name)) or yearly) and kind != "empty" and self._beside_values(name):
                return self._from_date(name)
        return None

    def _from_counter(self) -> Dating:
        """A column that counts the rows off, such as `day`, the index that pandas writes, or times of day."""
        for name, kind in self.kinds.items():
            if kind == "time" and _evenly_spaced(times := self._read(name, []), 3) and not self._repeats(times):
                return self._from_date(name)
        counters = [name for name in self.numeric if self._beside_values(name) and self._counts(name)]
        if not counters:
            return Dating()
        name = min(counters, key=lambda name: name in self.table.unnamed)
        times = times_from_numbers(as_numbers(self.frame[name]), self.table.notes)
        return Dating(times, [name], doubtful=times.dtype.kind == "f")

    def _counts(self, name: str) -> bool:
        first = name == self.table.frame.columns[0]
        if not _COUNTER_NAME.fullmatch(fold(name)) and not first:
            return False
        numbers = as_numbers(self.frame[name])
        whole = bool((numbers % 1 == 0).all())
        # A part of a table's row labels has holes that are no gaps.
        partial = self.groups is not None or len(self.frame) < len(self.table.frame)
        if first and self.table.unnamed == {name}:
            return whole and not partial and numbers.is_unique
        if self._repeats(numbers) or numbers.hasnans:
            return False
        if _COUNTER_NAME.fullmatch(fold(name)):
            return _evenly_spaced(numbers, 2) and not (partial and fold(name) in ("index", "idx", "row", "#"))
        calendar = numbers.between(1600, 2200).all() or numbers.between(20_000, 60_000).all()  # years, serial days
        return bool(calendar) and _evenly_spaced(numbers, 10)


def _evenly_spaced(times: pd.Series, fewest: int) -> bool:
    """Whether the rows follow these times, forward or backward, and many lie one and the same step apart."""
    distinct = times.dropna().drop_duplicates()
    if len(distinct) < fewest:
        return False
    gaps = distinct.sort_values().diff().dropna()
    moves = distinct.diff().dropna() > gaps.iloc[0] * 0
    return bool((gaps / gaps.min() < 1.1).mean() >= 0.4 and not 0.1 < moves.mean() < 0.9)


def passed_over_counters(table: Table, rows: pd.DataFrame, used: set[str]) -> list[str]:
    """Unused columns of numbers that look like time with gaps, or that are named as time."""
    names = [name for name, kind in table.kinds.items() if kind == "number" and name not in used]

    def timelike(name: str) -> bool:
        numbers = as_numbers(rows[name])
        if (numbers.diff().dropna() == 1).all() or numbers.nunique() < 2:
            return False
        return _evenly_spaced(numbers, 10) or len(name) > 1 and bool(_COUNTER_NAME.fullmatch(fold(name)))

    return [name for name in names[:50] if timelike(name)]
