"""A family of trawl processes: a marginal law, a trawl function, and the range in which a model serves them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tretf.models.memory import Memory
from tretf.networks.architecture import Architecture
from tretf.networks.recipe import Recipe
from tretf.parameters.anchored_axes import LocationAxis, PositiveMeanAxis, ScaleAxis
from tretf.parameters.axes import Axis, FixedUnitAxis
from tretf.processes.bases.levy import LevyBasis
from tretf.processes.exact_simulator import simulate_exact
from tretf.processes.fast_simulator import simulate_fast

SIMULATORS = {"exact": simulate_exact, "fast": simulate_fast}
# Wide, because a short series with long memory shows little of its marginal law.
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


@dataclass(frozen=True)
class Family:
    """
    marginal: the name of the marginal law. Families that share one differ only in its range or in their memory.
    axes: of the marginal's parameters, which follow the memory's two. `basis` takes them, in this order.
    blocks: the order of the chain.
    law: like `basis`, but from tensors to a reparameterised TFP distribution, for the baselines' KL losses.
    limits: the open interval in which a parameter makes sense, for those that need not just be positive.
    unit, support, lengths, missing: as in `Observation`.
    gappy: the share of training series that have gaps.
    """

    name: str
    summary: str
    marginal: str
    memory: Memory
    axes: tuple[Axis, ...]
    basis: Callable[..., LevyBasis]
    blocks: tuple[Any, ...]
    law: Callable[..., Any] | None = None
    limits: dict[str, tuple[float, float]] = field(default_factory=dict)
    unit: str = "any"
    support: str = "real"
    lengths: tuple[int, int] = (200, 10_000)
    missing: float = 0.3
    gappy: float = 0.5
    recipe: Recipe = RECIPE
    calibration_lengths: tuple[int, ...] = (200, 600, 2000, 10_000)
    calibration_simulations: int = 2500
    calibration_simulator: str = "fast"
    coverage_lengths: tuple[int, ...] = (300, 1500)

    @property
    def all_axes(self) -> tuple[Axis, ...]:
        return self.memory.axes + self.axes

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.all_axes)

    def autocorrelation(self, theta: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """(..., p) and (lags,) give (..., lags)."""
        return self.memory.autocorrelation(theta[..., :1], theta[..., 1:2], lags)

    def basis_at(self, theta: np.ndarray) -> LevyBasis:
        return self.basis(*theta[2:].tolist())

    @property
    def largest_mean(self) -> float:
        return max((axis.most or np.inf for axis in self.axes if isinstance(axis, PositiveMeanAxis)), default=np.inf)

    def marginal_density(self, theta: np.ndarray, points: np.ndarray, data: np.ndarray) -> np.ndarray:
        """The marginal of a fit to `data`. A family of fixed unit was fitted in the data's standard units."""
        origin, unit = (data.mean(), data.std()) if self.unit == "fixed" else (0.0, 1.0)
        own = theta.copy()
        for column, axis in enumerate(self.all_axes):
            if isinstance(axis, FixedUnitAxis):
                own[column] = (theta[column] - origin * axis.location) / unit
        return self.basis_at(own).marginal().prob((points - origin) / unit).numpy() / unit

    def series(self, theta: np.ndarray, length: int, seed: int, method: str) -> np.ndarray:
        """A series for each row of `theta`."""
        rng = np.random.Generator(np.random.SFC64(seed))
        lags, x = np.arange(length, dtype=np.float64), np.empty((len(theta), length))
        for row, own in zip(x, theta, strict=True):
            row[:] = SIMULATORS[method](self.basis_at(own), self.autocorrelation(own, lags), rng)
        return x
