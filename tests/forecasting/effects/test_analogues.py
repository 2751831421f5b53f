"""What related series tell of a new one, where the true distribution is known."""

import numpy as np
from scipy import stats
from scipy.special import expit
from synthetic import rng

from tretf.forecasting.effects.analogues import Analogues
from tretf.forecasting.effects.related import Donors, lifted_logs
from tretf.inference.networks.quantile_levels import places_of

DECILES = places_of(0.1, 0.5, 0.9)


def analogy(donors, new, future=8):
    related = Donors.of(lifted_logs(donors), np.empty((len(donors), 0)))
    analogues = Analogues.of(related, donors, np.zeros_like(donors), len(new), future)
    return analogues.analogy(np.array(new, float), np.zeros(len(new) + future), np.ones(len(donors), bool))


def test_one_value_gets_the_posterior_predictive_distribution_under_the_groups_prior():
    # Log levels and noise are both standard normal over 2, so a log of 0.5 is worth 0.25, with variance 0.375 ahead.
    donors = np.exp(rng().normal(0, 0.5, (400, 1)) + rng(1).normal(0, 0.5, (400, 100)))
    quantiles = analogy(donors, [np.exp(0.5)]).quantiles[DECILES, -1]
    np.testing.assert_allclose(np.log(quantiles), stats.norm.ppf([0.1, 0.5, 0.9], 0.25, 0.375**0.5), atol=0.12)


def test_a_start_of_zeros_gets_the_groups_chance_and_size_of_an_order():
    found = analogy(20.0 * (rng().random((300, 100)) < 0.3), [0, 0, 0])
    np.testing.assert_allclose(expit(found.zero_logit[-1]), 0.7, atol=0.05)
    np.testing.assert_allclose(found.quantiles[DECILES[1], -1], 20, rtol=0.15)


def test_series_that_have_been_negative_give_no_analogues():
    assert np.isnan(analogy(rng().normal(size=(100, 60)), [1, 2]).quantiles).all()
