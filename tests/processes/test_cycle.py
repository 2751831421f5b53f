import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from tretf.errors import InputError
from tretf.processes.cycle import Cycle
from tretf.processes.cycle_filter import futures

FULL = Cycle(7.3, 1.2, 0.4, level_size=0.6, level_time=5, noise_size=0.3, tails=2, asymmetry=0.6, mu=3, sigma=2)


@pytest.mark.parametrize(("cycle", "coherence", "echo"), [(2, 3, 0.5), (2.01, 0.2, -1), (11, 2, 0), (900, 0.5, -0.9)])
def test_the_autocorrelation_is_that_of_the_recursion(cycle, coherence, echo):
    r, lags = np.exp(-1 / (cycle * coherence)), np.array([0, 1, 2, 5, 40])
    response = lfilter([1, echo], [1, -2 * r * np.cos(2 * np.pi / cycle), r * r], np.eye(1, 20_000)[0])
    expected = np.array([response[lag:] @ response[: len(response) - lag] for lag in lags]) / (response @ response)
    np.testing.assert_allclose(Cycle(cycle, coherence, echo).autocorrelation(lags), expected, atol=1e-8)


def test_a_cycle_of_two_steps_can_be_a_negative_autoregression():
    process = Cycle(2, -0.5 / np.log(0.6), echo=0.6)
    np.testing.assert_allclose(process.autocorrelation(np.arange(5)), (-0.6) ** np.arange(5))
    assert process.lag_at(0.36) == pytest.approx(2)


def test_series_have_the_stated_moments_from_their_first_value(assert_mean):
    rng, moments = np.random.default_rng(0), FULL.moments()
    z = (np.array([FULL.simulate(40, rng, "exact") for _ in range(3000)]) - 3) / 2
    assert_mean(z[:, :1] * z[:, :8], FULL.autocorrelation(np.arange(8)))
    for power, expected in ((1, 0), (3, moments.skewness), (4, moments.kurtosis + 3)):
        assert_mean((z**power).mean(1), expected)


def test_futures_have_the_conditional_mean_and_covariance(assert_mean):
    rng = np.random.default_rng(0)
    x = FULL.simulate(30, rng, "exact")
    x[[3, 27, 29]] = np.nan
    covariance, seen = 4 * toeplitz(FULL.autocorrelation(np.arange(35))), np.flatnonzero(~np.isnan(x))
    slopes = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen, 30:])
    errors = futures([FULL, FULL], x, 5, 20_000, rng) - 3 - (x[seen] - 3) @ slopes
    assert_mean(errors, np.zeros(5))
    assert_mean(errors[:, None] * errors[..., None], covariance[30:, 30:] - covariance[30:, seen] @ slopes)


def test_a_memory_too_long_to_simulate_is_refused():
    with pytest.raises(InputError, match="cycle times coherence"):
        Cycle(1e5, 1e5).simulate(10, np.random.default_rng(0), "exact")
