"""Series that are no trawls: stationary ones, with their true lag-1 correlation, and ones with a fault."""

from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

Rng = np.random.Generator
_RUN_IN = 500


def arma(ar: list[float], ma: list[float], shocks: np.ndarray) -> tuple[np.ndarray, float]:
    """The shocks are uncorrelated, and their first ones are run in."""
    weights = lfilter([1, *ma], [1, *(-a for a in ar)], np.arange(5000) == 0)
    x = lfilter([1, *ma], [1, *(-a for a in ar)], shocks)[_RUN_IN:] / np.linalg.norm(weights)
    return x, float(weights[1:] @ weights[:-1] / (weights @ weights))


def _normal(rng: Rng, length: int) -> np.ndarray:
    return rng.standard_normal(length + _RUN_IN)


def _ar2(rng: Rng, length: int) -> tuple[np.ndarray, float]:
    first, second = rng.uniform(0.5, 0.9), rng.uniform(-0.3, 0.5)
    return arma([first + second, -first * second], [], _normal(rng, length))


def _garch(rng: Rng, length: int) -> tuple[np.ndarray, float]:
    shocks, variance = _normal(rng, length), 1.0
    for step, shock in enumerate(shocks):
        shocks[step] = shock * variance**0.5
        variance = 0.05 + 0.1 * shocks[step] ** 2 + 0.85 * variance
    return arma([rng.uniform(0.3, 0.9)], [], shocks)


def _inar(rng: Rng, length: int) -> tuple[np.ndarray, float]:
    kept, mean = rng.uniform(0.3, 0.9), 10 ** rng.uniform(0, 1.5)
    x = [rng.poisson(mean)]
    for _ in range(length - 1):
        x.append(rng.binomial(x[-1], kept) + rng.poisson(mean * (1 - kept)))
    return np.array(x, float), kept


def _rounded(rng: Rng, length: int) -> tuple[np.ndarray, float]:
    x, acf1 = arma([rng.uniform(0.3, 0.9)], [], _normal(rng, length))
    return np.round(rng.uniform(2, 6) * x + rng.choice([0, 30])), acf1


STATIONARY: dict[str, Callable[[Rng, int], tuple[np.ndarray, float]]] = {
    "AR(2), roots 0.5 to 0.9 and -0.3 to 0.5": _ar2,
    "ARMA(1,1)": lambda rng, n: arma([rng.uniform(0.5, 0.9)], [rng.uniform(-0.4, 0.6)], _normal(rng, n)),
    "AR(1), exponential shocks": lambda rng, n: arma(
        [rng.uniform(0.3, 0.9)], [], rng.exponential(size=n + _RUN_IN) - 1
    ),
    "AR(1), GARCH shocks": _garch,
    "INAR(1)": _inar,
    "AR(1), rounded to whole numbers": _rounded,
}


def _plain(rng: Rng, length: int) -> np.ndarray:
    return 20 + arma([rng.uniform(0.3, 0.8)], [], _normal(rng, length))[0]


def _outage(rng: Rng, length: int) -> np.ndarray:
    x, start = _plain(rng, length), rng.integers(length // 10, length // 2)
    x[start : start + length // 20] = 0 if rng.random() < 0.5 else x[start]
    return x


def _spike(rng: Rng, length: int) -> np.ndarray:
    return np.where(np.arange(length) == rng.integers(length), -999, _plain(rng, length))


FAULTY: dict[str, Callable[[Rng, int], np.ndarray]] = {
    "Random walk": lambda rng, n: rng.standard_normal(n).cumsum(),
    "AR(1), coefficient -0.7 to -0.2": lambda rng, n: arma([rng.uniform(-0.7, -0.2)], [], _normal(rng, n))[0],
    "Weekly sine of amplitude σ left in": lambda rng, n: _plain(rng, n) + np.sin(2 * np.pi * np.arange(n) / 7),
    "Shift of 3σ": lambda rng, n: _plain(rng, n) + 3 * (np.arange(n) > rng.uniform(0.3, 0.7) * n),
    "Outage of 5%, at zero or stuck": _outage,
    "One value of -999": _spike,
}
