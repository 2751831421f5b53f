"""Tables in which time runs along the header too, as with a row for each year and a column for each month."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from tretf._plain_text import listing, quote
from tretf.data import limits
from tretf.data.calendar.date_numbers import as_numbers, compact_dates
from tretf.data.calendar.date_parts import find_parts
from tretf.data.calendar.date_text import as_text, month_number, start_of_span
from tretf.data.reading.cells import fold, kind_of
from tretf.data.reading.table import Table

_NUMBERED = re.compile(r"(m|month|q|qtr|quarter|h|he|hr|hour|d|day|value|)[ _]?(\d\d?)(?:\.0)?")
_PREFIXES = {"m": "month", "q": "quarter", "h": "hour", "d": "day", "v": "day"}
_COUNTS = {(1, 12): "month", (1, 24): "hour", (0, 24): "hour", (1, 31): "day"}


def time_in_header(names: list[str]) -> tuple[str, dict[int, str]] | None:
    """The part of time that some of the names count off, and its value at the position of each."""
    folded = {place: re.sub(r" ?[(\[].*[)\]]$", "", fold(name)) for place, name in enumerate(names)}  # less any unit
    months = {place: month for place, name in folded.items() if (month := month_number(name))}
    if sorted(months.values()) == list(range(1, 13)):
        return "month", {place: str(month) for place, month in months.items()}
    numbered = {place: match for place, name in folded.items() if (match := _NUMBERED.fullmatch(name))}
    numbers = [int(match[2]) for match in numbered.values()]
    if numbers and numbers == list(range(numbers[0], numbers[0] + len(numbers))):
        prefix = next(iter(numbered.values()))[1][:1]
        part = "quarter" if (prefix, numbers) == ("q", [1, 2, 3, 4]) else _COUNTS.get((numbers[0], len(numbers)))
        if part and _PREFIXES.get(prefix, part) == part:
            return part, dict(zip(numbered, map(str, numbers), strict=True))
    years = {place: name[:4] for place, name in folded.items() if re.fullmatch(r"(?:1[6-9]|2[01])\d\d", name)}
    if len(years) >= 3 and set(np.diff(list(map(int, years.values())))) in ({1}, {-1}):
        return "year", years
    for part in ("date", "time"):
        if len(cells := {place: name for place, name in enumerate(names) if kind_of(name) == part}) >= 12:
            return part, {place: start_of_span(name) for place, name in cells.items()}
    return None


def unfold(table: Table, column: str | int | None, wanted: list[str]) -> Table:
    """A row for each cell of a wide table. Any other table, or one of which a column is asked for, stays as it is."""
    names = list(table.frame)
    found = time_in_header(names) or _nameless_months(table)
    if found is None or column is not None and (str(column).isdecimal() or fold(column) in map(fold, names)):
        return table
    part, times = found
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
    numeric = (name for name in names if table.kinds[name] == "number")
    return next(
        (name for name in numeric if as_numbers(table.frame[name]).dropna().between(1000, 2300).mean() > 0.9), None
    )


def _row_times(table: Table, beside: list[str], part: str) -> dict[str, str] | None:
    """The columns that give the rest of the time, each with a name that says so. None if the table lacks them."""
    if part in ("month", "quarter"):
        year = _years(table, sorted(beside, key=lambda name: fold(name) != "year"))
        return {year: "year"} if year else None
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
