"""What series share and a forecast can foresee is no shared error."""

import numpy as np
import pytest

from tretf.data.covariate_columns import Column
from tretf.forecasting.joint.dependence import Dependence
from tretf.forecasting.joint.past_errors import past_errors

STEPS = np.arange(400)
PROMOTED, WARMTH = np.random.default_rng(0).random(400) < 0.2, np.random.default_rng(1).normal(15, 8, 400)
# From shocks (series, steps): the values, their periods and their covariates.
SHAPES = {
    "a sharp season": lambda shocks: (shocks + 20 * (STEPS % 7 == 5), (7,), []),
    "a fractional season": lambda shocks: (shocks + 10 * np.sin(2 * np.pi * STEPS / 52.18), (52.18,), []),
    "growth times a season": lambda shocks: (np.exp(STEPS / 100 + (STEPS % 12 > 8) + shocks / 20), (12,), []),
    "walks with a promotion": lambda shocks: (shocks.cumsum(1) + 15 * PROMOTED, (), [Column("promo", 1.0 * PROMOTED)]),
    "a bent effect": lambda shocks: (shocks + np.square(WARMTH - 18) / 10, (), [Column("warmth", WARMTH)]),
    "a lead": lambda shocks: (shocks + np.roll(WARMTH, 1), (), [Column("warmth", WARMTH, past_only=True)]),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_errors_are_the_true_shocks_and_unrelated_series_stay_so(shape):
    shocks = np.random.default_rng(2).standard_normal((60, 400))
    values, periods, columns = SHAPES[shape](shocks)
    errors = [past_errors(series, periods, columns, 200) for series in values]
    own = [np.corrcoef(one.values, true[-200:])[0, 1] for one, true in zip(errors, shocks, strict=True)]
    assert np.mean(own) > (0.8 if periods == (52.18,) else 0.93)  # a mean for each of 53 phases takes its share
    dependence = Dependence.of(errors)
    of_the_sum = np.square(dependence.loadings.sum(0)).sum() + dependence.common.sum() ** 2
    assert of_the_sum + np.square(dependence.unshared).sum() == pytest.approx(60, rel=0.15)


def test_a_gap_has_no_error_and_a_wild_value_hides_no_other():
    shocks = np.random.default_rng(3).standard_normal(100)
    values = shocks.copy()
    values[50:55], values[70] = np.nan, 30
    errors = past_errors(values, (), [], 120).values
    assert np.flatnonzero(np.isnan(errors)).tolist() == [*range(21), *range(70, 75)]
    assert errors[90] == np.nanmax(errors) == 4 and np.corrcoef(errors[21:70], shocks[1:50])[0, 1] > 0.85


@pytest.mark.parametrize("values", [np.zeros(50), np.full(50, 0.1), np.arange(50.0), 1e200 * (np.arange(50) % 7)])
def test_a_series_without_noise_has_no_errors_to_share(values):
    assert not past_errors(values, (7,), [], 40).values.any()
