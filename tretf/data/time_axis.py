"""A series' times, and what follows from them alone. Series with the same index share that work."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tretf.data.calendar.grid import future_index
from tretf.data.calendar.timescale import Timescale
from tretf.data.irregular_times import grid_or_own_times
from tretf.data.seasons.calendar_periods import calendar_periods
from tretf.data.validation import observed_part

_MOST_SHARED = 256  # which bounds the memory when every series has times of its own


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """
    index: a complete grid, unless the times are `irregular`.
    unit: of a lag, such as "day" or "step".
    """

    index: pd.Index
    unit: str
    irregular: bool
    _futures: dict[int, pd.Index] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, series: pd.Series) -> "TimeAxis":
        """Of what `on_its_grid` or `on_own_times` gave."""
        return cls(series.index, series.attrs["unit"], series.attrs.get("uneven", False))

    @cached_property
    def timescale(self) -> Timescale | None:
        """What turns irregular times into numbers. A grid needs none."""
        return Timescale.of(self.index) if self.irregular else None

    @cached_property
    def calendar_periods(self) -> tuple[float, ...]:
        return calendar_periods(self.index, self.unit)

    def future(self, steps: int) -> pd.Index:
        """The next times of a grid."""
        if steps not in self._futures:
            self._futures[steps] = future_index(pd.DataFrame(index=self.index), steps)
        return self._futures[steps].copy()  # it may reach the user, who may rename it


class SharedAxes:
    """Reads series, and remembers the indexes that were complete grids as they stood."""

    def __init__(self) -> None:
        self._axes: dict[Hashable, TimeAxis] = {}

    def read(self, data: Any) -> tuple[pd.Series, TimeAxis]:
        """The series from its first value to its last, on its grid if it has one; and its times."""
        fingerprint, rows = _fingerprint(data), slice(0)
        if fingerprint is not None:
            # Rows for future covariates have no value.
            values = data.values.astype(float)
            if len(seen := np.flatnonzero(~np.isnan(values))) and not np.isinf(values).any():
                rows = slice(seen[0], seen[-1] + 1)
            fingerprint = fingerprint, rows.start, rows.stop
            if (times := self._axes.get(fingerprint)) is not None:
                series = pd.Series(values[rows], times.index, name=data.name, copy=False)
                series.attrs = _plain_attrs(times)
                return series, times
        series = observed_part(grid_or_own_times(data))
        times = TimeAxis.of(series)
        if fingerprint is not None and series.attrs == _plain_attrs(times) and series.index.equals(data.index[rows]):
            if len(self._axes) >= _MOST_SHARED:
                self._axes.clear()
            self._axes[fingerprint] = times
        return series, times


def _plain_attrs(times: TimeAxis) -> dict[Hashable, Any]:
    return {"unit": times.unit, "notes": []}


def _fingerprint(data: Any) -> Hashable | None:
    """Equal for series of plain numbers with the same dates or step numbers. None for any other data."""
    if not isinstance(data, pd.Series) or data.attrs or not _has_numpy_kind(data, "biuf"):
        return None
    index = data.index
    if isinstance(index, pd.RangeIndex):
        return index.name, range(index.start, index.stop, index.step), index.step
    if isinstance(index, pd.DatetimeIndex):
        return index.name, index.dtype, index.freq, index.asi8.tobytes()
    return (index.name, index.dtype.str, index.values.tobytes()) if _has_numpy_kind(index, "iu") else None


def _has_numpy_kind(values: pd.Series | pd.Index, kinds: str) -> bool:
    return isinstance(values.dtype, np.dtype) and values.dtype.kind in kinds
