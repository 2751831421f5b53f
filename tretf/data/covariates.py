"""Covariates: lining them up with a series, and with its future. They go by date and by name if they have them."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tretf._plain_text import moment, quote
from tretf.data.calendar.grid import future_index
from tretf.data.calendar.holidays import Holidays
from tretf.data.coding import Coding, as_pandas, coded, coding_of
from tretf.data.validation import dates_as_index, frame_on_its_grid, on_its_grid, on_own_times
from tretf.errors import InputError

Table: TypeAlias = pd.DataFrame | pd.Series | ArrayLike
_CALENDAR_STEPS = {"month": "M", "quarter": "Q", "year": "Y"}
# Undated rows that begin with so many of the first ones are taken to start where those did.
_RECOGNISED = 30


@dataclass(frozen=True, eq=False)
class Covariates:
    """
    table: numbers on the series' grid, with any rows after its end.
    centre, spread: of each column that is used, which are those that are `kept` of the table's and the `holidays`'.
    lead: the missing values before the series' first, which rows with no dates count too.
    given: the names of the user's columns, before their `coding`.
    unit: the series' step. Months, quarters and years match on whichever of their days they are dated.
    uneven: whether tables are taken at their own times, and not on a grid.
    """

    table: pd.DataFrame
    centre: np.ndarray
    spread: np.ndarray
    lead: int = 0
    kept: np.ndarray | None = None
    given: pd.Index | None = None
    coding: Coding | None = None
    holidays: Holidays | None = None
    unit: str = "step"
    uneven: bool = False

    @classmethod
    def beside(cls, given: Table | None, place: str | None, data: ArrayLike, series: pd.Series) -> "Covariates | None":
        """`series` is what became of the user's `data`. Covariates with no dates go with the data row by row."""
        table, names, coding = pd.DataFrame(index=series.index), pd.Index([]), None
        uneven = series.attrs.get("uneven", False)
        if given is not None:
            table = _as_table(given)
            if _undated(table) and not _goes_by_label(given, series.index, np.shape(data)[0]):
                table = _dated_like(table, as_pandas(data), uneven)
            names, coding = table.columns, coding_of(table)
            table = coded(table, coding)
        categories = table.attrs.get("categories", ())
        table = table if given is None else _by_time(table, uneven)
        lead = 0 if uneven else int(on_its_grid(data).index.searchsorted(series.index[0]))
        holidays = None if place is None else Holidays.of(place, series)
        covariates = cls(
            table, np.zeros(0), np.ones(0), lead, None, names, coding, holidays, series.attrs["unit"], uneven
        )
        observed = covariates._all_at(series.index)[series.notna().to_numpy()]
        if not (complete := observed[~np.isnan(observed).any(1)]).size:
            raise InputError("The covariates have no complete row at any time of the series. Give them the same index.")
        varies = np.ptp(complete, axis=0) > 0
        if flat := [name for name, fine in zip(table, varies, strict=False) if not fine and name not in categories]:
            raise InputError(
                f"The covariate {quote(flat[0])} is constant over the series, so it has no effect. Leave it out."
            )
        return cls._keeping(replace(covariates, centre=complete.mean(0), spread=complete.std(0)), varies)

    def varying_over(self, series: pd.Series) -> "Covariates | None":
        """Less any that are constant over this part of the series."""
        values = self.at(series.dropna().index)
        values = values[~np.isnan(values).any(1)]
        return self._keeping((values != values[:1]).any(0))

    @property
    def names(self) -> list[str]:
        names = [*self.table.columns, *(self.holidays.columns if self.holidays else ())]
        return [str(names[place]) for place in self._places]

    def at(self, index: pd.Index, more: Table | None = None, steps: int = 0, fitted: int = 0) -> np.ndarray:
        """Standard values, NaN where unknown. Rows of `more` come first.

        `index` holds the `fitted` times, any later history, and `steps` to forecast.
        """
        values = self._all_at(index)
        if more is not None:
            extra, names = _as_table(more), self.table.columns if self.given is None else self.given
            if isinstance(extra.columns, pd.RangeIndex) and extra.shape[1] == len(names):
                extra = extra.set_axis(names, axis=1)
            if lacking := [name for name in names if name not in extra.columns]:
                raise InputError(f"The covariates lack the column {quote(lacking[0])}, which the fit used.")
            if names.empty:
                raise InputError("The fit has only holidays, so its forecast can use no other covariates.")
            extra = coded(extra[names], self.coding or {})
            if _undated(extra) and not _goes_by_label(more, index, len(index)):
                extra = self._placed(extra, index, steps, fitted)
            given = self._matched(_by_time(extra, self.uneven), index)
            np.copyto(values[:, : given.shape[1]], given, where=~np.isnan(given))
        return (values[:, self._places] - self.centre) / self.spread

    def at_any(self, times: pd.Index, more: Table | None, needed: np.ndarray) -> np.ndarray:
        """Standard values at the `needed` of some times. Undated rows of `more` go with all the times, in order."""
        table = None if more is None else _as_table(more)
        if table is not None and _undated(table):
            if len(table) == len(times):
                table = table.set_axis(times)[~times.duplicated()]
            elif times.dtype.kind in "mM":
                raise InputError(f"The covariates have {len(table):,} undated rows, for {len(times):,} times.")
        times = times[needed]
        values = replace(self, uneven=True).at(times, None if table is None else table.rename_axis("time"))
        if (lacking := np.isnan(values)).any():
            row, column = np.argwhere(lacking)[0]
            raise InputError(
                f"A prediction needs its covariates, and {quote(self.names[column])} has no value at "
                f"{moment(times[row])}. Give them for every time: in a file, as rows with no value."
            )
        return values

    @property
    def _places(self) -> np.ndarray:
        return np.arange(len(self.centre)) if self.kept is None else self.kept

    def _keeping(self, kept: np.ndarray) -> "Covariates | None":
        left = replace(self, centre=self.centre[kept], spread=self.spread[kept], kept=self._places[kept])
        return left if kept.any() else None

    def _all_at(self, index: pd.Index) -> np.ndarray:
        parts = [self._matched(self.table, index), *([self.holidays.at(index).to_numpy()] if self.holidays else [])]
        return np.hstack(parts)

    def _matched(self, table: pd.DataFrame, index: pd.Index) -> np.ndarray:
        """Where only one of the two has a zone, both are read as local times."""
        table_times = table.index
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
        first, known = rows.iloc[self.lead :][: min(_RECOGNISED, fitted)], self._matched(self.table, index)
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


def with_covariates(
    data: ArrayLike, series: pd.Series, covariates: Table | None, holidays: str | None, fewest: int = 1
) -> tuple[pd.Series, Covariates | None, tuple[str, ...]]:
    """The `series` that came of the user's `data`, less its values that have no covariates; those; and any note."""
    if (covariates is None and holidays is None) or not (
        aligned := Covariates.beside(covariates, holidays, data, series)
    ):
        return series, None, ()
    notes = aligned.holidays.notes if aligned.holidays else ()
    if not (lacking := np.isnan(aligned.at(series.index)).any(1) & series.notna()).any():
        return series, aligned, notes
    if (series := series.mask(lacking)).count() < fewest:
        raise InputError(f"Only {series.count()} values have covariates; {fewest} are needed.")
    return series, aligned, (*notes, f"{lacking.sum():,} values have no covariates, and count as missing.")


def _by_time(table: pd.DataFrame, uneven: bool) -> pd.DataFrame:
    if not uneven:
        return frame_on_its_grid(table)
    return pd.concat({name: on_own_times(column) for name, column in table.items()}, axis=1)


def _overlaps(rows: np.ndarray, earlier: np.ndarray) -> bool:
    """Whether the rows begin with the last `earlier` ones, in values too varied to be a habit of the calendar."""
    starts = np.flatnonzero((earlier == rows[0]).all(1))
    return len(starts) == 1 and np.array_equal(earlier[starts[0] :][: len(rows)], rows[: len(earlier) - starts[0]])


def _as_table(given: Table) -> pd.DataFrame:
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


def _undated(table: pd.DataFrame) -> bool:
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
            f"The covariates have {len(table):,} rows and no dates, and the series {len(rows):,}. Date them."
        )
    return table.set_axis(rows)


def _values_of(data: pd.Series | pd.DataFrame) -> np.ndarray:
    return (data.select_dtypes("number").iloc[:, 0] if isinstance(data, pd.DataFrame) else data).to_numpy()
