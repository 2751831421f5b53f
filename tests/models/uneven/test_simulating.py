"""Simulation at any times, against the closed forms of the marginal and of the autocorrelation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tretf
from tretf.processes.markov import shot_noise
from tretf.processes.uneven import UnevenTrawl

TIMES = np.array([0, 0.05, 0.4, 1.7, 2, 9.5, 30])
LAGS = np.abs(TIMES[:, None] - TIMES)
SHAPE = {"trawl_time": 4, "eta_acf": 1.5, "tails": 1, "asymmetry": 0.5, "noise": 0.1, "smooth": 0.3, "smooth_time": 5}
THETA = SHAPE | {"fading": -0.4, "smooth_skew": 0.3, "volatility": 0.2, "volatility_time": 10, "mu": 3, "sigma": 2}


def ig_trawl(gamma, eta, lags):
    return np.exp(eta * (1 - np.sqrt(1 + 2 * lags / gamma**2)))


def test_a_gamma_trawl_has_its_law_and_its_correlations_at_any_times():
    theta = {"gamma_acf": 2, "eta_acf": 1.5, "mu": np.full(4000, 6.0), "shape": 4}
    x = tretf.simulate("gamma-ig", theta, times=TIMES)
    np.testing.assert_allclose(np.corrcoef(x.T), ig_trawl(2, 1.5, LAGS), atol=0.05)
    assert min(stats.kstest(column, stats.gamma(4, scale=1.5).cdf).pvalue for column in x.T) > 1e-3


@pytest.mark.exhaustive
def test_the_tfp_process_takes_times():
    from tensorflow_probability import distributions as tfd

    from tretf.distributions import InverseGaussianTrawl, TrawlProcess

    x = TrawlProcess(tfd.Poisson(5.0), InverseGaussianTrawl(2.0, 1.5), times=TIMES).sample(4000, (1, 2)).numpy()
    np.testing.assert_allclose(np.cov(x.T), 5 * ig_trawl(2, 1.5, LAGS), atol=0.4)
    assert (x % 1 == 0).all() and x.mean() == pytest.approx(5, abs=0.12)


@pytest.mark.parametrize("method", ["exact", "fast"])
def test_both_simulators_have_the_stated_moments_and_correlations(method):
    process, rng = UnevenTrawl(**THETA, times=TIMES), np.random.default_rng(0)
    x = np.array([process.simulate(len(TIMES), rng, method) for _ in range(10_000)])
    np.testing.assert_allclose(np.corrcoef(x.T), process.autocorrelation(LAGS), atol=0.045)
    found = x.mean(), x.std(), stats.skew(x, None), stats.kurtosis(x, None)
    np.testing.assert_array_less(np.abs(np.subtract(found, process.moments())), [0.07, 0.06, 0.1, 0.45])


def test_shot_noise_has_a_gamma_law_and_rises_faster_than_it_falls():
    rng = np.random.default_rng(0)
    x = np.array([3 + 3**0.5 * shot_noise(3, TIMES, rng) for _ in range(4000)])
    assert min(stats.kstest(column, stats.gamma(3).cdf).pvalue for column in x.T) > 1e-3
    assert (x[:, 1:] >= x[:, :-1] * np.exp(-np.diff(TIMES)) - 1e-9).all()


def test_dates_count_in_days():
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(TIMES, "D")
    np.testing.assert_allclose(*(tretf.simulate("uneven", THETA, times=times) for times in (dates, TIMES)))


@pytest.mark.parametrize("times", [[0, 2, 1], [0, 1, 1], [0, np.nan], [], ["a", "b"]])
def test_bad_times_are_refused(times):
    with pytest.raises(tretf.InputError, match="The times must be"):
        tretf.simulate("uneven", THETA, times=times)
