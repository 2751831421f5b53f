"""A Lévy basis L gives a set of area 1 the marginal distribution, and disjoint sets independent values."""

from abc import ABC, abstractmethod

import numpy as np


class LevyBasis(ABC):
    """One marginal distribution, with scalar parameters, that is closed under convolution."""

    @property
    def drift(self) -> float:
        """The non-random part of a set of area 1. `draw` leaves it out, and the simulators add it once."""
        return 0.0

    @abstractmethod
    def draw(self, area: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Independent values, less the drift, of sets with these areas. An area may be zero."""

    @abstractmethod
    def cumulants(self) -> tuple[float, float, float, float]:
        """The first four of the marginal distribution."""

    def onto_support(self, series: np.ndarray) -> np.ndarray:
        """Undo any rounding that took a running sum out of the support."""
        return series


class JumpBasis(LevyBasis):
    """A compound Poisson basis. Small sets are mostly empty, so exact simulation need only place the jumps."""

    @property
    @abstractmethod
    def jump_rate(self) -> float:
        """Expected number of jumps in a set of area 1."""

    @abstractmethod
    def draw_jumps(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Independent jump sizes."""


def mixture_cumulants(mixing: tuple[float, ...], beta: float, loc: float) -> tuple[float, float, float, float]:
    """Of loc + beta V + sqrt(V) Z, where V has the cumulants `mixing` and Z is standard normal."""
    first, second, third, fourth = mixing
    return (
        loc + beta * first,
        first + beta**2 * second,
        3 * beta * second + beta**3 * third,
        3 * second + 6 * beta**2 * third + beta**4 * fourth,
    )


def positive(series: np.ndarray) -> np.ndarray:
    return np.maximum(series, np.finfo(np.float64).tiny)
