"""Splitting a mapping, a wide frame or a long one into its series, each with its own covariates."""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from tretf._plain_text import listing, quote
from tretf.data.calendar.indexes import times_of
from tretf.data.coding import as_pandas
from tretf.data.keys import Key
from tretf.data.validation import dates_as_index
from tretf.errors import InputError

Many: TypeAlias = Mapping[Any, Any] | pd.DataFrame
ByKey: TypeAlias = dict[Hashable, Any]
By: TypeAlias = Hashable | list[Any] | None


class Layout(NamedTuple):
    """The columns of a long frame that hold the series' names, the times and the values."""

    by: Any = None  # one name, or a list of them
    time: Hashable | None = None
    column: Hashable | None = None


NIXTLA = Layout("unique_id", "ds", "y")
_SHOW_A_STEP = 3
_NUMBER = "(number of the series)"


def split_by_key(
    data: Any, layout: Layout, covariates: Any = None, past_covariates: Any = None
) -> tuple[ByKey, ByKey, ByKey] | None:
    """The series, their covariates and their past covariates; or None if the data are one series and no frame."""
    data, covariates, past = as_pandas(data), as_pandas(covariates), as_pandas(past_covariates)
    several = isinstance(layout.by, list | tuple) and not any(
        layout.by == name for name in getattr(data, "columns", ())
    )
    if several and isinstance(data, pd.Series | pd.DataFrame):
        frame = data.to_frame(layout.column or NIXTLA.column) if isinstance(data, pd.Series) else data
        return _split_by_several(_index_as_columns(frame), layout, covariates, past)
    if isinstance(data, pd.Series) and data.index.nlevels > 1 and (layout.by or NIXTLA.by) in data.index.names:
        data = data.to_frame(layout.column or NIXTLA.column)
    said = any(name is not None for name in layout)
    if isinstance(data, pd.DataFrame):
        # Past covariates may also be named among the columns of a frame of covariates.
        in_covariates = isinstance(covariates, pd.DataFrame | Mapping) and not set(column_names(past)) <= set(data)
        columns = column_names(covariates) + ([] if in_covariates else column_names(past))
        if said or columns or NIXTLA.by in (*data.columns, *data.index.names) or set(data) == set(NIXTLA[1:]):
            layout = _completed(data := _index_as_columns(data), layout, columns)
            series = _groups(data, layout, layout.column)
            past_tables = dict.fromkeys(series, past) if in_covariates else _tables_of_long(data, layout, past)
            return series, _tables_of_long(data, layout, covariates), past_tables
        data = _wide(dates_as_index(data))
    elif said:
        raise InputError("`by`, `time` and `column` name the columns of a long frame, and the data are not a frame.")
    elif not isinstance(data, Mapping):
        return None
    return dict(data.items()), _for_each(data, covariates), _for_each(data, past)


def column_names(covariates: Any) -> list[str]:
    """Empty unless the covariates are given by name."""
    names = [covariates] if isinstance(covariates, str) else covariates
    return list(names) if isinstance(names, list | tuple) and all(isinstance(name, str) for name in names) else []


def _split_by_several(frame: pd.DataFrame, layout: Layout, covariates: Any, past: Any) -> tuple[ByKey, ByKey, ByKey]:
    """Each combination of the keys gets a number, by which the frame is split as it would be by one key."""
    names = list(layout.by)
    if not names or not all(isinstance(name, Hashable) for name in names) or len(set(names)) < len(names):
        raise InputError(f"`by` must name one or more columns, each once, not {layout.by!r}.")
    for name in names:
        if name not in frame:
            raise InputError(f"There is no column {quote(name)}. The frame has {listing(frame.columns)}.")
        if name in (layout.time, layout.column):
            raise InputError(f"The column {quote(name)} holds the times or the values. Leave it out of `by`.")
        if frame[name].isna().any():
            raise InputError(f"Some rows have no {quote(name)}. Name their series, or drop them.")
    frame = frame.assign(**{_NUMBER: frame.groupby(names, sort=False, observed=True).ngroup()})
    combinations = frame.drop_duplicates(_NUMBER)[[*names, _NUMBER]]
    keys: dict[Hashable, Hashable] = {
        number: Key.of(dict(zip(names, labels, strict=True)))
        for *labels, number in combinations.itertuples(index=False, name=None)
    }
    if len(set(keys.values())) < len(keys):
        raise InputError(f"Some values of {listing(names)} differ only in type, as 1 and '1' do. Give them one type.")

    def numbered(given: Any) -> Any:
        """A table with only some of the keys, such as each store's weather, serves all the series that have them."""
        if not isinstance(given, pd.DataFrame | pd.Series):
            return given
        table = _index_as_columns(pd.DataFrame(given))
        if not (shared := [name for name in names if name in table]):
            return given
        return table.merge(combinations[[*shared, _NUMBER]], on=shared).drop(columns=shared)

    unused = [name for name in names if name not in column_names(covariates) + column_names(past)]
    parts = split_by_key(frame.drop(columns=unused), layout._replace(by=_NUMBER), numbered(covariates), numbered(past))
    assert parts is not None
    series, known, until_now = ({keys[number]: value for number, value in part.items()} for part in parts)
    return series, known, until_now


def _for_each(data: Many, covariates: Any) -> ByKey:
    each = isinstance(covariates, Mapping) and covariates.keys() >= set(data)
    return {} if covariates is None else {key: covariates[key] if each else covariates for key in data}


def _wide(frame: pd.DataFrame) -> pd.DataFrame:
    if (twice := frame.columns.duplicated()).any():
        raise InputError(f"Two columns have the name {quote(frame.columns[twice][0])}. Rename one.")
    # A change of the clocks repeats a few.
    if frame.index.dtype.kind == "M" and frame.index.duplicated().sum() > 0.2 * len(frame):
        raise InputError(
            f"The dates repeat, as in a long frame. Name its columns ({listing(frame.columns)}) with `by`, for the "
            "series' names, and `column`, for the values."
        )
    return frame


def _index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """A long frame may be indexed by its names, its times, or both."""
    if frame.index.names == [None] and frame.index.dtype.kind not in "iu":
        frame = frame.rename_axis(NIXTLA.time)
    named = [name for name in frame.index.names if name is not None and name not in frame]
    return frame.reset_index(named).reset_index(drop=True)


def _completed(frame: pd.DataFrame, layout: Layout, covariates: list[str]) -> Layout:
    """What the user did not name has its usual name, or is the only column that could be it."""
    for name in (*layout, *covariates):
        if name is not None and name not in frame:
            raise InputError(f"There is no column {quote(name)}. The frame has {listing(frame.columns)}.")
    by, time, column = (
        usual if given is None and usual in frame else given for given, usual in zip(layout, NIXTLA, strict=True)
    )
    others = frame.drop(columns=[name for name in (by, time, *covariates) if name is not None])
    time = dates_as_index(others).index.name if time is None else time
    if column is None and len(numbers := others.select_dtypes("number").columns) == 1:
        column = numbers[0]
    for option, name, holds in ("time", time, "times"), ("column", column, "values"):
        if name is None:
            raise InputError(f"Say with `{option}` which of {listing(others.columns)} holds the {holds}.")
    return Layout(by, time, column)


def _tables_of_long(frame: pd.DataFrame, layout: Layout, covariates: Any) -> ByKey:
    if covariates is None:
        return {}
    if names := column_names(covariates):
        return _groups(frame, layout, list(dict.fromkeys(names)))
    if not isinstance(covariates, pd.DataFrame | pd.Series):
        raise InputError("The covariates of a long frame are names of its columns, or a frame with its times.")
    covariates = _index_as_columns(pd.DataFrame(covariates))
    time = layout.time if layout.time in covariates else dates_as_index(covariates).index.name
    if time is None:
        raise InputError(f"The covariates of a long frame need its column of times, {quote(layout.time)}.")
    by, names = layout.by if layout.by in covariates else None, [n for n in covariates if n not in (*layout, time)]
    in_frame = [name for name in names if name in frame]
    groups, tables = _groups(frame, layout, in_frame), _groups(covariates, Layout(by, time), names)
    tables = dict.fromkeys(groups, tables[None]) if by is None else tables

    def covariates_of(key: Hashable, rows: pd.DataFrame) -> pd.DataFrame:
        """Their past may be in the frame, and their future in a frame of their own."""
        if not in_frame and key in tables and tables[key].index.is_unique:
            return tables[key]
        table = pd.concat([part.reindex(columns=names) for part in (tables.get(key), rows) if part is not None])
        return table[~table.index.duplicated()].sort_index()

    return {key: covariates_of(key, rows) for key, rows in groups.items() if names}


def _groups(frame: pd.DataFrame, layout: Layout, columns: Any) -> ByKey:
    """Each on its times, which are read once for all. A series too short to show its step takes the frame's."""
    table = frame.set_index(layout.time)
    if not isinstance(table.index, pd.PeriodIndex) and (times := times_of(table.index, [])) is not None:
        table.index = times
    kept = table[columns]
    if layout.by is None:
        return {layout.column: kept}
    if table[layout.by].isna().any():
        raise InputError(f"Some rows have no {quote(layout.by)}. Name their series, or drop them.")
    groups = dict(iter(kept.groupby(table[layout.by], sort=False, observed=True)))
    short = [rows for rows in groups.values() if len(rows) < _SHOW_A_STEP]
    if short and isinstance(table.index, pd.DatetimeIndex) and len(dates := table.index.unique()) >= _SHOW_A_STEP:
        step = pd.infer_freq(dates.sort_values())
        for rows in short:
            with suppress(ValueError):  # its own dates are further apart
                rows.index = pd.DatetimeIndex(rows.index, freq=step)
    return groups
