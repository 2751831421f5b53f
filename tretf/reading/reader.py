"""Reading a series, or one for each group, from a file as its author saved it."""

from collections.abc import Mapping
from typing import Unpack

import numpy as np
import pandas as pd

from tretf._plain_text import listing, quote
from tretf.errors import InputError
from tretf.reading.columns import choose_dates, choose_values, group_labels, select_rows
from tretf.reading.dates import read_times
from tretf.reading.loading import Source, load_table
from tretf.reading.numbers import check_numbers, read_numbers
from tretf.reading.options import ReadOptions, check_options
from tretf.series import limits
from tretf.series.grid import on_grid


def read_series(
    source: Source,
    column: str | int | None = None,
    where: Mapping[str, object] | None = None,
    **options: Unpack[ReadOptions],
) -> pd.Series:
    """Read one series from delimited text, xlsx, Parquet or npy.

    Args:
        source: A path, an open file, or "-" for standard input.
        column: The name of the column of values, or its position from 1. Needed if several hold numbers.
        where: Keeps the rows that have these values in these columns.
        **options: Settle what the file leaves open; see `ReadOptions`.

    Returns:
        Floats with NaN for missing values, on the complete grid of dates if the file has them. `attrs["unit"]`
        is the unit of a lag, and `attrs["notes"]` lists what was assumed or skipped.

    Raises:
        InputError: The file is damaged, ambiguous or too large. The message names the cure.
    """
    reading = _Reading(source, column, where or {}, None, options)
    name = ", ".join(map(str, where.values())) if where else reading.column
    return reading.series(np.arange(len(reading.frame)), name)


def read_groups(
    source: Source,
    by: str,
    column: str | int | None = None,
    where: Mapping[str, object] | None = None,
    **options: Unpack[ReadOptions],
) -> dict[str, pd.Series | InputError]:
    """Read a series for each value of column `by`, in the file's order. The other arguments are `read_series`'s.

    A group that cannot be read holds its error, so that the others are not lost.
    """
    reading = _Reading(source, column, where or {}, by, options)
    labels = group_labels(reading.frame[reading.by], reading.table.notes).replace("", "(blank)")
    groups: dict[str, pd.Series | InputError] = {}
    positions, total = labels.groupby(labels).indices, 0
    for name in labels.unique().tolist():
        try:
            groups[name] = series = reading.series(positions[name], name)
            total += len(series)
        except InputError as error:
            groups[name] = error
        limits.check_table(total // 10, 10)  # sparse groups can fill grids far larger than the file
    return groups


class _Reading:
    """The selected rows, parsed once: one group's dates or decimal marks can settle those of another."""

    def __init__(
        self,
        source: Source,
        column: str | int | None,
        where: Mapping[str, object],
        by: str | None,
        options: ReadOptions,
    ) -> None:
        check_options(options)
        if not isinstance(where, Mapping):
            raise InputError(f"where must map column names to values, as in {{'region': 'PJM'}}, not {where!r}.")
        wanted = [str(name) for name in (column, by, options.get("date_column"), *where) if name is not None]
        self.options = options
        self.table = table = load_table(source, wanted, options)
        self.by = None if by is None else table.find(by, "--by")
        conditions = {table.find(name, "--where"): value for name, value in where.items()}
        self.frame = select_rows(table, conditions)

        named = None if column is None else table.find(column, "--column")
        taken = {name for name in (self.by, named, *conditions) if name is not None}
        self.dates = choose_dates(table, options.get("date_column"), taken)
        self.column = named or choose_values(table, taken | set(self.dates))
        self.values = read_numbers(self.frame[self.column], table, options)
        self.times = read_times(self.frame[self.dates], table, options) if self.dates else None
        self.whole = by is None and not where

    def series(self, rows: np.ndarray, name: str) -> pd.Series:
        notes = list(self.table.notes)
        values = self.values.iloc[rows]
        check_numbers(values, self.frame[self.column], self.table.row_word, notes)
        series = (
            self._in_order(values, notes) if self.times is None else self._dated(values, self.times.iloc[rows], notes)
        )
        series.name = name
        series.attrs["notes"] = notes
        return series

    def _in_order(self, values: pd.Series, notes: list[str]) -> pd.Series:
        if self.options.get("step"):
            raise InputError("--step needs dates, and none were found. Name their column with --date-column.")
        empty = self.table.empty_rows if self.whole else []
        if empty and self.options.get("empty_rows") == "gap":
            values = values.reindex(values.index.union(empty))
        elif empty and self.options.get("empty_rows") is None:
            notes.append(
                f"Skipped {len(empty):,} empty row(s), first {self.table.row_word} {empty[0]}. "
                "If they are missing values, give --empty-rows gap."
            )
        if self.options.get("date_column") is None and (others := self._labels_that_vary(values.index)):
            notes.append(
                f"Found no dates, so the rows were taken as consecutive steps. If one of {listing(others)} holds "
                "dates, give --date-column and --date-format; if it names series, give --where or --by."
            )
        limits.check_length(len(values))
        series = pd.Series(values.to_numpy())
        series.attrs["unit"] = "step"
        return series

    def _labels_that_vary(self, lines: pd.Index) -> list[str]:
        names = [name for name, kind in self.table.kinds.items() if kind in ("text", "time") and name != self.column]
        return [name for name in names if self.frame[name].reindex(lines[:1000]).nunique() > 1]

    def _dated(self, values: pd.Series, times: pd.Series, notes: list[str]) -> pd.Series:
        word = self.table.row_word
        # A row with neither a date nor a value loses nothing.
        keep = times.notna() | values.notna()
        values, times = values[keep], times[keep]
        if times.isna().any():
            line = times.isna().idxmax()
            cell = " ".join(map(str, self.frame.loc[line, self.dates]))
            raise InputError(
                f"In column {listing(self.dates)}, {quote(cell)} on {word} {line} is not a date. Correct it, give "
                "--date-format (such as %d/%m/%Y), or give --date-column none to take the rows as consecutive steps."
            )

        if times.dtype.kind == "f" and not times.is_monotonic_increasing and not self.options.get("date_column"):
            notes.append(f"Sorted the rows by {listing(self.dates)}. If that is not time, give --date-column none.")

        def cure(first: int, second: int) -> str:
            pair = self.frame.loc[values.index[[first, second]]].drop(columns=[self.column, *self.dates])
            keys = [name for name in pair if pair[name].nunique() > 1 and name not in self.table.unnamed]
            keys = [name for name in keys if self.table.kinds[name] == "text"] or keys
            combine = "--duplicates mean, sum, first or last"
            if not keys:
                return f"Combine them with {combine}, or give --date-column none to take the rows as they come."
            return (
                f"These rows differ in {listing(keys, 5)}. Select a series with --where "
                f"{quote(f'{keys[0]}={pair[keys[0]].iloc[0]}')}, take each with --by {quote(keys[0])}, "
                f"or combine them with {combine}."
            )

        return on_grid(
            values.to_numpy(),
            pd.Index(times),
            notes,
            step=self.options.get("step"),
            duplicates=self.options.get("duplicates"),
            cite=lambda row: f"{word} {values.index[row]}",
            cure=cure,
        )
