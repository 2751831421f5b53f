import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import settings

import tretf

pytest_plugins = ["levy_laws"]

# For the processes that tests run in. Idle BLAS threads spin, and on a small machine starve the other worker.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


class LinearGaussian:
    """theta ~ N(0, I), x = A theta + noise: a posterior that is normal, correlated, and known."""

    matrix = np.array([[1.0, 0.8, 0.0], [0.0, 0.5, 1.0], [0.3, 0.0, 0.6], [0.0, 0.4, 0.0]])
    noise = 0.4
    covariance = np.linalg.inv(np.eye(3) + matrix.T @ matrix / noise**2)

    def simulate(self, theta, seed):
        return theta @ self.matrix.T + self.noise * np.random.default_rng(seed).standard_normal((len(theta), 4))

    def mean(self, x):
        return x @ self.matrix @ self.covariance / self.noise**2

    def assert_learnt_by(self, estimator, draws, covariance_error):
        from scipy import stats

        theta = np.random.default_rng(0).standard_normal((500, 3))
        x, observed = self.simulate(theta, 1), np.array([0.9, -0.4, 0.1, 0.3])
        exact = stats.multivariate_normal(cov=self.covariance).logpdf(theta - self.mean(x))
        assert abs((exact - estimator.log_prob(x, theta)).mean()) < 0.05
        found = estimator.sample(observed, draws)
        np.testing.assert_allclose(found.mean(0), self.mean(observed), atol=0.05)
        np.testing.assert_allclose(np.cov(found.T), self.covariance, atol=covariance_error)

    def task(self, **options):
        import tensorflow_probability as tfp

        prior = tfp.distributions.MultivariateNormalDiag(np.zeros(3), np.ones(3))
        return tretf.Task(self.simulate, prior, ["a", "b", "c"], **options)


@pytest.fixture(scope="session")
def linear():
    return LinearGaussian()


@pytest.fixture(scope="session")
def linear_estimator(linear):
    task = linear.task(blocks=["a", ["b", "c"]])
    small = {"width": 32, "depth": 1, "components": 3, "head_width": 32, "head_depth": 2}
    return tretf.train(task, simulations=30_000, epochs=25, learning_rate=0.01, batch_size=256, **small)


@pytest.fixture(scope="session")
def shipped():
    """Shipped models, loaded and traced once for all tests."""
    from tretf.fitting.posterior import load_once

    return load_once


@pytest.fixture(scope="session")
def nig_series():
    return tretf.simulate("nig-ig", [3.0, 2.0, 10.0, 2.0, 1.0], 1500, seed=1)


@pytest.fixture(scope="session")
def run_python():
    """Run code in a new process, as a user would: without the settings that importing tretf left in this one."""

    def run(code, *arguments, cwd=None):
        environment = {key: value for key, value in os.environ.items() if not key.startswith("TF_")}
        command = [sys.executable, "-c", code, *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, env=environment, cwd=cwd, timeout=600)

    return run
