"""Paths of many series at once, tied by a normal copula. Each series keeps its own dependence between steps."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from tretf.data.history import History
from tretf.forecasting.groups import Axis, step_of
from tretf.forecasting.joint.dependence import Dependence, shared_shocks
from tretf.forecasting.joint.marginals import Marginal, Marginals, in_order_of
from tretf.forecasting.joint.past_errors import PastErrors

if TYPE_CHECKING:
    from tretf.forecasting.predictive import Predictive

FEWEST_PATHS = 200  # with fewer, ranks are too coarse to carry the dependence


class Ties(NamedTuple):
    """Groups of series that share no shocks with each other: the places of their series, and each step's dependence."""

    groups: Sequence[tuple[list[int], Sequence[Dependence]]]

    @classmethod
    def of(cls, errors: Sequence[PastErrors], histories: Sequence[History], horizon: int) -> "Ties":
        """Errors are compared at equal times, so series with different time steps share none."""
        samples = {history.times: history for history in histories}
        steps, by_step = {times: step_of(history) for times, history in samples.items()}, defaultdict(list)
        for row, history in enumerate(histories):
            by_step[steps[history.times]].append(row)
        groups = []
        for step, rows in by_step.items():
            axis = Axis.of(max((histories[row] for row in rows), key=lambda history: len(history.series)))
            ends = {times: axis.end_of(history) for times, history in samples.items() if steps[times] == step}
            last = max(ends.values())
            aligned = [errors[row].ending_later(last - ends[histories[row].times]) for row in rows]
            groups.append((rows, [Dependence.of(aligned)] * horizon))
        return cls(groups)

    @classmethod
    def of_one_group(cls, steps: Sequence[Dependence]) -> "Ties":
        return cls([(list(range(len(steps[0].common))), steps)])

    def each_step(self, paths: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Normal scores, (series, paths), for each step. One step's say nothing of another's, which saves time."""
        for shared, unshared in self._shocks(paths, rng):
            yield shared + unshared[:, None] * rng.standard_normal(shared.shape, np.float32)

    def across_steps(self, own_scores: Sequence[np.ndarray], rng: np.random.Generator) -> Iterator[np.ndarray]:
        """The same for whole paths, given the scores of each series' own copula, (horizon, paths)."""
        horizon, paths = own_scores[0].shape
        tied, unshared = np.empty((horizon, len(own_scores), paths), np.float16), np.empty((horizon, len(own_scores)))
        for step, shocks in enumerate(self._shocks(paths, rng)):
            tied[step], unshared[step] = shocks
        for row, scores in enumerate(own_scores):
            # Series with equal histories have equal scores, and are not therefore related.
            own = np.nan_to_num(scores[:, rng.permutation(paths)].astype(float))
            # A shared shock lasts in a series as its own shocks do.
            responses = np.linalg.cholesky(own @ own.T / paths + 1e-6 * np.eye(horizon))
            own_shocks = solve_triangular(responses, own, lower=True, check_finite=False)
            tied[:, row] = responses @ (tied[:, row] + unshared[:, row, None] * own_shocks)
        return (scores.astype(np.float32) for scores in tied)

    def _shocks(self, paths: int, rng: np.random.Generator) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each step, the shared shocks, and the standard deviation of each series' own."""
        streams = [zip(shared_shocks(steps, paths, rng), steps, strict=True) for _, steps in self.groups]
        for by_group in zip(*streams, strict=True):
            shared, dependences = zip(*by_group, strict=True)
            yield self._in_place(shared), self._in_place([dependence.unshared for dependence in dependences])

    def _in_place(self, by_group: Sequence[np.ndarray]) -> np.ndarray:
        """One array, whose rows are in the order of the series."""
        if len(by_group) == 1:
            return by_group[0]
        return np.concatenate(by_group)[np.concatenate([rows for rows, _ in self.groups]).argsort()]


def tied_paths(forecasts: Sequence["Predictive"], steps: Sequence[Dependence], count: int, seed: int) -> np.ndarray:
    """(count, horizon, series), of forecasts that are at hand, given the dependence of each step's shocks."""
    drawn, marginals = max(count, FEWEST_PATHS), Marginals([Marginal.of(one) for one in forecasts])
    ties, paths = Ties.of_one_group(steps), np.empty((count, len(steps), len(forecasts)))
    tied = ties.across_steps([one.scores(drawn, seed).T for one in forecasts], np.random.default_rng([seed, 5]))
    for step, scores in enumerate(tied):
        paths[:, step] = in_order_of(scores, marginals.evenly_spread(step, drawn))[:, :count].T
    return paths
