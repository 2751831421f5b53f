"""L(A) ~ VG(alpha, beta, shape |A|, loc |A|): a normal mean-variance mixture over a Gamma."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from tretf.processes.bases.gamma import GammaBasis
from tretf.processes.bases.levy import LevyBasis, mixture_cumulants


@dataclass(frozen=True)
class VarianceGammaBasis(LevyBasis):
    alpha: float
    beta: float
    shape: float
    loc: float

    @classmethod
    def with_moments(cls, mu: float, sigma: float, shape: float, asymmetry: float) -> Self:
        """Mean mu, standard deviation sigma, and asymmetry = beta / alpha in (-1, 1)."""
        mixing_mean = sigma**2 * (1 - asymmetry**2) / (1 + asymmetry**2)
        alpha = math.sqrt(2 * shape / (mixing_mean * (1 - asymmetry**2)))
        return cls(alpha, asymmetry * alpha, shape, mu - asymmetry * alpha * mixing_mean)

    @property
    def drift(self) -> float:
        return self.loc

    @property
    def _mixing(self) -> GammaBasis:
        return GammaBasis(self.shape, 2 / (self.alpha**2 - self.beta**2))

    def draw(self, area: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        variance = self._mixing.draw(area, rng)
        return self.beta * variance + np.sqrt(variance) * rng.standard_normal(area.shape)

    def cumulants(self) -> tuple[float, float, float, float]:
        return mixture_cumulants(self._mixing.cumulants(), self.beta, self.loc)
