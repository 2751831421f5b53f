import json
import pickle

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.datasets import sunspots

import tretf
from tretf.data.preparation import prepare
from tretf.fitting.cycle_evidence import has_cycle

CYCLE = 2 * np.pi / np.arccos(0.8 / 0.9**0.5)
SHOCKS = np.random.default_rng(3).standard_normal(1300)
RINGING = lfilter([1], [1, -1.6, 0.9], SHOCKS)[300:]
WAVE = np.sin(2 * np.pi * np.arange(1000) / 11)


def codes(fit):
    return [warning.code for warning in fit.warnings]


@pytest.fixture(scope="module")
def fit():
    return tretf.fit(RINGING, periods="auto", draws=500)


def test_auto_finds_a_cycle_that_is_no_season(fit):
    low, high = fit.interval("cycle")
    assert (fit.model, codes(fit), fit.prepared.seasonal) == ("cycle", [], {})
    assert 0.9 * CYCLE < low < CYCLE < high < 1.1 * CYCLE


def test_its_text_files_and_pickle(fit, tmp_path):
    assert "nan" not in str(fit) and json.loads(json.dumps(fit.to_dict(), allow_nan=False))["ranking"][0]["chosen"]
    fit.save(tmp_path)
    assert "mean length of a cycle" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert pickle.loads(pickle.dumps(fit)).replicates(2).shape == (2, 1000)


def test_the_sunspots_have_a_cycle_of_about_eleven_years():
    fit = tretf.fit(np.sqrt(sunspots.load_pandas().data["SUNACTIVITY"]), periods="auto", draws=500)
    assert fit.model == "cycle" and not fit.prepared.seasonal and fit.draws["cycle"].between(10, 12).mean() > 0.9


def test_a_negative_correlation_is_a_cycle_of_about_two_steps():
    fit = tretf.fit(lfilter([1], [1, 0.6], SHOCKS), draws=500)
    low, high = fit.interval("acf1", 0.99)
    assert (fit.model, codes(fit)) == ("cycle", []) and low < -0.6 < high and fit.draws["cycle"].median() < 2.5


def test_seasons_and_plain_memory_are_no_cycles():
    plain = lfilter([1], [1, -0.7], SHOCKS)[300:]
    drifting = lfilter([1], [1, *[0] * 10, -0.7], SHOCKS)[300:]
    assert not has_cycle(prepare(plain)) and not has_cycle(prepare(plain + 2 * WAVE))
    assert not has_cycle(prepare(drifting + 2 * WAVE, periods=11))
    assert has_cycle(prepare(RINGING + np.resize([9, 0, 0, 3], 1000), periods=4))


def test_warnings_tell_a_season_from_a_cycle():
    assert "--periods 11." in tretf.fit(SHOCKS[:1000] + 2 * WAVE, "cycle").warnings[0].message
    sharp = lfilter([1], [1, -1.96 * np.cos(2 * np.pi / 11), 0.98**2], SHOCKS)[-300:]
    assert "--model cycle" in tretf.fit(sharp, "gaussian-ig").warnings[0].message


def test_forecasts_and_paths_are_near_the_exact_ones():
    fit, horizon = tretf.fit(RINGING + 100, "cycle", checks=False, bounds=(None, None)), 12
    response = lfilter([1], [1, -1.6, 0.9], np.eye(1, horizon)[0])
    mean = 100 + lfilter([1], [1, -1.6, 0.9], np.append(SHOCKS, np.zeros(horizon)))[-horizon:]
    deviation = np.sqrt(np.cumsum(response**2))
    low, median, high = fit.forecast(horizon).to_numpy().T
    assert (np.abs(median - mean) < 0.3 * deviation).all()
    np.testing.assert_allclose(high - low, 3.29 * deviation, rtol=0.12)
    total = fit.sample_paths(horizon, 2000).sum(1)
    assert total.std() == pytest.approx(np.linalg.norm(np.cumsum(response)), rel=0.12)


@pytest.mark.exhaustive
def test_the_export_gives_the_same_density(tmp_path):
    import tensorflow as tf

    estimator, x = tretf.load("cycle"), RINGING[:300]
    theta = estimator.sample(x, 1)
    tretf.export("cycle", tmp_path)
    (saved,) = tmp_path.rglob("saved_model.pb")
    module = tf.saved_model.load(str(saved.parent))
    served = module.signatures["log_prob"](series=tf.constant(x[None]), theta=tf.constant(theta))
    np.testing.assert_allclose(served["log_prob"], estimator.log_prob(x, theta), atol=0.05)
