from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from tretf.processes.ambit import Ambit
from tretf.processes.bases.poisson import PoissonBasis
from tretf.processes.kernel import Kernel
from tretf.processes.linked import AmbitCounts, AmbitZeros
from tretf.processes.trawl import Trawl

LAGS = np.array([1, 2, 3, 7, 20])
EVERY_PART = Ambit(
    0.8, 2, 5, 0.6, 0.7, 0.5, 0.7, 0.3, 8, level=0.3, level_time=20, noise=0.2, drift=0.2, mu=3, sigma=2, period=7
)
SHARE = st.floats(0, 0.95)


def simulated(process, method="fast", series=200, length=2000, profile=None):
    rng = np.random.default_rng(0)
    return np.array([process.simulate(length, rng, method, profile) for _ in range(series)])


def assert_means(values, expected):
    """`values` has an independent row for each series."""
    error = values.std(0) / len(values) ** 0.5
    assert (np.abs(values.mean(0) - expected) < 4 * error).all(), (values.mean(0), expected, error)


@pytest.mark.parametrize(
    ("process", "method", "length"),
    [
        (EVERY_PART, "fast", 3000),
        (EVERY_PART, "exact", 300),
        (Ambit(0.6, tails=3, asymmetry=-0.8, volatility=0.4, volatility_time=30), "fast", 3000),
        (replace(EVERY_PART, jumps=0.7, anticipation=0.4), "fast", 3000),
        (replace(EVERY_PART, jumps=1.0, anticipation=0.9), "exact", 300),
        (Ambit(0.0, tails=2, noise=0.5, volatility=0.3), "fast", 1000),
    ],
)
def test_moments_and_autocorrelation_match_long_simulations(process, method, length):
    moments = process.moments()
    z = (simulated(process, method, length=length) - moments.mu) / moments.sigma
    assert_means(np.stack([(z**k).mean(1) for k in (1, 2, 3, 4)], 1), [0, 1, moments.skewness, 3 + moments.kurtosis])
    assert_means(np.stack([(z[:, h:] * z[:, :-h]).mean(1) for h in LAGS], 1), process.autocorrelation(LAGS))


@given(st.floats(0, 0.998), st.floats(0.3, 50), st.floats(0, 1), SHARE, st.floats(0, 1), SHARE, SHARE, SHARE)
def test_any_shares_give_the_lag_one_correlation(acf1, eta, kernel, peak, averaging, level, noise, drift):
    process = Ambit(acf1, eta, 1, 0, kernel, peak, averaging, level=level, noise=noise, drift=drift, period=12)
    rho = process.autocorrelation(np.arange(2))
    assert rho[0] == pytest.approx(1) and 1 - rho[1] == pytest.approx(1 - acf1, rel=5e-3)
    assert min(process.shares) >= 0 and sum(process.shares) == pytest.approx(1)


def test_with_no_parts_it_is_the_nig_trawl():
    gamma, eta, kurtosis, asymmetry = 3.0, 2.0, 1.5, 0.5
    rho = np.exp(eta * (1 - np.sqrt(1 + 2 * LAGS / gamma**2)))
    process = Ambit(rho[0], eta, kurtosis / (1 - rho[0]), asymmetry)
    np.testing.assert_allclose(process.autocorrelation(LAGS), rho, rtol=1e-4)
    zeta = 3 * (1 + 4 * asymmetry**2) / kurtosis
    tailweight = zeta / np.sqrt(1 - asymmetry**2)
    expected = stats.norminvgauss(tailweight, asymmetry * tailweight).stats("sk")
    np.testing.assert_allclose(process.moments()[2:], expected, rtol=2e-3)
    assert process.lag_at(0.05) == pytest.approx(gamma**2 / 2 * ((1 + np.log(20) / eta) ** 2 - 1), abs=0.05)


def test_with_the_whole_kernel_it_is_an_autoregression_that_rises_fast_and_falls_slowly():
    process = Ambit(0.9, tails=6, asymmetry=0.9, kernel=1)
    np.testing.assert_allclose(process.autocorrelation(LAGS), 0.9**LAGS, rtol=1e-3)
    assert process.moments().kurtosis == pytest.approx(6 * (1 - 0.81) / (1 + 0.81), rel=1e-2)
    assert stats.skew(np.diff(simulated(process, series=10)), None) > 1


def test_anticipation_turns_time_round_and_keeps_the_moments():
    forward = Ambit(0.9, 3, tails=6, asymmetry=0.9, kernel=0.9, kernel_peak=0.4, averaging=0.5)
    skewness = [
        stats.skew(np.diff(simulated(replace(forward, anticipation=share), series=40)), None) for share in (0, 0.5, 1)
    ]
    assert skewness[0] > 0.5
    np.testing.assert_allclose(skewness, [skewness[0], 0, -skewness[0]], atol=0.1)
    np.testing.assert_allclose(replace(forward, anticipation=1).moments(), forward.moments(), rtol=0.01)


def test_the_kernels_sums_match_its_weights():
    kernel = Kernel(0.9, 0.4, 0.6)
    weights = kernel.causal(np.arange(600) == 0)
    np.testing.assert_allclose(kernel.overlap(np.arange(5)), signal.correlate(weights, weights)[599:604])
    assert kernel.total == pytest.approx(weights.sum())


@pytest.mark.parametrize(
    "link",
    [
        lambda z: AmbitCounts(z, 5.0, 0.5),
        lambda z: AmbitCounts(z, 2.0, 0.4, 0.9),
        lambda z: AmbitZeros(z, 2.0, 0.3, 1.5),
    ],
)
def test_counts_and_amounts_have_nearly_their_stated_moments(link):
    process = link(Ambit(0.7, tails=1, asymmetry=0.5, kernel=0.5, volatility=0.2, level=0.2, level_time=10))
    x = simulated(process)
    np.testing.assert_allclose([x.mean(), x.std()], process.moments()[:2], rtol=0.03)
    z = (x - x.mean()) / x.std()
    np.testing.assert_allclose([(z[:, h:] * z[:, :-h]).mean() for h in LAGS], process.autocorrelation(LAGS), atol=0.03)
    assert x.min() == 0 and (x == x.round()).all() == isinstance(process, AmbitCounts)


def test_counts_that_stay_at_a_steady_rate_are_an_integer_autoregression():
    process = AmbitCounts(Ambit(0.5), 4.0, 1e-4, persistence=0.8)
    np.testing.assert_allclose(process.autocorrelation(LAGS), 0.8**LAGS, rtol=2e-3)
    z = (simulated(process, series=100, length=500) - 4) / 2
    assert_means(np.stack([(z[:, h:] * z[:, :-h]).mean(1) for h in LAGS], 1), 0.8**LAGS)
    assert_means((z == -2).mean(1), stats.poisson(4).pmf(0))


def test_a_profile_multiplies_the_mean_of_counts_and_keeps_them_whole():
    trawl = Trawl(PoissonBasis(6.0), lambda lag: -0.5 * lag, lambda log_rho: -2 * log_rho, counts=True)
    x = simulated(trawl, length=300, profile=np.resize([0.25, 1, 2.5], 300))
    assert_means(x.reshape(len(x), -1, 3).mean(1), [1.5, 6, 15])
    assert (x == x.round()).all()
