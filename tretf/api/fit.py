"""`fit` and `fit_many`. Bad input is refused before TensorFlow loads."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import nullcontext
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar
from warnings import warn

from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from tretf._limits import MOST_DRAWS, checked_seed, whole_number
from tretf._progress import progress_bar
from tretf.data import Prepared, Request
from tretf.data.calendar.grid import UnevenTimes
from tretf.data.covariates import Table
from tretf.data.layouts import Layout, Many, Member, members
from tretf.data.preparation import UNSAID, Periods
from tretf.errors import Finding, InputError, TretfWarning, caught
from tretf.fitting.result import Fit
from tretf.fitting.support import own_times_for, prepared_for
from tretf.forecasting.history import History
from tretf.forecasting.limits import Bounds, checked_bounds
from tretf.inference.simulation.workers import run_pieces
from tretf.inference.storage.manifest import AUTO, shipped_names

if TYPE_CHECKING:
    from distributed import Client
    from tensorflow_probability.python.distributions import Distribution

    from tretf.models.catalogue import Model

Result = TypeVar("Result")
_OF_THE_POSTERIOR = ("trend", "decompose", "draws", "sampler", "checks", "seed")


def fit(
    series: ArrayLike | Prepared | Request,
    model: "Model" = AUTO,
    periods: Periods = UNSAID,
    draws: int = 4000,
    seed: int = 0,
    *,
    log: bool = False,
    trend: bool = False,
    covariates: Table | None = None,
    decompose: str = "regression",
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

    >>> import tretf
    >>> x = tretf.simulate("gaussian-ig", {"gamma_acf": 3, "eta_acf": 2, "mu": 20, "sigma": 3}, 1000)
    >>> result = tretf.fit(x, "gaussian-ig")
    >>> result.draws.shape, result.warnings
    ((4000, 4), [])
    """
    draws, seed = whole_number(draws, "draws", 1, MOST_DRAWS), checked_seed(seed)
    if sampler not in ("chebyshev", "nuts"):
        raise InputError(f"The sampler must be 'chebyshev' or 'nuts', not {sampler!r}.")
    if prior is not None and (model == AUTO or sampler == "nuts"):
        raise InputError("A prior of your own needs a named model and the Chebyshev sampler.")
    terms = {"periods": periods, "trend": trend, "covariates": covariates, "holidays": holidays}
    try:
        request = as_request(series, own_times_for(model), log=log, decompose=decompose, **terms)
    except UnevenTimes as error:
        raise UnevenTimes(f"{error} Or fit them as they are, with the model auto and no MSTL.") from None
    bounds = checked_bounds(bounds)
    if prior is not None and request.timescale:
        raise InputError("A prior of your own needs a series on a grid.")
    if model == AUTO:
        from tretf.fitting.choosing import choose

        posterior, ranking = choose(request, seed, checks)
    else:
        prepared = prepared_for(request, model)
        from tretf.fitting.posterior import Posterior
        from tretf.fitting.summarised import Summarised

        posterior, ranking = Posterior(Summarised(prepared), model, seed, prior, checks), None
    nuts = None
    if sampler == "nuts":
        from tretf.inference.posterior.nuts import nuts_from

        nuts = nuts_from(posterior.batch, draws, seed)
    warnings = posterior.warnings(chosen=ranking is not None) if checks else []
    return Fit(
        posterior.estimator.name,
        warnings,
        posterior.checks,
        ranking,
        nuts,
        posterior.prepared,
        posterior,
        draws,
        bounds,
        checks,
    )


def seasons_by_default(series: object, options: dict[str, Any]) -> dict[str, Any]:
    """The options, with `periods` "auto" unless they are given or the series is prepared."""
    return options if isinstance(series, Prepared | Request) else {"periods": "auto"} | options


def as_request(series: ArrayLike | Prepared | Request, own_times: bool | None = False, **options: Any) -> Request:
    """The options are those of `Request.of`."""
    if not isinstance(series, Prepared | Request):
        request = Request.of(series, own_times=own_times, **options)
        _warn_of(series, *request.recorded.attrs.get("notes", ()), *request.notes)
        return request
    defaults = {"log": False, "periods": (), "trend": False, "decompose": "regression"}
    for name, value in options.items():
        if value is not None and repr(value) not in (repr(defaults.get(name)), "[]"):
            raise InputError(f"This series is already prepared, so `{name}` would do nothing. Give the series itself.")
    return series.request if isinstance(series, Prepared) else series


def as_history(series: ArrayLike | Prepared | Request | History, **options: Any) -> History:
    """From the options of `fit`. The general forecaster finds its own trend, and has no posterior to draw from."""
    if isinstance(series, History):
        return series
    if options.pop("prior", None) is not None:
        raise InputError("A prior of your own needs a named model and the Chebyshev sampler.")
    options = {name: value for name, value in options.items() if name not in _OF_THE_POSTERIOR}
    if isinstance(series, Prepared | Request):
        bounds = options.pop("bounds", None)
        return History.of_request(as_request(series, **options), bounds)
    history = History.of(series, **options)
    _warn_of(series, *history.series.attrs.get("notes", ()), *history.notes)
    return history


def _warn_of(series: object, *notes: str) -> None:
    """Not of what the user was told on reading the series."""
    for note in notes:
        if note not in getattr(series, "attrs", {}).get("notes", ()) and not isinstance(note, Finding):
            warn(note, TretfWarning, stacklevel=4)


def one_of(series: Any, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The one series that a frame holds, and the options with its covariates."""
    layout = Layout(*(options.pop(name, None) for name in Layout._fields))
    if (many := members(series, layout, options.get("covariates"))) is None:
        return series, options
    if len(many) != 1:
        raise InputError(f"The data hold {len(many):,} series. Select one.")
    series, covariates = next(iter(many.values()))
    return series, options | {"covariates": covariates}


def fit_many(
    series: Many,
    model: "Model" = AUTO,
    *,
    seed: int = 0,
    client: "Client | None" = None,
    progress: bool = True,
    by: Hashable | None = None,
    time: Hashable | None = None,
    column: Hashable | None = None,
    **options: Any,
) -> dict[Hashable, Fit | InputError]:
    """`fit` many series.

    Args:
        series, by, time, column: A mapping from names to series, or a wide or long frame, as for `forecast`.
        model, **options: As for `fit`.
        seed: Series number i, from 0, has the seed `seed + i`.
        client: A Dask client, to spread the fits over its workers.
        progress: Whether to show a bar.

    Returns:
        For each name its `Fit`, or the error of a series that cannot be fitted.

    >>> import tretf
    >>> x = tretf.simulate("gaussian-ig", [3, 2, 20, 3], 500)
    >>> fits = tretf.fit_many({"good": x, "short": x[:9]}, "gaussian-ig", draws=100)
    >>> [type(result).__name__ for result in fits.values()]
    ['Fit', 'InputError']
    """
    if (many := members(series, Layout(by, time, column), options.pop("covariates", None))) is None:
        raise InputError("Give a mapping from names to series, or a DataFrame. For one series, use `fit`.")
    return dict(for_each(_whole_fit, many, model, options, seed, client, "Fitting" if progress else ""))


def _whole_fit(series: Any, **options: Any) -> Fit:
    return fit(series, **options).completed()


def for_each(
    work: Callable[..., Result],
    series: Mapping[Any, Member],
    model: "Model",
    options: dict[str, Any],
    seed: int,
    client: "Client | None",
    label: str,
    batch: int = 1,
) -> Iterator[tuple[Hashable, Result | InputError]]:
    """Each name, with `work(series, model=, seed=, **options)` or its error. Batches of several run on threads too."""
    names = list(series)
    if model != AUTO and not hasattr(model, "manifest"):
        model = _loaded_once(model)
    jobs = [(series[name], checked_seed(seed) + index) for index, name in enumerate(names)]
    pieces = [jobs[start : start + batch] for start in range(0, len(jobs), batch)]
    batches = run_pieces(_results_or_errors, (work, options | {"model": model}), pieces, client, threads=batch > 1)
    yield from by_name(names, batches, label, on_threads=batch > 1 and len(pieces) > 1 and client is None)


def by_name(
    names: list[Hashable], batches: Iterator[list[Result]], label: str, on_threads: bool
) -> Iterator[tuple[Hashable, Result]]:
    """Each name with its result, under a bar if there is a `label`."""
    # The regressions are small, and BLAS's idle threads would spin on the cores that the other series need.
    limits = threadpool_limits(1, "blas") if on_threads else nullcontext()
    with limits, progress_bar(len(names), label, bool(label)) as bar:
        for pair in zip(names, (result for found in batches for result in found), strict=True):
            yield pair
            bar.update()


def _loaded_once(model: "Model") -> "Model":
    """A path may not exist on a worker, and would be loaded again for each series. A shipped name has neither fault."""
    from tretf.models.catalogue import load

    return model if model in shipped_names() else load(model)


def _results_or_errors(
    shared: tuple[Callable[..., Result], dict[str, Any]], jobs: list[tuple[Member, int]]
) -> list[Result | InputError]:
    work, options = shared
    return [
        series
        if isinstance(series, InputError)
        else caught(partial(work, series, seed=seed, covariates=own, **options))
        for (series, own), seed in jobs
    ]
