"""`fit` and `fit_many`. Bad input is refused before TensorFlow loads."""

from collections.abc import Iterable, Mapping
from typing import Any

from tretf._limits import MOST_DRAWS, checked_seed, whole_number
from tretf._progress import progress_bar
from tretf.analysis.result import Fit
from tretf.analysis.support import refuse_unsupported
from tretf.errors import InputError
from tretf.series import Prepared, prepare
from tretf.simulation.workers import run_pieces
from tretf.storage.manifest import AUTO, shipped_names


def fit(
    series: Any,
    model: Any = AUTO,
    periods: Iterable[int] | int | None = (),
    draws: int = 4000,
    seed: int = 0,
    *,
    log: bool = False,
    trend: bool = False,
    sampler: str = "chebyshev",
    prior: Any = None,
) -> Fit:
    """The posterior of a trawl process for one series, with checks of whether to trust it.

    series: a pandas Series, a list or an array. NaN is missing.
    model: "auto", a shipped name, the path of a saved model, or an estimator.
    periods, trend, log: remove these seasons and a trend; remove a trend alone; take logarithms first.
    sampler: "chebyshev" or "nuts".
    prior: a TFP distribution over the parameters, in the data's units, in place of the model's own.
    """
    draws, seed = whole_number(draws, "draws", 1, MOST_DRAWS), checked_seed(seed)
    if sampler not in ("chebyshev", "nuts"):
        raise InputError(f"The sampler must be 'chebyshev' or 'nuts', not {sampler!r}.")
    if prior is not None and (model == AUTO or sampler == "nuts"):
        raise InputError("A prior of your own needs a named model and the Chebyshev sampler.")
    prepared = series if isinstance(series, Prepared) else prepare(series, log=log, periods=periods, trend=trend)
    if model == AUTO:
        from tretf.analysis.choosing import choose

        posterior, ranking = choose(prepared, draws, seed)
        return posterior.finished(sampler, ranking)
    refuse_unsupported(prepared.residual.to_numpy(), model)
    from tretf.analysis.posterior import Posterior

    return Posterior(prepared, model, draws, seed, prior).finished(sampler)


def fit_many(
    series: Mapping[Any, Any],
    model: Any = AUTO,
    *,
    seed: int = 0,
    client: Any = None,
    progress: bool = True,
    **options: Any,
) -> dict[Any, Fit | InputError]:
    """`fit` each series of a mapping, or each column of a DataFrame. One that cannot be fitted gets its error instead.

    Series number i, from 0, has the seed `seed + i`. `client` is a Dask client; other options are those of `fit`.
    """
    names = list(series.keys())
    if model != AUTO and not hasattr(model, "manifest"):
        model = _loaded_once(model)
    pieces = [(series[name], checked_seed(seed) + index) for index, name in enumerate(names)]
    results: dict[Any, Fit | InputError] = {}
    with progress_bar(len(names), "Fitting", progress) as bar:
        for name, result in zip(names, run_pieces(_fit_or_error, (model, options), pieces, client), strict=True):
            results[name] = result
            bar.update()
    return results


def _loaded_once(model: Any) -> Any:
    """A path may not exist on a worker, and would be loaded again for each series. A shipped name has neither fault."""
    from tretf.models.catalogue import load

    return model if model in shipped_names() else load(model)


def _fit_or_error(shared: tuple[Any, dict[str, Any]], piece: tuple[Any, int]) -> Fit | InputError:
    (model, options), (series, seed) = shared, piece
    try:
        return series if isinstance(series, InputError) else fit(series, model, seed=seed, **options)
    except InputError as error:
        return error
