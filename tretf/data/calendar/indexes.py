"""The time that a pandas index carries, whatever its type."""

import pandas as pd

from tretf.data.calendar.date_building import DateBuilder
from tretf.data.calendar.date_numbers import as_numbers, times_from_numbers
from tretf.data.calendar.date_parts import find_parts
from tretf.data.calendar.date_text import UnclearOrder, as_text, stamps_from_text
from tretf.data.calendar.period_labels import parts_of_labels, split_periods


def times_of(index: pd.Index, notes: list[str]) -> pd.Index | None:
    """Dates, durations or plain numbers, one for each row. None if the index holds no such thing."""
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        return index
    if isinstance(index, pd.MultiIndex):
        return _from_levels(index, notes)
    if isinstance(index, pd.PeriodIndex):
        try:
            return _starts(index)
        except pd.errors.OutOfBoundsDatetime:
            return pd.Index(index.asi8)
    if isinstance(index, pd.IntervalIndex):
        return times_of(index.left, notes)
    if isinstance(index.dtype, pd.ArrowDtype) and index.dtype.kind in "mM":
        return pd.Index(index.array.__arrow_array__().to_pandas(date_as_object=False))
    if isinstance(index, pd.CategoricalIndex) or index.dtype == object:
        index = pd.Index(index.tolist(), name=index.name)  # pandas finds the type anew
        if index.dtype != object or isinstance(index, pd.MultiIndex):
            return times_of(index, notes)
    labels = pd.Series(index, name=index.name)
    if (dates := _from_periods(labels, notes)) is not None:
        return dates
    if index.dtype.kind in "iuf" or as_numbers(labels.iloc[:100]).notna().all():
        times = times_from_numbers(as_numbers(labels), notes)
        return pd.Index(times, name=None)
    return _from_text(as_text(labels).str.strip(), notes)


def _starts(periods: pd.PeriodIndex) -> pd.DatetimeIndex:
    """With a `freq` if the periods are consecutive, since one or two dates would not show it."""
    if 0 < len(periods) < 3 and not periods.hasnans:
        longer = pd.period_range(periods[0], periods=30)
        if longer[: len(periods)].equals(periods):
            return longer.to_timestamp()[: len(periods)].rename(periods.name)
    return periods.to_timestamp()


def _from_periods(labels: pd.Series, notes: list[str]) -> pd.Index | None:
    """Labels such as 202105 or FY2021/22, if each stands for one whole period."""
    numeric = labels.dtype.kind in "iuf"
    if numeric and not 1600 < labels.min() <= labels.max() < 220_000 or (cells := split_periods(labels)) is None:
        return None
    remarks: list[str] = []
    built = DateBuilder(cells, notes=remarks).build(parts_of_labels(cells))
    if built.week_days is not None:
        return None
    notes += remarks
    return pd.Index(built.times)


def _from_text(labels: pd.Series, notes: list[str]) -> pd.Index | None:
    remarks: list[str] = []
    try:
        times = stamps_from_text(labels, remarks, lambda row: f"position {row}").zoned(remarks)
    except UnclearOrder as error:
        notes.append(str(error))
        return None
    if times.notna().mean() < 0.5:
        return None
    notes += remarks
    return pd.Index(times)


def _from_levels(index: pd.MultiIndex, notes: list[str]) -> pd.Index | None:
    """A level of dates with any finer ones, or a year and its parts, or the one level that counts the rows."""
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    names = [name if name and index.names.count(name) == 1 else place for place, name in enumerate(index.names)]
    frame = pd.DataFrame({name: pd.Series(level) for name, level in zip(names, levels, strict=True)})
    remarks: dict[object, list[str]] = {name: [] for name in names}
    level_times = {name: times_of(level, remarks[name]) for name, level in zip(names, levels, strict=True)}
    timed = {name: times for name, times in level_times.items() if times is not None}
    best = max(timed, key=lambda name: (timed[name].is_unique, timed[name].dtype.kind in "mM"), default=None)

    if (best is None or not timed[best].is_unique or timed[best].dtype.kind == "f") and (parts := find_parts(frame)):
        return pd.Index(DateBuilder(frame, notes=notes).build(parts).times)
    if best is None:
        return None
    times = timed[best]
    if not times.is_unique and times.dtype.kind == "M":
        dates, others = pd.Series(times), frame.drop(columns=best)
        for name, level in others.items():
            if level.dtype.kind == "m" or as_text(level).str.fullmatch(r"\d\d?:\d\d:\d\d").all():
                return pd.Index(dates + pd.to_timedelta(as_text(others[name])))
        if parts := find_parts(others, dates):
            return pd.Index(DateBuilder(others).build(parts, dates).times)
    notes += remarks[best]
    return times
