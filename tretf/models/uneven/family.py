"""The model for real values at uneven times."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import tensorflow as tf

from tretf.inference.parameters.axes import Axis, Context, LogAxis
from tretf.inference.storage.manifest import UNEVEN
from tretf.models.ambit import VanishingAxis
from tretf.models.family import ANY_DEVIATION, ANY_MEAN, REAL, RECIPE, Family
from tretf.models.uneven.statistics import LENGTHS
from tretf.processes.uneven import UnevenTrawl

_SHARE = (-1e-12, 1 + 1e-12)


class ShareAxis(Axis):
    """The logit is uniform, since a small share of the variance can still rule the shortest lags."""

    kind = "share"

    def forward(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return tf.math.log(value / (1 - value))

    def inverse(self, working: tf.Tensor, context: Context) -> tf.Tensor:
        return tf.sigmoid(working)

    def log_jacobian(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return -tf.math.log(value * (1 - value))

    def bounds(self, context: Context) -> tuple[Any, Any]:
        return math.log(self.low / (1 - self.low)), math.log(self.high / (1 - self.high))


@dataclass(frozen=True, kw_only=True)
class UnevenFamily(Family):
    """`times` are those at which its series are simulated. They, and the parameters, are in median gaps."""

    axes: tuple[Axis, ...]
    times: np.ndarray | None = None

    @property
    def all_axes(self) -> tuple[Axis, ...]:
        return self.axes

    def process_of(self, parameters: Mapping[str, float], period: int = 0) -> UnevenTrawl:
        return UnevenTrawl(**parameters, times=self.times)

    def process_record(self) -> dict[str, Any]:
        return {"kind": UNEVEN}

    def at(self, times: np.ndarray) -> "UnevenFamily":
        return replace(self, times=times)

    def units(self, gap: float) -> np.ndarray:
        return np.array([gap if name.endswith("_time") else 1.0 for name in self.names])


FAMILY = UnevenFamily(
    name=UNEVEN,
    summary="Real values at any times: an NIG trawl, fading jumps, a smooth part and noise, under a varying volatility",
    marginal="NIG with a smooth part",
    axes=(
        LogAxis("trawl_time", 0.04, 1000, limit="low"),
        LogAxis("eta_acf", 0.3, 50, limit="both"),
        LogAxis("tails", 0.05, 200, limit="low"),
        Axis("asymmetry", -0.95, 0.95, limit="both"),
        Axis("fading", -0.95, 0.95, limit="both"),
        ShareAxis("noise", 5e-5, 0.9, limit="both"),
        ShareAxis("smooth", 0.002, 0.998, limit="both"),
        LogAxis("smooth_time", 0.5, 500, limit="both"),
        Axis("smooth_skew", -0.7, 0.7, limit="both"),
        VanishingAxis("volatility", 0.0, 0.9, limit="low", knee=0.1),
        LogAxis("volatility_time", 3, 1000, limit="both"),
        ANY_MEAN,
        ANY_DEVIATION,
    ),
    blocks=(
        *("tails", "asymmetry", "fading", "volatility", "volatility_time", "smooth_skew"),
        *("sigma", "noise", "smooth", "smooth_time", "trawl_time", "eta_acf", "mu"),
    ),
    limits={"noise": _SHARE, "smooth": _SHARE, "asymmetry": (-1, 1), "smooth_skew": (-3, 3), "mu": REAL}
    | {"volatility": (-1e-12, 3), "fading": (-1, 1)},
    lengths=LENGTHS,
    missing=0.0,
    leading_parameters=("trawl_time", "tails", "noise", "smooth", "smooth_time", "volatility", "sigma"),
    derived_draws=400,
    forecast_width=96,
    recipe=RECIPE.changed(simulations=300_000, epochs=10, forecast_epochs=8, width=160, head_width=48),
)
