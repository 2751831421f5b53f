"""The quantile function of atoms and other values, against the inverse of its CDF."""

import numpy as np
import pytest
import tensorflow as tf
from scipy import stats

from tretf.forecasting.distribution import Distribution, tensor_quantiles
from tretf.inference.networks.forecast_head import SCORES
from tretf.inference.networks.quantile_levels import at_scores

LEVELS = np.linspace(0.003, 0.996, 333)


@pytest.mark.parametrize(("mean", "ceiling"), [(5.0, 9.0), (5.0, 4.0), (0.5, 1.0), (-2.0, -1.0), (-9.0, 3.0)])
@pytest.mark.parametrize("chances", [(0.3, 0.2), (0.0, 0.6), (0.9, 0.0), (0.55, 0.45)])
def test_quantiles_invert_the_mixture(mean, ceiling, chances):
    distribution = Distribution(mean + SCORES[None], np.array([chances]), np.array([[ceiling]]))
    grid = np.union1d(np.linspace(-16, 16, 64_001), [0.0, ceiling])
    cdf = (1 - sum(chances)) * stats.norm.cdf(grid, mean) + chances[0] * (grid >= 0) + chances[1] * (grid >= ceiling)
    np.testing.assert_allclose(distribution.at(LEVELS)[0], grid[np.searchsorted(cdf, LEVELS)], atol=1e-3)
    in_a_graph = tensor_quantiles(Distribution(*map(tf.constant, distribution)), LEVELS, *[tf.constant(False)] * 2)
    np.testing.assert_allclose(in_a_graph, distribution.at(LEVELS), atol=1e-9)


def test_a_count_that_is_not_zero_is_at_least_one():
    distribution = Distribution(1 + SCORES[None], np.array([[0.7, 0.0]]), np.array([[5.0]]))
    assert (distribution.at(LEVELS, counts=True).round() == 0).mean() == pytest.approx(0.7, abs=0.005)


@pytest.mark.parametrize("chance", [0.3, 0.93, 0.98])
def test_untied_quantiles_keep_the_chance_of_zero(chance):
    distribution = Distribution(1.2 + 0.6 * SCORES[None], np.array([[chance, 0.0]]), np.array([[5.0]]))
    scores = stats.norm.ppf(np.linspace(0.0001, 0.9999, 9999))
    values = at_scores(distribution.untied(True, True), scores).round()
    assert (values > 0).mean() == pytest.approx(1 - chance, rel=0.12)
