"""One table from a workbook that has a sheet for each year."""

import re
from dataclasses import replace

import pandas as pd

from tretf._plain_text import listing, quote
from tretf.data import limits
from tretf.data.calendar.date_building import part_numbers
from tretf.data.calendar.date_numbers import as_numbers, compact_dates
from tretf.data.calendar.date_parts import is_named
from tretf.data.reading.cells import TIME_NAME, fold
from tretf.data.reading.layout import find_table
from tretf.data.reading.rows import RawCells
from tretf.data.reading.table import Sheet, Table
from tretf.data.reading.wide import time_in_header, unfold
from tretf.data.reading.workbooks import year_in
from tretf.errors import InputError


def join_sheets(
    sheets: dict[str, RawCells], wanted: list[str], column: str | int | None, header_line: int | None
) -> Table:
    tables: dict[str, Table] = {}
    for title, rows in sheets.items():
        try:
            table = _with_its_year(find_table(rows, wanted, header_line), year_in(title) or title)
        except InputError as error:
            raise InputError(f"In sheet {quote(title)}: {error} For one sheet alone, give --sheet.") from None
        tables[title] = unfold(table, column, wanted, whole_years=False)
    spelling = {fold(name): name for table in tables.values() for name in table.frame}
    widest = max(tables, key=lambda title: tables[title].frame.shape[1])
    frames, parts, notes, offset = [], [], dict[str, str](), 0
    for title, table in tables.items():
        frame = table.frame.rename(columns=lambda name: spelling[fold(name)])
        if not frame.columns.is_unique or not set(map(fold, frame)) <= set(map(fold, tables[widest].frame)):
            raise InputError(
                f"The sheets cannot be joined: {quote(title)} has the columns {listing(table.frame, 8)}, and "
                f"{quote(widest)} has {listing(tables[widest].frame, 8)}. "
                "Name them alike, or give --sheet for one alone."
            )
        frames.append(frame.set_axis(frame.index + offset))
        parts.append(Sheet(title, offset, table))
        offset += int(frame.index.max()) + 1
        for note in table.notes:  # the same remark on every sheet is made once
            notes.setdefault(re.sub(r"\d+", "", note), f"In sheet {quote(title)}: {note}")
    limits.check_table(sum(map(len, frames)), len(spelling))
    first = tables[widest]
    joined = pd.concat(frames).fillna("").astype("str")
    return Table(
        joined, "row", None, first.unnamed, notes=list(notes.values()), value_column=first.value_column, sheets=parts
    )


def _with_its_year(table: Table, year: str) -> Table:
    """With the year of the sheet's title as a column if the table has none, and out of names such as "Sales 2021"."""
    header = time_in_header(list(table.frame), whole_years=False)
    if header and header[0] in ("date", "year"):
        return table
    names = [re.sub(rf"(?i)[ _(]*{re.escape(year)}\)?", "", name).strip() or name for name in table.frame]
    if len(set(names)) == len(names):
        table = replace(table, frame=table.frame.set_axis(names, axis=1))
    if any(_gives_the_year(table, name) for name in table.frame):
        return table
    frame = table.frame.copy()
    frame.insert(0, "year", pd.Series(year, frame.index, dtype="str"), allow_duplicates=True)
    return replace(table, frame=frame)


def _gives_the_year(table: Table, name: str) -> bool:
    cells = table.frame[name]
    if table.kinds[name] == "date" or is_named("year", name) and part_numbers("year", cells).notna().any():
        return True
    numbers = as_numbers(cells)
    timelike = TIME_NAME.fullmatch(fold(name)) or is_named("week", name) or is_named("month", name)
    return compact_dates(numbers) is not None or bool(timelike and numbers.min() > 1000)
