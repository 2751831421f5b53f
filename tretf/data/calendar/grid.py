"""Putting timed values on a regular grid, on which an absent time is a gap."""

from contextlib import suppress

import numpy as np
import pandas as pd

from tretf._limits import MOST_VALUES, whole_number
from tretf.data.calendar.clocks import at_random, in_standard_time, round_step, standard_offset
from tretf.data.calendar.indexes import times_of
from tretf.data.calendar.spacing import Grid, Irregular, grid_of, sparse_grid_of
from tretf.errors import Finding, InputError


class UnevenTimes(InputError):
    """The times follow no grid, or take up too little of one."""


class Advice:
    """How a message points to a row and what it advises, for data in memory. Files have their own."""

    labels = "The index"
    ignore_labels = "call reset_index(drop=True)"
    leave_out_weekends = "drop their rows: series[series.index.day_of_week < 5]"
    zeros = "pass the series through tretf.data.on_its_grid(series, absent='zero')"
    tied = "Average them: series.groupby(series.index).mean()."

    def __init__(self, rows: np.ndarray | None = None, covariates: bool = False, converted: bool = False) -> None:
        """`converted` says that the times came from an index of another kind, such as text."""
        self.rows, self.covariates = rows, covariates
        self.first_step = " For that, first make the index a DatetimeIndex." * converted

    def cite(self, row: int) -> str:
        return f"position {row if self.rows is None else self.rows[row]}"

    def uneven(self, times: pd.Index) -> str:
        if times.dtype.kind not in "mM":
            return "Correct it."
        gaps = times.unique().sort_values().to_series().diff()
        step = pd.tseries.frequencies.to_offset(pd.Timedelta(microseconds=round_step(gaps.median().value // 1000)))
        zone = getattr(times, "tz", None)
        rounded = (times.tz_convert(None) if zone else times).round(step)
        if gaps.median() < pd.Timedelta(days=1.5) and rounded.nunique() == times.nunique():
            # pandas rounds local times, and refuses any that the clocks repeat.
            index = f"series.index.round({step.freqstr!r})"
            if zone:
                index = f"series.index.tz_convert('UTC').round({step.freqstr!r}).tz_convert(series.index.tz)"
            return f"Correct it, or round the times: series.set_axis({index}).{self.first_step}"
        if isinstance(times, pd.DatetimeIndex) and at_random(times):
            return (
                "If each row is an event, count them with series.resample('D').size(), or total them with .sum()."
                + self.first_step
            )
        return "Correct it. If the rows are consecutive steps whatever their times, give series.to_numpy()."

    def sparse(self, times: pd.Index) -> str:
        """What to add, with a space before it, when most steps have no row."""
        return ""

    def repeated(self, one: int, other: int, steps: pd.Series, unit: str) -> str:
        """`steps` holds the observed values, by their positions on the grid."""
        if steps.index.duplicated().mean() > 0.3:
            return "If the rows hold several series, select one. If not, give each row its full time."
        return "Correct one. If both are readings of that time, average them: series.groupby(series.index).mean()."


def on_grid(
    values: np.ndarray,
    times: pd.Index,
    notes: list[str],
    *,
    step: str | None = None,
    duplicates: str | None = None,
    advice: Advice | None = None,
    absent: float | None = None,
    grid: Grid | None = None,
    until: int = 0,
) -> pd.Series:
    """The values in order of time, NaN where there is none, with the unit of a lag in `attrs["unit"]`.

    `absent` is the value of a step with no row, if such steps are expected. It holds up to the last value, or to the
    position `until` if that is later. `grid` is that of the times, if they share one with other series.
    """
    advice = advice or Advice()

    def show(row: int) -> str:
        time = str(times[row]).removesuffix(" 00:00:00").removesuffix(".0")
        return f"{time} ({advice.cite(row)})"

    steady, zone = (times, None) if duplicates or grid else in_standard_time(times, notes)
    try:
        grid = grid or (grid_of if absent is None else sparse_grid_of)(steady, notes, step)
    except Irregular as error:
        raise UnevenTimes(
            f"The times are not evenly spaced: {show(error.position)} is off the grid of the others. "
            + advice.uneven(times)
        ) from None

    if grid.finding:
        notes.append(Finding(grid.finding))
    taken, first = np.unique(grid.positions, return_index=True)
    length = max(int(taken[-1]), until) + 1
    if taken[-1] >= 2 * len(taken):
        jumps = np.diff(taken)
        leap = f"The longest gap is from {show(first[jumps.argmax()])} to {show(first[jumps.argmax() + 1])}."
        if length > MOST_VALUES:
            # One leap over most of the span is likelier a wrong date.
            raise (InputError if 2 * jumps.max() > length else UnevenTimes)(
                f"The times span {length:,} steps, and the limit is {MOST_VALUES:,}. {leap} "
                f"Correct that if it is a mistake, or use a part of the series.{advice.sparse(times)}"
            )
        if absent is None or 2 * jumps.max() > length:
            notes.append(f"Most steps of the grid have no row. {leap}{advice.sparse(times)}")
    elif length > MOST_VALUES:
        raise InputError(
            f"The times span {length:,} steps, and the limit is {MOST_VALUES:,}. Use a part of the series."
        )

    series = pd.Series(values, index=grid.positions)
    if grid.unit == "weekday" and step:
        weekend = np.asarray(times.day_of_week >= 5)
        if skipped := int(series[weekend].count()):
            notes.append(f"Left out {skipped:,} value(s) on weekends.")
        series, taken = series.mask(weekend), grid.positions[~weekend]
    observed = series.dropna()
    if observed.index.has_duplicates:
        if duplicates is None:
            repeated = observed.index[observed.index.duplicated()][0]
            one, other = np.flatnonzero((series.index == repeated) & series.notna().to_numpy())[:2].tolist()
            raise (UnevenTimes if times.is_unique and step is None else InputError)(
                f"Dates are repeated: {show(one)} and {show(other)} fall on the same step. "
                + advice.repeated(one, other, observed, grid.unit)
            )
        observed = observed.groupby(level=0).agg(duplicates)

    rowless = np.arange(length) <= observed.index.to_numpy().max(initial=until)
    rowless[taken] = False
    filled = np.where(rowless, np.nan if absent is None else absent, np.nan)
    filled[observed.index] = observed.to_numpy()
    result = pd.Series(filled, index=_index_of(grid, length))
    if step is None and _lacks_weekends(result, grid):
        cure = f"To leave them out, {advice.leave_out_weekends}.{advice.first_step}"
        notes.append(f"Weekends are almost empty and count as gaps. {cure}")
    totals = absent is None and duplicates in (None, "sum") and not advice.covariates and times.dtype.kind == "M"
    if totals and (rowless.any() if duplicates and step else lacks_zeros(observed.to_numpy(), rowless.mean())):
        notes.append(
            f"The {rowless.sum():,} step(s) with no row count as gaps. If nothing happened in them, {advice.zeros}."
        )
    result.attrs = {"unit": grid.unit} | ({"summer_time": zone} if zone else {})
    return result


def lacks_zeros(values: np.ndarray, absent: float) -> bool:
    """Whether values reach down towards 0 and stop short of it, while the share `absent` of the steps has no row."""
    if not absent or len(values) < 8 or (least := values.min()) <= 0:
        return False
    # Holidays and outages take a few rows from any series, but counts that begin at 1 leave little doubt.
    counts, median = least == 1 and not (values % 1).any(), np.median(values)
    return bool(counts or absent > 0.05 and (median == least or 2 * least <= median < 2 * values.std()))


def _index_of(grid: Grid, length: int) -> pd.Index:
    """With a `freq` if it is too short to show its step when it is put on a grid again."""
    index = grid.index(0, length)
    if length > 5 or not isinstance(index, pd.DatetimeIndex) or index.freq is not None:
        return index
    with suppress(OverflowError, ValueError):
        longer = grid.index(0, 24)
        months = 12 * (longer[1].year - longer[0].year) + longer[1].month - longer[0].month
        by_month = pd.DateOffset(months=months) if longer.day.nunique() == 1 else None
        return pd.DatetimeIndex(index, freq=pd.DatetimeIndex(longer, freq="infer").freq or by_month)
    return index


def _lacks_weekends(series: pd.Series, grid: Grid) -> bool:
    if grid.unit != "day" or not isinstance(series.index, pd.DatetimeIndex) or series.count() <= 30:
        return False
    return bool((series.dropna().index.day_of_week >= 5).mean() < 0.03)


def complete_grid(times: pd.Index) -> Grid | None:
    """The grid of times that fill it as they stand: in order, and with none absent, repeated or to be moved."""
    notes: list[str] = []
    try:
        grid = grid_of(times, notes)
    except Irregular:
        return None
    return grid if not notes and (grid.positions == np.arange(len(times))).all() else None


def future_index(series: pd.Series | pd.DataFrame, steps: int) -> pd.Index:
    """The next times after the last row of a series, on its own grid.

    Args:
        series: What `as_series`, `on_its_grid` or `read_series` returned.
        steps: How many times to give.

    Returns:
        An index of the same kind as that of `series`, and in its zone.

    >>> fridays = pd.Series(0.0, pd.bdate_range(end="2024-03-08", periods=60))
    >>> future_index(fridays, 2).strftime("%a %d %b").tolist()
    ['Mon 11 Mar', 'Tue 12 Mar']
    """
    steps, index = whole_number(steps, "steps", 0, MOST_VALUES), series.index
    if isinstance(index, pd.RangeIndex):
        start = index.start + len(index) * index.step
        return pd.RangeIndex(start, start + steps * index.step, index.step, name=index.name)
    if isinstance(index, pd.PeriodIndex):
        return future_index(pd.Series(index=times_of(index, []), dtype=float), steps).to_period(index.freq)
    try:
        if index.empty or index.dtype.kind not in "iufmM" or index.hasnans:
            raise Irregular(0)
        grid = grid_of(index, [])
        length = int(grid.positions.max()) + 1
        future = grid.index(length, length + steps)
        if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex) and future.unit != index.unit:
            future = future.as_unit(index.unit)
    except Irregular:
        raise InputError("The series is not on a regular grid. Pass it through tretf.data.on_its_grid first.") from None
    except (OverflowError, pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta):
        raise InputError(f"{steps:,} steps reach past the last date that pandas can hold. Ask for fewer.") from None
    future.name = index.name
    return future


def times_as_given(times: pd.Index, series: pd.Series | pd.DataFrame) -> pd.Index:
    """Times of a series' grid in the form that its data had, to label a result with.

    A grid holds periods as their starts, and local times that repeat an hour each autumn in standard time.

    Args:
        times: Such as those of `future_index`.
        series: What `as_series`, `on_its_grid` or `read_series` returned.

    Returns:
        Periods or local times for such data, and otherwise `times`.

    >>> from tretf.data import on_its_grid
    >>> series = on_its_grid(pd.Series([5, 7], pd.period_range("2024Q3", periods=2, freq="Q")))
    >>> times_as_given(future_index(series, 2), series).astype(str).tolist()
    ['2025Q1', '2025Q2']
    """
    period = series.attrs.get("period")
    if period and isinstance(times, pd.RangeIndex):  # too early or late for the dates of pandas 2
        return pd.PeriodIndex.from_ordinals(times.to_numpy(), freq=period)
    if not isinstance(times, pd.DatetimeIndex) or times.tz is not None:
        return times
    if period:
        return times.to_period(period)
    if zone := series.attrs.get("summer_time"):
        return (times - standard_offset(zone)).tz_localize("UTC").tz_convert(zone).tz_localize(None)
    return times
