"""L(A) ~ N(mu |A|, sigma² |A|)."""

from dataclasses import dataclass

import numpy as np

from tretf.processes.bases.levy import LevyBasis


@dataclass(frozen=True)
class GaussianBasis(LevyBasis):
    mu: float
    sigma: float

    @property
    def drift(self) -> float:
        return self.mu

    def draw(self, area: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.sigma * np.sqrt(area) * rng.standard_normal(area.shape)

    def cumulants(self) -> tuple[float, float, float, float]:
        return self.mu, self.sigma**2, 0.0, 0.0
