"""The wall clock of a zone with summer time, which people's days follow and the sun's do not."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class LocalClock:
    first: pd.Timestamp
    step: pd.Timedelta

    @classmethod
    def of(cls, index: pd.Index) -> "LocalClock | None":
        """None unless the steps are even, under a day, and the zone's offset changes among them."""
        if getattr(index, "tz", None) is None:
            return None
        clock = cls(index[0], index[1] - index[0])
        even = clock.step < pd.Timedelta(days=1) and (index[1:] - index[:-1] == clock.step).all()
        return clock if even and _offset_changes(index) else None

    @classmethod
    def at(cls, times: pd.Index, gap: float) -> "LocalClock | None":
        """For uneven times, with steps of `gap` days."""
        if getattr(times, "tz", None) is None or not _offset_changes(times):
            return None
        return cls(times[0], pd.Timedelta(days=gap))

    def whole_steps(self, count: int) -> np.ndarray:
        """The places of the first `count` times on this clock. A change of half a step or less moves none."""
        return np.arange(count) + np.rint(self.lead(0, count)).astype(int)

    def lead(self, start: int, count: int) -> np.ndarray:
        return self.lead_at(np.arange(start, start + count))

    def lead_at(self, steps: np.ndarray) -> np.ndarray:
        """By how many steps the wall clock has been put forward since the first time."""
        times = self.first + pd.to_timedelta(steps * self.step.total_seconds(), "s")
        offsets = times.tz_localize(None) - times.tz_convert("UTC").tz_localize(None)
        return np.asarray((offsets - self.first.utcoffset()) / self.step)


def _offset_changes(times: pd.Index) -> bool:
    return (times.tz_localize(None) - times.tz_convert(None)).nunique() > 1
