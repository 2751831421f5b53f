import math
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import keras
import numpy as np
import pytest
from scipy import stats

import tretf
from tretf.inference.simulation.simulator import _TRIAL_SIZES

rng = np.random.default_rng
PRIOR = stats.uniform([0, 1], 1)


def unpacking(theta, seed):
    mean, _ = theta
    return rng(seed).normal(mean, 1, 7)


WAYS = {
    "a batch": lambda theta, seed: rng(seed).normal(theta[:, :1], 1, (len(theta), 7)),
    "unpacking": unpacking,
    "indexing": lambda theta, seed: theta[0] + rng(seed).normal(size=2),
    "a number": lambda theta, seed: math.fabs(theta[0]) + rng(seed).normal(),
    "broadcasting": lambda theta, seed: theta + rng(seed).normal(size=2),
    "a batch that shares its noise": lambda theta, seed: theta[:, :1] + rng(seed).normal(size=3),
    "an option before the seed": lambda theta, n=3, seed=0: rng(seed).normal(theta[0], 1, n),
    "a seed by keyword": lambda theta, *, seed=0: rng(seed).normal(theta[0], 1, 3),
    "a seed of another name": lambda theta, key=7: rng(key).normal(theta[0], 1, 3),
    "an option and no seed": lambda theta, noise=1.0: np.random.normal(theta[0], noise, 3),
    "no seed": lambda theta: np.random.normal(theta[0], 1, 11),
    "by name": lambda theta1, theta2: np.random.normal(theta1, 1, 7),
    "by name, in another order": lambda seed, theta2, theta1: rng(seed).normal(theta1, 1, 11),
    "by name, with a seed of another name": lambda theta1, theta2, key: rng(key).normal(theta1, 1, 3),
    "by name, with an option": lambda theta1, theta2, n=4: np.random.normal(theta1, 1, n),
    "by name, a batch": lambda *, theta1, theta2, seed: rng(seed).normal(theta1[:, None], 1, (len(theta1), 2)),
    "by any name": lambda **named: np.random.normal(named["theta1"], 1, 3),
    "a dict of parameters": lambda named, seed: rng(seed).normal(named["theta1"], 1, 3),
    "a dict of outputs": lambda theta, seed: {"y": rng(seed).normal(theta[0], 1, 3), "z": [1, 2]},
    "a dict of batches": lambda theta, seed: {"y": rng(seed).normal(theta[:, :1], 1), "z": np.ones((len(theta), 2))},
    "a size of its own": lambda theta, seed: rng(seed).normal(theta[0], 1, 3 + seed % 9),
    "a size for each batch": lambda theta, seed: rng(seed).normal(theta[:, :1], 1, (len(theta), 3 + seed % 9)),
    "a list of all sizes": lambda theta, seed: [np.random.normal(a, 1, int(5 * b)) for a, b in theta],
}


@pytest.mark.parametrize("way", WAYS)
def test_each_draw_gets_noise_of_its_own_however_the_simulator_is_written(way):
    task = tretf.Task(WAYS[way], PRIOR)
    theta = task.draw_parameters(500, 0)
    x = task.simulate(theta, 3, None)
    assert stats.kstest(x[:, 0] - theta[:, 0], "norm").pvalue > 1e-3
    np.testing.assert_array_equal(x, task.simulate(theta, 3, None))


@pytest.mark.parametrize(
    "result",
    [lambda events, _: events, lambda events, size: size * events.sum()],
    ids=["the events", "their total, which has a row for each of a batch"],
)
def test_a_batch_of_counts_is_not_taken_for_a_shape(result):
    def simulator(rate, size, seed):
        generator = rng(seed)
        return result(generator.random(4 + generator.binomial(1, rate / 8)), size)

    task = tretf.Task(simulator, {"rate": stats.uniform(0, 1), "size": stats.uniform(1, 1)})
    theta = task.draw_parameters(100, 0)
    tracemalloc.start()
    x = task.simulate(theta, 0, None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # As a shape, even eleven such small counts take over 30 MB.
    assert peak < 5e6 and len(x) == 100 and x.size <= 500


def test_threads_do_not_share_the_global_generator():
    def simulator(theta, seed):
        np.random.seed(seed)
        time.sleep(0.002)
        return np.random.normal(theta)

    task, before = tretf.Task(simulator, PRIOR), np.random.get_state()[1].copy()
    theta = task.draw_parameters(5, 0)
    expected = [np.random.RandomState(seed).normal(theta) for seed in range(12)]
    task.simulate(theta, 0, None)
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(
            list(pool.map(lambda seed: task.simulate(theta, seed, None), range(12))), expected
        )
    np.testing.assert_array_equal(np.random.get_state()[1], before)


@pytest.mark.parametrize(
    ("simulator", "options", "message"),
    [
        (lambda theta, seed, extra: theta, {}, "must take"),
        (lambda theta, seed: theta, {"lengths": (50, 99)}, "length"),
        (lambda theta, seed, length: theta, {}, "must take"),
        (lambda theta, seed, length: np.zeros((len(theta), 60)), {"lengths": (50, 99)}, "`length` asked for"),
        (lambda theta, seed: np.zeros(3), {"vectorised": True}, "a row each"),
        (lambda theta, seed: np.zeros((3, seed % 5 + 1)), {}, "one shape"),
        (lambda theta, seed: np.zeros(seed % 5 + 1), {"kind": "vector"}, "vary in size"),
        (lambda theta, seed: {f"x{seed % 2}": theta[0] + 1.0}, {"vectorised": False}, "one shape"),
        (lambda theta, seed: {"x": "many"}, {}, r"\['x'\] must be .* real numbers"),
        (lambda theta, seed: [], {"vectorised": False}, "empty"),
        (lambda m, s: rng().normal(m, s, 5), {"names": ["mu", "sigma"], "vectorised": True}, "arguments mu, sigma"),
        (lambda theta, seed: 1 / 0, {}, "ZeroDivisionError"),
        (lambda theta, seed: theta * np.nan, {}, "trial simulations failed"),
        (lambda theta, seed: theta, {"kind": "curve"}, "at least 50"),
        (lambda theta, seed: theta, {"kind": "image"}, "one of"),
    ],
)
def test_a_simulator_that_cannot_work_is_refused(simulator, options, message):
    with pytest.raises(tretf.InputError, match=message):
        tretf.train(tretf.Task(simulator, PRIOR, **options))


@pytest.mark.parametrize(
    ("encoder", "changes", "message"),
    [
        (lambda: np.mean, {}, "Keras 3 model"),
        (lambda: keras.Sequential([keras.Input((5,)), keras.layers.Dense(3)]), {}, "does not take"),
        (lambda: keras.layers.Reshape((2, 1)), {}, "a vector for each"),
        (lambda: None, {"weight_decay": -1}, "weight_decay"),
        (lambda: None, {"learning_rate": "fast"}, "learning_rate"),
        (lambda: None, {"dropout": 1.0}, "dropout"),
        (lambda: None, {"head": "perceptron"}, "mixture heads"),
        (lambda: None, {"start": "nig-ig"}, "start from"),
    ],
)
def test_a_bad_encoder_or_recipe_is_refused_before_the_simulations(encoder, changes, message):
    rows = []

    def simulator(theta, seed):
        rows.append(len(theta))
        return np.random.default_rng(seed).normal(theta)

    with pytest.raises(tretf.InputError, match=message):
        tretf.train(tretf.Task(simulator, PRIOR, encoder=encoder()), **changes)
    # Only an encoder needs the data's shape, which two trial calls give.
    assert sum(rows) <= (0 if changes else sum(_TRIAL_SIZES))


@pytest.mark.parametrize(("way", "most"), [("a batch", 135), ("unpacking", 132), ("a size of its own", 132)])
def test_trial_simulations_are_few_and_run_once(way, most):
    spent = []

    def counted(theta, seed):
        spent.append(1)
        result = WAYS[way](theta, seed)
        spent[-1] = len(np.atleast_2d(theta))
        return result

    task = tretf.Task(counted, PRIOR)
    assert task.observation and len(task.simulate(task.draw_parameters(1, 0), 0, None)) == 1
    assert 128 < sum(spent) <= most + 1
