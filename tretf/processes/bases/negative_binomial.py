"""L(A) ~ negative binomial with mean mu |A| and shape (shape |A|). The marginal variance is mu + mu² / shape."""

import math
from dataclasses import dataclass

import numpy as np

from tretf.processes.bases.levy import JumpBasis


@dataclass(frozen=True)
class NegativeBinomialBasis(JumpBasis):
    mu: float
    shape: float

    @property
    def jump_rate(self) -> float:
        return self.shape * math.log1p(self.mu / self.shape)

    def draw_jumps(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.logseries(self.mu / (self.mu + self.shape), count).astype(np.float64)

    def draw(self, area: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return rng.poisson(rng.standard_gamma(self.shape * area) * (self.mu / self.shape)).astype(np.float64)

    def cumulants(self) -> tuple[float, float, float, float]:
        odds = self.mu / self.shape
        variance = self.mu * (1 + odds)
        return self.mu, variance, variance * (1 + 2 * odds), variance * (1 + 6 * odds * (1 + odds))
