"""Shocks learnt from errors whose dependence is known."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import ndtr

from tretf.forecasting.joint.dependence import Dependence, shared_shocks
from tretf.forecasting.joint.past_errors import PastErrors


def errors(series, times, correlation, rng):
    own = rng.standard_normal((series, times))
    return correlation**0.5 * rng.standard_normal(times) + (1 - correlation) ** 0.5 * own


def learnt(past, prior=None):
    return Dependence.of(list(map(PastErrors, past)), prior)


def correlations(dependence):
    both = np.hstack([dependence.loadings, dependence.common])
    return both @ both.T + np.diag(dependence.unshared**2)


def mean_between(matrix):
    return matrix[np.triu_indices(len(matrix), 1)].mean()


def variance_of_the_sum(dependence, steps, rng):
    shared = sum(shocks.sum(0) for shocks in shared_shocks([dependence] * steps, 500, rng))
    return shared.var() + steps * np.square(dependence.unshared).sum()


@pytest.mark.parametrize("series", [2, 10, 300])
@pytest.mark.parametrize("correlation", [0, 0.02, 0.3, 0.9])
def test_the_interval_of_a_sum_over_series_and_steps_covers(series, correlation):
    rng, coverages = np.random.default_rng(0), []
    for _ in range(10):
        dependence = learnt(errors(series, 120, correlation, rng))
        variances = np.array([variance_of_the_sum(dependence, steps, rng) / steps for steps in (1, 10)])
        coverages.append(2 * ndtr(1.645 * np.sqrt(variances / (series * (1 + (series - 1) * correlation)))) - 1)
    np.testing.assert_allclose(np.mean(coverages, 0), 0.9, atol=0.03)


def test_unrelated_series_share_nothing():
    assert learnt(errors(50, 100, 0, np.random.default_rng(1))).unshared.min() > 0.97


def test_opposite_series_stay_opposite_and_a_new_one_is_unrelated():
    past = errors(3, 200, 0.8, np.random.default_rng(2)) * [[1], [-1], [1]]
    past[2, :-3] = np.nan
    np.testing.assert_allclose(correlations(learnt(past))[0], [1, -0.8, 0], atol=0.06)


@pytest.mark.parametrize(("series", "late"), [(2, 1), (4, 2), (60, 30), (60, 59)])
def test_series_that_start_late_are_no_less_related(series, late):
    """With zeros in their gaps, their correlation with the others would be 0.3."""
    rng, matrices = np.random.default_rng(3), []
    for _ in range(16):
        past = errors(series, 200, 0.6, rng)
        past[:late, :150] = np.nan
        matrices.append(correlations(learnt(past)))
    matrix = np.mean(matrices, 0)
    np.testing.assert_allclose([matrix[:late, late:].mean(), mean_between(matrix)], 0.6, atol=0.06)


def test_rare_events_give_the_correlation_of_the_normal_values_behind_them():
    """The events themselves correlate by 0.19."""
    rng = np.random.default_rng(4)
    means = [mean_between(correlations(learnt(1.0 * (errors(40, 200, 0.4, rng) > 1.2)))) for _ in range(8)]
    assert np.mean(means) == pytest.approx(0.4, abs=0.06)


def test_a_slow_shared_error_adds_up_over_the_steps():
    """Were the steps unrelated, the standard deviation would be a third of the true one."""
    rng, memory = np.random.default_rng(5), 0.85
    true = 20**2 * (memory ** np.abs(np.arange(20)[:, None] - np.arange(20))).sum() + 20 * 20
    shared = lfilter([(1 - memory**2) ** 0.5], [1, -memory], rng.standard_normal((8, 300)))[:, 100:]
    panels = shared[:, None] + rng.standard_normal((8, 20, 200))
    variances = [past.var(1).mean() * variance_of_the_sum(learnt(past), 20, rng) for past in panels]
    assert np.sqrt(np.mean(variances) / true) == pytest.approx(1, abs=0.2)


def test_a_prior_counts_where_errors_are_few_and_yields_where_they_are_many():
    rng, prior = np.random.default_rng(6), 0.5 + 0.5 * np.eye(12)
    few = errors(12, 20, 0.5, rng)
    assert np.abs(correlations(learnt(few, prior)) - prior).mean() < 0.6 * np.abs(np.corrcoef(few) - prior).mean()
    np.testing.assert_allclose(correlations(learnt(few[:, :5], prior)), prior, atol=1e-5)
    dependence = learnt(errors(12, 1000, 0.1, rng), prior)
    assert mean_between(correlations(dependence)) == pytest.approx(0.1, abs=0.03)
    np.testing.assert_allclose(correlations(dependence.within_a_step()), correlations(dependence), atol=1e-5)
    np.testing.assert_allclose(correlations(dependence.with_common(0.2)), 0.2 + 0.8 * correlations(dependence), 0, 1e-5)
