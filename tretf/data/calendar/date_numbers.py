"""Dates that are written as one number: 20240131, a spreadsheet's serial number or Unix time."""

import re

import numpy as np
import pandas as pd

from tretf._plain_text import quote
from tretf.data.calendar.date_text import as_text, dates_by_format

_CALENDAR_NAME = re.compile(r"date|datum|fecha|year|period|month|yyyy|^(?:yr|jahr|a[ñn]o|ann[eé]e|anno|jaar)$")
_COMPACT = {4: "%Y", 6: "%Y%m", 7: "%Y%j", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_UNIX_SCALES = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def as_numbers(column: pd.Series) -> pd.Series:
    """Finite floats, and NaN for any other cell."""
    if column.dtype.kind in "iuf":
        numbers = column.to_numpy(dtype=float, na_value=np.nan)
    else:
        places, cells = pd.factorize(column)  # parts of dates repeat, and each is read once
        read = pd.to_numeric(
            np.array([*(str(cell).replace(",", ".") for cell in cells.tolist()), ""], object), errors="coerce"
        )
        numbers = read.astype(float)[places]
    return pd.Series(np.where(np.isfinite(numbers), numbers, np.nan), column.index, name=column.name)


def times_from_numbers(numbers: pd.Series, notes: list[str], days: bool = False) -> pd.Series:
    """Dates, if the numbers or their name show them to be such, and otherwise the numbers.

    `days` says that a step of days or more was asked for, which shows it too.
    """
    named = bool(_CALENDAR_NAME.search(str(numbers.name).casefold()))
    whose = "the index" if numbers.name is None else quote(numbers.name)
    if (dates := compact_dates(numbers, named)) is not None:
        return dates
    if named and (dates := _short_dates(numbers)) is not None:
        notes.append(
            f"Read {whose} as YYMMDD, with years from 1969 to 2068. If the century is wrong, write years in full."
        )
        return dates
    if (named or days) and 10_000 < numbers.min() <= numbers.max() < 80_000:
        notes.append(f"Read {whose} as spreadsheet dates, which count days from 1899-12-30.")
        return pd.to_datetime(numbers, unit="D", origin="1899-12-30").dt.round("s")
    if unit := unix_unit(numbers):
        dates = pd.to_datetime(numbers, unit=unit).dt.round("ms")
        if dates.nunique() == numbers.nunique():
            notes.append(f"Read {whose} as Unix time, in {unit} from 1970-01-01 UTC.")
            return dates
    return numbers


def compact_dates(numbers: pd.Series, named: bool = False) -> pd.Series | None:
    """Dates such as 20240131, if nearly all the numbers are. `named` says that their name speaks of dates."""
    known = numbers.dropna()
    if known.empty or (known % 1).any():
        return None
    digits = len(f"{known.median():.0f}")
    if digits not in _COMPACT or not named and (digits in (4, 7) or digits == 6 and known.nunique() < 6):
        return None
    fitting = numbers.where((numbers // 10 ** (digits - 4)).between(1000 if named else 1600, 2299))
    if fitting.count() <= 0.95 * len(known):
        return None
    # Hour 24 closes a day, and no parser takes it.
    hour = 10 ** max(digits - 10, 0)
    closing = (fitting % (100 * hour) == 24 * hour) & (digits >= 10)
    dates = dates_by_format(as_text((fitting - 24 * hour * closing).astype("Int64")), _COMPACT[digits])
    return dates + pd.to_timedelta(closing.astype(int), unit="D") if dates.count() > 0.95 * len(known) else None


def _short_dates(numbers: pd.Series) -> pd.Series | None:
    """Dates such as 240131. Only many of them, all valid and in order, rule out other readings."""
    known = numbers.dropna()
    if known.nunique() < 40 or (known % 1).any() or not known.between(101, 991231).all():
        return None
    dates = dates_by_format(as_text(known.astype(int)).str.zfill(6), "%y%m%d")
    distinct = dates.drop_duplicates()
    ordered = distinct.is_monotonic_increasing or distinct.is_monotonic_decreasing
    return dates.reindex(numbers.index) if ordered and not dates.hasnans else None


def unix_unit(numbers: pd.Series) -> str | None:
    """The unit in which the numbers, as Unix time, would lie between 1973 and 2128."""
    low, high = numbers.min(), numbers.max()
    return next((unit for unit, scale in _UNIX_SCALES.items() if 1e8 < low / scale <= high / scale < 5e9), None)
