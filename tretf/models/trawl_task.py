"""A family as a `Task`, so that it runs through the same code as a user's own simulator."""

from typing import Any

import numpy as np
import tensorflow as tf

from tretf.errors import InputError
from tretf.models.family import SIMULATORS, Family
from tretf.parameters.anchored_axes import LocationAxis, PositiveMeanAxis, ScaleAxis
from tretf.parameters.space import Space
from tretf.processes.gaps import random_gaps
from tretf.simulation.task import Task, parse_blocks
from tretf.summaries.observation import Observation

# Training goes a little past the stated share of gaps, so that the limit is not at the edge of what it saw.
_GAP_MARGIN = 1.1


class TrawlTask(Task):
    """
    method: the simulator, "fast" or "exact".
    missing: the share missing from every series. By default some series have gaps, of any size the family allows.
    """

    threadsafe = True

    def __init__(self, family: Family, method: str = "fast", missing: float | None = None) -> None:
        if method not in SIMULATORS:
            raise InputError(f"The method must be 'exact' or 'fast', not {method!r}.")
        if missing is not None and not 0 <= missing <= 0.9:
            raise InputError(f"The missing share must be from 0 to 0.9, not {missing}.")
        self.family, self.method, self.missing = family, method, missing
        self.name, self.names, self.recipe, self.lengths = family.name, family.names, family.recipe, family.lengths
        self.blocks = parse_blocks(family.blocks, family.names)
        self.pairs = self.encoder = None
        self.space = Space(family.all_axes)
        self.observation = Observation(
            (None,), "statistics", family.unit, family.support, family.lengths, family.missing
        )

    def draw_parameters(self, count: int, seed: int) -> np.ndarray:
        """From the axes' own priors. Where the unit is free any will do, so the location is 0 and the scale 1."""
        unit = np.random.default_rng(seed).random((count, len(self.names)))
        theta = self.space.from_box(tf.constant(2 * unit[None] - 1), tf.ones([1, 2], tf.float64))[0].numpy()
        for column, axis in enumerate(self.space.axes):
            if isinstance(axis, PositiveMeanAxis) and axis.least and axis.most:
                theta[:, column] = axis.least * (axis.most / axis.least) ** unit[:, column]
            elif isinstance(axis, LocationAxis | ScaleAxis | PositiveMeanAxis):
                theta[:, column] = 0 if isinstance(axis, LocationAxis) else 1
        return theta

    def simulate(self, theta: np.ndarray, seed: int, length: int | None) -> np.ndarray:
        assert length is not None
        x = self.family.series(theta, length, seed, self.method)
        rng = np.random.default_rng([seed, 1])
        for row in x:
            row[random_gaps(length, self._missing_share(rng), rng)] = np.nan
        return x

    def _missing_share(self, rng: np.random.Generator) -> float:
        if self.missing is not None:
            return self.missing
        return rng.uniform(0, _GAP_MARGIN * self.family.missing) if rng.random() < self.family.gappy else 0.0

    def saved_prior(self) -> None:
        return None

    def details(self) -> dict[str, Any]:
        return {
            "family": self.family.name,
            "summary": self.family.summary,
            "simulator": self.method,
            "missing": self.missing,
        }
