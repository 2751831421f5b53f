"""Axes for a location or a scale in any unit, measured from the series' own mean m and standard deviation s.

A network trained on them at one location and scale gives the posterior under a prior that is flat in the location and
in the log of the scale. Its intervals cover at their level whatever the unit.
"""

import math
from dataclasses import dataclass
from typing import Any

import tensorflow as tf

from tretf.inference.parameters.axes import Axis, Context

# asinh is linear within 1 / _ZOOM standard deviations of the mean, where most posteriors lie, and logarithmic beyond.
_ZOOM = 10.0


class LocationAxis(Axis):
    """asinh(10 (value - m) / s) lies in [low, high]."""

    kind = "location"

    def _offset(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return _ZOOM * (value - context.mean) / context.deviation

    def forward(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return tf.asinh(self._offset(value, context))

    def inverse(self, working: tf.Tensor, context: Context) -> tf.Tensor:
        return context.mean + context.deviation * tf.sinh(working) / _ZOOM

    def log_jacobian(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return tf.math.log(_ZOOM / context.deviation) - 0.5 * tf.math.log1p(tf.square(self._offset(value, context)))

    def log_prior(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return tf.zeros_like(value)

    def describe(self) -> str:
        return f"any {self.name}"


class ScaleAxis(Axis):
    """log(value / s) lies in [low, high]."""

    kind = "scale"

    def forward(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return tf.math.log(value / context.deviation)

    def inverse(self, working: tf.Tensor, context: Context) -> tf.Tensor:
        return context.deviation * tf.exp(working)

    def log_jacobian(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return -tf.math.log(value)

    def log_prior(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return -tf.math.log(value)

    def describe(self) -> str:
        return f"any {self.name}"


@dataclass(frozen=True)
class PositiveMeanAxis(Axis):
    """asinh(10 log(value / m) / log(1 + s / m)) lies in [low, high], and the value in any [least, most]."""

    least: float | None = None
    most: float | None = None

    kind = "positive-mean"

    def _zoom(self, context: Context) -> tf.Tensor:
        return _ZOOM / tf.math.log1p(context.deviation / context.mean)

    def forward(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return tf.asinh(self._zoom(context) * tf.math.log(value / context.mean))

    def inverse(self, working: tf.Tensor, context: Context) -> tf.Tensor:
        return context.mean * tf.exp(tf.sinh(working) / self._zoom(context))

    def log_jacobian(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return tf.math.log(self._zoom(context) / (value * tf.cosh(self.forward(value, context))))

    def bounds(self, context: Context) -> tuple[Any, Any]:
        if self.least is None or self.most is None:
            return self.low, self.high
        low, high = (self.forward(tf.constant(limit, tf.float64), context) for limit in (self.least, self.most))
        # A series far outside the limits still needs an interval, which then ends at the nearer limit.
        return tf.minimum(tf.maximum(low, self.low), high - 1), tf.maximum(tf.minimum(high, self.high), low + 1)

    def log_prior(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        width = math.log(self.most / self.least) if self.least and self.most else 1.0
        return -tf.math.log(value * width)

    def describe(self) -> str:
        return f"{self.name} {self.least:g} to {self.most:g}" if self.least else f"any positive {self.name}"
