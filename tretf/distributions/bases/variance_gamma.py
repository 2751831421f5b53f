"""L(A) ~ VG(alpha, beta, shape |A|, loc |A|): a normal mean-variance mixture over a Gamma."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tretf.distributions.bases.levy import LevyBasis


@dataclass(frozen=True)
class VarianceGammaBasis(LevyBasis):
    alpha: float
    beta: float
    shape: float
    loc: float

    @property
    def drift(self) -> float:
        return self.loc

    def draw(self, area: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        variance = rng.standard_gamma(self.shape * area) * (2 / (self.alpha**2 - self.beta**2))
        return self.beta * variance + np.sqrt(variance) * rng.standard_normal(area.shape)

    def marginal(self) -> Any:
        from tretf.distributions.variance_gamma import VarianceGamma

        return VarianceGamma(*np.array([self.alpha, self.beta, self.shape, self.loc], np.float64))
