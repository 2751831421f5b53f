"""Draws under a prior other than the training one.

Candidates from the trained posterior and from the new prior are weighted and resampled. Metropolis moves then part the
duplicates, so that the result is right even where few candidates carry the weight.
"""

import numpy as np

from tretf.errors import InputError
from tretf.parameters.priors import Prior
from tretf.posterior.estimator import Estimator
from tretf.posterior.sampler import Encoded

_CANDIDATES, _WALKERS, _MOVES = 20_000, 1000, 40
_LEAST_EFFECTIVE = 10


def sample_under(estimator: Estimator, encoded: Encoded, prior: Prior, draws: int, seed: int) -> np.ndarray:
    if prior.size != len(estimator.parameter_names):
        raise InputError(
            f"The prior has {prior.size} parameters, but the model has {', '.join(estimator.parameter_names)}."
        )
    rows = range(len(encoded.length))
    return np.stack([_one_series(estimator, encoded.rows([row]), prior, draws, (seed, row)) for row in rows])


def log_posterior(estimator: Estimator, prior: Prior, encoded: Encoded, theta: np.ndarray) -> np.ndarray:
    """Up to a constant. The prior is in effect cut to the trained range."""
    return estimator._log_ratio(encoded, theta) + prior.log_prob(theta)


def _one_series(estimator: Estimator, encoded: Encoded, prior: Prior, draws: int, key: tuple[int, int]) -> np.ndarray:
    rng = np.random.default_rng(key)
    count = max(_CANDIDATES, draws)
    trained = estimator._draw(encoded, count, *key, finish=estimator._sampler.traced_from_box)[0]
    theta = np.concatenate([trained, prior.sample(count, int(rng.integers(2**31)))])
    target = log_posterior(estimator, prior, encoded, theta[None])[0]
    possible = np.isfinite(target)
    theta, target = theta[possible], target[possible]
    weights = np.zeros(0)
    if len(theta):
        log_weights = target - np.logaddexp(estimator._log_prob(encoded, theta[None])[0], prior.log_prob(theta))
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
    if not len(theta) or 1 / (weights @ weights) < _LEAST_EFFECTIVE:
        raise InputError(
            "The prior has almost no mass where the data and the trained range put the parameters. Widen it, and check "
            f"that its columns are {', '.join(estimator.parameter_names)}, in the data's units."
        )
    chosen = rng.choice(len(theta), max(draws, _WALKERS), p=weights)
    pool = theta[rng.choice(len(theta), _WALKERS, p=weights)]
    theta, target = theta[chosen], target[chosen]
    for _ in range(_MOVES):
        # The difference of two points of the pool has the posterior's shape, and is symmetric.
        first, second = rng.integers(_WALKERS, size=(2, len(theta)))
        proposal = theta + rng.uniform(0.1, 1, (len(theta), 1)) * (pool[first] - pool[second])
        height = log_posterior(estimator, prior, encoded, proposal[None])[0]
        accepted = height - target > -rng.standard_exponential(len(theta))
        theta[accepted], target[accepted] = proposal[accepted], height[accepted]
    return theta[:draws]
