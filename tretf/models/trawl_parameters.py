"""Trawl functions as the models use them: two parameters, laid out so that the lag-1 correlation is one coordinate.

The data pin that correlation far better than either parameter alone.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import tensorflow as tf

from tretf.inference.parameters.axes import Axis, Context, LogAxis
from tretf.inference.summaries.steps import lag_one_gap
from tretf.processes import trawl_functions


@dataclass(frozen=True)
class TrawlParameters:
    """A trawl function: `log_rho(*its parameters, lags)`, and its inverse `lag_of(*its parameters, log_rho)`."""

    name: str
    axes: tuple[Axis, ...]
    log_rho: Callable[..., Any]
    lag_of: Callable[..., Any]


class _LagOneAxis(Axis):
    """-log(-log rho(1)) is uniform, for rho(1) in [low, high]."""

    dependent = True

    def bounds(self, context: Context) -> tuple[Any, Any]:
        return -math.log(-math.log(self.low)), -math.log(-math.log(self.high))

    def overshot(self, x: tf.Tensor) -> tf.Tensor:
        gap, by_many_steps = lag_one_gap(x)
        return by_many_steps & (gap < 0.7 * (1 - self.high))

    def describe(self) -> str:
        return f"acf1 {self.low:g} to {self.high:g}"


class InverseGaussianLagOneAxis(_LagOneAxis):
    kind = "ig-lag-one"

    def forward(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        # Through the log, so that a negative value gives NaN, which lies outside the box.
        step = 2 * tf.exp(-2 * tf.math.log(value))
        return -tf.math.log(context.values["eta_acf"] * step / (1 + tf.sqrt(1 + step)))

    def inverse(self, working: tf.Tensor, context: Context) -> tf.Tensor:
        rise = tf.exp(-working) / context.values["eta_acf"]
        return tf.sqrt(2 / (rise * (rise + 2)))

    def log_jacobian(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return tf.math.log((1 + tf.math.rsqrt(1 + 2 / tf.square(value))) / value)


class PowerLawLagOneAxis(_LagOneAxis):
    kind = "power-law-lag-one"

    def forward(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return -tf.math.log(context.values["decay_acf"] * tf.math.log1p(1 / value))

    def inverse(self, working: tf.Tensor, context: Context) -> tf.Tensor:
        return 1 / tf.math.expm1(tf.exp(-working) / context.values["decay_acf"])

    def log_jacobian(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return -tf.math.log(value * (value + 1) * tf.math.log1p(1 / value))


# A large eta is the exponential trawl, so a posterior at that end is no cause for alarm.
INVERSE_GAUSSIAN = TrawlParameters(
    "inverse-gaussian",
    (InverseGaussianLagOneAxis("gamma_acf", 0.05, 0.99), LogAxis("eta_acf", 0.5, 50, limit="high")),
    trawl_functions.inverse_gaussian_log_rho,
    trawl_functions.inverse_gaussian_lag,
)

# The memory is long, in that the autocorrelation has no finite sum, where the decay is at most 1.
POWER_LAW = TrawlParameters(
    "power-law",
    (PowerLawLagOneAxis("scale_acf", 0.05, 0.99), LogAxis("decay_acf", 0.25, 4, limit="high")),
    trawl_functions.power_law_log_rho,
    trawl_functions.power_law_lag,
)

TRAWLS = {trawl.name: trawl for trawl in (INVERSE_GAUSSIAN, POWER_LAW)}
