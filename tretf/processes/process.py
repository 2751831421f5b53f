"""What the models, the checks and the summary ask of a process, once its parameters have values."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from tretf.processes.exact_simulator import simulate_exact
from tretf.processes.fast_simulator import simulate_fast

SIMULATORS = {"exact": simulate_exact, "fast": simulate_fast}
_LONGEST_LAG = 2**18


class Moments(NamedTuple):
    """Of the marginal distribution. The kurtosis is the excess over the normal's."""

    mu: float
    sigma: float
    skewness: float
    kurtosis: float

    @classmethod
    def from_cumulants(cls, first: float, second: float, third: float, fourth: float) -> "Moments":
        return cls(first, second**0.5, third / second**1.5, fourth / second**2)


class Process(Protocol):
    """A stationary series."""

    def simulate(
        self, length: int, rng: np.random.Generator, method: str, profile: np.ndarray | None = None
    ) -> np.ndarray:
        """One series, by the "exact" or the "fast" simulator. A `profile` multiplies its mean at each time."""

    def moments(self) -> Moments: ...

    def autocorrelation(self, lags: np.ndarray) -> np.ndarray:
        """At these whole lags."""

    def lag_at(self, correlation: float) -> float:
        """The lag at which the autocorrelation first falls to this."""


def first_fall(autocorrelation: Callable[[np.ndarray], np.ndarray], correlation: float) -> float:
    """`Process.lag_at`, by search. Between whole lags the autocorrelation is taken to be straight."""
    reach = 512
    while not (below := (rho := autocorrelation(np.arange(reach))) <= correlation).any():
        if (reach := 4 * reach) > _LONGEST_LAG:
            return float(_LONGEST_LAG)
    lag = int(below.argmax())
    return float(lag - (correlation - rho[lag]) / (rho[lag - 1] - rho[lag]))
