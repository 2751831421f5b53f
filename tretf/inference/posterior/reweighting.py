"""Draws under a prior other than the training one.

Candidates from the trained posterior and from the new prior are weighted and resampled. Metropolis moves then part the
duplicates, so that the result is right even where few candidates carry the weight.
"""

from dataclasses import dataclass

import numpy as np

from tretf.errors import InputError
from tretf.inference.parameters.priors import Prior
from tretf.inference.posterior.posteriors import Posteriors

_CANDIDATES, _WALKERS, _MOVES = 20_000, 1000, 40
# A round figure: so few effective draws cannot show the shape of a posterior.
_LEAST_EFFECTIVE = 10


@dataclass(frozen=True)
class Reweighted:
    """The same posteriors under `prior`, which is in effect cut to the trained range."""

    batch: Posteriors
    prior: Prior

    def __post_init__(self) -> None:
        if self.prior.size != len(names := self.batch.sampler.space.names):
            raise InputError(f"The prior has {self.prior.size} parameters, but the model has {', '.join(names)}.")

    def sample(self, draws: int, seed: int) -> np.ndarray:
        return np.stack([self._draws_of(self.batch.rows([row], row), draws, seed) for row in range(len(self.batch))])

    def draw_box(self, draws: int, seed: int) -> np.ndarray:
        return self.batch.to_box(self.sample(draws, seed))

    def mode(self, starts: np.ndarray) -> np.ndarray:
        return self.batch.maximise(self._log_posterior, starts)

    def _log_posterior(self, batch: Posteriors, theta: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        return batch.log_ratio(theta) + self.prior.log_prob(theta)

    def _draws_of(self, one: Posteriors, draws: int, seed: int) -> np.ndarray:
        rng, prior = np.random.default_rng((seed, one.first)), self.prior
        count = max(_CANDIDATES, draws)
        trained = one.sample(count, seed)[0]
        theta = np.concatenate([trained, prior.sample(count, int(rng.integers(2**31)))])
        target = self._log_posterior(one, theta[None])[0]
        possible = np.isfinite(target)
        theta, target = theta[possible], target[possible]
        weights = np.zeros(0)
        if len(theta):
            log_weights = target - np.logaddexp(one.log_prob(theta[None])[0], prior.log_prob(theta))
            weights = np.exp(log_weights - log_weights.max())
            weights /= weights.sum()
        if not len(theta) or 1 / (weights @ weights) < _LEAST_EFFECTIVE:
            raise InputError(
                "The prior has almost no mass where the data and the trained range put the parameters. Widen it, and "
                f"check that its columns are {', '.join(one.sampler.space.names)}, in the data's units."
            )
        chosen = rng.choice(len(theta), max(draws, _WALKERS), p=weights)
        pool = theta[rng.choice(len(theta), _WALKERS, p=weights)]
        theta, target = theta[chosen], target[chosen]
        for _ in range(_MOVES):
            # The difference of two points of the pool has the posterior's shape, and is symmetric.
            first, second = rng.integers(_WALKERS, size=(2, len(theta)))
            proposal = theta + rng.uniform(0.1, 1, (len(theta), 1)) * (pool[first] - pool[second])
            height = self._log_posterior(one, proposal[None])[0]
            accepted = height - target > -rng.standard_exponential(len(theta))
            theta[accepted], target[accepted] = proposal[accepted], height[accepted]
        return theta[:draws]
