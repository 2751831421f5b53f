import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from tretf.errors import InputError
from tretf.series import Request, as_series, prepare
from tretf.series.periods import find_periods, spikes
from tretf.series.rounding import find_rounding

TIME = np.arange(2000)
DAYS = pd.date_range("2015-01-01", periods=2000)
WEEK = np.resize([1.0, 1, 1, 1, 0.5, -2, -2.5], 2000)
YEAR = np.sin(2 * np.pi * TIME / 365.25)


def autoregression(coefficient=0.7, seed=0, length=2000):
    shocks = np.random.default_rng(seed).standard_normal(length + 300) * np.sqrt(1 - coefficient**2)
    return signal.lfilter([1], [1, -coefficient], shocks)[300:]


def test_seasons_and_a_plain_trend_go_and_the_memory_stays():
    x = autoregression()
    prepared = prepare(50 + x + WEEK + 3 * YEAR + 0.004 * TIME, periods=(7, 365.25))
    assert (prepared.adjusted - x).std() < 0.15
    assert prepared.adjusted.autocorr() == pytest.approx(pd.Series(x).autocorr(), abs=0.01)
    assert_allclose(prepared.seasonal[7], WEEK, atol=0.1)
    assert_allclose(prepared.trend + sum(prepared.seasonal.values()) + prepared.residual, prepared.original)


def test_strong_terms_are_those_of_least_squares():
    flag = np.random.default_rng(1).random(2000) < 0.1
    y = autoregression() + 40 * YEAR + 3 * flag + 0.01 * TIME
    prepared = prepare(y, periods=365.25, trend=True, covariates=pd.DataFrame({"flag": flag}))
    columns = np.column_stack([np.ones(2000), TIME, flag, YEAR, np.cos(2 * np.pi * TIME / 365.25)])
    assert (prepared.residual - (y - columns @ np.linalg.lstsq(columns, y)[0])).std() < 0.1


def test_memory_is_seldom_taken_for_a_season_or_a_trend():
    weights = np.array(
        [prepare(autoregression(0.95, seed), periods=(7, 365.25)).adjustment.weights[0] for seed in range(40)]
    )
    assert weights[:, :-1].mean() < 0.05 and (weights[:, -1] > 0).mean() < 0.05


def test_a_seasonal_scale_is_found():
    scale = np.exp(0.6 * YEAR)
    found = prepare(autoregression(0.3) * scale, periods=365.25).scale
    assert_allclose(found, scale / np.sqrt(np.mean(scale**2)), rtol=0.2)


def test_counts_get_a_factor_on_their_mean():
    rate = 4 * np.exp(0.3 * WEEK + YEAR)
    prepared = Request.of(np.random.default_rng(0).poisson(rate), periods=(7, 365.25)).prepared(multiplicative=True)
    assert np.median(np.abs(np.log(prepared.scale * rate.mean() / rate))) < 0.06
    assert_allclose(prepared.adjusted * prepared.scale, prepared.original)
    assert_allclose(prepared.trend + sum(prepared.seasonal.values()) + prepared.residual, prepared.original, atol=1e-9)


def test_phases_that_are_never_observed_do_no_harm():
    x = np.where(TIME % 7 < 5, autoregression(), np.nan)
    assert (prepare(x + 3 * WEEK, periods=7).adjusted - x[:2000]).std() < 0.1


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        (pd.DataFrame({"a": np.ones(2000)}, DAYS), "constant"),
        (pd.DataFrame({"a": YEAR, "b": 2 * YEAR + 1}, DAYS), "'b' is a sum of the others"),
        (pd.DataFrame({"a": YEAR}, DAYS - pd.Timedelta(days=4000)), "same index"),
        (pd.DataFrame({"a": YEAR[:100]}), "100 rows and no dates"),
    ],
)
def test_bad_covariates(covariates, message):
    with pytest.raises(InputError, match=message):
        prepare(pd.Series(autoregression(), DAYS), covariates=covariates)


def test_covariates_go_by_date_and_their_gaps_are_the_series():
    y, table = pd.Series(autoregression() + 5 * YEAR, DAYS), pd.DataFrame({"warmth": YEAR}, DAYS)
    prepared = prepare(y, covariates=table.drop(DAYS[10:13]).iloc[::-1])
    assert prepared.residual.isna().sum() == 3 and "3 values have no covariates" in prepared.request.notes[0]
    assert_allclose(prepared.residual, prepare(y.drop(DAYS[10:13]), covariates=YEAR[np.r_[:10, 13:2000]]).residual)


@pytest.mark.parametrize(
    ("frequency", "periods"),
    [("D", (7, 365.25)), ("D", (7,)), ("D", ()), ("h", (24, 168)), ("30min", (48,)), ("W", (52.18,)), ("MS", (12,))],
)
def test_the_usual_periods_are_found_where_they_show(frequency, periods):
    x = autoregression() + sum(np.sin(2 * np.pi * TIME / period) for period in periods)
    assert find_periods(as_series(pd.Series(x, pd.date_range("1900-01-01", periods=2000, freq=frequency)))) == periods


def test_other_periods_are_named_and_not_invented():
    assert spikes(autoregression(0.5) + WEEK + 3 * YEAR) == [7, 365.25]
    assert spikes(autoregression(0.8) + np.sin(2 * np.pi * TIME / 17)) == [17]
    assert spikes(autoregression(0.8) + np.sin(2 * np.pi * TIME / 12.42)) == [pytest.approx(12.42, abs=0.01)]
    assert not any(spikes(autoregression(c, seed, 1500)) for c in (0, 0.9, 0.99) for seed in range(30))


@pytest.mark.parametrize(("step", "origin"), [(1, 0), (0.25, 0.1), (0.01, 0), (1e6, 0)])
def test_a_grid_is_found_and_used(step, origin):
    exact = max(step, 0.1) * 5 * autoregression()
    recorded = origin + step * np.round((exact - origin) / step)
    rounding = find_rounding(recorded)
    assert rounding.step == pytest.approx(step)
    assert_allclose(rounding.apply(exact), recorded, atol=1e-6 * step)


def test_an_uneven_grid_is_found_and_none_is_invented():
    exact = 10 + 3 * autoregression()
    knots = np.round(0.514 * np.round(exact / 0.514), 1)
    rounding = find_rounding(knots)
    assert rounding.step == pytest.approx(0.5, abs=0.02) and np.mean(rounding.apply(exact) == knots) > 0.9
    assert (
        find_rounding(exact) is find_rounding(np.maximum(exact - 11, 0)) is find_rounding(np.repeat(exact, 3)) is None
    )
