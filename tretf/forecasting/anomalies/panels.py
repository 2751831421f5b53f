"""Judging a whole panel, a piece at a time, on threads or on a Dask cluster. Bad input does not wait for TensorFlow."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from tretf._progress import progress_bar
from tretf.data.hierarchy import Kept, ending_together, members_of, total_of
from tretf.data.history import History
from tretf.data.panel import Panel
from tretf.errors import InputError, caught
from tretf.forecasting.anomalies.company import company_of
from tretf.forecasting.anomalies.result import Judged
from tretf.forecasting.groups import ALONE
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
Company: TypeAlias = dict[Hashable, np.ndarray | None]  # see `company_of`; None for a series that has none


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
    company: Company = {}
    if watch.together or watch.totals:
        read = {key: caught(partial(_history_of, panel, key, watch.since)) for key in panel.keys}
        histories = {key: one for key, one in read.items() if isinstance(one, History)}
        if watch.together:
            company = dict.fromkeys(histories) | company_of(histories, watch.since)
        panel = Panel(read | _totals_of(histories, watch.totals))
    # A folder may not exist on a worker.
    general = AUTO if general_folder(model) == general_folder(AUTO) else general_for(model)
    keys, results = panel.keys, list[Judged | InputError]()
    groups = [keys[start : start + _SERIES_A_PIECE] for start in range(0, len(keys), _SERIES_A_PIECE)]
    pieces = [(panel.select(group), {key: company[key] for key in group if key in company}) for group in groups]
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


def _history_of(panel: Panel, key: Hashable, since: Any) -> History:
    history = panel.history(key)
    if since is not None:
        steps_before(since, history.series)  # refuses a time of another kind
    return history


def _totals_of(histories: Mapping[Hashable, History], totals: Sequence[Kept]) -> dict[Hashable, History | InputError]:
    """A total has a value only where none of its series has a gap."""
    histories, sums = ending_together(histories) if totals and histories else {}, dict[Hashable, History | InputError]()
    for kept in totals:
        for name, keys in members_of(list(histories), kept).items():
            total = total_of(name, [histories[key] for key in keys], 1)
            lacking = InputError("There is no time at which all of its series have a value.")
            sums[name] = replace(total.history, series=total.recorded) if total.recorded.count() else lacking
    return sums


def _judge_piece(
    shared: tuple["General | str", Watch],
    piece: tuple[Panel, Company],
    on_progress: Callable[[float], None] = lambda share: None,
) -> list[Judged | InputError]:
    (model, watch), (panel, company) = shared, piece
    results: dict[Hashable, Any] = {key: caught(partial(_history_of, panel, key, watch.since)) for key in panel.keys}
    if histories := {key: one for key, one in results.items() if isinstance(one, History)}:
        from tretf.forecasting.anomalies.pipeline import case_of, judge
        from tretf.forecasting.released import ReleasedGeneral

        if isinstance(general := general_for(model), ReleasedGeneral):
            raise InputError("This forecaster is older than `anomalies`. Use the model auto.")
        cases = [caught(partial(case_of, one, watch.since, company.get(key))) for key, one in histories.items()]
        for key, result in zip(histories, judge(general, cases, watch.rate, on_progress), strict=True):
            if isinstance(result, Judged) and key in company and company[key] is None:
                result.notes.append(ALONE)
            results[key] = result
    return list(results.values())
