"""The periods that a series' dates suggest, before its values are looked at. Every finder of periods starts here."""

import numpy as np
import pandas as pd

YEAR = 365.25
DAY_WEEK_YEAR = (1, 7, YEAR)  # in days
_BY_UNIT: dict[str, tuple[float, ...]] = {
    "day": (7, YEAR),
    "weekday": (5, 260.89),
    "business day": (5,),
    "week": (52.18,),
    "month": (12,),
    "quarter": (4,),
    "fiscal month": (12,),
    "fiscal quarter": (4,),
    "4-week period": (13,),
}


def calendar_periods(index: pd.Index, unit: str) -> tuple[float, ...]:
    """In steps of a grid, rising."""
    if unit in _BY_UNIT or not isinstance(index, pd.DatetimeIndex):
        return _BY_UNIT.get(unit, ())
    steps = np.diff(index[:200].to_numpy("datetime64[ns]")) / np.timedelta64(1, "D")
    periods = np.array(DAY_WEEK_YEAR) / np.median(steps)
    return tuple(round(period, 2) for period in periods.tolist() if period >= 2) if "business" not in unit else ()
