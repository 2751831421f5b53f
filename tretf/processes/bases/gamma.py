"""L(A) ~ Gamma(shape |A|, scale)."""

from dataclasses import dataclass

import numpy as np

from tretf.processes.bases.levy import JumpBasis, positive

# The jumps of a Gamma basis are scale * E * exp(-t): E is exponential, and t a Poisson process of rate shape |A|.
# Those past this t are too small to change a float64 running sum.
_DEPTH = 40.0


@dataclass(frozen=True)
class GammaBasis(JumpBasis):
    shape: float
    scale: float

    @property
    def jump_rate(self) -> float:
        return self.shape * _DEPTH

    def draw_jumps(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self.scale * rng.standard_exponential(count) * np.exp(-_DEPTH * rng.random(count))

    def draw(self, area: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.scale * rng.standard_gamma(self.shape * area)

    def cumulants(self) -> tuple[float, float, float, float]:
        mean = self.shape * self.scale
        return mean, mean * self.scale, 2 * mean * self.scale**2, 6 * mean * self.scale**3

    def onto_support(self, series: np.ndarray) -> np.ndarray:
        return positive(series)
