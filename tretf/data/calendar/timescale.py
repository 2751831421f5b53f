"""Time as numbers, for values that follow no grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tretf._plain_text import moment
from tretf.data.calendar.grid import Advice
from tretf.errors import InputError

_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Timescale:
    """`gap` is the median one between the times, in their own unit, which is a day for dates and durations."""

    origin: Any
    gap: float

    @classmethod
    def of(cls, times: pd.Index) -> "Timescale":
        return cls(times[0], float(np.median(np.diff(elapsed(times, times[0])))))

    def in_gaps(self, times: pd.Index) -> np.ndarray:
        return elapsed(times, self.origin) / self.gap


def elapsed(times: pd.Index, origin: Any) -> np.ndarray:
    """In days, or in the numbers' own unit."""
    return np.asarray((times - origin) / _DAY if times.dtype.kind in "mM" else times - origin, float)


def rising_times(given: ArrayLike) -> np.ndarray:
    """A user's numbers or dates, as the time since the first."""
    times = pd.Index(given) if np.ndim(given) == 1 else pd.Index([])
    if times.empty or times.dtype.kind not in "iufmM":
        raise InputError("The times must be a list of numbers or dates, with at least one.")
    if not (np.isfinite(since := elapsed(times, times[0])).all() and (np.diff(since) > 0).all()):
        raise InputError("The times must be finite and rising, with none repeated.")
    return since


def at_own_times(
    values: np.ndarray, times: pd.Index, advice: Advice, duplicates: str | None = None, cure: str = ""
) -> pd.Series:
    """The values in order of time, on no grid. `duplicates` combines those that share a time."""
    if (undated := times.isna() & ~np.isnan(values)).any():
        raise InputError(f"The value at {advice.cite(int(undated.argmax()))} has no time. Give it one, or drop it.")
    rows = np.flatnonzero(times.notna() & ~np.isnan(values))
    if duplicates is None and (tied := times[rows].duplicated()).any():
        one, other = rows[times[rows] == times[rows[tied.argmax()]]][:2].tolist()
        raise InputError(
            f"The times are uneven, and {tied.sum():,} repeat: {advice.cite(one)} and {advice.cite(other)} are both at "
            f"{moment(times[one])}. A series can have only one value at each time. {advice.tied} {cure}".rstrip()
        )
    series = pd.Series(values[rows], times[rows]).groupby(level=0).agg(duplicates or "first")
    series = series.reindex(times.dropna().unique().sort_values())
    series.attrs = {"unit": "day" if times.dtype.kind in "mM" else "unit", "uneven": True}
    return series
