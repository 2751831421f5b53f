"""Forecasting a whole panel by the general forecaster, a piece at a time, on threads or on a Dask cluster."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import nullcontext
from functools import partial
from itertools import chain, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from tretf._progress import progress_bar
from tretf.data.covariate_columns import refuse_if_never_known_ahead
from tretf.data.history import History, Window
from tretf.data.panel import Panel
from tretf.errors import InputError, caught
from tretf.forecasting.extras import NO_EXTRAS, Extras
from tretf.forecasting.groups import Axis, ByStep, Relatives, longest_by_step, predict_among, step_of
from tretf.forecasting.loading import general_for
from tretf.forecasting.result import Forecast
from tretf.inference.simulation.workers import run_pieces
from tretf.inference.storage.manifest import AUTO, general_folder

if TYPE_CHECKING:
    from distributed import Client

    from tretf.forecasting.forecaster import General
    from tretf.forecasting.predictive import Predictive
    from tretf.models.catalogue import Model

Result = TypeVar("Result")
# What to keep of the distributions of one piece. It runs where they were made.
Finish = Callable[["General", Sequence["Predictive"]], Sequence[Result]]
SMALLEST_PIECE = 10
# A piece has at most so many series, or so many steps to forecast, which bounds the memory.
_SERIES_A_PIECE, _STEPS_A_PIECE = 500, 25_000
# Only series in one piece can share a run of the graph, so a few threads get fewer pieces than a cluster.
_PIECES_HERE, _PIECES_ON_A_CLUSTER = 4, 16


class Wanted(NamedTuple):
    """What is asked of each series' forecast. With `checks` it has warnings, and `together` it uses the others."""

    horizon: int
    levels: np.ndarray
    checks: bool = True
    together: bool = False
    extras: Extras = NO_EXTRAS


def forecast_panel(
    panel: Panel, model: "Model", wanted: Wanted, client: "Client | None", progress: bool
) -> dict[Hashable, Forecast | InputError]:
    return predict_panel(panel, model, wanted, partial(_finished, wanted), client, "Forecasting" * progress)


def predict_panel(
    panel: Panel, model: "Model", wanted: Wanted, finish: Finish[Result], client: "Client | None", label: str
) -> dict[Hashable, Result | InputError]:
    keys = panel.keys
    refuse_unknown_future(panel, wanted.horizon)
    ends = _ends_of_pieces(len(keys), wanted.horizon, _PIECES_HERE if client is None else _PIECES_ON_A_CLUSTER)
    pieces = [panel.select(keys[start:end]) for start, end in pairwise(ends)]
    # A folder may not exist on a worker.
    general = AUTO if general_folder(model) == general_folder(AUTO) else general_for(model)
    shared = general, wanted.horizon, finish, _relatives_in(panel, general, wanted.horizon) if wanted.together else None
    # While the graph runs for one piece, another thread prepares the next.
    results = each_series(_forecast_piece, shared, pieces, len(keys), client, label, True)
    return dict(zip(keys, results, strict=True))


def _ends_of_pieces(count: int, horizon: int, fewest: int) -> list[int]:
    if count <= SMALLEST_PIECE:
        return [0, count]
    size = max(min(-(-count // fewest), _SERIES_A_PIECE, _STEPS_A_PIECE // horizon), SMALLEST_PIECE)
    # The first piece runs alone, so it is one series.
    return [0, *range(1, count, size), count]


def refuse_unknown_future(panel: Panel, horizon: int) -> None:
    """If a covariate has no value ahead in any series."""
    windows = (caught(partial(history.raw_window, horizon)) for _, history in panel.readable())
    refuse_if_never_known_ahead((window.columns for window in windows if isinstance(window, Window)), horizon)


def each_series(
    work: Callable[[Any, Any], list[Result]],
    shared: Any,
    pieces: Sequence[Any],
    count: int,
    client: "Client | None",
    label: str,
    threads: bool,
) -> Iterator[Result]:
    """The `count` results of `work(shared, piece)` over all the pieces, in order, under a bar if there is a `label`."""
    # The regressions are small, and BLAS's idle threads would spin on the cores that the other series need.
    limits = threadpool_limits(1, "blas") if threads and len(pieces) > 1 and client is None else nullcontext()
    with limits, progress_bar(count, label, bool(label)) as bar:
        for result in chain.from_iterable(run_pieces(work, shared, pieces, client, threads)):
            yield result
            bar.update()


def _relatives_in(panel: Panel, general: "General | str", horizon: int) -> ByStep:
    sizes = {key: (step_of(history), history.series.count()) for key, history in panel.readable()}
    relatives = {}
    for step, keys in longest_by_step(sizes).items() if sizes else ():
        donors = dict(panel.select(keys).readable())
        relatives[step] = Relatives.of(general_for(general), Axis.of(donors[keys[0]]), donors, horizon)
    return relatives


def _forecast_piece(shared: tuple["General | str", int, Finish[Any], ByStep | None], piece: Panel) -> list[Any]:
    """The error of a series stands in its place."""
    model, horizon, finish, relatives = shared
    results: dict[Hashable, Any] = {key: caught(partial(piece.history, key)) for key in piece.keys}
    if histories := {key: history for key, history in results.items() if isinstance(history, History)}:
        general = general_for(model)  # bad input is refused before TensorFlow loads
        results.update(zip(histories, predict_among(general, relatives, histories, horizon), strict=True))
        sound = {key: result for key, result in results.items() if not isinstance(result, InputError)}
        results.update(zip(sound, finish(general, list(sound.values())), strict=True))
    return list(results.values())


def _finished(wanted: Wanted, general: "General", forecasts: Sequence["Predictive"]) -> list[Any]:
    from tretf.forecasting.predictive import Predictive
    from tretf.forecasting.warnings import finished

    return [
        caught(partial(finished, one, wanted.levels, wanted.checks, (), wanted.extras, quantiles))
        for one, quantiles in zip(forecasts, Predictive.quantiles_of_each(forecasts, wanted.levels), strict=True)
    ]
