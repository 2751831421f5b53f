"""Random parts of a series. Each has a size of about 1, unless it says otherwise."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter


@dataclass(frozen=True)
class Parts:
    rng: np.random.Generator
    length: int

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def log_uniform(self, low: float, high: float) -> float:
        """Uniform in its logarithm."""
        return low * (high / low) ** self.rng.random()

    def normal(self) -> np.ndarray:
        return self.rng.standard_normal(self.length)

    def events(self, rate: float) -> np.ndarray:
        return self.rng.random(self.length) < rate

    def shocks(self) -> np.ndarray:
        """Independent: normal, or a skewed mixture of normals, or mostly small with a few jumps."""
        shocks, kind = self.normal(), self.rng.random()
        if kind < 0.5:
            return shocks
        if kind < 0.92:
            variance = self.rng.wald(1, self.log_uniform(0.3, 8), self.length)
            return np.sqrt(variance) * shocks + self.rng.normal(0.05, 0.3) * (variance - 1)
        rate, lean = self.log_uniform(0.01, 0.3), self.rng.choice([-1, 0, 0, 1, 1, 1])
        jumps = self.events(rate) * (lean * self.rng.exponential(1, self.length) if lean else 1.4 * self.normal())
        return self.log_uniform(0.03, 0.7) * shocks + (jumps - lean * rate) / math.sqrt(2 * rate)

    def memory(self, time: float, shocks: np.ndarray | None = None, smoothing: float = 0.0) -> np.ndarray:
        """An AR(1) of this time scale, under a second one of the time scale `smoothing`."""
        decay = math.exp(-1 / time)
        shocks = self.normal() if shocks is None else shocks
        x = lfilter([math.sqrt(1 - decay**2)], [1, -decay], shocks, zi=[decay * self.rng.standard_normal()])[0]
        if not smoothing:
            return x
        decay = math.exp(-1 / smoothing)
        return lfilter([1 - decay], [1, -decay], x, zi=[decay * x[0]])[0]

    def factor(self, spread: float, time: float) -> np.ndarray:
        """Positive, and wandering about 1."""
        return np.exp(spread * self.memory(time))

    def cycle(self, period: float, time: float) -> np.ndarray:
        """An AR(2), which swings with about this period, and forgets its phase in `time`."""
        root = np.exp(-1 / time + 2j * np.pi / period)
        start = root * complex(*self.rng.standard_normal(2))
        return lfilter([math.sqrt(2 - 2 * abs(root) ** 2)], [1, -root], self.normal(), zi=[start])[0].real

    def spells(self, on: float, off: float) -> np.ndarray:
        """True and false by turns, for about these times."""
        count = int(4 * self.length / (on + off)) + 4
        shape = self.rng.choice([1, 4])
        ends = np.cumsum(self.rng.gamma(shape, np.resize([off, on], count) / shape) + 0.5)
        return np.searchsorted(ends, np.arange(self.length) + self.rng.random() * ends[1]) % 2 == 1

    def shifts(self, count: float) -> np.ndarray:
        """A level that jumps about so many times."""
        return np.cumsum(self.events(count / self.length) * self.normal())

    def season(self, period: float, roughness: float, steady: float = 0.3) -> np.ndarray:
        """Its size, its shape and its timing may each drift, unless it is `steady`, which is a chance."""
        rng, phase = self.rng, np.arange(self.length) + self.rng.integers(math.ceil(period))
        shape = self.shape(period, roughness)
        if self.chance(steady):
            return _read(shape, phase / period)
        if period >= 20 and self.chance(0.25):
            phase = phase + period * self.log_uniform(0.002, 0.03) * self.memory(
                period * self.log_uniform(0.5, 30), None, period / 4
            )
        x = _read(shape - (shape.min() if self.chance(0.3) else 0), phase / period)
        if self.chance(0.7):
            x = x * np.exp(
                self.log_uniform(0.03, 0.6) * self.memory(period * self.log_uniform(0.4, 50), None, period / 6)
            )
        if self.chance(0.65):
            cycles, decay = int(self.length / period) + 3, math.exp(-1 / self.log_uniform(0.7, 80))
            fresh = self._waves(period, roughness * rng.uniform(0.8, 1.3), cycles)
            fresh[1:] *= math.sqrt(1 - decay**2)
            drifting = lfilter([1], [1, -decay], fresh, axis=0).ravel()
            x = x + self.log_uniform(0.05, 0.7) * _read(drifting, np.maximum(phase, 0) / period / cycles)
        return x

    def shape(self, period: float, roughness: float) -> np.ndarray:
        """One cycle: waves, or those squared off, or peaks above a floor."""
        shape, kind = self._waves(period, roughness, 1)[0], self.rng.random()
        shape /= shape.std() + 1e-9
        if kind < 0.15:
            shape = np.tanh(self.log_uniform(1, 8) * (shape - self.rng.normal(0, 0.6)))
        elif kind < 0.25:
            shape = np.maximum(shape - self.rng.normal(0, 0.5), 0) ** self.rng.uniform(1, 2)
        elif kind < 0.35:
            shape = np.exp(self.rng.choice([-1, 1, 1]) * shape)
        return (shape - shape.mean()) / (shape.std() + 1e-9)

    def pulses(self, period: float) -> np.ndarray:
        """From 0 to 1: a few stretches of each cycle, with ramps. All but some come each time, in varying sizes."""
        rng, x = self.rng, np.zeros(self.length)
        for _ in range(rng.integers(1, 4)):
            cycle, phase = np.divmod(np.arange(self.length) + rng.integers(math.ceil(period)), period)
            cycle, width = cycle.astype(int), max(period * self.log_uniform(0.02, 0.5), 1)
            heights = np.exp(self.log_uniform(0.01, 0.4) * rng.standard_normal(cycle[-1] + 1))
            heights *= rng.random(len(heights)) >= rng.choice([0, 0, 0.03, 0.15])
            late = (rng.choice([0, 0.003, 0.015]) * period * np.abs(rng.standard_normal(len(heights))))[cycle]
            inside = np.minimum(phase - late + 1, width - phase + late)
            x += (
                self.log_uniform(0.2, 1)
                * heights[cycle]
                * np.clip(inside / max(width * self.log_uniform(0.02, 0.5), 1), 0, 1)
            )
        return x

    def daylight(self, period: float) -> np.ndarray:
        """From 0, at night, to about 1. Days lengthen and shorten with the year."""
        rng, days = self.rng, np.arange(self.length) / period
        year = rng.uniform(0, 0.5) * np.cos(2 * np.pi * (days / 365.25 + rng.random()))
        height = np.cos(2 * np.pi * (days + rng.random())) + year + rng.normal(0, 0.1)
        return np.maximum(height, 0) ** rng.uniform(0.7, 1.8)

    def _waves(self, period: float, roughness: float, count: int) -> np.ndarray:
        """(count, steps): the amplitude of harmonic k falls as k ** (-1 / roughness)."""
        steps = round(period)
        sizes = np.arange(1, min(steps // 2, 60) + 1) ** (-1 / roughness)
        spectrum = np.zeros((count, steps // 2 + 1), complex)
        spectrum[:, 1 : len(sizes) + 1] = self.rng.standard_normal((count, 2 * len(sizes))).view(complex) * sizes
        return np.fft.irfft(spectrum, steps) * steps / (2 * np.linalg.norm(sizes))


def _read(shape: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """A shape that repeats, after so many turns."""
    return np.interp(turns % 1 * len(shape), np.arange(len(shape) + 1), np.append(shape, shape[0]))
