"""The process of the `uneven` model, in continuous time.

    X(t) = mu + sigma V(t) (trawl(t) + fading(t) + smooth(t) + noise(t))

The trawl is NIG under the IG trawl function. The smooth part is the exponential of a Gaussian process of Matérn's
order 3/2, in standard units, and so is the volatility V, whose square has mean 1. The noise is NIG, new for each value.
Those look the same backwards. The fading part does not: its jumps die away, as a river's do after rain.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import exprel

from tretf.processes.bases.nig import NIGBasis
from tretf.processes.markov import matern, matern_rho, shot_noise
from tretf.processes.process import Moments
from tretf.processes.trawl_functions import inverse_gaussian_lag, inverse_gaussian_log_rho
from tretf.processes.uneven_simulators import simulate_at, simulate_nig_at

_LAGS = np.geomspace(1e-4, 1e7, 400)


@dataclass(frozen=True)
class UnevenTrawl:
    """A `Process`. Its unit of time is the median gap. `autocorrelation` also takes arrays for the parameters.

    trawl_time, eta_acf: the lag at which the trawl's correlation is 1/e, and its shape. A small one is long memory.
    tails, asymmetry: the excess kurtosis and the NIG's beta / alpha, of the noise and of what a unit of time adds.
    fading: the share of the trawl's variance that goes to that part, signed as its jumps are. It has the trawl's time
        scale and kurtosis.
    noise: its share of the variance.
    smooth, smooth_time, smooth_skew: that part's share of the rest, its time scale, and its log's signed deviation.
    volatility, volatility_time: the standard deviation and the time scale of log V.
    times: at which it is simulated; by default 0, 1, 2, ...
    """

    trawl_time: Any
    eta_acf: Any
    tails: Any
    asymmetry: Any
    fading: Any
    noise: Any
    smooth: Any
    smooth_time: Any
    smooth_skew: Any
    volatility: Any
    volatility_time: Any
    mu: Any
    sigma: Any
    times: np.ndarray | None = field(default=None, kw_only=True)

    def simulate(
        self, length: int, rng: np.random.Generator, method: str, profile: np.ndarray | None = None
    ) -> np.ndarray:
        times = np.arange(float(length)) if self.times is None else self.times[:length]
        (of_trawl, of_noise), (trawl, fading, smooth, noise), skew = self._bases, self._shares, self.smooth_skew
        if method == "exact":
            x = math.sqrt(trawl) * simulate_at(of_trawl, self._trawl_rho, times, rng)
        else:
            x = math.sqrt(trawl) * simulate_nig_at(of_trawl, self._gamma, self.eta_acf, times, rng)
        x += math.copysign(math.sqrt(fading), self.fading) * shot_noise(self._shape, times / self.trawl_time, rng)
        centred = matern(times / self.smooth_time, rng) - skew / 2
        x += math.sqrt(smooth / exprel(skew**2)) * centred * exprel(skew * centred)
        x += math.sqrt(noise) * (of_noise.loc + of_noise.draw(np.ones(length), rng))
        x *= np.exp(self.volatility * (matern(times / self.volatility_time, rng) - self.volatility))
        return (self.mu + self.sigma * x) * (1 if profile is None else profile)

    def autocorrelation(self, lags: np.ndarray) -> np.ndarray:
        (trawl, fading, smooth, noise), square = self._shares, self.smooth_skew**2 + 1e-12
        of_smooth = np.expm1(square * matern_rho(lags / self.smooth_time)) / np.expm1(square)
        of_volatility = np.exp(self.volatility**2 * (matern_rho(lags / self.volatility_time) - 1))
        rough = trawl * self._trawl_rho(lags) + fading * np.exp(-np.minimum(lags / self.trawl_time, 700))
        return (rough + smooth * of_smooth + noise * (lags == 0)) * of_volatility

    def lag_at(self, correlation: float) -> float:
        return float(np.interp(-correlation, -self.autocorrelation(_LAGS), _LAGS, left=0))

    def moments(self) -> Moments:
        raised = math.exp(self.smooth_skew**2)
        skewness = math.copysign((raised + 2) * math.sqrt(raised - 1), self.smooth_skew)
        of_trawl, of_noise = (basis.cumulants()[2:] for basis in self._bases)
        of_fading = math.copysign(2 / self._shape**0.5, self.fading), 6 / self._shape
        parts = np.array([of_trawl, of_fading, (skewness, raised**4 + 2 * raised**3 + 3 * raised**2 - 6), of_noise])
        third, fourth = (parts * np.array(self._shares)[:, None] ** [1.5, 2]).sum(0).tolist()
        spread = self.volatility**2
        return Moments(self.mu, self.sigma, third * math.exp(1.5 * spread), (fourth + 3) * math.exp(4 * spread) - 3)

    @property
    def _shares(self) -> tuple[Any, Any, Any, Any]:
        rough, fading = (1 - self.noise) * (1 - self.smooth), np.abs(self.fading)
        return rough * (1 - fading), rough * fading, (1 - self.noise) * self.smooth, self.noise

    @property
    def _shape(self) -> float:
        """Of the fading part's gamma distribution."""
        return 6 / (self.tails * (1 - float(self._trawl_rho(1.0))))

    @property
    def _gamma(self) -> Any:
        return (self.trawl_time / inverse_gaussian_lag(1.0, self.eta_acf, -1.0)) ** 0.5

    def _trawl_rho(self, lags: Any) -> Any:
        return np.exp(inverse_gaussian_log_rho(self._gamma, self.eta_acf, lags))

    @property
    def _bases(self) -> list[NIGBasis]:
        """Of the trawl and of the noise."""
        areas = 1 - float(self._trawl_rho(1.0)), 1
        return [NIGBasis.four_parameter(0.0, 1.0, self.tails * area, self.asymmetry) for area in areas]
