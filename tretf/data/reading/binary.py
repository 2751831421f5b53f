"""Parquet and npy files."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from tretf.data import limits
from tretf.data.calendar.date_text import as_text
from tretf.data.reading.table import Table, name_columns
from tretf.errors import InputError


@contextmanager
def opening(form: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles, which do not matter here
            yield
    except InputError:
        raise
    except Exception as error:  # each library raises many unrelated types on a damaged file
        raise InputError(f"Cannot read the file as {form} ({error}). Save it again, or as CSV.") from error


def read_parquet(data: bytes) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with opening("Parquet"):
        file = pq.ParquetFile(pa.BufferReader(data))
        limits.check_table(file.metadata.num_rows, file.metadata.num_columns)
        frame = file.read().to_pandas(date_as_object=False)
        frame = frame.astype({name: object for name, kind in frame.dtypes.items() if _holds_objects(kind)})
        if not isinstance(frame.index, pd.RangeIndex) or frame.index.name:
            frame = frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)
        return _typed_table(frame, "Parquet")


def _holds_objects(kind: object) -> bool:
    return isinstance(kind, pd.ArrowDtype) and kind.kind in "OSV"


def read_npy(data: bytes) -> Table:
    with opening("npy"):
        array = np.load(io.BytesIO(data), allow_pickle=False)
        array = np.atleast_1d(array.squeeze())
        if array.ndim > 2:
            raise InputError(f"The array has shape {array.shape}. Save one series, or a table with one to a column.")
        limits.check_table(len(array), array.shape[1] if array.ndim == 2 else 1)
        frame = pd.DataFrame(array.astype(array.dtype.newbyteorder("=")))
        return _typed_table(frame if array.dtype.names else frame.rename(columns=lambda _: ""), "npy")


def _typed_table(frame: pd.DataFrame, form: str) -> Table:
    if frame.empty:
        raise InputError("The file is empty. Give a file with one value on each row.")
    names, unnamed = name_columns(frame.columns)
    frame = frame.set_axis(names, axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    return Table(pd.DataFrame({name: _plain(frame[name]) for name in names}), "row", unnamed=unnamed, form=form)


def _plain(column: pd.Series) -> pd.Series:
    """Real numbers and dates keep their type; all else is read as text."""
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.to_timestamp()
    if column.dtype.kind in "iufmM":
        return column
    if column.dtype == object or isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind == "S":
        column = column.astype(object).map(_readable, na_action="ignore")
    return as_text(column).str.strip()


def _readable(cell: object) -> str:
    """Bytes may be text or anything else, and a list has no use here, but neither may spoil the other columns."""
    if isinstance(cell, bytes):
        return cell[:200].decode("utf-8", "replace")
    return f"({type(cell).__name__})" if isinstance(cell, np.ndarray | list | dict) else str(cell)
