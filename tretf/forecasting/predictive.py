"""The predictive distribution of one series' next steps, whichever model gave it: its quantiles and its paths."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from tretf._limits import MOST_VALUES, whole_number
from tretf.data.history import History, Window
from tretf.forecasting.distribution import Distribution
from tretf.forecasting.limits import Limits
from tretf.forecasting.phases import unobserved_steps
from tretf.inference.networks.forecast_head import SCORES
from tretf.inference.networks.quantile_levels import at_scores, places_of

if TYPE_CHECKING:
    from tretf.forecasting.inputs import Inputs

# A few paths are picked from this many, or their ranks would be too coarse to carry the dependence.
_FEWEST_RANKED = 100
_MEDIAN, _LOW, _HIGH = places_of(0.5, 0.15, 0.85)
_MOST_SHARED = 0.999  # of a step's spread, so that its own part stays above 0


@dataclass(frozen=True, eq=False)
class Predictive:
    """
    periods: those that the model was given.
    distribution: of each step, before any logarithm is undone and before the `limits`.
    copula: for a count and a seed, rows of normal scores, (rows, horizon): so many, or a pool to draw from.
    missed: for each of some earlier forecasts, whether the value fell outside its 90% interval.
    passed_over: the values that were taken for codes or faults.
    salt: goes into the seed of its paths.
    inputs: what the general forecaster was given.
    guide: if it learnt from related series, gives their guides to `inputs` with other steps or covariates.
    """

    model: str
    history: History
    window: Window
    periods: tuple[float, ...]
    distribution: Distribution
    limits: Limits
    copula: Callable[[int, int], np.ndarray]
    missed: np.ndarray | None = None
    special_days: tuple[str, ...] = ()
    passed_over: Sequence[float] | np.ndarray = ()
    salt: int = 0
    inputs: "Inputs | None" = None
    guide: "Callable[[Inputs], Inputs] | None" = None

    @property
    def quantile_grid(self) -> np.ndarray:
        """(horizon, LEVELS), of a value that is at no atom."""
        return self.distribution.quantiles

    def where_observed(self) -> "Predictive":
        """With NaN at the times of a season that never have a value."""
        never = unobserved_steps(self.history.series, self.window.times, self.periods)
        return self._with_grid(np.where(never[:, None], np.nan, self.quantile_grid)) if never.any() else self

    @property
    def median(self) -> np.ndarray:
        return self.quantile_grid[:, _MEDIAN]

    @property
    def spread(self) -> np.ndarray:
        """For a normal distribution, its standard deviation."""
        return (self.quantile_grid[:, _HIGH] - self.quantile_grid[:, _LOW]) / (SCORES[_HIGH] - SCORES[_LOW])

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        """(horizon, levels), on the data's own scale."""
        return self._recorded(levels)

    @staticmethod
    def quantiles_of_each(forecasts: Sequence["Predictive"], levels: np.ndarray) -> list[np.ndarray]:
        """The same for many with one horizon, which is far quicker than one at a time."""
        if not forecasts:
            return []
        stacked = Distribution(*map(np.stack, zip(*(one.distribution for one in forecasts), strict=True)))
        values = stacked.at(levels, np.array([one.limits.counts for one in forecasts])[:, None, None])
        return list(map(Predictive._on_own_scale, forecasts, values))

    def mean(self) -> np.ndarray:
        """(horizon,), on the data's own scale."""
        scores = np.linspace(-4, 4, 401)
        others = np.maximum(
            at_scores(self.quantile_grid, scores), self.distribution.least_other(self.limits.counts, np)
        )
        others = self._on_own_scale(others)
        chances, atoms = self.distribution.chances, self._on_own_scale(self.distribution.ceiling * [0, 1])
        return (1 - chances.sum(1)) * np.average(others, 1, np.exp(-(scores**2) / 2)) + (chances * atoms).sum(1)

    def chance_above(self, limit: float) -> np.ndarray:
        """(horizon,). The quantiles are searched for the limit, so atoms, rounding and bounds all count."""
        level, width = np.zeros((len(self.median), 1)), 1.0
        for _ in range(4):
            width /= 32
            level += width * (self._recorded(level + width * np.arange(1, 32)) <= limit).sum(1, keepdims=True)
        return (1 - level[:, 0] - width / 2).round(5) + 0 * np.abs(self.median)

    def scores(self, count: int, seed: int) -> np.ndarray:
        """The copula's normal scores, behind the paths of this seed."""
        return self.copula(count, seed ^ self.salt << 31)

    def paths(self, count: int, seed: int) -> np.ndarray:
        """(count, horizon). Each step's values are spread evenly over its quantiles, so the two agree."""
        count = whole_number(count, "paths", 1, 100 * MOST_VALUES // len(self.quantile_grid))
        rng = np.random.default_rng([seed ^ self.salt << 31, 2])
        scores = self.scores(max(count, _FEWEST_RANKED), seed)
        ranks = scores.argsort(0).argsort(0)[np.resize(rng.permutation(len(scores)), count)]
        return self._recorded(((ranks + rng.uniform(1e-6, 1 - 1e-6, ranks.shape)) / len(scores)).T).T

    def widened(self, variance: np.ndarray) -> "Predictive":
        """By an independent normal error at each step."""
        median = self.median[:, None]
        reach = np.hypot(self.quantile_grid - median, np.sqrt(variance)[:, None] * SCORES)
        return self._with_grid(median + np.sign(SCORES) * reach)

    def sharing(self, loadings: Callable[[], np.ndarray]) -> "Predictive":
        """With paths that share an error which the quantiles hold already: `loadings` (horizon, k) times k normals."""

        def copula(count: int, seed: int) -> np.ndarray:
            scores, shares = self.copula(count, seed), np.nan_to_num(loadings() / (self.spread[:, None] + 1e-300))
            shares /= np.maximum(np.linalg.norm(shares, axis=1, keepdims=True) / _MOST_SHARED, 1)
            shared = np.random.default_rng([seed, 4]).standard_normal((len(scores), shares.shape[1])) @ shares.T
            return scores * np.sqrt(1 - np.square(shares).sum(1)) + shared

        return replace(self, copula=copula)

    def _with_grid(self, quantiles: np.ndarray) -> "Predictive":
        return replace(self, distribution=self.distribution._replace(quantiles=quantiles))

    def _recorded(self, levels: np.ndarray) -> np.ndarray:
        return self._on_own_scale(self.distribution.at(levels, self.limits.counts))

    def _on_own_scale(self, values: np.ndarray) -> np.ndarray:
        return self.limits.apply(np.exp(np.minimum(values, 700)) if self.history.logged else values)
