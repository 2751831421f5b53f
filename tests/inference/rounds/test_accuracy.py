"""Rounds on tasks with exact posteriors."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
import tensorflow as tf
from known_defects import known_defect
from scipy import stats

import tretf
from tretf.inference.rounds.plans import later_plan

pytestmark = pytest.mark.exhaustive
NOISE, DRAWS = 0.05, 20_000


def magnitude(theta, seed):
    return np.random.default_rng(seed).normal(np.abs(theta), NOISE)


def shifted(theta, seed):
    return np.random.default_rng(seed).normal(theta, NOISE)


def coverage(draws, exact):
    return np.diff(exact.cdf(np.quantile(draws, [0.05, 0.95])))[0]


@pytest.fixture(scope="module")
def two_modes():
    task = tretf.Task(magnitude, stats.uniform(-10, 20))
    with warnings.catch_warnings():
        warnings.simplefilter("error", tretf.TretfWarning)
        estimator = tretf.train(task, simulations=3000, rounds=3, observed=[4.0], progress=False)
        return task, estimator, estimator.sample([4.0], DRAWS)


def test_both_modes_are_kept_and_covered(two_modes):
    _, estimator, draws = two_modes
    exact = stats.norm(4, NOISE)
    ends = exact.ppf(np.linspace(0.0005, 0.9995, 99))
    assert estimator.region.contains(np.r_[ends, -ends][:, None]).all()
    assert abs((draws > 0).mean() - 0.5) < 0.06 and abs(coverage(np.abs(draws), exact) - 0.9) < 0.03


@known_defect("The chain keeps 2% of its mass as a floor under the whole prior.")
def test_the_region_leaves_out_what_lies_between_the_modes(two_modes):
    region = two_modes[1].region
    assert not region.contains([0.0]) and region.prior_mass < 0.2


@pytest.mark.parametrize("x", [1.0, 9.0])
def test_data_from_outside_the_region_are_warned_of(two_modes, x):
    with pytest.warns(tretf.RegionWarning, match="Row 1 of x is from outside the region"):
        two_modes[1].sample([[4.02], [x]], 5)


@pytest.fixture(scope="module")
def calibrated(two_modes):
    task, estimator, _ = two_modes
    return tretf.calibrate(estimator, task, simulations=500, progress=False)


def test_it_calibrates_and_diagnoses_where_it_was_trained(two_modes, calibrated):
    task, estimator, _ = two_modes
    diagnosis = tretf.diagnose(calibrated, task, simulations=500, draws=100, progress=False)
    assert not diagnosis.faults and estimator.region.contains(diagnosis.measures.theta).mean() > 0.5


@known_defect("Calibration sharpens the modes, and their coverage falls from 0.91 to 0.86.")
def test_calibration_keeps_the_coverage_of_two_modes(calibrated):
    assert abs(coverage(np.abs(calibrated.sample([4.0], DRAWS)), stats.norm(4, NOISE)) - 0.9) < 0.03


def test_its_export_gives_the_same_density_and_knows_the_region(two_modes, tmp_path):
    estimator, x = two_modes[1], tf.constant([[4.0], [1.0]], tf.float64)
    served = tf.saved_model.load(str(tretf.export(estimator, tmp_path))).signatures
    assert served["serving_default"](series=x)["unfamiliar"].numpy().tolist() == [False, True]
    log_prob = served["log_prob"](series=x[:1], theta=x[:1])["log_prob"]
    np.testing.assert_allclose(log_prob, estimator.log_prob([4.0], [[4.0]]), atol=1e-3)


def test_a_first_round_that_misses_is_put_right(monkeypatch):
    plans = []

    def wrong_at_first(task, posterior, *rest):
        if not plans:
            posterior = replace(posterior, encoded=posterior.sampler.encode_checked([-3.0])[0])
        plans.append(later_plan(task, posterior, *rest))
        return plans[-1]

    monkeypatch.setattr("tretf.inference.rounds.run.later_plan", wrong_at_first)
    task, exact = tretf.Task(shifted, stats.uniform(-10, 20)), stats.norm(2, NOISE)
    estimator = tretf.train(task, simulations=1600, rounds=4, observed=[2.0], progress=False)
    assert not plans[0].region.contains([2.0]) and plans[1].growing
    assert estimator.region.contains(exact.ppf([[0.0005], [0.9995]])).all()
    assert abs(coverage(estimator.sample([2.0], DRAWS), exact) - 0.9) < 0.03


def test_data_that_the_rounds_never_reach_are_warned_of(tmp_path):
    with pytest.warns(tretf.RegionWarning, match="simulations ran out"):
        estimator = tretf.train(tretf.Task(shifted, stats.norm(0, 1)), simulations=180, rounds=3, observed=[12.0])
    assert estimator.manifest["training"]["rounds"][-1]["growing"]
    estimator.save(tmp_path)
    with pytest.warns(tretf.RegionWarning, match="missed the posterior"):
        tretf.load(tmp_path).sample([12.0], 5)
