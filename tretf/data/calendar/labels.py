"""Numbers that may count time, or may merely label rows."""

import numpy as np
import pandas as pd

from tretf.data.calendar.grid import Advice, UnevenTimes, on_grid
from tretf.errors import InputError

BY_ORDER = "so the rows were taken as consecutive steps"


def by_labels(
    values: np.ndarray,
    labels: pd.Index,
    notes: list[str],
    advice: Advice,
    absent: float | None = None,
    may_be_time: bool = False,
) -> pd.Series:
    """The values on the grid of their labels. Labels that fit no grid are passed over with a note, and not refused.

    With `may_be_time`, those that have fractions, or that only rise or only fall, raise `UnevenTimes` instead.
    """
    fractional = may_be_time and bool((labels.dropna().to_numpy() % 1).any())
    if labels.hasnans or labels.has_duplicates:
        if fractional and 2 * labels.nunique() > len(labels):
            raise UnevenTimes(
                f"{advice.labels} has repeated or missing times. Correct them, or {advice.ignore_labels}."
            )
        notes.append(f"{advice.labels} has repeated or missing labels, {BY_ORDER}.")
        return in_order(values)
    try:
        series = on_grid(values, labels, notes, advice=advice, absent=absent)
    except InputError as error:
        in_line = labels.is_monotonic_increasing or labels.is_monotonic_decreasing
        if isinstance(error, UnevenTimes) and (fractional or may_be_time and in_line):
            raise
        notes.append(f"{advice.labels} was not used as time, {BY_ORDER}. {str(error).partition('. ')[0]}.")
        return in_order(values)
    done = [] if labels.is_monotonic_increasing else ["the rows were sorted by it"]
    if gaps := len(series) - len(labels):
        done.append(f"the {gaps:,} step(s) that it skips are {'zeros' if absent == 0 else 'gaps'}")
    if done:
        notes.append(
            f"{advice.labels} was taken for time, so {' and '.join(done)}. "
            f"If it only labels the rows, {advice.ignore_labels}."
        )
    return series


def in_order(values: np.ndarray, index: pd.Index | None = None, unit: str = "step") -> pd.Series:
    """The values as consecutive steps."""
    series = pd.Series(values, index=index)
    series.attrs["unit"] = unit
    return series
