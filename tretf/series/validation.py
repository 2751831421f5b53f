"""Checking data that are already in memory."""

from collections.abc import Mapping, Sized
from decimal import Decimal
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from tretf._limits import FEWEST_VALUES
from tretf._plain_text import listing, quote
from tretf.errors import InputError
from tretf.series import limits
from tretf.series.grid import on_grid, without_zone


def as_series(data: Any) -> pd.Series:
    """A list, array, Series or one-column DataFrame as a series that can be fitted.

    None, NaN, `pd.NA` and masked entries are missing, and those at either end are trimmed. An index of dates
    or periods is sorted and completed. `attrs["unit"]` is the unit of a lag, and `attrs["notes"]` is carried over.

    Raises:
        InputError: The data are not one series of 50 to 1,000,000 finite real numbers that vary.
    """
    given = _one_dimensional(data)
    values = _floats(given)
    observed = np.flatnonzero(~np.isnan(values))
    if len(observed) == 0:
        raise InputError(f"The series is empty{': every value is missing' if len(values) else ''}. Give some numbers.")
    if np.isinf(values).any():
        where = given.index[np.isinf(values).argmax()]
        raise InputError(f"The value at {where} is infinite. Correct it, or mark it as missing with NaN.")

    notes = list(given.attrs.get("notes", []))
    series = _indexed(values, given, notes)
    observed = np.flatnonzero(series.notna())
    series = series.iloc[observed[0] : observed[-1] + 1]
    if len(observed) < FEWEST_VALUES:
        raise InputError(
            f"The series has {len(observed)} observed value(s), and at least {FEWEST_VALUES} are needed. "
            "Give a longer one."
        )
    if series.min() == series.max():
        raise InputError(f"The series is constant: every value is {series.min():g}. Give one that varies.")
    series.name = given.name
    series.attrs["notes"] = list(dict.fromkeys(notes))
    return series


def _one_dimensional(data: Any) -> pd.Series:
    if isinstance(data, str | bytes | PathLike):
        raise InputError("Expected numbers, not text or a path. To read a file, call tretf.read_series on it first.")
    if isinstance(data, pd.DataFrame):
        if data.shape[1] != 1:
            raise InputError(f"The table has {data.shape[1]} columns ({listing(data.columns)}). Select one.")
        data = data.iloc[:, 0]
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
    series = pd.Series(flat.astype(float) if flat.dtype.kind in "biuf" else flat)
    return series.mask(np.ma.getmaskarray(array).ravel())


def _floats(series: pd.Series) -> np.ndarray:
    if series.dtype.kind in "biuf":
        return series.to_numpy(dtype=float, na_value=np.nan, copy=True)
    values = np.full(len(series), np.nan)
    for position, value in enumerate(series.tolist()):
        if value is None or value is pd.NA or value is np.ma.masked:
            continue
        if not isinstance(value, Real | Decimal | np.bool_):
            what = {str: "text", complex: "complex"}.get(type(value), f"a {type(value).__name__}")
            raise InputError(
                f"The value at {series.index[position]}, {quote(value)}, is {what}. "
                "Give one series of real numbers, with NaN or None for missing ones."
            )
        try:
            values[position] = float(value)
        except OverflowError:
            values[position] = np.inf
    return values


def _indexed(values: np.ndarray, given: pd.Series, notes: list[str]) -> pd.Series:
    index = given.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type in ("date", "datetime"):
        index = pd.DatetimeIndex(index)
    if not isinstance(index, pd.DatetimeIndex):
        series = pd.Series(values, index=index if isinstance(index, pd.RangeIndex) else None)
        series.attrs["unit"] = "step"
        return series
    if index.hasnans:
        raise InputError(f"The index has no date at position {index.isna().argmax()}. Drop that row, or date it.")
    if index.freqstr in ("C", "bh", "cbh") and index.is_monotonic_increasing:
        # A business calendar of the user's own is complete as it stands.
        series = pd.Series(values, index=index)
        series.attrs["unit"] = "business day" if index.freqstr == "C" else "business hour"
        return series
    series = on_grid(values, without_zone(index), notes, step="weekday" if index.freqstr == "B" else None)
    if series.index.equals(without_zone(index)) and index.freq is not None:
        series.index = index  # keeps the zone
    return series
