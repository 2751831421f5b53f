"""Shifting the series' scores so that a total's sums over steps spread as in its own forecast."""

import numpy as np
import pytest
from scipy.linalg import toeplitz

from tretf.forecasting.distribution import Distribution
from tretf.forecasting.joint.marginals import Marginal, Marginals, in_order_of
from tretf.forecasting.joint.persistence import Persistence, persisting
from tretf.forecasting.joint.reconciling import Level
from tretf.forecasting.limits import Limits
from tretf.inference.networks.forecast_head import SCORES

STEPS, SERIES, PATHS = 20, 9, 4000


def normal(deviation):
    distribution = Distribution.without_atoms(np.tile(deviation * SCORES, (STEPS, 1)))
    return Marginal(distribution, Limits(False, -np.inf, np.inf), False)


@pytest.mark.parametrize("memory", [0.0, 0.6, -0.3])
def test_unrelated_noise_adds_up_to_a_total_with_the_memory_of_its_own_forecast(memory):
    rng, series = np.random.default_rng(0), Marginals([normal(1)] * SERIES)
    correlations = toeplitz(memory ** np.arange(STEPS))
    own = np.linalg.cholesky(correlations) @ rng.standard_normal((1, STEPS, PATHS))
    levels, totals = [Persistence(Level(np.zeros(SERIES, int), Marginals([normal(3)])), own)], []
    for step in range(STEPS):
        rising = series.evenly_spread(step, PATHS)
        totals.append(in_order_of(persisting(rng.standard_normal(rising.shape), rising, step, levels), rising).sum(0))
    np.testing.assert_allclose(np.std(totals, 1), 3, rtol=0.05)
    exact = [3 * correlations[:end, :end].sum() ** 0.5 for end in range(1, STEPS + 1)]
    np.testing.assert_allclose(np.cumsum(totals, 0).std(1), exact, rtol=0.06)
