"""Stationary Markov processes of mean 0 and variance 1, exactly, at any rising times."""

import numpy as np
from scipy.linalg.lapack import dtbtrs
from scipy.special import gammainc


def gaps_before(times: np.ndarray) -> np.ndarray:
    """The first is so long that nothing is remembered across it."""
    return np.append(1e30, np.diff(times))


def ornstein_uhlenbeck(rates: np.ndarray, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(rates, times): independent rows, with the autocorrelation exp(-rate lag)."""
    decay = np.exp(-np.minimum(rates[:, None] * gaps_before(times), 40))
    return _recursion(decay, np.sqrt(1 - decay**2) * rng.standard_normal(decay.shape))


def shot_noise(shape: float, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Upward jumps that fade at the rate 1: the Ornstein-Uhlenbeck process with a gamma marginal of this `shape`."""
    decay = np.exp(-np.minimum(gaps_before(times), 15))
    # What is new in a gap is a sum of a negative binomial number of exponentials (Walker, 2000).
    shocks = decay * rng.gamma(rng.poisson(rng.gamma(shape, 1 / decay - 1)))
    shocks[0] = rng.gamma(shape)
    return (_recursion(decay, shocks) - shape) / shape**0.5


def matern_rho(lags: np.ndarray) -> np.ndarray:
    return (1 + lags) * np.exp(-np.minimum(lags, 700))


def matern(times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """With the autocorrelation `matern_rho`: it relaxes towards an Ornstein-Uhlenbeck process of variance 2."""
    gaps = np.minimum(gaps_before(times), 40)
    # The shocks' variances and covariance, in a form that does not cancel over short gaps.
    of_target, shared, of_value = -2 * np.expm1(-2 * gaps), gammainc(2, 2 * gaps), gammainc(3, 2 * gaps)
    first, second = rng.standard_normal((2, len(times)))
    decay, loading = np.exp(-gaps), shared / np.sqrt(of_target + 1e-300)
    target = _recursion(decay, np.sqrt(of_target) * first)
    shocks = loading * first + np.sqrt(np.maximum(of_value - loading**2, 0)) * second
    return _recursion(decay, shocks + decay * gaps * np.append(0, target[:-1]))


def _recursion(decay: np.ndarray, shocks: np.ndarray) -> np.ndarray:
    """x[i] = decay[i] x[i - 1] + shocks[i], as a bidiagonal system, since NumPy has no scan."""
    bands = np.zeros((2, decay.size), order="F")
    bands[1, :-1] = -decay.ravel()[1:]
    return dtbtrs(bands, shocks.reshape(-1, 1), uplo="L", diag="U")[0].reshape(shocks.shape)
