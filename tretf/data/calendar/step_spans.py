"""The stretch of time that each step of a dated series covers, and the means of finer values over those."""

import numpy as np
import pandas as pd

_DAY, _HOUR = np.timedelta64(1, "D"), np.timedelta64(1, "h")
_FRIDAY = 4
_FINER = 0.75  # of the series' step; months differ in length by less
_FINISHED = 0.9  # of the usual number of values in a step; February has 28 / 31


def is_finer(times: pd.Index, steps: pd.Index) -> bool:
    if not all(isinstance(index, pd.DatetimeIndex) and len(index) > 1 for index in (times, steps)):
        return False
    return bool(_usual_gap(times.values) < _FINER * _usual_gap(steps.values))


def dated_by_ends(series: pd.Series, finer: pd.DatetimeIndex | None = None) -> bool:
    """Whether each date is the last day of its step, and not the first.

    That is so of months' last days, and of weeks dated Friday to Sunday, unless `finer` times that start with the
    series fill whole weeks only the other way.
    """
    index = series.index
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2 or "period" in series.attrs:
        return False
    step = _usual_gap(_local(index)[0])
    if step > _DAY and index.is_month_end.all():
        return True
    if step % (7 * _DAY):
        return False
    if finer is not None and len(finer):
        start, last = _local(finer[[0, -1]])[0].astype("datetime64[D]")
        first = _local(index)[0][0].astype("datetime64[D]")
        if not (last + _DAY - start) % step and start in (first, first + _DAY - step):
            return bool(start != first)
    return index[0].day_of_week >= _FRIDAY


def means_by_step(table: pd.DataFrame, steps: pd.DatetimeIndex, unit: str, by_ends: bool) -> pd.DataFrame:
    """A column's first and last steps are left empty if it covers only part of them."""
    times = table.index.tz_convert(steps.tz) if table.index.tz and steps.tz else table.index
    # Days follow the wall clock, and shorter steps the time that has passed.
    on_the_clock = not (times.tz and steps.tz) or _usual_gap(steps.values) >= 23 * _HOUR
    times, labels = _local(times, steps) if on_the_clock else (times.values, steps.values)
    starts, ends = _spans(labels, unit, by_ends)
    places = np.searchsorted(starts, times, "right") - 1
    inside, means = (places >= 0) & (times < ends[places]), np.full((table.shape[1], len(steps)), np.nan)
    for row, column in zip(means, table.to_numpy(float).T, strict=True):
        known = inside & ~np.isnan(column)
        counts = np.bincount(places[known], minlength=len(steps))
        if len(filled := np.flatnonzero(counts)):
            row[filled] = np.bincount(places[known], column[known])[filled] / counts[filled]
            outer = filled[[0, -1]]
            row[outer[counts[outer] < _FINISHED * np.median(counts[filled])]] = np.nan
    return pd.DataFrame(means.T, steps, table.columns)


def _spans(labels: np.ndarray, unit: str, by_ends: bool) -> tuple[np.ndarray, np.ndarray]:
    if unit == "month":
        months = labels.astype("datetime64[M]")
        return months.astype(labels.dtype), (months + 1).astype(labels.dtype)
    step = _usual_gap(labels)
    if by_ends:
        edges = np.append(labels[0] - step, labels).astype("datetime64[D]").astype(labels.dtype) + _DAY
    else:
        edges = np.append(labels, labels[-1] + step)
    # A Friday among weekdays does not last until Monday.
    return edges[:-1], np.where(np.diff(edges) > 1.5 * step, edges[:-1] + step, edges[1:])


def _local(*indexes: pd.DatetimeIndex) -> tuple[np.ndarray, ...]:
    return tuple(index.tz_localize(None).values for index in indexes)


def _usual_gap(times: np.ndarray) -> np.timedelta64:
    gaps = np.sort(np.diff(times[:100]))
    return gaps[(len(gaps) - 1) // 2]
