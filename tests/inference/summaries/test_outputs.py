"""Simulators that give a dict, set their own size, or make short data."""

import warnings

import numpy as np
import pytest
import tensorflow as tf
from scipy import signal, stats

import tretf
from tretf.errors import UntrainedLengthWarning

rng = np.random.default_rng
PRIOR = {"mu": stats.norm(0, 1)}
SMALL = {"simulations": 4000, "epochs": 6, "batch_size": 64, "width": 24, "depth": 1, "components": 2}
SMALL |= {"head_width": 24, "head_depth": 1, "learning_rate": 0.01, "progress": False}


@pytest.mark.parametrize(
    ("result", "joined"),
    [
        ({"y": [1, 2, 3]}, [1, 2, 3]),
        ({"a": 1, "b": 2}, [1, 2]),
        ({"y": [1, 2, 3], "z": [4, 5]}, [1, 2, 3, 4, 5]),
        ({"y": [1, 2], "z": [[3, 4], [5, 6]], "n": 7}, [[1, 3, 4, 7], [2, 5, 6, 7]]),
    ],
)
def test_a_dict_is_joined_alike_in_training_and_in_use(result, joined):
    task = tretf.Task(lambda theta, seed: result, PRIOR)
    np.testing.assert_array_equal(task.simulate(np.zeros((2, 1)), 0, None), [joined] * 2)
    backwards, batch = dict(reversed(result.items())), {name: [part] * 3 for name, part in result.items()}
    for x, rows in ((backwards, 1), (batch, 3), ([result, backwards], 2), (joined, 1)):
        (found,), single = task.observation.through(lambda part: [part], x)
        assert found.tolist() == [joined] * rows and single == (rows == 1)
    for wrong in (result | {"other": 1}, dict.fromkeys(result, np.zeros((4, 5, 6, 7)))):
        with pytest.raises(tretf.InputError, match=f"shape {next(iter(result))} "):
            task.observation.through(lambda part: [part], wrong)


COURSES = {
    "trials": lambda noise: noise,
    "series": lambda noise: signal.lfilter([1], [1, -0.6], noise),
    "curve": lambda noise: noise + 6 * np.exp(-np.arange(-20, len(noise) - 20).clip(0) / 4),
}


@pytest.mark.parametrize("kind", COURSES)
def test_the_kind_is_found_in_short_data_and_through_padding(kind):
    def simulator(theta, seed, length=None):
        length = length or rng(seed + 1).geometric(0.03) + 1
        return theta[0] + COURSES[kind](rng(seed).normal(size=length + 20))[20:]

    for task in (
        tretf.Task(lambda theta, seed: simulator(theta, seed), PRIOR),
        tretf.Task(simulator, PRIOR, lengths=(3, 40)),
    ):
        assert (task.observation.form, task.observation.missing) == (kind, 0)
    x = simulator([0.5], 1, 3)[None]
    short, padded = (task.observation.inputs(tf.constant(part)).values for part in (x, np.c_[x, [[np.nan] * 30]]))
    assert np.isfinite(short).all()
    np.testing.assert_allclose(short, padded, atol=1e-4)


def assert_posteriors_of_a_normal_mean(draws, samples):
    """Under a standard normal prior, n values of unit variance give N(sum / (n + 1), 1 / (n + 1))."""
    precision = np.array([len(x) + 1 for x in samples])
    assert np.all(np.abs(draws.mean(1)[:, 0] - [x.sum() for x in samples] / precision) < 0.6 / np.sqrt(precision))
    np.testing.assert_allclose(draws.std(1)[:, 0] * np.sqrt(precision), 1, atol=0.25)


@pytest.mark.slow
def test_ten_to_a_hundred_trials():
    task = tretf.Task(lambda mu, seed, length: rng(seed).normal(mu, 1, (len(mu), length)), PRIOR, lengths=(10, 100))
    estimator = tretf.calibrate(tretf.train(task, **SMALL), task, lengths=[10], simulations=250, progress=False)
    samples = [rng(n).normal(0.4, 1, n) for n in (10, 30, 100)]
    assert_posteriors_of_a_normal_mean(estimator.sample(samples, 500), samples)
    with pytest.warns(UntrainedLengthWarning, match="10 to 100"):
        estimator.sample(samples[0][:5], 5)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_named_groups_of_their_own_sizes(tmp_path):
    def simulator(*, mu, seed):
        random = rng(seed)
        return {name: random.normal(mu, 1, random.integers(4, 40)) for name in ("left", "right")}

    task = tretf.Task(simulator, PRIOR, vectorised=False)
    estimator = tretf.train(task, work=tmp_path / "work", **SMALL)
    tretf.calibrate(estimator, task, simulations=250, progress=False).save(tmp_path / "model")
    observed = [{"right": rng(n).normal(-0.3, 1, n), "left": rng(0).normal(-0.3, 1, n - 2)} for n in (8, 35)]
    with warnings.catch_warnings(action="error", category=tretf.TretfWarning):
        draws = tretf.load(tmp_path / "model").sample(observed, 500)
    assert_posteriors_of_a_normal_mean(draws, [np.r_[x["left"], x["right"]] for x in observed])
    with pytest.raises(tretf.InputError, match="sets the size"):
        tretf.diagnose(estimator, task, length=20)
