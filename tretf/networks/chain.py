"""The telescoping chain: r(x, u) is the product of one ratio per block, each given the blocks before it."""

from collections.abc import Callable, Sequence
from typing import Protocol

import keras
import tensorflow as tf

from tretf._keras_settings import float32_keras
from tretf.networks import own_encoder
from tretf.networks.architecture import Architecture
from tretf.networks.encoders import DenseEncoder, lstm_encoder
from tretf.networks.heads import Head, PerceptronHead, repeat_rows
from tretf.networks.mixture_head import MixtureHead

# (position in the chain, its head's state for all rows) -> the block's value in each row
BlockValue = Callable[[int, tf.Tensor], tf.Tensor]


class Link(Protocol):
    """What going down the chain asks of a head."""

    def __call__(self, summary: tf.Tensor, earlier: tf.Tensor) -> tf.Tensor: ...

    def handed_on(self, state: tf.Tensor, block: tf.Tensor) -> tf.Tensor: ...


def new_encoder(architecture: Architecture) -> keras.Model:
    make = DenseEncoder if architecture.encoder == "dense" else lstm_encoder
    return make(architecture.width, architecture.depth)


class Chain(keras.Model):
    """`blocks` holds the indices of each block's parameters. `encoder` replaces the architecture's own."""

    @float32_keras()
    def __init__(
        self, architecture: Architecture, blocks: Sequence[Sequence[int]], encoder: keras.Model | None = None
    ) -> None:
        super().__init__(autocast=False)
        self.architecture = architecture
        self.blocks = tuple(tuple(block) for block in blocks)
        self.own_encoder = encoder is not None
        self._first_weights = own_encoder.FirstWeights(encoder)
        self.encoders = [
            new_encoder(architecture) if encoder is None else own_encoder.unbuilt_copy(encoder)
            for _ in range(1 if architecture.shared else len(blocks))
        ]
        self.heads = [_new_head(architecture, position, len(block)) for position, block in enumerate(blocks)]

    def build(self, shape: tuple[int, ...]) -> None:
        """The layers build on their first call."""

    def encode(self, inputs: tf.Tensor, training: bool = False) -> tf.Tensor:
        """Summaries, (series, encoders, width). They are all that the heads need of a series."""
        return tf.stack([encoder(inputs, training=training) for encoder in self.encoders], 1)

    def walk(
        self, summaries: tf.Tensor, draws: tf.Tensor | int, choose: BlockValue, heads: Sequence[Link] = ()
    ) -> list[tuple[tf.Tensor, tf.Tensor]]:
        """Go down the chain for series * draws rows, and return each head's state and its block's value.

        The first head depends on the series alone, so `choose` gets its state once per series. `heads` stand in for
        the chain's own.
        """
        count = tf.shape(summaries)[0]
        earlier = tf.zeros([count, 1, 1])
        steps = []
        for position, head in enumerate(heads or self.heads):
            state = head(summaries[:, position % len(self.encoders)], earlier)
            value = choose(position, state)
            if position == 0:
                state = repeat_rows(state, draws)
            steps.append((state, value))
            if position + 1 < len(self.heads):
                told = head.handed_on(state, value)
                told = tf.reshape(told, [count, draws, told.shape[-1]])
                earlier = told if position == 0 else tf.concat([earlier, told], -1)
        return steps

    def block_of(self, box: tf.Tensor, position: int) -> tf.Tensor:
        """One block's coordinates from (..., parameters), a row each."""
        block = self.blocks[position]
        return tf.reshape(tf.gather(box, block, axis=-1), [-1, len(block)])

    def call(self, inputs: tf.Tensor, box: tf.Tensor, training: bool = False) -> tf.Tensor:
        """Each classifier's logit, (series, blocks), at one point of the box per series."""
        steps = self.walk(self.encode(inputs, training), 1, lambda position, _: self.block_of(box, position))
        pairs = zip(self.heads, steps, strict=True)
        return tf.concat([head.logits(state, value[:, None], training) for head, (state, value) in pairs], 1)

    @float32_keras()
    def create_weights(self, input_shape: Sequence[int]) -> "Chain":
        self.input_size = tuple(input_shape)
        self.summary_width = self.encode(tf.zeros([1, *input_shape])).shape[-1]
        self._first_weights.give_to(self.encoders)
        told = 0
        for head in self.heads:
            head.build_for(self.summary_width, told or 1)
            told += head.size * head.handed_on_per_value
        return self


def _new_head(architecture: Architecture, position: int, size: int) -> Head:
    if architecture.head == "mixture":
        return MixtureHead(size, architecture.components, architecture.head_width, architecture.head_depth)
    widths = architecture.perceptrons[min(position, len(architecture.perceptrons) - 1)]
    return PerceptronHead(size, widths, architecture.dropout)
