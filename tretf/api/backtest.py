"""`backtest`: how the forecasts of a series would have done in its own past."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike

from tretf._limits import DEFAULT_DRAWS, checked_seed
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
from tretf.data.hierarchy import Kept, Totals, checked_totals
from tretf.data.irregular_times import FitTimes
from tretf.data.layouts import By, Layout, Many
from tretf.data.options import UNSAID_AUTO, Bounds, Periods, SeriesOptions
from tretf.data.panel import Panel
from tretf.data.preparation import REGRESSION, Prepared, Request
from tretf.errors import InputError, caught, raised
from tretf.forecasting.backtesting import Backtest, backtest_general, backtest_table, backtest_together, record_gain
from tretf.forecasting.joint.backtesting import backtest_totals
from tretf.forecasting.joint.pipeline import read_panel
from tretf.forecasting.origins import Plan
from tretf.inference.storage.manifest import AUTO, general_folder

if TYPE_CHECKING:
    from tensorflow_probability.python.distributions import Distribution

    from tretf.models.catalogue import Model


@refuses_unknown_options
def backtest(
    series: ArrayLike | Prepared | Request | Many,
    horizon: int,
    origins: int | Iterable[Any] = 20,
    *,
    step: int | None = None,
    quantiles: Sequence[float] | None = None,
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
    totals: Totals | None = None,
    holidays: str | None = None,
    bounds: Bounds | None = None,
    trend: bool = False,
    decompose: str = REGRESSION,
    draws: int = DEFAULT_DRAWS,
    sampler: str = "chebyshev",
    prior: "Distribution | None" = None,
) -> pd.DataFrame:
    """Forecast a series from earlier times, with only what was known then, and score the results.

    Args:
        series, by, time, column: One series or many, as for `forecast`.
        horizon: How many steps to forecast from each origin, up to 1,000.
        origins: How many times to forecast from, spread evenly over the last quarter of the series. A short series gets
            fewer, from its last two thirds. Or a list of times, each of which is the last known one.
        step: Puts the origins this many steps apart, with the last of them `horizon` steps before the end.
        quantiles: The levels to forecast and to score. By default 0.05, 0.1, 0.2, ..., 0.9 and 0.95.
        totals: As for `forecast`. A total is scored at the steps where none of its series has a gap.
        forecasts: Return the forecasts themselves, to score them your own way.
        model, progress, seed: As for `forecast`. A named model is fitted again at each origin.
        checks: Has no effect, as a backtest carries no warnings.
        periods, log, covariates, holidays, bounds, trend, decompose, draws, sampler, prior: As for `forecast`.
            Covariates count as known. One from which the series can be worked out gets a Python warning.
        past_covariates, together: As for `forecast`. At each origin, past covariates and the other series are known
            only up to that time.

    Returns:
        A table with a row for each horizon. `loss` is the mean pinball loss at the `quantiles`, in the data's
        units, and `coverage` the share of values inside the 90% interval. `naive_loss` and `naive_coverage` are the
        same for the naive or the seasonal naive forecast, whichever did better; `attrs["rival"]` says which. `values`
        counts the values that were scored. With `forecasts`, the table has a row for each `origin` and `step`, with its
        `time`, its `value` and a column for each quantile. Many series get a first column `series`, and
        `attrs["errors"]`. With covariates, `attrs["covariate_gain"]` is the share of the general forecaster's loss that
        they removed.

    Raises:
        InputError: An option is misspelt or out of range, or no series can be backtested.
        ModelFileError: The model is missing, damaged or from a newer release.

    >>> import tretf
    >>> table = tretf.backtest(tretf.simulate("gaussian-ig", [1, 2, 20, 3], 800), 5)
    >>> bool(table["loss"].mean() < table["naive_loss"].mean())
    True
    """
    plan, seed = Plan.checked(horizon, origins, step, quantiles), checked_seed(seed)
    panel = Panel.of(
        series, Layout(by, time, column), covariates, SeriesOptions(periods, log, holidays, bounds), past_covariates
    )
    general, levels = _general_behind(model), checked_totals(totals, panel.keys)
    check_fit_options(general is not None, trend, decompose, draws, sampler, prior, idle_checks=checks)
    if general is None:
        refuse_for_a_named_model(bool(panel.past_covariates), together, bool(levels))
    together = has_company(together, len(panel))
    results = backtest_panel(panel, model, plan, progress, seed, together, levels, trend, decompose, prior)
    if len(panel) == 1 and not panel.keyed and not levels:
        alone = raised(results[panel.only_key])
        warn_of_first_note({panel.only_key: alone.scores.attrs.get("notes", ())}, name_the_series=False)
        return alone.forecasts if forecasts else alone.scores
    backtests, errors = split_errors(results, "backtested")
    warn_of_first_note({key: one.scores.attrs.get("notes", ()) for key, one in backtests.items()}, len(panel) > 1)
    table = backtest_table(backtests, forecasts)
    table.attrs["errors"] = errors
    return table


def backtest_panel(
    panel: Panel,
    model: "Model",
    plan: Plan,
    progress: bool,
    seed: int = 0,
    together: bool = False,
    totals: Sequence[Kept] = (),
    trend: bool = False,
    decompose: str = REGRESSION,
    prior: "Distribution | None" = None,
) -> dict[Hashable, Backtest | InputError]:
    """Of each series, and then of each total. The options have been checked."""
    if (general := _general_behind(model)) is None:
        from tretf.fitting.backtesting import backtest_named
        from tretf.fitting.pipeline import FitOptions

        options = FitOptions(model, trend, decompose, prior, checks=False)
        return _one_by_one(partial(backtest_named, options=options, seed=seed, plan=plan), panel, progress)
    run = partial(_one_by_one, partial(backtest_general, model=general, plan=plan))
    if totals:
        run = partial(backtest_totals, totals=totals, model=general, plan=plan, together=together, seed=seed)
    elif together:
        run = partial(backtest_together, model=general, plan=plan)
    read, histories = read_panel(panel)
    results = run(Panel(read), progress)
    if any(history.covariates or history.past_covariates for history in histories.values()):
        plain = Panel({key: history.without_covariates() for key, history in histories.items()})
        for key, without in run(plain, progress).items():
            if isinstance(result := results.get(key), Backtest) and isinstance(without, Backtest):
                record_gain(result, without)
    return results


def _one_by_one(
    run: Callable[[Panel, Hashable, bool], Backtest], panel: Panel, progress: bool
) -> dict[Hashable, Backtest | InputError]:
    """The bar counts the series, or the origins of a single one."""
    results, single = {}, len(panel) == 1
    with progress_bar(len(panel), "Backtesting", progress and not single) as bar:
        for key in panel.keys:
            results[key] = caught(partial(run, panel, key, progress and single))
            bar.update()
    return results


def _general_behind(model: "Model") -> "Model | None":
    """The general forecaster that makes this model's forecasts, if one does, as for the model of irregular times."""
    if general_folder(model) is not None:
        return model
    from tretf.fitting.support import times_for

    return AUTO if times_for(model) is FitTimes.IRREGULAR else None
