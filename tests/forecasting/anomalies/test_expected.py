"""The p of a value, and the band of ordinary values, against distributions that SciPy knows."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from tretf.forecasting.anomalies.expected import Expected
from tretf.forecasting.anomalies.tails import KNOTS


def expected_of(quantiles, rows, zero=0.0, whole=False):
    chances, flags = np.tile([zero, 0.0], (rows, 1)), (np.full(rows, whole), np.full(rows, zero > 0))
    return Expected(np.tile(quantiles, (rows, 1)), chances, np.full(rows, 1e9), *flags)


def poisson(mean, rows):
    """As the network gives it: a chance of zero, and each other count spread over the interval that rounds to it."""
    counts, zero = np.arange(int(mean + 12 * mean**0.5 + 30)), np.exp(-mean)
    below = (stats.poisson.cdf(counts, mean) - zero) / (1 - zero)
    return expected_of(np.interp(ndtr(KNOTS), below, counts + 0.5), rows, zero, whole=True)


def test_a_normal_value_gets_its_two_sided_p_and_band():
    values, normal = np.array([10, 11, 3, 16.5, 22]), stats.norm(10, 2)
    expected = expected_of(10 + 2 * KNOTS, len(values))
    np.testing.assert_allclose(expected.p_of(values), 2 * normal.sf(10 + np.abs(values - 10)), rtol=1e-9)
    rates = np.array([0.5, 0.05, 0.002, 1e-4, 1e-6])
    np.testing.assert_allclose(expected.band(rates), normal.interval(1 - rates), rtol=1e-6)


def test_amounts_that_are_mostly_zero_spend_the_whole_rate_on_their_upper_tail():
    expected = expected_of(np.exp(KNOTS), 3, zero=0.7)
    values = np.array([0, np.exp(2.45), np.exp(3.6)])
    np.testing.assert_allclose(expected.p_of(values), [0.7, *0.3 * stats.lognorm(1).sf(values[1:])], rtol=1e-3)


@pytest.mark.parametrize("rate", [0.01, 0.001])
def test_counts_keep_the_rate_on_average_and_are_flagged_just_outside_their_band(rate):
    counts, shares = np.arange(400.0), []
    for mean in np.geomspace(0.05, 200, 150):
        expected = poisson(mean, len(counts))
        flagged, (low, high) = expected.p_of(counts) < rate, expected.band(np.full(len(counts), rate))
        np.testing.assert_array_equal(flagged, (counts < low) | (counts > high))
        shares.append(stats.poisson.pmf(counts, mean) @ flagged)
    assert np.mean(shares) == pytest.approx(rate, rel=0.2)
