"""Totals of steps that the rows cover only in part, as the last week of an export that was made on a Wednesday."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from tretf._plain_text import moment
from tretf.data.calendar.clocks import DAY, ticks_of
from tretf.data.calendar.spacing import Irregular, grid_of, step_size

_REGULAR = 0.8  # of the times must keep a timetable
_FEWEST_LOST_EVENTS = 4  # so many are seldom absent by chance
_THIN = 0.78  # of the usual rows; February, or a month with four Mondays, has more


class Reach(NamedTuple):
    """The first and last times of some rows, each with the time at which one more row was to be expected."""

    before: int
    first: int
    last: int
    after: int


def reach_of(times: pd.DatetimeIndex, step: str) -> Reach | None:
    """None if the times do not show how often rows come."""
    ticks = np.unique(_local_ticks(times))
    if len(ticks) < 3:
        return None
    beyond = _by_timetable(ticks, step) or _by_grid(ticks) or _by_rate(ticks, step)
    return None if beyond is None else Reach(beyond[0], int(ticks[0]), int(ticks[-1]), beyond[1])


def unfinished_steps(series: pd.Series, step: str, reaches: list[Reach]) -> set[int]:
    """The positions of the steps that hold both an outermost row and the time of one that is lacking."""
    edges, unfinished = _edges(series.index, step), set()
    if series.attrs["unit"] == "weekday":  # the weekend is no part of Friday
        reaches = [_within_days(reach) for reach in reaches]
    for reach in reaches:
        before, first, last, after = np.searchsorted(edges, reach, "right") - 1
        unfinished |= {int(inside) for inside, outside in ((first, before), (last, after)) if inside == outside}
    return {position for position in unfinished if 0 <= position < len(series)}


def rows_per_step(series: pd.Series, times: pd.DatetimeIndex) -> np.ndarray:
    monthly = series.attrs["unit"].removesuffix(" step").lstrip("0123456789-") in ("month", "quarter", "year")
    starts = _starts(series.index) if monthly else _local_ticks(series.index)
    return np.bincount((np.searchsorted(starts, _local_ticks(times), "right") - 1).clip(0), minlength=len(series))


def short_ends(counts: np.ndarray) -> set[int]:
    """The first and last steps with rows, if they have fewer than the one number that the others have."""
    filled = np.flatnonzero(counts)
    inner = counts[filled[1:-1]]
    if len(inner) < 3 or (inner != inner[0]).any():
        return set()
    return {int(end) for end in filled[[0, -1]] if counts[end] < inner[0]}


def thin_steps(counts: np.ndarray) -> np.ndarray:
    """The positions of the few steps that have far fewer rows than the others, if the others have about as many."""
    filled = counts[counts > 0]
    usual = np.median(filled) if len(filled) else 0
    steady = len(filled) >= 5 and (np.abs(filled / usual - 1) < 0.15).mean() >= _REGULAR
    return np.flatnonzero((counts > 0) & (counts < _THIN * usual) & steady)


def without_steps(series: pd.Series, positions: set[int], trim: bool, notes: list[str]) -> pd.Series:
    """With gaps at these positions. With `trim`, the series starts after or ends before such a step."""
    positions = {position for position in positions if not np.isnan(series.iloc[position])}
    if not positions:
        return series
    which = " and ".join(moment(series.index[position]) for position in sorted(positions))
    if len(positions) == series.count():
        notes.append(f"The rows cover only a part of the step of {which}. It was kept, since no step is complete.")
        return series
    notes.append(
        f"Left out the step{'s' * (len(positions) > 1)} of {which}. The rows cover only a part of "
        f"{'each' if len(positions) > 1 else 'it'}, so the total would be too low."
    )
    series = series.mask(np.isin(np.arange(len(series)), list(positions)))
    return series.iloc[int(0 in positions) : len(series) - (len(series) - 1 in positions)] if trim else series


def _within_days(reach: Reach) -> Reach:
    """Without any lacking row that lies on another day than the row next to it."""
    before, first, last, after = (tick // DAY for tick in reach)
    return reach._replace(
        before=reach.before - 7 * DAY * (before < first), after=reach.after + 7 * DAY * (after > last)
    )


def _local_ticks(times: pd.Index) -> np.ndarray:
    return ticks_of(times.tz_localize(None))


def _starts(months: pd.Index) -> np.ndarray:
    """A month's step may be dated by its last day."""
    return months.tz_localize(None).to_numpy().astype("datetime64[M]").astype("datetime64[us]").astype(np.int64)


def _edges(index: pd.Index, step: str) -> np.ndarray:
    """Where each step starts, and where the last ends."""
    starts = grid_of(index.tz_localize(None), [], step).index(0, len(index) + 1)
    return _starts(starts) if step_size(step) >= 30 * DAY and starts.is_month_end.all() else ticks_of(starts)


def _by_timetable(ticks: np.ndarray, step: str) -> tuple[int, int] | None:
    """For rows at the same times each week or day, so that a week of working days is whole on its Friday."""
    for cycle in (7 * DAY, DAY):
        cycles = np.ptp(ticks) / cycle
        slots, counts = np.unique(ticks % cycle, return_counts=True)
        usual = (counts >= 2) & (counts >= 0.5 * cycles)
        if cycles < 2 or counts[usual].sum() < _REGULAR * len(ticks):
            continue
        around = (np.arange(-2, 3)[:, None] * cycle + slots[usual]).ravel()
        earlier, later = (around + end - end % cycle for end in ticks[[0, -1]])
        earlier, later = earlier[earlier < ticks[0]][::-1], later[later > ticks[-1]]
        # Where holidays take rows now and then, a month may lack one at its edge.
        expected = ((ticks[-1] - slots[usual]) // cycle - (ticks[0] - 1 - slots[usual]) // cycle).sum()
        allowed = int(counts[usual].sum() < expected and step_size(step) >= 30 * DAY and usual.sum() >= 5)
        return int(earlier[allowed]), int(later[allowed])
    return None


def _by_grid(ticks: np.ndarray) -> tuple[int, int] | None:
    with suppress(Irregular):
        grid = grid_of(pd.DatetimeIndex(ticks.astype("datetime64[us]")), [])
        length = int(grid.positions[-1]) + 1
        if len(ticks) >= _REGULAR * length:
            return int(ticks_of(grid.index(-1, 0))[0]), int(ticks_of(grid.index(length, length + 1))[0])
    return None


def _by_rate(ticks: np.ndarray, step: str) -> tuple[int, int] | None:
    """For events: an end is cut short if the other steps nearly always have several rows where it has none."""
    grid = grid_of(pd.DatetimeIndex(ticks.astype("datetime64[us]")), [], step)
    steps = int(grid.positions[-1]) + 1
    if not 3 <= steps <= len(ticks):
        return None
    edges = _edges(grid.index(0, steps), step)

    def is_cut(distances: np.ndarray, row: int) -> bool:
        nearer = (distances < distances[row]) & (grid.positions != grid.positions[row])
        with_rows = len(np.unique(grid.positions[nearer]))
        return bool(with_rows >= 0.9 * (steps - 2) and nearer.sum() >= _FEWEST_LOST_EVENTS * (steps - 1))

    late_start, early_end = is_cut(ticks - edges[grid.positions], 0), is_cut(edges[grid.positions + 1] - ticks, -1)
    # A time far outside every step says that no row is lacking.
    far = 10 * step_size(step)
    return int(ticks[0]) - (0 if late_start else far), int(ticks[-1]) + (0 if early_end else far)
