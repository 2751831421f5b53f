"""The ambit process's kernel: a slow and a quick exponential, blended with their previous value."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.signal import lfilter

_QUICKER = 8
_SLOWEST_DECAY = 0.998
_FORGETTING = 7  # time scales after which the kernel has forgotten where it began


@dataclass(frozen=True)
class Kernel:
    """k(j) = c(j) + previous c(j - 1), where c(j) = (1 - peak) decay^j + peak decay^(8 j)."""

    decay: float
    peak: float
    previous: float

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

    def apply(self, x: np.ndarray) -> np.ndarray:
        slow, quick = (lfilter([w, w * self.previous], [1, -decay], x) for w, decay in self._exponentials)
        return slow + quick

    def overlap(self, lag: Any) -> Any:
        """The sum over j of k(j) k(j + lag), for a lag of 0 or more, or an array of them."""
        total, previous = 0.0, self.previous
        for weight, decay in self._exponentials:
            shared = weight * sum(other / (1 - decay * its_decay) for other, its_decay in self._exponentials)
            total += shared * ((1 + previous**2) * decay**lag + previous * (decay ** (lag + 1) + decay ** abs(lag - 1)))
        return total

    def slice_weights(self, alive: np.ndarray, dying: np.ndarray, power: int) -> np.ndarray:
        """By age, the sum of area times weight^power over the slices born at one time.

        With K the kernel's running sum, a slice of age a and lifetime l weighs K(a) - K(a - l). `alive[a]` is the area
        that outlives age a, and `dying[l]` the area of lifetime l.
        """
        ages = np.arange(len(alive))
        # K(a) = total - the sum of these at age a.
        slow, quick = (
            weight * (decay + self.previous) / (1 - decay) * decay**ages for weight, decay in self._exponentials
        )
        found = alive * (self.total - slow - quick) ** power
        for times in range(power + 1):
            at_death = math.comb(power, times) * (slow[0] - slow) ** (power - times) * (quick[0] - quick) ** times
            found += lfilter([1], [1, -(self.decay ** (power - times + _QUICKER * times))], dying * at_death)
        return found

    @property
    def _exponentials(self) -> tuple[tuple[float, float], tuple[float, float]]:
        return (1 - self.peak, self.decay), (self.peak, self.decay**_QUICKER)
