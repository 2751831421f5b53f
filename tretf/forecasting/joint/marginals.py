"""The distributions of many series side by side, as values that paths can take."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from tretf.forecasting.limits import Limits

if TYPE_CHECKING:
    from tretf.forecasting.distribution import Distribution
    from tretf.forecasting.predictive import Predictive

# Normal scores, so close that a quantile function is straight between them.
_KNOTS = np.linspace(-5, 5, 101)


class Marginal(NamedTuple):
    """Of one series, at each step."""

    distribution: "Distribution"
    limits: Limits
    logged: bool

    @classmethod
    def of(cls, forecast: "Predictive") -> "Marginal":
        return cls(forecast.distribution, forecast.limits, forecast.history.logged)


class Marginals:
    """Each of the flags and limits is (series, 1)."""

    def __init__(self, series: Sequence[Marginal]) -> None:
        arrays = zip(*(one.distribution for one in series), strict=True)
        self._distribution: Distribution = type(series[0].distribution)(*(np.stack(each, 1) for each in arrays))
        whole, self.low, self.high = np.array([one.limits for one in series], float).T[..., None]
        self.whole, self._logged = whole > 0, np.array([one.logged for one in series])

    def evenly_spread(self, step: int, count: int) -> np.ndarray:
        """(series, count): rising values, each of which stands for an equal share of the distribution."""
        # Each share stands at its mean normal score. At its middle, the tails would be thin, and sums too low.
        densities = np.exp(-np.square(ndtri(np.arange(count + 1) / count)) / 2) / np.sqrt(2 * np.pi)
        wanted, values = ndtr(-count * np.diff(densities)), np.empty((len(self.low), count))
        for row, levels, quantiles in zip(values, *self._quantile_functions(step), strict=True):
            row[:] = np.interp(wanted, levels, quantiles)
        values[self._logged] = np.exp(np.minimum(values[self._logged], 700))
        np.rint(values, out=values, where=self.whole)
        values += 0.0  # which turns -0 into 0
        return self.within_bounds(values)

    def within_bounds(self, values: np.ndarray) -> np.ndarray:
        """In place."""
        np.maximum(values, self.low, out=values)
        return np.minimum(values, self.high, out=values) if np.isfinite(self.high).any() else values

    def _quantile_functions(self, step: int) -> tuple[np.ndarray, np.ndarray]:
        """The levels and the values of their corners, (series, corners). `Distribution.at` takes ten times as long."""
        from tretf.inference.networks.quantile_levels import at_scores, normal_scores

        distribution = type(self._distribution)(*(array[step] for array in self._distribution))
        quantiles, chances, ceiling = distribution
        least = distribution.least_other(self.whole & (self.low >= 0), np)
        others = np.maximum(at_scores(quantiles, _KNOTS), least)
        atoms, rest = np.where(chances > 0, ceiling * [0, 1], others[:, :1]), 1 - chances.sum(1, keepdims=True)
        below = np.column_stack([ndtr(normal_scores(quantiles, atom)) for atom in atoms.T]) * (atoms > least)
        first_is_lower = atoms[:, :1] <= atoms[:, 1:]
        starts = rest * below + chances[:, ::-1] * np.hstack([~first_is_lower, first_is_lower])
        levels = rest * ndtr(_KNOTS) + sum(chances[:, [k]] * (others > atoms[:, [k]]) for k in (0, 1))
        # Both rise together, so they can be sorted apart. A step with no forecast stays so.
        values = np.hstack([others, atoms, atoms]) + 0 * quantiles[:, :1]
        return np.sort(np.nan_to_num(np.hstack([levels, starts, starts + chances]))), np.sort(values)


def in_order_of(scores: np.ndarray, rising: np.ndarray) -> np.ndarray:
    """Each row of `rising` values, dealt out to the paths by the ranks of their `scores`."""
    values, places = np.empty_like(rising), scores.argsort(1)
    places += np.arange(len(places))[:, None] * places.shape[1]
    values.ravel()[places.ravel()] = rising.ravel()
    return values
