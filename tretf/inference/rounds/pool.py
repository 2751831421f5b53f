"""The simulations of all rounds as one training set.

Together they are draws from the prior times a step function, which rises with each region that holds a point. Where the
regions are nested around the posterior that function is flat, and the ratios need no correction. Where a region has
grown or moved, the higher steps are weighted down until it is flat again.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import tensorflow as tf

from tretf.inference.parameters.space import Space
from tretf.inference.posterior.region import ANY_DATA, Region
from tretf.inference.rounds.cutting import resampled

# The step function is made flat on all but this share of the last posterior.
_UNLEVELLED = 0.01


class Plan(NamedTuple):
    """Where one round draws its parameters. In the first, `region` is None."""

    theta: np.ndarray
    spare: np.ndarray  # more draws like `theta`, which are not simulated
    typical: np.ndarray  # draws from the posterior that the region was cut by
    from_prior: int  # how many of `theta` are from the whole prior; the rest are from the region
    growing: bool  # whether the round before seemed to have missed
    region: Region | None


class Simulated(NamedTuple):
    """Arrays with a row for each usable simulation."""

    theta: np.ndarray
    x: np.ndarray
    values: np.ndarray  # the encoder's inputs
    length: np.ndarray
    round: np.ndarray
    held_out: np.ndarray


class Pairs(NamedTuple):
    """What a network trains on."""

    values: np.ndarray
    box: np.ndarray

    def rows(self, index: np.ndarray) -> "Pairs":
        return Pairs(self.values[index], self.box[index])


@dataclass(frozen=True)
class Weighted:
    """A `Source` whose every epoch is `size` of the pairs, each as often as its weight says."""

    pairs: Pairs
    weights: np.ndarray
    size: int

    def shards(self, rng: np.random.Generator) -> Iterator[Pairs]:
        yield self.pairs.rows(resampled(self.weights, self.size, rng))


@dataclass
class Pool:
    """`weights` and `near` are for each row of `simulated`: the latter says whether it is in the last region."""

    plans: list[Plan]
    simulated: Simulated
    weights: np.ndarray = field(init=False)
    near: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        theta = self.simulated.theta
        self._level = np.quantile(self._steps(self.plans[-1].typical), _UNLEVELLED) if self.region else np.inf
        self.weights = self._weights(theta)
        self.near = self.region.contains(theta) if self.region else np.ones(len(theta), bool)

    @property
    def region(self) -> Region | None:
        return self.plans[-1].region

    def stock(self, count: int, only_near: bool, rng: np.random.Generator) -> np.ndarray:
        """Fresh draws from the prior that the weighted simulations stand for, or from its part in the last region."""
        spare = np.concatenate([plan.spare for plan in self.plans])
        shares = np.concatenate([np.full(len(plan.spare), len(plan.theta) / len(plan.spare)) for plan in self.plans])
        if only_near and self.region:
            shares *= self.region.contains(spare)
        return spare[resampled(shares * self._weights(spare), count, rng)]

    def _weights(self, theta: np.ndarray) -> np.ndarray:
        return np.minimum(self._level / self._steps(theta), 1)

    def _steps(self, theta: np.ndarray) -> np.ndarray:
        """The density of the simulations over that of the prior."""
        steps = np.full(len(theta), float(sum(plan.from_prior for plan in self.plans)))
        for plan in self.plans:
            if plan.region:
                steps += plan.region.contains(theta) * (len(plan.theta) - plan.from_prior) / plan.region.prior_mass
        return steps


def in_box(space: Space, theta: np.ndarray) -> np.ndarray:
    """`theta` (n, p) as float32 points of the box."""
    return space.to_box(tf.constant(theta[None]), tf.constant(ANY_DATA)).numpy()[0].clip(-1, 1).astype(np.float32)
