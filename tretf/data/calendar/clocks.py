"""Undoing what clocks do to evenly spaced times: zones, summer time and drift."""

from datetime import tzinfo

import numpy as np
import pandas as pd

# Times are counted in microseconds, as ticks.
SECOND = 10**6
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
_DIVISORS_OF_60 = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)
_ROUND_STEPS = np.array(
    [1000 * count for count in (1, 2, 4, 5, 10, 20, 25, 40, 50, 100, 125, 200, 250, 500)]
    + [unit * count for unit in (SECOND, MINUTE) for count in _DIVISORS_OF_60]
    + [HOUR * count for count in (1, 2, 3, 4, 6, 8, 12, 24)]
)
# Between them, these change their clocks at the same local times as most places do.
USUAL_ZONES: tuple[str, ...] = ("Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York")
USUAL_ZONES += ("Australia/Sydney", "Pacific/Auckland")
_MOST_DRIFT = 0.05  # of a step


def ticks_of(times: pd.DatetimeIndex | pd.TimedeltaIndex) -> np.ndarray:
    return (times if times.unit == "us" else times.as_unit("us")).asi8


def commonest(numbers: np.ndarray) -> int:
    distinct, counts = np.unique(numbers, return_counts=True)
    return int(distinct[counts.argmax()])


def at_random(times: pd.DatetimeIndex) -> bool:
    """Whether times come as events do, and not as readings: no usual gap parts them, or no usual number share each."""
    distinct, counts = np.unique(ticks_of(times.dropna()), return_counts=True)
    if len(distinct) < 5:
        return False
    short, long = np.quantile(np.diff(distinct), [0.25, 0.75])
    inner = counts[1:-1]  # the first and the last may be cut short
    return bool(long >= 2 * short or inner.var() > inner.mean() / 8)


def follows_wall_clock(local: pd.DatetimeIndex, universal: pd.DatetimeIndex) -> bool:
    """Whether the times are evenly spaced on the wall clock, as days are, or in UTC, as hours are."""
    known = universal.notna()
    instants, first = np.unique(ticks_of(universal[known]), return_index=True)
    if len(instants) < 2:
        return True
    gaps, on_the_wall = np.diff(instants), np.diff(ticks_of(local[known])[first])
    daily = bool(np.median(gaps) > 0.8 * DAY)
    size = DAY if daily else commonest(gaps)
    changes = gaps != on_the_wall
    if not changes.any():
        return daily
    return bool((gaps[changes] % size).any() and (daily or not (on_the_wall[changes] % size).any()))


def steady_clock(local: pd.DatetimeIndex, universal: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The local times, unless a change of their offset would leave a gap or a repeat."""
    return local if (local - universal).nunique() <= 1 or follows_wall_clock(local, universal) else universal


def without_zone(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return dates if dates.tz is None else steady_clock(dates.tz_localize(None), dates.tz_convert(None))


def in_zone(local: pd.DatetimeIndex, zone: tzinfo | str) -> pd.DatetimeIndex:
    """Wall-clock times in their zone: the first of a repeated time, and the next after a skipped one."""
    zoned = local.tz_localize(zone, ambiguous=np.ones(len(local), dtype=bool), nonexistent="shift_forward")
    # Where a whole day was skipped, as in Samoa in 2011, the zone has no time to stand for it.
    return zoned if (np.abs(ticks_of(zoned.tz_localize(None)) - ticks_of(local)) <= 2 * HOUR).all() else local


def wall_clock(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The local times, with one that stands for a skipped time of their grid, as 03:00 for 02:30, put back there."""
    local = times.tz_localize(None)
    ticks = ticks_of(local)
    if not ((gaps := np.diff(ticks)) % DAY).any():
        return local
    size = min(round_step(commonest(np.abs(gaps))), DAY)
    late = (ticks - commonest(ticks % size)) % size
    meant = pd.DatetimeIndex((ticks - late).astype("datetime64[us]"))
    skipped = meant.tz_localize(times.tz, ambiguous=np.ones(len(meant), dtype=bool), nonexistent="NaT").isna()
    return meant.where(skipped & (late <= HOUR), local)


def in_standard_time(times: pd.Index, notes: list[str]) -> tuple[pd.Index, str | None]:
    """Local times that repeat an hour each autumn, on a clock that does not, and a zone with their summer time.

    Any others are returned as they are.
    """
    if not isinstance(times, pd.DatetimeIndex) or times.tz is not None or not 0 < times.duplicated().mean() < 0.1:
        return times, None
    backward = times[0] > times[-1]
    summer = ~times.duplicated(keep="last" if backward else "first")
    for zone in USUAL_ZONES:
        zoned = times.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
        if zoned.is_unique and not zoned.hasnans:
            notes.append("An hour is repeated where summer time ends, so the series was put in standard time.")
            return zoned.tz_convert(None) + standard_offset(zone), zone
    return times, None


def standard_offset(zone: str) -> pd.Timedelta:
    return pd.Timedelta(min(pd.Timestamp(2020, month, 1, tz=zone).utcoffset() for month in (1, 7)))


def round_step(ticks: float) -> int:
    """The nearest step of a day or less that people would choose."""
    return int(_ROUND_STEPS[np.abs(np.log(_ROUND_STEPS / max(ticks, 1))).argmin()])


def without_drift(ticks: np.ndarray, notes: list[str]) -> np.ndarray:
    """Times that all lie very near a round step, such as 10:59:59.999 among hours, moved onto it."""
    gaps = np.diff(np.unique(ticks))
    if len(gaps) < 2:
        return ticks
    size = round_step(np.quantile(gaps, 0.25, method="lower"))
    if not (gaps % size).any() or np.ptp(gaps) == 0 and gaps[0] % SECOND == 0:
        return ticks
    for phase in (0, commonest(ticks % size)):
        drift = (ticks - phase + size // 2) % size - size // 2
        # An hour's difference among days is summer time or another hour of reading, and has its own treatment.
        if np.abs(drift).max() <= min(_MOST_DRIFT * size, 5 * MINUTE):
            most = np.abs(drift).max() / SECOND
            notes.append(f"Moved {np.count_nonzero(drift):,} time(s) onto the grid, by {most:g} s at most.")
            return ticks - drift
    return ticks


def without_summer_time(ticks: np.ndarray, notes: list[str]) -> np.ndarray:
    """Times that shift by an hour for months on end, as local midnights do when stored in UTC, without the shift."""
    distinct = np.unique(ticks)
    if len(distinct) < 4:
        return ticks
    size = min(commonest(np.diff(distinct)), DAY)
    size = DAY if size >= DAY - HOUR else size
    phases = np.unique(distinct % size).tolist()
    if size < 2 * HOUR or DAY % size or len(phases) != 2 or phases[1] - phases[0] not in (HOUR, size - HOUR):
        return ticks
    changes = np.flatnonzero(np.diff(distinct % size))
    months = distinct.astype("datetime64[us]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    # Clocks change from February to April and from September to November, twice a year.
    seasonal = np.isin(months[changes], (2, 3, 4, 9, 10, 11)) | (np.diff(distinct)[changes] > 25 * DAY)
    if not seasonal.all() or (np.diff(distinct[changes + 1]) < 25 * DAY).any():
        return ticks
    winter = phases[1] if phases[1] - phases[0] == HOUR else phases[0]
    kept = 0 if 0 in phases else winter
    steady = ticks - ((ticks - kept + HOUR) % size - HOUR) if size > 2 * HOUR else ticks + (ticks - kept) % size
    notes.append("The times shift by an hour with summer time, and were put on one clock.")
    # Midnight east of Greenwich falls on the evening before in UTC.
    return (steady + DAY // 2) // DAY * DAY if size == DAY else steady
