"""What a ratio head offers, and the plain multilayer perceptron head.

A head is the classifier for one block u of coordinates in [-1, 1]. Its logit estimates the log of
p(u | x, earlier blocks) / uniform(u). Calling it gives a `state` per row, after which the logit is cheap at any u:

    state = head(summary, earlier)             (rows, ...)
    section = head.section(state, leading)     all but the block's last coordinate fixed
    head.logit(section, points)                (rows, count), along the last coordinate
"""

from collections.abc import Sequence

import keras
import tensorflow as tf

from tretf.chebyshev import Domain


def repeat_rows(values: tf.Tensor, times: tf.Tensor | int) -> tf.Tensor:
    if isinstance(times, int) and times == 1:
        return values
    return tf.gather(values, tf.range(tf.shape(values)[0] * times) // times)


def size_of(values: tf.Tensor, axis: int) -> tf.Tensor | int:
    """A plain number, where tracing knows it."""
    return tf.shape(values)[axis] if values.shape[axis] is None else values.shape[axis]


class Head(keras.Model):
    normalised = False  # whether the raw ratio's mean over the box is 1 by construction
    shares_graph = False  # whether it is `mixture_state` of its `dense_layers`, read as any `MixtureHead` is
    context_per_value = 1  # columns of `context`, for each parameter

    def __init__(self, size: int) -> None:
        super().__init__(autocast=False)
        self.size = size

    def build(self, summary_shape: tuple[int, ...]) -> None:
        """See `build_for`."""

    def build_for(self, summary_width: int, earlier_width: int) -> None:
        """Make the weights."""
        self.logit(self(tf.zeros([1, summary_width]), tf.zeros([1, 1, earlier_width])), tf.zeros([1, 1]))

    def section(self, state: tf.Tensor, leading: tf.Tensor) -> tf.Tensor:
        raise NotImplementedError

    def logit(self, section: tf.Tensor, points: tf.Tensor, training: bool = False) -> tf.Tensor:
        raise NotImplementedError

    def logit_at_knots(self, section: tf.Tensor, points: tf.Tensor) -> tf.Tensor:
        """`logit` at many points. It need have no gradient, nor be right where the ratio is as good as 0."""
        return self.logit(section, points)

    def domain(self, state_or_section: tf.Tensor) -> Domain:
        """Where the density of the first free coordinate lies."""
        ends = tf.ones(tf.shape(state_or_section)[:1])
        return Domain.between(-ends, ends, panels=4)

    def context(self, state: tf.Tensor, block: tf.Tensor) -> tf.Tensor:
        """What later heads are conditioned on, from this block's value (rows, size)."""
        return block

    def logits(self, state: tf.Tensor, values: tf.Tensor, training: bool = False) -> tf.Tensor:
        """The logit, (rows, count), at `values` (rows, count, size) of the whole block."""
        if self.size == 1:
            return self.logit(state, values[..., 0], training)
        flat = tf.reshape(values, [-1, self.size])
        section = self.section(repeat_rows(state, size_of(values, 1)), flat[:, :-1])
        return tf.reshape(self.logit(section, flat[:, -1:], training), tf.shape(values)[:2])


class PerceptronHead(Head):
    """The paper's head: summary and parameters go side by side into dense layers. It takes a block of any size."""

    def __init__(self, size: int, widths: Sequence[int], dropout: float = 0.0) -> None:
        super().__init__(size)
        self.from_summary = keras.layers.Dense(widths[0])
        self.from_earlier = keras.layers.Dense(widths[0], use_bias=False)
        self.from_block = self.add_weight(shape=(size, widths[0]), initializer=keras.initializers.RandomNormal(0, 1))
        self.hidden = [keras.layers.Dense(width) for width in widths[1:]]
        self.dropout = keras.layers.Dropout(dropout)
        self.last = keras.layers.Dense(1)

    def call(self, summary: tf.Tensor, earlier: tf.Tensor) -> tf.Tensor:
        state = self.from_summary(summary)[:, None] + self.from_earlier(earlier)
        return tf.reshape(state, [-1, self.from_summary.units])

    def section(self, state: tf.Tensor, leading: tf.Tensor) -> tf.Tensor:
        return state + tf.matmul(leading, self.from_block[:-1]) if self.size > 1 else state

    def logit(self, section: tf.Tensor, points: tf.Tensor, training: bool = False) -> tf.Tensor:
        hidden = section[:, None] + points[..., None] * self.from_block[-1]
        for layer in self.hidden:
            hidden = layer(self.dropout(tf.nn.silu(hidden), training=training))
        return self.last(hidden)[..., 0]
