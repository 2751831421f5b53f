"""L(A) ~ Poisson(mu |A|)."""

from dataclasses import dataclass

import numpy as np

from tretf.processes.bases.levy import JumpBasis


@dataclass(frozen=True)
class PoissonBasis(JumpBasis):
    mu: float

    @property
    def jump_rate(self) -> float:
        return self.mu

    def draw_jumps(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return np.ones(count)

    def draw(self, area: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return rng.poisson(self.mu * area).astype(np.float64)

    def cumulants(self) -> tuple[float, float, float, float]:
        return self.mu, self.mu, self.mu, self.mu
