"""Simulating a trawl process at any rising times: exactly, or for training in linear time."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import gammainc

from tretf.errors import InputError
from tretf.processes.bases.levy import LevyBasis
from tretf.processes.bases.nig import NIGBasis
from tretf.processes.markov import gaps_before, ornstein_uhlenbeck

_NEGLIGIBLE_CORRELATION = 1e-9
_BLOCK = 30_000  # slices drawn at a time
_RATES = 12
# With so many tried for each observation, the jumps that are left out hold under 0.06 of a usual increment's kurtosis.
_JUMPS = 12


def simulate_at(
    basis: LevyBasis, rho: Callable[[np.ndarray], np.ndarray], times: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Exactly, in quadratic time. `rho` is the autocorrelation at an array of lags.

    The slice in the sets of times i..j alone has the area r(i, j) - r(i - 1, j) - r(i, j + 1) + r(i - 1, j + 1),
    where r is rho of the distance, and 0 beyond either end.
    """
    length, first = len(times), 0
    changes, reaches = np.zeros(length + 1), (times[-1] - times[0] + 1) * np.geomspace(1e-6, 1, 60)
    memory = np.append(reaches[rho(reaches) < _NEGLIGIBLE_CORRELATION], np.inf)[0]
    ends = np.searchsorted(times, times + memory, "right")
    while first < length:
        last = min(first + int(np.clip(_BLOCK // (ends[first] - first), 1, 100)), length)
        lags = times[first : ends[last - 1]] - times[np.arange(first - 1, last).clip(0), None]
        overlap = np.maximum(rho(np.maximum(lags, 0)) - _NEGLIGIBLE_CORRELATION, 0) / (1 - _NEGLIGIBLE_CORRELATION)
        overlap[0] *= first > 0
        area = np.triu(-np.diff(np.diff(overlap, axis=0), append=0))
        if area.min() < -1e-5:
            raise InputError("The trawl's autocorrelation is not convex, so no trawl process has it.")
        values = basis.draw(np.maximum(area, 0), rng)
        changes[first:last] += values.sum(1)
        changes[first + 1 : ends[last - 1] + 1] -= values.sum(0)
        first = last
    return basis.onto_support(basis.drift + np.cumsum(changes[:-1]))


def simulate_nig_at(
    basis: NIGBasis, gamma: float, eta: float, times: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Under the IG trawl, in linear time. Its mean and its covariance are exact, and so are its large jumps.

    The NIG is a normal mixture over an inverse Gaussian subordinator. The large jumps of that are placed one by one,
    and the small ones make a Gaussian process (Asmussen and Rosiński, 2001).
    """
    rates, weights = _exponentials(gamma, eta)
    born = np.cumsum(weights[:, None] * -np.expm1(-rates[:, None] * gaps_before(times)))
    tried, steepness = _JUMPS * len(times), math.sqrt(basis.alpha**2 - basis.beta**2)
    # Above `least`, a stable subordinator has `tried` jumps in the area born. Thinning them tempers it.
    least = 2 / math.pi * (basis.delta * born[-1] / tried) ** 2
    variances = least / np.square(1 - rng.random(rng.poisson(tried)))
    variances = variances[variances * (steepness**2 / 2) < rng.standard_exponential(len(variances))]
    jumps = basis.beta * variances + np.sqrt(variances) * rng.standard_normal(len(variances))
    part, birth = np.divmod(np.searchsorted(born, born[-1] * np.sort(rng.random(len(jumps)))), len(times))
    death = np.searchsorted(times, times[birth] + rng.standard_exponential(len(jumps)) / rates[part], "right")
    changes = np.bincount(birth, jumps, len(times) + 1) - np.bincount(death, jumps, len(times) + 1)

    mean, variance = basis.delta * gammainc([0.5, 1.5], least * steepness**2 / 2) / steepness ** np.array([1, 3])
    small = np.sqrt(weights * (mean + basis.beta**2 * variance)) @ ornstein_uhlenbeck(rates, times, rng)
    return basis.loc + basis.beta * mean + small + np.cumsum(changes[:-1])


def _exponentials(gamma: float, eta: float) -> tuple[np.ndarray, np.ndarray]:
    """The IG trawl's autocorrelation is a mixture of exponentials. These rates and weights give it within 0.001."""
    log_rates = math.acosh(1 + 9 / eta) * np.linspace(-1, 1, _RATES)
    weights = np.exp(-log_rates / 2 - eta * (np.cosh(log_rates) - 1))
    return eta / gamma**2 * np.exp(log_rates), weights / weights.sum()
