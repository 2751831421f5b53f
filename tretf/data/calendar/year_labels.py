"""Years as offices write them: 2021, FY2021, WY21, 2021/22 or FY 2021-2022."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from tretf.data.calendar.date_numbers import as_numbers
from tretf.data.calendar.date_text import as_text

FISCAL_WORDS = r"fiscal|financial|fin|water|hydrologic(?:al)?|academic|school|crop|tax|budget|fy|wy"
_MARK = rf"(?:fy|wy|ay|sy|(?:{FISCAL_WORDS})(?: year)?)"
YEAR_LABEL = (
    rf"(?:(?P<before>{_MARK})[ '’-]?)?(?P<first>(?:1[6-9]|2[01])\d\d|\d\d)"
    rf"(?: ?[-/–_] ?(?P<second>\d{{4}}|\d\d))?(?: ?(?P<after>{_MARK}))?"
)
_YEAR_LABEL = re.compile(rf"{YEAR_LABEL}(?P<remark> ?(?:[*†]+|\(\w{{1,12}}\)))?")  # as for a provisional year
_MOST_LABELS = 1000


class Year(NamedTuple):
    number: int  # of a split year, the first
    split: bool  # written as two calendar years
    marked: bool  # by letters such as FY


class Years(NamedTuple):
    numbers: pd.Series  # NaN where a cell is no year
    split: bool = False
    fiscal: bool = False  # whether the labels or their column's name say that these are no calendar years


def year_of(label: str) -> Year | None:
    match = _YEAR_LABEL.fullmatch(" ".join(label.lower().split()))
    if match is None:
        return None
    first, second, marked = match["first"], match["second"], bool(match["before"] or match["after"])
    number = int(first) if len(first) == 4 else (int(first) - 69) % 100 + 1969
    if second and int(second) != (number + 1) % 10 ** len(second) or len(first) == 2 and not (second or marked):
        return None
    if match["remark"] and not (second or marked):
        return None
    return Year(number, bool(second), marked)


def has_fiscal_name(name: object) -> bool:
    return bool(re.match(rf"(?:{FISCAL_WORDS})(?:$|[ _.]|year|yr)", str(name).casefold()))


def read_years(column: pd.Series) -> Years:
    """One label cannot tell the year 2000-01 from January 2000, so nearly all must be years."""
    numbers, named = as_numbers(column), has_fiscal_name(column.name)
    if numbers.isna().any() and column.dtype.kind not in "iufmM":
        text = as_text(column)
        if len(labels := text.unique()) <= _MOST_LABELS:
            years = {label: year for label in labels if (year := year_of(label))}
            written = [year for year in years.values() if year.split or year.marked]
            if written and len(years) >= 0.9 * sum(any(map(str.isdecimal, label)) for label in labels):
                numbers = text.map({label: year.number for label, year in years.items()}).astype(np.float64)
                return Years(numbers, any(year.split for year in written), True)
    return Years(numbers, False, named)
