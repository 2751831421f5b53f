"""From local times and their offsets from UTC, as files write them, to times in a zone."""

from datetime import timezone
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from tretf.data.calendar.clocks import USUAL_ZONES, follows_wall_clock, steady_clock, without_zone


class Stamps(NamedTuple):
    """Times as they were written. `offsets` holds the offset from UTC of each, if they had any."""

    times: pd.Series
    offsets: pd.Series | None = None

    def steady(self) -> pd.Series:
        """Without a zone, on a clock that neither skips nor repeats."""
        if self.times.dtype.kind != "M":
            return self.times
        local = pd.DatetimeIndex(self.times)
        if self.offsets is None:
            return pd.Series(without_zone(local), self.times.index)
        return pd.Series(steady_clock(local, pd.DatetimeIndex(self.times - self.offsets)), self.times.index)

    def of(self, rows: pd.Index) -> "Stamps":
        return Stamps(self.times.loc[rows], None if self.offsets is None else self.offsets.loc[rows])

    def in_one_zone(self, notes: list[str]) -> "Stamps":
        """In the zone that has all these offsets, if there is one. UTC is left unmarked."""
        if self.offsets is None or not self.offsets[self.times.notna()].any():
            return Stamps(self.times)
        universal = (self.times - self.offsets).dt.tz_localize("UTC")
        offsets = pd.Series(self.offsets.array, universal.array)[universal.notna().to_numpy()].sort_index()
        if offsets.nunique() == 1:
            return Stamps(universal.dt.tz_convert(timezone(offsets.iloc[0])))
        if (zone := _zone_with(offsets)) is None:
            return self
        notes.append(f"The offsets from UTC change as they do in {zone}, so that zone was used.")
        return Stamps(universal.dt.tz_convert(zone))

    def zoned(self, notes: list[str]) -> pd.Series:
        """In their zone or, if none has these offsets, at the latest offset."""
        times, offsets = self.in_one_zone(notes)
        if offsets is None:
            return times
        universal = times - offsets
        latest = timezone(offsets.iloc[universal.argmax()])
        notes.append(f"The offsets from UTC are those of no one zone, so the latest, {latest}, was used throughout.")
        if follows_wall_clock(pd.DatetimeIndex(times), pd.DatetimeIndex(universal)):
            return times.dt.tz_localize(latest)
        return universal.dt.tz_localize("UTC").dt.tz_convert(latest)


def _zone_with(offsets: pd.Series) -> str | None:
    """The first zone that has these offsets at the instants of their index."""
    instants = offsets.index
    # Most zones fail at once on the times around the first change.
    change = int(np.argmax(offsets.to_numpy() != offsets.to_numpy()[0]))
    probes = [(instants[row].floor("s").to_pydatetime(), offsets.iloc[row]) for row in (change - 1, change)]
    for zones in (_usual_zones, _all_zones):
        for zone in zones():
            if all(instant.astimezone(zone).utcoffset() == offset for instant, offset in probes):
                local = instants.tz_convert(zone.key).tz_localize(None)
                if (local - instants.tz_localize(None) == offsets.to_numpy()).all():
                    return zone.key
    return None


@cache
def _usual_zones() -> list[ZoneInfo]:
    others = ("America/Chicago", "America/Denver", "America/Los_Angeles", "America/Halifax", "America/Santiago")
    return [ZoneInfo(name) for name in (*USUAL_ZONES, *others)]


@cache
def _all_zones() -> list[ZoneInfo]:
    return [ZoneInfo(name) for name in sorted(available_timezones()) if "/" in name]
