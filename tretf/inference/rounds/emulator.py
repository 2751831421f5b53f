"""A stand-in for the simulator near a region: a few likelihood networks, fitted to the simulations.

A likelihood does not depend on where the parameters were drawn, so it takes every round's simulations as they are.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import tensorflow as tf

from tretf._graphs import Graph
from tretf.inference.networks.encoders import adapt_whitening
from tretf.inference.networks.likelihood_network import LikelihoodNetwork
from tretf.inference.networks.recipe import Recipe
from tretf.inference.rounds.pool import Pairs
from tretf.inference.summaries.scaling import normalising_scaling
from tretf.inference.training.loop import FEWEST_STEPS, Learner, seeded

_RECIPE = Recipe(epochs=20, batch_size=128, patience=6)
# Independent normal values, then regressions on earlier ones, then mixtures. A simpler fit is a good start for the
# next, and is kept if the next is no better.
_FREEDOMS = ([0.0, 0.0], [1.0, 0.0], [1.0, 1.0])
# Several networks even out each other's errors, which matters most where simulations are few and training is quick.
_MOST_MEMBERS, _SIMULATIONS_FOR_ALL = 3, 15_000
# Simulations from outside the region are left out if a value is more than so many standard deviations from those in it.
_FARTHEST = 8.0
_VALUES_AT_A_TIME = 20_000


class Emulator:
    """Of data `x` (n, ...) at points `box` (n, p). Those that are `near` lie in the region; the `held_out` score it."""

    def __init__(
        self, box: np.ndarray, x: np.ndarray, near: np.ndarray, held_out: np.ndarray, rng: np.random.Generator
    ) -> None:
        flat, self._example = x.reshape(len(x), -1), x[0]
        self._varying = np.ptp(flat, axis=0) > 0
        self._whole = (flat == flat.round()).all(0)[self._varying]
        self._least, self._greatest = flat.min(0), flat.max(0)
        self._scaling = normalising_scaling(self._smoothed(flat[near], rng))
        within_reach = near | (np.abs(self._values(self._smoothed(flat, rng))).max(1) < _FARTHEST)
        training, scoring = within_reach & ~held_out, near & held_out

        build = partial(LikelihoodNetwork, int(self._varying.sum()), box.shape[1])
        network = self._network = seeded(int(rng.integers(2**31)), build)
        points, values = tf.TensorSpec([None, box.shape[1]]), tf.TensorSpec([None, network.size])
        self._log_density = Graph(network.log_density, points, values)
        self._draw = Graph(network.draw, points, values, values)
        scored = box[scoring], self._values(self._smoothed(flat[scoring], rng))
        learner = Learner(
            network,
            lambda batch, _: -tf.reduce_mean(network.log_density(batch.box, batch.values)),
            lambda: {"loss": -float(np.mean(self._log_density(*scored)))},
            _RECIPE,
            runs=len(_FREEDOMS),
        )
        source = _Smoothing(self, flat[training], box[training])
        self._members = []
        for _ in range(int(np.clip(_SIMULATIONS_FOR_ALL // training.sum(), 1, _MOST_MEMBERS))):
            network.set_weights(seeded(int(rng.integers(2**31)), build).get_weights())
            adapt_whitening(network, box[near])
            self._members.append(_best_of_each_freedom(network, learner, source, rng))

    def log_likelihood(self, box: np.ndarray, x: np.ndarray) -> np.ndarray:
        """(n, m), up to a constant for each of `x` (n, ...), at its points `box` (n, m, p)."""
        values = self._values(x.reshape(len(x), -1)[:, self._varying])
        points, total = box.reshape(-1, box.shape[2]), np.zeros(box.shape[0] * box.shape[1])
        for weights in self._members:
            self._network.set_weights(weights)
            for rows in self._chunks(np.arange(len(points))):
                total[rows] += self._log_density(points[rows], values[rows // box.shape[1]]).numpy()
        return total.reshape(box.shape[:2]) / len(self._members)

    def simulate(self, box: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Data (n, ...) for `box` (n, p). No value passes the range that the simulator has shown."""
        values = np.empty((len(box), self._network.size))
        for member, weights in enumerate(self._members):
            self._network.set_weights(weights)
            for rows in self._chunks(np.arange(member, len(box), len(self._members))):
                shape = len(rows), self._network.size
                values[rows] = self._draw(box[rows], rng.random(shape), rng.standard_normal(shape))
        drawn, flat = self._scaling.inverse(values), np.tile(self._example.ravel(), (len(box), 1))
        flat[:, self._varying] = np.where(self._whole, drawn.round(), drawn)
        return flat.clip(self._least, self._greatest).reshape(len(box), *self._example.shape)

    def pairs(self, flat: np.ndarray, box: np.ndarray, rng: np.random.Generator) -> Pairs:
        return Pairs(self._values(self._smoothed(flat, rng)), box)

    def _smoothed(self, flat: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The columns that vary. Whole numbers have no density, so each is spread over its unit interval."""
        return flat[:, self._varying] + self._whole * rng.uniform(-0.5, 0.5, (len(flat), len(self._whole)))

    def _values(self, columns: np.ndarray) -> np.ndarray:
        return self._scaling(tf.constant(columns)).numpy().astype(np.float32)

    def _chunks(self, rows: np.ndarray) -> list[np.ndarray]:
        return np.array_split(rows, 1 + len(rows) * self._network.size // _VALUES_AT_A_TIME)


@dataclass(frozen=True)
class _Smoothing:
    """A `Source` that spreads whole numbers afresh in each epoch."""

    emulator: Emulator
    flat: np.ndarray
    box: np.ndarray

    @property
    def size(self) -> int:
        return max(len(self.box), FEWEST_STEPS * _RECIPE.batch_size)

    def shards(self, rng: np.random.Generator) -> Iterator[Pairs]:
        rows = np.resize(rng.permutation(len(self.box)), self.size)
        yield self.emulator.pairs(self.flat[rows], self.box[rows], rng)


def _best_of_each_freedom(
    network: LikelihoodNetwork, learner: Learner, source: _Smoothing, rng: np.random.Generator
) -> list[np.ndarray]:
    best, least = network.get_weights(), np.inf
    for freedom in _FREEDOMS:
        network.set_weights(best)
        network.freedom.assign(freedom)
        learner.run(source, int(rng.integers(2**31)), progress=False)
        if (loss := learner.score()["loss"]) < least:
            best, least = network.get_weights(), loss
    return best
