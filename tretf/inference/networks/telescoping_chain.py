"""The telescoping chain: r(x, u) is the product of one ratio per block, each given the blocks before it."""

from collections.abc import Sequence

import keras
import tensorflow as tf

from tretf._keras_settings import float32_keras
from tretf.inference.networks import user_encoder
from tretf.inference.networks.architecture import Architecture
from tretf.inference.networks.encoders import DenseEncoder, lstm_encoder
from tretf.inference.networks.mixture_head import MixtureHead
from tretf.inference.networks.ratio_heads import Head, PerceptronHead, repeat_rows, size_of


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
        self.has_user_encoder = encoder is not None
        self._first_weights = user_encoder.FirstWeights(encoder)
        self.encoders = [
            new_encoder(architecture) if encoder is None else user_encoder.unbuilt_copy(encoder)
            for _ in range(1 if architecture.shared else len(blocks))
        ]
        self.heads = [_new_head(architecture, position, len(block)) for position, block in enumerate(blocks)]

    def build(self, shape: tuple[int, ...]) -> None:
        """The layers build on their first call."""

    def encode(self, inputs: tf.Tensor, training: bool = False) -> tf.Tensor:
        """Summaries, (series, encoders, width). They are all that the heads need of a series."""
        return tf.stack([encoder(inputs, training=training) for encoder in self.encoders], 1)

    def states(self, summaries: tf.Tensor, box: tf.Tensor) -> list[tf.Tensor]:
        """Each head's state, given the earlier blocks of `box` (series, points, parameters).

        The first head depends on the series alone, so it has a row for each series. The rest have one for each point.
        """
        count, points = tf.shape(summaries)[0], size_of(box, 1)
        earlier, states = tf.zeros([count, 1, 1]), []
        for position, (head, block) in enumerate(zip(self.heads, self.blocks, strict=True)):
            states.append(state := head(summaries[:, position % len(self.encoders)], earlier))
            if position + 1 < len(self.heads):
                values = tf.reshape(tf.gather(box, block, axis=-1), [-1, len(block)])
                context = head.context(state if position else repeat_rows(state, points), values)
                context = tf.reshape(context, [count, points, context.shape[-1]])
                earlier = tf.concat([earlier, context], -1) if position else context
        return states

    def logits(self, inputs: tf.Tensor, points: tf.Tensor, training: bool = False) -> tf.Tensor:
        """(series, blocks, count) at `points` (series, count, parameters), given the first one's earlier blocks."""
        states = self.states(self.encode(inputs, training), points[:, :1])
        parts = zip(self.heads, states, self.blocks, strict=True)
        return tf.stack(
            [head.logits(state, tf.gather(points, block, axis=2), training) for head, state, block in parts], 1
        )

    def log_ratio(self, summaries: tf.Tensor, box: tf.Tensor) -> tf.Tensor:
        """The sum of the logits, (series, points), at `box` (series, points, parameters)."""
        terms: list[tf.Tensor] = []
        for head, state, block in zip(self.heads, self.states(summaries, box), self.blocks, strict=True):
            values = tf.gather(box, block, axis=2)
            by_row = tf.reshape(values, [-1, 1, len(block)]) if terms else values
            terms.append(tf.reshape(head.logits(state, by_row), tf.shape(box)[:2]))
        return tf.add_n(terms)

    def call(self, inputs: tf.Tensor, box: tf.Tensor, training: bool = False) -> tf.Tensor:
        """Each classifier's logit, (series, blocks), at one point of the box per series."""
        return self.logits(inputs, box[:, None], training)[..., 0]

    @float32_keras()
    def create_weights(self, input_shape: Sequence[int]) -> "Chain":
        self.input_size = tuple(input_shape)
        summary_width = self.encode(tf.zeros([1, *input_shape])).shape[-1]
        self._first_weights.give_to(self.encoders)
        return self.create_heads(summary_width)

    @float32_keras()
    def create_heads(self, summary_width: int) -> "Chain":
        self.summary_width, context = summary_width, 0
        for head in self.heads:
            head.build_for(self.summary_width, context or 1)
            context += head.size * head.context_per_value
        return self


def _new_head(architecture: Architecture, position: int, size: int) -> Head:
    if architecture.head == "mixture":
        return MixtureHead(size, architecture.components, architecture.head_width, architecture.head_depth)
    widths = architecture.perceptrons[min(position, len(architecture.perceptrons) - 1)]
    return PerceptronHead(size, widths, architecture.dropout)
