"""`fit` and `fit_many`. Bad input is refused before TensorFlow loads."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from tretf._limits import DEFAULT_DRAWS, checked_seed
from tretf._signatures import refuses_unknown_options
from tretf.data.covariates import Table
from tretf.data.layouts import By, Layout, Many
from tretf.data.options import UNSAID, Bounds, Periods, SeriesOptions
from tretf.data.panel import Panel
from tretf.data.preparation import REGRESSION, Prepared, Request
from tretf.errors import InputError
from tretf.fitting.batches import fit_panel
from tretf.fitting.pipeline import FitOptions, fit_series
from tretf.fitting.result import Fit
from tretf.inference.storage.manifest import AUTO

if TYPE_CHECKING:
    from distributed import Client
    from tensorflow_probability.python.distributions import Distribution

    from tretf.models.catalogue import Model


@refuses_unknown_options
def fit(
    series: ArrayLike | Prepared | Request,
    model: "Model" = AUTO,
    periods: Periods = UNSAID,
    draws: int = DEFAULT_DRAWS,
    seed: int = 0,
    *,
    log: bool = False,
    trend: bool = False,
    covariates: Table | None = None,
    decompose: str = REGRESSION,
    checks: bool = True,
    sampler: str = "chebyshev",
    prior: "Distribution | None" = None,
    holidays: str | None = None,
    bounds: Bounds | None = None,
) -> Fit:
    """Fit a trawl or ambit process to one series, and check whether it suits the series.

    Args:
        series: A pandas Series, a list or an array, with NaN for missing values. Its timestamps may be irregular.
        model: "auto" chooses one. Or give a shipped model's name, the path of a saved model, or an estimator.
        periods: The lengths of the seasons in steps, such as (7, 365.25), or "auto" to find them. By default no
            season is removed. For irregular timestamps they are in the index's unit, which is a day for dates.
        draws: How many posterior draws `Fit.draws` holds.
        seed: The same seed gives the same result.
        log: Fit the logarithms of the values.
        trend: Remove a straight line. With `periods`, one is removed anyway if the data plainly need it.
        covariates: A DataFrame of variables whose effects to remove. Rows after the series' end are used in forecasts.
        decompose: How to remove seasons: by "regression", or by "mstl" as in the paper. MSTL's intervals are not
            calibrated.
        checks: With False there are no checks and no warnings, and the fit takes milliseconds.
        sampler: How to draw from the posterior: "chebyshev" gives independent draws, and "nuts" runs MCMC.
        prior: A TFP distribution over the parameters, in the data's units, in place of the model's own.
        holidays: A country such as "DE", or one with its state such as "US-CA", whose holidays become covariates.
        bounds: The least and the greatest value of a forecast; None for either is no limit. By default a series that
            has never been negative is not forecast to be.

    Returns:
        A `Fit`. Start with its `summary()` and its `warnings`.

    Raises:
        InputError: An option is misspelt or out of range; the data are not one series of 50 values or more that vary;
            or the model cannot hold them, as a model of counts cannot hold fractions.
        ModelFileError: The model is missing, damaged or from a newer release.

    >>> import tretf
    >>> x = tretf.simulate("gaussian-ig", {"gamma_acf": 3, "eta_acf": 2, "mu": 20, "sigma": 3}, 1000)
    >>> result = tretf.fit(x, "gaussian-ig")
    >>> result.draws.shape, result.warnings
    ((4000, 4), [])
    """
    options = FitOptions(model, trend, decompose, prior, checks, draws, sampler)
    panel = Panel.of_one(series, covariates, SeriesOptions(periods, log, holidays, bounds))
    return fit_series(panel, panel.only_key, options, checked_seed(seed))


@refuses_unknown_options
def fit_many(
    series: Many,
    model: "Model" = AUTO,
    *,
    seed: int = 0,
    client: "Client | None" = None,
    progress: bool = True,
    by: By = None,
    time: Hashable | None = None,
    column: Hashable | None = None,
    checks: bool = True,
    periods: Periods = UNSAID,
    log: bool = False,
    covariates: Table | Many | None = None,
    holidays: str | None = None,
    bounds: Bounds | None = None,
    trend: bool = False,
    decompose: str = REGRESSION,
    draws: int = DEFAULT_DRAWS,
    sampler: str = "chebyshev",
    prior: "Distribution | None" = None,
) -> dict[Hashable, Fit | InputError]:
    """Fit each of many series, as `fit` does.

    Args:
        series, by, time, column, covariates: A mapping from names to series, or a wide or long frame, as for
            `forecast`.
        model, checks, periods, log, holidays, bounds, trend, decompose, draws, sampler, prior: As for `fit`.
        seed: The first series gets this seed, the second gets `seed + 1`, and so on.
        client: A Dask client, to spread the fits over its workers.
        progress: Whether to show a progress bar.

    Returns:
        A dict with a `Fit` for each series. A series that cannot be fitted has its `InputError` instead.

    Raises:
        InputError: An option is misspelt, `draws`, `sampler` or `seed` is invalid, or the data are not many series.
        ModelFileError: The model is missing, damaged or from a newer release.

    >>> import tretf
    >>> x = tretf.simulate("gaussian-ig", [3, 2, 20, 3], 500)
    >>> fits = tretf.fit_many({"good": x, "short": x[:9]}, "gaussian-ig", draws=100)
    >>> [type(result).__name__ for result in fits.values()]
    ['Fit', 'InputError']
    """
    options = FitOptions(model, trend, decompose, prior, checks, draws, sampler)
    panel = Panel.of(series, Layout(by, time, column), covariates, SeriesOptions(periods, log, holidays, bounds))
    if panel.bare:
        raise InputError("Give a mapping from names to series, or a DataFrame. For one series, use `fit`.")
    return fit_panel(panel, options, checked_seed(seed), client, progress)
