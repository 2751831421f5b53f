"""Reading a file of stations' values, and the file of their sites. Nothing here loads TensorFlow."""

from typing import Any
from warnings import warn

import numpy as np
import pandas as pd

from tretf._plain_text import listing, quote
from tretf.data.calendar.date_text import as_text
from tretf.data.reading import ReadOptions, read_covariates, read_groups, rereadable
from tretf.data.reading.dating import Dater
from tretf.data.reading.loading import Source, load_table
from tretf.data.reading.numbers import read_numbers
from tretf.data.sites import coordinate_columns
from tretf.data.stations import STATION_NAMES, naming
from tretf.errors import InputError, TretfWarning, raised


def read_panel(source: Source, by: str | None, **options: Any) -> dict[str, pd.Series]:
    """Each station's series, from a long table or from one with a column for each."""
    if by is None:
        table = load_table(source := rereadable(source), [], options)  # type: ignore[arg-type]
        by = next((name for name in table.frame if name.lower() in STATION_NAMES), None)
    if by is not None:
        groups = {}
        for name, series_or_error in read_groups(source, by, **options).items():
            with naming(name):
                groups[name] = raised(series_or_error)
        return groups
    if options.get("column") is not None:
        raise InputError("--column names the values of a long table. Name its stations with --by, or leave it out.")
    dating = Dater(table, table.frame, set(), [], options).find()  # type: ignore[arg-type]
    if (
        dating.times is not None
        and dating.times.duplicated().mean() >= 0.5
        and not options.keys() & {"where", "duplicates"}
    ):
        raise InputError("The times repeat, as in a long table. Name its column of stations with --by.")
    if not (names := [name for name in table.measured if name not in (*dating.columns, *dating.unused)]):
        raise InputError("The file has no column of numbers. Give one for each station, or a long table with --by.")
    if others := [name for name in table.frame if name not in (*names, *dating.columns, *dating.unused)]:
        warn(f"These columns hold no numbers, and are left out: {listing(others)}.", TretfWarning, stacklevel=2)
    return dict(read_covariates(source, names, **options).items())


def read_sites(source: Source) -> pd.DataFrame:
    """The coordinates as numbers, and the other columns, of which one names the stations, as text."""
    options = ReadOptions()
    try:
        table = load_table(source, [], options)
        columns = coordinate_columns(table.frame)[0]
        sites = table.frame.apply(as_text)
        for name in columns:
            sites[name] = read_numbers(table.frame[name], table, options)
            if (stray := np.isinf(sites[name])).any():
                line = stray.idxmax()
                raise InputError(
                    f"The {name} on {table.cite(line)}, {quote(table.frame.at[line, name])}, is not a number. Write it "
                    "as a decimal, negative for south or west."
                )
    except InputError as error:
        raise InputError(f"In the file of sites: {error}") from error
    return sites.set_index(next((name for name in sites if name not in columns), sites.index))
