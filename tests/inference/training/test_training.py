import keras
import numpy as np
import pytest
import tensorflow as tf
import tensorflow_probability as tfp
from scipy import signal, stats

import tretf
from tretf.inference.simulation import bank
from tretf.inference.training import loop as learning

tfd = tfp.distributions
TINY = {"width": 32, "depth": 1, "components": 4, "head_width": 32, "head_depth": 2, "learning_rate": 0.01}
pytestmark = pytest.mark.slow


def noisy_square(theta, seed):
    return tf.square(theta) + 0.05 * tf.random.stateless_normal(theta.shape, (seed, 0))


def test_a_tensorflow_simulator_with_two_modes():
    estimator = tretf.train(tretf.Task(noisy_square, tfd.Uniform(-2.0, 2.0)), simulations=8000, epochs=25, **TINY)
    draws = estimator.sample([1.0], 4000)[:, 0]
    assert (draws > 0).mean() == pytest.approx(0.5, abs=0.08)
    assert np.percentile(np.abs(draws), [16, 50, 84]) == pytest.approx([0.975, 1, 1.025], abs=0.015)
    assert {"BCE", "S", "B", "accuracy"} == estimator.manifest["training"]["held out"][0].keys()


def test_a_killed_run_resumes_to_the_same_weights(tmp_path, monkeypatch):
    calls = []

    def simulator(theta, seed):
        calls.append(len(theta))
        return noisy_square(theta, seed)

    task, options = tretf.Task(simulator, tfd.Uniform(-2.0, 2.0)), TINY | {"simulations": 1000, "epochs": 4}
    unbroken = tretf.train(task, **options)
    record = learning._State.record

    def die_in_third_epoch(state, *arguments):
        if len(state.history) == 2:
            raise KeyboardInterrupt
        record(state, *arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(learning._State, "record", die_in_third_epoch)
        tretf.train(task, work=tmp_path, **options)
    next((tmp_path / "bank").glob("training-000001*")).unlink()
    calls.clear()
    resumed = tretf.train(task, work=tmp_path, **options)
    assert calls == [250, 250]  # a stored piece, to check it, and the lost one
    assert all(map(np.array_equal, resumed.sampler.chain.get_weights(), unbroken.sampler.chain.get_weights()))
    with pytest.raises(tretf.InputError, match="another task or seed"):
        tretf.train(task, seed=1, work=tmp_path, **options)
    with pytest.raises(tretf.InputError, match="'epochs'"):
        tretf.train(task, work=tmp_path, **options | {"epochs": 5})


def test_a_bank_larger_than_memory_gives_each_example_once(linear, tmp_path, monkeypatch):
    from tretf.inference.simulation.pieces import Simulation

    monkeypatch.setattr(bank, "_MEMORY_BYTES", 40_000)
    task = linear.task()
    stored = bank.Bank(Simulation(task, task.space, task.observation), 2000, 0, tmp_path)
    shards = list(stored.shards(np.random.default_rng(0)))
    assert len(shards) > 2 and max(sum(part.nbytes for part in shard) for shard in shards) <= 40_000
    assert len(np.unique(np.concatenate([shard.theta for shard in shards]), axis=0)) == stored.size == 1900


def test_failed_simulations_are_counted_by_cause():
    def fragile(theta, seed):
        if (theta > 0.9).any():
            raise RuntimeError("too large")
        return np.where(theta < 0.1, np.inf, np.where(theta < 0.3, np.nan, theta))

    with pytest.warns(tretf.SimulationWarning, match="of 1,000 simulations were left out"):
        estimator = tretf.train(tretf.Task(fragile, tfd.Uniform(0.0, 1.0)), simulations=1000, epochs=1, **TINY)
    expected = {"it holds infinite values": 100, "it holds NaN": 200, "the simulator raised RuntimeError": 100}
    assert estimator.manifest["training"]["failed simulations"] == pytest.approx(expected, abs=40)
    with pytest.raises(tretf.InputError, match="trial simulations failed"):
        tretf.train(tretf.Task(lambda theta, seed: theta * np.nan, tfd.Uniform(0.0, 1.0)), simulations=1000)


@pytest.mark.exhaustive
def test_stored_pairs_with_separate_encoders_of_ones_own(tmp_path):
    rng = np.random.default_rng(0)
    theta = np.sort(rng.uniform(-1, 1, (4000, 2)), axis=0)
    theta[:, 1] = rng.permutation(theta[:, 1])
    x = theta[:, None] + 0.4 * rng.standard_normal((4000, 16, 2))
    encoder = keras.Sequential([keras.layers.Conv1D(8, 1), keras.layers.GlobalAveragePooling1D()])
    task = tretf.Task(prior=tfd.Uniform([-1.0, -1], [1.0, 1]), pairs=(theta, x), encoder=encoder)
    estimator = tretf.calibrate(tretf.train(task, epochs=15, shared=False, **TINY), task)
    assert len(estimator.sampler.chain.encoders) == 2
    observed = np.tile([0.3, -0.5], (16, 1))
    draws = estimator.sample(observed, 2000)
    np.testing.assert_allclose([draws.mean(0), draws.std(0)], [[0.3, -0.5], [0.1, 0.1]], atol=0.04)
    assert tretf.diagnose(estimator, task).simulations == 320
    estimator.save(tmp_path / "model")
    np.testing.assert_array_equal(tretf.load(tmp_path / "model").sample(observed, 2000), draws)
    served = tf.saved_model.load(str(tretf.export(estimator, tmp_path / "served")))
    np.testing.assert_allclose(served.serving_default(observed[None])["mean"][0], draws.mean(0), atol=0.01)


@pytest.mark.exhaustive
def test_the_papers_own_architecture_learns_at_a_small_size():
    from dataclasses import replace

    from tretf.models.paper import WITH_LSTM
    from tretf.models.trawl_task import TrawlTask

    task = TrawlTask(replace(WITH_LSTM, lengths=(50, 50)))
    estimator = tretf.train(task, simulations=8000, epochs=3, width=8, learning_rate=5e-3)
    mu_classifier = estimator.manifest["training"]["held out"][1]
    assert mu_classifier["BCE"] < 0.65 and mu_classifier["S"] > 0.1
    low, high = (tretf.simulate("paper", [12, 18, mu, 0.5, 0], 50, seed=1) for mu in (-0.8, 0.8))
    means = estimator.sample([low, high], 50)[..., 2].mean(1)
    assert means[0] < -0.2 and means[1] > 0.2


def test_unknown_options_are_named(linear):
    with pytest.raises(tretf.InputError, match="'epoch'"):
        tretf.train(linear.task(), epoch=3)


@pytest.mark.exhaustive
def test_a_chain_of_classifiers_learns_the_analytic_posterior(linear):
    task, classifiers = linear.task(), {"head": "perceptron", "loss": "bce", "perceptrons": [[32, 32, 8]], "redraws": 8}
    estimator = tretf.train(task, simulations=30_000, epochs=20, batch_size=256, **TINY | classifiers)
    linear.assert_learnt_by(estimator, 4000, covariance_error=0.03)


def test_a_fit_under_ones_own_model_warns_of_an_unfamiliar_series():
    def autoregression(theta, seed):
        shocks = np.random.default_rng(seed).standard_normal((len(theta), 100))
        return np.stack([signal.lfilter([1], [1, -a], row) for a, row in zip(theta[:, 0], shocks, strict=True)])

    estimator = tretf.train(tretf.Task(autoregression, stats.uniform(0, 0.7)), simulations=1000, epochs=1, **TINY)
    x = autoregression(np.array([[0.3]]), 1)[0]
    usual, far = ([warning.code for warning in tretf.fit(own, estimator).warnings] for own in (x, 50 * x))
    assert "unfamiliar" in far and "unfamiliar" not in usual
