"""From an awkward simulator to a posterior that is known."""

import keras
import numpy as np
import pytest
import tensorflow as tf
from scipy import stats

import tretf

rng = np.random.default_rng
SMALL = {"simulations": 4000, "epochs": 6, "batch_size": 64, "width": 24, "depth": 1, "components": 2}
SMALL |= {"head_width": 24, "head_depth": 1, "learning_rate": 0.01, "progress": False}
pytestmark = pytest.mark.slow


@pytest.mark.exhaustive
def test_a_large_offset_and_many_decades_lose_nothing():
    def simulator(theta, seed):
        return [rng(seed).normal(2_459_000 + theta[0], 0.1), *rng(seed + 1).poisson(np.exp(theta[1]), 3)]

    estimator = tretf.train(tretf.Task(simulator, stats.uniform([0, -1], [1, 21])), **SMALL)
    draws = estimator.sample([[2_459_000.4, *[np.exp(rate).round()] * 3] for rate in (2, 8, 17)], 500)
    np.testing.assert_allclose(draws.mean(1)[:, 0], 0.4, atol=0.04)
    np.testing.assert_allclose(draws.std(1)[:, 0], 0.1, atol=0.03)
    np.testing.assert_allclose(draws.mean(1)[:, 1], [2, 8, 17], atol=0.3)
    assert draws.std(1)[:, 1].max() < 0.4


@pytest.mark.exhaustive
def test_an_epidemics_peak_is_found_and_served(capsys, tmp_path):
    def simulator(theta, seed):
        return rng(seed).poisson(50 * np.exp(-(((np.linspace(0, 1, 400) - theta) / 0.08) ** 2)))

    estimator = tretf.train(tretf.Task(simulator, stats.uniform(0, 1)), **SMALL)
    assert "a curve of 400 values" in capsys.readouterr().err
    x = simulator(np.array([[0.25], [0.75]]), 1).astype(float)
    draws = estimator.sample(x, 500)[..., 0]
    assert np.abs(draws - [[0.25], [0.75]]).mean() < 0.02
    served = tf.saved_model.load(str(tretf.export(estimator, tmp_path))).signatures["serving_default"]
    np.testing.assert_allclose(served(series=tf.constant(x))["mean"][:, 0], draws.mean(1), atol=0.005)


@pytest.mark.exhaustive
def test_any_number_of_trials_gives_the_exact_posterior():
    def simulator(theta, seed, length):
        return theta + rng(seed).standard_normal((len(theta), length))

    estimator = tretf.train(tretf.Task(simulator, stats.uniform(-1, 2), lengths=(50, 400)), **SMALL)
    x = simulator(np.array([[0.3]]), 1, 100)[0]
    draws = estimator.sample(np.sort(x), 900)
    assert draws.mean() == pytest.approx(x.mean(), abs=0.04) and draws.std() == pytest.approx(0.1, abs=0.03)
    for length in (50, 77, 400):
        fresh = simulator(rng(length).uniform(-1, 1, (2000, 1)), 2, length)
        assert estimator.sampler.unfamiliar(tf.constant(fresh)).numpy().mean() <= 0.01


@pytest.mark.exhaustive
def test_an_encoder_with_an_input_layer_trains_on_data_with_an_offset_and_owns_its_checkpoint(tmp_path):
    def task(activation):
        encoder = keras.Sequential([keras.Input((1,)), keras.layers.Dense(8, activation)])
        return tretf.Task(lambda theta, seed: rng(seed).normal(1e9 + theta, 0.1), stats.uniform(0, 1), encoder=encoder)

    tretf.train(task("silu"), work=tmp_path, **SMALL)
    tretf.train(task("silu"), work=tmp_path, **SMALL).save(tmp_path / "model")
    draws = tretf.load(tmp_path / "model").sample([1e9 + 0.4], 900)
    np.testing.assert_allclose([draws.mean(), draws.std()], [0.4, 0.1], atol=0.03)
    with pytest.raises(tretf.InputError, match="'encoder'"):
        tretf.train(task("relu"), work=tmp_path, **SMALL)
