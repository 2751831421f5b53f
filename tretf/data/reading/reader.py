"""Reading a series, or one for each group, from a file as its author saved it."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar, Unpack, cast, overload

import numpy as np
import pandas as pd

from tretf._plain_text import listing, quote
from tretf._signatures import given_options, refuses_unknown_options, with_options_of
from tretf.data import limits
from tretf.data.calendar.clocks import at_random
from tretf.data.calendar.date_text import as_text
from tretf.data.calendar.labels import in_order
from tretf.data.coding import coded, coding_of
from tretf.data.keys import Key
from tretf.data.reading.advice import counting
from tretf.data.reading.columns import choose_values, group_labels, select_rows
from tretf.data.reading.dating import Dater, passed_over_counters
from tretf.data.reading.loading import Source, load_table
from tretf.data.reading.numbers import check_numbers, is_missing, read_covariate, read_numbers
from tretf.data.reading.options import ReadOptions, check_options
from tretf.data.reading.timeline import Timeline
from tretf.data.reading.unused_options import unused_options
from tretf.data.reading.wide import unfold
from tretf.errors import InputError

Where = Mapping[str, object] | None
Names = Sequence[str | int] | str
_Read = TypeVar("_Read", pd.Series, pd.DataFrame)


@refuses_unknown_options
def read_series(
    source: Source,
    column: str | int | None = None,
    where: Where = None,
    *,
    exclude: Names = (),
    date_column: str | None = None,
    date_format: str | None = None,
    day_first: bool | None = None,
    year_start: str | int | None = None,
    year_named_by: str | None = None,
    step: str | None = None,
    duplicates: str | None = None,
    absent: str | None = None,
    missing: Sequence[str | float] | str | float | None = None,
    replace: Mapping[str, str | float] | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    header_line: int | None = None,
    empty_rows: str | None = None,
    sheet: str | None = None,
    member: str | None = None,
) -> pd.Series:
    """Read one series from delimited text, JSON, xlsx, Parquet or npy, which may be compressed or in an archive.

    Args:
        source: A path, an open file, or "-" for standard input.
        column: The name of the column of values, or its position from 1. Needed if several hold numbers.
        where: Keeps the rows that have these values in these columns.
        exclude: Columns that do not hold the series, such as its covariates.
        date_column: A name or a position from 1, several as in "Y,M,D", or "none" to go by row order. This option and
            those below are worked out from the file if they are None.
        date_format: How dates are written, as for `strptime`.
        day_first: Whether 01/02 is the first of February.
        year_start: The month in which a fiscal year starts, such as "April" or 4.
        year_named_by: Whether the fiscal year 2021 has its "start" or its "end" in 2021.
        step: The time step, such as "day", "weekday", "week", "month" or "15min".
        duplicates: How to combine the rows on one step: "mean", "sum", "first", "last", or "count" to count them.
        absent: Whether a step with no row is a "gap" or "zero".
        missing: Text that marks a missing value, such as "-999", beside the usual spellings.
        replace: What to read certain text as. {"T": 0} reads the cell T as 0, and {"kg": ""} drops kg from every cell.
        decimal: The decimal mark, "." or ",".
        separator: What separates the columns: one character, "tab", "space" or "none".
        encoding: The encoding of a text file, such as "cp1251".
        header_line: The line that has the columns' names, counted from 1, or 0 if there is none.
        empty_rows: In a file without dates, whether to "skip" an empty row or take it as a "gap".
        sheet: Which sheet of a workbook to read.
        member: The file within an archive, or the table within JSON.

    Returns:
        A Series of floats, with NaN for missing values. If the file has dates, every step has a row. `attrs["unit"]`
        is the time step, and `attrs["notes"]` lists what was assumed or skipped.

    Raises:
        InputError: The file is damaged, ambiguous or too large. The message says what to do.

    >>> from io import StringIO
    >>> series = read_series(StringIO("date,flow\\n2024-01-01,5\\n2024-01-02,6\\n2024-01-04,8"))
    >>> series.tolist(), series.attrs["unit"]
    ([5.0, 6.0, nan, 8.0], 'day')
    >>> log = StringIO("time,item\\n2024-01-01 09:12,tea\\n2024-01-01 16:40,jam\\n2024-01-03 11:05,tea")
    >>> read_series(log, step="day", duplicates="count").tolist()
    [2.0, 0.0, 1.0]
    """
    options = cast(ReadOptions, given_options(locals(), ReadOptions.__annotations__))
    reading = _Reading(source, column, where or {}, None, exclude, options)
    values = reading.values()
    name = ", ".join(map(str, where.values())) if where else str(values.name)
    return reading.series(values, name, reading.timeline(values.notna()))


@with_options_of(read_series, ReadOptions.__annotations__)
def read_groups(
    source: Source,
    by: str | Sequence[str],
    column: str | int | None = None,
    where: Where = None,
    *,
    exclude: Names = (),
    **options: Unpack[ReadOptions],
) -> dict[str, pd.Series | InputError]:
    """Read a series for each value of a column.

    Args:
        source, column, where, exclude: As for `read_series`, as are the options after them.
        by: The column that names the series; or a list of columns, which gives names such as "north/tea".

    Returns:
        The series by name, in the file's order. A group that cannot be read holds its error, so that the others
        are not lost.

    Raises:
        InputError: An option is misspelt, or the file as a whole is damaged, ambiguous or too large.

    >>> from io import StringIO
    >>> groups = read_groups(StringIO("site,flow\\nA,1\\nB,7\\nA,2\\nB,8"), by="site")
    >>> groups["B"].tolist()
    [7.0, 8.0]
    """
    reading = _Reading(source, column, where or {}, by, exclude, options)
    values = reading.values()
    timeline = reading.timeline(values.notna())
    return reading.each_group(lambda rows, name: reading.series(values.iloc[rows], name, timeline))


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
    by: str | Sequence[str],
    column: str | int | None = None,
    **options: Unpack[ReadOptions],
) -> dict[str, pd.DataFrame | InputError]: ...


@with_options_of(read_series, ReadOptions.__annotations__)
def read_covariates(
    source: Source,
    columns: Names,
    where: Where = None,
    by: str | Sequence[str] | None = None,
    *,
    column: str | int | None = None,
    **options: Unpack[ReadOptions],
) -> pd.DataFrame | dict[str, pd.DataFrame | InputError]:
    """Read further columns of a file, on the grid that `read_series` gives its series.

    Args:
        source, where, column: As for `read_series`, as are the options after them. To read standard input twice,
            see `rereadable`.
        columns: Their names, or positions from 1. True and yes are read as 1, and false and no as 0. A
            column of names gives one of 0s and 1s for each name but the usual one, and blanks among 1s are 0.
        by: As for `read_groups`.

    Returns:
        Floats, with the rows after the last value of the series too. With `by`, a table for each group, or the
        error of a group that cannot be read.

    Raises:
        InputError: An option is misspelt, a column is absent, or the file is damaged, ambiguous or too large.

    >>> from io import StringIO
    >>> file = StringIO("date,sales,holiday\\n2024-01-01,5,yes\\n2024-01-02,6,no\\n2024-01-03,,no")
    >>> read_covariates(file, ["holiday"])["holiday"].tolist()
    [1.0, 0.0, 0.0]
    """
    reading = _Reading(source, column, where or {}, by, columns, options)
    if not reading.covariates:
        raise InputError("No covariates are named. Give at least one column.")
    table = pd.concat(
        [read_covariate(reading.frame[name], reading.table, options) for name in reading.covariates], axis=1
    )
    if by is not None and (blank := table.columns[table.isna().all()]).size:
        raise InputError(f"Column {quote(blank[0])} is empty: every value is missing. Leave it out of the covariates.")
    table = coded(table, coding_of(table))
    timeline = reading.timeline(table.notna().any(axis=1), covariates=True)

    def frame(rows: np.ndarray | slice, _: str = "") -> pd.DataFrame:
        placed = [reading.series(values.iloc[rows], str(values.name), timeline) for _, values in table.items()]
        result = pd.DataFrame(np.column_stack(placed), placed[0].index, table.columns)
        notes = dict.fromkeys(note for series in placed for note in series.attrs["notes"])
        result.attrs = placed[0].attrs | table.attrs | {"notes": list(notes)}
        return result

    return frame(slice(None)) if by is None else reading.each_group(frame)


class _Reading:
    """The selected rows, parsed once: one group's dates or decimal marks can settle those of another."""

    def __init__(
        self,
        source: Source,
        column: str | int | None,
        where: Mapping[str, object],
        by: str | Sequence[str] | None,
        covariates: Names,
        options: ReadOptions,
    ) -> None:
        check_options(options)
        if not isinstance(where, Mapping):
            raise InputError(f"where must map column names to values, as in {{'region': 'PJM'}}, not {where!r}.")
        covariates = [covariates] if isinstance(covariates, str) else covariates
        self.several_keys = isinstance(by, list | tuple)
        keys = [] if by is None else list(by) if isinstance(by, list | tuple) else [by]
        asked = (column, *keys, options.get("date_column"), *where, *covariates)
        self.options = options
        wanted = [str(name) for name in asked if name is not None]
        self.table = table = unfold(load_table(source, wanted, options, column), column, wanted)
        self.by = [table.find(name, "--by") for name in keys]
        if by is not None and not 0 < len(self.by) == len(set(self.by)):
            raise InputError(f"--by must name one or more columns, each once, not {by!r}.")
        conditions = {table.find(name, "--where"): value for name, value in where.items()}
        self.frame = select_rows(table, conditions)
        self.covariates = list(dict.fromkeys(table.find(name, "--covariates") for name in covariates))

        self.named = None if column is None else table.find(column, "--column")
        self.taken = {name for name in (*self.by, self.named, *conditions) if name is not None}
        values = {table.value_column} if table.value_column else set()
        self.dating = Dater(table, self.frame, self.taken | values, self.by, options).find()
        self.whole = by is None and not where
        self.counting = options.get("duplicates") == "count"

    def values(self) -> pd.Series:
        if self.counting:
            values = self._events()
        else:
            column = self.named or self._only_column()
            values = read_numbers(self.frame[column], self.table, self.options).rename(column)
        cells = [self.frame[name] for name in (values.name, *self.covariates) if name in self.frame]
        self.table.notes += unused_options(self.options, self.table, self.dating, cells)
        return values

    def timeline(self, observed: pd.Series, covariates: bool = False) -> Timeline:
        return Timeline(self.table, self.dating, self.options, observed, bool(self.by), covariates)

    def _events(self) -> pd.Series:
        """1 for each row, or for each filled cell of the column that was asked for."""
        if self.named is None:
            return pd.Series(1.0, self.frame.index, name="count")
        return (~is_missing(as_text(self.frame[self.named]), self.options)).astype(float).rename(self.named)

    def _only_column(self) -> str:
        taken = {*self.taken, *self.covariates, *self.dating.columns, *self.dating.unused}
        try:
            column = choose_values(self.table, taken)
        except InputError as error:
            raise InputError(f"{error} {self._as_events(taken)}".rstrip()) from None
        if (
            column not in self.table.measured
            and self.table.kinds[column] == "text"
            and (cure := self._as_events(taken))
        ):
            raise InputError(f"Column {quote(column)} holds text, and no other could hold the series. {cure}")
        return column

    def _as_events(self, taken: set[str]) -> str:
        """The cure for a log of events, if the file may be one."""
        if self.dating.times is None or self.dating.times.dtype.kind != "M" or self.dating.times.isna().all():
            return ""
        times = pd.DatetimeIndex(self.dating.times)
        return counting(times) if at_random(times) or taken >= set(self.frame) else ""

    def each_group(self, read: Callable[[np.ndarray, str], _Read]) -> dict[str, _Read | InputError]:
        labels = pd.DataFrame(
            {name: group_labels(self.frame[name], self.table.notes).replace("", "(blank)") for name in self.by}
        )
        groups: dict[str, _Read | InputError] = {}
        positions, total = labels.groupby(self.by).indices, 0
        for row in labels.drop_duplicates().itertuples(index=False, name=None):
            name = Key.of(dict(zip(self.by, row, strict=True))) if self.several_keys else row[0]
            try:
                groups[name] = group = read(positions[row if len(row) > 1 else row[0]], str(name))
                total += group.size
            except InputError as error:
                groups[name] = error
            limits.check_table(total // 10, 10)  # sparse groups can fill grids far larger than the file
        return groups

    def series(self, values: pd.Series, name: str, timeline: Timeline) -> pd.Series:
        notes = list(self.table.notes)
        # A covariate that other groups have is a gap in this one.
        only_gaps = timeline.covariates and timeline.grouped and values.isna().all()
        if (timeline.covariates or not self.counting) and values.name in self.frame and not only_gaps:
            check_numbers(values, self.frame[values.name], self.table, notes)
        series = self._in_order(values, notes) if self._undated(values) else timeline.place(values, notes)
        series.name = name
        series.attrs["notes"] = list(dict.fromkeys(notes))
        return series

    def _undated(self, values: pd.Series) -> bool:
        times = self.dating.times
        if times is not None:
            # Row numbers do not count empty rows.
            gaps = self.dating.doubtful and self.options.get("empty_rows") == "gap"
            return gaps and bool((times.loc[values.index].diff().iloc[1:] == 1).all())
        needs = {"--step": self.options.get("step"), "--duplicates count": self.counting}
        for option, given in (needs | {"--absent zero": self.options.get("absent") == "zero"}).items():
            if given:
                raise InputError(f"{option} needs dates, and none were found. Name their column with --date-column.")
        return True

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
