"""Tables in which time runs along the header too, as with a row for each year and a column for each month."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from tretf._plain_text import listing, quote
from tretf.data import limits
from tretf.data.calendar.date_building import first_month
from tretf.data.calendar.date_numbers import as_numbers, compact_dates
from tretf.data.calendar.date_parts import find_parts, is_named
from tretf.data.calendar.date_text import MONTHS, as_text, month_number, start_of_span
from tretf.data.calendar.period_labels import is_fiscal_label, split_periods
from tretf.data.calendar.year_labels import has_fiscal_name, read_years, year_of
from tretf.data.reading.cells import fold, kind_of
from tretf.data.reading.table import Table

_NUMBERED = re.compile(r"(m|month|q|qtr|quarter|h|he|hr|hour|d|day|value|p|period|w|wk|week|)[ _]?(\d\d?)(?:\.0)?")
_PREFIXES = {"m": "month", "q": "quarter", "h": "hour", "d": "day", "v": "day", "w": "week"}
_COUNTS = {(1, 12): "month", (1, 24): "hour", (0, 24): "hour", (1, 31): "day", (1, 52): "week", (1, 53): "week"}
_ENGLISH_MONTH = re.compile(rf"(?:{'|'.join(MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?\.?")
_DATE_CODE = re.compile(r"(?:1[6-9]|2[01])\d\d(?:[.,]\d\d?|\d|\d\d|\d{4})")


def time_in_header(names: list[str], whole_years: bool = True) -> tuple[str, dict[int, str]] | None:
    """The part of time that some of the names count off, and its value at the position of each.

    Without `whole_years`, a few months are enough, as on the sheet of the current year.
    """
    folded = {place: re.sub(r" ?[(\[].*[)\]]$", "", fold(name)) for place, name in enumerate(names)}  # less any unit
    if months := _months_among(folded, whole_years):
        return "month", {place: MONTHS[month - 1] for place, month in months.items()}
    numbered = {place: match for place, name in folded.items() if (match := _NUMBERED.fullmatch(name))}
    numbers = [int(match[2]) for match in numbered.values()]
    if numbers and (part := _counted_part(next(iter(numbered.values()))[1][:1], numbers, whole_years)):
        return part, dict(zip(numbered, map(str, numbers), strict=True))
    years = {place: year.number for place, name in folded.items() if (year := year_of(name))}
    if len(years) >= 3 and set(np.diff(list(years.values()))) in ({1}, {-1}):
        return "year", {place: folded[place] for place in years}
    for part in ("date", "time"):
        cells = {place: name for place, name in enumerate(names) if kind_of(name) == part}
        periods = all(is_fiscal_label(name) or "q" in fold(name) for name in cells.values())
        if len(cells) >= (1 if not whole_years else 4 if periods else 12):
            return part, {place: name if year_of(name) else start_of_span(name) for place, name in cells.items()}
    codes = {place: name for place, name in folded.items() if _DATE_CODE.fullmatch(name)}
    return ("date", codes) if len(codes) >= 12 and _are_dates(list(codes.values())) else None


def _months_among(names: dict[int, str], whole_years: bool) -> dict[int, int]:
    """All twelve, or some that follow one another, as a season's do, or quarters from Apr-Jun to Jan-Mar."""
    months = {place: month for place, name in names.items() if (month := month_number(name))}
    if sorted(months.values()) == list(range(1, 13)):
        return months
    if len(months) < 4:  # "margin" begins like March
        months = {place: month for place, month in months.items() if _ENGLISH_MONTH.fullmatch(names[place])}
    months = months or {place: first_month(name) for place, name in names.items() if "-" in name and first_month(name)}
    in_a_row = set(np.diff(list(months.values())) % 12) in (set(), {1}, {3})
    return months if in_a_row and len(set(months.values())) == len(months) >= (4 if whole_years else 1) else {}


def _counted_part(prefix: str, numbers: list[int], whole_years: bool) -> str | None:
    """The numbers run from the lowest to the highest, though those of a year may begin anywhere, as 10, 11, 12, 1."""
    lowest, count = min(numbers), len(numbers)
    if numbers != [lowest + (numbers[0] - lowest + place) % count for place in range(count)]:
        return None
    part = _COUNTS.get((lowest, count))
    if prefix == "q" and lowest == 1 and (count == 4 or count < 4 and not whole_years):
        part = "quarter"
    if prefix == "p":
        return "period" if lowest == 1 and count in (12, 13) else None
    in_place = numbers[0] == lowest or part in ("month", "quarter", "week")
    return part if in_place and _PREFIXES.get(prefix, part) == part else None


def _are_dates(codes: list[str]) -> bool:
    """Whether numbers such as 2015.01 or 20150131 are dates in order, and not a row of values."""
    cells = pd.Series(codes, dtype="str")
    if split_periods(cells) is not None:
        return True
    dates = compact_dates(as_numbers(cells))
    return dates is not None and dates.is_unique and (dates.is_monotonic_increasing or dates.is_monotonic_decreasing)


def unfold(table: Table, column: str | int | None, wanted: list[str], whole_years: bool = True) -> Table:
    """A row for each cell of a wide table. Any other table, or one of which a column is asked for, stays as it is."""
    names = list(table.frame)
    header_times = time_in_header(names, whole_years) or _nameless_months(table)
    if (
        header_times is None
        or table.sheets
        or column is not None
        and (str(column).isdecimal() or fold(column) in map(fold, names))
    ):
        return table
    part, times = header_times
    folded, asked = [names[place] for place in times], set(map(fold, wanted))
    beside = [name for name in names if name not in folded]
    keys = _row_times(table, beside, part)
    if keys is None or not any(name in table.measured for name in folded):
        return table
    totals = [name for name in beside if table.kinds[name] == "number" and name not in keys and fold(name) not in asked]
    # Columns of numbers before the times may name the series, as a station's number does.
    totals = [name for name in totals if names.index(name) > min(times) or (as_numbers(table.frame[name]) % 1).any()]
    kept = [name for name in beside if name not in totals and table.kinds[name] != "empty"]
    width = len(folded)
    limits.check_table(len(table.frame) * width, len(kept) + 2)

    frame = table.frame[kept].iloc[np.repeat(np.arange(len(table.frame)), width)].rename(columns=keys)
    frame.index = frame.index * width + np.tile(np.arange(width), len(table.frame))
    cells = np.column_stack([as_text(table.frame[name]).to_numpy(dtype=object) for name in folded])
    value = "value" if "value" not in frame else "value'"
    frame[part] = pd.Series(np.tile(list(times.values()), len(table.frame)), frame.index, dtype="str")
    frame[value] = pd.Series(cells.ravel(), frame.index, dtype="str")
    without = f", without {listing(totals, 8)}" if totals else ""
    table.notes.append(
        f"Read the columns {quote(folded[0])} to {quote(folded[-1])} as one series, by {part}{without}. "
        "For a single column, give --column."
    )
    return replace(table, frame=frame, empty_rows=[], value_column=value, folded=folded)


def _years(table: Table, names: list[str]) -> str | None:
    candidates = (name for name in names if table.kinds[name] != "empty")
    return next(
        (
            name
            for name in candidates
            if read_years(table.frame[name]).numbers.dropna().between(1000, 2300).mean() > 0.9
        ),
        None,
    )


def _row_times(table: Table, beside: list[str], part: str) -> dict[str, str] | None:
    """The columns that give the rest of the time, each with a name that says so. None if the table lacks them."""
    if part in ("month", "quarter", "period", "week"):
        year = _years(table, sorted(beside, key=lambda name: not is_named("year", name)))
        if year is None:
            return None
        return {year: year if is_named("year", year) and has_fiscal_name(year) else "year"}
    if part == "day":
        parts = find_parts(table.frame[beside])
        return {str(name): part for part, name in parts.items()} if list(parts) == ["year", "month"] else None
    if part in ("hour", "time"):
        for name in beside:
            if table.kinds[name] == "date" or compact_dates(as_numbers(table.frame[name])) is not None:
                return {name: name}
        parts = find_parts(table.frame[beside])
        return {str(name): part for part, name in parts.items()} if "day" in parts else None
    return None if any(table.kinds[name] == "date" for name in beside) else {}


def _nameless_months(table: Table) -> tuple[str, dict[int, str]] | None:
    """Climate indexes come as a year and twelve values, with no header."""
    names = list(table.frame)
    if len(names) != 13 or len(table.unnamed) != 13 or not _years(table, names[:1]):
        return None
    yearly = len(table.frame) > 1 and (as_numbers(table.frame[names[0]]).diff().iloc[1:] == 1).all()
    return ("month", {month: str(month) for month in range(1, 13)}) if yearly else None
