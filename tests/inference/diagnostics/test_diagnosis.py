"""Diagnosis and calibration, on chains whose heads are written by hand to be exact, or wrong in a known way."""

import keras
import numpy as np
import pytest
import tensorflow as tf
import tensorflow_probability as tfp

import tretf
from tretf.inference.diagnostics import coverage_ranks as ranks
from tretf.inference.networks.architecture import Architecture
from tretf.inference.networks.mixture_head import MixtureHead, _log_mean_over_box
from tretf.inference.networks.ratio_heads import repeat_rows
from tretf.inference.networks.telescoping_chain import Chain
from tretf.inference.posterior.saving import Provenance
from tretf.inference.posterior.sequential_sampler import Sampler
from tretf.inference.training.classifier_metrics import Outputs


class KnownHead(MixtureHead):
    """A normal about the matching column of x, cut to the box. It is exact if its width is that of the noise."""

    shares_graph = False

    def __init__(self, column, width):
        super().__init__(1, 1, 1, 1)
        self.column, self.width = column, width

    def call(self, summary, earlier):
        mean = repeat_rows(summary[:, self.column, None], tf.shape(earlier)[1])
        deviation = tf.zeros_like(mean) + self.width
        return tf.stack([-_log_mean_over_box(mean, deviation), mean, deviation], 1)


def known(widths, noise=(0.1, 0.1)):
    def simulator(theta, seed):
        return theta + noise * np.random.default_rng(seed).standard_normal(theta.shape)

    task = tretf.Task(simulator, tfp.distributions.Uniform([-1.0, -1], [1.0, 1]), ["a", "b"])
    chain = Chain(Architecture(), task.blocks, keras.Sequential([keras.layers.Identity()]))
    chain.heads = [KnownHead(column, width) for column, width in enumerate(widths)]
    sampler = Sampler(chain.create_weights([2]), task.space, task.observation, None)
    return tretf.Estimator(sampler, task.saved_prior(), Provenance("known", {}, {})), task


def diagnosed(estimator, task):
    return tretf.diagnose(estimator, task, simulations=3000, draws=60)


def test_an_exact_posterior_passes(tmp_path):
    diagnosis = diagnosed(*known((0.1, 0.1)))
    assert not diagnosis.faults and not diagnosis.advice
    table = diagnosis.classifiers
    assert table["W"].max() < 0.015 and diagnosis.tarp < 0.015 and table[["ECE width", "ECE count"]].max().max() < 0.015
    np.testing.assert_allclose(table["B"], 1, atol=0.01)
    # The mutual information of a uniform parameter and its noisy copy; the last term is the two edges' share.
    information = np.log(2 / (0.1 * np.sqrt(2 * np.pi * np.e))) + 0.9032 * 0.1
    np.testing.assert_allclose(table["S"], [information, information, 2 * information], atol=0.05)
    np.testing.assert_allclose(diagnosis.parameters[["50%", "90%", "95%"]], [[0.5, 0.9, 0.95]] * 2, atol=0.025)
    diagnosis.save(tmp_path)
    assert (tmp_path / "diagnosis.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("width", "fault"), [(0.13, "too wide"), (0.075, "too narrow"), (8.0, "blind")])
def test_the_classifier_at_fault_is_named(width, fault):
    estimator, task = known((0.1, width))
    if fault == "blind":
        estimator.sampler.chain.heads[1].column = 0
    diagnosis = diagnosed(estimator, task)
    assert list(diagnosis.faults) == ["b"] and fault in diagnosis.faults["b"] and fault in str(diagnosis)


def test_a_posterior_that_is_no_better_than_the_prior_is_named():
    nothing = tretf.diagnose(*known((1e3, 1e3), noise=(30.0, 30.0)), simulations=500, draws=30)
    assert list(nothing.faults) == ["joint"] and "no better than the prior" in str(nothing)
    half = tretf.diagnose(*known((0.1, 1e3), noise=(0.1, 30.0)), simulations=500, draws=30)
    assert not half.faults and "posterior of b is no better" in half.advice[0]


def test_a_lopsided_chain_gets_advice():
    (advice,) = diagnosed(*known((1.0, 0.005), noise=(1.0, 0.005))).advice
    assert "lopsided: b" in advice and "earlier" in advice


@pytest.mark.parametrize("method", ["beta", pytest.param("isotonic", marks=pytest.mark.exhaustive)])
def test_calibration_mends_wide_and_narrow_classifiers(method):
    estimator, task = known((0.125, 0.08))
    calibrated = tretf.calibrate(estimator, task, method, simulations=8000)
    assert diagnosed(calibrated, task).classifiers["W"].max() < 0.015
    np.testing.assert_allclose(calibrated.sample([0.0, 0.0], 8000).std(0), 0.1, rtol=0.06)


def test_calibration_is_interpolated_in_log_length():
    from tretf.inference.posterior.calibration import Calibration

    calibration = Calibration("beta", {100: np.array([[1.0, 1, 0]]), 10_000: np.array([[2.0, 3, 1]])})
    found = calibration.at(tf.constant([50.0, 1000, 1e6]))[:, 0]
    np.testing.assert_allclose(found, [[1, 1, 0], [1.5, 2, 0.5], [2, 3, 1]], atol=1e-5)


def test_w_and_ece_against_closed_forms():
    assert ranks.wasserstein(np.linspace(0, 1, 10_001) ** 2) == pytest.approx(1 / 6, abs=1e-3)
    always_three_to_one = Outputs.unweighted(np.full(10, np.log(3)), np.full(30, np.log(3)))
    assert always_three_to_one.calibration_error() == pytest.approx(0.25)
    assert always_three_to_one.metrics() == pytest.approx(
        {"BCE": -np.log(0.75 * 0.25) / 2, "S": np.log(3), "B": 1.5, "accuracy": 0.5}
    )
