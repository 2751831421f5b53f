"""`forecast` and `sample_paths`: from series to their futures, in one call."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tretf._limits import DEFAULT_DRAWS, checked_horizon, checked_levels, checked_seed, whole_number
from tretf._signatures import refuses_unknown_options
from tretf._warnings import warn_caller
from tretf.api.messages import (
    check_fit_options,
    has_company,
    refuse_for_a_named_model,
    split_errors,
    warn_of_first_note,
)
from tretf.data.covariates import Table
from tretf.data.hierarchy import Kept, Totals, checked_totals, members_of
from tretf.data.layouts import By, Layout, Many
from tretf.data.options import UNSAID_AUTO, Bounds, Periods, SeriesOptions
from tretf.data.panel import Panel
from tretf.data.preparation import REGRESSION
from tretf.errors import Finding, InputError, raised
from tretf.forecasting.batches import Wanted, forecast_panel, refuse_unknown_future
from tretf.forecasting.extras import Extras
from tretf.forecasting.joint.paths import FEWEST_PATHS
from tretf.forecasting.joint.pipeline import MOST_PATH_VALUES, forecast_totals, joint_paths
from tretf.forecasting.loading import by_general
from tretf.forecasting.result import long_table
from tretf.inference.storage.manifest import AUTO, general_folder

if TYPE_CHECKING:
    from distributed import Client
    from tensorflow_probability.python.distributions import Distribution

    from tretf.models.catalogue import Model


@refuses_unknown_options
def forecast(
    series: ArrayLike | Many,
    horizon: int,
    quantiles: Sequence[float] = (0.05, 0.5, 0.95),
    *,
    model: "Model" = AUTO,
    checks: bool = True,
    seed: int = 0,
    client: "Client | None" = None,
    progress: bool = True,
    by: By = None,
    time: Hashable | None = None,
    column: Hashable | None = None,
    periods: Periods = UNSAID_AUTO,
    log: bool = False,
    covariates: Table | Many | None = None,
    past_covariates: Table | Many | None = None,
    together: bool = False,
    totals: Totals | None = None,
    mean: bool = False,
    cumulative: bool = False,
    above: float | None = None,
    holidays: str | None = None,
    bounds: Bounds | None = None,
    trend: bool = False,
    decompose: str = REGRESSION,
    draws: int = DEFAULT_DRAWS,
    sampler: str = "chebyshev",
    prior: "Distribution | None" = None,
) -> pd.DataFrame:
    """Forecast one series or many, of any length, and return quantiles of the next values.

    Args:
        series: One series, as a list, an array or a pandas Series, with NaN for missing values. Or many: a dict of
            series, a DataFrame with a column for each, or a long frame with a row for each series and time. A frame
            may be of pandas or of polars.
        horizon: How many steps to forecast, up to 1,000.
        quantiles: The levels of the quantiles to return, from 0.001 to 0.999.
        model: "auto" uses the general forecaster, which needs no fitting. Any other model is fitted first, by `fit`.
        checks: Whether to look for reasons to doubt the forecast. The numbers are the same either way.
        client: A Dask client, to spread the series over its workers.
        by: The column of a long frame that names the series, if it is not `unique_id`. With a list such as
            ["store", "item"], a series is named "north/tea", and the table has a column for each key.
        time: The column of a long frame that holds the times, if it is not `ds`.
        column: The column of a long frame that holds the values, if it is not `y`.
        seed: Fixes a named model's fit, and the paths that `totals`, `cumulative` and `above` use. The general
            forecaster's plain quantiles are not random.
        progress: Whether to show a progress bar.
        periods: The lengths of the seasons in steps, such as (7, 365.25). "auto" finds them, and () uses none.
        log: Forecast the logarithms. The quantiles are still on the data's own scale.
        covariates: Variables that are known ahead, such as planned prices. Give a DataFrame with rows for the history
            and for the steps to forecast, or a dict of such frames by series. For a long frame, give the names of its
            columns, or a second long frame. Under "auto" they may have gaps, be constant, or have a finer step.
        past_covariates: Variables that are known only up to the last value. They take the same forms, or may be names
            of columns of `covariates`.
        together: Let series with the same step learn from each other, as a new product can from the old ones. By
            default, no series' forecast depends on the others.
        totals: The totals to add. Each is a list of the `by` columns to keep, so [[], ["state"]] gives the grand total
            and each state's. Their rows follow those of the series, with nulls for the other keys. All rows then come
            from joint paths that add up.
        mean: Adds the column `mean`.
        cumulative: Forecast running sums, so that each row is the sum of the steps up to it. A step that is never
            observed adds nothing.
        above: A limit. It adds `p_above`, the chance of passing the limit at that step, and `p_above_so_far`, the
            chance of passing it at any step up to that one.
        holidays: A country such as "DE", or one with its state such as "US-CA", whose holidays become covariates.
        bounds: The least and the greatest possible value. Either may be None, for no limit. By default a series that
            has never been negative is not forecast to be.
        trend, decompose: As for `fit`, under a named model. Under "auto" they have no effect, and give a warning.
        draws, sampler, prior: Options of `fit` that no forecast uses. The first two give a warning, and a prior is
            refused.

    Returns:
        A table with a row for each series and step. Its columns are `series`, `time`, `step`, one for each quantile,
        `model`, and the codes of any `warnings`. `attrs["warnings"]` has the full warnings, by series, and
        `attrs["notes"]` says what was assumed. If one of many series cannot be forecast, it is left out with a
        `ForecastWarning`, and `attrs["errors"]` says why.

    Raises:
        InputError: An option is misspelt or out of range, or no series can be forecast.
        ModelFileError: The model is missing, damaged or from a newer release.

    >>> import tretf
    >>> table = tretf.forecast({"north": [12, 15, 14, 18, 21], "south": [7, 7, 7, 7]}, 7)
    >>> len(table), list(table.columns)
    (14, ['series', 'time', 'step', 0.05, 0.5, 0.95, 'model', 'warnings'])
    """
    panel = Panel.of(
        series, Layout(by, time, column), covariates, SeriesOptions(periods, log, holidays, bounds), past_covariates
    )
    extras = Extras(mean, cumulative, above, seed := checked_seed(seed)).checked()
    wanted = Wanted(checked_horizon(horizon), checked_levels(quantiles), checks, extras=extras)
    general, levels = general_folder(model) is not None, checked_totals(totals, panel.keys)
    check_fit_options(general, trend, decompose, draws, sampler, prior)
    if general:
        wanted = wanted._replace(together=has_company(together, len(panel)))
        if levels:
            results, _ = forecast_totals(panel, levels, model, wanted, client, progress)
        else:
            results = forecast_panel(panel, model, wanted, client, progress)
    else:
        refuse_for_a_named_model(bool(panel.past_covariates), together, bool(levels))
        from tretf.fitting.batches import fit_and_forecast_panel
        from tretf.fitting.pipeline import FitOptions

        options = FitOptions(model, trend, decompose, prior, checks)
        results = fit_and_forecast_panel(panel, options, wanted, seed, client, progress)
    forecasts, errors = split_errors(results, "forecast")
    warn_of_first_note({key: one.notes for key, one in forecasts.items()}, name_the_series=len(panel) > 1)
    table = long_table(forecasts)
    table.attrs["errors"] = errors
    return table


@refuses_unknown_options
def sample_paths(
    series: ArrayLike | Many,
    horizon: int,
    paths: int = 1000,
    seed: int = 0,
    *,
    model: "Model" = AUTO,
    checks: bool = False,
    by: By = None,
    time: Hashable | None = None,
    column: Hashable | None = None,
    periods: Periods = UNSAID_AUTO,
    log: bool = False,
    covariates: Table | Many | None = None,
    past_covariates: Table | Many | None = None,
    together: bool = False,
    totals: Totals | None = None,
    client: "Client | None" = None,
    progress: bool = True,
    holidays: str | None = None,
    bounds: Bounds | None = None,
    trend: bool = False,
    decompose: str = REGRESSION,
    draws: int = DEFAULT_DRAWS,
    sampler: str = "chebyshev",
    prior: "Distribution | None" = None,
) -> np.ndarray:
    """Simulate possible futures of one series or many, from which to work out a total, a peak or any other figure.

    Args:
        series: One series or many, as for `forecast`. Their past errors show how much they move together.
        horizon: How many steps to forecast, up to 1,000.
        paths: How many futures to simulate.
        seed: The same seed gives the same paths.
        checks: Has no effect, as paths carry no warnings.
        model, by, time, column: As for `forecast`. A named model takes one series.
        covariates, past_covariates, holidays: As for `forecast`.
        together, totals, client, progress: As for `forecast`. The series of each path add up to its totals.
            To sum many series, ask for their total, whose own history then counts.
        periods, log, bounds, trend, decompose, draws, sampler, prior: As for `forecast`.

    Returns:
        An array of shape (paths, horizon) for one series, or (paths, horizon, series) for many. The series are in the
        order of `forecast`'s table, with any totals last. Steps at times that are never observed are NaN.

    Raises:
        InputError: An option is misspelt or out of range, or no series can be forecast.
        ModelFileError: The model is missing, damaged or from a newer release.

    >>> import tretf
    >>> tretf.sample_paths([12, 15, 14, 18, 21], 7, paths=100).sum(axis=1).shape
    (100,)
    """
    horizon, seed = checked_horizon(horizon), checked_seed(seed)
    panel = Panel.of(
        series, Layout(by, time, column), covariates, SeriesOptions(periods, log, holidays, bounds), past_covariates
    )
    general, levels = general_folder(model) is not None, checked_totals(totals, panel.keys)
    check_fit_options(general, trend, decompose, draws, sampler, prior, idle_checks=checks)
    if len(panel) > 1 or levels:
        if not general:
            raise InputError("Only the general forecaster draws joint paths. Select one series, or use the model auto.")
        wanted = Wanted(horizon, np.array([0.5]), False, has_company(together, len(panel)), Extras(seed=seed))
        return _paths_of_many(panel, levels, model, wanted, paths, client, progress)
    key = panel.only_key
    if general:
        has_company(together, len(panel))
        refuse_unknown_future(panel, horizon)
        distribution = raised(*by_general([panel.history(key)], horizon, model))
        from tretf.forecasting.warnings import notes_on_input

        for note in notes_on_input(distribution):
            if not isinstance(note, Finding):
                warn_caller(note)
        return distribution.paths(paths, seed)
    refuse_for_a_named_model(bool(panel.past_covariates), together)
    from tretf.fitting.pipeline import FitOptions, fit_series

    fit = fit_series(panel, key, FitOptions(model, trend, decompose, prior, checks=False), seed)
    return fit.sample_paths(horizon, paths, seed)


def _paths_of_many(
    panel: Panel,
    totals: Sequence[Kept],
    model: "Model",
    wanted: Wanted,
    paths: int,
    client: "Client | None",
    progress: bool,
) -> np.ndarray:
    paths, count = whole_number(paths, "paths"), len(panel) + sum(len(members_of(panel.keys, kept)) for kept in totals)
    if paths * wanted.horizon * count > MOST_PATH_VALUES:
        raise InputError(
            f"{paths:,} paths of {wanted.horizon:,} steps of {count:,} series are more than {MOST_PATH_VALUES:,} "
            "values. Ask for fewer paths, or let forecast give the totals."
        )
    joint = joint_paths(panel, totals, model, wanted, max(paths, FEWEST_PATHS), True, client, progress)
    forecasts, _ = split_errors(joint.alone, "forecast")
    warn_of_first_note({key: one.notes for key, one in forecasts.items()}, name_the_series=True, more="")
    if len({one.times[0] for one in forecasts.values()}) > 1:
        warn_caller("The series end at different times, so one step of a path is not the same time in all of them.")
    drawn = np.empty((paths, wanted.horizon, len(forecasts)))
    for step, values in enumerate(joint.steps):
        drawn[:, step] = values[:, :paths].T
    return drawn
