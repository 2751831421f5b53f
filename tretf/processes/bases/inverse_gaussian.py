"""L(A) ~ inverse Gaussian with mean mu |A| and concentration (concentration |A|²)."""

from dataclasses import dataclass

import numpy as np

from tretf.processes.bases.levy import LevyBasis, positive


@dataclass(frozen=True)
class InverseGaussianBasis(LevyBasis):
    mu: float
    concentration: float

    def draw(self, area: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        # Michael, Schucany and Haas's two roots are mean * ratio and mean / ratio. Their usual formula for the
        # smaller one cancels on tiny sets; this one only adds. Work is in place because it is the hot loop.
        w = rng.standard_normal(area.shape)
        w *= w
        w /= area * (2 * self.concentration / self.mu) + 1e-100
        ratio = w + 2
        ratio *= w
        np.sqrt(ratio, out=ratio)
        ratio += w
        ratio += 1
        chance = rng.random(area.shape)
        chance *= np.add(ratio, 1, out=w)
        value = np.where(chance < 1, ratio, np.reciprocal(ratio, out=w))
        value *= area
        value *= self.mu
        return value

    def cumulants(self) -> tuple[float, float, float, float]:
        ratio = self.mu**2 / self.concentration
        return self.mu, self.mu * ratio, 3 * self.mu * ratio**2, 15 * self.mu * ratio**3

    def onto_support(self, series: np.ndarray) -> np.ndarray:
        return positive(series)
