"""The ambit process's basis: NIG and compound Poisson parts, in which every set has mean 0 and its area as variance.

A volatility can therefore multiply its values. For a given kurtosis, an NIG has a few huge jumps among countless small
ones, and the compound Poisson part has more of a middling size, as rain and holidays do.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tretf.processes.bases.levy import LevyBasis
from tretf.processes.bases.nig import NIGBasis


@dataclass(frozen=True)
class ShockBasis(LevyBasis):
    """
    kurtosis: the excess, of each part and so of the whole.
    asymmetry: the NIG's beta / alpha. The Poisson jumps are normal, with twice this as their mean over their deviation.
    jumps: the compound Poisson part's share of the variance.
    """

    kurtosis: float
    asymmetry: float
    jumps: float = 0.0

    def draw(self, area: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        nig_area = (1 - self.jumps) * area if self.jumps else area
        values = self._nig.draw(nig_area, rng) + self._nig.loc * nig_area
        if self.jumps:
            rate, mean, deviation = self._poisson
            expected = self.jumps * rate * area
            counts = _poisson_counts(expected.ravel(), rng)
            hit = np.flatnonzero(counts)
            values -= mean * expected
            values.flat[hit] += mean * counts[hit] + deviation * np.sqrt(counts[hit]) * rng.standard_normal(len(hit))
        return values

    def cumulants(self) -> tuple[float, float, float, float]:
        rate, mean, deviation = self._poisson
        of_jumps = rate * mean * (mean**2 + 3 * deviation**2)
        return 0.0, 1.0, (1 - self.jumps) * self._nig.cumulants()[2] + self.jumps * of_jumps, self.kurtosis

    @cached_property
    def _nig(self) -> NIGBasis:
        return NIGBasis.four_parameter(0.0, 1.0, self.kurtosis, self.asymmetry)

    @cached_property
    def _poisson(self) -> tuple[float, float, float]:
        """The rate of the jumps, and their mean and standard deviation."""
        tilt = 2 * self.asymmetry
        second, fourth = 1 + tilt**2, 3 + 6 * tilt**2 + tilt**4
        rate = fourth / (second**2 * self.kurtosis)
        deviation = 1 / math.sqrt(rate * second)
        return rate, tilt * deviation, deviation


def _poisson_counts(expected: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Where most are 0, it is quicker to draw the total and share it out."""
    ends = np.cumsum(expected)
    if not len(ends) or ends[-1] > len(ends) / 4:
        return rng.poisson(expected)
    places = np.searchsorted(ends, ends[-1] * rng.random(rng.poisson(ends[-1])))
    return np.bincount(places, minlength=len(ends))
