"""L(A) ~ NIG(alpha, beta, delta |A|, loc |A|): a normal mean-variance mixture over an inverse Gaussian."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from tretf.processes.bases.inverse_gaussian import InverseGaussianBasis
from tretf.processes.bases.levy import LevyBasis, mixture_cumulants
from tretf.processes.nig_shapes import four_parameter_shape, loc_and_delta, three_parameter_shape


@dataclass(frozen=True)
class NIGBasis(LevyBasis):
    """The Lévy basis whose sets of area 1 are NIG(alpha, beta, delta, loc).

    >>> [round(value, 6) for value in NIGBasis.three_parameter(mu=1, sigma=2, beta=0).cumulants()]
    [1.0, 4.0, 0.0, 48.0]
    """

    alpha: float
    beta: float
    delta: float
    loc: float

    @classmethod
    def three_parameter(cls, mu: float, sigma: float, beta: float, *, seed_scaled: bool = False) -> Self:
        """Mean mu, standard deviation sigma and tilt beta. See `ThreeParameterNIG` for the two scalings."""
        return cls._of_shape(mu, sigma, *three_parameter_shape(sigma, beta, seed_scaled))

    @classmethod
    def four_parameter(cls, mu: float, sigma: float, kurtosis: float, asymmetry: float) -> Self:
        """Mean, standard deviation, excess kurtosis, and asymmetry = beta / alpha in (-1, 1)."""
        return cls._of_shape(mu, sigma, *four_parameter_shape(kurtosis, asymmetry))

    @classmethod
    def _of_shape(cls, mu: float, sigma: float, zeta: float, tilt: float) -> Self:
        loc, delta = loc_and_delta(mu, sigma, zeta, tilt)
        return cls(zeta * math.cosh(tilt) / delta, zeta * math.sinh(tilt) / delta, delta, loc)

    @property
    def drift(self) -> float:
        return self.loc

    @property
    def _mixing(self) -> InverseGaussianBasis:
        return InverseGaussianBasis(self.delta / math.sqrt(self.alpha**2 - self.beta**2), self.delta**2)

    def draw(self, area: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        variance = self._mixing.draw(area, rng)
        value = rng.standard_normal(area.shape)
        value *= np.sqrt(variance)
        variance *= self.beta
        value += variance
        return value

    def cumulants(self) -> tuple[float, float, float, float]:
        return mixture_cumulants(self._mixing.cumulants(), self.beta, self.loc)
