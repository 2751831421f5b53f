"""Tasks of the sbibm benchmark (Lueckmann et al., 2021), and one with two modes and an exact posterior.

This file needs only NumPy and SciPy, so that the peer's environment can import it too.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

DRAWS, _NOISE = 10_000, 0.1**0.5
_MIXING, _MODE_NOISE = np.array([[1.0, 0.6, 0.0], [0.0, 1.0, 0.8], [0.5, 0.0, 1.0]]), 0.1


def two_moons(theta: np.ndarray, seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    angle, radius = rng.uniform(-np.pi / 2, np.pi / 2, len(theta)), rng.normal(0.1, 0.01, len(theta))
    along, across = theta.sum(1) / np.sqrt(2), (theta[:, 1] - theta[:, 0]) / np.sqrt(2)
    return np.stack([radius * np.cos(angle) + 0.25 - np.abs(along), radius * np.sin(angle) + across], 1)


def gaussian_mixture(theta: np.ndarray, seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    return theta + rng.choice([1.0, 0.1], (len(theta), 1)) * rng.standard_normal(theta.shape)


def slcp(theta: np.ndarray, seed: int) -> np.ndarray:
    first, second = np.random.default_rng(seed).standard_normal((2, 4, len(theta)))
    rho = np.tanh(theta[:, 4])
    standard = np.stack([first, rho * first + np.sqrt(1 - rho**2) * second], -1)
    return (theta[:, :2] + theta[:, 2:4] ** 2 * standard).transpose(1, 0, 2).reshape(len(theta), 8)


def gaussian_linear_uniform(theta: np.ndarray, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).normal(theta, _NOISE)


def _gaussian_linear_posterior(x: np.ndarray, _: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return stats.truncnorm((-1 - x) / _NOISE, (1 - x) / _NOISE, x, _NOISE).rvs((DRAWS, 10), rng)


def two_modes(theta: np.ndarray, seed: int) -> np.ndarray:
    """Linear and Gaussian, but blind to the sign of the first parameter."""
    return np.random.default_rng(seed).normal(np.c_[np.abs(theta[:, 0]), theta[:, 1:]] @ _MIXING.T, _MODE_NOISE)


def _two_modes_posterior(x: np.ndarray, _: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    draws = np.linalg.solve(_MIXING, rng.normal(x, _MODE_NOISE, (100 * DRAWS, 3)).T).T
    draws = draws[(draws[:, 0] > 0) & (np.abs(draws) < 5).all(1)][:DRAWS]
    draws[:, 0] *= rng.choice([-1, 1], len(draws))
    return draws


def _solved(slope: Callable[[np.ndarray], np.ndarray], start: np.ndarray, gap: float, steps: int) -> np.ndarray:
    """(10, *start.shape): the state at ten times, `gap` apart, by so many Runge-Kutta steps between each two."""
    states, step = [state := start], gap / steps
    for _ in range(9):
        for _ in range(steps):
            first = slope(state)
            second = slope(state + step / 2 * first)
            third = slope(state + step / 2 * second)
            state = state + step / 6 * (first + 2 * second + 2 * third + slope(state + step * third))
        states.append(state)
    return np.array(states)


def _log_populations(theta: np.ndarray) -> np.ndarray:
    growth, predation, death, feeding = theta.T

    def slope(logs: np.ndarray) -> np.ndarray:
        prey, predators = np.exp(logs.clip(max=12))
        return np.array([growth - predation * predators, feeding * prey - death])

    logs = _solved(slope, np.log([[30.0], [1.0]]).repeat(len(theta), 1), 2.1, 21)
    return logs.T.reshape(len(theta), 20).clip(np.log(1e-10), np.log(1e4))


def lotka_volterra(theta: np.ndarray, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).lognormal(_log_populations(theta), 0.1)


def _infected_shares(theta: np.ndarray) -> np.ndarray:
    contact, recovery = theta.T

    def slope(logs: np.ndarray) -> np.ndarray:
        susceptible, infected = np.exp(logs.clip(max=0))
        return np.array([-contact * infected, contact * susceptible - recovery])

    return np.exp(_solved(slope, np.log([[1 - 1e-6], [1e-6]]).repeat(len(theta), 1), 17, 34)[:, 1].T.clip(max=0))


def sir(theta: np.ndarray, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).binomial(1000, _infected_shares(theta))


def _by_importance(
    log_likelihood: Callable[[np.ndarray, np.ndarray], np.ndarray],
    prior: Any,
    x: np.ndarray,
    truth: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draws from the mode around the truth, by adaptive importance sampling of the log parameters."""
    centre, covariance = np.log(truth), 0.03**2 * np.eye(len(truth))
    for count in [10_000] * 5 + [100_000]:
        proposal = stats.multivariate_t(centre, covariance, df=5)
        logs = proposal.rvs(count, rng)
        target = log_likelihood(x, np.exp(logs)) + (prior.logpdf(np.exp(logs)) + logs).sum(1)
        weights = special.softmax(target - proposal.logpdf(logs))
        centre, covariance = weights @ logs, np.cov(logs.T, aweights=weights)
    assert 1 / (weights @ weights) > 3 * DRAWS
    return np.exp(logs[np.searchsorted(np.cumsum(weights), (0.5 + rng.permutation(DRAWS)) / DRAWS)])


class Benchmark(NamedTuple):
    """`posterior(x, truth, rng)` gives reference draws. Without it, they come from sbibm's files."""

    simulator: Callable[[np.ndarray, int], np.ndarray]
    prior: Any
    posterior: Callable[[np.ndarray, np.ndarray, np.random.Generator], np.ndarray] | None = None


def _uniform(reach: float, size: int) -> Any:
    return stats.uniform(np.full(size, -reach), 2 * reach)


def _by_likelihood(
    simulator: Callable[..., np.ndarray], log_likelihood: Callable[..., np.ndarray], medians: Any, spreads: Any
) -> Benchmark:
    prior = stats.lognorm(np.array(spreads), scale=np.array(medians))
    return Benchmark(simulator, prior, partial(_by_importance, log_likelihood, prior))


TASKS = {
    "two_moons": Benchmark(two_moons, _uniform(1, 2)),
    "gaussian_mixture": Benchmark(gaussian_mixture, _uniform(10, 2)),
    "slcp": Benchmark(slcp, _uniform(3, 5)),
    "gaussian_linear_uniform": Benchmark(gaussian_linear_uniform, _uniform(1, 10), _gaussian_linear_posterior),
    "two_modes": Benchmark(two_modes, _uniform(5, 3), _two_modes_posterior),
    "lotka_volterra": _by_likelihood(
        lotka_volterra,
        lambda x, theta: stats.norm.logpdf(np.log(x), _log_populations(theta), 0.1).sum(1),
        np.exp([-0.125, -3, -0.125, -3]),
        [0.5] * 4,
    ),
    "sir": _by_likelihood(
        sir, lambda x, theta: stats.binom.logpmf(x, 1000, _infected_shares(theta)).sum(1), [0.4, 0.125], [0.5, 0.2]
    ),
}


def prior_draws(name: str, count: int, rng: np.random.Generator) -> np.ndarray:
    prior = TASKS[name].prior
    return prior.rvs((count, len(prior.median())), rng)
