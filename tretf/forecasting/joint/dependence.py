"""How much of their shocks series share.

A series' shock is a part of its own, plus a random combination of its shrunk past errors, by weights that all series
share. So the shocks have the past errors' correlations, at the same step and between steps.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tretf.forecasting.joint.past_errors import FEWEST_ERRORS, PastErrors
from tretf.forecasting.joint.shrinking import patterns_of, toward_independence, toward_prior, with_gaps_filled

# Correlations between steps fade over so many times the memory of the shared errors, within these numbers of steps.
# A longer window would follow slow changes further, with more noise.
_MEMORIES_A_WINDOW, _WINDOWS = 3.0, (2.0, 30.0)


class Dependence(NamedTuple):
    """Each series' shock has variance 1."""

    loadings: np.ndarray  # (series, times): the shrunk past errors
    common: np.ndarray  # (series, k): on factors that are new at each step
    lag_weight: float = 0.0  # its k-th power weighs the past errors' correlations k steps apart

    @classmethod
    def of(cls, past: Sequence[PastErrors], prior: np.ndarray | None = None) -> "Dependence":
        """From errors that end at one time.

        The correlations are shrunk toward the `prior`'s, (series, series), or else toward none.
        """
        errors, freedoms = map(np.array, zip(*past, strict=True))
        errors = errors[:, np.isfinite(errors).any(0)]
        seen = np.isfinite(errors)
        counts = seen.sum(1, keepdims=True)
        centred = np.nan_to_num(errors - np.nansum(errors, 1, keepdims=True) / counts.clip(1))
        sizes = np.linalg.norm(centred, axis=1)
        usable = (counts[:, 0] >= FEWEST_ERRORS) & (sizes > 1e-6)
        loadings, common, lag_weight = np.zeros(errors.shape), np.zeros((len(errors), 1)), 0.0
        if usable.sum() > 1:
            freedom = float(np.median(freedoms[usable]))
            rows = with_gaps_filled(centred[usable] / sizes[usable, None], seen[usable], freedom)
            if prior is None:
                loadings[usable], common[usable] = toward_independence(rows, freedom)
            else:
                loadings[usable] = rows * np.sqrt(toward_prior(rows, prior[np.ix_(usable, usable)], freedom))
            lag_weight = _lag_weight(patterns_of(rows)[1][0])
        if prior is not None:
            values, vectors = np.linalg.eigh(prior)
            common = cls(loadings, common).unshared[:, None] * (vectors * np.sqrt(values.clip(0)))
        return cls(loadings.astype(np.float32), common.astype(np.float32), lag_weight)

    @property
    def unshared(self) -> np.ndarray:
        """(series,): the standard deviation of the part that is a series' alone."""
        return np.sqrt((1 - np.square(self.loadings).sum(1) - np.square(self.common).sum(1)).clip(0))

    def within_a_step(self) -> "Dependence":
        """The same correlations at one step, and none between steps. A few series then need only a few factors."""
        directions, sizes, _ = np.linalg.svd(np.hstack([self.loadings, self.common]), full_matrices=False)
        return Dependence(self.loadings[:, :0], directions * sizes)

    def with_common(self, share: float) -> "Dependence":
        """With a further shock, the same for all series, that has this `share` of the variance."""
        kept, further = (1 - share) ** 0.5, np.full((len(self.common), 1), share**0.5, np.float32)
        return Dependence(kept * self.loadings, np.hstack([kept * self.common, further]), self.lag_weight)


def shared_shocks(steps: Sequence[Dependence], paths: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """(series, paths) for each step. The steps' loadings are on the same past times."""
    earlier = None
    for loadings, common, lag_weight in steps:
        times = loadings.shape[1]
        weights = rng.standard_normal((times + common.shape[1], paths), np.float32)
        if earlier is not None:
            # The weight of a past time moves on to the next, so what followed an error then follows it again.
            weights[:times] = lag_weight * np.roll(earlier, 1, 0) + (1 - lag_weight**2) ** 0.5 * weights[:times]
        earlier = weights[:times]
        yield np.hstack([loadings, common]) @ weights


def _lag_weight(pattern: np.ndarray) -> float:
    """From the strongest `pattern`'s integrated autocorrelation, by a window that grows with it, as Sokal's does."""
    correlations = np.correlate(pattern, pattern, "full")[len(pattern) :]
    lags, memory = np.arange(1, len(pattern)), 1.0
    for _ in range(6):
        weight = 1 - 1 / np.clip(_MEMORIES_A_WINDOW * memory, *_WINDOWS)
        memory = 1 + 2 * weight**lags @ correlations
    return float(weight)
