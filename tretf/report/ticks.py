"""Round places along the axes of a chart, with their labels."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from tretf.report.wording import amount

Ticks = list[tuple[float, str]]
_MOST = 7


def number_ticks(low: float, high: float, most: int = 5, whole: bool = False) -> Ticks:
    rough = max((high - low) / most, 1.0 if whole else 1e-300)
    step = next(size for size in 10 ** np.floor(np.log10(rough)) * np.array([1, 2, 5, 10, 20]) if size >= rough)
    values = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
    return [(value, amount(value, step)) for value in values.tolist()]


def time_ticks(steps: np.ndarray, times: pd.Index, with_dates: bool = True) -> Ticks:
    """At the starts of the shortest stretch of the calendar that leaves room for the labels."""
    if isinstance(times, pd.DatetimeIndex) and len(times) > 1:
        local = times.tz_localize(None)
        for keys, style in _stretches(local.insert(0, local[0] - (local[1] - local[0])), with_dates):
            if len(starts := np.flatnonzero(np.diff(keys))) <= _MOST:
                return [(steps[place], _label(local[place], style, with_dates)) for place in starts]
    if times.dtype.kind in "iuf" and len(times) > 1:
        ticks = number_ticks(times[0], times[-1], _MOST - 1, times.dtype.kind != "f")
        return [(float(np.interp(time, times, steps)), label.replace(",", "")) for time, label in ticks]
    return [(steps[place], str(times[place])) for place in range(0, len(times), -(-len(times) // 4))]


def _stretches(times: pd.DatetimeIndex, with_dates: bool) -> Iterator[tuple[np.ndarray, str]]:
    """From that of a step up: a number for each time, which changes where a stretch starts; and the labels' style."""
    seconds = times.to_numpy().astype("datetime64[s]").astype(np.int64)
    step, days, months = np.median(np.abs(np.diff(seconds))), seconds // 86_400, times.year * 12 + times.month - 1
    for length in (1, 10, 60, 300, 900, 3600, 3 * 3600, 6 * 3600, 12 * 3600):
        if length >= step:
            yield seconds // length, "%H:%M:%S" if length < 60 else "%H:%M"
    for length in (1, 2, 7, 14):
        if length * 86_400 >= step:
            yield (days + 3) // length, "%d %b" if with_dates else "%a"  # weeks start on Mondays
    for length in (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000):
        if length * 31 * 86_400 >= step:
            yield months.to_numpy() // length, "%Y" if length >= 12 else "%b %Y" if with_dates else "%b"


def _label(time: Any, style: str, with_dates: bool) -> str:
    """Among times of day, a midnight is named by its date."""
    style = "%d %b" if with_dates and "%H" in style and time == time.normalize() else style
    return time.strftime(style).removeprefix("0") if style.startswith("%d") else time.strftime(style)
