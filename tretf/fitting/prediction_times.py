"""The times at which a series is to be predicted: a user's own, its gaps, or even steps."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tretf._limits import MOST_VALUES
from tretf._plain_text import quote
from tretf.data.calendar.indexes import times_of
from tretf.data.calendar.spacing import grid_of
from tretf.data.calendar.timescale import elapsed
from tretf.data.irregular_times import as_time, round_gap
from tretf.data.preparation import Request
from tretf.errors import InputError

# Among uneven times, a gap is a wait of so many median ones. One Poisson wait in eight is as long.
_GAP, _MOST_FOR_A_VALUE = 3, 10


def read_times(given: ArrayLike, like: pd.Index) -> pd.Index:
    """As the kind of time that `like` holds, and in its zone."""
    if np.ndim(given) > 1:
        raise InputError(f"The times must be one list of dates or numbers, not of shape {np.shape(given)}.")
    labels = pd.Index(given if np.ndim(given) else [given])
    if len(labels) > MOST_VALUES:
        raise InputError(f"There are {len(labels):,} times, and the limit is {MOST_VALUES:,}.")
    if labels.empty:
        return like[:0]
    kind = like.dtype.kind if like.dtype.kind in "mM" else "iuf"
    times = labels if labels.dtype.kind in kind else times_of(labels, [])
    if times is None or times.dtype.kind not in kind:
        wanted = {"M": "dates", "m": "durations"}.get(kind, "numbers")
        raise InputError(f"The series' times are {wanted}, and {quote(labels[0])} was not read as one.")
    if (unread := times.isna() | (np.isinf(times) if kind == "iuf" else False)).any():
        raise InputError(f"The time at position {unread.argmax()}, {quote(labels[unread.argmax()])}, cannot be read.")
    if kind != "M" or times.tz is like.tz is None:
        return times
    if times.tz is None:
        return times.tz_localize(like.tz, np.ones(len(times), bool), "shift_forward")
    return times.tz_localize(None) if like.tz is None else times.tz_convert(like.tz)


def gap_times(request: Request) -> pd.Index:
    """A grid's missing steps. Among uneven times, even steps across each long wait."""
    index = request.recorded.index
    if not request.history.irregular:
        return index[request.recorded.isna()]
    waits = np.diff(elapsed(index, index[0]))
    long = np.flatnonzero(waits >= _GAP * request.gap)
    step = max(round_gap(index, 0.5), waits[long].sum() / (_MOST_FOR_A_VALUE * len(index)))
    counts = np.maximum(np.round(waits[long] / step).astype(int) - 1, 0)
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts) + 1
    return index[np.repeat(long, counts)] + as_time(step * within, index)


def step_times(index: pd.Index, step: str) -> pd.Index:
    """From the first time to the last. `step` is as for reading a file, or a number if the times are numbers."""
    if isinstance(index, pd.DatetimeIndex):
        grid = grid_of(index, [], step)
        count = int(grid.positions.max()) + 1
        return grid.index(0, _checked(count, step))
    try:
        size = pd.Timedelta(step if step[:1].isdigit() else f"1{step}") if index.dtype.kind == "m" else float(step)
        count = int((index[-1] - index[0]) // size) + 1
    except (ValueError, ArithmeticError):
        count = 0
    if count < 1:
        raise InputError(f"The times are not dates, so the step must be a positive amount of them, not {quote(step)}.")
    return pd.Index(index[0] + size * np.arange(_checked(count, step)))


def _checked(count: int, step: str) -> int:
    if count > MOST_VALUES:
        raise InputError(f"The step {quote(step)} gives {count:,} times, over the limit of {MOST_VALUES:,}.")
    return count
