"""Which of several columns of dates to go by."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from tretf._plain_text import listing, quote
from tretf.data.calendar.period_labels import split_periods
from tretf.data.reading.cells import fold
from tretf.errors import InputError

_START, _END = re.compile(r"start|begin|from|von|d[eé]but"), re.compile(r"end|stop|until|\bto\b|_to|bis|fin")


def choose_dates(frame: pd.DataFrame, read: Callable[[str], pd.Series], notes: list[str]) -> str:
    """`read` gives the times of a column. A fiscal year or period beside finer dates only labels them."""
    names = list(frame)
    try:
        return _in_step(frame, read, notes)
    except InputError:
        plain = [name for name in names if split_periods(frame[name]) is None]
        if len(plain) == len(names):
            raise
    return _in_step(frame[plain], read, notes) if plain else max(names, key=lambda name: frame[name].nunique())


def _in_step(frame: pd.DataFrame, read: Callable[[str], pd.Series], notes: list[str]) -> str:
    """Of several columns of dates that run in step, as a start and an end do, the one to go by."""
    names = [name for place, name in enumerate(frame) if place == 0 or not frame[name].equals(frame.iloc[:, 0])]
    if len(names) == 1:
        return names[0]
    refusal = InputError(f"Several columns hold dates. Give --date-column one of {listing(names)}.")
    try:
        times = pd.DataFrame({name: read(name) for name in names}).dropna()
    except InputError as error:
        raise error if "--day-first" in str(error) else refusal from None
    if len(times) < 2 or any(column.dtype.kind != "M" for _, column in times.items()):
        raise refusal
    # The finest column comes first, so that a date or a month beside full times does not merge them.
    best = min(names, key=lambda name: (-round(np.log(times[name].nunique()), 1), times[name].median()))
    step = times[best].drop_duplicates().sort_values().diff().median()
    for name in (name for name in names if name != best):
        lag = times[name] - times[best]
        spans = lag.min() >= pd.Timedelta(0) and (
            lag.median() <= 1.1 * step or _START.search(fold(best)) and _END.search(fold(name))
        )
        coarser = times[name].nunique() < 0.6 * times[best].nunique() and lag.max() <= pd.Timedelta(0)
        if not (spans or coarser or lag.max() - lag.min() <= pd.Timedelta(hours=1)):
            raise refusal
    notes.append(
        f"Dated the rows by {quote(best)}, and not by {listing(name for name in names if name != best)}. "
        "For another column, give --date-column."
    )
    return best
