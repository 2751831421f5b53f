"""Notes on the reading options that were given and had no effect, which often shows a misunderstanding."""

from collections.abc import Iterator

import pandas as pd

from tretf._plain_text import quote
from tretf.data.calendar.date_numbers import as_numbers
from tretf.data.calendar.date_text import as_text
from tretf.data.reading.dating import Dating
from tretf.data.reading.numbers import missing_words
from tretf.data.reading.options import ReadOptions
from tretf.data.reading.table import Table
from tretf.errors import Finding

# The kinds of file to which each option applies.
_FORMS = {"separator": ("text",), "encoding": ("text", "JSON"), "header_line": ("text", "xlsx"), "sheet": ("xlsx",)}


def no_effect(option: str, reason: str) -> str:
    return f"--{option.replace('_', '-')} had no effect: {reason}."


def unused_options(options: ReadOptions, table: Table, dating: Dating, values: list[pd.Series]) -> list[str]:
    """`values` are the cells of the series and its covariates."""
    given = {name for name, value in options.items() if value is not None}
    notes = [
        no_effect(name, f"the file is {table.form}")
        for name in _FORMS
        if name in given and table.form not in _FORMS[name]
    ]
    notes += [no_effect(name, reason) for name, reason in _of_dates(options, table, dating) if name in given]
    # A script may give these for whichever of its files need them, so they are no cause for a warning.
    return notes + [Finding(no_effect(name, reason)) for name, reason in _of_values(options, values)]


def _of_dates(options: ReadOptions, table: Table, dating: Dating) -> Iterator[tuple[str, str]]:
    if dating.times is None:
        for name in ("date_format", "day_first", "duplicates", "absent", "year_start", "year_named_by"):
            yield name, "the rows have no dates, and were taken as consecutive steps"
        return
    if not dating.doubtful:
        yield "empty_rows", "the dates show where the gaps are"
    cells = table.frame[dating.columns[0]]
    if not dating.by_format:
        stored = cells.dtype.kind in "mM"
        yield "date_format", "the file stores its dates as dates" if stored else "the dates come in several columns"
    if options.get("day_first") is not None:
        if dating.by_format:
            yield "day_first", "--date-format gives the order"
        elif not as_text(cells).str.contains(r"(?:^|[ \[(])\d\d?[-/.]\d\d?[-/.]\d\d").any():
            yield "day_first", "no date is written like 01/02/2024"
    if not dating.by_years:
        for name in ("year_start", "year_named_by"):
            yield name, "the rows have full dates, and not a year with a month, a quarter or a week"
    elif not dating.year_named:
        yield "year_named_by", "the years start in January, or are written with both their calendar years"


def _of_values(options: ReadOptions, values: list[pd.Series]) -> Iterator[tuple[str, str]]:
    words, replacements = missing_words(options), options.get("replace") or {}
    if not (words or replacements or options.get("decimal")):
        return
    cells = pd.Series(list({cell.lower() for column in values for cell in as_text(column).unique()}), dtype="str")
    numbers = as_numbers(cells)

    def is_a_cell(text: str) -> bool:
        return bool((cells == text).any() or (numbers == pd.to_numeric(text, errors="coerce")).any())

    for word in words:
        if not is_a_cell(word) and word not in map(str, replacements.values()):
            yield "missing", f"no value is {quote(word)}"
    for old, new in replacements.items():
        text = str(old).strip().lower()
        if not (cells.str.contains(text, regex=False).any() if new == "" else is_a_cell(text)):
            yield "replace", f"no value {'holds' if new == '' else 'is'} {quote(old)}"
    if options.get("decimal") and not any(c.dtype.kind not in "iuf" and c.str.contains("[.,]").any() for c in values):
        yield "decimal", "no value is written with a point or a comma"
