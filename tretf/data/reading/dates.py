"""From the columns that date a row to its time."""

import re

import pandas as pd

from tretf.data.calendar.date_numbers import as_numbers, times_from_numbers
from tretf.data.calendar.date_text import (
    UnclearOrder,
    as_text,
    dates_by_format,
    stamps_by_format,
    stamps_from_text,
    start_of_span,
    starts_of_spans,
)
from tretf.data.calendar.date_zones import Stamps
from tretf.data.calendar.period_labels import with_lost_zeros
from tretf.data.reading.cells import YEAR
from tretf.data.reading.options import ReadOptions, by_days
from tretf.data.reading.table import Table
from tretf.errors import InputError


def read_times(
    column: pd.Series, table: Table, options: ReadOptions, notes: list[str], clock: pd.Series | None = None
) -> Stamps:
    """Dates, durations, or floats that only count time. A cell that cannot be read is missing."""
    if column.dtype.kind == "m":
        return Stamps(column)
    pattern, numeric = options.get("date_format"), table.kinds[column.name] == "number"
    if clock is not None:
        if numeric and not pattern:
            column = times_from_numbers(as_numbers(column), notes)
        column = as_text(column).str.replace(r"[ T]00:00(?::00)?$", "", regex=True)
        # A format may be that of the date alone.
        if pattern and not re.search("%[HI]", pattern):
            column, pattern = as_text(_by_format(column, pattern, notes).times), None
        column, numeric = column + " " + starts_of_spans(clock, notes), False
    if column.dtype.kind == "M":
        dates = pd.DatetimeIndex(column)
        return Stamps(pd.Series(dates.tz_localize(None) if str(dates.tz) == "UTC" else dates, column.index))
    if pattern:
        return _by_format(with_lost_zeros(as_text(column)), pattern, notes)
    if numeric:
        return Stamps(times_from_numbers(as_numbers(column), notes, by_days(options)))
    try:
        stamps = stamps_from_text(text := as_text(column), notes, table.cite, options.get("day_first"))
    except UnclearOrder as error:
        raise InputError(f"{error} Give --day-first or --month-first.") from None
    unread = text[stamps.times.isna()]
    if (years := unread[unread.str.fullmatch(YEAR)]).empty or stamps.times.dtype.kind != "M":
        return stamps
    return stamps._replace(times=stamps.times.fillna(dates_by_format(years, "%Y")))


def _by_format(text: pd.Series, pattern: str, notes: list[str]) -> Stamps:
    codes = list(re.finditer("%[^%]", pattern))
    again = next((code for code in codes[1:] if code[0] == codes[0][0]), None)
    try:
        if again:  # the format of a whole span, of which only the start counts
            start = pattern[: codes[codes.index(again) - 1].end()]
            mark = pattern[len(start) : again.start()]
            words = text.str.split(mark, regex=False).str[: start.count(mark) + 1].str.join(mark) if mark else text
            return stamps_by_format(words, start)
        stamps = stamps_by_format(text, pattern)
        if stamps.times.isna().all() and start_of_span(text.iloc[0]) != text.iloc[0]:
            return stamps_by_format(starts_of_spans(text, notes), pattern)
        return stamps
    except (ValueError, re.error) as error:
        cause = "a field is given twice" if isinstance(error, re.error) else error
        raise InputError(f"--date-format {pattern!r} is not usable: {cause}. Write it like %d/%m/%Y.") from None
