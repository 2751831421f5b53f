"""Reading a series, or one for each group, from a file as its author saved it."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar, Unpack, overload

import numpy as np
import pandas as pd

from tretf._plain_text import listing, quote
from tretf.errors import InputError
from tretf.reading.advice import FileAdvice
from tretf.reading.columns import choose_values, group_labels, select_rows
from tretf.reading.dating import Dater, passed_over_counters
from tretf.reading.loading import Source, load_table
from tretf.reading.numbers import check_numbers, read_numbers, read_numbers_or_switches
from tretf.reading.options import ReadOptions, check_options
from tretf.reading.wide import unfold
from tretf.series import limits
from tretf.series.date_zones import Stamps
from tretf.series.grid import on_grid
from tretf.series.labels import by_labels, in_order

Where = Mapping[str, object] | None
Names = Sequence[str | int] | str
_Read = TypeVar("_Read", pd.Series, pd.DataFrame)


def read_series(
    source: Source,
    column: str | int | None = None,
    where: Where = None,
    *,
    exclude: Names = (),
    **options: Unpack[ReadOptions],
) -> pd.Series:
    """Read one series from delimited text, xlsx, Parquet or npy, which may be compressed or in an archive.

    Args:
        source: A path, an open file, or "-" for standard input.
        column: The name of the column of values, or its position from 1. Needed if several hold numbers.
        where: Keeps the rows that have these values in these columns.
        exclude: Columns that do not hold the series, such as its covariates.
        **options: Settle what the file leaves open; see `ReadOptions`.

    Returns:
        Floats with NaN for missing values, on the complete grid of dates if the file has them. `attrs["unit"]`
        is the unit of a lag, and `attrs["notes"]` lists what was assumed or skipped.

    Raises:
        InputError: The file is damaged, ambiguous or too large. The message names the cure.

    >>> from io import StringIO
    >>> series = read_series(StringIO("date,flow\\n2024-01-01,5\\n2024-01-02,6\\n2024-01-04,8"))
    >>> series.tolist(), series.attrs["unit"]
    ([5.0, 6.0, nan, 8.0], 'day')
    """
    reading = _Reading(source, column, where or {}, None, exclude, options)
    values = reading.values()
    return reading.series(values, ", ".join(map(str, where.values())) if where else str(values.name))


def read_groups(
    source: Source,
    by: str,
    column: str | int | None = None,
    where: Where = None,
    *,
    exclude: Names = (),
    **options: Unpack[ReadOptions],
) -> dict[str, pd.Series | InputError]:
    """Read a series for each value of a column.

    Args:
        source, column, where, exclude, **options: As for `read_series`.
        by: The column that names the series.

    Returns:
        The series by name, in the file's order. A group that cannot be read holds its error, so that the others
        are not lost.

    >>> from io import StringIO
    >>> groups = read_groups(StringIO("site,flow\\nA,1\\nB,7\\nA,2\\nB,8"), by="site")
    >>> groups["B"].tolist()
    [7.0, 8.0]
    """
    reading = _Reading(source, column, where or {}, by, exclude, options)
    values = reading.values()
    return reading.each_group(lambda rows, name: reading.series(values.iloc[rows], name))


@overload
def read_covariates(
    source: Source,
    columns: Names,
    where: Where = None,
    by: None = None,
    *,
    column: str | int | None = None,
    **options: Unpack[ReadOptions],
) -> pd.DataFrame: ...


@overload
def read_covariates(
    source: Source,
    columns: Names,
    where: Where = None,
    *,
    by: str,
    column: str | int | None = None,
    **options: Unpack[ReadOptions],
) -> dict[str, pd.DataFrame | InputError]: ...


def read_covariates(
    source: Source,
    columns: Names,
    where: Where = None,
    by: str | None = None,
    *,
    column: str | int | None = None,
    **options: Unpack[ReadOptions],
) -> pd.DataFrame | dict[str, pd.DataFrame | InputError]:
    """Read further columns of a file, on the grid that `read_series` gives its series.

    Args:
        source, where, column, **options: As for `read_series`. To read standard input twice, see `rereadable`.
        columns: Their names, or positions from 1. True and yes are read as 1, and false and no as 0.
        by: As for `read_groups`.

    Returns:
        Floats, with the rows after the last value of the series too. With `by`, a table for each group, or the
        error of a group that cannot be read.

    >>> from io import StringIO
    >>> file = StringIO("date,sales,holiday\\n2024-01-01,5,yes\\n2024-01-02,6,no\\n2024-01-03,,no")
    >>> read_covariates(file, ["holiday"])["holiday"].tolist()
    [1.0, 0.0, 0.0]
    """
    reading = _Reading(source, column, where or {}, by, columns, options)
    if not reading.covariates:
        raise InputError("No covariates are named. Give at least one column.")
    parsed = [read_numbers_or_switches(reading.frame[name], reading.table, options) for name in reading.covariates]

    def frame(rows: np.ndarray | slice, _: str = "") -> pd.DataFrame:
        placed = [reading.series(values.iloc[rows], str(values.name)) for values in parsed]
        result = pd.DataFrame(np.column_stack(placed), placed[0].index, reading.covariates)
        notes = dict.fromkeys(note for series in placed for note in series.attrs["notes"])
        result.attrs = placed[0].attrs | {"notes": list(notes)}
        return result

    return frame(slice(None)) if by is None else reading.each_group(frame)


class _Reading:
    """The selected rows, parsed once: one group's dates or decimal marks can settle those of another."""

    def __init__(
        self,
        source: Source,
        column: str | int | None,
        where: Mapping[str, object],
        by: str | None,
        covariates: Names,
        options: ReadOptions,
    ) -> None:
        check_options(options)
        if not isinstance(where, Mapping):
            raise InputError(f"where must map column names to values, as in {{'region': 'PJM'}}, not {where!r}.")
        covariates = [covariates] if isinstance(covariates, str) else covariates
        asked = (column, by, options.get("date_column"), *where, *covariates)
        self.options = options
        wanted = [str(name) for name in asked if name is not None]
        self.table = table = unfold(load_table(source, wanted, options), column, wanted)
        self.by = None if by is None else table.find(by, "--by")
        conditions = {table.find(name, "--where"): value for name, value in where.items()}
        self.frame = select_rows(table, conditions)
        self.covariates = list(dict.fromkeys(table.find(name, "--covariates") for name in covariates))

        self.named = None if column is None else table.find(column, "--column")
        self.taken = {name for name in (self.by, self.named, *conditions) if name is not None}
        values = {table.value_column} if table.value_column else set()
        self.dating = Dater(table, self.frame, self.taken | values, self.by, options).find()
        self.whole = by is None and not where

    def values(self) -> pd.Series:
        times = [*self.dating.columns, *self.dating.unused]
        column = self.named or choose_values(self.table, {*self.taken, *self.covariates, *times})
        return read_numbers(self.frame[column], self.table, self.options).rename(column)

    def each_group(self, read: Callable[[np.ndarray, str], _Read]) -> dict[str, _Read | InputError]:
        labels = group_labels(self.frame[self.by], self.table.notes).replace("", "(blank)")
        groups: dict[str, _Read | InputError] = {}
        positions, total = labels.groupby(labels).indices, 0
        for name in labels.unique().tolist():
            try:
                groups[name] = group = read(positions[name], name)
                total += group.size
            except InputError as error:
                groups[name] = error
            limits.check_table(total // 10, 10)  # sparse groups can fill grids far larger than the file
        return groups

    def series(self, values: pd.Series, name: str) -> pd.Series:
        notes = list(self.table.notes)
        check_numbers(values, self.frame[values.name], self.table, notes)
        times = self.dating.times
        if self.options.get("step") and times is None:
            raise InputError("--step needs dates, and none were found. Name their column with --date-column.")
        if times is None:
            series = self._in_order(values, notes)
        else:
            series = self._timed(values, Stamps(times, self.dating.offsets).of(values.index).zoned(notes), notes)
        series.name = name
        series.attrs["notes"] = list(dict.fromkeys(notes))
        return series

    def _in_order(self, values: pd.Series, notes: list[str]) -> pd.Series:
        empty = self.table.empty_rows if self.whole else []
        if self.options.get("date_column") is None and (others := self._passed_over(values)):
            notes.append(
                f"Found no dates, so the rows were taken as consecutive steps. If one of {listing(others)} holds "
                "the time, give --date-column and any --date-format; if it names series, give --where or --by."
            )
        if empty and self.options.get("empty_rows") == "gap":
            values = values.reindex(values.index.union(empty))
        elif empty and self.options.get("empty_rows") is None:
            notes.append(
                f"Skipped {len(empty):,} empty row(s), first {self.table.cite(empty[0])}. "
                "If they are missing values, give --empty-rows gap."
            )
        limits.check_length(len(values))
        return in_order(values.to_numpy())

    def _passed_over(self, values: pd.Series) -> list[str]:
        rows, used = self.frame.loc[values.index[:1000]], {str(values.name), *self.covariates, *self.taken}
        labels = [name for name, kind in self.table.kinds.items() if kind != "number" and name not in used]
        labels = [name for name in labels if self.table.kinds[name] != "empty" and rows[name].nunique() > 1]
        return labels + passed_over_counters(self.table, rows, used)

    def _timed(self, values: pd.Series, times: pd.Series, notes: list[str]) -> pd.Series:
        columns, step = self.dating.columns, self.options.get("step")
        if self.dating.doubtful and self.options.get("empty_rows") == "gap" and (times.diff().iloc[1:] == 1).all():
            return self._in_order(values, notes)
        # A row with neither a date nor a value loses nothing.
        keep = times.notna() | values.notna()
        values, times = values[keep], times[keep]
        if times.isna().any():
            raise self._not_a_date(times)
        if step and times.dtype.kind != "M":
            notes.append(f"--step was not used, since {listing(columns)} holds no dates and sets its own step.")
        advice = FileAdvice(self.table, values, columns, bool(step))
        if self.dating.doubtful:
            return by_labels(values.to_numpy(), pd.Index(times), notes, advice)
        if times.dtype.kind == "f" and not times.is_monotonic_increasing and not self.options.get("date_column"):
            notes.append(f"Sorted the rows by {listing(columns)}. If that is not time, give --date-column none.")
        duplicates = self.options.get("duplicates")
        return on_grid(values.to_numpy(), pd.Index(times), notes, step=step, duplicates=duplicates, advice=advice)

    def _not_a_date(self, times: pd.Series) -> InputError:
        line, columns = times.isna().idxmax(), self.dating.columns
        cell = " ".join(map(str, self.frame.loc[line, columns]))
        more = f" (and {times.isna().sum() - 1:,} more)" if times.isna().sum() > 1 else ""
        if times.isna().mean() < 0.2 or not cell.strip():
            cure = "Give that row its date, or remove it if it is no part of the series."
        elif self.options.get("date_format") or self.options.get("day_first") is not None:
            cure = "Check --date-format, --day-first and --month-first against it."
        else:
            cure = (
                "Give --date-format (such as %d/%m/%Y). If the column is not the time, "
                "give --date-column another, or none to take the rows as consecutive steps."
            )
        where = f"In column {listing(columns)}, {quote(cell)} on {self.table.cite(line)}"
        return InputError(f"{where} is not a date{more}. {cure}")
