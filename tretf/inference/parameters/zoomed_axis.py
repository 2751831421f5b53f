"""An axis that gives much of [-1, 1] to a short stretch of another, and squeezes the rest of it into the ends."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import tensorflow as tf

from tretf.inference.parameters.axes import Axis, Context
from tretf.inference.parameters.space import Space

# A stretch of over this share of an axis needs no zoom. The zoom is nearly linear over this many times the stretch.
_WIDE_ENOUGH, _LINEAR_REACH = 0.25, 1.5


@dataclass(frozen=True, kw_only=True)
class ZoomedAxis(Axis):
    """asinh((w - centre) / width), where w is the working coordinate of `base`, and runs from `low` to `high`."""

    base: Axis
    centre: float
    width: float

    kind = "zoomed"

    @property
    def live_ends(self) -> tuple[int, ...]:
        return self.base.live_ends

    def _standard(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return (self.base.forward(value, context) - self.centre) / self.width

    def forward(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return tf.asinh(self._standard(value, context))

    def inverse(self, working: tf.Tensor, context: Context) -> tf.Tensor:
        unzoomed = tf.clip_by_value(self.centre + self.width * tf.sinh(working), *np.array([self.low, self.high]))
        return self.base.inverse(unzoomed, context)

    def log_jacobian(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        log_slope = -0.5 * tf.math.log1p(tf.square(self._standard(value, context))) - math.log(self.width)
        return log_slope + self.base.log_jacobian(value, context)

    def bounds(self, context: Context) -> tuple[Any, Any]:
        return math.asinh((self.low - self.centre) / self.width), math.asinh((self.high - self.centre) / self.width)

    def describe(self) -> str:
        return self.base.describe()

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"base": self.base.to_json()}


def zoomed(space: Space, box: np.ndarray) -> Space:
    """The space of a `Prior`, zoomed in on these points (n, p) of its box."""
    axes = []
    for axis, first, last in zip(space.axes, *np.quantile((box + 1) / 2, [0.01, 0.99], axis=0).tolist(), strict=True):
        span = axis.high - axis.low
        centre, width = axis.low + span * (first + last) / 2, _LINEAR_REACH * span * (last - first) / 2
        zoom = ZoomedAxis(axis.name, axis.low, axis.high, base=axis, centre=centre, width=width)
        axes.append(zoom if 0 < last - first < _WIDE_ENOUGH else axis)
    return Space(tuple(axes))


def unzoomed(space: Space) -> Space:
    return Space(tuple(axis.base if isinstance(axis, ZoomedAxis) else axis for axis in space.axes))
