"""How much of their errors series share. Time and memory grow in step with their number.

A series' shock is a part of its own, plus a random combination of its past errors, by weights that all series share.
So the shocks have the past errors' correlations, and no matrix of those is formed. The past errors are first shrunk:
patterns that chance would not give are kept, and the rest only as far as all the correlations together exceed chance.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

FEWEST_ERRORS = 8
_BEYOND_CHANCE = 2.5  # standard deviations
_EDGE_MARGIN = 1.1  # over the greatest eigenvalue that unrelated series would have, by Marchenko and Pastur
# Of one series' error with another's at a later step. More would follow slow shared changes further, with more noise.
_LAG_WEIGHT = 0.7


class Dependence(NamedTuple):
    """Each series' shock has variance 1. A prior on the dependence would enter as further columns of `common`."""

    loadings: np.ndarray  # (series, times): the shrunk past errors
    common: np.ndarray  # (series, k): on factors that are new at each step

    @classmethod
    def of(cls, errors: np.ndarray) -> "Dependence":
        """From normal scores, (series, times), with NaN where there is none. A series with few shares nothing."""
        counts = np.isfinite(errors).sum(1, keepdims=True)
        centred = np.nan_to_num(errors - np.nansum(errors, 1, keepdims=True) / np.maximum(counts, 1))
        sizes = np.linalg.norm(centred, axis=1)
        usable = (counts[:, 0] >= FEWEST_ERRORS) & (sizes > 1e-6)
        loadings, common = np.zeros(errors.shape), np.zeros((len(errors), 1))
        if usable.sum() > 1:
            rows = centred[usable] / sizes[usable, None]
            loadings[usable] = shrunk = _shrunk(rows)
            common[usable, 0] = _left_in_the_sum(rows, shrunk)
        return cls(loadings.astype(np.float32), common.astype(np.float32))

    @property
    def unshared(self) -> np.ndarray:
        """(series,): the standard deviation of the part that is a series' alone."""
        return np.sqrt((1 - np.square(self.loadings).sum(1) - np.square(self.common).sum(1)).clip(0))

    def shared_shocks(self, horizon: int, paths: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """(series, paths) for each step."""
        weights = rng.standard_normal((self.loadings.shape[1], paths), np.float32)
        for _ in range(horizon):
            yield self.loadings @ weights + self.common @ rng.standard_normal((self.common.shape[1], paths), np.float32)
            # The weight of a past time moves on to the next, so what followed an error then follows it again.
            fresh = rng.standard_normal(weights.shape, np.float32)
            weights = _LAG_WEIGHT * np.roll(weights, 1, 0) + (1 - _LAG_WEIGHT**2) ** 0.5 * fresh


def _shrunk(rows: np.ndarray) -> np.ndarray:
    """`rows` have length 1, so their products are correlations."""
    series, squares = len(rows), np.square(rows)
    times = 1 / np.square(squares.mean(0)).sum() - 1  # in effect, less one for the mean
    strengths, patterns = np.linalg.eigh(rows.T @ rows)
    # The sum of the squared correlations of all pairs, and what it would be if they were unrelated.
    observed = np.square(strengths).sum() - series
    by_chance = (np.square(squares.sum(0)).sum() - np.square(squares).sum()) * (1 + 1 / times)
    by_chance *= 1 + _BEYOND_CHANCE * 2 / np.sqrt(series * (series - 1))
    share = max(1 - by_chance / max(observed, 1e-12), 0)
    strong = strengths > _EDGE_MARGIN * (1 + np.sqrt(series / times)) ** 2
    # A strong pattern also holds some of each series' own noise, as in probabilistic PCA.
    noise = strengths[~strong].sum() / max(series - strong.sum(), 1)
    kept = share + (1 - share) * strong * (1 - noise / np.maximum(strengths, 1e-12))
    return rows @ (patterns * np.sqrt(kept.clip(0, 1)) @ patterns.T)


def _left_in_the_sum(rows: np.ndarray, shrunk: np.ndarray) -> np.ndarray:
    """Loadings on one more factor. A correlation too faint to see in any pair can still double a total's variance."""
    series, unshared = len(rows), (1 - np.square(shrunk).sum(1)).clip(0)
    observed, times = np.square(rows.sum(0)).sum(), np.count_nonzero(rows.any(0))
    between_pairs = np.sqrt(unshared).sum() ** 2 - unshared.sum()
    if observed < series * (1 + _BEYOND_CHANCE * np.sqrt(2 * (1 - 1 / series) / times)) or between_pairs <= 0:
        return np.zeros(series)
    lacking = observed - np.square(shrunk.sum(0)).sum() - unshared.sum()
    return np.sqrt(np.clip(lacking / between_pairs, 0, 1) * unshared)
