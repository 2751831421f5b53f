"""Shocks learnt from errors whose dependence is known."""

import numpy as np
import pytest
from scipy.special import ndtr

from tretf.forecasting.joint.dependence import Dependence


def errors(series, times, correlation, rng):
    return correlation**0.5 * rng.standard_normal(times) + (1 - correlation) ** 0.5 * rng.standard_normal(
        (series, times)
    )


@pytest.mark.parametrize("series", [2, 10, 300])
@pytest.mark.parametrize("correlation", [0, 0.02, 0.3, 0.9])
def test_the_interval_of_a_sum_over_series_and_steps_covers(series, correlation):
    rng, coverages = np.random.default_rng(0), []
    for _ in range(10):
        dependence = Dependence.of(errors(series, 120, correlation, rng))
        shared = np.array([shocks.sum(0) for shocks in dependence.shared_shocks(10, 500, rng)])
        variances = np.array([shared[0].var(), shared.sum(0).var() / 10]) + np.square(dependence.unshared).sum()
        coverages.append(2 * ndtr(1.645 * np.sqrt(variances / (series * (1 + (series - 1) * correlation)))) - 1)
    np.testing.assert_allclose(np.mean(coverages, 0), 0.9, atol=0.03)


def test_unrelated_series_share_nothing():
    assert Dependence.of(errors(50, 100, 0, np.random.default_rng(1))).unshared.min() > 0.97


def test_opposite_series_stay_opposite_and_a_new_one_is_unrelated():
    rng = np.random.default_rng(2)
    past = errors(3, 200, 0.8, rng) * [[1], [-1], [1]]
    past[2, :-3] = np.nan
    loadings = Dependence.of(past).loadings
    assert loadings[0] @ loadings[1] == pytest.approx(-0.8, abs=0.06) and not loadings[2].any()
