"""Checking data that are already in memory."""

from collections.abc import Hashable, Mapping, Sequence, Sized
from decimal import Decimal
from numbers import Real
from os import PathLike
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tretf._limits import FEWEST_VALUES
from tretf._plain_text import listing, moment, quote
from tretf.data import limits
from tretf.data.calendar.grid import Advice, complete_grid, on_grid
from tretf.data.calendar.indexes import times_of
from tretf.data.calendar.labels import BY_ORDER, by_labels, in_order
from tretf.data.calendar.timescale import at_own_times
from tretf.data.coding import as_pandas
from tretf.errors import InputError

SeriesLike: TypeAlias = pd.Series | pd.DataFrame | ArrayLike | Sequence[float | None]


def as_series(data: SeriesLike) -> pd.Series:
    """A list, array, Series or one-column DataFrame as a series that can be fitted.

    Args:
        data: As for `on_its_grid`.

    Returns:
        What `on_its_grid` gives, without the missing values at either end.

    Raises:
        InputError: The data are not one series of 50 to 1,000,000 finite real numbers that vary.

    >>> series = as_series([None, *range(60), None])
    >>> len(series), series.attrs["unit"]
    (60, 'step')
    """
    return fittable(observed_part(on_its_grid(data)))


def fittable(series: pd.Series) -> pd.Series:
    if series.count() < FEWEST_VALUES:
        raise InputError(
            f"The series has {series.count()} observed value(s), and at least {FEWEST_VALUES} are needed. "
            "Give a longer one."
        )
    if series.min() == series.max():
        raise InputError(f"The series is constant: every value is {series.min():g}. Give one that varies.")
    return series


def refuse_non_positive(series: pd.Series) -> None:
    if (series <= 0).any():
        label = moment((series <= 0).idxmax())
        raise InputError(
            f"Logarithms need positive values, but {(series <= 0).sum():,} are zero or negative, first at "
            f"{label}. Leave out --log, or mark them as missing."
        )


def observed_part(series: pd.Series) -> pd.Series:
    """From its first observed value to its last."""
    observed = np.flatnonzero(~np.isnan(series.to_numpy()))
    if len(observed) == 0:
        raise InputError(f"The series is empty{': every value is missing' if len(series) else ''}. Give some numbers.")
    return series if observed[-1] - observed[0] + 1 == len(series) else series.iloc[observed[0] : observed[-1] + 1]


def on_its_grid(data: SeriesLike, absent: str = "gap", *, labels_are_time: bool = False) -> pd.Series:
    """The values in order of time, with NaN at every step of their grid that has none.

    Args:
        data: A list, an array, a Series or a one-column DataFrame. None, NaN, `pd.NA` and masked entries are
            missing. Any index of dates, periods, durations or numbers is used, also as text or in a MultiIndex.
        absent: "zero" makes a date with no row 0, and not a "gap".
        labels_are_time: Refuse an index of uneven numbers, which is otherwise passed over.

    Returns:
        Floats on a complete index. `attrs["unit"]` is the unit of a lag. `attrs["notes"]` holds the notes of
        `data`, and says what was assumed and whether the index was passed over.

    Raises:
        InputError: The data are not one series of finite real numbers, or their dates are uneven or repeated.

    >>> on_its_grid(pd.Series([3, 1, 2], ["2024-01-04", "2024-01-01", "2024-01-02"])).tolist()
    [1.0, 2.0, nan, 3.0]
    """
    if absent not in ("gap", "zero"):
        raise InputError(f"absent cannot be {absent!r}. Choose from 'gap', 'zero'.")
    given = _one_dimensional(data)
    notes = list(given.attrs.get("notes", []))
    strict = labels_are_time or given.attrs.get("uneven", False)
    [series] = _placed([_finite(given)], given.index, notes, 0.0 if absent == "zero" else None, strict=strict)
    series.name = given.name
    series.attrs["notes"] = list(dict.fromkeys(notes))
    if isinstance(given.index, pd.PeriodIndex):
        series.attrs["period"] = given.index.freqstr
    elif given.attrs.get("unit") == series.attrs["unit"]:  # on its grid already
        series.attrs |= {name: given.attrs[name] for name in ("period", "summer_time") if name in given.attrs}
    return series


def on_own_times(data: SeriesLike) -> pd.Series:
    """The values in order of time, on no grid. `attrs["unit"]` is "day" for dates, and `attrs["uneven"]` is True."""
    given = _one_dimensional(data)
    notes = list(given.attrs.get("notes", []))
    if (times := times_of(given.index, notes)) is None:
        raise InputError(f"The index, with labels such as {quote(given.index[0])}, was not read as time.")
    series = at_own_times(_finite(given), times, Advice()).rename(given.name)
    series.attrs["notes"] = list(dict.fromkeys(notes))
    return series


def frame_on_its_grid(frame: pd.DataFrame) -> pd.DataFrame:
    """`on_its_grid` for several columns that share an index.

    Args:
        frame: Columns of numbers or booleans.

    Returns:
        The same columns as floats on a complete index, with `attrs["unit"]` and `attrs["notes"]`.

    >>> frame_on_its_grid(pd.DataFrame({"open": [True, False, True]}, [1, 2, 4]))["open"].tolist()
    [1.0, 0.0, nan, 1.0]
    """
    if not isinstance(frame, pd.DataFrame) or frame.shape[1] == 0:
        raise InputError("Expected a DataFrame with at least one column of numbers.")
    limits.check_length(len(frame))
    notes = list(frame.attrs.get("notes", []))
    values = [_finite(column, f" of column {quote(name)}") for name, column in frame.items()]
    columns = _placed(values, frame.index, notes, covariates=True)
    result = pd.DataFrame(np.column_stack(columns), columns[0].index, frame.columns)
    result.attrs = {"unit": columns[0].attrs["unit"], "notes": list(dict.fromkeys(notes))}
    return result


def _one_dimensional(data: SeriesLike) -> pd.Series:
    if isinstance(data, str | bytes | PathLike):
        raise InputError("Expected numbers, not text or a path. To read a file, call tretf.read_series on it first.")
    if isinstance(data := as_pandas(data), pd.DataFrame):
        data = _only_column(data)
    elif getattr(data, "ndim", 0) == 1 and hasattr(data, "coords") and hasattr(data, "to_series"):
        data = data.to_series()  # xarray, whose coordinate carries the time
    if isinstance(data, pd.Series):
        limits.check_length(len(data))
        return data
    if isinstance(data, Mapping | set | frozenset) or not (isinstance(data, Sized) or hasattr(data, "__array__")):
        raise InputError(f"Expected a list, an array or a Series of numbers, not a {type(data).__name__}.")
    # As objects, so that one word among numbers does not turn them all into text.
    array = np.asanyarray(data) if hasattr(data, "__array__") else np.array(data, dtype=object)
    if array.ndim == 0 or array.ndim > 2 or array.ndim == 2 and 1 not in array.shape:
        raise InputError(f"Expected one series, but the data have shape {array.shape}. Give one row or column.")
    limits.check_length(array.size)
    if array.dtype.names:
        raise InputError(f"The array has the fields {listing(array.dtype.names)}. Select one.")
    flat = np.ma.getdata(array, subok=False).ravel()
    series = pd.Series(flat.astype(float) if flat.dtype.kind in "biuf" else flat, copy=False)
    return series.mask(np.ma.getmaskarray(array).ravel()) if np.ma.is_masked(array) else series


def dates_as_index(frame: pd.DataFrame) -> pd.DataFrame:
    """If the frame has one column of dates, and only row numbers for an index."""
    dated = _dated_columns(frame) if frame.columns.is_unique and frame.index.dtype.kind in "iu" else []
    return frame.set_index(dated[0]) if len(dated) == 1 else frame


def _dated_columns(frame: pd.DataFrame) -> list[Hashable]:
    return [name for name, column in frame.items() if _holds_dates(column)] if frame.shape[1] > 1 else []


def _only_column(frame: pd.DataFrame) -> pd.Series:
    dated = _dated_columns(frame) if frame.shape[1] < 100 else []
    if frame.shape[1] == 2:
        frame = dates_as_index(frame)
    if frame.shape[1] != 1:
        keep = f", and keep the dates as its index, as in table.set_index({dated[0]!r})[NAME]" if dated else ""
        raise InputError(f"The table has {frame.shape[1]} columns ({listing(frame.columns)}). Select one{keep}.")
    return frame.iloc[:, 0]


def _holds_dates(column: pd.Series) -> bool:
    if column.dtype.kind in "biufc" or column.empty:
        return False
    times = times_of(pd.Index(column.iloc[:1000]), [])
    return times is not None and times.dtype.kind in "mM"


def _finite(series: pd.Series, whose: str = "") -> np.ndarray:
    values = _floats(series, whose)
    if np.isinf(values).any():
        where = series.index[np.isinf(values).argmax()]
        raise InputError(f"The value{whose} at {where} is infinite. Correct it, or mark it as missing with NaN.")
    return values


def _floats(series: pd.Series, whose: str) -> np.ndarray:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf":
        return series.values.astype(float)  # several times quicker than what pandas' own types need
    if series.dtype.kind in "biuf":
        return series.to_numpy(dtype=float, na_value=np.nan, copy=True)
    values = np.full(len(series), np.nan)
    for position, value in enumerate(series.tolist()):
        if value is None or value is pd.NA or value is np.ma.masked:
            continue
        if not isinstance(value, Real | Decimal | np.bool_):
            what = {str: "text", complex: "complex"}.get(type(value), f"a {type(value).__name__}")
            raise InputError(
                f"The value{whose} at {series.index[position]}, {quote(value)}, is {what}. "
                "Give one series of real numbers, with NaN or None for missing ones."
            )
        try:
            values[position] = float(value)
        except OverflowError:
            values[position] = np.inf
    return values


def _placed(
    columns: list[np.ndarray],
    index: pd.Index,
    notes: list[str],
    absent: float | None = None,
    covariates: bool = False,
    strict: bool = False,
) -> list[pd.Series]:
    if index.empty or isinstance(index, pd.RangeIndex) and index.step > 0:
        return [in_order(values, index if len(index) else None) for values in columns]
    if isinstance(index, pd.RangeIndex) and index.name is None:
        notes.append(f"The index counts down, as after a reversal, {BY_ORDER}. To go by it, call sort_index().")
        return [in_order(values) for values in columns]
    times = times_of(index, notes)
    if times is None:
        notes.append(
            f"The index, with labels such as {quote(index[0])}, was not read as time, {BY_ORDER}. "
            "If it holds dates, convert it with pandas.to_datetime."
        )
        return [in_order(values) for values in columns]
    if times.dtype.kind not in "mM":
        return [by_labels(values, times, notes, Advice(), absent, strict) for values in columns]
    if not times.hasnans and (grid := complete_grid(times)):  # the usual case, and many times quicker
        return [in_order(values, times, grid.unit) for values in columns]
    rows = np.arange(len(times))
    if times.hasnans:
        # A row with neither a date nor a value loses nothing.
        rows = np.flatnonzero(times.notna() | ~np.isnan(columns).all(axis=0))
        if times[rows].hasnans or len(rows) == 0:
            row = rows[times[rows].isna().argmax()] if len(rows) else 0
            raise InputError(f"The index has no date at position {row}, but {quote(index[row])}. Date that row.")
        times = times[rows]
    advice = Advice(rows, covariates, converted=times.dtype.kind == "M" and not isinstance(index, pd.DatetimeIndex))
    return [on_grid(values[rows], times, notes, advice=advice, absent=absent) for values in columns]
