import numpy as np
import pytest
from scipy import integrate, stats

from tretf.distributions import ExponentialMixtureTrawl, ExponentialTrawl, InverseGaussianTrawl, LongMemoryTrawl

CASES = {
    "ig": (InverseGaussianTrawl, (2.0, 1.5), lambda h: np.exp(1.5 * (1 - np.sqrt(1 + h / 2)))),
    "exponential": (ExponentialTrawl, (0.25,), lambda h: np.exp(-h / 4)),
    "mixture": (ExponentialMixtureTrawl, ([1, 3], [2, 0.125]), lambda h: (np.exp(-2 * h) + 3 * np.exp(-h / 8)) / 4),
    "power": (LongMemoryTrawl, (3.0, 3.5), lambda h: (1 + h / 3) ** -3.5),
    "long": (LongMemoryTrawl, (3.0, 0.5), lambda h: (1 + h / 3) ** -0.5),
}


def build(case, dtype):
    kind, values, rho = CASES[case]
    return kind(*map(dtype, values)), rho


@pytest.mark.parametrize("case", CASES)
def test_against_the_closed_form(case, dtype, tolerance):
    trawl, rho = build(case, dtype)
    lags = np.array([0, 0.5, 1, 7, 200])
    np.testing.assert_allclose(trawl.survival_function(dtype(lags)), rho(lags), rtol=tolerance)
    np.testing.assert_allclose(trawl.cdf(dtype(lags)), 1 - rho(lags), atol=tolerance)
    # A complex step differentiates without cancellation.
    np.testing.assert_allclose(trawl.prob(dtype(lags)), -rho(lags + 1e-30j).imag / 1e-30, rtol=tolerance)
    assert stats.kstest(trawl.sample(10_000, seed=(1, 2)), lambda h: 1 - rho(h)).pvalue > 1e-3


@pytest.mark.parametrize("case", [case for case in CASES if case != "mixture"])
def test_quantile(case, dtype, tolerance):
    trawl, rho = build(case, dtype)
    p = np.array([0, 2**-20, 0.5, 1 - 2**-10])
    np.testing.assert_allclose(rho(np.float64(trawl.quantile(dtype(p)))), 1 - p, rtol=tolerance)


@pytest.mark.parametrize("case", [case for case in CASES if case != "long"])
def test_moments_against_quadrature(case, dtype, tolerance):
    trawl, rho = build(case, dtype)
    mean, square = integrate.quad(rho, 0, np.inf)[0], integrate.quad(lambda h: 2 * h * rho(h), 0, np.inf)[0]
    np.testing.assert_allclose([trawl.mean(), trawl.variance()], [mean, square - mean**2], rtol=tolerance)


def test_long_memory_has_infinite_moments():
    trawl = LongMemoryTrawl(3.0, [0.5, 1.0, 2.0])
    np.testing.assert_array_equal(trawl.mean(), [np.inf, np.inf, 3])
    np.testing.assert_array_equal(trawl.variance(), np.inf)


@pytest.mark.parametrize("case", CASES)
def test_outside_the_support(case):
    trawl, _ = build(case, np.float64)
    lags = np.array([-1, np.inf])
    np.testing.assert_allclose(trawl.survival_function(lags), [1, 0], rtol=1e-15)
    np.testing.assert_array_equal(trawl.prob(lags), 0)
