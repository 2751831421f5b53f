"""Forecasts under the cycle model. It is linear, so Kalman's filter serves in place of a trained head."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtri

from tretf._support import Support
from tretf.data.history import Window
from tretf.fitting.named_forecast import Copula, NamedForecaster
from tretf.fitting.replicates import Replicator
from tretf.inference.networks.forecast_head import LEVELS
from tretf.inference.posterior.sequential_sampler import Encoded
from tretf.processes.cycle import Cycle
from tretf.processes.cycle_filter import futures

_DRAWS, _PATHS_A_DRAW = 250, 16
_LONGEST_PAST = 4000  # two of the longest cycles


class CycleForecaster(NamedForecaster):
    """The quantiles and the copula are those of futures simulated from posterior draws."""

    def __init__(self, name: str, encoded: Encoded, replicator: Replicator, seed: int) -> None:
        super().__init__(name, Support.REAL, encoded, replicator.prepared, partial(replicator.slope_errors, seed))
        names, self._origin, self._unit = replicator.family.names, replicator.origin, replicator.unit
        self._cycles = [Cycle(**dict(zip(names, row, strict=True))) for row in replicator.theta[:_DRAWS].tolist()]
        self._seed = seed

    def _adjusted_forecast(self, adjusted: np.ndarray, profile: np.ndarray, horizon: int) -> tuple[np.ndarray, Copula]:
        past = (adjusted[:-horizon][-_LONGEST_PAST:] - self._origin) / self._unit

        def paths(seed: int) -> np.ndarray:
            return futures(self._cycles, past, horizon, _PATHS_A_DRAW, np.random.default_rng([seed, 3]))

        def copula(count: int, seed: int) -> np.ndarray:
            ranks = paths(seed).argsort(0).argsort(0)
            return np.random.default_rng([seed, 5]).permutation(ndtri((ranks + 0.5) / len(ranks)))[:count]

        return self._origin + self._unit * np.quantile(paths(self._seed), LEVELS, axis=0).T, copula

    def _unforeseen_variance(self, window: Window, unit: np.ndarray, loadings: Callable[[], np.ndarray]) -> np.ndarray:
        return np.square(loadings()).mean(1)
