"""Fitting every series of a panel, here or on a Dask cluster. Series number i, from 0, has the seed `seed + i`."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from tretf.data.panel import Panel
from tretf.errors import InputError, caught
from tretf.fitting.pipeline import FitOptions, fit_series
from tretf.fitting.result import Fit
from tretf.forecasting.batches import SMALLEST_PIECE, Wanted, each_series
from tretf.forecasting.result import Forecast
from tretf.inference.storage.manifest import AUTO, shipped_names

if TYPE_CHECKING:
    from distributed import Client

    from tretf.models.catalogue import Model

Result = TypeVar("Result")


def fit_panel(
    panel: Panel, options: FitOptions, seed: int, client: "Client | None", progress: bool
) -> dict[Hashable, Fit | InputError]:
    return _from_each_fit(Fit.completed, panel, options, seed, client, "Fitting" * progress, size=1)


def fit_and_forecast_panel(
    panel: Panel, options: FitOptions, wanted: Wanted, seed: int, client: "Client | None", progress: bool
) -> dict[Hashable, Forecast | InputError]:
    forecast = partial(Fit.forecast_in_full, horizon=wanted.horizon, levels=wanted.levels, extras=wanted.extras)
    # Without its checks a fit takes milliseconds, so several make a piece.
    size = 1 if options.checks else SMALLEST_PIECE
    return _from_each_fit(forecast, panel, options, seed, client, "Forecasting" * progress, size)


def _from_each_fit(
    use: Callable[[Fit], Result],
    panel: Panel,
    options: FitOptions,
    seed: int,
    client: "Client | None",
    label: str,
    size: int,
) -> dict[Hashable, Result | InputError]:
    """`use(fit)` for each series, or its error. A piece has `size` series."""
    keys, shared = panel.keys, (use, replace(options, model=_loaded_once(options.model)))
    pieces = [(panel.select(keys[start : start + size]), seed + start) for start in range(0, len(keys), size)]
    return dict(zip(keys, each_series(_fit_piece, shared, pieces, len(keys), client, label, size > 1), strict=True))


def _fit_piece(
    shared: tuple[Callable[[Fit], Result], FitOptions], piece: tuple[Panel, int]
) -> list[Result | InputError]:
    (use, options), (panel, first_seed) = shared, piece

    def result(key: Hashable, seed: int) -> Result:
        return use(fit_series(panel, key, options, seed))

    return [caught(partial(result, key, seed)) for seed, key in enumerate(panel.keys, first_seed)]


def _loaded_once(model: "Model") -> "Model":
    """A path may not exist on a worker, and would be loaded again for each series. A shipped name has neither fault."""
    if model == AUTO or hasattr(model, "manifest") or model in shipped_names():
        return model
    from tretf.models.catalogue import load

    return load(model)
