"""Forecasts with covariates and related series, where the true distribution is known."""

import holidays
import numpy as np
import pandas as pd
import pytest
from known_defects import known_defect
from scipy import stats
from synthetic import ar, bands, dated, rng

import tretf
from tretf.forecasting.effects import regression
from tretf.forecasting.effects.covariates import Covariates
from tretf.forecasting.inputs import Inputs
from tretf.forecasting.loading import load_general
from tretf.forecasting.result import pinball
from tretf.inference.storage.manifest import general_folder

pytestmark = pytest.mark.filterwarnings("ignore::tretf.TretfWarning")
Z = stats.norm.ppf(0.95)
WEEK = np.array([1, 1, 1, 1, 2, 4, 3.0])


def forecast(y, horizon, freq="D", **covariates):
    """From all but the last `horizon` values."""
    table = pd.DataFrame({name: dated(1.0 * x, freq=freq) for name, x in covariates.items()})
    return bands(tretf.forecast(dated(y, freq=freq)[:-horizon], horizon, covariates=table))


def test_a_promotion_multiplies_counts_and_their_spread():
    promo = np.append(rng().random(600) < 0.2, [True, False])
    expected = stats.poisson.ppf([[0.05], [0.5], [0.95]], [24, 3])
    np.testing.assert_allclose(forecast(rng(1).poisson(3 + 21 * promo), 2, promo=promo), expected, rtol=0.2, atol=1)


@known_defect("The median is 12, and not 9.")
def test_a_promotion_scales_with_sales_that_fell():
    promo = np.append(np.repeat(rng().random(150) < 0.25, 7), True)
    sales = rng(1).poisson(np.where(np.arange(len(promo)) < 700, 30, 3) * 3.0**promo)
    np.testing.assert_allclose(forecast(sales, 1, promo=promo)[:, 0], stats.poisson.ppf([0.05, 0.5, 0.95], 9), atol=2.5)


@pytest.mark.parametrize(
    "days",
    [[0, 1, 2, 4, 5, 6], pytest.param([3], marks=known_defect("Its lower end is 89, and not 84."))],
)
def test_a_closed_day_is_zero_and_leaves_the_open_ones_alone(days):
    closed = np.append(rng().random(399) < 0.06, [False] * 5 + [True, False])
    mean = 100 * np.resize(WEEK, 406) * ~closed
    found = forecast(rng(1).poisson(mean), 7, closed=closed)
    assert not found[:, 5].any()
    expected = mean[-7:] + np.array([[-Z], [0], [Z]]) * np.sqrt(mean[-7:])
    np.testing.assert_allclose(found[:, days], expected[:, days], rtol=0.06)


def test_a_series_that_was_out_of_stock_comes_back():
    stock = rng().integers(20, 500, 704) * np.append(np.repeat(rng(1).random(99) > 0.15, 7), [0] * 7 + [1, 1, 0, 1])
    found = forecast(rng(2).poisson(40, 704) * (stock > 0), 4, stock=stock)
    assert not found[:, 2].any()
    np.testing.assert_allclose(found[1], [40, 40, 0, 40], atol=2.5)


def test_an_effect_that_bends_and_one_that_comes_late():
    heat = np.append(12 + 9 * ar(730, 0.7), [-3, 15, 30, 15])
    adverts = np.append(rng(1).exponential(20, 730) * (rng(2).random(730) < 0.2), [25, 0, 0, 0])
    mean = 100 + 3 * np.abs(heat - 15) + np.convolve(adverts, [0, 0.5, 2, 1])[:734]
    low, median, high = forecast(mean + 3 * ar(734, 0, 3), 4, heat=heat, adverts=adverts)
    np.testing.assert_allclose(median, mean[-4:], atol=5)
    assert (high - low).mean() < 1.6 * 2 * Z * 3


def test_heat_counts_for_more_in_a_warm_spell():
    heat = ar(3024, 0.97)
    heat[-72:] += 1.5 - heat[-72:].mean()
    mean = 100 + 4 * heat * pd.Series(heat).ewm(alpha=0.06).mean().to_numpy()
    median = forecast(mean + 0.3 * ar(len(mean), 0, 1), 24, "h", heat=heat)[1]
    assert np.abs(median - mean[-24:]).mean() < 0.25 * mean[-24:].std()


@pytest.mark.parametrize(("length", "times", "effect"), [(1200, 3, -40), (700, 2, 100), (2000, 5, -15)])
def test_a_large_effect_is_learnt_from_a_few_times_in_a_long_history(length, times, effect):
    event = np.isin(np.arange(length + 1), np.linspace(100, length, times + 1).round())
    median = forecast(100 + effect * event + ar(length + 1, 0), 1, event=event)[1, 0]
    assert median - 100 == pytest.approx(effect, rel=0.2)


def test_clouds_count_by_day_and_not_by_night():
    sun, cloud = np.maximum(-np.cos(np.arange(24 * 60) * np.pi / 12) - 0.1, 0), stats.norm.cdf(ar(24 * 60, 0.9))
    mean = 6 * sun * (1 - 0.8 * cloud)
    low, median, high = forecast(mean * (1 + 0.03 * ar(len(sun), 0, 1)), 24, "h", cloud=cloud)
    assert not median[sun[-24:] == 0].any()
    np.testing.assert_allclose(median, mean[-24:], atol=0.25)


def test_a_holiday_on_a_sunday_is_like_any_sunday():
    days = pd.date_range("2018-01-01", "2022-12-26")
    holiday = days.isin(pd.to_datetime(list(holidays.US(years=range(2018, 2023)))))
    series = pd.Series(np.where(holiday | (days.day_of_week > 4), 100, 200) + 4 * ar(len(days), 0), days)
    np.testing.assert_allclose(tretf.forecast(series[:-4], 4, holidays="US")[0.5], [200, 100, 100, 100], rtol=0.12)


@pytest.mark.parametrize(
    ("day", "spread"),
    [(0, 3), pytest.param(1, 1, marks=known_defect("The calm day gets 1.4."))],
)
def test_a_covariate_moves_the_spread(day, spread):
    stormy = np.append(rng().random(900) < 0.3, [True, False])
    low, _, high = forecast(50 + np.where(stormy, 3, 1) * ar(902, 0, 1), 2, stormy=stormy)
    assert (high - low)[day] / (2 * Z) == pytest.approx(spread, rel=0.3)


def test_an_unknown_covariate_widens_its_own_step():
    heat = ar(403, 0)
    y = 50 + 5 * heat + ar(403, 0, 1)
    found = forecast(y, 3, heat=np.where(np.arange(403) == 401, np.nan, heat))
    expected = 50 + 5 * heat[-3:] * [1, 0, 1] + np.array([[-Z], [0], [Z]]) * [1, 26**0.5, 1]
    np.testing.assert_allclose(found, expected, atol=1.5)


def test_a_leading_indicator_helps_as_far_as_it_leads():
    visits = ar(603, 0)
    sales = dated(50 + 4 * np.roll(visits, 2) + ar(603, 0, 1))[:600]
    low, median, high = bands(tretf.forecast(sales, 3, past_covariates=dated(visits).to_frame("visits")))
    np.testing.assert_allclose(median, [*(50 + 4 * visits[598:600]), 50], atol=1)
    np.testing.assert_allclose((high - low) / (2 * Z), [1, 1, 17**0.5], rtol=0.25)


@pytest.mark.parametrize("failing", [[0], [0, 1]])
def test_a_regression_that_fails_is_left_out(monkeypatch, failing):
    factor, heat = regression._factor, ar(203, 0)
    spoilt = np.where(np.isin([0, 1], failing), np.nan, 1)[:, None, None]
    monkeypatch.setattr(regression, "_factor", lambda *parts: factor(*parts) * spoilt)
    general, y = load_general(general_folder("auto")), 50 + 5 * heat + ar(203, 0, 1)  # its graphs are not yet traced
    inputs = Inputs(y[:200], np.arange(1, 4), (), False, Covariates(heat[None], np.array([False])), ("heat",))
    medians = general.forecast_each([inputs])[0].distribution.at(np.array([0.5]))[:, 0]
    np.testing.assert_allclose(medians, 50 + 5 * heat[200:] * (len(failing) == 1), atol=1.5)


def _loss(table, truth):
    return pinball(np.ravel(truth)[:, None], bands(table).T, np.array([0.05, 0.5, 0.95])).mean()


def test_useless_walks_do_no_harm():
    series = {seed: 50 + ar(220, 0.8, seed) + 0.2 * rng(seed + 99).normal(size=220).cumsum() for seed in range(60)}
    walks = {seed: rng(seed + 500).normal(size=(220, 6)).cumsum(0) for seed in series}
    histories, truth = {seed: y[:200] for seed, y in series.items()}, [y[200:] for y in series.values()]
    assert _loss(tretf.forecast(histories, 20, covariates=walks), truth) < 1.02 * _loss(
        tretf.forecast(histories, 20), truth
    )


def test_a_new_series_borrows_its_season_and_the_old_ones_lose_nothing():
    season = np.resize(np.exp(0.4 * rng().normal(size=12)), 72)
    series = {
        key: dated(rng(key).uniform(50, 500) * season * np.exp(0.08 * ar(72, 0.3, key)), freq="MS") for key in range(20)
    }
    histories = {key: y[54 * (key < 4) : 60] for key, y in series.items()}
    together, alone = (tretf.forecast(histories, 12, together=both) for both in (True, False))
    new, old = (
        _loss(together[rows], truth) / _loss(alone[rows], truth)
        for keys in (range(4), range(4, 20))
        for rows, truth in [(alone["series"].isin(keys), [series[key][60:] for key in keys])]
    )
    assert new < 0.45 and old < 1.01


@known_defect("Its mean is 1.4.")
def test_a_product_that_has_not_sold_yet_is_forecast_like_the_others():
    sales = {key: dated(rng(key).poisson(0.8, 200)) for key in range(40)}
    table = tretf.forecast(sales | {"new": 0 * sales[0][-4:]}, 7, together=True, mean=True)
    assert table["mean"][-7:].mean() == pytest.approx(0.8, rel=0.25)
