"""A graph gives what its function gives, however it is run."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pytest
import tensorflow as tf
from scipy import stats

import tretf
from tretf._graphs import Compiled, Graph, LateGraph
from tretf.inference.summaries import version1, version2


class Pair(NamedTuple):
    scaled: tf.Tensor
    count: tf.Tensor


@pytest.mark.parametrize("light", [False, True])
def test_a_graph_keeps_its_structure_and_sees_its_variables_change(light):
    factor = tf.Variable(2.0)
    graph = Graph(lambda x: Pair(factor * x, tf.size(x)), tf.TensorSpec([None]), light=light)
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


def test_an_error_that_is_not_of_xla_is_raised_with_no_warning(monkeypatch, recwarn):
    monkeypatch.setattr(Compiled, "warned", False)
    graph = Compiled(partial(Graph, lambda x: tf.reshape(x, [2, -1]), tf.TensorSpec([None])))
    with pytest.raises(tf.errors.InvalidArgumentError, match="reshape"):
        graph(np.ones(3))
    assert graph(np.ones(4)).shape == (2, 2) and not recwarn.list


@pytest.mark.slow
@pytest.mark.exhaustive
def test_training_sampling_and_nuts_go_on_without_xla(monkeypatch):
    function, refused = tf.function, []

    def beyond_xla(work=None, *signature, **options):
        def with_an_op_that_it_lacks(*arguments):
            refused.append(work)
            tf.numpy_function(lambda: None, [], [])
            return work(*arguments)

        return function(with_an_op_that_it_lacks if options.get("jit_compile") else work, *signature, **options)

    monkeypatch.setattr(tf, "function", beyond_xla)
    monkeypatch.setattr(Compiled, "warned", False)
    task = tretf.Task(lambda theta, seed: np.random.default_rng(seed).normal(theta, 0.5), stats.norm())
    small = {"width": 8, "depth": 1, "components": 1, "head_width": 8, "head_depth": 1, "learning_rate": 0.01}
    with pytest.warns(tretf.TretfWarning) as seen:
        estimator = tretf.train(task, simulations=8000, epochs=5, batch_size=32, progress=False, **small)
        found = estimator.sample([1.0], 1000), tretf.sample_nuts(estimator, [1.0], 800, warmup=30).draws
    assert len(set(refused)) == 3 and sum("XLA could not compile" in str(one.message) for one in seen) == 1
    for draws in found:
        np.testing.assert_allclose([draws.mean(), draws.std()], [0.8, 0.2**0.5], atol=0.08)
