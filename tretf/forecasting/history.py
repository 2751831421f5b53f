"""What a forecast starts from: a series, and the user's options. Nothing here loads TensorFlow."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tretf._plain_text import moment, quote
from tretf.data import Request, future_index, on_its_grid
from tretf.data.calendar.timescale import Timescale
from tretf.data.covariates import Covariates, Table
from tretf.data.irregular_times import grid_or_own_times, in_words, on_steps, round_gap, step_unit
from tretf.data.preparation import Periods, checked_periods, refuse_non_positive, with_covariates
from tretf.data.validation import observed_part, on_own_times
from tretf.errors import InputError
from tretf.forecasting.limits import Bounds, checked_bounds

# Three gaps in four are shorter than the step, so that few steps are empty.
_GAP_FOR_A_STEP = 0.75
_OF_A_HISTORY = "A history is the fitted series from its first value, followed by later values."


class Window(NamedTuple):
    """A history and the steps after it."""

    values: np.ndarray  # (past,), as recorded; NaN also where a covariate is missing
    times: pd.Index  # (horizon,)
    covariates: np.ndarray | None  # (past + horizon, count), standard


@dataclass(frozen=True, eq=False)
class History:
    """
    series: on its grid, from its first observed value. Missing values at its end are a gap before the origin.
    periods: None if they are to be found.
    fitted: its length when it was first given, from which undated covariates may be counted.
    """

    series: pd.Series
    periods: tuple[float, ...] | None
    logged: bool
    covariates: Covariates | None
    bounds: Bounds | None
    fitted: int
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        series: ArrayLike,
        *,
        log: bool = False,
        periods: Periods = "auto",
        covariates: Table | None = None,
        holidays: str | None = None,
        bounds: Bounds | None = None,
    ) -> "History":
        recorded = observed_part(grid_or_own_times(series))
        if log:
            refuse_non_positive(recorded)
        recorded, aligned, notes = with_covariates(series, recorded, covariates, holidays)
        uneven = recorded.attrs.get("uneven", False)
        given = None if isinstance(periods, str) and periods == "auto" else checked_periods(periods, not uneven)
        history = cls(recorded, given, bool(log), aligned, checked_bounds(bounds), len(recorded), notes)
        return history.on_a_step() if uneven else history

    @classmethod
    def of_request(cls, request: Request, bounds: Bounds | None = None, longer: ArrayLike | None = None) -> "History":
        """`longer` is a user's `history`."""
        periods, recorded = request.periods if request.gave_periods else None, request.recorded
        history = cls(recorded, periods, request.logged, request.covariates, checked_bounds(bounds), len(recorded))
        if not request.timescale:
            return history.extended(longer)
        if longer is not None:
            history = replace(history, series=(given := on_own_times(longer)).loc[given.first_valid_index() :])
            start = given.dropna().iloc[: len(recorded)]
            if not (start.index.equals(recorded.index) and np.allclose(start, recorded, 1e-6, 1e-9 * start.std())):
                raise InputError(f"The history does not extend the fitted series. {_OF_A_HISTORY}")
            if request.logged:
                refuse_non_positive(given)
        return history.on_a_step()

    def on_a_step(self) -> "History":
        """For a series at its own times. A grid that is only mostly empty is kept."""
        own, covariates, notes = self.series.dropna(), self.covariates, self.notes
        series = grid_or_own_times(self.series)
        if series.attrs.get("uneven"):
            step = round_gap(self.series.index, _GAP_FOR_A_STEP)
            series = on_steps(own, own.index[-1], step)
            series.attrs = {"unit": step_unit(step, own.attrs["unit"]), "notes": own.attrs["notes"]}
            if covariates:
                covariates = replace(covariates, table=on_steps(covariates.table, own.index[-1], step))
            notes += (
                f"The times are uneven, so this forecasts the mean of each step of {in_words(step, own.attrs['unit'])}"
                ". For another step, give --step with --duplicates mean; for values at given times, use predict.",
            )
        step = Timescale.of(series.index[:20]).gap
        periods = self.periods and tuple(period / step for period in self.periods if period >= 2 * step)
        covariates = covariates and replace(covariates, uneven=False)
        return replace(self, series=series, periods=periods, covariates=covariates, fitted=len(series), notes=notes)

    def until(self, length: int) -> "History":
        series = self.series.iloc[:length]
        return replace(self, series=series, covariates=self.covariates and self.covariates.varying_over(series))

    def with_covariates_held(self, steps: int) -> "History":
        """For a backtest: where a covariate is unknown, and for `steps` after the end, its last value stands in.

        The series has no value at those times, so none is learnt from or scored.
        """
        if self.covariates is None:
            return self
        table = self.covariates.table
        table = table.reindex(table.index.append(future_index(table, steps + max(len(self.series) - len(table), 0))))
        return replace(self, covariates=replace(self.covariates, table=table.ffill().bfill()))

    def extended(self, history: ArrayLike | None) -> "History":
        """With the later values of a user's `history`, if there is one."""
        if history is None:
            return self
        fitted, given = self.series, on_its_grid(history)
        given = given.iloc[int(given.notna().to_numpy().argmax()) :]
        cure = _OF_A_HISTORY
        if len(given) < len(fitted):
            raise InputError(f"The history has {len(given):,} steps, and the fitted series {len(fitted):,}. {cure}")
        own, start = fitted.to_numpy(), given.to_numpy()[: len(fitted)]
        if (differs := ~np.isclose(start, own, rtol=1e-6, atol=1e-9 * np.nanstd(own)) & ~np.isnan(own)).any():
            when = moment(fitted.index[differs.argmax()])
            raise InputError(f"The history does not extend the fitted series: they differ at {when}. {cure}")
        index = fitted.index.append(future_index(fitted, len(given) - len(fitted)))
        dated = isinstance(index, pd.DatetimeIndex) and isinstance(given.index, pd.DatetimeIndex)
        if dated and not (index.tz_localize(None) == given.index.tz_localize(None)).all():
            raise InputError(f"The history's dates are not those of the fitted series. {cure}")
        extended = pd.Series(given.to_numpy(), index, name=fitted.name)
        extended.attrs = fitted.attrs
        if self.logged:
            refuse_non_positive(extended)
        return replace(self, series=extended)

    def window(self, horizon: int, more: Table | None = None) -> Window:
        """`more` are covariates beside those that were first given."""
        x, times = self.series.to_numpy(), future_index(self.series, horizon)
        if self.covariates is None:
            if more is not None:
                raise InputError("The fit has no covariates, so its forecast can use none. Give them to `fit` too.")
            return Window(x, times, None)
        known = self.covariates.at(self.series.index.append(times), more, horizon, self.fitted)
        if (lacking := np.isnan(known[-horizon:])).any():
            step, column = np.argwhere(lacking)[0]
            raise InputError(
                f"The forecast needs future covariates, and {quote(self.covariates.names[column])} has no value at "
                f"{moment(times[step])}. Give covariates for all {horizon} steps: in a file, as rows after the last "
                "value."
            )
        if np.isnan(known[last := np.flatnonzero(~np.isnan(x))[-1]]).any():
            raise InputError(
                f"The history's last value, at {moment(self.series.index[last])}, has no covariates. "
                "Give them over the history too."
            )
        return Window(np.where(np.isnan(known[:-horizon]).any(1), np.nan, x), times, np.nan_to_num(known))
