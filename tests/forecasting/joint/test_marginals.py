"""The values of joint paths, and their moves toward a total's own forecast."""

import numpy as np
import pytest
from scipy.stats import norm, truncnorm

from tretf.forecasting.distribution import Distribution
from tretf.forecasting.joint.marginals import Marginal, Marginals
from tretf.forecasting.joint.reconciling import Level, reconciled
from tretf.forecasting.limits import Limits
from tretf.inference.networks.forecast_head import SCORES

SIGNED, AMOUNTS, COUNTS = Limits(False, -np.inf, np.inf), Limits(False, 0, np.inf), Limits(True, 0, np.inf)
EDGES = norm.ppf(np.arange(201) / 200)
LEVELS = norm.cdf(truncnorm.mean(EDGES[:-1], EDGES[1:]))  # of the mean score in each of 200 equal shares


def normal(mean, deviation, limits, zero=0.0, at_ceiling=0.0, ceiling=0.0):
    arrays = mean + deviation * SCORES, np.array([zero, at_ceiling]), np.array([ceiling])
    return Marginal(Distribution(*(array[None] for array in arrays)), limits, False)


@pytest.mark.parametrize(
    "marginal",
    [
        normal(1, 2, SIGNED),
        normal(1, 2, SIGNED, 0.3, 0.2, 2.5),
        normal(-3, 2, SIGNED, 0.1, 0.3, -1.0),
        normal(1, 2, AMOUNTS, 0.4, 0.1, 3.0),
        normal(1, 1, COUNTS, 0.9),
        normal(0.7, 0.5, COUNTS, 0.6, 0.4, 1.0),
        normal(5, 0, COUNTS),
        normal(5, 3, Limits(True, 2, 7)),
        normal(np.nan, 1, COUNTS, 0.5),
    ],
)
def test_the_values_are_the_forecasts_own_quantiles(marginal):
    distribution, limits, _ = marginal
    exact = limits.apply(distribution.at(LEVELS, limits.whole and limits.low >= 0))[0]
    differs = ~np.isclose(Marginals([marginal]).evenly_spread(0, 200)[0], exact, 0, 0.01, equal_nan=True)
    assert differs.sum() <= limits.whole  # a count may step up one place early or late


@pytest.mark.parametrize("limits", [SIGNED, AMOUNTS, COUNTS])
@pytest.mark.parametrize(("own_mean", "moved_mean"), [(2014, 2007), (2400, 2392)])
def test_sums_move_halfway_to_a_near_total_and_close_to_a_far_one(limits, own_mean, moved_mean):
    rng, series = np.random.default_rng(0), Marginals([normal(20, 4, limits)] * 100)
    level = Level(np.zeros(100, int), Marginals([normal(own_mean, 40, limits)]))
    values = reconciled(rng.permuted(series.evenly_spread(0, 1000), axis=1), 0, series, [level], rng)
    np.testing.assert_allclose(values[:-1].sum(0), values[-1])
    assert values[-1].mean() == pytest.approx(moved_mean, abs=2.5) and values[-1].std() == pytest.approx(40, rel=0.07)
