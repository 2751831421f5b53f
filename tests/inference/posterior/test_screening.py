import warnings

import numpy as np
import pandas as pd
import pytest
import tensorflow as tf

import tretf
from tretf.inference.posterior.indexed import by_index
from tretf.inference.summaries.observation import Observation
from tretf.inference.summaries.reference import fit_reference


def on_a_ring(rng, count):
    angle = rng.uniform(0, 2 * np.pi, count)
    return np.stack([np.cos(angle), np.sin(angle)], 1) + 0.03 * rng.standard_normal((count, 2))


KINDS = {
    "far": (lambda rng, n: rng.random((n, 1)) + 0.1 * rng.standard_normal((n, 1)), [[2.0], [-50.0], [1e30]]),
    "heavy tails": (lambda rng, n: rng.standard_cauchy((n, 5)), [[1e9, 0, 0, 0, 0]]),
    "copies that disagree": (lambda rng, n: rng.random((n, 1)) + 0.02 * rng.standard_normal((n, 2)), [[0.2, 0.8]]),
    "a hole": (on_a_ring, [[0.0, 0.0]]),
    "counts": (lambda rng, n: rng.poisson(3 * rng.random((n, 1)), (n, 3)), [[40, 1, 1], [-3, 1, 1]]),
    "wide": (lambda rng, n: rng.standard_normal((n, 900)), [np.eye(900)[2] * 30]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_reference_flags_strange_rows_and_under_one_in_a_hundred_of_its_own(kind):
    draw, strange = KINDS[kind]
    rng = np.random.default_rng(0)
    reference = fit_reference(draw(rng, 4000).astype(np.float32), np.ones(4000, np.float32))

    def unlike(values):
        return reference.unlike(tf.constant(np.array(values), tf.float32), tf.ones(len(values))).numpy()

    assert unlike(strange).all()
    assert unlike(draw(rng, 4000)).mean() <= 0.01
    assert sum(part.nbytes for part in reference) < 100_000


def test_every_method_warns_of_a_far_observation_also_after_saving(linear_estimator, tmp_path):
    linear_estimator.save(tmp_path)
    loaded, far, usual = tretf.load(tmp_path), [1e6, 0, 0, 0], [0.5, 0.2, 0.1, 0]
    with pytest.warns(tretf.UnfamiliarDataWarning, match="Row 1 of x is unlike") as caught:
        loaded.sample([usual, far], 2)
    assert caught[0].filename == __file__
    for method in (linear_estimator.log_prob, linear_estimator.log_ratio):
        with pytest.warns(tretf.UnfamiliarDataWarning):
            method(far, [[0, 0, 0]])
    with warnings.catch_warnings():
        warnings.simplefilter("error", tretf.TretfWarning)
        loaded.sample(usual, 2)


def test_the_flag_is_a_graph_with_few_false_alarms(linear, linear_estimator):
    x = linear.simulate(np.random.default_rng(5).standard_normal((4000, 3)), 6)
    x[0] = 9
    graph = tf.function(linear_estimator.sampler.unfamiliar, [tf.TensorSpec([None, 4], tf.float64)], autograph=False)
    flags = graph(x).numpy()
    assert flags[0] and flags[1:].mean() <= 0.01


@pytest.mark.parametrize(("model", "length"), [("paper", 100), ("nig-ig", 12_000)])
def test_a_shipped_model_warns_of_an_untrained_length(shipped, model, length):
    x = tretf.simulate(model, [15.0, 15.0, 0.0, 1.0, 1.0], length, seed=1, method="fast")
    with pytest.warns(tretf.UntrainedLengthWarning, match=f"{length:,}"):
        shipped(model).sample(x, 2)


def test_an_index_gives_the_order_and_the_gaps(shipped, nig_series):
    days = pd.Series(nig_series[:400], pd.date_range("2020-01-01", periods=400))
    kept = np.append(np.random.default_rng(0).random(399) > 0.2, True) | (np.arange(400) == 0)
    estimator = shipped("nig-ig")
    expected = estimator.sample(days.where(kept).to_numpy(), 5)
    for given in (days[kept], days[kept].iloc[::-1], days[kept].to_frame()):
        np.testing.assert_array_equal(estimator.sample(given, 5), expected)
    np.testing.assert_allclose(estimator.sample([days[kept], days[:300]], 5)[0], expected, rtol=1e-3)


def test_an_index_means_nothing_to_other_data_and_gaps_cannot_close():
    uneven = pd.Series(np.arange(60.0), pd.date_range("2020-01-01", periods=61).delete(30))
    for form in ("values", "trials"):
        assert by_index(uneven, Observation((60,), form))[0] is uneven
    values, (note,) = by_index(uneven, Observation((60,), "curve"))
    assert values.tolist() == list(range(60)) and "passed over" in note
    with pytest.raises(tretf.InputError, match="1 missing"):
        by_index(uneven, Observation((60,), "series"))
