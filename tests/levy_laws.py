"""Each Lévy basis beside SciPy's law for a set of any area."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pytest
from scipy import stats

from tretf.processes.bases.gamma import GammaBasis
from tretf.processes.bases.gaussian import GaussianBasis
from tretf.processes.bases.inverse_gaussian import InverseGaussianBasis
from tretf.processes.bases.levy import LevyBasis
from tretf.processes.bases.negative_binomial import NegativeBinomialBasis
from tretf.processes.bases.nig import NIGBasis
from tretf.processes.bases.poisson import PoissonBasis
from tretf.processes.bases.variance_gamma import VarianceGammaBasis


class Mixture:
    """beta V + sqrt(V) N, for a law of V in SciPy. Its own NIG cdf is slow, and fails on tiny sets."""

    def __init__(self, variance, beta):
        self.variance, self.beta = variance, beta

    def cdf(self, x):
        log_v = np.linspace(-120, 6, 2500)
        v = np.exp(log_v)
        weights = self.variance.pdf(v) * v * (log_v[1] - log_v[0])
        # What lies below the grid is as good as an atom at 0.
        return stats.norm.cdf((x[:, None] - self.beta * v) / np.sqrt(v)) @ weights + (1 - weights.sum()) * (x > 0)

    def mean(self):
        return self.beta * self.variance.mean()

    def var(self):
        return self.variance.mean() + self.beta**2 * self.variance.var()


class Family(NamedTuple):
    basis: LevyBasis
    law: Callable[[float], Any]
    """Of a set with the given area, less the drift."""

    def assert_law(self, draws, area=1.0):
        """Compare the cdf at the draws' own quantiles, by the Dvoretzky-Kiefer-Wolfowitz bound at level 1e-4."""
        points = np.quantile(draws, np.linspace(0.02, 0.98, 25), method="lower")
        # Step off any atom, and off values that underflow.
        points = np.where(np.abs(points) < 1e-20, 1e-20, points)
        error = (draws[:, None] <= points).mean(0) - self.law(area).cdf(points)
        assert np.abs(error).max() < np.sqrt(np.log(2e4) / (2 * len(draws)))


def inverse_gaussian(mean, concentration):
    return stats.invgauss(mean / concentration, scale=concentration)


FAMILIES = {
    "gaussian": Family(GaussianBasis(1.0, 2.0), lambda a: stats.norm(0, 2 * np.sqrt(a))),
    "poisson": Family(PoissonBasis(3.0), lambda a: stats.poisson(3 * a)),
    "busy-poisson": Family(PoissonBasis(500.0), lambda a: stats.poisson(500 * a)),
    "negative-binomial": Family(NegativeBinomialBasis(6.0, 2.0), lambda a: stats.nbinom(2 * a, 0.25)),
    "busy-negative-binomial": Family(NegativeBinomialBasis(600.0, 200.0), lambda a: stats.nbinom(200 * a, 0.25)),
    "gamma": Family(GammaBasis(0.8, 3.0), lambda a: stats.gamma(0.8 * a, scale=3)),
    "busy-gamma": Family(GammaBasis(20.0, 0.5), lambda a: stats.gamma(20 * a, scale=0.5)),
    "inverse-gaussian": Family(InverseGaussianBasis(2.0, 5.0), lambda a: inverse_gaussian(2 * a, 5 * a**2)),
    "nig": Family(NIGBasis(2.5, 1.5, 1.2, -1.0), lambda a: Mixture(inverse_gaussian(0.6 * a, (1.2 * a) ** 2), 1.5)),
    "variance-gamma": Family(
        VarianceGammaBasis(2.5, -1.5, 2.0, 1.0), lambda a: Mixture(stats.gamma(2 * a, scale=0.5), -1.5)
    ),
}


@pytest.fixture(params=FAMILIES)
def family(request):
    return FAMILIES[request.param]


@pytest.fixture(params=[np.float32, np.float64])
def dtype(request):
    return request.param


@pytest.fixture
def tolerance(dtype):
    return 3e-5 if dtype == np.float32 else 1e-8


@pytest.fixture
def assert_mean():
    def check(values, expected):
        """Rows are independent. Their mean must lie within 4.5 standard errors."""
        values = np.asarray(values, np.float64)
        error = values.std(0, ddof=1) / np.sqrt(len(values))
        np.testing.assert_array_less(np.abs(values.mean(0) - expected), 4.5 * error + 1e-12)

    return check
