"""What the default encoder is given, judged with no network: by how closely some column of it follows theta."""

import numpy as np
import pytest
import tensorflow as tf
from scipy import signal, stats

import tretf
from tretf.inference.summaries.kinds import are_trials, is_curve

rng = np.random.default_rng
TIME = np.linspace(0, 1, 100)


def noise(theta, seed, *shape):
    return rng(seed).standard_normal((len(theta), *(shape or (100,))))


def autoregression(theta, seed):
    return np.stack([signal.lfilter([1], [1, -a], row) for a, row in zip(theta[:, 0], noise(theta, seed), strict=True)])


def correlated(theta, seed):
    first, second = noise(theta, seed, 100, 2).transpose(2, 0, 1)
    return np.stack([first, theta * first + np.sqrt(1 - theta**2) * second], -1)


def delayed(theta, seed):
    x = correlated(theta, seed)
    return np.stack([x[..., 0], np.roll(x[..., 1], 5, 1)], -1)


def epidemic(theta, seed):
    return rng(seed).poisson(50 * np.exp(-(((TIME - theta) / 0.08) ** 2)))


KINDS = {
    "normal trials": (lambda t, s: t + noise(t, s), "trials"),
    "heavy trials": (lambda t, s: t * rng(s).standard_cauchy((len(t), 1000)), "trials"),
    "rare events": (lambda t, s: rng(s).poisson(0.03 * t, (len(t), 60)), "trials"),
    "pairs of trials": (correlated, "trials"),
    "autoregression": (autoregression, "series"),
    "memory of either sign": (lambda t, s: autoregression(0.6 * t - 0.3, s), "series"),
    "volatility": (lambda t, s: np.exp(autoregression(0.9 * t, s)) * noise(t, s + 1), "series"),
    "delayed channel": (delayed, "series"),
    "epidemic": (epidemic, "curve"),
    "trend of either sign": (lambda t, s: (2 * t - 1) * TIME + noise(t, s), "curve"),
    "phase": (lambda t, s: np.sin(2 * np.pi * (9 * TIME + t)) + noise(t, s), "curve"),
    "change of spread": (lambda t, s: np.where(t < TIME, 3, 1) * noise(t, s), "curve"),
}


@pytest.mark.parametrize("name", KINDS)
def test_the_kind_of_data_is_recognised(name):
    simulator, kind = KINDS[name]
    theta = rng(0).random((128, 1))
    x = simulator(theta, 1).astype(float)
    x = x.reshape(*x.shape[:2], -1)
    assert ("trials" if are_trials(theta, x) else "curve" if is_curve(theta, x) else "series") == kind


def inputs(task, x):
    return task.observation.inputs(tf.constant(x, tf.float64)).values.numpy()


def with_dead_channel(theta, seed):
    return np.stack([autoregression(0.9 * theta, seed), np.ones((len(theta), 100))], -1)


@pytest.mark.parametrize(
    ("simulator", "least"),
    [
        (lambda t, s: 2_459_000 + t + 0.1 * noise(t, s, 1), 0.93),
        (lambda t, s: 1e-60 * (t + 0.1 * noise(t, s, 1)), 0.93),
        (lambda t, s: 1e60 * (t + 0.1 * noise(t, s, 1)), 0.93),
        (lambda t, s: rng(s).poisson(np.exp(21 * t - 1), (len(t), 3)), 0.99),
        (lambda t, s: 1e12 + t + noise(t, s), 0.93),
        (correlated, 0.93),
        (delayed, 0.93),
        (epidemic, 0.99),
        (with_dead_channel, 0.9),
    ],
)
def test_some_input_follows_the_parameter(simulator, least):
    task = tretf.Task(simulator, stats.uniform(0, 1))
    theta = task.draw_parameters(200, 9)
    values = inputs(task, simulator(theta, 9))
    assert np.isfinite(values).all()
    varying = values[:, np.ptp(values, axis=0) > 0]
    assert np.abs(np.corrcoef(stats.rankdata(np.hstack([theta, varying]), axis=0).T)[0, 1:]).max() > least
    assert np.isfinite(inputs(task, np.zeros((1, *task.observation.shape)))).all()


def test_the_order_and_the_gaps_of_trials_change_nothing():
    task = tretf.Task(lambda t, s, length: t + noise(t, s, length), stats.uniform(0, 1), lengths=(50, 400))
    x = noise([0], 3, 80)
    np.testing.assert_allclose(inputs(task, np.sort(x)), inputs(task, x), atol=1e-5)
    np.testing.assert_allclose(inputs(task, np.insert(x, [0, 5, 5, 80], np.nan, 1)), inputs(task, x), atol=1e-5)


def test_a_curve_of_free_length_ignores_padding():
    def simulator(theta, seed, length):
        return theta * np.linspace(0, 5, length) + noise(theta, seed, length)

    task, x = tretf.Task(simulator, stats.uniform(0, 1), lengths=(50, 400)), simulator(np.ones((1, 1)), 3, 70)
    padded = np.pad(x, [(0, 0), (4, 30)], constant_values=np.nan)
    assert task.observation.form == "curve"
    np.testing.assert_allclose(inputs(task, padded), inputs(task, x), atol=2e-3)
