"""A head that runs by graphs which all heads of its kind share, in any model, with its weights as their arguments.

Tracing is most of a one-off fit's time, and would otherwise grow with the number of parameters.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import tensorflow as tf

from tretf.networks.mixture_head import MixtureHead, mixture_state
from tretf.posterior.tracing import traced_for_sharing


class SharedHead(NamedTuple):
    head: MixtureHead

    def __call__(self, summary: tf.Tensor, earlier: tf.Tensor) -> tf.Tensor:
        weights = [tuple(weight.value for weight in layer.weights) for layer in self.head.dense_layers]
        # Only the number of inputs differs from head to head.
        shapes = tuple(tuple((*[None] * (part.shape.rank - 1), part.shape[-1]) for part in own) for own in weights)
        return _state_graph(self.head.size, shapes)(summary, earlier, weights)

    def handed_on(self, state: tf.Tensor, block: tf.Tensor) -> tf.Tensor:
        return _handing_graph(self.head.reader(), tuple(state.shape[1:]))(state, block)


@cache
def _state_graph(size: int, shapes: tuple[tuple[tuple[int | None, ...], ...], ...]) -> Callable[..., tf.Tensor]:
    def state(summary: tf.Tensor, earlier: tf.Tensor, weights: list[tuple[tf.Tensor, ...]]) -> tf.Tensor:
        return mixture_state(size, [partial(_dense, *own) for own in weights], summary, earlier)

    specs = [tuple(map(tf.TensorSpec, own)) for own in shapes]
    return traced_for_sharing(state, tf.TensorSpec([None, None]), tf.TensorSpec([None, None, None]), specs)


def _dense(*weights_then_input: tf.Tensor) -> tf.Tensor:
    kernel, *bias, values = weights_then_input
    return sum(bias, tf.matmul(values, kernel))


@cache
def _handing_graph(reader: MixtureHead, shape: tuple[int, ...]) -> Callable[..., tf.Tensor]:
    return traced_for_sharing(reader.handed_on, tf.TensorSpec([None, *shape]), tf.TensorSpec([None, reader.size]))
