"""Covariates: lining them up with a series, and with its future. They go by date and by name if they have them."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tretf._plain_text import listing, quote
from tretf.data.calendar.grid import future_index
from tretf.data.calendar.holidays import Holidays
from tretf.data.calendar.step_spans import dated_by_ends, is_finer, means_by_step
from tretf.data.coding import (
    Coding,
    as_pandas,
    category_names,
    coded,
    coding_of,
    finite_numbers,
    flags_among_blanks,
    is_plain,
)
from tretf.data.covariate_columns import Column, with_the_usual_category
from tretf.data.validation import dates_as_index, frame_on_its_grid, on_its_grid, on_own_times
from tretf.errors import Finding, InputError

Table: TypeAlias = pd.DataFrame | pd.Series | ArrayLike
_CALENDAR_STEPS = {"month": "M", "quarter": "Q", "year": "Y"}
# Undated rows that begin with so many of the first ones are taken to start where those did.
_RECOGNISED = 30


@dataclass(frozen=True, eq=False, kw_only=True)
class CovariateTable:
    """
    table: numbers in the user's units, at the series' step, with any rows after its end.
    lead: the missing values before the series' first, which rows with no dates count too.
    given: the names of the user's columns, before their `coding`.
    unit: the series' step. Months, quarters and years match on whichever of their days they are dated.
    uneven: whether tables are taken at their own times, and not on a grid.
    by_ends: whether the series' dates are the last days of their steps, if finer covariates have shown it.
    held_from: the step from which a covariate's last value stands in for unknown ones.
    """

    table: pd.DataFrame
    lead: int = 0
    given: pd.Index | None = None
    coding: Coding | None = None
    holidays: Holidays | None = None
    unit: str = "step"
    uneven: bool = False
    by_ends: bool | None = None
    held_from: int | None = None
    notes: tuple[str, ...] = ()

    @staticmethod
    def of(given: Table | None, place: str | None, data: ArrayLike, series: pd.Series) -> "CovariateTable":
        """`series` is what became of the user's `data`. Covariates with no dates go with the data row by row."""
        uneven, unit, by_ends, notes = series.attrs.get("uneven", False), series.attrs["unit"], None, list[str]()
        coding: Coding | None
        if given is None:
            table, names, coding = pd.DataFrame(index=series.index), pd.Index([]), None
        elif isinstance(given, pd.DataFrame) and not uneven and _is_along(given, series.index) and is_plain(given):
            table, names, coding = given, given.columns, {}
        else:
            table = as_table(given)
            if is_undated(table) and not _goes_by_label(given, series.index, np.shape(data)[0]):
                table = _dated_like(table, as_pandas(data), uneven)
            names, coding = table.columns, coding_of(table)
            if flags := flags_among_blanks(coding):
                notes.append(Finding(f"Took the blanks of {listing(flags, 5)} for 0, as every other value is 1."))
            categories = (table := coded(table, coding)).attrs.get("categories", ())
            if uneven or not _is_along(table, series.index) or finite_numbers(table) is None:
                table = _by_time(table, uneven)
            if not uneven and is_finer(table.index, series.index):
                by_ends = dated_by_ends(series, table.dropna(how="all").index)
                table = means_by_step(table, _steps_over(series, table.index), unit, by_ends)
                span = "in its month" if unit == "month" else f"that {'ends' if by_ends else 'starts'} at its time"
                notes.append(
                    f"Each step takes the mean of {listing(names, 5)} over the {unit} {span}, as the covariates have "
                    "a finer step. A first or last step that they cover only in part is a gap."
                )
            table.attrs = {"categories": categories} if categories else {}
        holidays = None if place is None else Holidays.of(place, series, by_ends)
        return CovariateTable(
            table=table,
            given=names,
            coding=coding,
            holidays=holidays,
            unit=unit,
            uneven=uneven,
            by_ends=by_ends,
            notes=tuple(notes),
        )

    def columns_at(self, index: pd.Index, more: Table | None = None, steps: int = 0, fitted: int = 0) -> list[Column]:
        """For the general forecaster. A category that only `more` has is unknown."""
        coding = self.coding or {}
        values = self._given_at(index, more, steps, fitted, allow_new=True)
        if self.held_from is not None and self.held_from < len(index) and values.size:
            values[self.held_from :] = pd.DataFrame(values).ffill().bfill().to_numpy()[self.held_from :]
        by_label: dict[Hashable, np.ndarray] = dict(zip(self.table.columns.tolist(), values.T, strict=True))
        columns, categories = [], self.table.attrs.get("categories", ())
        for name in coding:
            labels, usual = category_names(name, coding[name])
            flags = [Column(label, by_label.pop(coded_as), False, str(name)) for coded_as, label in labels.items()]
            columns += with_the_usual_category(flags, usual) if usual else flags
        # A file's categories were coded as it was read.
        plain = [
            Column(str(label), row, category_of=str(label).partition("=")[0] if label in categories else None)
            for label, row in by_label.items()
        ]
        return plain + columns + (self.holidays.columns_at(index) if self.holidays else [])

    def held(self, length: int, steps: int) -> "CovariateTable":
        """For `steps` after the end of a series of this `length`, each last value stands in."""
        return replace(self, held_from=length)

    def all_at(self, index: pd.Index, more: Table | None = None, steps: int = 0, fitted: int = 0) -> np.ndarray:
        """The table's columns and the holidays', NaN where unknown. Rows of `more` come first.

        `index` holds the `fitted` times, any later history, and `steps` to forecast.
        """
        holidays = [self.holidays.at(index).to_numpy()] if self.holidays else []
        return np.hstack([self._given_at(index, more, steps, fitted), *holidays])

    def _given_at(
        self, index: pd.Index, more: Table | None, steps: int, fitted: int, allow_new: bool = False
    ) -> np.ndarray:
        values = np.require(self._matched(self.table, index), requirements=["W", "O"])
        if more is None:
            return values
        extra, names = as_table(more), self.table.columns if self.given is None else self.given
        if isinstance(extra.columns, pd.RangeIndex) and extra.shape[1] == len(names):
            extra = extra.set_axis(names, axis=1)
        if lacking := [name for name in names if name not in extra.columns]:
            raise InputError(f"The covariates lack the column {quote(lacking[0])}, which the fit used.")
        if names.empty:
            raise InputError("The fit has only holidays, so its forecast can use no other covariates.")
        extra = coded(extra[names], self.coding or {}, allow_new)
        if is_undated(extra) and not _goes_by_label(more, index, len(index)):
            extra = self._placed(extra, index, steps, fitted)
        extra = _by_time(extra, self.uneven)
        if not self.uneven and is_finer(extra.index, index):
            by_ends = dated_by_ends(pd.Series(0, index)) if self.by_ends is None else self.by_ends
            extra = means_by_step(extra, index, self.unit, by_ends)
        given = self._matched(extra, index)
        return np.where(np.isnan(given), values, given)

    def _matched(self, table: pd.DataFrame, index: pd.Index) -> np.ndarray:
        """Where only one of the two has a zone, both are read as local times."""
        table_times = table.index
        if (rows := _rows_along(table_times, index)) is not None:
            values = np.full((len(index), table.shape[1]), np.nan)
            values[: rows.stop - rows.start] = table.to_numpy(float)[rows]
            return values
        if (getattr(table_times, "tz", None) is None) != (getattr(index, "tz", None) is None):
            table_times, index = (
                part.tz_localize(None) if hasattr(part, "tz") else part for part in (table_times, index)
            )
        step, dated = (
            _CALENDAR_STEPS.get(self.unit),
            all(isinstance(part, pd.DatetimeIndex) for part in (table_times, index)),
        )
        if step and dated and (periods := table_times.tz_localize(None).to_period(step)).is_unique:
            table_times, index = periods, index.tz_localize(None).to_period(step)
        return table.set_axis(table_times)[~table_times.duplicated()].reindex(index).to_numpy(float)

    def _placed(self, rows: pd.DataFrame, index: pd.Index, steps: int, fitted: int) -> pd.DataFrame:
        """By their number: from the series' start, from the end of the fit, or the steps to forecast alone."""
        known = self._matched(self.table, index)
        first = frame_on_its_grid(rows).to_numpy()[self.lead :][: min(_RECOGNISED, fitted)]
        repeats = len(rows) >= fitted and np.array_equal(first, known[: len(first)], equal_nan=True)
        if len(rows) >= self.lead + len(index) or (repeats and len(rows) not in (steps, len(index) - fitted)):
            rows, start = rows.iloc[self.lead :], 0
        elif len(rows) >= len(index) - fitted:
            start = fitted
        elif len(rows) <= steps:
            start = len(index) - steps
        else:
            start = -1
        # More rows than are needed might as well end with the future as begin with it.
        surplus = len(rows) - len(index) + start
        if start < 0 or (start == fitted and surplus > 0 and _overlaps(rows.to_numpy(float), known[:fitted])):
            raise InputError(
                f"The covariates have {len(rows):,} rows and no dates. Give {steps}, for the steps to forecast; or "
                f"{len(index) - fitted:,}, from the end of the fitted series; or date them."
            )
        return rows.iloc[: len(index) - start].set_axis(index[start : start + len(rows)])


def split_off(covariates: Table | None, names: list[str]) -> tuple[pd.DataFrame | None, pd.DataFrame]:
    """The other covariates, and those with these `names`."""
    table = pd.DataFrame() if covariates is None else as_table(covariates)
    if lacking := [name for name in names if name not in table]:
        raise InputError(
            f"There is no column {quote(lacking[0])}. Give past_covariates as a frame, or as names of columns of the "
            "data or of the covariates."
        )
    others = table.drop(columns=names)
    return others if others.shape[1] else None, table[names]


def _is_along(table: pd.DataFrame, index: pd.Index) -> bool:
    """Whether it is on the series' own times, as in most long frames, so that its index needs no reading."""
    rows = _rows_along(table.index, index)
    whole = rows is not None and rows.stop - rows.start == len(index) > 1 and not is_undated(table)
    return whole and table.columns.is_unique and "ds" not in table.columns


def _rows_along(times: pd.Index, index: pd.Index) -> slice | None:
    """The `times` that are the first of `index`, or all of it, if they run on to the end of either."""
    if times.dtype != index.dtype or times.dtype.kind not in "iM" or times.empty or index.empty:
        return None
    given, wanted = times.values, index.values
    start = int(np.searchsorted(given, wanted[0]))
    rows = slice(start, min(start + len(wanted), len(given)))
    along = rows.stop > start and np.array_equal(given[rows], wanted[: rows.stop - start])
    return rows if along and (given[1:] > given[:-1]).all() else None


def _steps_over(series: pd.Series, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The series' own, and enough later ones to pass the last of the `times`."""
    steps = series.index.values
    ahead = max(int((times.values[-1] - steps[-1]) / np.diff(steps).min()), 0) + 2
    return series.index.append(future_index(series, ahead))


def _by_time(table: pd.DataFrame, uneven: bool) -> pd.DataFrame:
    if not uneven:
        return frame_on_its_grid(table)
    return pd.concat({name: on_own_times(column) for name, column in table.items()}, axis=1)


def _overlaps(rows: np.ndarray, earlier: np.ndarray) -> bool:
    """Whether the rows begin with the last `earlier` ones, in values too varied to be a habit of the calendar."""
    starts = np.flatnonzero((earlier == rows[0]).all(1))
    return len(starts) == 1 and np.array_equal(earlier[starts[0] :][: len(rows)], rows[: len(earlier) - starts[0]])


def as_table(given: Table) -> pd.DataFrame:
    try:
        table = pd.DataFrame(given := as_pandas(given))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Covariates must be a DataFrame with a column for each, not {type(given).__name__}."
        ) from error
    table.attrs = getattr(given, "attrs", {})
    if table.columns.has_duplicates:
        raise InputError("Two covariates have the same name. Rename one.")
    return dates_as_index(table.set_index("ds") if "ds" in table and table.shape[1] > 1 else table)


def is_undated(table: pd.DataFrame) -> bool:
    return table.index.name is None and table.index.equals(pd.RangeIndex(len(table)))


def _goes_by_label(given: Table, index: pd.Index, rows: int) -> bool:
    """Whether a table with pandas' default index is the one that the series was cut from."""
    labelled = isinstance(given, pd.DataFrame | pd.Series) and isinstance(index, pd.RangeIndex)
    return labelled and np.shape(given)[0] != rows and index[0] >= 0 and index[-1] < np.shape(given)[0]


def _dated_like(table: pd.DataFrame, data: ArrayLike, uneven: bool) -> pd.DataFrame:
    data = dates_as_index(data) if isinstance(data, pd.DataFrame) else data
    rows = data.index if isinstance(data, pd.Series | pd.DataFrame) else pd.RangeIndex(len(table))
    # Future rows can follow only data that are in order, with a row for every step.
    if (
        not uneven
        and len(table) > len(rows) == len(grid := on_its_grid(data))
        and on_its_grid(_values_of(data)).equals(grid.reset_index(drop=True))
    ):
        rows = grid.index.append(future_index(grid, len(table) - len(grid)))
    if len(table) != len(rows):
        raise InputError(
            f"The covariates have {len(table):,} rows and no dates, and the series has {len(rows):,}. Date them."
        )
    return table.set_axis(rows)


def _values_of(data: pd.Series | pd.DataFrame) -> np.ndarray:
    return (data.select_dtypes("number").iloc[:, 0] if isinstance(data, pd.DataFrame) else data).to_numpy()
