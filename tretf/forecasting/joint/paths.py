"""Paths of many series at once. Each keeps its own distributions, and its own dependence between steps."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from tretf.data.history import History
from tretf.forecasting.groups import Axis, step_of
from tretf.forecasting.joint.dependence import Dependence
from tretf.forecasting.joint.parts import Marginals, Part, in_order_of


def tied_steps(
    parts: Sequence[Part], histories: Sequence[History], marginals: Marginals, paths: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """(series, paths) for each step. Unless the parts have scores, one step's paths say nothing of another's."""
    horizon, groups = len(parts[0].forecast.times), _by_time_step(parts, histories)
    unshared, streams = np.empty((len(parts), 1), np.float32), []
    for rows, dependence in groups:
        unshared[rows, 0] = dependence.unshared
        streams.append((rows, dependence.shared_shocks(horizon, paths, rng)))

    def next_shared() -> np.ndarray:
        shocks = np.empty((len(parts), paths), np.float32)
        for rows, stream in streams:
            shocks[rows] = next(stream)
        return shocks

    if parts[0].scores is None:
        for step in range(horizon):
            scores = next_shared() + unshared * rng.standard_normal((len(parts), paths), np.float32)
            yield in_order_of(scores, marginals.evenly_spread(step, paths))
        return
    tied = np.empty((horizon, len(parts), paths), np.float16)
    for step in range(horizon):
        tied[step] = next_shared()
    for row, part in enumerate(parts):
        tied[:, row] = _carried_on(tied[:, row], np.asarray(part.scores, float), unshared[row])
    for step in range(horizon):
        yield in_order_of(tied[step].astype(np.float32), marginals.evenly_spread(step, paths))


def _carried_on(shared: np.ndarray, scores: np.ndarray, unshared: np.ndarray) -> np.ndarray:
    """A shared shock lasts in a series as its own shocks do, which its `scores` (horizon, paths) show."""
    scores = np.nan_to_num(scores)
    responses = np.linalg.cholesky(scores @ scores.T / scores.shape[1] + 1e-6 * np.eye(len(scores)))
    return unshared * scores + responses @ shared


def _by_time_step(parts: Sequence[Part], histories: Sequence[History]) -> list[tuple[list[int], Dependence]]:
    """Errors are compared at equal times, so series with different time steps share none."""
    samples = {history.times: history for history in histories}
    steps, groups = {times: step_of(history) for times, history in samples.items()}, defaultdict(list)
    for row, history in enumerate(histories):
        groups[steps[history.times]].append(row)
    dependences = []
    for step, rows in groups.items():
        axis = Axis.of(max((histories[row] for row in rows), key=lambda history: len(history.series)))
        ends = {times: axis.end_of(history) for times, history in samples.items() if steps[times] == step}
        last, errors = max(ends.values()), np.full((len(rows), len(parts[0].errors)), np.nan)
        for aligned, row in zip(errors, rows, strict=True):
            recent = parts[row].errors[last - ends[histories[row].times] :]
            aligned[: len(recent)] = recent
        dependences.append((rows, Dependence.of(errors)))
    return dependences
