"""Reading a file that lists times."""

from contextlib import suppress

import pandas as pd

from tretf._plain_text import quote
from tretf.data.calendar.date_numbers import as_numbers
from tretf.data.calendar.date_zones import Stamps
from tretf.data.reading.dating import Dater
from tretf.data.reading.loading import Source, load_table, rereadable
from tretf.data.reading.options import ReadOptions
from tretf.errors import InputError


def read_times_file(
    source: Source, notes: list[str], date_format: str | None = None, day_first: bool | None = None
) -> pd.Index:
    """Its dates, or failing those the numbers of its first column, in the file's order."""
    options: ReadOptions = {"date_format": date_format, "day_first": day_first}
    table = load_table(source := rereadable(source), [], options)
    # A lone date has spaces or commas of its own.
    with suppress(InputError):
        whole = load_table(source, [], options | {"separator": "none"})
        table = whole if list(whole.kinds.values()) == ["date"] else table
    column, dating = table.frame.columns[0], None
    named = {kind: name for name, kind in reversed(table.kinds.items())}
    if {"date", "time"} <= named.keys():  # a series would use its time of day only to tell rows apart
        options["date_column"] = f"{named['date']},{named['time']}"
    if table.kinds[column] != "number" or table.frame.shape[1] > 1:
        if date_format and table.kinds[column] == "text" and table.frame.shape[1] == 1:
            options["date_column"] = column  # a format finds its own column only beside one of values
        dating = Dater(table, table.frame, set(), [], options).find()
    if dating is None or dating.times is None:
        times = as_numbers(table.frame[column])
    else:
        column, times = dating.columns[0], Stamps(dating.times, dating.offsets).zoned(table.notes)
    if times.isna().any():
        line = times.isna().idxmax()
        raise InputError(
            f"In the file of times, {quote(table.frame.at[line, column])} on {table.cite(line)} is not a date or a "
            "number. Correct it, or give --date-format."
        )
    notes += [f"In the file of times: {note}" for note in table.notes]
    return pd.Index(times, name=None)
