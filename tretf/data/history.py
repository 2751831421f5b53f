"""One series of a `Panel`, read and checked: its values, its times and its covariates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tretf._limits import FEWEST_VALUES
from tretf._plain_text import moment, quote
from tretf.data.calendar.grid import future_index
from tretf.data.calendar.timescale import Timescale
from tretf.data.coding import collected
from tretf.data.covariate_columns import Column, notes_on, until_the_origin, with_new_categories_unknown
from tretf.data.covariate_table import CovariateTable, Table, split_off
from tretf.data.covariates import Covariates, with_covariates
from tretf.data.irregular_times import (
    FitTimes,
    grid_or_own_times,
    in_words,
    on_steps,
    placed_for_fit,
    round_gap,
    step_unit,
)
from tretf.data.layouts import column_names
from tretf.data.options import Bounds, SeriesOptions, bounds_for, checked_periods
from tretf.data.time_axis import SharedAxes, TimeAxis
from tretf.data.validation import fittable, observed_part, on_its_grid, on_own_times, refuse_non_positive
from tretf.errors import InputError

# Three gaps in four are shorter than the step, so that few steps are empty.
_GAP_FOR_A_STEP = 0.75
_NO_COVARIATES = "The fit has no covariates, so its forecast can use none. Give them to `fit` too."
_OF_A_HISTORY = "A history is the fitted series from its first value, followed by later values."


class Window(NamedTuple):
    """A history and the steps to forecast, as the arrays that a model reads."""

    values: np.ndarray  # (length,), as recorded; for a named model, NaN also where a covariate is missing
    times: pd.Index  # (horizon,)
    covariates: np.ndarray | None  # (length + horizon, count), standardised, for a named model
    columns: Sequence[Column] = ()  # the covariates in the user's units
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class History:
    """What every forecast and every fit starts from.

    series: floats on `times`, from the first observed value. Missing values at its end are a gap before the forecast
        origin.
    first_length: its length when it was first given, from which undated covariates may be counted.
    covariates: those that are known ahead. A fit's are `Covariates`.
    periods: those that the user gave, or None if a forecast is to find them.
    logged: whether models are to take logarithms. The series itself is as recorded.
    notes: what was assumed after the series was put on its times. Earlier notes are in `series.attrs`.
    masked: the values that a fit counts as missing, for lack of covariates.
    """

    series: pd.Series
    times: TimeAxis
    first_length: int
    covariates: CovariateTable | None = None
    periods: tuple[float, ...] | None = None
    logged: bool = False
    bounds: Bounds | None = None
    notes: tuple[str, ...] = ()
    past_covariates: CovariateTable | None = None
    masked: pd.Series | None = None

    @classmethod
    def read(
        cls,
        data: ArrayLike,
        covariates: Table | None,
        options: SeriesOptions,
        *,
        past_covariates: Table | None = None,
        to_fit: FitTimes | None = None,
        axes: SharedAxes | None = None,
    ) -> "History":
        """From a user's series. One `to_fit` goes on the times that its model takes, and must be long enough."""
        data, covariates, periods = collected(data), collected(covariates), options.given_periods()
        if to_fit is None:
            series, times = (axes or SharedAxes()).read(data)
        else:
            series = fittable(observed_part(placed_for_fit(data, to_fit, periods or ())))
            times = TimeAxis.of(series)
        if options.log:
            refuse_non_positive(series)
        if names := column_names(past_covariates):
            covariates, past_covariates = split_off(covariates, names)
        known: CovariateTable | None = None
        notes: tuple[str, ...] = ()
        recorded = series
        if to_fit is not None:
            series, known, notes = with_covariates(data, series, covariates, options.holidays, FEWEST_VALUES)
        elif covariates is not None or options.holidays is not None:
            known = CovariateTable.of(covariates, options.holidays, data, series)
            notes = known.holidays.notes if known.holidays else ()
        past = None if past_covariates is None else CovariateTable.of(past_covariates, None, data, series)
        if known and past and (twice := [name for name in past.table if name in known.table]):
            raise InputError(f"{quote(twice[0])} is in both covariates and past_covariates. Leave it in one.")
        periods = periods and checked_periods(periods, on_grid=not times.irregular)
        bounds = bounds_for(series.to_numpy(), options.bounds)
        masked = None if series is recorded or times.irregular else recorded[series.isna()].dropna()
        return cls(series, times, len(series), known, periods, bool(options.log), bounds, notes, past, masked)

    @classmethod
    def of_placed(cls, series: pd.Series, periods: tuple[float, ...] | None = None, logged: bool = False) -> "History":
        """Of a series that is on its times already, and has no covariates."""
        return cls(series, TimeAxis.of(series), len(series), periods=periods, logged=logged)

    @property
    def irregular(self) -> bool:
        return self.times.irregular

    def restarted(self, series: pd.Series) -> "History":
        """As if `series` had been given at first."""
        return replace(self._holding(series), first_length=len(series))

    def unmasked(self) -> "History":
        """For the general forecaster, which needs no covariate to use a value."""
        if self.masked is None:
            return self
        series = self.series.fillna(self.masked)
        series.attrs = self.series.attrs
        return replace(self, series=series, masked=None)

    def until(self, length: int) -> "History":
        """What was known at an earlier forecast origin."""
        return self._holding(self.series.iloc[:length])

    def with_gap(self, steps: int) -> "History":
        """With so many missing values after its end, so that its forecast starts later."""
        if not steps:
            return self
        series = self.series.reindex(self.series.index.append(self.times.future(steps)))
        series.attrs = self.series.attrs
        return self._holding(series)

    def without_covariates(self) -> "History":
        return replace(self, covariates=None, past_covariates=None)

    def extended(self, longer: ArrayLike | None) -> "History":
        """With the later values of a user's `history`, if there is one."""
        if longer is None:
            return self
        series = self._extended_at_own_times(longer) if self.irregular else self._extended_on_grid(longer)
        if self.logged:
            refuse_non_positive(series)
        return self._holding(series)

    def on_a_grid(self) -> "History":
        """As a forecast needs it. Irregular times are averaged over steps, unless they lie on a mostly empty grid."""
        if not self.irregular:
            return self
        observed, tables, notes = self.series.dropna(), [self.covariates, self.past_covariates], self.notes
        series, unit = grid_or_own_times(self.series), self.times.unit
        if series.attrs.get("uneven"):
            step, last = round_gap(self.series.index, _GAP_FOR_A_STEP), observed.index[-1]
            series = on_steps(observed, last, step)
            series.attrs = {"unit": step_unit(step, unit), "notes": observed.attrs["notes"]}
            tables = [one and replace(one, table=on_steps(one.table, last, step)) for one in tables]
            notes += (
                f"The times are uneven, so this forecasts the mean of each step of {in_words(step, unit)}"
                ". For another step, give --step with --duplicates mean; for values at given times, use predict.",
            )
        step = Timescale.of(series.index[:20]).gap
        periods = self.periods and tuple(period / step for period in self.periods if period >= 2 * step)
        known, past = (one and replace(one, uneven=False) for one in tables)
        return replace(self.restarted(series), periods=periods, covariates=known, past_covariates=past, notes=notes)

    def with_covariates_held(self, steps: int) -> "History":
        """For `steps` after the end, where nothing is scored or judged, each covariate's last value stands in."""
        return replace(self, covariates=self.covariates and self.covariates.held(len(self.series), steps))

    def raw_window(self, horizon: int, more: Table | None = None) -> Window:
        """For the general forecaster, which takes covariates as they are. `more` are beside those first given."""
        values, times, known, past = (
            self.series.to_numpy(),
            self.times.future(horizon),
            self.covariates,
            self.past_covariates,
        )
        if known is None and more is not None:
            raise InputError(_NO_COVARIATES)
        if known is None and past is None:
            return Window(values, times, None)
        index, observed = self.series.index.append(times), ~np.isnan(values)
        given = known.columns_at(index, more, horizon, self.first_length) if known else []
        given += until_the_origin(past.columns_at(index), len(values)) if past else []
        columns, new_categories = with_new_categories_unknown(given, observed)
        # A fit has told of its own table.
        notes = [note for table in (known, past) if table and not isinstance(table, Covariates) for note in table.notes]
        return Window(values, times, None, columns, (*notes, *notes_on(given, observed, new_categories)))

    def window(self, horizon: int, more: Table | None = None) -> Window:
        """For a named model, whose regression needs every covariate ahead."""
        values, times = self.series.to_numpy(), self.times.future(horizon)
        if not isinstance(self.covariates, Covariates):
            if more is not None:
                raise InputError(_NO_COVARIATES)
            return Window(values, times, None)
        covariates = self.covariates.at(self.series.index.append(times), more, horizon, self.first_length)
        if (lacking := np.isnan(covariates[-horizon:])).any():
            step, column = np.argwhere(lacking)[0]
            raise InputError(
                f"The forecast needs future covariates, and {quote(self.covariates.names[column])} has no value at "
                f"{moment(times[step])}. Give covariates for all {horizon} steps: in a file, as rows after the last "
                "value."
            )
        if np.isnan(covariates[last := np.flatnonzero(~np.isnan(values))[-1]]).any():
            raise InputError(
                f"The history's last value, at {moment(self.series.index[last])}, has no covariates. "
                "Give them over the history too."
            )
        values = np.where(np.isnan(covariates[:-horizon]).any(1), np.nan, values)
        raw = (self.covariates.centre + self.covariates.spread * covariates).T
        return Window(values, times, np.nan_to_num(covariates), list(map(Column, self.covariates.names, raw)))

    def _holding(self, series: pd.Series) -> "History":
        return replace(self, series=series, times=TimeAxis.of(series))

    def _extended_at_own_times(self, longer: ArrayLike) -> pd.Series:
        fitted, given = self.series, on_own_times(longer)
        start = given.dropna().iloc[: len(fitted)]
        if not (start.index.equals(fitted.index) and np.allclose(start, fitted, 1e-6, 1e-9 * start.std())):
            raise InputError(f"The history does not extend the fitted series. {_OF_A_HISTORY}")
        return given.loc[given.first_valid_index() :]

    def _extended_on_grid(self, longer: ArrayLike) -> pd.Series:
        fitted, given, cure = self.series, on_its_grid(longer), _OF_A_HISTORY
        given = given.iloc[int(given.notna().to_numpy().argmax()) :]
        if len(given) < len(fitted):
            raise InputError(f"The history has {len(given):,} steps, and the fitted series {len(fitted):,}. {cure}")
        before, start = fitted.to_numpy(), given.to_numpy()[: len(fitted)]
        if (differs := ~np.isclose(start, before, rtol=1e-6, atol=1e-9 * np.nanstd(before)) & ~np.isnan(before)).any():
            when = moment(fitted.index[differs.argmax()])
            raise InputError(f"The history does not extend the fitted series: they differ at {when}. {cure}")
        index = fitted.index.append(future_index(fitted, len(given) - len(fitted)))
        dated = isinstance(index, pd.DatetimeIndex) and isinstance(given.index, pd.DatetimeIndex)
        if dated and not (index.tz_localize(None) == given.index.tz_localize(None)).all():
            raise InputError(f"The history's dates are not those of the fitted series. {cure}")
        series = pd.Series(given.to_numpy(), index, name=fitted.name)
        series.attrs = fitted.attrs
        return series
