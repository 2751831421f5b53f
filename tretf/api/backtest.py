"""`backtest`: how the forecasts of a series would have done in its own past."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd
from numpy.typing import ArrayLike

from tretf._limits import DEFAULT_DRAWS, checked_horizon, checked_seed, whole_number
from tretf._progress import progress_bar
from tretf._signatures import refuses_unknown_options
from tretf.api.messages import (
    check_fit_options,
    has_company,
    refuse_for_a_named_model,
    split_errors,
    warn_of_first_note,
)
from tretf.data.covariates import Table
from tretf.data.irregular_times import FitTimes
from tretf.data.layouts import By, Layout, Many
from tretf.data.options import UNSAID_AUTO, Bounds, Periods, SeriesOptions
from tretf.data.panel import Panel
from tretf.data.preparation import REGRESSION, Prepared, Request
from tretf.errors import caught
from tretf.forecasting.backtesting import Backtest, backtest_general, backtest_table, backtest_together
from tretf.inference.storage.manifest import AUTO, general_folder

if TYPE_CHECKING:
    from tensorflow_probability.python.distributions import Distribution

    from tretf.models.catalogue import Model


@refuses_unknown_options
def backtest(
    series: ArrayLike | Prepared | Request | Many,
    horizon: int,
    origins: int = 20,
    *,
    model: "Model" = AUTO,
    progress: bool = True,
    forecasts: bool = False,
    by: By = None,
    time: Hashable | None = None,
    column: Hashable | None = None,
    seed: int = 0,
    checks: bool = False,
    periods: Periods = UNSAID_AUTO,
    log: bool = False,
    covariates: Table | Many | None = None,
    past_covariates: Table | Many | None = None,
    together: bool = False,
    holidays: str | None = None,
    bounds: Bounds | None = None,
    trend: bool = False,
    decompose: str = REGRESSION,
    draws: int = DEFAULT_DRAWS,
    sampler: str = "chebyshev",
    prior: "Distribution | None" = None,
) -> pd.DataFrame:
    """Forecast a series from origins in its last quarter, each from its own past alone, and score the results.

    Args:
        series, by, time, column: One series or many, as for `forecast`.
        horizon: How many steps, up to 1,000.
        origins: How many, evenly spread. A short series gets fewer, from its last two thirds.
        forecasts: Return the forecasts themselves, to score them your own way.
        model, progress, seed: As for `forecast`. A named model is fitted again at each origin.
        checks: Has no effect, as a backtest carries no warnings.
        periods, log, covariates, holidays, bounds, trend, decompose, draws, sampler, prior: As for `forecast`.
            Covariates count as known. One that gives the target away gets a Python warning.
        past_covariates, together: As for `forecast`. At each origin, past covariates and the other series are known
            only up to that time.

    Returns:
        A row for each horizon. `loss` is the mean pinball loss at 0.05, 0.1, 0.2, ..., 0.9 and 0.95, in the data's
        units, and `coverage` the share of values inside the 90% interval. `naive_loss` and `naive_coverage` are the
        same for the naive or the seasonal naive forecast, whichever did better; `attrs["rival"]` says which. `values`
        counts those scored. With `forecasts`, a row for each `origin` and `step`, with its `time`, its `value` and a
        column for each quantile. Many series get a first column `series`, and `attrs["errors"]`.

    Raises:
        InputError: An option is misspelt or out of range, or no series can be backtested.
        ModelFileError: The model is missing, damaged or from a newer release.

    >>> import tretf
    >>> table = tretf.backtest(tretf.simulate("gaussian-ig", [1, 2, 20, 3], 800), 5)
    >>> bool(table["loss"].mean() < table["naive_loss"].mean())
    True
    """
    horizon, origins, seed = checked_horizon(horizon), whole_number(origins, "origins", 1, 10_000), checked_seed(seed)
    panel = Panel.of(
        series, Layout(by, time, column), covariates, SeriesOptions(periods, log, holidays, bounds), past_covariates
    )
    general = _general_behind(model)
    check_fit_options(general is not None, trend, decompose, draws, sampler, prior, idle_checks=checks)
    if general is None:
        refuse_for_a_named_model(bool(panel.past_covariates), together)
    together, run = (
        has_company(together, len(panel)),
        backtester(model, horizon, origins, seed, trend, decompose, prior),
    )
    if len(panel) == 1 and not panel.keyed:
        alone = run(panel, panel.only_key, progress)
        warn_of_first_note({panel.only_key: alone.scores.attrs.get("notes", ())}, name_the_series=False)
        return alone.forecasts if forecasts else alone.scores
    if together and general is not None:
        results = backtest_together(panel, progress, model=general, horizon=horizon, origins=origins)
    else:
        results = {}
        with progress_bar(len(panel), "Backtesting", progress) as bar:
            for key in panel.keys:
                results[key] = caught(partial(run, panel, key, False))
                bar.update()
    backtests, errors = split_errors(results, "backtested")
    warn_of_first_note({key: one.scores.attrs.get("notes", ()) for key, one in backtests.items()}, len(panel) > 1)
    table = backtest_table(backtests, forecasts)
    table.attrs["errors"] = errors
    return table


def backtester(
    model: "Model",
    horizon: int,
    origins: int = 20,
    seed: int = 0,
    trend: bool = False,
    decompose: str = REGRESSION,
    prior: "Distribution | None" = None,
) -> Callable[[Panel, Hashable, bool], Backtest]:
    """What backtests one series by this model, given its panel, its key, and whether to show a bar."""
    if (general := _general_behind(model)) is not None:
        return partial(backtest_general, model=general, horizon=horizon, origins=origins)
    from tretf.fitting.backtesting import backtest_named
    from tretf.fitting.pipeline import FitOptions

    options = FitOptions(model, trend, decompose, prior, checks=False)
    return partial(backtest_named, options=options, seed=seed, horizon=horizon, origins=origins)


def _general_behind(model: "Model") -> "Model | None":
    """The general forecaster that makes this model's forecasts, if one does, as for the model of irregular times."""
    if general_folder(model) is not None:
        return model
    from tretf.fitting.support import times_for

    return AUTO if times_for(model) is FitTimes.IRREGULAR else None
