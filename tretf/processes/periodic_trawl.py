"""The periodic trawl process of Veraart (2023), in continuous time, observed at whole times.

    Y(t) = the integral of p(t - s) L(dx, ds), over s <= t and 0 < x < g(t - s)

L is a Lévy basis, g a trawl function of area 1, and p a periodic kernel. Each piece of L swings from its own birth,
so the cycle wanders in phase as pieces come and go. The covariance at lag h is Var L(1) times the integral over
u > 0 of p(u) p(u + h) g(u + h). With p as a Fourier series, that is a sum of the trawl's `tail_transform`s.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tretf.processes.bases.gaussian import GaussianBasis
from tretf.processes.bases.levy import JumpBasis
from tretf.processes.trawl_shapes import TrawlShape

_VALUES_AT_A_TIME = 1_000_000
_JUMPS_AT_A_TIME = 200_000


@dataclass(frozen=True, eq=False)
class PeriodicTrawl:
    """p(u) = the sum over k from 0 of cosines[k] cos(2 pi k u / period), and from 1 of sines[k - 1] sin(the same)."""

    basis: GaussianBasis | JumpBasis
    trawl: TrawlShape
    period: float
    cosines: np.ndarray
    sines: np.ndarray

    def kernel(self, age: np.ndarray) -> np.ndarray:
        angle = 2 * np.pi / self.period * age
        cosines = (weight * np.cos(order * angle) for order, weight in enumerate(self.cosines) if weight)
        sines = (weight * np.sin(order * angle) for order, weight in enumerate(self.sines, 1) if weight)
        return sum(cosines, np.zeros_like(angle)) + sum(sines)

    def mean(self) -> float:
        terms = (weight * self._transform(order, np.zeros(1))[0] for order, weight in self._waves.items())
        return float(self.basis.cumulants()[0] * np.real(sum(terms)))

    def autocovariance(self, lags: np.ndarray) -> np.ndarray:
        waves, lags = self._waves, np.asarray(lags, np.float64)
        transforms = {order: self._transform(order, lags) for order in {j + k for j in waves for k in waves}}
        terms = (
            waves[j] * waves[k] * np.exp(2j * np.pi * k * lags / self.period) * transforms[j + k]
            for j in waves
            for k in waves
        )
        return self.basis.cumulants()[1] * np.real(sum(terms, np.zeros_like(lags)))

    def simulate(self, count: int, length: int, rng: np.random.Generator) -> np.ndarray:
        """(count, length), exactly: time is not cut into steps, and the past is not cut short."""
        if isinstance(self.basis, GaussianBasis):
            return self.mean() + _gaussian(self.autocovariance(np.arange(length)), rng.standard_normal((count, length)))
        return np.array([self._by_jumps(self.basis, length, rng) for _ in range(count)]).reshape(count, length)

    @cached_property
    def _waves(self) -> dict[int, complex]:
        """The kernel's complex Fourier coefficients, by their order."""
        waves: dict[int, complex] = {}
        for side in (1, -1):
            for order, weight in enumerate(self.cosines):
                waves[side * order] = waves.get(side * order, 0) + weight / 2
            for order, weight in enumerate(self.sines, 1):
                waves[side * order] = waves.get(side * order, 0) + side * weight / 2j
        return {order: weight for order, weight in waves.items() if weight}

    def _transform(self, order: int, lags: np.ndarray) -> np.ndarray:
        if order == 0:
            return self.trawl.rho(lags)
        transform = self.trawl.tail_transform(2 * np.pi * abs(order) / self.period, lags)
        return transform if order > 0 else transform.conj()

    def _by_jumps(self, basis: JumpBasis, length: int, rng: np.random.Generator) -> np.ndarray:
        """Place every jump that is in the trawl at time 0, or is born before the end."""
        x, top = np.zeros(length), self.trawl.height(np.zeros(1))[0]
        for count in _batches(rng.poisson(basis.jump_rate)):
            ages = self.trawl.draw_ages(count, rng)
            self._add(x, -ages, rng.random(count) * self.trawl.height(ages), basis.draw_jumps(count, rng))
        for count in _batches(rng.poisson(basis.jump_rate * top * (length - 1))):
            self._add(x, rng.uniform(0, length - 1, count), top * rng.random(count), basis.draw_jumps(count, rng))
        return x

    def _add(self, x: np.ndarray, births: np.ndarray, heights: np.ndarray, sizes: np.ndarray) -> None:
        """Each jump counts from its birth until the trawl function falls below its height."""
        first = np.maximum(np.ceil(births), 0).astype(np.int64)
        stop, latest = first, np.full(len(first), len(x))
        while (open_ := stop < latest).any():
            middle = (stop + latest) // 2
            alive = open_ & (self.trawl.height(middle - births) > heights)
            stop, latest = np.where(alive, middle + 1, stop), np.where(alive, latest, middle)
        lives = stop - first
        cuts = np.searchsorted(np.cumsum(lives), np.arange(_VALUES_AT_A_TIME, lives.sum(), _VALUES_AT_A_TIME))
        for jumps in np.split(np.arange(len(lives)), cuts):
            owner = np.repeat(jumps, lives[jumps])
            times = first[owner] + np.arange(len(owner)) - np.searchsorted(owner, owner)
            x += np.bincount(times, sizes[owner] * self.kernel(times - births[owner]), len(x))


def _batches(total: int) -> list[int]:
    return [min(_JUMPS_AT_A_TIME, total - start) for start in range(0, total, _JUMPS_AT_A_TIME)]


def _gaussian(covariance: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """By the Durbin-Levinson recursion. A circulant embedding, though quicker, can fail for a cycle."""
    x, slopes, variance = np.empty_like(normals), np.zeros(0), covariance[0]
    x[:, 0] = np.sqrt(variance) * normals[:, 0]
    for time in range(1, len(covariance)):
        # The slopes are on the values at times 0 to time - 1, in that order.
        partial = (covariance[time] - slopes @ covariance[1:time]) / variance
        slopes, variance = np.append(partial, slopes - partial * slopes[::-1]), variance * (1 - partial**2)
        x[:, time] = x[:, :time] @ slopes + np.sqrt(variance) * normals[:, time]
    return x
