"""A graph gives what its function gives, however it is run."""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

import tretf
from tretf._graphs import Graph, LateGraph
from tretf.summaries import version1, version2


class Pair(NamedTuple):
    scaled: tf.Tensor
    count: tf.Tensor


def test_a_graph_keeps_its_structure_and_sees_its_variables_change():
    factor = tf.Variable(2.0)
    graph = Graph(lambda x: Pair(factor * x, tf.size(x)), tf.TensorSpec([None]))
    assert graph(np.arange(3)).scaled.numpy().tolist() == [0, 2, 4]
    factor.assign(3.0)
    found = graph([1, 2])
    assert found.scaled.numpy().tolist() == [3, 6] and found.count == 2


def test_a_late_graph_is_traced_once_and_only_after_a_few_calls():
    graph, counts = LateGraph(tf.cumsum, tf.TensorSpec([None])), []
    for length in range(1, 9):
        assert graph(np.ones(length))[-1] == length
        counts.append(graph.function.experimental_get_tracing_count())
    assert counts[0] == 0 and counts[-1] == 1


def test_statistics_are_the_same_to_the_last_bit_before_and_after_tracing():
    x = tretf.simulate("nig-ig", [3, 2, 10, 2, 1], 700)[None]
    x[0, 100:130] = np.nan
    setting = np.array([[7, 1, 0, 0.5, 0, 0, 0.3, 0]])
    for describe, arguments in ((version1.describe, [x]), (version2.describe, [x, x, setting])):
        graph = LateGraph(describe.function.python_function, *describe.signature)
        first, *_, last = (graph(*arguments) for _ in range(8))
        tf.nest.map_structure(np.testing.assert_array_equal, first, last)


def test_a_compiled_graph_is_compiled():
    """XLA has no kernel for this op, so only a graph that skips XLA could run it."""
    graph = Graph(tf.strings.as_string, tf.TensorSpec([1]), jit_compile=True)
    with np.testing.assert_raises(tf.errors.InvalidArgumentError):
        graph(np.ones(1))
