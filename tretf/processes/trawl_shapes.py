"""Trawl functions g of area 1, with what a periodic trawl asks of them."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import erfcx

from tretf.processes import trawl_functions

# The trapezoid rule on these logs converges geometrically for the long-memory trawl's smooth integrand.
_LOG_STEP = 0.1
_NODES = np.exp(np.arange(-45, 4, _LOG_STEP))
_OLDEST = 1e12


class TrawlShape(Protocol):
    def height(self, age: np.ndarray) -> np.ndarray:
        """g, which falls."""

    def rho(self, lags: np.ndarray) -> np.ndarray:
        """The integral of g beyond each lag."""

    def tail_transform(self, frequency: float, lags: np.ndarray) -> np.ndarray:
        """The integral over u > 0 of exp(i frequency u) g(u + lag), for a frequency above 0, in radians."""

    def draw_ages(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """With g as their density."""


@dataclass(frozen=True, eq=False)
class ExponentialMixture:
    weights: np.ndarray  # which sum to 1
    rates: np.ndarray

    def height(self, age: np.ndarray) -> np.ndarray:
        return np.exp(-age[:, None] * self.rates) @ (self.weights * self.rates)

    def rho(self, lags: np.ndarray) -> np.ndarray:
        return np.exp(-lags[:, None] * self.rates) @ self.weights

    def tail_transform(self, frequency: float, lags: np.ndarray) -> np.ndarray:
        return np.exp(-lags[:, None] * self.rates) @ (self.weights * self.rates / (self.rates - 1j * frequency))

    def draw_ages(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.standard_exponential(count) / rng.choice(self.rates, count, p=self.weights)


@dataclass(frozen=True)
class InverseGaussian:
    gamma: float
    eta: float

    def height(self, age: np.ndarray) -> np.ndarray:
        return self.eta * self.rho(age) / (self.gamma * np.sqrt(self.gamma**2 + 2 * age))

    def rho(self, lags: np.ndarray) -> np.ndarray:
        return np.exp(trawl_functions.inverse_gaussian_log_rho(self.gamma, self.eta, lags))

    def tail_transform(self, frequency: float, lags: np.ndarray) -> np.ndarray:
        """With sqrt(1 + 2 (u + lag) / gamma²) as its variable, the integral is a Gaussian one."""
        root = np.sqrt(-2j * frequency) * self.gamma
        slope = self.eta - 1j * frequency * self.gamma * np.sqrt(self.gamma**2 + 2 * lags)
        return self.eta * self.rho(lags) * np.sqrt(np.pi) / root * erfcx(slope / root)

    def draw_ages(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return trawl_functions.inverse_gaussian_lag(self.gamma, self.eta, -rng.standard_exponential(count))


@dataclass(frozen=True)
class PowerLaw:
    scale: float
    decay: float

    def height(self, age: np.ndarray) -> np.ndarray:
        return self.decay * self.rho(age) / (self.scale + age)

    def rho(self, lags: np.ndarray) -> np.ndarray:
        return np.exp(trawl_functions.power_law_log_rho(self.scale, self.decay, lags))

    def tail_transform(self, frequency: float, lags: np.ndarray) -> np.ndarray:
        """An incomplete gamma function of an imaginary number, which SciPy lacks. Along u = i v it does not swing."""
        step = 1j / (frequency * (self.scale + lags))
        terms = (_LOG_STEP * node * np.exp(-node) * (1 + step * node) ** (-1 - self.decay) for node in _NODES)
        return self.decay * self.rho(lags) * step * sum(terms)

    def draw_ages(self, count: int, rng: np.random.Generator) -> np.ndarray:
        with np.errstate(over="ignore"):
            ages = trawl_functions.power_law_lag(self.scale, self.decay, -rng.standard_exponential(count))
        # A greater age would lose its phase to rounding. One of these outlasts any series too, in any phase.
        return np.where(ages < _OLDEST, ages, _OLDEST * rng.uniform(1, 2, count))
