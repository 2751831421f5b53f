"""From the months, quarters or weeks of a year that may start in any month, to those of the calendar."""

import calendar
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tretf._plain_text import quote
from tretf.data.calendar.date_text import month_number
from tretf.data.calendar.year_labels import Years
from tretf.errors import InputError

_PER_YEAR = {"month": 12, "quarter": 4, "week": 52.18, "day of year": 365.25}
_FEWEST_MOVES = 3  # from row to row within a year, to show where years start


@dataclass(frozen=True)
class YearOptions:
    """What the user said of the years. Data in memory have no such options, so messages offer them only `in_file`."""

    start: int | None = None  # the month
    named_by: str | None = None  # the calendar year in which it "start"s or "end"s
    in_file: bool = False

    def cure(self, advice: str) -> str:
        return advice if self.in_file else "If that is wrong, give the series an index of dates."


def month_from(given: str | int) -> int:
    text = str(given).strip()
    month = int(text) if re.fullmatch(r"[0-9]{1,2}", text) else month_number(text)
    if not 1 <= month <= 12:
        raise InputError(f"--year-start cannot be {quote(given)}. Give a month, such as April or 4.")
    return month


def opening_number(years: pd.Series, numbers: pd.Series, groups: pd.Series | None) -> int | None:
    """The month or week with which each year opens, if the rows run as Apr to Dec and then Jan to Mar do.

    It is the one that leaves the rows of each year in the file's order, forward or backward, where sorting by the
    calendar would not.
    """
    rows = pd.DataFrame({"group": 0 if groups is None else groups, "year": years, "number": numbers})
    rows = rows.dropna().drop_duplicates()
    moves = rows.assign(before=rows.groupby(["group", "year"])["number"].shift()).dropna()
    if len(moves) < _FEWEST_MOVES:
        return None
    counts = moves.groupby(["before", "number"]).size()
    before, after = (counts.index.get_level_values(level).to_numpy() for level in (0, 1))
    openings = np.sort(rows["number"].unique())[:, None]
    forward = ((after - openings) % 1000 > (before - openings) % 1000) @ counts.to_numpy()
    out_of_order = np.minimum(forward, len(moves) - forward)
    best = int(out_of_order.argmin())
    return int(openings[best, 0]) if best and out_of_order[best] <= 0.1 * out_of_order[0] else None


@dataclass
class FiscalYears:
    """The years of some rows, and the month in which they start."""

    first: pd.Series  # the calendar year in which each row's year starts
    start: int
    opening: int | None  # the calendar month, quarter or week that opens a year; None if the parts count from `start`
    named_by_choice: bool = False  # whether the labels left open which calendar year they name

    @classmethod
    def of(
        cls,
        years: Years,
        part: str | None,
        numbers: pd.Series | None,
        in_words: bool,
        groups: pd.Series | None,
        options: YearOptions,
        notes: list[str],
    ) -> "FiscalYears | None":
        """None for calendar years. `numbers` are those of the `part` of a year, and may be months `in_words`."""
        per_year = _PER_YEAR.get(part or "")
        opening = opening_number(years.numbers, numbers, groups) if per_year and numbers is not None else None
        start = options.start
        if start is None and opening and per_year:
            start = min(int((opening - 1) * 12 / per_year + 0.25) + 1, 12)
        if start is None:
            if years.split and in_words and options.in_file:
                raise InputError(
                    "Each year spans two calendar years, and the order of the months does not show where it starts. "
                    "Give its first month, as in --year-start April."
                )
            if years.fiscal:
                notes.append(
                    "The file does not show in which month its years start, so they were dated from January"
                    f"{' of the first of their two years' * years.split}. "
                    + options.cure("To date them from another month, give it, as in --year-start April.")
                )
            return cls(years.numbers, 1, None) if years.fiscal else None
        if options.start == 1:
            return None
        if part == "month" and numbers is not None and (opening or in_words):
            opening = start
        by_end = not years.split and _named_by_end(start, years.fiscal, options)
        fiscal = cls(years.numbers - by_end, start, opening, not years.split)
        if options.start is None or not (years.split or options.named_by):
            notes.append(fiscal._description(years.split, by_end, options))
        return fiscal

    def _description(self, split: bool, by_end: bool, options: YearOptions) -> str:
        first = int(self.first.min())
        label = f"{first}/{(first + 1) % 100:02d}" if split else str(first + by_end)
        cause = "" if options.start else "The order within each year shows that it does not start in January. "
        reading = f"{cause}Took the year {label} to start in {calendar.month_name[self.start]} {first}."
        if split or options.named_by:
            return reading
        other = f"If it starts in {first + (1 if by_end else -1)}, give --year-named-by {'start' if by_end else 'end'}."
        return f"{reading} {options.cure(other)}"

    def calendar_years(self, numbers: pd.Series) -> pd.Series:
        """Of parts that are numbered as in the calendar."""
        return self.first + (numbers < self.opening)

    def calendar_months(self, months_in: pd.Series | int) -> tuple[pd.Series, pd.Series]:
        """The calendar year and month, so many months after the start of each row's year."""
        months = 12 * self.first + self.start - 1 + months_in
        return months // 12, months % 12 + 1


def _named_by_end(start: int, fiscal: bool, options: YearOptions) -> bool:
    """Most fiscal and water years are named by their end, but not retailers', which start in February.

    A plain "year" is taken for the one that holds most of its months.
    """
    return options.named_by == "end" if options.named_by else start >= (3 if fiscal else 7)
