"""Training one chain afresh after each round, in coordinates that are zoomed in on that round's region."""

from dataclasses import replace

import numpy as np

from tretf.inference.networks.encoders import adapt_whitening
from tretf.inference.networks.recipe import Recipe
from tretf.inference.networks.telescoping_chain import Chain
from tretf.inference.parameters.zoomed_axis import zoomed
from tretf.inference.posterior.sequential_sampler import Sampler
from tretf.inference.rounds.pool import Pairs, Pool, Weighted, in_box
from tretf.inference.simulation.task import Task
from tretf.inference.summaries.observation import Observation
from tretf.inference.training.chain_learner import chain_learner, winsorised
from tretf.inference.training.loop import FEWEST_STEPS, History, Learner, seeded

# Fewer simulations than this in a region cannot set a scale, so all set it.
_FEWEST_NEAR = 20


class Fitter:
    """It has one chain, so a sampler holds only until the next call."""

    def __init__(
        self, task: Task, observation: Observation, input_shape: tuple[int, ...], recipe: Recipe, seed: int, runs: int
    ) -> None:
        self._task, self._observation, self.recipe = task, observation, recipe
        self.chain = seeded(
            seed, lambda: Chain(recipe.architecture, task.blocks, task.encoder).create_weights(input_shape)
        )
        self._first_weights = self.chain.get_weights()
        self._learner = replace(chain_learner(self.chain, recipe, lambda: self._held_out), runs=runs)

    def fit(self, pool: Pool, rng: np.random.Generator, progress: bool) -> tuple[Sampler, History]:
        simulated, near = pool.simulated, scaling_rows(pool.near)
        space = self._task.space
        if pool.region:
            space = zoomed(space, in_box(space, simulated.theta[near]))
        self.chain.set_weights(self._first_weights)
        adapt_whitening(self.chain, winsorised(simulated.values[near]))
        pairs, training = Pairs(simulated.values, in_box(space, simulated.theta)), ~simulated.held_out
        weights = pool.weights * simulated.held_out
        self._held_out = pairs.rows(rng.random(len(weights)) * weights.max() < weights)
        size = int(training.sum())
        history = self._run(self._learner, Weighted(pairs.rows(training), pool.weights[training], size), rng, progress)
        return Sampler(self.chain, space, self._observation, None), history

    def train_on(self, source: Weighted, rng: np.random.Generator, progress: bool) -> None:
        """Go on from the present weights, for one long epoch, on pairs that are too many to overfit."""
        self._run(replace(self._learner, recipe=replace(self.recipe, epochs=1)), source, rng, progress)

    def _run(self, learner: Learner, source: Weighted, rng: np.random.Generator, progress: bool) -> History:
        # Batches of one size share one compiled step, so an epoch may pass over few simulations several times.
        source = replace(source, size=max(source.size, FEWEST_STEPS * self.recipe.batch_size))
        return learner.run(source, int(rng.integers(2**31)), None, progress)


def scaling_rows(chosen: np.ndarray) -> np.ndarray:
    return chosen if chosen.sum() >= _FEWEST_NEAR else np.ones_like(chosen)
