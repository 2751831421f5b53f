"""The default head. Its logit is the log of a mixture of normal densities cut to the box, over the uniform density.

The network runs once per row and gives the mixture's few numbers, which then serve every knot. The mixture can hold
several modes, and integrates to 1, so the head can be trained on its log score without quadrature.

A section is (rows, 3, components): log height, mean and standard deviation. The state of a two-parameter block has
three more rows: the second coordinate's mean, its standard deviation and its slope on the first.
"""

import math
from collections.abc import Callable, Sequence

import keras
import numpy as np
import tensorflow as tf

from tretf.chebyshev import Domain
from tretf.inference.networks.ratio_heads import Head

_NARROWEST, _WIDEST = math.log(1e-4), math.log(8.0)
# Components lighter than this are not worth a panel of their own.
_LOG_NEGLIGIBLE = math.log(1e-4)


class MixtureHead(Head):
    normalised = shares_graph = True
    context_per_value = 2

    def __init__(self, size: int, components: int, width: int, depth: int) -> None:
        super().__init__(size)
        small = keras.initializers.RandomNormal(0, 0.005)
        self.frame = keras.layers.Dense(2 * size, kernel_initializer=small)
        self.from_summary = keras.layers.Dense(2 * width)
        self.from_earlier = keras.layers.Dense(width, use_bias=False)
        self.hidden = [keras.layers.Dense(width) for _ in range(depth - 1)]
        self.last = keras.layers.Dense(3 * size * components + 2 * size, kernel_initializer=small)

    def build_for(self, summary_width: int, earlier_width: int) -> None:
        # A first call would do this too, but takes as long again.
        widths = [summary_width, summary_width, earlier_width, *[self.from_earlier.units] * (len(self.hidden) + 1)]
        for layer, width in zip(self.dense_layers, widths, strict=True):
            layer.build((None, width))

    def call(self, summary: tf.Tensor, earlier: tf.Tensor) -> tf.Tensor:
        """From `summary` (series, s) and `earlier` (series, draws, e), the state of series * draws rows."""
        return mixture_state(self.size, self.dense_layers, summary, earlier)

    @property
    def dense_layers(self) -> list[keras.Layer]:
        return [self.frame, self.from_summary, self.from_earlier, *self.hidden, self.last]

    def section(self, state: tf.Tensor, leading: tf.Tensor) -> tf.Tensor:
        if self.size == 1:
            return state
        log_height, mean, deviation, next_mean, next_deviation, slope = tf.unstack(state, 6, 1)
        z = (leading - mean) / deviation
        # Tanh bends each component's ridge back towards the box, far from where its mass is.
        next_mean += slope * next_deviation * 8 * tf.tanh(z / 8)
        return tf.stack(_cut_to_box(log_height - 0.5 * tf.square(z), next_mean, next_deviation), 1)

    def logit(self, section: tf.Tensor, points: tf.Tensor, training: bool = False) -> tf.Tensor:
        terms = _log_terms(section, points)
        top = tf.stop_gradient(tf.reduce_max(terms, 0))
        return tf.transpose(top + tf.math.log(tf.reduce_sum(tf.exp(terms - top), 0)))

    def logit_at_knots(self, section: tf.Tensor, points: tf.Tensor) -> tf.Tensor:
        # No height can overflow. The floor keeps out denormal numbers, which are slow.
        return tf.transpose(tf.math.log(tf.reduce_sum(tf.exp(tf.maximum(_log_terms(section, points), -80.0)), 0)))

    def domain(self, state_or_section: tf.Tensor) -> Domain:
        log_weight, mean, deviation = _components(state_or_section)
        centre, spread = _moments(log_weight, mean, deviation)
        # Past its reach a component is below 1e-8 of the whole, which calibration cannot lift to matter.
        reach = deviation * tf.sqrt(2 * tf.nn.relu(log_weight + 18))
        felt = reach > 0
        low = tf.reduce_min(tf.where(felt, mean - reach, 1.0), 1, keepdims=True)
        high = tf.reduce_max(tf.where(felt, mean + reach, -1.0), 1, keepdims=True)
        low, high = tf.maximum(low, -1.0), tf.minimum(high, 1.0)
        # A panel for the peak, and two for each tail that widen geometrically. Few densities need more.
        sharpest = tf.math.rsqrt(tf.reduce_sum(tf.exp(log_weight) / tf.square(tf.minimum(deviation, 0.6)), 1))
        core = 1.1 * tf.sqrt(spread * sharpest[:, None])
        below, above = (tf.sqrt(core * tf.maximum(tail, core)) for tail in (centre - low, high - centre))
        inner = tf.clip_by_value(centre + tf.concat([-below, -core, core, above], 1), low, high)
        return Domain(tf.concat([low, inner, high], 1), (mean, tf.where(log_weight > _LOG_NEGLIGIBLE, deviation, 1.0)))

    def context(self, state: tf.Tensor, block: tf.Tensor) -> tf.Tensor:
        """The value, and how unusual it is. Later blocks shift with the latter, on a scale that is always near 1."""
        scores = []
        for axis, part in enumerate([state] if self.size == 1 else [state, self.section(state, block[:, :1])]):
            centre, spread = _moments(*_components(part))
            scores.append((block[:, axis, None] - centre) / spread)
        return tf.concat([block, tf.clip_by_value(tf.concat(scores, 1), -8, 8)], 1)


def mixture_state(
    size: int, layers: Sequence[Callable[[tf.Tensor], tf.Tensor]], summary: tf.Tensor, earlier: tf.Tensor
) -> tf.Tensor:
    """What a head of this size gives, whose `dense_layers` are these."""
    frame, from_summary, from_earlier, *inner, last = layers
    shift, gain = tf.split(from_summary(summary)[:, None], 2, -1)
    hidden = tf.nn.silu(shift + from_earlier(earlier) * (1 + 0.3 * gain))
    for layer in inner:
        hidden += tf.nn.silu(layer(hidden))
    outputs = last(hidden)
    components = (outputs.shape[-1] - 2 * size) // (3 * size)
    frame_outputs, parts = tf.split(outputs, [2 * size, 3 * size * components], -1)
    parts = tf.unstack(tf.reshape(parts, [-1, 3 * size, components]), axis=1)

    # Components are placed in units of a spread set by the series, so outputs of order 1 suit any sharpness.
    centre, log_spread = tf.split(frame(summary)[:, None], 2, -1)
    log_spread = tf.clip_by_value(log_spread - 1, _NARROWEST, _WIDEST)
    move, stretch = tf.split(frame_outputs, 2, -1)
    centre = tf.reshape(centre + move * tf.exp(log_spread), [-1, size])
    log_spread = tf.reshape(log_spread + stretch, [-1, size])
    apart = np.linspace(-1, 1, components + 2)[1:-1].astype(np.float32)

    def place(axis: int, offset: tf.Tensor, log_ratio: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        log_unit = log_spread[:, axis, None]
        deviation = tf.exp(tf.clip_by_value(log_unit + log_ratio, _NARROWEST, _WIDEST))
        return centre[:, axis, None] + tf.exp(tf.minimum(log_unit, _WIDEST)) * (offset + apart), deviation

    mean, deviation = place(0, parts[1], parts[2])
    state = _cut_to_box(tf.nn.log_softmax(parts[0]), mean, deviation)
    if size == 2:
        state += [*place(1, parts[3], parts[4]), parts[5]]
    return tf.stack(state, 1)


def _log_terms(section: tf.Tensor, points: tf.Tensor) -> tf.Tensor:
    """(components, count, rows). With the rows last, each op broadcasts along outer axes, which is much quicker."""
    log_height, mean, deviation = tf.unstack(tf.transpose(section, [1, 2, 0])[:, :, None], 3)
    return log_height - tf.math.squared_difference(tf.transpose(points), mean) * (0.5 / tf.square(deviation))


def _cut_to_box(log_weight: tf.Tensor, mean: tf.Tensor, deviation: tf.Tensor) -> list[tf.Tensor]:
    """The section whose components have these weights inside [-1, 1]."""
    # Further out, the mass left inside would be lost to rounding.
    mean = tf.clip_by_value(mean, -1 - 3 * deviation, 1 + 3 * deviation)
    return [log_weight - _log_mean_over_box(mean, deviation), mean, deviation]


def _log_mean_over_box(mean: tf.Tensor, deviation: tf.Tensor) -> tf.Tensor:
    scale = math.sqrt(0.5) / deviation
    inside = tf.math.erf((1 - mean) * scale) + tf.math.erf((1 + mean) * scale)
    return tf.math.log(inside * deviation * math.sqrt(math.pi / 8))


def _components(section: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
    """Normalised log weights, means brought into the box, and standard deviations."""
    log_height, mean, deviation = tf.unstack(section[:, :3], 3, 1)
    log_weight = tf.nn.log_softmax(log_height + _log_mean_over_box(mean, deviation))
    return log_weight, tf.clip_by_value(mean, -1, 1), deviation


def _moments(log_weight: tf.Tensor, mean: tf.Tensor, deviation: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """A rough centre and spread, each (rows, 1)."""
    weight = tf.exp(log_weight)
    centre = tf.reduce_sum(weight * mean, 1, keepdims=True)
    variance = tf.square(tf.minimum(deviation, 0.6)) + tf.math.squared_difference(mean, centre)
    return centre, tf.sqrt(tf.reduce_sum(weight * variance, 1, keepdims=True))
