"""The ambit models: for real values, for counts, and for amounts that are often zero."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import tensorflow as tf

from tretf._support import Support
from tretf.inference.parameters.axes import Axis, Context, LogAxis
from tretf.inference.parameters.relative_axes import PositiveMeanAxis
from tretf.models.family import ANY_DEVIATION, ANY_MEAN, REAL, RECIPE, Family
from tretf.processes.ambit import LIMITS, Ambit
from tretf.processes.linked import AmbitCounts, AmbitZeros
from tretf.processes.process import Process

_POWER = 0.3
# Each part, the value below which it hardly shows, and its name in plain words. The values are round figures.
_PARTS = {
    "volatility": (0.15, "volatility that varies"),
    "kernel": (0.15, "shocks that fade gradually"),
    "kernel_peak": (0.2, "shocks that fade quickly at first"),
    "anticipation": (0.25, "shocks that build up gradually"),
    "averaging": (0.15, "averaging over the time step"),
    "level": (0.1, "a slowly moving level"),
    "noise": (0.1, "noise"),
    "persistence": (0.2, "counts that stay from one step to the next"),
    "drift": (0.02, "a season whose shape drifts"),
}
_SURE = 0.95  # the customary level
_LINKS: dict[str, Callable[..., Process]] = {"counts": AmbitCounts, "zeros": AmbitZeros}


class CorrelationAxis(Axis):
    """(1 - value)^0.3 is uniform, which gives the short and the very long memories like room."""

    kind = "correlation"

    def forward(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return -((1 - value) ** _POWER)

    def inverse(self, working: tf.Tensor, context: Context) -> tf.Tensor:
        return 1 - (-working) ** (1 / _POWER)

    def log_jacobian(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return math.log(_POWER) + (_POWER - 1) * tf.math.log1p(-value)

    def bounds(self, context: Context) -> tuple[Any, Any]:
        return -((1 - self.low) ** _POWER), -((1 - self.high) ** _POWER)


@dataclass(frozen=True)
class VanishingAxis(Axis):
    """asinh(value / knee) is uniform, so a part is often nearly absent, yet its density at 0 is finite."""

    knee: float = 0.3
    kind = "vanishing"

    def forward(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return tf.asinh(value / self.knee)

    def inverse(self, working: tf.Tensor, context: Context) -> tf.Tensor:
        return self.knee * tf.sinh(working)

    def log_jacobian(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return -0.5 * tf.math.log(tf.square(value) + self.knee**2)

    def bounds(self, context: Context) -> tuple[Any, Any]:
        return math.asinh(self.low / self.knee), math.asinh(self.high / self.knee)


@dataclass(frozen=True, kw_only=True)
class AmbitFamily(Family):
    """`link(hidden, **its own parameters)` gives the process that is observed, if the ambit process is hidden."""

    axes: tuple[Axis, ...]
    link: str | None = None

    @property
    def all_axes(self) -> tuple[Axis, ...]:
        return self.axes

    def process_of(self, parameters: Mapping[str, float], period: int = 0) -> Process:
        if self.link is None:
            return Ambit(**parameters, period=period)
        remaining = dict(parameters)
        hidden = {
            part.name: remaining.pop(part.name)
            for part in fields(Ambit)
            if part.name in remaining and part.name != "mu"
        }
        return _LINKS[self.link](Ambit(remaining.pop("hidden_acf1"), **hidden, period=period), **remaining)

    def process_record(self) -> dict[str, Any]:
        return {"kind": "ambit", "link": self.link}

    def idle_parameters(self, period: int) -> tuple[str, ...]:
        return () if period else ("drift", "drift_cycles")

    def remarks(self, draws: Mapping[str, Any], period: int) -> list[str]:
        chances = {
            words: float(np.mean(draws[name] > least))
            for name, (least, words) in _PARTS.items()
            if name in draws and name not in self.idle_parameters(period)
        }
        verdicts = {
            "The series needs": [words for words, chance in chances.items() if chance >= _SURE],
            "It shows no sign of": [words for words, chance in chances.items() if chance <= 0.5],
            "The data leave open": [words for words, chance in chances.items() if 0.5 < chance < _SURE],
        }
        return [f"{opening}: {'; '.join(parts)}." for opening, parts in verdicts.items() if parts]


def _shape_axes(correlation: str) -> tuple[Axis, ...]:
    """Most ends are limits of the process itself, or of what a series can tell apart, and so are no cause for alarm."""
    return (
        CorrelationAxis(correlation, 0.0, 0.998, limit="low"),
        LogAxis("eta_acf", 0.3, 50, limit="both"),
        LogAxis("tails", 0.05, 500, limit="low"),
        Axis("asymmetry", -0.98, 0.98, limit="both"),
        Axis("kernel", 0.0, 1.0, limit="both"),
        VanishingAxis("kernel_peak", 0.0, 0.85, limit="both"),
        Axis("averaging", 0.0, 1.0, limit="both"),
        VanishingAxis("volatility", 0.0, 1.2, limit="low"),
        LogAxis("volatility_time", 1.0, 300, limit="both"),
        VanishingAxis("level", 0.0, 0.95, limit="both"),
        LogAxis("level_time", 10, 1000, limit="both"),
        VanishingAxis("noise", 0.0, 0.98, limit="both", knee=0.15),
        VanishingAxis("drift", 0.0, 0.9, limit="both", knee=0.03),
        LogAxis("drift_cycles", 1.5, 100, limit="both"),
    )


_SHAPE_BLOCKS = ("tails", "asymmetry", "volatility", "volatility_time", "drift", "drift_cycles")
_MEMORY_BLOCKS = ("level", "noise", "kernel", "averaging", "kernel_peak", "eta_acf", "level_time")

FAMILY = AmbitFamily(
    name="ambit",
    summary="Real values in any unit: a trawl under a kernel, with varying volatility, a slow level and noise",
    marginal="ambit",
    axes=(
        *_shape_axes("acf1"),
        Axis("jumps", 0.0, 1.0, limit="both"),
        VanishingAxis("anticipation", 0.0, 1.0, limit="both", knee=0.04),
        ANY_MEAN,
        ANY_DEVIATION,
    ),
    blocks=("acf1", "jumps", *_SHAPE_BLOCKS, *_MEMORY_BLOCKS, "anticipation", "sigma", "mu"),
    limits=LIMITS,
    gappy=0.35,
    seasonal=0.65,
    leading_parameters=(
        "acf1",
        "hidden_acf1",
        "kernel",
        "volatility",
        "level",
        "noise",
        "mu",
        "sigma",
        "spread",
        "persistence",
        "power",
    ),
    derived_draws=400,
    forecast_width=128,
    recipe=RECIPE.changed(simulations=250_000, epochs=8, forecast_epochs=4, width=160, head_width=48),
)
_POSITIVE_LIMITS = LIMITS | {"hidden_acf1": LIMITS["acf1"], "mu": (0, math.inf)}
_LINKED_RECIPE = RECIPE.changed(simulations=70_000, epochs=7, forecast_epochs=3, head_width=48)

COUNTS = replace(
    FAMILY,
    name="ambit-counts",
    summary="Counts, with seasons: Poisson, with a rate that follows an ambit process",
    marginal="mixed Poisson",
    axes=(
        *_shape_axes("hidden_acf1"),
        PositiveMeanAxis("mu", -7, 8, least=0.05, most=20_000),
        VanishingAxis("spread", 0.005, 6, limit="both", knee=0.06),
        VanishingAxis("persistence", 0.0, 0.99, limit="both", knee=0.08),
    ),
    link="counts",
    blocks=("spread", "persistence", "hidden_acf1", *_SHAPE_BLOCKS, *_MEMORY_BLOCKS, "mu"),
    limits=_POSITIVE_LIMITS | {"persistence": LIMITS["acf1"]},
    unit="counts",
    support=Support.COUNTS,
    forecast_width=96,
    recipe=_LINKED_RECIPE.changed(simulations=110_000),
)
ZEROS = replace(
    COUNTS,
    name="ambit-zeros",
    summary="Amounts that are often exactly zero, in any unit: a power of an ambit process's excess over a threshold",
    marginal="censored ambit",
    axes=(
        *_shape_axes("hidden_acf1"),
        PositiveMeanAxis("mu", -7, 8),
        Axis("threshold", -3.5, 1.4, limit="low"),
        LogAxis("power", 0.5, 6),
    ),
    link="zeros",
    blocks=("threshold", "power", "hidden_acf1", *_SHAPE_BLOCKS, *_MEMORY_BLOCKS, "mu"),
    limits=_POSITIVE_LIMITS | {"threshold": REAL},
    unit="positive",
    support=Support.AMOUNTS,
    rounded=0.6,
    recipe=_LINKED_RECIPE.changed(simulations=40_000, forecast_epochs=4),
)
