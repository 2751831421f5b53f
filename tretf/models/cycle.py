"""The model of a cycle that wanders in phase, and so is no season."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import tensorflow as tf

from tretf.inference.parameters.axes import Axis, Context, LogAxis
from tretf.inference.parameters.relative_axes import LocationAxis, ScaleAxis
from tretf.inference.summaries.whittle import POWER
from tretf.models.ambit import VanishingAxis
from tretf.models.family import RECIPE, Family
from tretf.processes.cycle import LIMITS, Cycle

# Round figures of coherence: a swing that is down to a fifth by its first trough, and one that may be a season.
_FAINT, _STEADY = 0.3, 10.0
_ALTERNATING = 2.5  # steps


class CycleAxis(Axis):
    """value^-0.4 is uniform. Half of the prior is below 10 steps, a fifth of the shortest series."""

    kind = "cycle"

    def forward(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return -(value**-POWER)

    def inverse(self, working: tf.Tensor, context: Context) -> tf.Tensor:
        return (-working) ** (-1 / POWER)

    def log_jacobian(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return math.log(POWER) - (POWER + 1) * tf.math.log(value)

    def bounds(self, context: Context) -> tuple[Any, Any]:
        return -(self.low**-POWER), -(self.high**-POWER)


@dataclass(frozen=True, kw_only=True)
class CycleFamily(Family):
    axes: tuple[Axis, ...]

    @property
    def all_axes(self) -> tuple[Axis, ...]:
        return self.axes

    @property
    def statistics_version(self) -> int:
        return 3

    def process_of(self, parameters: Mapping[str, float], period: int = 0) -> Cycle:
        return Cycle(**parameters)

    def process_record(self) -> dict[str, Any]:
        return {"kind": "cycle"}

    def remarks(self, draws: Mapping[str, Any], period: int) -> list[str]:
        low, cycle, high = np.quantile(draws["cycle"], [0.05, 0.5, 0.95])
        coherence = np.median(draws["coherence"])
        if high > 2 * low:
            return ["The data do not settle the length of a cycle, and the series may have none."]
        if coherence > _STEADY:
            return [f"The cycle keeps its phase for long. If it is a season, take it out with --periods {cycle:.3g}."]
        if cycle < _ALTERNATING:
            return ["The values alternate: a cycle of about two steps is a negative correlation."]
        return ["The cycle fades so quickly that it hardly shows."] * bool(coherence < _FAINT)


FAMILY = CycleFamily(
    name="cycle",
    summary="Real values in any unit: a cycle that wanders in phase, or negative correlation, with a level and noise",
    marginal="filtered NIG",
    axes=(
        CycleAxis("cycle", 2, 2000, limit="low"),
        LogAxis("coherence", 0.15, 30, limit="both"),
        Axis("echo", -1.0, 1.0, limit="both"),
        VanishingAxis("level_size", 0.0, 3.0, limit="both", knee=0.01),
        LogAxis("level_time", 1.0, 300, limit="both"),
        VanishingAxis("noise_size", 0.0, 3.0, limit="both", knee=0.005),
        LogAxis("tails", 0.05, 50, limit="low"),
        Axis("asymmetry", -0.95, 0.95, limit="both"),
        # Wider than other models', as a short series may show only a small arc of a long cycle.
        LocationAxis("mu", -8, 8),
        ScaleAxis("sigma", -2.5, 6),
    ),
    blocks=(
        *("cycle", "coherence", "level_size", "noise_size", "echo", "level_time"),
        *("tails", "asymmetry", "sigma", "mu"),
    ),
    limits=LIMITS,
    gappy=0.3,
    seasonal=0.25,
    rounded=0.2,
    leading_parameters=("cycle", "coherence", "level_size", "noise_size", "mu", "sigma"),
    derived_draws=400,
    forecast_width=0,
    recipe=RECIPE.changed(
        simulations=130_000, epochs=14, batch_size=256, learning_rate=3e-3, components=4, head_width=48
    ),
    calibration_lengths=(50, 200, 1500),
    coverage_lengths=(100, 1500),
)
