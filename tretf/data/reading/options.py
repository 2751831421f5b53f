"""The options that settle what a file leaves open."""

from collections.abc import Mapping, Sequence
from typing import TypedDict, get_type_hints

from tretf._signatures import unknown_option
from tretf.data.calendar.clocks import DAY
from tretf.data.calendar.fiscal_years import YearOptions, month_from
from tretf.data.calendar.spacing import step_size
from tretf.errors import InputError


class ReadOptions(TypedDict, total=False):
    """Keyword arguments of `read_series` and `read_groups`. One that is absent or None is worked out from the file."""

    date_column: str | None  # a name or a position from 1, several as in "Y,M,D", or "none" to go by row order
    date_format: str | None  # as for strptime
    day_first: bool | None
    year_start: str | int | None  # the month in which a fiscal year starts, such as "April" or 4
    year_named_by: str | None  # whether the fiscal year 2021 has its "start" or its "end" in 2021
    step: str | None  # "day", "weekday", "week", "month", "15min", ...
    duplicates: str | None  # how to combine values that share a date, or "count" for the number of rows
    absent: str | None  # "zero" if a step with no row is 0, and not a "gap"
    missing: Sequence[str | float] | str | float | None  # further spellings of a missing value
    replace: Mapping[str, str | float] | None  # the value of a cell such as "T", or "" to drop text such as "kg"
    decimal: str | None
    separator: str | None  # one character, "tab", "space" or "none"
    encoding: str | None
    header_line: int | None  # from 1; 0 for a file without names
    empty_rows: str | None
    sheet: str | None
    member: str | None  # the file within an archive, or the table within JSON


CHOICES = {
    "duplicates": ("mean", "sum", "first", "last", "count"),
    "absent": ("gap", "zero"),
    "year_named_by": ("start", "end"),
    "decimal": (".", ","),
    "empty_rows": ("skip", "gap"),
}


def by_days(options: ReadOptions) -> bool:
    """Whether a step of a day or more is asked for."""
    step = options.get("step")
    return bool(step and step_size(step) >= DAY)


def year_options(options: ReadOptions) -> YearOptions:
    start = options.get("year_start")
    return YearOptions(None if start is None else month_from(start), options.get("year_named_by"), in_file=True)


def check_options(options: ReadOptions) -> None:
    known = get_type_hints(ReadOptions)
    for name, value in options.items():
        if name not in known:
            raise unknown_option("The reader", name, list(known))
        if name == "replace" and value is not None and not (isinstance(value, Mapping) and all(map(str, value))):
            raise InputError(f"replace must map text to its replacement, as in {{'T': 0}}, not {value!r}.")
        if name in CHOICES and value is not None and value not in CHOICES[name]:
            raise InputError(f"{name} cannot be {value!r}. Choose from {', '.join(map(repr, CHOICES[name]))}.")
