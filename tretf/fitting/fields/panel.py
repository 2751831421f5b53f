"""A user's stations as one table on one grid of time. Nothing here loads TensorFlow."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tretf._limits import FEWEST_VALUES
from tretf._plain_text import listing, moment, quote
from tretf.data import on_its_grid
from tretf.data.coding import as_pandas
from tretf.data.layouts import Layout, Many, members
from tretf.data.stations import STATION_NAMES, naming
from tretf.data.validation import dates_as_index
from tretf.errors import InputError, raised
from tretf.models.field.limits import MOST_CELLS, MOST_STATIONS, STATIONS

# The usual names, in a long frame, of the column of times.
_TIME_NAMES = ("time", "date", "ds")


@dataclass(frozen=True, eq=False)
class Panel:
    """`values` are (steps, stations), with NaN for the missing. `attrs` are those of a series on this grid."""

    values: np.ndarray
    index: pd.Index
    names: list[Hashable]
    attrs: dict[Hashable, Any]

    @classmethod
    def of(cls, frame: Many, layout: Layout) -> "Panel":
        frame = pd.DataFrame(frame) if isinstance(frame, np.ndarray) and frame.ndim == 2 else as_pandas(frame)
        many = members(frame, _recognised(frame, layout))
        if not many:
            raise InputError("A field needs a DataFrame with a column for each station, or a long frame.")
        if len(many) > MOST_STATIONS:
            raise InputError(f"There are {len(many):,} stations, and the limit is {MOST_STATIONS}. Fit them by region.")
        columns = {}
        for name, series in _aligned({name: member.series for name, member in many.items()}).items():
            with naming(name):
                columns[name] = on_its_grid(series)
        first, *_ = aligned = list(_aligned(columns).values())
        if len(first) * len(aligned) > MOST_CELLS:
            raise InputError(f"The panel has over {MOST_CELLS:,} cells, which is the limit. Fit a part of it.")
        notes = dict.fromkeys(note for series in columns.values() for note in series.attrs["notes"])
        return cls(np.column_stack(aligned), first.index, list(many), first.attrs | {"notes": list(notes)})

    @property
    def span(self) -> slice:
        """From the first step at which any station has a value, to the last."""
        seen = np.flatnonzero(~np.isnan(self.values).all(1))
        return slice(seen[0], seen[-1] + 1)

    def series(self, values: np.ndarray, name: Hashable = None) -> pd.Series:
        series = pd.Series(values, self.index, name=name)
        series.attrs = self.attrs
        return series

    def named(self, which: np.ndarray) -> str:
        return listing([self.names[station] for station in np.flatnonzero(which)], 8)

    def refuse_unfittable(self) -> None:
        if len(self.names) < STATIONS[0]:
            raise InputError(
                f"A field needs {STATIONS[0]} stations or more, and there are {len(self.names)}: "
                f"{listing(self.names)}. For a long table, say which column names them; for one series, use fit."
            )
        if (few := np.isfinite(self.values).sum(0) < FEWEST_VALUES).any():
            raise InputError(
                f"These stations have too few values: {self.named(few)}. Each needs {FEWEST_VALUES}. Leave them out, "
                "or use forecast, which takes series of any length."
            )
        if (flat := np.nanmin(self.values, 0) == np.nanmax(self.values, 0)).any():
            raise InputError(f"These stations are constant: {self.named(flat)}. Leave them out.")


def _recognised(frame: Any, layout: Layout) -> Layout:
    """A frame is long if a column has a usual name for the stations, or is its only one of text."""
    if not isinstance(frame, pd.DataFrame) or not frame.columns.is_unique:
        return layout
    labels, by = [*frame.columns, *frame.index.names], layout.by

    def usual(names: tuple[str, ...]) -> Hashable | None:
        return next((label for label in labels if str(label).lower() in names), None)

    time = usual(_TIME_NAMES) if layout.time is None else layout.time
    if by is None and (by := usual(STATION_NAMES)) is None:
        others = dates_as_index(frame).drop(columns=[time], errors="ignore")
        text = [
            name for name, column in others.items() if pd.api.types.infer_dtype(column) in ("string", "categorical")
        ]
        by = text[0] if len(text) == 1 and others.shape[1] == 2 else None
    return layout if by is None else Layout(by, time, layout.column)


def _aligned(columns: dict[Hashable, Any]) -> dict[Hashable, pd.Series]:
    """On the times that any of them has."""
    for name, series in columns.items():
        with naming(name):
            columns[name] = series if isinstance(raised(series), pd.Series) else on_its_grid(series)
    index, *others = (series.index for series in columns.values())
    if all(index.equals(other) for other in others):
        return columns
    for name, series in columns.items():
        if series.index.has_duplicates:
            when = moment(series.index[series.index.duplicated()][0])
            raise InputError(f"Station {quote(name)} has two rows at {when}. Keep one, or average them.")
    if len({(own.dtype.kind in "iuf", getattr(own, "tz", None) is None) for own in (index, *others)}) > 1:
        raise InputError("The stations' times are of different kinds. Give all dates, in one zone, or all numbers.")
    times = index.append(others).unique().sort_values()
    return {name: series.reindex(times) for name, series in columns.items()}
