"""The plain trawl process: a Lévy basis over a sliding set."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tretf.processes.bases.levy import LevyBasis
from tretf.processes.process import SIMULATORS, Moments
from tretf.processes.uneven_simulators import simulate_at


@dataclass(frozen=True)
class Trawl:
    """A `Process`. `log_rho` is its log autocorrelation at any lags, and `lag_of` the inverse of that."""

    basis: LevyBasis
    log_rho: Callable[[np.ndarray], np.ndarray]
    lag_of: Callable[[float], float]
    counts: bool = False
    times: np.ndarray | None = None  # by default 0, 1, 2, ...

    def simulate(
        self, length: int, rng: np.random.Generator, method: str, profile: np.ndarray | None = None
    ) -> np.ndarray:
        """Counts stay whole under a profile: they are thinned where it is below 1, and added to where it is above."""
        if self.times is None:
            x = SIMULATORS[method](self.basis, self.autocorrelation(np.arange(length, dtype=np.float64)), rng)
        else:
            x = simulate_at(self.basis, self.autocorrelation, self.times[:length], rng)
        if profile is None:
            return x
        if not self.counts:
            return x * profile
        thinned = rng.binomial(x.astype(np.int64), np.minimum(profile, 1))
        return (thinned + rng.poisson(x * np.maximum(profile - 1, 0))).astype(np.float64)

    def moments(self) -> Moments:
        return Moments.from_cumulants(*self.basis.cumulants())

    def autocorrelation(self, lags: np.ndarray) -> np.ndarray:
        return np.exp(self.log_rho(lags))

    def lag_at(self, correlation: float) -> float:
        return float(self.lag_of(math.log(correlation)))
