"""Putting the dated rows of a file, or of one of its groups, on their grid."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tretf._plain_text import listing, moment, quote
from tretf.data.calendar import unfinished
from tretf.data.calendar.date_zones import Stamps
from tretf.data.calendar.grid import UnevenTimes, complete_grid, on_grid
from tretf.data.calendar.labels import by_labels
from tretf.data.calendar.spacing import Grid, Irregular, grid_of, sparse_grid_of
from tretf.data.calendar.timescale import at_own_times
from tretf.data.reading import stacked
from tretf.data.reading.advice import FileAdvice, counting
from tretf.data.reading.dating import Dating
from tretf.data.reading.options import ReadOptions, by_days
from tretf.data.reading.table import Table
from tretf.data.reading.unused_options import no_effect
from tretf.errors import Finding, InputError

_FEW_DATES = 10  # a group with fewer, and with gaps, may not show its step
_FEWEST_UNEVEN = 20  # among fewer timestamps, one that is off the grid is more likely a typing error
_MOST_UNTIMED = 0.2  # of the rows


@dataclass
class Timeline:
    table: Table
    dating: Dating
    options: ReadOptions
    observed: pd.Series  # whether each row has a value
    grouped: bool
    covariates: bool  # which get the grid of the series, but are neither counted nor made 0

    def __post_init__(self) -> None:
        self.step, absent = self.options.get("step"), self.options.get("absent")
        self.counting = self.options.get("duplicates") == "count"
        self.zeros = absent == "zero" or self.counting and absent is None

    def place(self, values: pd.Series, notes: list[str]) -> pd.Series:
        columns = self.dating.columns
        times = self._usable(
            values, Stamps(self.dating.times, self.dating.offsets).of(values.index).zoned(notes), notes
        )
        values, index = values.loc[times.index], pd.Index(times)
        if self.step and times.dtype.kind != "M":
            notes.append(no_effect("step", f"{listing(columns)} holds no dates and sets its own step"))
        advice = FileAdvice(self.table, values, index, columns, bool(self.step), self.covariates)
        absent = (np.nan if self.covariates else 0.0) if self.zeros else None
        if self.dating.doubtful and not self.counting:
            return by_labels(values.to_numpy(), index, notes, advice, absent)
        if times.dtype.kind == "f" and not times.is_monotonic_increasing and not self.options.get("date_column"):
            notes.append(f"Sorted the rows by {listing(columns)}. If that is not time, {advice.ignore_labels}.")
        if self.counting and not self.step and times.dtype.kind == "M" and times.dt.time.nunique() > 1:
            raise InputError(f"To count rows that have a time of day, tretf needs a step. {counting(index)}")

        grid, until = self._within_the_file(times, notes)
        duplicates = ("mean" if self.covariates else "sum") if self.counting else self.options.get("duplicates")
        step = self.step or self._lone_period(times)
        placing: dict[str, Any] = {
            "step": step,
            "duplicates": duplicates,
            "advice": advice,
            "absent": absent,
            "grid": grid,
        }
        try:
            series = on_grid(values.to_numpy(), index, notes, until=until, **placing)
        except UnevenTimes as error:
            if self.step or self.zeros or self.counting or index.nunique() < _FEWEST_UNEVEN or advice.of_events:
                raise
            series = at_own_times(values.to_numpy(), index, advice, duplicates, f"Or put them on a grid. {error}")
            notes.append(f"Kept the irregular timestamps as they are, with no regular step. {error}")
        if duplicates == "sum" and times.dtype.kind == "M" and not series.attrs.get("uneven"):
            series = self._whole_totals(series, index[values.notna().to_numpy() | self.counting], notes)
        if not self.grouped and not self.covariates:
            notes += self._idle_options(values, series)
        if self.covariates and self.zeros and series.hasnans:
            notes.append("The covariates are missing, and not 0, at the steps with no row.")
        return series

    def _whole_totals(self, series: pd.Series, times: pd.DatetimeIndex, notes: list[str]) -> pd.Series:
        """Without a first or last step whose total lacks rows that the others have."""
        counts = unfinished.rows_per_step(series, times)
        # Where no row means 0, a step with few rows is a quiet one, and only the file's own ends cut a step short.
        ends = set() if self.zeros else unfinished.short_ends(counts)
        if self.step:
            of_group = unfinished.reach_of(times, self.step) if self.grouped and not self.zeros else None
            ends |= unfinished.unfinished_steps(
                series, self.step, [reach for reach in (self._reach, of_group) if reach]
            )
        if not self.zeros and (thin := [step for step in unfinished.thin_steps(counts) if step not in ends]):
            notes.append(
                f"{len(thin):,} step(s), first {moment(series.index[thin[0]])}, were summed from far fewer values than "
                "the others. If values are missing there, their totals are too low."
            )
        return unfinished.without_steps(series, ends, not self.covariates, notes)

    @cached_property
    def _reach(self) -> unfinished.Reach | None:
        """Of the whole file."""
        if self.dating.times is None or self.step is None:
            return None
        times = self.dating.times[self.observed | self.counting].dropna()
        return unfinished.reach_of(pd.DatetimeIndex(times), self.step)

    def _idle_options(self, values: pd.Series, series: pd.Series) -> list[str]:
        if series.count() != values.count() or self.counting:
            return []
        notes = []
        if self.options.get("duplicates") and not self.zeros:
            notes.append(no_effect("duplicates", "no step has more than one value"))
        if self.zeros and not self.options.get("duplicates"):
            notes.append(no_effect("absent", "every step has a row"))
        return list(map(Finding, notes))

    def _without_cut_weeks(self, times: pd.Series, days: pd.Series, notes: list[str]) -> pd.Series:
        """The rows that cover a whole week, alone or, under --duplicates, with the other part of theirs."""
        cut = days < 7
        parts = pd.DataFrame({"week": times, "days": days})[cut].drop_duplicates()
        halves = cut & (times.map(parts.groupby("week")["days"].sum()) == 7)
        left_out = cut & ~halves if self.options.get("duplicates") else cut
        if left_out.any():
            cure = " To join the two parts of each such week, give --duplicates sum for totals, or mean for levels."
            notes.append(
                f"The file cuts its weeks at the end of each year. Left out {left_out.sum():,} row(s) that cover only "
                f"a part of a week, first {self.table.cite(left_out.idxmax())}.{cure * bool((left_out & halves).any())}"
            )
        return times[~left_out]

    def _usable(self, values: pd.Series, times: pd.Series, notes: list[str]) -> pd.Series:
        """The times of the rows that belong on the grid."""
        # A row with neither a date nor a value loses nothing.
        times = times[times.notna() | values.notna()]
        if self.dating.unplaced is not None and (unplaced := self.dating.unplaced[times.index]).any():
            first = unplaced.idxmax()
            label = " ".join(map(str, self.table.frame.loc[first, self.dating.columns]))
            notes.append(
                f"Left out {unplaced.sum():,} row(s) that belong to no single step, as a year's total or an unknown "
                f"week does, first {quote(label)} on {self.table.cite(first)}."
            )
            times = times[~unplaced]
        if self.dating.week_days is not None:
            times = self._without_cut_weeks(times, self.dating.week_days[times.index], notes)
        if times.empty:
            raise InputError("No row has a usable date. Check --date-column and --where.")
        if self._grains is not None:
            grains = self._grains[times.index]
            if (others := stacked.other_tables(grains, times, self.observed[times.index])).any():
                notes.append(
                    f"Read the shortest periods that have values, and left out {others.sum():,} row(s) for others, "
                    f"first {quote(self.table.frame.at[others.idxmax(), self.dating.columns[0]])} on "
                    f"{self.table.cite(others.idxmax())}."
                )
                times = times[~others]
        if times.isna().any():
            raise self._not_a_date(times)
        if self._untimed is not None and (untimed := self._untimed.loc[times.index]).any():
            blank = f"{untimed.sum():,} row(s) with no time of day, first {self.table.cite(untimed.idxmax())}"
            if untimed.mean() > _MOST_UNTIMED:
                raise InputError(
                    f"There are {blank}. Fill in {quote(self.dating.columns[-1])}, or give --step day "
                    "and say how to combine a day's rows with --duplicates."
                )
            notes.append(f"Left out {blank}.")
            times = times[~untimed]
        return times

    @cached_property
    def _grains(self) -> pd.Series | None:
        """The period that each row stands for, if any is dated by one."""
        times, name = self.dating.times, self.dating.columns[0]
        if times is None or times.dtype.kind != "M" or len(self.dating.columns) > 1:
            return None
        if self.table.frame[name].dtype.kind == "M" or self.dating.by_years:
            return None
        grains = stacked.grains(self.table.frame.loc[times.index, name])
        return grains if (grains >= 0).any() else None

    @cached_property
    def _untimed(self) -> pd.Series | None:
        """A date alone places a row among days, but not among hours."""
        return None if by_days(self.options) else self.dating.untimed

    def _lone_period(self, times: pd.Series) -> str | None:
        """One date shows its step only if it is written as a year, a quarter or a month."""
        grain = self._grains[times.index[0]] if self._grains is not None and len(times) == 1 else -1
        return stacked.PERIOD_NAMES[grain] if grain >= 0 else None

    def _within_the_file(self, times: pd.Series, notes: list[str]) -> tuple[Grid | None, int]:
        """The file's grid, for a group that needs it, and the position up to which its steps with no row are 0."""
        if not self.grouped or times.dtype.kind != "M":
            return None, 0
        if not self.zeros and (self.step or times.nunique() >= _FEW_DATES or self._lone_period(times)):
            return None, 0
        if self._whole is None:
            return None, 0
        whole, labels, remarks, end = self._whole
        if not self.zeros and times.nunique() > 2:
            group_grid = complete_grid(pd.Index(times).unique().sort_values())
            if group_grid is not None and (group_grid.unit, whole.unit) != ("day", "weekday"):
                return None, 0
        rows = labels.get_indexer(times.index)
        notes += remarks
        until = end - int(whole.positions[rows].min()) if self.zeros else 0
        if self.zeros and end > whole.positions[rows].max():
            notes.append("Groups whose rows stop early were filled with 0 up to the last value in the file.")
        return whole.part(rows), max(until, 0)

    @cached_property
    def _whole(self) -> tuple[Grid, pd.Index, list[str], int] | None:
        """The grid of all groups together if they share one, its rows and notes, and the position of its last value."""
        if self.dating.times is None or self.dating.offsets is not None:
            return None
        times, notes = self.dating.times.dropna(), list[str]()
        times = times if self._untimed is None else times[~self._untimed[times.index]]
        try:
            grid = (sparse_grid_of if self.zeros else grid_of)(pd.Index(times), notes, self.step)
        except Irregular:
            return None
        observed = self.observed[times.index].to_numpy()
        return grid, times.index, notes, int(grid.positions[observed].max(initial=0))

    def _not_a_date(self, times: pd.Series) -> InputError:
        line, columns = times.isna().idxmax(), self.dating.columns
        cell = " ".join(map(str, self.table.frame.loc[line, columns]))
        more = f" (and {times.isna().sum() - 1:,} more)" if times.isna().sum() > 1 else ""
        if times.isna().mean() < 0.2 or not cell.strip():
            cure = "Give that row its date, or remove it if it is no part of the series."
        elif len(columns) > 1 and self.dating.by_years:
            cure = "Give --date-column the columns of the time, or none to take the rows as consecutive steps."
        elif self.options.get("date_format") or self.options.get("day_first") is not None:
            cure = "Check --date-format, --day-first and --month-first against it."
        else:
            cure = (
                "Give --date-format (such as %d/%m/%Y). If the column is not the time, "
                "give --date-column another, or none to take the rows as consecutive steps."
            )
        where = f"In column {listing(columns)}, {quote(cell)} on {self.table.cite(line)}"
        return InputError(f"{where} is not a date{more}. {cure}")
