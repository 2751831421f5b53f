"""The series of a `Panel` side by side, as one matrix on one grid of time."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tretf._plain_text import listing, moment, quote
from tretf.data.validation import on_its_grid
from tretf.errors import InputError, raised


@dataclass(frozen=True, eq=False)
class AlignedPanel:
    """`values` are (steps, series), with NaN for the missing. `attrs` are those of a series on this grid."""

    values: np.ndarray
    index: pd.Index
    names: list[Hashable]
    attrs: dict[Hashable, Any]

    @classmethod
    def of(cls, given: Mapping[Hashable, Any], noun: str) -> "AlignedPanel":
        """The times are joined before the grid is sought, as one series alone may be too sparse to show it."""
        columns = {}
        for name, series in _on_all_times(dict(given), noun).items():
            with naming_series(name, noun):
                columns[name] = on_its_grid(series)
        first, *_ = aligned = list(_on_all_times(columns, noun).values())
        notes = dict.fromkeys(note for series in columns.values() for note in series.attrs["notes"])
        return cls(np.column_stack(aligned), first.index, list(given), first.attrs | {"notes": list(notes)})

    @property
    def span(self) -> slice:
        """From the first step at which any series has a value, to the last."""
        seen = np.flatnonzero(~np.isnan(self.values).all(1))
        return slice(seen[0], seen[-1] + 1)

    def series(self, values: np.ndarray, name: Hashable = None) -> pd.Series:
        series = pd.Series(values, self.index, name=name)
        series.attrs = self.attrs
        return series

    def named(self, which: np.ndarray) -> str:
        return listing([self.names[column] for column in np.flatnonzero(which)], 8)


@contextmanager
def naming_series(name: Hashable, noun: str) -> Iterator[None]:
    """An error says which series it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{noun} {quote(name)}: {error}") from error


def _on_all_times(columns: dict[Hashable, Any], noun: str) -> dict[Hashable, pd.Series]:
    """On the times that any of them has."""
    for name, series in columns.items():
        with naming_series(name, noun):
            columns[name] = series if isinstance(raised(series), pd.Series) else on_its_grid(series)
    index, *others = (series.index for series in columns.values())
    if all(index.equals(other) for other in others):
        return columns
    for name, series in columns.items():
        if series.index.has_duplicates:
            when = moment(series.index[series.index.duplicated()][0])
            raise InputError(f"{noun} {quote(name)} has two rows at {when}. Keep one, or average them.")
    if len({(times.dtype.kind in "iuf", getattr(times, "tz", None) is None) for times in (index, *others)}) > 1:
        raise InputError("The series' times are of different kinds. Give all dates, in one zone, or all numbers.")
    all_times = index.append(others).unique().sort_values()
    return {name: series.reindex(all_times) for name, series in columns.items()}
