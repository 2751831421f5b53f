"""Axes: how one parameter is laid on the interval [-1, 1] that the networks work in.

An axis is a bijector to a working coordinate, whose bounds then go to -1 and 1. It may depend on the
series' mean and standard deviation, which is how one model serves data in any unit, and on other parameters.
"""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar, NamedTuple

import tensorflow as tf

from tretf.errors import ModelFileError


class Context(NamedTuple):
    mean: tf.Tensor
    deviation: tf.Tensor
    values: dict[str, tf.Tensor]  # the other parameters, by name


@dataclass(frozen=True)
class Axis:
    """A parameter that is uniform on [low, high].

    limit: "low", "high" or "both", if that end stands for a limiting case, at which a posterior may rest without alarm.
    """

    name: str
    low: float
    high: float
    limit: str = ""

    kind: ClassVar[str] = "linear"
    dependent: ClassVar[bool] = False  # whether `forward` reads other parameters
    bounded: ClassVar[bool] = True  # whether the ends are limits of the prior, at which a posterior can pile up

    @property
    def live_ends(self) -> tuple[int, ...]:
        """Those, of -1 and 1, at which a posterior that piles up is a cause for alarm."""
        ends = {"": (-1, 1), "low": (1,), "high": (-1,), "both": ()}
        return ends[self.limit] if self.bounded else ()

    def forward(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return value

    def inverse(self, working: tf.Tensor, context: Context) -> tf.Tensor:
        return working

    def log_jacobian(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        """log |d forward / d value|."""
        return tf.zeros_like(value)

    def bounds(self, context: Context) -> tuple[Any, Any]:
        return self.low, self.high

    def log_prior(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        """The axis's own prior, given the other parameters: by default, uniform in the working coordinate."""
        low, high = self.bounds(context)
        return self.log_jacobian(value, context) - math.log(high - low)

    def overshot(self, x: tf.Tensor) -> tf.Tensor:
        """Whether each row of data plainly lies past the upper end, so far that the posterior may not show it."""
        return tf.zeros(tf.shape(x)[:1], tf.bool)

    def in_any_unit(self) -> "Axis":
        return self

    def describe(self) -> str:
        return f"{self.name} {self.low:g} to {self.high:g}"

    def to_json(self) -> dict[str, Any]:
        return {"kind": self.kind, "range": self.describe(), **asdict(self)}

    @staticmethod
    def from_json(record: dict[str, Any], classes: Iterable[type["Axis"]]) -> "Axis":
        """Rebuild an axis whose kind is that of one of `classes`, or of a class that one derives from."""
        kinds = {
            vars(base)["kind"]: base for axis_class in classes for base in axis_class.__mro__ if "kind" in vars(base)
        }
        if record["kind"] not in kinds:
            raise ModelFileError(f"This release has no axis of the kind {record['kind']!r}. Upgrade tretf.")
        fields = {key: record[key] for key in record.keys() - {"kind", "range"}}
        if "base" in fields:
            fields["base"] = Axis.from_json(fields["base"], kinds.values())
        return kinds[record["kind"]](**fields)


class LogAxis(Axis):
    """Log-uniform on [low, high]."""

    kind = "log"

    def forward(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return tf.math.log(value)

    def inverse(self, working: tf.Tensor, context: Context) -> tf.Tensor:
        return tf.exp(working)

    def log_jacobian(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return -tf.math.log(value)

    def bounds(self, context: Context) -> tuple[Any, Any]:
        return math.log(self.low), math.log(self.high)


@dataclass(frozen=True)
class UnboundedAxis(Axis):
    """The real line, or with `side` = ±1 the half-line on that side of `origin`, squashed smoothly into (-1, 1).

    The bijector is z / sqrt(1 + z²), where z standardises the value, or the log of its distance from `origin`.
    """

    centre: float = 0.0
    spread: float = 1.0
    side: int = 0
    origin: float = 0.0

    kind = "unbounded"
    bounded = False

    def _standard(self, value: tf.Tensor) -> tf.Tensor:
        free = tf.math.log(self.side * (value - self.origin)) if self.side else value
        return (free - self.centre) / self.spread

    def forward(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        z = self._standard(value)
        return z * tf.math.rsqrt(1 + z * z)

    def inverse(self, working: tf.Tensor, context: Context) -> tf.Tensor:
        free = self.centre + self.spread * working * tf.math.rsqrt(tf.maximum(1 - working * working, 1e-8))
        return self.origin + self.side * tf.exp(tf.clip_by_value(free, -700, 700)) if self.side else free

    def log_jacobian(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        slope = -1.5 * tf.math.log1p(tf.square(self._standard(value))) - math.log(self.spread)
        return slope - tf.math.log(self.side * (value - self.origin)) if self.side else slope

    def describe(self) -> str:
        return (
            f"{self.name} {'above' if self.side > 0 else 'below'} {self.origin:g}" if self.side else f"any {self.name}"
        )


@dataclass(frozen=True)
class FixedUnitAxis(Axis):
    """A location, or else a scale, that is uniform on [low, high]; if `relative`, in the series' standard units."""

    location: bool = True
    relative: bool = False

    kind = "fixed-unit"

    def _frame(self, context: Context) -> tuple[Any, Any]:
        return (context.mean * float(self.location), context.deviation) if self.relative else (0.0, 1.0)

    def forward(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        origin, unit = self._frame(context)
        return (value - origin) / unit

    def inverse(self, working: tf.Tensor, context: Context) -> tf.Tensor:
        origin, unit = self._frame(context)
        return origin + unit * working

    def log_jacobian(self, value: tf.Tensor, context: Context) -> tf.Tensor:
        return -tf.math.log(tf.zeros_like(value) + self._frame(context)[1])

    def in_any_unit(self) -> Axis:
        return replace(self, relative=True)
