"""The ambit process's kernel: a slow and a quick exponential, blended with their previous value."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.optimize import brentq
from scipy.signal import lfilter

_QUICKER = 8
_SLOWEST_DECAY = 0.998
_FORGETTING = 7  # time scales after which the kernel has forgotten where it began
_LEAST_AHEAD = 32  # a blend with the previous value spreads when it is turned part of the way
_LIFETIMES = 8  # for each factor of e


@dataclass(frozen=True)
class Kernel:
    """k(j) = c(j) + previous c(j - 1), where c(j) = (1 - peak) decay^j + peak decay^(8 j).

    `anticipation` turns the kernel round in time, by scaling its phase: at 1/2 it is symmetric, and at 1 it is k(-j).
    The gain at each frequency stays, and so does the autocorrelation.
    """

    decay: float
    peak: float
    previous: float
    anticipation: float = 0.0

    @classmethod
    def giving(cls, correlation: float, share: float, peak: float, averaging: float) -> "Kernel":
        """With this `share`, by atanh, of the decay at which it would give white noise the lag-1 `correlation`."""
        # What the blend alone gives white noise. It is at most half of the whole, so a decay can always be found.
        blend = averaging * correlation / 2
        previous = 2 * blend / (1 + math.sqrt(1 - 4 * blend**2))

        def shortfall(decay: float) -> float:
            kernel = cls(decay, peak, previous)
            return correlation - kernel.overlap(1) / kernel.overlap(0)

        if not shortfall(0.0) > 0:
            return cls(0.0, peak, previous)
        whole = brentq(shortfall, 0, 1 - 1e-9) if shortfall(1 - 1e-9) < 0 else 1 - 1e-9
        return cls(min(math.tanh(share * math.atanh(whole)), _SLOWEST_DECAY), peak, previous)

    @property
    def reach(self) -> int:
        return math.ceil(_FORGETTING / (1 - self.decay)) + 1

    @property
    def total(self) -> float:
        return (1 + self.previous) * sum(weight / (1 - decay) for weight, decay in self._exponentials)

    @property
    def ahead(self) -> int:
        """How many later values have a part in each."""
        return max(self.reach, _LEAST_AHEAD) if self.anticipation else 0

    def convolve(self, x: np.ndarray) -> np.ndarray:
        """The first `reach` values of the result and the last `ahead` feel the ends of `x`."""
        if not self.anticipation:
            return self.causal(x)
        size = next_fast_len(len(x), real=True)
        delay = np.exp(-2j * np.pi * rfftfreq(size))
        gain = (1 + self.previous * delay) * sum(weight / (1 - decay * delay) for weight, decay in self._exponentials)
        return irfft(rfft(x, size) * gain * np.exp(-2j * self.anticipation * np.angle(gain)), size)[: len(x)]

    def causal(self, x: np.ndarray) -> np.ndarray:
        """`convolve` without the anticipation."""
        slow, quick = (lfilter([w, w * self.previous], [1, -decay], x) for w, decay in self._exponentials)
        return slow + quick

    def overlap(self, lag: Any) -> Any:
        """The sum over j of k(j) k(j + lag), for a lag of 0 or more, or an array of them."""
        total, previous = 0.0, self.previous
        for weight, decay in self._exponentials:
            shared = weight * sum(other / (1 - decay * its_decay) for other, its_decay in self._exponentials)
            total += shared * ((1 + previous**2) * decay**lag + previous * (decay ** (lag + 1) + decay ** abs(lag - 1)))
        return total

    def slice_weights(self, alive: np.ndarray) -> np.ndarray:
        """(3, ages): for the slices born at one time, the sums of area times their weight to the powers 2, 3 and 4.

        `alive[a]` is the area that outlives age a. The result starts `ahead` steps before their birth. With K the
        kernel's running sum, a slice of age a and lifetime l weighs K(a) - K(a - l).
        """
        count = self.ahead + len(alive)
        running = np.cumsum(self.convolve(np.arange(count + self.ahead + self.reach) == self.ahead)[:count])
        # Each lifetime's area is shared between the nearest of a few, which errs by under 1%.
        lifetimes = np.unique(np.geomspace(1, len(alive), 2 + round(_LIFETIMES * math.log(len(alive)))).round())
        place = np.interp(np.arange(1, len(alive)), lifetimes, np.arange(len(lifetimes)))
        below, dying = place.astype(int), -np.diff(alive)
        area = np.bincount(below, dying * (below + 1 - place), len(lifetimes) + 1)
        area[1:] += np.bincount(below, dying * (place - below), len(lifetimes))
        area[-1] = alive[-1]
        earlier = sliding_window_view(np.append(np.zeros(count), running), count)
        weight = running - earlier[count - np.append(lifetimes, count).astype(int)]
        square = weight * weight
        return np.stack([area @ square, area @ (square * weight), area @ (square * square)])

    @property
    def _exponentials(self) -> tuple[tuple[float, float], tuple[float, float]]:
        return (1 - self.peak, self.decay), (self.peak, self.decay**_QUICKER)
