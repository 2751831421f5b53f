"""What the model of a field sees of a panel. Nothing here depends on the stations' order, levels or scales.

All are averages over stations or pairs, and none is their scatter: real stations differ more than a stationary
field's do, and that should move the checks, not the posterior. A change here needs the model trained again.
"""

import numpy as np
from numpy.typing import ArrayLike

from tretf.models.field.moments import Gappy, standardised

_LAGS, _ROBUST_LAGS = (1, 2, 3, 5, 8, 14, 26, 52, 104), (1, 2, 4, 10, 30)
_CUTS = np.array([-2.0, -1.2, -0.6, -0.2, 0.2, 0.6, 1.2, 2.0], np.float32)
# In median distances: where correlations are smoothed to, and the ranges of the exponentials that are tried on them.
_DISTANCES, _RANGES = np.array([0.05, 0.2, 0.5, 1.0, 1.6, 2.8]), np.geomspace(0.05, 50, 25)
_SLOW_CHANGE = 4


def field_statistics(x: np.ndarray, places: np.ndarray | None, seasonal: bool) -> np.ndarray:
    """Of `x` (steps, stations), at standard `places` if they are known. `seasonal`: whether seasons were taken out."""
    z = standardised(x).astype(np.float32)
    squashed = np.tanh(z)
    plain, robust, sizes = Gappy(z), Gappy(squashed - np.nanmean(squashed, 0)), np.abs(squashed)
    changes, slow = Gappy(np.diff(z, axis=0)), Gappy(z[_SLOW_CHANGE:] - z[:-_SLOW_CHANGE])
    pairs = _Pairs(places, plain.pairs() / len(z))
    levels, steps = (
        [moments.correlations(lag) for lag in lags] for moments, lags in [(plain, (0, 1, 2, 4)), (changes, (0, 1, 2))]
    )
    slows = [slow.correlations(lag) for lag in (0, 1, 3)]
    together = [levels[0], steps[0], slows[0], robust.correlations()]
    apart = [levels[1], levels[3], steps[1], steps[2], slows[1], Gappy(sizes - np.nanmean(sizes, 0)).correlations()]
    moving = [(lagged, levels[0] + levels[1]) for lagged in levels[1:]] + [
        (lagged, slows[0]) for lagged in steps[1:] + slows[1:]
    ]
    share = plain.counts / len(z)
    parts: list[ArrayLike] = [
        [np.log(len(z)), np.log(len(share)), share.mean(), share.min(), changes.seen.mean(), seasonal, places is None],
        _marginal(plain),
        np.log([plain.variogram(lag) + 1e-4 for lag in _LAGS] + [robust.variogram(lag) + 1e-4 for lag in _ROBUST_LAGS]),
        *(pairs.by_distance(matrix) for matrix in together + apart),
        *(pairs.exponential(matrix) for matrix in together),
        *(pairs.drift(*matrices) for matrices in moving),
        pairs.layout(),
    ]
    return np.concatenate(parts).astype(np.float32)


def _marginal(plain: Gappy) -> list[float]:
    z, square = plain.values, plain.values**2
    skews, fourths = (np.einsum("ts,ts->s", square, power) / plain.counts for power in (z, square))
    seen = z.ravel() if plain.whole else z[plain.seen > 0]
    below = np.array([np.count_nonzero(seen < cut) for cut in _CUTS]) / len(seen)
    size, bent = np.abs(seen), np.tanh(seen)
    return [
        *np.arcsinh([2 * skews.mean(), 2 * np.median(skews)]),
        *np.log([fourths.mean(), np.median(fourths), size.mean(), np.sqrt(size).mean(), np.mean(bent * bent)]),
        np.arcsinh(30 * bent.mean()),
        np.arcsinh(10 * np.mean(seen * size)),
        *np.arcsin(np.sqrt(below)),
    ]


class _Pairs:
    """Each pair of stations once, weighted by the share of the times that it has. Without places, all are 1 apart."""

    def __init__(self, places: np.ndarray | None, shares: np.ndarray) -> None:
        self.index = first, second = np.triu_indices(len(shares), 1)
        self.weights = shares[self.index] + 1e-6
        self.offsets = np.zeros((len(first), 2)) if places is None else places[second] - places[first]
        self.distances = np.ones(len(first)) if places is None else np.hypot(*self.offsets.T)
        self.warped = np.log(self.distances + 0.15)
        self.near = np.exp(-2 * (self.warped - np.log(_DISTANCES + 0.15)[:, None]) ** 2) * self.weights
        # A smooth curve in the distance, by ridge regression, which runs level where there are no pairs.
        basis, wanted = (self._bumps(log_distances) for log_distances in (self.warped, np.log(_DISTANCES + 0.15)))
        weighted = basis.T * (self.weights / self.weights.sum())
        self.smoother = wanted @ np.linalg.solve(weighted @ basis + 2e-3 * np.eye(basis.shape[1]), weighted)

    @staticmethod
    def _bumps(warped: np.ndarray) -> np.ndarray:
        steps = np.tanh(warped[:, None] - np.linspace(-1.5, 1.5, 5))
        return np.column_stack([np.full(len(warped), 10.0), steps])

    def _symmetric(self, matrix: np.ndarray) -> np.ndarray:
        return (matrix + matrix.T)[self.index] / 2

    def by_distance(self, matrix: np.ndarray) -> np.ndarray:
        return self.smoother @ np.arctanh(0.99 * self._symmetric(matrix).clip(-1, 1))

    def exponential(self, matrix: np.ndarray) -> list[float]:
        """The log range and the height of the exponentials that fit best, and the mean correlation."""
        curves, correlations = np.exp(-self.distances / _RANGES[:, None]), self._symmetric(matrix)
        heights = (curves @ (self.weights * correlations) / (curves**2 @ self.weights + 1e-12)).clip(0, 1)
        errors = (correlations - heights[:, None] * curves) ** 2 @ self.weights / self.weights.sum() + 1e-5
        votes = (errors.min() / errors) ** min(len(correlations), 10)
        votes /= votes.sum()
        return [votes @ np.log(_RANGES), np.log(1.02 - votes @ heights), np.average(correlations, weights=self.weights)]

    def drift(self, lagged: np.ndarray, strength: np.ndarray) -> np.ndarray:
        """How much more a station follows those to its west, and to its south, than it leads them; and the size."""
        lead = (lagged - lagged.T)[self.index]
        pull = self.offsets * ((self._symmetric(strength).clip(0) + 0.02) / np.hypot(1, self.distances / 1.5))[:, None]
        weighted = pull.T * (self.weights / self.weights.sum())
        gram = weighted @ pull
        slopes = np.linalg.solve(gram + (0.02 * np.trace(gram) + 1e-4) * np.eye(2), weighted @ lead)
        return np.arcsinh(10 * np.append(slopes, np.hypot(*slopes)))

    def layout(self) -> np.ndarray:
        east, north = (self.offsets / (self.distances[:, None] + 1e-12)).T
        across = [np.mean(east * east), np.mean(north * north), np.mean(east * north)]
        return np.concatenate(
            [
                np.log1p(self.near.sum(1)),
                np.quantile(self.warped, [0, 0.1, 0.25, 0.75, 0.9, 1]),
                across,
                np.log(np.mean(self.offsets**2, 0) + 0.01),
            ]
        )
