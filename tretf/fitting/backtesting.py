"""The backtest of a named model, which is fitted again at each forecast origin."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

from tretf._limits import FEWEST_VALUES
from tretf.data.irregular_times import FitTimes
from tretf.data.options import checked_bounds
from tretf.data.panel import Panel
from tretf.errors import InputError
from tretf.fitting.pipeline import FitOptions, fit_request
from tretf.forecasting.backtesting import Backtest, scored
from tretf.forecasting.origins import Plan

if TYPE_CHECKING:
    from tretf.forecasting.predictive import Predictive


def backtest_named(
    panel: Panel, key: Hashable, progress: bool, *, options: FitOptions, seed: int, plan: Plan
) -> Backtest:
    request = panel.request(key, FitTimes.GRID, options.trend, options.decompose)
    series, bounds = request.recorded, checked_bounds(panel.options.bounds)

    def forecast_from(length: int) -> "Predictive":
        try:
            fit = fit_request(request.until(length), options, seed, bounds)
            return fit.predictive(
                fit.history.extended(series.iloc[:length]).with_covariates_held(plan.horizon), plan.horizon
            )
        except InputError as error:
            raise InputError(f"The backtest fails on the first {length:,} steps. {error}") from error

    lengths = plan.lengths(series, FEWEST_VALUES)
    return scored(series, lengths, map(forecast_from, lengths.tolist()), plan, progress)
