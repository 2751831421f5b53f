"""What joint paths need of each series' forecast, as plain arrays that a worker can send back."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tretf.forecasting.limits import Limits
from tretf.forecasting.result import Forecast

if TYPE_CHECKING:
    from tretf.forecasting.distribution import Distribution
    from tretf.forecasting.forecaster import General
    from tretf.forecasting.predictive import Predictive


class Part(NamedTuple):
    forecast: Forecast  # of the series alone
    distribution: "Distribution"
    limits: Limits
    logged: bool
    errors: np.ndarray  # (times,), up to the end of its history
    scores: np.ndarray | None  # (horizon, paths), from its own copula


class Needs(NamedTuple):
    """So many past `errors`; and so many `paths` of each series' own copula, if steps are to depend on each other."""

    levels: np.ndarray
    checks: bool
    errors: int = 0
    paths: int = 0
    seed: int = 0

    def parts(self, general: "General", forecasts: Sequence["Predictive"]) -> list[Part]:
        from tretf.forecasting.joint.past_errors import past_errors
        from tretf.forecasting.warnings import finished

        errors = past_errors(general, forecasts, self.errors) if self.errors else [np.empty(0)] * len(forecasts)
        return [
            Part(
                finished(one, self.levels, self.checks),
                one.distribution,
                one.limits,
                one.history.logged,
                its_errors,
                one.scores(self.paths, self.seed).T.astype(np.float16) if self.paths else None,
            )
            for one, its_errors in zip(forecasts, errors, strict=True)
        ]


class Marginals:
    """The distributions of many series, side by side. Each of their flags and limits is (series, 1)."""

    def __init__(self, parts: Sequence[Part]) -> None:
        arrays = zip(*(part.distribution for part in parts), strict=True)
        self._distribution: Distribution = type(parts[0].distribution)(*(np.stack(each, 1) for each in arrays))
        whole, self.low, self.high = np.array([part.limits for part in parts], float).T[..., None]
        self.whole, self._logged = whole > 0, np.array([part.logged for part in parts])

    def evenly_spread(self, step: int, count: int) -> np.ndarray:
        """(series, count): rising values, each of which stands for an equal share of the distribution."""
        distribution = type(self._distribution)(*(array[step] for array in self._distribution))
        values = distribution.at((np.arange(count) + 0.5) / count, self.whole & (self.low >= 0))
        values[self._logged] = np.exp(np.minimum(values[self._logged], 700))
        return self.within_limits(values)

    def within_limits(self, values: np.ndarray) -> np.ndarray:
        return np.clip(np.where(self.whole, values.round(), values), self.low, self.high) + 0.0


def in_order_of(scores: np.ndarray, rising: np.ndarray) -> np.ndarray:
    """Each row of `rising` values, dealt out to the paths by the ranks of their `scores`."""
    values = np.empty_like(rising)
    np.put_along_axis(values, scores.argsort(1), rising, 1)
    return values
