"""A season whose shape drifts: what is left of a real one once its mean shape is taken out."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft


@dataclass(frozen=True)
class SeasonalDrift:
    """A Gaussian series of variance 1, in which each harmonic of `period` forgets itself over so many `cycles`.

    The harmonics share the variance as they do in white noise under AR(1) filters with these `decays`, and under an
    MA(1) filter with the lag-1 correlation `blend`.
    """

    period: int
    cycles: float
    decays: tuple[float, ...]
    blend: float

    def autocorrelation(self, lags: np.ndarray) -> np.ndarray:
        return self._cycle[lags % self.period] * np.exp(-lags / (self.cycles * self.period))

    def simulate(self, length: int, rng: np.random.Generator) -> np.ndarray:
        """By circulant embedding. On a circle of whole cycles, both factors of the autocorrelation are valid ones."""
        size = self.period * next_fast_len(math.ceil(2 * length / self.period))
        lags = np.minimum(np.arange(size), size - np.arange(size))
        amplitude = np.sqrt(np.maximum(rfft(self.autocorrelation(lags)).real, 0))
        return irfft(amplitude * rfft(rng.standard_normal(size)), size)[:length]

    @cached_property
    def _cycle(self) -> np.ndarray:
        angles = 2 * np.pi * np.arange(1, self.period // 2 + 1) / self.period
        power = 1 + 2 * self.blend * np.cos(angles)
        for decay in self.decays:
            power /= 1 + decay**2 - 2 * decay * np.cos(angles)
        cycle = irfft(np.append(0, power), self.period)
        return cycle / cycle[0]
