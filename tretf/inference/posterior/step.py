"""One step down the chain: from the earlier blocks to a block's values, their logits, and later heads' context.

Drawing, the density and the diagnostics all take this step. Mixture heads of one shape, in any model, share a graph of
it, with their weights as its arguments. So tracing does not grow with the number of parameters, or of models.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import tensorflow as tf

from tretf._graphs import Graph
from tretf.inference.networks.mixture_head import MixtureHead, mixture_state
from tretf.inference.networks.ratio_heads import Head, repeat_rows, size_of
from tretf.inference.posterior.calibration import Calibration
from tretf.inference.posterior.conditional import Conditional


class StepInput(NamedTuple):
    """`earlier` has one row for each series, or one for each point; then `unit` or `given` must have no points."""

    summary: Any  # (series, width)
    earlier: Any  # (series, rows, context)
    numbers: Any  # (series, numbers) of the calibration map
    unit: Any  # (series, points, size) of the unit cube, to draw by
    given: Any  # (series, points, size) of the block's box


class Step(NamedTuple):
    """The points are those drawn, then those given."""

    values: tf.Tensor  # (series, points, size)
    logit: tf.Tensor  # (series, points), calibrated
    log_normaliser: tf.Tensor  # (series, rows)
    context: tf.Tensor  # (series, points, context)


class TrainedHead:
    """A head whose weights change no more, under a calibration."""

    def __init__(self, head: Head, calibration: Calibration | None) -> None:
        self.head, self.calibration = head, calibration
        self._graph: Callable[[StepInput], Step] | None = None

    def step(self, inputs: StepInput) -> Step:
        self._graph = self._graph or self._graph_for(inputs)
        return self._graph(inputs)

    def step_for_xla(self, inputs: StepInput) -> Step:
        """A row whose density would need refining, which XLA cannot compile, holds NaN."""
        return _step(self.head, self.head, self.calibration, inputs, for_xla=True)

    def _graph_for(self, inputs: StepInput) -> Callable[[StepInput], Step]:
        head = self.head
        if not head.shares_graph:
            signature = _input_spec(head.size, inputs.summary.shape[-1], inputs.earlier.shape[-1])
            return _called_whole(lambda inputs: _step(head, head, self.calibration, inputs), signature)
        weights = [tuple(weight.value for weight in layer.weights) for layer in head.dense_layers]
        # Only the number of inputs differs from head to head.
        shapes = tuple(
            tuple((*[None] * (part.shape.rank - 1), part.shape[-1]) for part in of_layer) for of_layer in weights
        )
        shared = _shared_graph(head.size, shapes, self.calibration and self.calibration.method)
        with tf.init_scope():
            values = tf.nest.map_structure(tf.convert_to_tensor, weights)
        # An exported graph must hold the variables. Reading them at each direct call would add a fifth to its time.
        return lambda inputs: shared(inputs, values if tf.executing_eagerly() else weights)


def _step(
    network: Callable[[tf.Tensor, tf.Tensor], tf.Tensor],
    head: Head,
    calibration: Calibration | None,
    inputs: StepInput,
    for_xla: bool = False,
) -> Step:
    """`network` gives the state, and `head` reads it."""
    series, rows = size_of(inputs.earlier, 0), size_of(inputs.earlier, 1)
    state = network(inputs.summary, inputs.earlier)
    conditional = Conditional(head, state, calibration, repeat_rows(inputs.numbers, rows), for_xla)
    unit, given = (
        tf.reshape(points, [series * rows, size_of(points, 1) // rows, head.size])
        for points in (inputs.unit, inputs.given)
    )
    drawn, log_normaliser = conditional.quantile_and_log_normaliser(unit)
    values = tf.concat([drawn, given], 1)
    context = head.context(repeat_rows(state, size_of(values, 1)), tf.reshape(values, [-1, head.size]))
    return Step(
        tf.reshape(values, [series, -1, head.size]),
        tf.reshape(conditional.logit(values), [series, -1]),
        tf.reshape(log_normaliser, [series, rows]),
        tf.reshape(context, [series, -1, context.shape[-1]]),
    )


def _input_spec(size: int, width: int | None = None, context: int | None = None) -> StepInput:
    shapes = [None, width], [None, None, context], [None, None], [None, None, size], [None, None, size]
    return StepInput(*map(tf.TensorSpec, shapes))


def _called_whole(function: Callable[..., Step], *signature: Any, light: bool = False) -> Graph:
    """If it were inlined in other graphs, TensorFlow would optimise a copy for each call."""
    return Graph(function, *signature, light=light, experimental_attributes={"_noinline": True})


@cache
def _shared_graph(size: int, shapes: tuple[tuple[tuple[int | None, ...], ...], ...], method: str | None) -> Graph:
    reader, calibration = MixtureHead(size, 1, 1, 1), Calibration(method, {}) if method else None

    def step(inputs: StepInput, weights: list[tuple[tf.Tensor, ...]]) -> Step:
        network = partial(mixture_state, size, [partial(_dense, *layer) for layer in weights])
        return _step(network, reader, calibration, inputs)

    return _called_whole(step, _input_spec(size), [tuple(map(tf.TensorSpec, layer)) for layer in shapes], light=True)


def _dense(*weights_then_input: tf.Tensor) -> tf.Tensor:
    kernel, *bias, values = weights_then_input
    return sum(bias, tf.matmul(values, kernel))
