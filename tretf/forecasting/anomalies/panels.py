"""Judging a whole panel, a piece at a time, on threads or on a Dask cluster. Bad input does not wait for TensorFlow."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tretf._progress import progress_bar
from tretf.data.hierarchy import Kept, ending_together, members_of, total_of
from tretf.data.history import History
from tretf.data.panel import Panel
from tretf.errors import InputError, caught
from tretf.forecasting.anomalies.result import Judged
from tretf.forecasting.loading import general_for
from tretf.forecasting.origins import steps_before
from tretf.inference.simulation.workers import run_pieces
from tretf.inference.storage.manifest import AUTO, general_folder

if TYPE_CHECKING:
    from distributed import Client

    from tretf.forecasting.forecaster import General
    from tretf.models.catalogue import Model

DEFAULT_RATE, LEAST_RATE, MOST_RATE = 0.002, 1e-6, 0.5
_SERIES_A_PIECE = 16


class Watch(NamedTuple):
    """What is asked of each series."""

    rate: float = DEFAULT_RATE
    since: Any = None
    together: bool = False
    totals: Sequence[Kept] = ()


def checked_rate(rate: Any) -> float:
    if not isinstance(rate, float | np.floating) or not LEAST_RATE <= rate <= MOST_RATE:
        raise InputError(f"rate must be a share from {LEAST_RATE:f} to {MOST_RATE}, such as 0.002, not {rate!r}.")
    return float(rate)


def judge_panel(
    panel: Panel, model: "Model", watch: Watch, client: "Client | None", progress: bool
) -> dict[Hashable, Judged | InputError]:
    """Of each series, and then of each total."""
    if general_folder(model) is None:
        raise InputError("Only the general forecaster judges values. Leave the model out, or use the model auto.")
    if watch.totals:
        panel = _with_totals(panel, watch.totals)
    # A folder may not exist on a worker.
    general = AUTO if general_folder(model) == general_folder(AUTO) else general_for(model)
    keys, results = panel.keys, list[Judged | InputError]()
    pieces = [panel.select(keys[start : start + _SERIES_A_PIECE]) for start in range(0, len(keys), _SERIES_A_PIECE)]
    with progress_bar(100, "Judging", progress) as bar:

        def show(share: float) -> None:
            bar.update(int(100 * share) - bar.n)

        if len(pieces) == 1 and client is None:
            results = _judge_piece((general, watch), pieces[0], show)
        else:
            for result in chain.from_iterable(run_pieces(_judge_piece, (general, watch), pieces, client, True)):
                results.append(result)
                show(len(results) / len(keys))
        show(1)
    return dict(zip(keys, results, strict=True))


def _with_totals(panel: Panel, totals: Sequence[Kept]) -> Panel:
    """A total has a value only where none of its series has a gap."""
    read: dict[Hashable, Any] = {key: caught(partial(panel.history, key)) for key in panel.keys}
    if histories := {key: one for key, one in read.items() if isinstance(one, History)}:
        histories = ending_together(histories)
    for kept in totals:
        for name, keys in members_of(list(histories), kept).items():
            total = total_of(name, [histories[key] for key in keys], 1)
            lacking = InputError("There is no time at which all of its series have a value.")
            read[name] = replace(total.history, series=total.recorded) if total.recorded.count() else lacking
    return Panel(read)


def _judge_piece(
    shared: tuple["General | str", Watch], piece: Panel, on_progress: Callable[[float], None] = lambda share: None
) -> list[Judged | InputError]:
    model, watch = shared

    def history_of(key: Hashable) -> History:
        history = piece.history(key)
        if watch.since is not None:
            steps_before(watch.since, history.series)
        return history

    results: dict[Hashable, Any] = {key: caught(partial(history_of, key)) for key in piece.keys}
    if histories := {key: one for key, one in results.items() if isinstance(one, History)}:
        from tretf.forecasting.anomalies.pipeline import judge
        from tretf.forecasting.released import ReleasedGeneral

        if isinstance(general := general_for(model), ReleasedGeneral):
            raise InputError("This forecaster is older than `anomalies`. Use the model auto.")
        judged = judge(general, list(histories.values()), watch.rate, watch.since, on_progress)
        results.update(zip(histories, judged, strict=True))
    return list(results.values())
