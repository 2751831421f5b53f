"""Covariates as a fit's regression takes them: standardised, complete, and varying over the series."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tretf._plain_text import moment, quote
from tretf.data.calendar.grid import future_index
from tretf.data.covariate_table import CovariateTable, Table, as_table, is_undated
from tretf.data.validation import frame_on_its_grid, on_its_grid
from tretf.errors import InputError

__all__ = ["Covariates", "Table", "with_covariates"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Covariates(CovariateTable):
    """
    centre, spread: of each column that is used, which are those that are `kept` of the table's and the `holidays`'.
    """

    centre: np.ndarray
    spread: np.ndarray
    kept: np.ndarray | None = None

    @classmethod
    def beside(cls, given: Table | None, place: str | None, data: ArrayLike, series: pd.Series) -> "Covariates | None":
        """`series` is what became of the user's `data`."""
        aligned = CovariateTable.of(given, place, data, series)
        table, categories = aligned.table, aligned.table.attrs.get("categories", ())
        observed = aligned.all_at(series.index)[series.notna().to_numpy()]
        if not (complete := observed[~np.isnan(observed).any(1)]).size:
            raise InputError("The covariates have no complete row at any time of the series. Give them the same index.")
        varies = np.ptp(complete, axis=0) > 0
        if flat := [name for name, fine in zip(table, varies, strict=False) if not fine and name not in categories]:
            raise InputError(
                f"The covariate {quote(flat[0])} is constant over the series, so it has no effect. Leave it out."
            )
        lead = 0 if aligned.uneven else int(on_its_grid(data).index.searchsorted(series.index[0]))
        covariates = cls(**vars(replace(aligned, lead=lead)), centre=complete.mean(0), spread=complete.std(0))
        return cls._keeping(covariates, varies)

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
        """Standard values of those that are used, with the arguments of `all_at`."""
        return (self.all_at(index, more, steps, fitted)[:, self._places] - self.centre) / self.spread

    def held(self, length: int, steps: int) -> "Covariates":
        """In the gaps too, where a fitted series has no value."""
        table = frame_on_its_grid(self.table) if self.table.shape[1] else self.table
        table = table.reindex(table.index.append(future_index(table, steps + max(length - len(table), 0))))
        return replace(self, table=table.ffill().bfill())

    def at_any(self, times: pd.Index, more: Table | None, needed: np.ndarray) -> np.ndarray:
        """Standard values at the `needed` of some times. Undated rows of `more` go with all the times, in order."""
        table = None if more is None else as_table(more)
        if table is not None and is_undated(table):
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


def with_covariates(
    data: ArrayLike, series: pd.Series, covariates: Table | None, holidays: str | None, fewest: int = 1
) -> tuple[pd.Series, Covariates | None, tuple[str, ...]]:
    """The `series` that came of the user's `data`, less its values that have no covariates; those; and any note."""
    if (covariates is None and holidays is None) or not (
        aligned := Covariates.beside(covariates, holidays, data, series)
    ):
        return series, None, ()
    notes = aligned.notes + (aligned.holidays.notes if aligned.holidays else ())
    if not (lacking := np.isnan(aligned.at(series.index)).any(1) & series.notna()).any():
        return series, aligned, notes
    if (series := series.mask(lacking)).count() < fewest:
        raise InputError(f"Only {series.count()} values have covariates; {fewest} are needed.")
    return series, aligned, (*notes, f"{lacking.sum():,} values have no covariates, and count as missing.")
