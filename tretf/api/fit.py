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
    """The posterior of a trawl or ambit process for one series, with checks of whether to trust it.

    Args:
        series: A pandas Series, a list or an array, (length,). NaN is missing. Uneven times are fitted as they are.
        model: "auto", a shipped name, the path of a saved model, or an estimator.
        periods: The lengths of the seasons in steps, which may be fractions; or "auto", to find them. By default
            the fit takes out none. At uneven times they are in the index's unit, which is a day for dates.
        draws: How many posterior draws `Fit.draws` holds.
        seed: The same seed gives the same result.
        log: Take logarithms first.
        trend: Fit a straight line. With `periods`, one is fitted anyway if the data plainly need it.
        covariates: A DataFrame on the series' index. Rows after the series' end serve its forecast.
        decompose: "regression", or "mstl" as in the paper's application, whose intervals are not calibrated.
        checks: With False there are no checks and no warnings, and the fit takes milliseconds.
        sampler: "chebyshev" or "nuts".
        prior: A TFP distribution over the parameters, in the data's units, in place of the model's own.
        holidays: A country such as "DE", or one with its state such as "US-CA", whose holidays become covariates.
        bounds: The least and the greatest value of a forecast; None for either is no limit. By default a series that
            has never been negative is not forecast to be.

    Returns:
        A `Fit`.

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
    """`fit` many series.

    Args:
        series, by, time, column, covariates: A mapping from names to series, or a wide or long frame, as for
            `forecast`.
        model, checks, periods, log, holidays, bounds, trend, decompose, draws, sampler, prior: As for `fit`.
        seed: Series number i, from 0, has the seed `seed + i`.
        client: A Dask client, to spread the fits over its workers.
        progress: Whether to show a bar.

    Returns:
        For each name its `Fit`, or the error of a series that cannot be fitted.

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
