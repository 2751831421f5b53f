"""L(A) ~ NIG(alpha, beta, delta |A|, loc |A|): a normal mean-variance mixture over an inverse Gaussian."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from tretf.processes.bases.inverse_gaussian import InverseGaussianBasis
from tretf.processes.bases.levy import LevyBasis, mixture_cumulants


@dataclass(frozen=True)
class NIGBasis(LevyBasis):
    alpha: float
    beta: float
    delta: float
    loc: float

    @classmethod
    def three_parameter(cls, mu: float, sigma: float, beta: float, *, seed_scaled: bool = False) -> Self:
        """Mean mu, standard deviation sigma and tilt beta. See `ThreeParameterNIG` for the two scalings."""
        gamma = 1 + abs(beta) / 5
        unit = 1.0 if seed_scaled else sigma
        return cls._with_moments(mu, sigma, math.hypot(gamma, beta) / unit, beta / unit)

    @classmethod
    def four_parameter(cls, mu: float, sigma: float, kurtosis: float, asymmetry: float) -> Self:
        """Mean, standard deviation, excess kurtosis, and asymmetry = beta / alpha in (-1, 1)."""
        delta_gamma = 3 * (1 + 4 * asymmetry**2) / kurtosis
        alpha = math.sqrt(delta_gamma) / (sigma * (1 - asymmetry**2))
        return cls._with_moments(mu, sigma, alpha, asymmetry * alpha)

    @classmethod
    def _with_moments(cls, mu: float, sigma: float, alpha: float, beta: float) -> Self:
        gamma = math.sqrt(alpha**2 - beta**2)
        delta = sigma**2 * gamma**3 / alpha**2
        return cls(alpha, beta, delta, mu - beta * delta / gamma)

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


class CentredNIGBasis(NIGBasis):
    """An NIG basis in which every set has mean 0, so that a volatility can multiply its values."""

    @classmethod
    def standard(cls, kurtosis: float, asymmetry: float) -> Self:
        return cls.four_parameter(0.0, 1.0, kurtosis, asymmetry)

    @property
    def drift(self) -> float:
        return 0.0

    def draw(self, area: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return super().draw(area, rng) + self.loc * area
