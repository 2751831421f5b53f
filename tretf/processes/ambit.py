"""The ambit process: a trawl under a kernel, with stochastic volatility, a slow level, noise and drifting seasons.

    X(t) = mu + sigma (core(t) + level(t) + noise(t) + drift(t))

The core is a trawl under a kernel. The volatility at each time multiplies all that is born then: the
trawl's slices, the level's shock and the noise. Its square has mean 1, so it leaves the autocorrelation as it is.

The data pin the lag-1 correlation far better than any one part, so `acf1` is a parameter, and the parts take shares
of it in turn: the drift and the noise of 1 - acf1, the level of the correlation that remains, then the averaging and
the kernel. The trawl's time scale is solved for, to make up the rest. So every choice of shares gives a process.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.optimize import brentq
from scipy.signal import lfilter

from tretf.errors import InputError
from tretf.processes.bases.shocks import ShockBasis
from tretf.processes.kernel import Kernel
from tretf.processes.process import SIMULATORS, Moments, first_fall
from tretf.processes.seasonal_drift import SeasonalDrift
from tretf.processes.trawl_functions import inverse_gaussian_lag, inverse_gaussian_log_rho

_LONGEST_RUN_IN, _MOST_AGES = 380, 4096
# The trawl's -log rho(1) lies within these.
_SLOWEST, _QUICKEST = 1e-9, 12.0

# The open interval in which each parameter makes sense. Those that may be 0 or 1 themselves reach just past it.
_POSITIVE, _SHARE, _UP_TO_WHOLE = (0, math.inf), (-1e-12, 1), (-1e-12, 1 + 1e-12)
LIMITS: dict[str, tuple[float, float]] = (
    dict.fromkeys(("acf1", "kernel_peak", "level", "noise", "drift"), _SHARE)
    | dict.fromkeys(("eta_acf", "tails", "volatility_time", "level_time", "drift_cycles", "sigma"), _POSITIVE)
    | dict.fromkeys(("kernel", "averaging", "jumps", "anticipation"), _UP_TO_WHOLE)
    | {"asymmetry": (-1, 1), "volatility": (-1e-12, 3), "mu": (-math.inf, math.inf)}
)


class Shares(NamedTuple):
    """Of the variance."""

    core: float
    level: float
    noise: float
    drift: float


class _Parts(NamedTuple):
    shares: Shares
    level_decay: float  # the level's lag-1 correlation
    kernel: Kernel
    trawl_rate: float  # the trawl's -log rho(1)


@dataclass(frozen=True)
class Ambit:
    """A `Process`. With the defaults it is a Gaussian-like trawl whose autocorrelation is nearly exponential.

    acf1: the lag-1 correlation, from 0 to below 1.
    eta_acf: the shape of the IG trawl. A small value gives long memory.
    tails, asymmetry: the excess kurtosis and the NIG's beta / alpha, of a step's new slices and of the noise.
    jumps: the share of their variance that is compound Poisson rather than NIG, which makes huge ones rarer.
    kernel: the kernel's share of the core's memory, by atanh of the lag-1 correlation. At 1 the trawl has none.
    kernel_peak: the share of a shock's first effect that fades eight times as fast as the rest, as a flood does.
    anticipation: 0 where a shock comes at once and then fades, up to 1 where it builds up and then ends at once.
    averaging: 0 for values at an instant, up to 1 for values that are much like means over their step.
    volatility, volatility_time: the standard deviation and the time scale of the log volatility, a Gaussian AR(1).
    level: the slow level's share of the lag-1 correlation. Its time scale is `level_time` plus twice that of the rest.
    noise: the white noise's share of 1 - acf1.
    drift, drift_cycles: the drifting season's share of 1 - acf1, and the cycles that it lasts. It needs a `period`.
    """

    acf1: float
    eta_acf: float = 50.0
    tails: float = 0.1
    asymmetry: float = 0.0
    kernel: float = 0.0
    kernel_peak: float = 0.0
    averaging: float = 0.0
    volatility: float = 0.0
    volatility_time: float = 10.0
    level: float = 0.0
    level_time: float = 100.0
    noise: float = 0.0
    drift: float = 0.0
    drift_cycles: float = 10.0
    mu: float = 0.0
    sigma: float = 1.0
    jumps: float = 0.0
    anticipation: float = 0.0
    period: int = field(default=0, kw_only=True)

    @property
    def shares(self) -> Shares:
        return self._parts.shares

    def simulate(
        self, length: int, rng: np.random.Generator, method: str, profile: np.ndarray | None = None
    ) -> np.ndarray:
        shares, level_decay, kernel, rate = self._parts
        # What was born before the run-in has volatility 1, which keeps the variance and the autocorrelation.
        run_in = kernel.reach + min(round(4 / rate), _LONGEST_RUN_IN)
        # Few different lengths, so that the fast simulator's layouts are reused.
        total = length + 2 ** math.ceil(math.log2(max(run_in + kernel.ahead, 128)))
        log_volatility = self.volatility * _autoregression(math.exp(-1 / self.volatility_time), np.ones(total), rng)
        volatility = np.exp(log_volatility - self.volatility**2)
        basis = self._shocks(-math.expm1(-rate))
        trawl = SIMULATORS[method](basis, self._trawl_rho(rate, total), rng, volatility)
        x = kernel.convolve(trawl) * math.sqrt(shares.core / self._core_variance)
        x += math.sqrt(shares.level) * _autoregression(level_decay, volatility, rng)
        kept = slice(total - kernel.ahead - length, total - kernel.ahead)
        x = x[kept] + math.sqrt(shares.noise) * volatility[kept] * self._shocks(1.0).draw(np.ones(length), rng)
        if shares.drift:
            x += math.sqrt(shares.drift) * self._drift.simulate(length, rng)
        return (self.mu + self.sigma * x) * (1 if profile is None else profile)

    def autocorrelation(self, lags: np.ndarray) -> np.ndarray:
        shares, lags = self.shares, np.asarray(lags).astype(np.int64)
        core = self._core_covariance(int(lags.max()) + 1)
        rho = shares.core * core[lags] / core[0] + shares.level * self._parts.level_decay**lags
        rho += shares.noise * (lags == 0)
        return rho + shares.drift * self._drift.autocorrelation(lags) if shares.drift else rho

    def lag_at(self, correlation: float) -> float:
        return first_fall(self.autocorrelation, correlation)

    def moments(self) -> Moments:
        """A cumulant sums that power of each slice's weight."""
        shares, level_decay, kernel, rate = self._parts
        rho = self._trawl_rho(rate, min(kernel.reach + round(12 / rate), _MOST_AGES) + 1)
        powers = np.arange(2, 5)
        scale = (shares.core / self._core_variance) ** (powers / 2)
        by_age = scale[:, None] * kernel.slice_weights(-np.diff(rho))
        of_core = by_age.sum(1) + rho[-1] * scale * kernel.total**powers
        piece, noise = (np.array(self._shocks(area).cumulants()[1:]) for area in (-math.expm1(-rate), 1))
        mixing = np.exp(powers * (powers - 2) * self.volatility**2 / 2)
        _, third, fourth = mixing * (piece * of_core + noise * shares.noise ** (powers / 2))
        # Given the volatility, the variance is a weighted sum of its squares. That sum's own variance adds kurtosis.
        ages = by_age.shape[1] + min(round(3 / (1 - level_decay)), _MOST_AGES) * (shares.level > 0.01)
        weights = np.pad(by_age[0], (0, ages - by_age.shape[1]))
        since = np.arange(ages - kernel.ahead)
        weights[kernel.ahead :] += shares.level * (1 - level_decay**2) * level_decay ** (2 * since)
        weights[kernel.ahead] += shares.noise
        size = next_fast_len(2 * ages)
        overlap = irfft(np.abs(rfft(weights, size)) ** 2, size)[:ages]
        covariance = np.expm1(4 * self.volatility**2 * np.exp(-np.arange(ages) / self.volatility_time))
        fourth += 3 * (2 * overlap @ covariance - overlap[0] * covariance[0])
        return Moments(self.mu, self.sigma, float(third), float(fourth))

    def _shocks(self, area: float) -> ShockBasis:
        """The basis in which a set of this area has the kurtosis `tails`."""
        return ShockBasis(self.tails * area, self.asymmetry, self.jumps)

    @cached_property
    def _drift(self) -> SeasonalDrift:
        # About as smooth as the rest: two AR(1) filters that share acf1 as the kernel and the trawl do.
        first, second = (math.tanh(share * math.atanh(self.acf1)) for share in (self.kernel, 1 - self.kernel))
        return SeasonalDrift(self.period, self.drift_cycles, (first, second), self.averaging * self.acf1 / 2)

    @cached_property
    def _parts(self) -> _Parts:
        # `gap` is 1 less the lag-1 correlation of what has not been shared out yet.
        gap, drift = 1 - self.acf1, 0.0
        if self.period and self.drift:
            drift_gap = 1 - float(self._drift.autocorrelation(np.ones(1, int))[0])
            drift = self.drift * gap / max(drift_gap, gap)
            gap = min((gap - drift * drift_gap) / (1 - drift), 1.0)
        noise = self.noise * gap
        gap = (gap - noise) / (1 - noise)
        level, level_decay = self.level * (1 - gap), math.exp(-1 / (self.level_time + 2 / gap))
        rho = max((1 - gap - level * level_decay) / (1 - level), 0.0)
        signal = (1 - drift) * (1 - noise)
        shares = Shares(signal * (1 - level), signal * level, (1 - drift) * noise, drift)

        kernel = Kernel.giving(rho, self.kernel, self.kernel_peak, self.averaging)
        return _Parts(
            shares, level_decay, replace(kernel, anticipation=self.anticipation), self._solved_rate(rho, kernel)
        )

    def _solved_rate(self, rho: float, kernel: Kernel) -> float:
        lags = np.arange(kernel.reach + 1)
        overlap = kernel.overlap(np.abs(np.arange(-1, len(lags) + 1)))
        # On the trawl's autocorrelation at each lag: the core's covariance at lag 1, less rho times that at lag 0.
        excess = overlap[:-2] + overlap[2:] - 2 * rho * overlap[1:-1]
        excess[0] /= 2

        def shortfall(log_rate: float) -> float:
            return float(excess @ self._trawl_rho(math.exp(log_rate), len(excess)))

        slowest, quickest = math.log(_SLOWEST), math.log(_QUICKEST)
        if shortfall(slowest) < 0:
            raise InputError("acf1 is too near 1 for an ambit process with these other parameters. Lower it.")
        return _QUICKEST if shortfall(quickest) >= 0 else math.exp(brentq(shortfall, slowest, quickest, xtol=1e-6))

    def _trawl_rho(self, rate: float, count: int) -> np.ndarray:
        gamma = inverse_gaussian_lag(1.0, self.eta_acf, -rate) ** -0.5
        return np.exp(inverse_gaussian_log_rho(gamma, self.eta_acf, np.arange(count)))

    @cached_property
    def _core_variance(self) -> float:
        return float(self._core_covariance(1)[0])

    def _core_covariance(self, count: int) -> np.ndarray:
        """Of a trawl of variance 1 under the kernel, at lags 0 to count - 1: filter forwards, then backwards."""
        kernel = self._parts.kernel
        rho = self._trawl_rho(self._parts.trawl_rate, count + kernel.reach + 1)
        once = kernel.causal(np.concatenate([rho[kernel.reach : 0 : -1], rho]))
        return kernel.causal(once[::-1])[::-1][kernel.reach : kernel.reach + count]


def _autoregression(decay: float, volatility: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Stationary, with variance 1."""
    shocks = math.sqrt(1 - decay**2) * volatility * rng.standard_normal(len(volatility))
    shocks[0] = rng.standard_normal()
    return lfilter([1], [1, -decay], shocks)
