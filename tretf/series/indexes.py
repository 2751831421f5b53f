"""The time that a pandas index carries, whatever its type."""

import pandas as pd


def times_of(index: pd.Index, notes: list[str]) -> pd.Index | None:
    """Dates, durations or plain numbers, one for each row. None if the index holds no such thing."""
    if isinstance(index, pd.MultiIndex):
        varying = [level for level in map(index.get_level_values, range(index.nlevels)) if level.nunique() > 1]
        return times_of(varying[0], notes) if len(varying) == 1 else None
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.dtype.kind == "M" or index.inferred_type in ("date", "datetime"):
        return pd.DatetimeIndex(index)
    if index.dtype.kind in "iuf":
        return index
    if index.inferred_type == "string":
        dates = pd.to_datetime(index, format="ISO8601", errors="coerce", utc=True).tz_localize(None)
        return None if dates.hasnans else dates
    return None
