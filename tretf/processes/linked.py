"""Counts, and amounts with zeros, as rising functions of a hidden ambit process.

Their moments have no closed form. They are taken under a stand-in for the hidden marginal that has its first four
cumulants: an NIG plus a normal. So `mu` is the mean only as nearly as that stand-in allows.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tretf.processes.ambit import Ambit
from tretf.processes.process import Moments, first_fall

_SCORES = np.linspace(-5, 5, 61)
_SCORE_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_MIXING_NODES = np.linspace(-1, 1, 21)
_LARGEST_RATE = 1e15  # NumPy's Poisson sampler stops not far above


@dataclass(frozen=True)
class _Linked(ABC):
    """A `Process` whose conditional mean is mu link(hidden) / E link(hidden)."""

    hidden: Ambit
    mu: float

    @abstractmethod
    def link(self, z: np.ndarray) -> np.ndarray: ...

    def mean_path(self, length: int, rng: np.random.Generator, method: str, profile: np.ndarray | None) -> np.ndarray:
        path = self.link(self.hidden.simulate(length, rng, method)) * (self.mu / self._link_mean)
        return path if profile is None else path * profile

    def autocorrelation(self, lags: np.ndarray) -> np.ndarray:
        """The link's linear part keeps the hidden correlation, and the rest is taken to have its square."""
        z, weights = self._nodes
        rho, variance = self.hidden.autocorrelation(lags), self._cumulants[1]
        linear = min((weights @ (z * self.link(z)) * self.mu / self._link_mean) ** 2 / variance, 1.0)
        share = variance / self.moments().sigma ** 2
        return np.where(np.asarray(lags) == 0, 1.0, share * (linear * rho + (1 - linear) * rho**2))

    def lag_at(self, correlation: float) -> float:
        return first_fall(self.autocorrelation, correlation)

    def moments(self) -> Moments:
        return Moments.from_cumulants(*self._cumulants)

    @cached_property
    def _link_mean(self) -> float:
        z, weights = self._nodes
        return max(float(weights @ self.link(z)), 1e-12)

    @cached_property
    def _cumulants(self) -> tuple[float, float, float, float]:
        """Of the conditional mean."""
        z, weights = self._nodes
        centred = self.mu * (self.link(z) / self._link_mean - 1)
        second, third, fourth = (float(weights @ centred**power) for power in (2, 3, 4))
        return self.mu, second, third, fourth - 3 * second**2

    @cached_property
    def _nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """Points and weights of the stand-in, as a normal mean-variance mixture over an inverse Gaussian of mean 1."""
        moments, shares = self.hidden.moments(), self.hidden.shares
        normal = shares.drift + shares.level * math.exp(-4 * self.hidden.volatility**2)
        non_normal = 1 - normal
        skewness, kurtosis = moments.skewness / non_normal**1.5, max(moments.kurtosis / non_normal**2, 1e-3)
        # An NIG's squared skewness over its kurtosis is 3 a² / (1 + 4 a²), for the asymmetry a.
        ratio = min(skewness**2 / kurtosis, 0.595)
        squared = ratio / (3 - 4 * ratio)
        shape = 3 * (1 + 4 * squared) / kurtosis
        log_mixing = _MIXING_NODES * math.acosh(1 + 14 / shape)
        density = np.exp(-log_mixing / 2 - shape * (np.cosh(log_mixing) - 1))
        mixing = np.exp(log_mixing)[:, None]
        shift = math.copysign(math.sqrt(non_normal * squared * shape), skewness) * (mixing - 1)
        z = shift + np.sqrt(normal + non_normal * (1 - squared) * mixing) * _SCORES
        return z.ravel(), np.outer(density / density.sum(), _SCORE_WEIGHTS).ravel()


def _damped(z: np.ndarray) -> np.ndarray:
    """Nearly z up to 2, and like its logarithm far out, so that every link has a mean."""
    return 2.5 * np.arcsinh(z / 2.5)


@dataclass(frozen=True)
class AmbitCounts(_Linked):
    """Poisson counts. `spread` is roughly the standard deviation of the log of their rate.

    High rates grow only as a power of the hidden process, so a large spread tends to bursts among zeros.

    persistence: the chance that what is counted stays for the next step, as a patient or an order does. Where the rate
        falls, that chance falls with it, so each count is still Poisson given the rate.
    """

    spread: float
    persistence: float = 0.0

    def link(self, z: np.ndarray) -> np.ndarray:
        log_rate = self.spread * z
        return np.exp(np.minimum(log_rate, _damped(log_rate)))

    def simulate(
        self, length: int, rng: np.random.Generator, method: str, profile: np.ndarray | None = None
    ) -> np.ndarray:
        rate = np.minimum(self.mean_path(length, rng, method, profile), _LARGEST_RATE)
        before = np.append(0, rate[:-1])
        staying = self.persistence * np.minimum(before, rate)
        counts, chances = rng.poisson(rate - staying).tolist(), (staying / np.maximum(before, 1e-300)).tolist()
        for step in range(1, length if self.persistence else 0):
            if counts[step - 1]:
                counts[step] += rng.binomial(counts[step - 1], chances[step])
        return np.array(counts, np.float64)

    def autocorrelation(self, lags: np.ndarray) -> np.ndarray:
        """The rate's, plus that of what stays. How much a falling rate takes away is as under a lognormal one."""
        lags, variance = np.asarray(lags), self._cumulants[1]
        of_rate, poisson = super().autocorrelation(np.append(1, lags)), self.mu / (self.mu + variance)
        total, shared = (math.log1p(share * variance / self.mu**2) for share in (1, of_rate[0] / (1 - poisson)))
        staying = self.persistence * math.erfc(math.sqrt(max(total - shared, 0)) / 2)
        return of_rate[1:] + np.where(lags > 0, poisson * staying**lags, 0)

    def moments(self) -> Moments:
        first, second, third, fourth = self._cumulants
        return Moments.from_cumulants(
            first, first + second, first + 3 * second + third, first + 7 * second + 6 * third + fourth
        )


@dataclass(frozen=True)
class AmbitZeros(_Linked):
    """A `power` of the hidden process's excess over a `threshold`, and exactly zero below it."""

    threshold: float
    power: float

    def link(self, z: np.ndarray) -> np.ndarray:
        return np.maximum(_damped(z) - self.threshold, 0) ** self.power

    def simulate(
        self, length: int, rng: np.random.Generator, method: str, profile: np.ndarray | None = None
    ) -> np.ndarray:
        return self.mean_path(length, rng, method, profile)
