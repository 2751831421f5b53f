"""Means, running sums and chances, against a known distribution."""

import numpy as np
import pytest
from scipy.stats import poisson

import tretf
from tretf.forecasting.extras import Extras, summary_of_paths

# Each block of 50 has the Poisson distribution's own proportions, so that no forecaster sees a change of level.
BLOCK = poisson.ppf((np.arange(50) + 0.5) / 50, 2)
COUNTS = np.random.default_rng(0).permuted(np.tile(BLOCK, (12, 1)), axis=1).ravel()


def test_the_mean_and_the_chances_of_counts():
    table = tretf.forecast(COUNTS, 5, mean=True, above=3)
    np.testing.assert_allclose(table["mean"], 2, atol=0.2)
    np.testing.assert_allclose(table["p_above"], poisson.sf(3, 2), atol=0.04)
    np.testing.assert_allclose(table["p_above_so_far"], 1 - poisson.cdf(3, 2) ** table["step"], atol=0.1)
    assert table["p_above_so_far"][0] == table["p_above"][0]


def test_running_sums_of_counts():
    last = tretf.forecast(COUNTS, 10, mean=True, cumulative=True).iloc[-1]
    np.testing.assert_allclose(
        last[[0.05, 0.5, 0.95, "mean"]].tolist(), [*poisson.ppf([0.05, 0.5, 0.95], 20), 20], atol=3
    )


def test_a_step_that_is_never_observed_adds_nothing_and_stays_empty():
    steps = np.array([[1.0, 3.0], [np.nan, np.nan], [1.0, 3.0]])
    _, columns = summary_of_paths(steps, np.array([0.5]), Extras(True, True, 1.5))
    np.testing.assert_array_equal(columns["mean"], [2, np.nan, 4])
    np.testing.assert_array_equal(columns["p_above"], [0.5, np.nan, 1])


@pytest.mark.parametrize("options", [{"above": "3"}, {"above": np.nan}, {"above": True}, {"mean": "yes"}])
def test_bad_options_are_refused(options):
    with pytest.raises(tretf.InputError, match=f"{next(iter(options))} must be"):
        tretf.forecast(COUNTS, 2, **options)
