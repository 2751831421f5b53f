"""One step down the chain: from the earlier blocks to a block's values, their logits, and what later heads are told.

Drawing, the density and the diagnostics all take this step. Mixture heads of one shape, in any model, share a graph of
it, with their weights as its arguments. So tracing does not grow with the number of parameters, or of models.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import tensorflow as tf

from tretf._graphs import Graph
from tretf.networks.heads import Head, repeat_rows
from tretf.networks.mixture_head import MixtureHead, mixture_state
from tretf.posterior.calibration import Calibration
from tretf.posterior.conditional import Conditional


class Question(NamedTuple):
    """`earlier` has one row for each series, or one for each point; then `unit` or `given` must have no points."""

    summary: Any  # (series, width)
    earlier: Any  # (series, rows, told)
    numbers: Any  # (series, numbers) of the calibration map
    unit: Any  # (series, points, size) of the unit cube, to draw by
    given: Any  # (series, points, size) of the block's box


class Step(NamedTuple):
    """The points are those drawn, then those given."""

    values: tf.Tensor  # (series, points, size)
    logit: tf.Tensor  # (series, points), calibrated
    log_normaliser: tf.Tensor  # (series, rows)
    told: tf.Tensor  # (series, points, told)


class Link:
    """A trained head, whose weights change no more, under a calibration."""

    def __init__(self, head: Head, calibration: Calibration | None) -> None:
        self.head, self.calibration = head, calibration
        self._graph: Callable[[Question], Step] | None = None

    def step(self, question: Question) -> Step:
        self._graph = self._graph or self._graph_for(question)
        return self._graph(question)

    def step_for_xla(self, question: Question) -> Step:
        """A row whose density would need refining, which XLA cannot compile, holds NaN."""
        return _step(self.head, self.head, self.calibration, question, for_xla=True)

    def _graph_for(self, question: Question) -> Callable[[Question], Step]:
        head = self.head
        # A subclass too, whose own `call` the shared graph would pass over.
        if type(head) is not MixtureHead:
            signature = _question_spec(head.size, question.summary.shape[-1], question.earlier.shape[-1])
            return _called_whole(lambda question: _step(head, head, self.calibration, question), signature)
        weights = [tuple(weight.value for weight in layer.weights) for layer in head.dense_layers]
        # Only the number of inputs differs from head to head.
        shapes = tuple(tuple((*[None] * (part.shape.rank - 1), part.shape[-1]) for part in own) for own in weights)
        shared = _shared_graph(head.size, shapes, self.calibration and self.calibration.method)
        with tf.init_scope():
            values = tf.nest.map_structure(tf.convert_to_tensor, weights)
        # An exported graph must hold the variables. Reading them at each direct call would add a fifth to its time.
        return lambda question: shared(question, values if tf.executing_eagerly() else weights)


def _step(
    network: Callable[[tf.Tensor, tf.Tensor], tf.Tensor],
    head: Head,
    calibration: Calibration | None,
    question: Question,
    for_xla: bool = False,
) -> Step:
    """`network` gives the state, and `head` reads it."""
    series, rows = _size(question.earlier, 0), _size(question.earlier, 1)
    state = network(question.summary, question.earlier)
    conditional = Conditional(head, state, calibration, repeat_rows(question.numbers, rows), for_xla)
    unit, given = (
        tf.reshape(points, [series * rows, _size(points, 1) // rows, head.size])
        for points in (question.unit, question.given)
    )
    drawn, log_normaliser = conditional.quantile_and_log_normaliser(unit)
    values = tf.concat([drawn, given], 1)
    told = head.handed_on(repeat_rows(state, _size(values, 1)), tf.reshape(values, [-1, head.size]))
    return Step(
        tf.reshape(values, [series, -1, head.size]),
        tf.reshape(conditional.logit(values), [series, -1]),
        tf.reshape(log_normaliser, [series, rows]),
        tf.reshape(told, [series, -1, told.shape[-1]]),
    )


def _size(values: tf.Tensor, axis: int) -> Any:
    return tf.shape(values)[axis] if values.shape[axis] is None else values.shape[axis]


def _question_spec(size: int, width: int | None = None, told: int | None = None) -> Question:
    shapes = [None, width], [None, None, told], [None, None], [None, None, size], [None, None, size]
    return Question(*map(tf.TensorSpec, shapes))


def _called_whole(function: Callable[..., Step], *signature: Any, light: bool = False) -> Graph:
    """If it were inlined in other graphs, TensorFlow would optimise a copy for each call."""
    return Graph(function, *signature, light=light, experimental_attributes={"_noinline": True})


@cache
def _shared_graph(size: int, shapes: tuple[tuple[tuple[int | None, ...], ...], ...], method: str | None) -> Graph:
    reader, calibration = MixtureHead(size, 1, 1, 1), Calibration(method, {}) if method else None

    def step(question: Question, weights: list[tuple[tf.Tensor, ...]]) -> Step:
        network = partial(mixture_state, size, [partial(_dense, *own) for own in weights])
        return _step(network, reader, calibration, question)

    return _called_whole(step, _question_spec(size), [tuple(map(tf.TensorSpec, own)) for own in shapes], light=True)


def _dense(*weights_then_input: tf.Tensor) -> tf.Tensor:
    kernel, *bias, values = weights_then_input
    return sum(bias, tf.matmul(values, kernel))
