"""From the numbers in the columns of a date's parts to the time of each row."""

import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from tretf._plain_text import quote
from tretf.data.calendar.date_numbers import as_numbers
from tretf.data.calendar.date_text import as_text, month_number
from tretf.data.calendar.fiscal_years import FiscalYears, YearOptions
from tretf.data.calendar.period_labels import UNPLACED
from tretf.data.calendar.week_numbers import are_cut, counted_weeks, date_weeks, nearest_monday, years_of_weeks
from tretf.data.calendar.year_labels import read_years

Parts = dict[str, Hashable]  # the column of each part

RANGES = {"year": (1000, 2300), "quarter": (1, 4), "month": (1, 12), "period": (1, 13), "week": (0, 54)}
RANGES |= {"day of year": (1, 366), "day": (1, 31), "hour": (0, 24), "clock": (0, 2400), "slot": (1, 288)}
RANGES |= {"minute": (0, 59), "second": (0, 59)}
OF_A_YEAR = ("period", "month", "quarter", "week", "day of year")
_CODES = {"month": "m|p|period", "quarter": "q|qtr|quarter", "week": "w|wk|kw|week", "period": "p|period"}
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}


class BuiltDates(NamedTuple):
    times: pd.Series  # missing where a part is unreadable or out of range
    unplaced: pd.Series | None = None  # the rows of a year as a whole, such as its week 99
    week_days: pd.Series | None = None  # the days that each row covers, if weeks are cut at the end of each year


def part_numbers(part: str, column: pd.Series) -> pd.Series:
    """NaN for a cell that is no such part."""
    numbers = read_years(column).numbers if part == "year" else as_numbers(column)
    if part in _CODES and numbers.isna().any():
        text = as_text(column)
        numbers = numbers.fillna(text.map({word: _number_in(part, word) for word in text.unique()}).astype(float))
    if part == "year" and str(column.name).casefold() in ("yy", "fy"):
        numbers = numbers.mask(numbers.between(0, 99), (numbers - 69) % 100 + 1969)
    values, (low, high) = numbers.to_numpy(), RANGES[part]
    valid = (low <= values) & (values <= high) & (values % 1 == 0) & ((values % 100 < 60) | (part != "clock"))
    return pd.Series(np.where(valid, values, np.nan), column.index)


def _number_in(part: str, word: str) -> int:
    """Of Q1, M01, Week 5, March or Apr-Jun, and otherwise -1."""
    if match := re.fullmatch(rf"(?:{_CODES[part]})[ .]?(\d\d?)", word, re.IGNORECASE):
        return int(match[1])
    return first_month(word) or -1 if part == "month" else -1


def first_month(word: str) -> int:
    """1 to 12 for a month or a span of months such as Apr-Jun, and otherwise 0."""
    months = [month_number(name) for name in re.split(r" ?[-–] ?| to ", word)]
    return months[0] if len(months) <= 2 and all(months) else 0


@dataclass
class DateBuilder:
    """Builds the dates of the rows of `frame`. `measures` gives their values, which can tell how weeks are counted."""

    frame: pd.DataFrame
    groups: pd.Series | None = None
    options: YearOptions = YearOptions()
    notes: list[str] = field(default_factory=list)
    measures: Callable[[], list[pd.Series]] = list
    chose_year_name: bool = False  # whether a year had to be taken for the one of its start or of its end
    _read: dict[tuple[str, Hashable], pd.Series] = field(default_factory=dict)

    def numbers(self, part: str, name: Hashable) -> pd.Series:
        if (part, name) not in self._read:
            self._read[part, name] = part_numbers(part, self.frame[name])
        return self._read[part, name]

    def build(self, parts: Parts, dates: pd.Series | None = None) -> BuiltDates:
        """`dates` are the days, if the parts give only the time within them."""
        numbers = {part: self.numbers(part, name) for part, name in parts.items() if part != "date"}
        built = self._days(parts, numbers) if dates is None else BuiltDates(dates)
        seconds = sum(numbers[part] * size for part, size in _SECONDS.items() if part in numbers)
        if "clock" in numbers:
            seconds = numbers["clock"] // 100 * 3600 + numbers["clock"] % 100 * 60
        if "slot" in numbers:
            slots = next((count for count in (24, 48, 96, 144) if numbers["slot"].quantile(0.995) <= count), 288)
            seconds = (numbers["slot"] - 1) * (86_400 // slots)
        if not np.ndim(seconds):
            return built
        return built._replace(times=built.times + pd.to_timedelta(seconds, unit="s").astype("timedelta64[us]"))

    def _days(self, parts: Parts, numbers: Mapping[str, pd.Series]) -> BuiltDates:
        """By NumPy's calendar, which reaches before 1677 with any version of pandas."""
        part = next((part for part in OF_A_YEAR if part in parts), None)
        if part == "week" and (numbers["year"] + numbers["week"]).notna().any():
            years = years_of_weeks(numbers["year"], numbers["week"], self.groups)
            if moved := int((years - numbers["year"]).abs().sum()):
                self.notes.append(f"Moved {moved:,} row(s) around New Year to the year in which their week is counted.")
                numbers = {**numbers, "year": years}
        table = pd.DataFrame(dict(numbers))
        known = table.notna().all(axis=1).to_numpy()
        days, week_days = np.full(len(table), np.datetime64("NaT", "D")), None
        if known.any():
            fiscal = self._fiscal_years(parts, part, numbers)
            self.chose_year_name = fiscal is not None and fiscal.named_by_choice
            rows = _in_the_calendar(table, part, fiscal)[known].astype(np.int64)
            counted_from = fiscal.start if fiscal and fiscal.opening is None else None
            if part == "week":
                days[known], lengths = self._weeks(rows, str(parts["week"]), counted_from)
                week_days = None if lengths is None else pd.Series(lengths, rows.index).reindex(table.index)
            elif part == "period":
                days[known] = self._periods(rows, counted_from or 1)
            else:
                days[known] = _calendar_days(rows)
        unplaced = None
        if part in _CODES and numbers[part].hasnans:
            # Statistics offices file what they cannot date under 99, and a year's mean under M13.
            unplaced = as_text(self.frame[parts[part]]).str.upper().isin([UNPLACED, f"W{UNPLACED}", "M13"])
        return BuiltDates(pd.Series(days.astype("datetime64[us]"), table.index), unplaced, week_days)

    def _fiscal_years(self, parts: Parts, part: str | None, numbers: Mapping[str, pd.Series]) -> FiscalYears | None:
        years = read_years(self.frame[parts["year"]])._replace(numbers=numbers["year"])
        if part is None:
            return FiscalYears.of(years, None, None, False, self.groups, self.options, self.notes)
        in_words = part == "month" and bool(first_month(str(self.frame[parts[part]][numbers[part].notna()].iloc[0])))
        fiscal = FiscalYears.of(years, part, numbers[part], in_words, self.groups, self.options, self.notes)
        if part == "month" and fiscal and fiscal.opening is None and fiscal.start > 1:
            self._settle_numbered_months(fiscal, numbers[part], parts[part])
        return fiscal

    def _settle_numbered_months(self, fiscal: FiscalYears, months: pd.Series, name: Hashable) -> None:
        """Month 1 is January or the year's first. The reading that leaves no gap wins, and failing that, the name."""
        counted = 12 * fiscal.first + months
        counted_span, calendar_span = (
            np.ptp(each.dropna()) for each in (counted, counted + 12 * (months < fiscal.start))
        )
        plain_name = not re.search(r"fisc|fin|fy|per|^p$", str(name).casefold())
        if calendar_span < counted_span or calendar_span == counted_span and plain_name:
            fiscal.opening = fiscal.start
            self.notes.append(
                f"Took 1 in column {quote(name)} for January. If it is the first month of the fiscal year, "
                "name the column 'period'."
            )

    def _weeks(self, rows: pd.DataFrame, name: str, counted_from: int | None) -> tuple[np.ndarray, np.ndarray | None]:
        years, weeks = rows["year"].to_numpy(), rows["week"].to_numpy()
        if counted_from and not are_cut(years, weeks):
            return counted_weeks(years, weeks, counted_from), None
        if counted_from and counted_from > 1:  # seven days at a time from the first of the month, and a stub
            return counted_weeks(years, weeks.clip(1, 52), counted_from), np.where((weeks < 1) | (weeks > 52), 1, 7)
        named = re.match("iso|epi|mmwr", name.casefold())
        numbering = named[0].replace("mmwr", "epi") if named else name if name in ("%W", "%U") else None

        def size_of_53() -> float:
            means = (values[rows.index].abs().groupby(weeks).mean() for values in self.measures())
            return min((mean[53] / mean.iloc[0] for mean in means if mean.get(53, -1) >= 0 < mean.iloc[0]), default=1.0)

        return date_weeks(years, weeks, numbering, size_of_53, self.notes)

    def _periods(self, rows: pd.DataFrame, start_month: int) -> np.ndarray:
        self.notes.append(
            "Each year has 13 periods. They were dated four weeks apart, from the Monday nearest the year's start."
        )
        return nearest_monday(rows["year"].to_numpy(), start_month) + 28 * (rows["period"].to_numpy() - 1)


def _in_the_calendar(table: pd.DataFrame, part: str | None, fiscal: FiscalYears | None) -> pd.DataFrame:
    if fiscal is None:
        return table
    if fiscal.opening is not None:
        return table.assign(year=fiscal.calendar_years(table[part]))
    if part in ("week", "period"):
        return table.assign(year=fiscal.first)
    years, months = fiscal.calendar_months(
        table[part].sub(1) * (3 if part == "quarter" else 1) if part in ("month", "quarter") else 0
    )
    return table.assign(year=years, month=months)


def _calendar_days(rows: pd.DataFrame) -> np.ndarray:
    """NaT for a day past the end of its month or year."""
    month = rows["month"] if "month" in rows else 3 * rows["quarter"] - 2 if "quarter" in rows else 1
    months = ((rows["year"] - 1970) * 12 + month - 1).to_numpy().astype("datetime64[M]")
    days = months.astype("datetime64[D]")
    for part, length in (("day", 1), ("day of year", 12)):
        if part in rows:
            days = days + rows[part].to_numpy() - 1
            days[days >= (months + length).astype("datetime64[D]")] = np.datetime64("NaT", "D")
    return days
