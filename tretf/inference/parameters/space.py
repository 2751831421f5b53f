"""The map between parameters, in the user's units, and the box [-1, 1]^p.

Tensors are float64. Parameters and box points are (series, draws, p); `loc_scale` is (series, 2), each series' mean and
standard deviation.
"""

from dataclasses import dataclass

import tensorflow as tf

from tretf.inference.parameters.axes import Axis, Context

# A posterior is pressed against an end if its mean is within this share of the range, and it piles up there: its mean
# distance is 1 standard deviation if it falls off exponentially, and 1.32 if it is a normal whose peak is at the end.
_NEAR, _PILED = 0.06, 1.15
# Each live end adds false alarms, so beyond this many the share shrinks in proportion. It is the most that a shipped
# trawl model has. docs/accuracy/fits.md has the false alarms and the power at seven ends and at nine.
_FEW_ENDS = 10


@dataclass(frozen=True)
class Space:
    axes: tuple[Axis, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes)

    def to_box(self, theta: tf.Tensor, loc_scale: tf.Tensor) -> tf.Tensor:
        context = self._context(theta, loc_scale)
        columns = []
        for axis in self.axes:
            low, high = axis.bounds(context)
            columns.append(2 * (axis.forward(context.values[axis.name], context) - low) / (high - low) - 1)
        return tf.stack(columns, -1)

    def from_box(self, box: tf.Tensor, loc_scale: tf.Tensor) -> tf.Tensor:
        context = Context(loc_scale[:, :1], loc_scale[:, 1:], {})
        columns = dict(zip(self.names, tf.unstack(tf.cast(box, tf.float64), len(self.axes), -1), strict=True))
        for axis in sorted(self.axes, key=lambda axis: axis.dependent):
            low, high = axis.bounds(context)
            context.values[axis.name] = axis.inverse(low + (columns[axis.name] + 1) * ((high - low) / 2), context)
        return tf.stack([context.values[name] for name in self.names], -1)

    def log_uniform(self, theta: tf.Tensor, loc_scale: tf.Tensor) -> tf.Tensor:
        """The log density of `theta` if its box point is uniform: what the classifiers' ratios are ratios to."""
        context = self._context(theta, loc_scale)
        terms = []
        for axis in self.axes:
            low, high = axis.bounds(context)
            width = tf.convert_to_tensor(high - low, tf.float64)
            terms.append(axis.log_jacobian(context.values[axis.name], context) - tf.math.log(width))
        return tf.add_n(terms)

    def log_prior(self, theta: tf.Tensor, loc_scale: tf.Tensor) -> tf.Tensor:
        """The product of the axes' own priors, inside the box."""
        context = self._context(theta, loc_scale)
        return tf.add_n([axis.log_prior(context.values[axis.name], context) for axis in self.axes])

    def pressed_edges(self, box: tf.Tensor, x: tf.Tensor) -> tf.Tensor:
        """(series, p): -1 or 1 where draws in the box, or the data themselves, press against that end, else 0."""
        box = tf.cast(box, tf.float32)
        near = _NEAR * _FEW_ENDS / max(sum(len(axis.live_ends) for axis in self.axes), _FEW_ENDS)
        centre, reach = tf.reduce_mean(box, 1), tf.minimum(_PILED * tf.math.reduce_std(box, 1), 2 * near)
        below = centre + 1 < reach
        above = (1 - centre < reach) | tf.stack([axis.overshot(x) for axis in self.axes], 1)
        below &= [-1 in axis.live_ends for axis in self.axes]
        above &= [1 in axis.live_ends for axis in self.axes]
        return tf.cast(above, tf.int32) - tf.cast(below, tf.int32)

    def in_any_unit(self) -> "Space":
        return Space(tuple(axis.in_any_unit() for axis in self.axes))

    def _context(self, theta: tf.Tensor, loc_scale: tf.Tensor) -> Context:
        values = tf.unstack(theta, len(self.axes), -1)
        return Context(loc_scale[:, :1], loc_scale[:, 1:], dict(zip(self.names, values, strict=True)))
