"""A family of processes: its parameters and their range, the process that they give, and how its model is trained."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tretf._limits import FEWEST_VALUES
from tretf._support import Support
from tretf.errors import InputError
from tretf.inference.networks.architecture import Architecture
from tretf.inference.networks.recipe import Recipe
from tretf.inference.parameters.axes import Axis
from tretf.inference.parameters.relative_axes import LocationAxis, PositiveMeanAxis, ScaleAxis
from tretf.processes.process import Process

# Wide, because a short series with long memory shows little of its marginal distribution.
ANY_MEAN, ANY_DEVIATION = LocationAxis("mu", -6.5, 6.5), ScaleAxis("sigma", -2.5, 4.5)
REAL = (-np.inf, np.inf)
RECIPE = Recipe(
    simulations=100_000,
    epochs=12,
    batch_size=512,
    learning_rate=4e-3,
    weight_decay=0.3,
    architecture=Architecture(components=3, head_width=64, head_depth=2),
)

# For going on from a trained model, whose weights need only adjusting.
CONTINUING = {"epochs": 4, "batch_size": 256, "learning_rate": 1e-3, "weight_decay": 0.1, "forecast_epochs": 5}


@dataclass(frozen=True, kw_only=True)
class Family(ABC):
    """
    marginal: its distribution's name. Families that share one differ only in its range or in their memory.
    blocks: the order of the chain.
    limits: the open interval in which a parameter makes sense, for those that need not just be positive.
    unit, support, lengths, missing: as in `Observation`.
    gappy, seasonal, rounded: the shares of training series that have gaps, a regression, and rounding.
    leading_parameters: those to show, where there is no room for all.
    derived_draws: how many draws the summary takes moments of, which bounds its time.
    forecast_width: of the forecast head. With 0 there is none.
    first_stage: changes to the recipe for a run that `tretf train` makes first, and goes on from.
    """

    name: str
    summary: str
    marginal: str
    blocks: tuple[Any, ...] | None
    limits: dict[str, tuple[float, float]] = field(default_factory=dict)
    unit: str = "any"
    support: Support = Support.REAL
    lengths: tuple[int, int] = (FEWEST_VALUES, 10_000)
    missing: float = 0.3
    gappy: float = 0.45
    seasonal: float = 0.4
    rounded: float = 0.3
    leading_parameters: tuple[str, ...] = ()
    derived_draws: int = 4000
    forecast_width: int = 64
    recipe: Recipe = RECIPE
    first_stage: dict[str, Any] = field(default_factory=dict)
    calibration_lengths: tuple[int, ...] = (FEWEST_VALUES, 200, 1000, 5000)
    calibration_simulations: int = 1000
    calibration_simulator: str = "fast"
    coverage_lengths: tuple[int, ...] = (FEWEST_VALUES, 100, 200, 1500)

    @property
    @abstractmethod
    def all_axes(self) -> tuple[Axis, ...]:
        """One for each parameter, in order."""

    @abstractmethod
    def process_of(self, parameters: Mapping[str, float], period: int = 0) -> Process:
        """`period` is that at which the seasons may drift, in a process that allows it."""

    def process_record(self) -> dict[str, Any] | None:
        """The process as plain data, from which a saved model makes replicates. See `saved_family.py`."""
        return None

    def at(self, times: np.ndarray) -> "Family":
        """The family whose series are at these rising times, if its process is in continuous time."""
        raise InputError(f"{self.name} lives on whole steps. For other times, use a plain trawl model, or uneven.")

    def units(self, gap: float) -> np.ndarray:
        """What turns each parameter into the data's unit of time, in which the process's own unit is `gap`."""
        return np.ones(len(self.names))

    def remarks(self, draws: Mapping[str, Any], period: int) -> list[str]:
        """What the posterior says of the series, in plain words."""
        return []

    def idle_parameters(self, period: int) -> tuple[str, ...]:
        """Those that have no part in a process with this period."""
        return ()

    @property
    def statistics_version(self) -> int:
        """See `Observation`. With the first, training is on plain series, as in the paper."""
        return 2 if self.forecast_width else 1

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.all_axes)

    @property
    def largest_mean(self) -> float:
        return max((a.most or np.inf for a in self.all_axes if isinstance(a, PositiveMeanAxis)), default=np.inf)

    def process(self, theta: np.ndarray, period: int = 0) -> Process:
        return self.process_of(dict(zip(self.names, theta.tolist(), strict=True)), period)

    def series(
        self,
        theta: np.ndarray,
        length: int,
        seed: int,
        method: str,
        period: int = 0,
        profile: np.ndarray | None = None,
    ) -> np.ndarray:
        """A series for each row of `theta`. `profile`, (length,) or a row each, multiplies the mean."""
        rng, x = np.random.Generator(np.random.SFC64(seed)), np.empty((len(theta), length))
        profiles = [None] * len(x) if profile is None else np.broadcast_to(profile, x.shape)
        for row, parameters, factor in zip(x, theta, profiles, strict=True):
            row[:] = self.process(parameters, period).simulate(length, rng, method, factor)
        return x
