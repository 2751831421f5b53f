"""Covariates: lining them up with a series, and with its future."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tretf._plain_text import quote
from tretf.errors import InputError
from tretf.series.grid import future_index
from tretf.series.validation import frame_on_its_grid, on_its_grid

Table: TypeAlias = pd.DataFrame | pd.Series | ArrayLike


@dataclass(frozen=True, eq=False)
class Covariates:
    """A `table` on the series' grid, with any rows after its end, and the `centre` and `spread` of each column."""

    table: pd.DataFrame
    centre: np.ndarray
    spread: np.ndarray
    lead: int = 0  # the missing values before the series' first, which rows with no dates count too

    @classmethod
    def beside(cls, given: Table, data: ArrayLike, series: pd.Series) -> "Covariates":
        """`series` is what became of the user's `data`. Covariates with no dates go with the data row by row."""
        table = _as_table(given)
        if _undated(table) and not _goes_by_label(given, series.index, np.shape(data)[0]):
            table = _dated_like(table, data)
        table = frame_on_its_grid(table)
        own = _at(table, series.index)[series.notna().to_numpy()]
        if not (complete := own[~np.isnan(own).any(1)]).size:
            raise InputError("The covariates have no complete row at any time of the series. Give them the same index.")
        if (flat := np.ptp(complete, axis=0) == 0).any():
            name = quote(table.columns[flat.argmax()])
            raise InputError(f"The covariate {name} is constant over the series, so it has no effect. Leave it out.")
        lead = int(on_its_grid(data).index.searchsorted(series.index[0]))
        return cls(table, complete.mean(0), complete.std(0), lead)

    def varying_over(self, series: pd.Series) -> "Covariates | None":
        """Less any that are constant over this part of the series."""
        kept = np.ptp(_at(self.table, series.dropna().index), axis=0) > 0
        return (
            Covariates(self.table.loc[:, kept], self.centre[kept], self.spread[kept], self.lead) if kept.any() else None
        )

    @property
    def names(self) -> list[str]:
        return [str(name) for name in self.table.columns]

    def at(self, index: pd.Index, more: Table | None = None, steps: int = 0, fitted: int = 0) -> np.ndarray:
        """Standard values, NaN where unknown. Rows of `more` come first.

        `index` holds the `fitted` times, any later history, and `steps` to forecast.
        """
        values = _at(self.table, index)
        if more is not None:
            extra = _as_table(more)
            if isinstance(extra.columns, pd.RangeIndex) and extra.shape[1] == len(self.names):
                extra = extra.set_axis(self.table.columns, axis=1)
            if lacking := [name for name in self.table.columns if name not in extra.columns]:
                raise InputError(f"The covariates lack the column {quote(lacking[0])}, which the fit used.")
            extra = extra[self.table.columns]
            if _undated(extra) and not _goes_by_label(more, index, len(index)):
                extra = self._placed(extra, index, steps, fitted)
            given = _at(frame_on_its_grid(extra) if len(extra) > 2 else extra.astype(float), index)
            values = np.where(np.isnan(given), values, given)
        return (values - self.centre) / self.spread

    def _placed(self, rows: pd.DataFrame, index: pd.Index, steps: int, fitted: int) -> pd.DataFrame:
        """By their number: from the series' start, from the end of the fit, or the steps to forecast alone."""
        if len(rows) >= self.lead + len(index):
            rows, start = rows.iloc[self.lead :], 0
        elif len(rows) >= len(index) - fitted:
            start = fitted
        elif len(rows) <= steps:
            start = len(index) - steps
        else:
            raise InputError(
                f"The covariates have {len(rows):,} rows and no dates. Give {steps}, for the steps to forecast; or "
                f"{len(index) - fitted:,}, from the end of the fitted series; or date them."
            )
        return rows.iloc[: len(index) - start].set_axis(index[start : start + len(rows)])


def _as_table(given: Table) -> pd.DataFrame:
    try:
        table = pd.DataFrame(given)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Covariates must be a DataFrame with a column for each, not {type(given).__name__}."
        ) from error
    if table.columns.has_duplicates:
        raise InputError("Two covariates have the same name. Rename one.")
    return table


def _undated(table: pd.DataFrame) -> bool:
    return table.index.equals(pd.RangeIndex(len(table)))


def _goes_by_label(given: Table, index: pd.Index, rows: int) -> bool:
    """Whether a table with pandas' default index is the one that the series was cut from."""
    labelled = isinstance(given, pd.DataFrame | pd.Series) and isinstance(index, pd.RangeIndex)
    return labelled and np.shape(given)[0] != rows and index[0] >= 0 and index[-1] < np.shape(given)[0]


def _dated_like(table: pd.DataFrame, data: ArrayLike) -> pd.DataFrame:
    rows = data.index if isinstance(data, pd.Series | pd.DataFrame) else pd.RangeIndex(len(table))
    # Future rows can follow only data that are in order, with a row for every step.
    if len(table) > len(rows) == len(grid := on_its_grid(data)) and on_its_grid(_values_of(data)).equals(
        grid.reset_index(drop=True)
    ):
        rows = grid.index.append(future_index(grid, len(table) - len(grid)))
    if len(table) != len(rows):
        raise InputError(
            f"The covariates have {len(table):,} rows and no dates, and the series {len(rows):,}. Date them."
        )
    return table.set_axis(rows)


def _values_of(data: pd.Series | pd.DataFrame) -> np.ndarray:
    return (data.select_dtypes("number").iloc[:, 0] if isinstance(data, pd.DataFrame) else data).to_numpy()


def _at(table: pd.DataFrame, index: pd.Index) -> np.ndarray:
    """Where only one of the two has a zone, both are read as local times."""
    own = table.index
    if (getattr(own, "tz", None) is None) != (getattr(index, "tz", None) is None):
        own, index = (part.tz_localize(None) if hasattr(part, "tz") else part for part in (own, index))
    return table.set_axis(own)[~own.duplicated()].reindex(index).to_numpy(float)
