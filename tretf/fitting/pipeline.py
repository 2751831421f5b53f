"""From one series of a panel to its `Fit`. Bad input is refused before TensorFlow loads."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tretf._limits import DEFAULT_DRAWS, MOST_DRAWS, whole_number
from tretf.data.calendar.grid import UnevenTimes
from tretf.data.options import Bounds, checked_bounds
from tretf.data.panel import Panel
from tretf.data.preparation import REGRESSION, Request
from tretf.errors import InputError
from tretf.fitting.result import Fit
from tretf.fitting.support import prepared_for, times_for
from tretf.inference.storage.manifest import AUTO

if TYPE_CHECKING:
    from tensorflow_probability.python.distributions import Distribution

    from tretf.models.catalogue import Model


@dataclass(frozen=True, eq=False)
class FitOptions:
    """Those of `tretf.fit` that only a fit has."""

    model: "Model"
    trend: bool = False
    decompose: str = REGRESSION
    prior: "Distribution | None" = None
    checks: bool = True
    draws: int = DEFAULT_DRAWS
    sampler: str = "chebyshev"

    def __post_init__(self) -> None:
        whole_number(self.draws, "draws", 1, MOST_DRAWS)
        if self.sampler not in ("chebyshev", "nuts"):
            raise InputError(f"The sampler must be 'chebyshev' or 'nuts', not {self.sampler!r}.")
        if self.prior is not None and (self.model == AUTO or self.sampler == "nuts"):
            raise InputError("A prior of your own needs a named model and the Chebyshev sampler.")


def fit_series(panel: Panel, key: Hashable, options: FitOptions, seed: int) -> Fit:
    try:
        request = panel.request(key, times_for(options.model), options.trend, options.decompose)
    except UnevenTimes as error:
        if error is panel.series[key]:  # from its file, with advice of its own
            raise
        raise UnevenTimes(f"{error} Or fit them as they are, with the model auto and no MSTL.") from None
    return fit_request(request, options, seed, checked_bounds(panel.options.bounds))


def fit_request(request: Request, options: FitOptions, seed: int, bounds: Bounds | None) -> Fit:
    model, checks, draws = options.model, options.checks, int(options.draws)
    if options.prior is not None and request.history.irregular:
        raise InputError("A prior of your own needs a series on a grid.")
    if model == AUTO:
        from tretf.fitting.choosing import choose

        posterior, ranking = choose(request, seed, checks)
    else:
        prepared = prepared_for(request, model)
        from tretf.fitting.posterior import Posterior
        from tretf.fitting.summarised import Summarised

        posterior, ranking = Posterior(Summarised(prepared), model, seed, options.prior, checks), None
    nuts = None
    if options.sampler == "nuts":
        from tretf.inference.posterior.nuts import nuts_from

        nuts = nuts_from(posterior.batch, draws, seed)
    return Fit(
        model=posterior.estimator.name,
        warnings=posterior.warnings(chosen=ranking is not None) if checks else [],
        checks=posterior.checks,
        ranking=ranking,
        nuts=nuts,
        prepared=posterior.prepared,
        _posterior=posterior,
        _count=draws,
        _bounds=bounds,
        _checked=checks,
    )
