"""A cycle that wanders in phase: shocks that each ring like a damped spring, over a slow level and noise."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.signal import lfilter

from tretf.errors import InputError
from tretf.processes.bases.shocks import ShockBasis
from tretf.processes.process import Moments

# Open intervals, so a closed end lies a little outside.
LIMITS = {
    "cycle": (2 - 1e-9, math.inf),
    "echo": (-1 - 1e-9, 1 + 1e-9),
    "level_size": (-1e-9, math.inf),
    "noise_size": (-1e-9, math.inf),
    "asymmetry": (-1.0, 1.0),
    "mu": (-math.inf, math.inf),
}
# After so many times its memory, under 1e-9 of a shock's variance is left.
_MEMORIES, _LONGEST_PAST = 14, 50_000_000


@dataclass(frozen=True)
class Cycle:
    """A `Process`: mu plus three independent parts, each of which filters NIG shocks e of one shape.

    The cycle is u[t] + echo u[t - 1], where u[t] = 2 r cos(2 pi / cycle) u[t - 1] - r² u[t - 2] + e[t]. The level is an
    AR(1), and the noise is the shocks themselves.

    cycle: its mean length, in steps.
    coherence: the number of cycles in which a shock's swing falls by the factor e, so r = exp(-1 / (coherence cycle)).
    echo: the share of a shock that comes again at the next step. With 0 the cycle is an AR(2).
    level_size, noise_size: the standard deviations of those parts, over the cycle's.
    level_time: the lag at which the level's correlation falls by the factor e.
    tails, asymmetry: the shocks' excess kurtosis, and their NIG's beta / alpha.
    """

    cycle: float
    coherence: float
    echo: float = 0.0
    level_size: float = 0.0
    level_time: float = 10.0
    noise_size: float = 0.0
    tails: float = 0.05
    asymmetry: float = 0.0
    mu: float = 0.0
    sigma: float = 1.0

    @property
    def memory(self) -> float:
        """In steps."""
        return self.coherence * self.cycle

    @cached_property
    def shocks(self) -> ShockBasis:
        return ShockBasis(self.tails, self.asymmetry)

    @cached_property
    def slopes(self) -> tuple[float, float, float]:
        """Of u on its last two values, and of the level on its last."""
        r = math.exp(-1 / self.memory)
        return 2 * r * math.cos(2 * math.pi / self.cycle), -r * r, math.exp(-1 / self.level_time)

    @cached_property
    def shares(self) -> np.ndarray:
        """Of the variance: the cycle's, the level's and the noise's."""
        variances = np.square([1.0, self.level_size, self.noise_size])
        return variances / variances.sum()

    @cached_property
    def shock_sizes(self) -> np.ndarray:
        """The standard deviation of each part's shocks."""
        gains = [self._cycle_covariance(np.zeros(1))[0], 1 / (1 - self.slopes[2] ** 2), 1.0]
        return self.sigma * np.sqrt(self.shares / gains)

    def simulate(
        self, length: int, rng: np.random.Generator, method: str, profile: np.ndarray | None = None
    ) -> np.ndarray:
        """Both methods are the same: the recursions, started so far back that their start is forgotten."""
        x = np.full(length, float(self.mu))
        for size, (numerator, denominator, past) in zip(self.shock_sizes, self._filters, strict=True):
            x += size * lfilter(numerator, denominator, self.shocks.draw(np.ones(past + length), rng))[past:]
        return x if profile is None else x * profile

    def moments(self) -> Moments:
        responses = [
            size * lfilter(numerator, denominator, np.eye(1, past + 1)[0])
            for size, (numerator, denominator, past) in zip(self.shock_sizes / self.sigma, self._filters, strict=True)
        ]
        response, (_, _, third, fourth) = np.concatenate(responses), self.shocks.cumulants()
        square = response * response
        return Moments(self.mu, self.sigma, third * (square @ response), fourth * (square @ square))

    def autocorrelation(self, lags: np.ndarray) -> np.ndarray:
        lags, (of_cycle, of_level, of_noise) = np.asarray(lags, np.float64), self.shares
        ringing = self._cycle_covariance(lags) / self._cycle_covariance(np.zeros(1))[0]
        return of_cycle * ringing + of_level * np.exp(-lags / self.level_time) + of_noise * (lags == 0)

    def lag_at(self, correlation: float) -> float:
        """Of the autocorrelation's envelope, as the autocorrelation itself passes 0 in every cycle."""
        times = np.array([self.memory, self.level_time])
        if self.shares[:2].sum() <= correlation:
            return 0.0
        latest = times.max() * (1 - math.log(correlation))
        return float(brentq(lambda lag: self.shares[:2] @ np.exp(-lag / times) - correlation, 0, latest))

    def ar_covariance(self, lags: np.ndarray) -> np.ndarray:
        """Of u at whole lags, for shocks of variance 1."""
        lags, r, angle = np.abs(lags), math.exp(-1 / self.memory), 2 * math.pi / self.cycle
        ends = ((1 - r) ** 2 + 4 * r * math.sin(angle / 2) ** 2) * ((1 - r) ** 2 + 4 * r * math.cos(angle / 2) ** 2)
        # sin(angle lags) / sin(angle), in a form that holds at a cycle of two steps.
        short = 1 - 2 / self.cycle
        sines = (2 * (lags % 2) - 1) * lags * np.sinc(short * lags) / np.sinc(short)
        return r**lags * ((1 + r * r) / (1 - r * r) * np.cos(angle * lags) + math.cos(angle) * sines) / ends

    def _cycle_covariance(self, lags: np.ndarray) -> np.ndarray:
        beside = self.ar_covariance(lags - 1) + self.ar_covariance(lags + 1)
        return (1 + self.echo**2) * self.ar_covariance(lags) + self.echo * beside

    @property
    def _filters(self) -> list[tuple[list[float], list[float], int]]:
        """For each part: the numerator, the denominator, and how many earlier shocks matter."""
        first, second, kept = self.slopes
        of_cycle, of_level = (math.ceil(_MEMORIES * time) + 2 for time in (self.memory, self.level_time))
        if max(of_cycle, of_level) > _LONGEST_PAST:
            raise InputError(f"cycle times coherence, and level_time, must be under {_LONGEST_PAST // _MEMORIES:,}.")
        return [
            ([1.0, self.echo], [1.0, -first, -second], of_cycle),
            ([1.0], [1.0, -kept], of_level),
            ([1.0], [1.0], 0),
        ]
