import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from known_defects import known_defect
from scipy import stats
from scipy.linalg import toeplitz

import tretf
from tretf.forecasting.scores import seasonal_naive
from tretf.models.catalogue import SHIPPED

DAYS = pd.date_range("2019-01-01", periods=1600)
WEEK = np.array([3.0, 3, 3, 3, 2, -6, -8])[DAYS.day_of_week]
LEVELS = (0.005, 0.05, 0.25, 0.5, 0.75, 0.95, 0.995)
EVEN_LEVELS = np.linspace(0.0025, 0.9975, 200)
RHO = 0.8


@pytest.fixture(scope="module")
def noise():
    """An AR(1) of variance 1, whose predictive law is known."""
    x = np.random.default_rng(5).standard_normal(len(DAYS))
    for step in range(1, len(x)):
        x[step] = RHO * x[step - 1] + np.sqrt(1 - RHO**2) * x[step]
    return x


@pytest.fixture(scope="module")
def weekly(noise):
    return pd.Series(100 + WEEK + noise, DAYS, name="demand")


@pytest.fixture(scope="module", params=["gaussian-ig", "ambit"])
def fit(request, weekly):
    return tretf.fit(weekly[:1500], request.param, periods=7, checks=False)


def test_quantiles_are_near_the_exact_ones_on_the_datas_scale_and_dates(fit, weekly, noise):
    steps, misses = np.arange(1, 15), []
    for end in range(1500, 1580, 4):
        table = fit.forecast(14, LEVELS[1:-1], history=weekly[:end])
        assert table.index.equals(DAYS[end : end + 14]) and list(table.columns) == list(LEVELS[1:-1])
        mean, deviation = 100 + WEEK[end : end + 14] + RHO**steps * noise[end - 1], np.sqrt(1 - RHO ** (2 * steps))
        misses.append((table.to_numpy() - mean[:, None]) / deviation[:, None] - stats.norm.ppf(LEVELS[1:-1]))
    assert np.sqrt(np.mean(np.square(misses))) < 0.2


def far_widths(table, noise):
    """Over those of the marginal distribution."""
    return (table[0.95] - table[0.05]).iloc[100:] / (2 * stats.norm.ppf(0.95) * noise[:1500].std())


def test_far_ahead_it_forgets_the_origin_and_keeps_the_season(fit, weekly, noise):
    table = fit.forecast(1000, LEVELS)
    assert (np.diff(table, axis=1) > 0).all()
    far = table.sub(100 + np.array([3.0, 3, 3, 3, 2, -6, -8])[table.index.day_of_week], axis=0).iloc[100:]
    assert far[0.5].abs().max() < 0.3
    width = far_widths(table, noise)
    assert width.max() < 1.3 and width.iloc[:100].mean() < 1.15


@pytest.mark.parametrize(
    "fit", ["ambit", pytest.param("gaussian-ig", marks=known_defect("It is 2% narrower."))], indirect=True
)
def test_far_ahead_it_is_wider_than_the_marginal_as_the_mean_is_uncertain(fit, noise):
    assert far_widths(fit.forecast(1000, LEVELS), noise).min() > 1


def test_a_gap_before_the_origin_is_a_longer_horizon(fit, weekly):
    gappy = weekly[:1505].mask(DAYS[:1505] >= DAYS[1500])
    pd.testing.assert_frame_equal(fit.forecast(3, history=gappy), fit.forecast(8).iloc[5:], check_freq=False)


def test_paths_agree_with_the_quantiles_and_add_up_rightly(fit):
    paths = fit.sample_paths(7, 2000)
    np.testing.assert_allclose(np.quantile(paths, LEVELS[1:-1], axis=0).T, fit.forecast(7, LEVELS[1:-1]), atol=0.02)
    weights = (1 - RHO ** np.arange(1, 8)) / (1 - RHO)
    assert paths.sum(1).std() == pytest.approx(np.sqrt((1 - RHO**2) * weights @ weights), rel=0.12)
    np.testing.assert_array_equal(paths, pickle.loads(pickle.dumps(fit)).sample_paths(7, 2000))
    assert not np.array_equal(paths, fit.sample_paths(7, 2000, seed=1))


def test_logs_are_undone(weekly):
    plain, raised = (
        tretf.fit(x, "gaussian-ig", 7, checks=False, log=log) for x, log in ((weekly, False), (np.exp(weekly), True))
    )
    np.testing.assert_allclose(np.log(raised.forecast(5)), plain.forecast(5), atol=1e-3)


def weekly_values(model, rng):
    """Independent values under a strong weekly factor, and their true mean and deviation."""
    rate = 4 * np.exp(WEEK / 5)
    if model == "ambit-zeros":
        positive_part = np.maximum(rng.normal(size=len(DAYS)), 0)
        return rate * positive_part, rate / np.sqrt(2 * np.pi), rate * np.sqrt(0.5 - 0.5 / np.pi)
    if model == "gamma-ig":
        return rng.gamma(2, rate / 2), rate, rate / np.sqrt(2)
    return rng.poisson(rate), rate, np.sqrt(rate)


@pytest.mark.parametrize("model", ["poisson-ig", "negbin-lm", "ambit-counts", "ambit-zeros", "gamma-ig"])
def test_counts_are_whole_and_amounts_not_negative(model):
    x = weekly_values(model, np.random.default_rng(0))[0]
    fit = tretf.fit(pd.Series(x, DAYS), model, 7, checks=False)
    table, paths = fit.forecast(7, EVEN_LEVELS), fit.sample_paths(7, 1000)
    assert min(table.min().min(), paths.min()) >= 0
    assert (paths == paths.round()).all() == (table == table.round()).all().all() == (x == x.round()).all()
    np.testing.assert_allclose(paths.mean(0), table.mean(axis=1), rtol=0.05)


@pytest.mark.parametrize("model", ["poisson-ig", "negbin-lm", "ambit-counts", "gamma-ig", "ambit-zeros"])
def test_each_weekday_has_its_mean(model):
    rng, means = np.random.default_rng(0), []
    for _ in range(6):
        x, mean, deviation = weekly_values(model, rng)
        fit = tretf.fit(pd.Series(x, DAYS)[:-7], model, 7, checks=False)
        means.append(fit.forecast(7, EVEN_LEVELS).mean(axis=1))
    np.testing.assert_array_less(np.abs(np.mean(means, 0) - mean[-7:]), 0.25 * np.minimum(mean, deviation)[-7:])


def test_covariates_move_the_forecast_and_must_be_known(noise):
    warmth = pd.DataFrame({"warmth": np.random.default_rng(1).normal(size=len(DAYS))}, DAYS)
    y = (50 + 3 * warmth["warmth"] + noise)[:1500]
    fit = tretf.fit(y, "gaussian-ig", covariates=warmth[:1507], checks=False)
    warmer = fit.forecast(7, covariates=pd.DataFrame({"warmth": warmth["warmth"].to_numpy()[1500:1507] + 1}))
    np.testing.assert_allclose(warmer - fit.forecast(7), 3, atol=0.1)
    pd.testing.assert_frame_equal(fit.forecast(9, covariates=warmth)[:7], fit.forecast(7), check_freq=False)
    with pytest.raises(tretf.InputError, match="'warmth' has no value at 2023-02-16"):
        fit.forecast(8)


@pytest.fixture(scope="module")
def spread_under_a_trend():
    """Of a long total, over the closed form's."""
    line, ratios = np.column_stack([np.ones(600), np.arange(600)]), []
    # The total of the next 300 values, less that of the least-squares line through the last 300.
    weights = np.append(-line[300:].sum(0) @ np.linalg.pinv(line[:300]), np.ones(300))
    for x in 10 + 0.03 * np.arange(300) + np.random.default_rng(3).standard_normal((3, 300)):
        fit = tretf.fit(x, "gaussian-ig", draws=200, trend=True, checks=False)
        gamma, eta, _, sigma = fit.draws.to_numpy().T[..., None]
        covariance = (sigma**2 * np.exp(eta * (1 - np.sqrt(1 + 2 * np.arange(600) / gamma**2)))).mean(0)
        ratios.append(fit.sample_paths(300, 400).sum(1).std() / np.sqrt(weights @ toeplitz(covariance) @ weights))
    return np.mean(ratios)


def test_a_total_under_a_trend_holds_the_slopes_error(spread_under_a_trend):
    # Without the slope's error it would be under 0.5.
    assert spread_under_a_trend > 0.95


@known_defect("It is 28% too wide.")
def test_a_total_under_a_trend_is_little_wider_than_it_should_be(spread_under_a_trend):
    assert spread_under_a_trend < 1.2


def test_a_named_model_warns_where_it_cannot_follow_the_series(weekly):
    def codes(series, **options):
        return [
            warning["code"] for warning in tretf.fit(series, "gaussian-ig", 7).forecast(28, **options).attrs["warnings"]
        ]

    assert codes(weekly[:700]) == [] and "disagrees" in codes(weekly[:700] * 1.004 ** np.arange(700))
    assert "outlier" in codes(weekly[:700], history=weekly[:750].mask(DAYS[:750] == DAYS[749], -999))


def test_a_pickled_fit_refuses_other_weights(fit):
    copy = pickle.loads(pickle.dumps(fit))
    copy._posterior.weights = "0" * 64
    with pytest.raises(tretf.InputError, match="other weights"):
        copy.forecast(1)


def test_what_cannot_be_forecast_says_why(weekly):
    fit = tretf.fit(weekly[:1500], "gaussian-ig", periods=7, checks=False)
    wrong = {
        "differ at 2019-01-01": {"history": weekly[5:]},
        "has 900 steps": {"history": weekly[:900]},
        "dates are not those": {"history": weekly.shift(1, "D")},
        "Quantiles must be": {"quantiles": [5, 95]},
        "no covariates": {"covariates": np.ones(7)},
    }
    for message, options in wrong.items():
        with pytest.raises(tretf.InputError, match=message):
            fit.forecast(7, **options)
    with pytest.raises(tretf.InputError, match="horizon"):
        fit.forecast(1001)
    with pytest.raises(tretf.InputError, match="MSTL"):
        tretf.fit(weekly, "gaussian-ig", periods=7, decompose="mstl", checks=False).forecast(7)
    with pytest.raises(tretf.InputError, match="format 1"):
        tretf.fit(weekly, Path(__file__).parents[1] / "saved" / "format-1" / "trawl", checks=False).forecast(7)


def test_many_series_give_a_long_table_with_their_warnings(weekly):
    walk = pd.Series(np.random.default_rng(2).normal(size=400).cumsum())
    with pytest.warns(tretf.ForecastWarning, match="1 of 3 series.*flat"):
        table = tretf.forecast({"demand": weekly, "walk": walk, "flat": np.ones(99)}, 3, model="gaussian-ig")
    assert table["series"].tolist() == ["demand"] * 3 + ["walk"] * 3 and table["time"].tolist()[3:] == [400, 401, 402]
    np.testing.assert_allclose(table[0.5][:3], tretf.fit(weekly, "gaussian-ig", 7, checks=False).forecast(3)[0.5])
    assert table["warnings"][0] == "" and "nonstationary" in table["warnings"][3]
    assert "random walk" in str(table.attrs["warnings"]["walk"]) and "constant" in table.attrs["errors"]["flat"]


def test_a_backtest_beats_naive_and_never_sees_the_future(weekly):
    table = tretf.backtest(weekly, 7, origins=30, model="gaussian-ig")
    assert (table["loss"] < table["naive_loss"]).mean() > 0.8
    # Three standard errors, if the seven horizons of an origin count as four independent values.
    assert table["coverage"].mean() == pytest.approx(0.9, abs=0.08)
    changed = weekly + 50 * (DAYS[1206] < DAYS) * np.sin(np.arange(len(DAYS)))
    first, again = (tretf.backtest(x, 7, origins=1, model="gaussian-ig") for x in (weekly, changed))
    pd.testing.assert_frame_equal(first, again)


def test_the_naive_forecast_repeats_the_last_cycle():
    past = np.resize([1.0, 5, 9], 62)
    past[-1] = np.nan
    np.testing.assert_allclose(seasonal_naive(past, 4, 3)[:, 5], [9, 1, 5, 9])


OFF = {
    "negbin-lm": known_defect("One step ahead it covers 0.945."),
    "ambit-zeros": known_defect("Fifty steps ahead it covers 0.854."),
}


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "name", [pytest.param(family.name, marks=OFF.get(family.name, ())) for family in SHIPPED if family.forecast_width]
)
def test_every_models_forecasts_cover(name):
    rng, ranks = np.random.default_rng(0), []
    for x in tretf.simulate(name, tretf.trawl_task(name).draw_parameters(600, 77), 350, seed=77):
        if np.ptp(x[:300]) > 0:
            law = tretf.fit(x[:300], name, checks=False).forecast(50, np.linspace(0.005, 0.995, 199)).to_numpy()
            below, tied = (law < x[300:, None]).sum(1), (law == x[300:, None]).sum(1)
            ranks.append((below + rng.random(50) * (tied + 1))[[0, 6, 49]] / 200)
    # 3.3 standard errors at this size.
    np.testing.assert_allclose((np.abs(np.array(ranks) - 0.5) < 0.45).mean(0), 0.9, atol=0.04)
