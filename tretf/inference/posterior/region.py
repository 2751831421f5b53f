"""A region of the parameters, cut by density: where one posterior has its mass. It can have many parts."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import tensorflow as tf
from numpy.typing import ArrayLike

from tretf._graphs import Graph
from tretf.errors import InputError
from tretf.inference.networks.architecture import Architecture
from tretf.inference.networks.telescoping_chain import Chain
from tretf.inference.parameters.axes import Axis, UnboundedAxis
from tretf.inference.parameters.space import Space
from tretf.inference.parameters.zoomed_axis import ZoomedAxis, unzoomed
from tretf.inference.summaries.outputs import as_numbers

# The axes of a user's prior do not depend on the data, so any mean and standard deviation will do.
ANY_DATA = np.array([[0.0, 1.0]])
# A posterior leans on the edge if these shares of it lie outside the region, or outside its core. Round figures.
_MOST_OUTSIDE, _MOST_OUTSIDE_CORE = 0.05, 0.25
_ROWS_AT_A_TIME = 4000


@dataclass(frozen=True, eq=False)
class Density:
    """A chain's posterior for one observation. It keeps the heads and their summary, and needs no encoder."""

    heads: Chain
    summary: np.ndarray  # (1, encoders, width)
    space: Space

    @classmethod
    def copied(cls, chain: Chain, summary: np.ndarray, space: Space) -> Self:
        """One that stays as it is while the chain trains on."""
        weights = [weight for head in chain.heads for weight in head.get_weights()]
        return cls(_heads(chain.architecture, chain.blocks, summary, weights), summary, space)

    def __call__(self, theta: np.ndarray) -> np.ndarray:
        """The log density at `theta` (n, p), over the uniform one on the prior's own box."""
        starts = range(0, max(len(theta), 1), _ROWS_AT_A_TIME)
        return np.concatenate([self.graph(theta[start : start + _ROWS_AT_A_TIME]) for start in starts])

    def log_prob(self, theta: np.ndarray) -> np.ndarray:
        """The same in the units of `theta`."""
        return (
            self(theta) + unzoomed(self.space).log_uniform(tf.constant(theta[None]), tf.constant(ANY_DATA))[0].numpy()
        )

    @cached_property
    def graph(self) -> Graph:
        return Graph(self._log_density, tf.TensorSpec([None, len(self.space.axes)], tf.float64))

    def _log_density(self, theta: tf.Tensor) -> tf.Tensor:
        points, loc_scale = theta[None], tf.constant(ANY_DATA)
        box = self.space.to_box(points, loc_scale)
        zoom = self.space.log_uniform(points, loc_scale) - unzoomed(self.space).log_uniform(points, loc_scale)
        log_ratio = self.heads.log_ratio(tf.constant(self.summary), tf.cast(box, tf.float32))
        inside = tf.reduce_all(tf.abs(box) <= 1 + 1e-6, -1)
        return tf.where(inside, tf.cast(log_ratio, tf.float64) + zoom, np.float64(-np.inf))[0]


@dataclass(frozen=True, eq=False, repr=False)
class Region:
    """Where the last round of an estimator's training drew its parameters.

    Attributes:
        prior_mass: The share of the prior that it holds.
        bounds: (2, p), about the least and the greatest value of each parameter in it.
        missed: Whether training ended with signs that the posterior of the observed data lies outside it.
    """

    prior_mass: float
    bounds: np.ndarray
    # For the rest of the package, and no part of the API.
    density: Density
    edge: float  # the least log density of the region
    core: float  # and of its inner part
    stock: np.ndarray  # draws (n, p) from the prior that an estimator was in effect trained on
    missed: bool = False

    def __repr__(self) -> str:
        return f"<Region with {self.prior_mass:.2g} of the prior's mass>"

    def contains(self, theta: ArrayLike) -> np.ndarray:
        """Whether parameters lie in the region.

        Args:
            theta: (..., p).

        Returns:
            Booleans, (...).

        Raises:
            InputError: `theta` has the wrong shape.
        """
        points, names = as_numbers(theta, "theta"), self.density.space.names
        if points.shape[-1:] != (len(names),):
            raise InputError(f"theta has shape {points.shape}, but must be (m, {len(names)}): {', '.join(names)}.")
        return self.density(points.reshape(-1, len(names))).reshape(points.shape[:-1]) >= self.edge

    def is_left_by(self, draws: Any) -> tf.Tensor:
        """Whether the posterior with these `draws` (n, p) lies outside the region, or leans on its edge."""
        log_density = self.density.graph(draws)
        outside, outside_core = (
            tf.reduce_mean(tf.cast(log_density < level, tf.float32)) for level in (self.edge, self.core)
        )
        return (outside > _MOST_OUTSIDE) | (outside_core > _MOST_OUTSIDE_CORE)

    @property
    def variables(self) -> list[Any]:
        return [variable for head in self.density.heads.heads for variable in head.variables]

    def arrays(self) -> list[np.ndarray]:
        return [self.density.summary, self.stock, *(variable.numpy() for variable in self.variables)]

    def to_json(self) -> dict[str, Any]:
        heads = self.density.heads
        return {
            "prior mass": self.prior_mass,
            "bounds": self.bounds.tolist(),
            "missed": self.missed,
            "edge": self.edge,
            "core": self.core,
            "axes": [axis.to_json() for axis in self.density.space.axes],
            "blocks": heads.blocks,
            "architecture": asdict(heads.architecture),
            "arrays": 2 + len(self.variables),
        }

    @classmethod
    def from_saved(cls, record: dict[str, Any], arrays: Sequence[np.ndarray]) -> Self:
        summary, stock, *weights = arrays
        space = Space(tuple(Axis.from_json(axis, (UnboundedAxis, ZoomedAxis)) for axis in record["axes"]))
        heads = _heads(Architecture(**record["architecture"]), record["blocks"], summary, weights)
        levels = float(record["edge"]), float(record["core"])
        density, bounds = Density(heads, summary, space), np.array(record["bounds"])
        return cls(float(record["prior mass"]), bounds, density, *levels, stock, bool(record["missed"]))


def _heads(
    architecture: Architecture, blocks: Sequence[Sequence[int]], summary: np.ndarray, weights: Sequence[np.ndarray]
) -> Chain:
    chain = Chain(replace(architecture, encoder="dense"), blocks).create_heads(summary.shape[-1])
    for variable, weight in zip(
        (variable for head in chain.heads for variable in head.variables), weights, strict=True
    ):
        variable.assign(weight)
    return chain
