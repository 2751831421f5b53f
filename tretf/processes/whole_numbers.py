"""A process of real values, recorded as whole numbers of zero or more."""

from dataclasses import dataclass

import numpy as np

from tretf.processes.process import Moments, Process


@dataclass(frozen=True)
class WholeNumbers:
    """A `Process`. Its moments and its autocorrelation are those before the rounding."""

    real: Process

    def simulate(
        self, length: int, rng: np.random.Generator, method: str, profile: np.ndarray | None = None
    ) -> np.ndarray:
        level = 0 if profile is None else self.moments().mu * (profile - 1)
        return np.maximum(np.round(level + self.real.simulate(length, rng, method)), 0)

    def moments(self) -> Moments:
        return self.real.moments()

    def autocorrelation(self, lags: np.ndarray) -> np.ndarray:
        return self.real.autocorrelation(lags)

    def lag_at(self, correlation: float) -> float:
        return self.real.lag_at(correlation)
