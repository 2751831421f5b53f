"""Backtests at chosen origins, with chosen quantiles."""

import numpy as np
import pandas as pd
import pytest

import tretf

DAYS = pd.date_range("2024-01-01", periods=120)
SERIES = pd.Series(np.random.default_rng(0).normal(50, 2, len(DAYS)), DAYS)


def test_origins_a_step_apart_end_a_horizon_before_the_end():
    earlier = tretf.backtest(SERIES, 4, 3, step=10, quantiles=[0.5], forecasts=True)
    assert list(earlier["origin"].unique()) == list(DAYS[[-25, -15, -5]])
    assert list(earlier) == ["origin", "time", "step", "value", 0.5]
    errors = (earlier["value"] - earlier[0.5]).abs().groupby(earlier["step"]).mean()
    np.testing.assert_allclose(tretf.backtest(SERIES, 4, 3, step=10, quantiles=[0.5])["loss"], errors / 2)


@pytest.mark.parametrize("series", [SERIES, SERIES.tz_localize("Asia/Tokyo"), SERIES.to_period()])
def test_an_origin_is_the_last_known_time(series):
    with pytest.warns(tretf.TretfWarning, match="Only 1 of the 2 origins"):
        earlier = tretf.backtest(series, 2, ["2024-03-01", "2030-01-01"], forecasts=True)
    np.testing.assert_allclose(earlier[0.5], tretf.forecast(series[:"2024-03-01"], 2)[0.5], 1e-5)


@pytest.mark.parametrize(
    ("origins", "step", "cause"),
    [
        (["2024-03-01 12:00"], None, "The nearest are"),
        (["soon"], None, "not a time like"),
        (["2030-01-01"], None, "No origin lies"),
        (["2024-03-01"], 2, "would do nothing"),
        (3, 0, "step must be"),
    ],
)
def test_bad_origins_are_refused(origins, step, cause):
    with pytest.raises(tretf.InputError, match=cause):
        tretf.backtest(SERIES, 2, origins, step=step)


@pytest.mark.slow
def test_a_backtest_says_what_the_covariates_gained():
    promotion = pd.DataFrame({"promotion": 1.0 * (np.random.default_rng(1).random(len(DAYS)) < 0.3)}, DAYS)
    sales = SERIES + 30 * promotion["promotion"]
    informed, plain = (tretf.backtest(sales, 5, 3, covariates=given) for given in (promotion, None))
    assert informed.attrs["covariate_gain"] == pytest.approx(1 - informed["loss"].sum() / plain["loss"].sum())
    assert "covariate_gain" not in plain.attrs
