"""Which columns give the time of each row."""

import calendar
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from tretf._plain_text import listing, quote
from tretf.data.calendar.date_building import DateBuilder, Parts
from tretf.data.calendar.date_numbers import as_numbers, compact_dates, times_from_numbers, unix_unit
from tretf.data.calendar.date_parts import find_parts, is_named, parts_in_order
from tretf.data.calendar.date_text import as_text
from tretf.data.calendar.date_zones import Stamps
from tretf.data.calendar.fiscal_years import opening_number
from tretf.data.calendar.period_labels import parts_of_labels, split_by_format, split_periods
from tretf.data.calendar.year_labels import read_years
from tretf.data.reading.cells import MISSING_WORDS, TIME_NAME, fold
from tretf.data.reading.dates import read_times
from tretf.data.reading.numbers import read_numbers
from tretf.data.reading.options import ReadOptions, year_options
from tretf.data.reading.several_dates import choose_dates
from tretf.data.reading.table import Table
from tretf.errors import InputError

_COUNTER_NAME = re.compile(
    r"index|idx|i|n|no\.?|nr\.?|#|row|obs|instant|frame|sample|tick|iter(?:ation)?|epoch|ts|t ?[(\[_].*"
    r"|(?:.*[ _])?(?:time|timestamp|date|datum|zeit|step|day|hour|week|month|year|yr|minute|second|sec)s?(?:[ _(\[].*)?"
)


@dataclass
class Dating:
    times: pd.Series | None = None  # None if the rows are consecutive steps
    columns: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)  # further columns of time, which do not hold the series either
    doubtful: bool = False  # the numbers may only label the rows
    offsets: pd.Series | None = None  # from UTC, if no one zone has them all, as when groups lie in several
    untimed: pd.Series | None = None  # the rows whose time of day is blank, which stand at the start of their day
    unplaced: pd.Series | None = None  # the rows of a year as a whole, such as its week 99
    week_days: pd.Series | None = None  # the days that each row covers, if weeks are cut at the end of each year
    # Which options had something to act on: --date-format, --year-start and --year-named-by.
    by_format: bool = False
    by_years: bool = False
    year_named: bool = False


class Dater:
    """Finds the time of the rows in `frame`, among the columns that are not `taken` for something else."""

    def __init__(self, table: Table, frame: pd.DataFrame, taken: set[str], by: list[str], options: ReadOptions) -> None:
        self.table, self.frame, self.options = table, frame, options
        self.years = year_options(options)
        self.groups = frame.groupby(by, sort=False, dropna=False, observed=True).ngroup() if by else None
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
        # Beside a column that has a name and no values, dates are not the series either.
        hollow = any(kind == "empty" and name not in self.table.unnamed for name, kind in self.table.kinds.items())
        compact = [name for name in self.numeric if (hollow or self._beside_values(name)) and self._holds_dates(name)]
        varying = [name for name in dated if self.frame[name].nunique() > 1]
        varying = varying or [name for name in compact if self.frame[name].nunique() > 1]
        if varying:
            dating = self._from_date(
                choose_dates(self.frame[varying], lambda name: self._read(name, []), self.table.notes)
            )
        else:
            # A date that never changes may be that of the export.
            dating = self._from_date(dated[0]) if dated else Dating()
            if len(dating.columns) < 2:
                named = self._from_parts() or self._from_format() or self._from_name()
                dating = named or (dating if dated else self._from_counter())
        dating.unused = [name for name in (*dated, *compact) if name not in dating.columns]
        return dating

    def _stamps(self, name: str, notes: list[str], clock: str | None = None) -> Stamps:
        return read_times(self.frame[name], self.table, self.options, notes, self.frame[clock] if clock else None)

    def _read(self, name: str, notes: list[str]) -> pd.Series:
        return self._stamps(name, notes).steady()

    def _dating(self, stamps: Stamps, names: list[str]) -> Dating:
        times, offsets = stamps.in_one_zone(self.table.notes)
        by_format = bool(self.options.get("date_format")) and self.frame[names[0]].dtype.kind not in "mM"
        return Dating(times, names, offsets=offsets, by_format=by_format)

    def _built(self, cells: pd.DataFrame, parts: Parts, names: list[str], dates: pd.Series | None = None) -> Dating:
        """From the `parts` among the `cells`, which come of the table's columns `names`."""
        builder = DateBuilder(cells, self.groups, self.years, self.table.notes, lambda: self._measures(names))
        times, unplaced, week_days = builder.build(parts, dates)
        dating = Dating(times, names, unplaced=unplaced, week_days=week_days, year_named=builder.chose_year_name)
        dating.by_years = dates is None
        dating.by_format = dates is not None and bool(self.options.get("date_format"))
        return dating

    def _measures(self, of_time: list[str]) -> list[pd.Series]:
        """Every column that could hold the series, so that its covariates get the same dates."""
        measures = []
        for name in [name for name in self.table.measured if name not in of_time][:20]:
            with suppress(InputError):
                values = read_numbers(self.frame[name], replace(self.table, notes=[]), self.options)
                measures.append(values.where(np.isfinite(values)))
        return measures

    def _periods(self, name: str) -> pd.DataFrame | None:
        """The parts of labels such as 202105 or FY21 Q1."""
        if pattern := self.options.get("date_format"):
            weeks = split_by_format(self.frame[name], pattern)
            if weeks is not None or self.years.start is None or re.search("%[djHUVW]", pattern):
                return weeks
        return split_periods(self.frame[name], every_kind=self.years.start is not None)

    def _from_periods(self, name: str) -> Dating | None:
        if (cells := self._periods(name)) is None:
            return None
        others = find_parts(self.frame[list(self.kinds)], groups=self.groups) if cells.shape[1] == 1 else {}
        if name in others.values() and (finer := self._from_parts()):
            return finer
        dating = self._built(cells, parts_of_labels(cells), [name])
        dating.by_format = bool(self.options.get("date_format"))
        return dating

    def _note_rotated_months(self, name: str, times: pd.Series) -> None:
        """Labels such as 2020-01 say January 2020, but after 2020-12 they may mean the end of fiscal 2020."""
        if times.dtype.kind != "M" or times.is_monotonic_increasing or times.is_monotonic_decreasing:
            return
        start = (times.dropna().dt.day == 1).all() and opening_number(times.dt.year, times.dt.month, self.groups)
        if start and split_periods(self.frame[name], every_kind=True) is not None:
            month = calendar.month_name[start]
            self.table.notes.append(
                f"The rows of each year in column {quote(name)} start in {month}, and were sorted to start in January. "
                f"If these are fiscal years, give --year-start {month}."
            )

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
        yearly = bool(read_years(self.frame[names[0]]).numbers.between(1000, 2300).any())
        parts = len(set(names)) == len(names) and parts_in_order(self.frame[names], "year" if yearly else "date")
        dates = None if yearly or not parts else self._read(names[0], self.table.notes)
        if not parts or dates is not None and dates.dtype.kind != "M":
            raise InputError(
                f"Columns {listing(names)} do not make a date. Give --date-column the year, month, day, hour and "
                "minute in that order, as far as the file has them, or the date and then the hour."
            )
        return self._built(self.frame, parts, names, dates)

    def _beside_values(self, name: str) -> bool:
        """A lone column of numbers holds the series, whatever its name or look."""
        if self.options.get("duplicates") == "count":
            return True
        others = set(self.table.measured) - {name}
        if self.table.frame.columns[0] in self.table.unnamed and TIME_NAME.fullmatch(fold(name)):
            others.discard(self.table.frame.columns[0])  # the index that pandas writes
        return bool(others)

    def _holds_dates(self, name: str) -> bool:
        """Whether numbers are dates by their look alone: 20240131, 2024.01, or Unix time at even steps."""
        cells = split_periods(self.frame[name])
        if cells is not None and cells.shape[1] > 1 and len(cells.drop_duplicates()) >= 3:
            return True
        numbers = as_numbers(self.frame[name].iloc[:2000]).dropna()
        if numbers.nunique() < 3:
            return False
        return compact_dates(numbers) is not None or bool(unix_unit(numbers)) and _evenly_spaced(numbers, 10)

    def _repeats(self, times: pd.Series) -> bool:
        return bool(pd.DataFrame({"time": times, "group": self.groups}).dropna(subset="time").duplicated().any())

    def _from_date(self, name: str) -> Dating:
        """A time of day belongs to the date only if it is needed to tell rows apart; a time of sunrise is not."""
        if dating := self._from_periods(name):
            return dating
        clocks = [other for other, kind in self.kinds.items() if kind == "time" and other != name]
        if clocks and self.table.kinds[name] != "time" and self._repeats(self.frame[name]):
            return self._dating(self._stamps(name, self.table.notes, clocks[0]), [name, clocks[0]])
        stamps = self._stamps(name, self.table.notes)
        times = stamps.steady()
        if times.dtype.kind == "M" and self._repeats(times) and (times.dropna() == times.dropna().dt.normalize()).all():
            others = self.frame[[other for other in self.numeric if other != name]]
            parts = find_parts(others, times, self.groups)
            # Beside weeks or months, a column of small numbers is likelier to name series than to give hours.
            coarse = times.drop_duplicates().sort_values().diff().min() >= pd.Timedelta(days=7)
            if parts and not (coarse and self._guesses(parts)) and self._leaves_values({name, *parts.values()}):
                self._note_guesses(parts)
                return self._built(others, parts, [name, *map(str, parts.values())], times)
        self._note_rotated_months(name, times)
        return self._dating(stamps, [name])

    def _from_parts(self) -> Dating | None:
        parts = find_parts(self.frame[list(self.kinds)], groups=self.groups)
        if not parts or not self._leaves_values(set(parts.values())) and self._guesses(parts):
            return None
        self._note_guesses(parts)
        dating = self._built(self.frame, parts, list(map(str, parts.values())))
        times = dating.times
        clocks = [name for name, kind in self.kinds.items() if kind == "time"]
        if clocks and times is not None and "hour" not in parts and self._repeats(times):
            stamps = read_times(times.rename(clocks[0]), self.table, {}, self.table.notes, self.frame[clocks[0]])
            times, offsets = stamps.in_one_zone(self.table.notes)
            return replace(dating, times=times, offsets=offsets, columns=[*dating.columns, clocks[0]])
        return dating

    def _from_format(self) -> Dating | None:
        """The first column that --date-format reads, whatever its name or look."""
        pattern = self.options.get("date_format")
        for name in list(self.kinds)[:50] if pattern else ():
            sample = self.frame[name].iloc[:: len(self.frame) // 200 + 1]
            weeks = split_by_format(sample, str(pattern))
            read = (
                read_times(sample, self.table, self.options, []).times.notna()
                if weeks is None
                else weeks.iloc[:, 0] != ""
            )
            if read.mean() > 0.8 and self._beside_values(name):
                return self._from_date(name)
        return None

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
        if self.options.get("date_format") and name not in self.table.unnamed or self._periods(name) is not None:
            return self._from_date(name)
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
        datelike = numbers.between(1600, 2200).all() or numbers.between(20_000, 60_000).all()  # years, serial days
        return bool(datelike) and _evenly_spaced(numbers, 10)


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
