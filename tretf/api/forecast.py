"""`forecast` and `sample_paths`: from series to their futures, in one call."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tretf._limits import DEFAULT_DRAWS, checked_horizon, checked_levels, checked_seed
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
from tretf.data.layouts import By, Layout, Many
from tretf.data.options import UNSAID_AUTO, Bounds, Periods, SeriesOptions
from tretf.data.panel import Panel
from tretf.data.preparation import REGRESSION
from tretf.errors import Finding, raised
from tretf.forecasting.batches import Wanted, forecast_panel, refuse_unknown_future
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
    holidays: str | None = None,
    bounds: Bounds | None = None,
    trend: bool = False,
    decompose: str = REGRESSION,
    draws: int = DEFAULT_DRAWS,
    sampler: str = "chebyshev",
    prior: "Distribution | None" = None,
) -> pd.DataFrame:
    """Forecast one series or many, of any length.

    Args:
        series: One series; a mapping from names to series; a DataFrame with a column for each; or a long frame, of
            pandas or polars.
        horizon: How many steps, up to 1,000.
        quantiles: Their levels, from 0.001 to 0.999.
        model: "auto" for the general forecaster, which fits nothing; or a model to fit, as for `fit`.
        checks: With False there are no warnings. The numbers are the same.
        client: A Dask client, to spread the series over its workers.
        by, time, column: The columns of a long frame that hold the series' names, the times and the values, if they
            are not `unique_id`, `ds` and `y`. With a list for `by`, such as ["store", "item"], a series is named
            "north/tea", and the table has a column for each key.
        seed: Of a named model's fit. The general forecaster's quantiles are not random.
        progress: Whether to show a bar.
        periods: The lengths of the seasons in steps, which may be fractions; "auto" to find them; or () for none.
        log: Forecast the logarithms. The quantiles are still on the data's own scale.
        covariates: A DataFrame on the series' index, with rows for the steps to forecast; or a mapping from the series'
            names to those. For a long frame, the names of its columns, or a long frame too. Under "auto" they may
            have gaps, be constant, or have a finer step.
        past_covariates: Those that are known only up to the last value, in the same forms; or names of columns of
            `covariates`.
        together: Let series with the same step learn from each other, as a new product can from the old ones. By
            default, no series' forecast depends on the others.
        holidays: A country such as "DE", or one with its state such as "US-CA", whose holidays become covariates.
        bounds: The least and the greatest value of a forecast; None for either is no limit. By default a series that
            has never been negative is not forecast to be.
        trend, decompose: As for `fit`, under a named model. Under "auto" they have no effect, and give a warning.
        draws, sampler, prior: Those of `fit`, which no forecast uses. The first two give a warning, and a prior is
            refused.

    Returns:
        A row for each series and step: `series`, `time`, `step`, a column for each quantile, `model`, and the codes of
        the `warnings`. `attrs["warnings"]` holds those whole, by series, and `attrs["notes"]` any notes. One of many
        series that cannot be forecast is left out, with a `ForecastWarning`, and `attrs["errors"]` says why.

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
    wanted, seed = Wanted(checked_horizon(horizon), checked_levels(quantiles), checks), checked_seed(seed)
    general = general_folder(model) is not None
    check_fit_options(general, trend, decompose, draws, sampler, prior)
    if general:
        results = forecast_panel(
            panel, model, wanted._replace(together=has_company(together, len(panel))), client, progress
        )
    else:
        refuse_for_a_named_model(bool(panel.past_covariates), together)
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
    series: ArrayLike,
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
    holidays: str | None = None,
    bounds: Bounds | None = None,
    trend: bool = False,
    decompose: str = REGRESSION,
    draws: int = DEFAULT_DRAWS,
    sampler: str = "chebyshev",
    prior: "Distribution | None" = None,
) -> np.ndarray:
    """Joint draws of the next steps of one series, from which to take a total or a peak.

    Args:
        series: Of any length.
        horizon: How many steps, up to 1,000.
        paths: How many.
        seed: The same seed gives the same paths.
        checks: Has no effect, as paths carry no warnings.
        model, by, time, column: As for `forecast`. A frame must hold one series.
        covariates, past_covariates, holidays: As for `forecast`.
        together: Has no effect on one series, and gives a warning.
        periods, log, bounds, trend, decompose, draws, sampler, prior: As for `forecast`.

    Returns:
        (paths, horizon). Steps at times that are never observed are NaN.

    Raises:
        InputError: An option is misspelt or out of range, or the data are not one series that can be forecast.
        ModelFileError: The model is missing, damaged or from a newer release.

    >>> import tretf
    >>> tretf.sample_paths([12, 15, 14, 18, 21], 7, paths=100).sum(axis=1).shape
    (100,)
    """
    horizon, seed = checked_horizon(horizon), checked_seed(seed)
    panel = Panel.of(
        series, Layout(by, time, column), covariates, SeriesOptions(periods, log, holidays, bounds), past_covariates
    )
    key, general = panel.only_key, general_folder(model) is not None
    check_fit_options(general, trend, decompose, draws, sampler, prior, idle_checks=checks)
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
