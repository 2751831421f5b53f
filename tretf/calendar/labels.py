"""Numbers that may count time, or may merely label rows."""

import numpy as np
import pandas as pd

from tretf.calendar.grid import Advice, on_grid
from tretf.errors import InputError

BY_ORDER = "so the rows were taken as consecutive steps"


def by_labels(
    values: np.ndarray, labels: pd.Index, notes: list[str], advice: Advice, absent: float | None = None
) -> pd.Series:
    """The values on the grid of their labels. Labels that fit no grid are passed over with a note, and not refused."""
    if labels.hasnans or labels.has_duplicates:
        notes.append(f"{advice.labels} has repeated or missing labels, {BY_ORDER}.")
        return in_order(values)
    try:
        series = on_grid(values, labels, notes, advice=advice, absent=absent)
    except InputError as error:
        notes.append(f"{advice.labels} was passed over, {BY_ORDER}. {str(error).partition('. ')[0]}.")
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
