import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from tretf.data import Request, as_series, prepare
from tretf.data.rounding import find_rounding
from tretf.data.seasons.periods_for_fit import find_periods
from tretf.data.seasons.spikes import spikes
from tretf.errors import InputError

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


@pytest.mark.parametrize("index", [range(1, 401), range(50, 450), DAYS[:400]])
@pytest.mark.parametrize("rows", [400, 410])
def test_an_array_of_covariates_goes_row_by_row(index, rows):
    warmth = np.random.default_rng(1).normal(size=rows)
    y = pd.Series(5 * warmth[:400] + autoregression(length=400), index)
    assert prepare(y, covariates=warmth).residual.std() < 1.2
    if rows > 400:
        with pytest.raises(InputError, match="Date them"):
            prepare(y.set_axis(DAYS[:400][::-1]), covariates=warmth)


def test_a_series_cut_from_a_table_keeps_its_rows():
    table = pd.DataFrame({"warmth": np.random.default_rng(1).normal(size=400)})
    y = 5 * table["warmth"] + autoregression(length=400)
    assert prepare(y[50:390], covariates=table).residual.std() < 1.2


def test_undated_future_covariates_are_placed_by_their_number():
    warmth = np.random.default_rng(1).normal(size=325)
    own = Request.of(pd.Series(autoregression(length=300), DAYS[:300]), covariates=warmth[:300]).covariates
    for given in (warmth, warmth[300:], warmth[320:]):
        found = own.at(DAYS[:325], given, 5, 300) * own.spread + own.centre
        assert_allclose(found[-len(given) :, 0], given)
    with pytest.raises(InputError, match="Give 5"):
        own.at(DAYS[:325], warmth[310:], 5, 300)


def test_a_past_drops_the_covariates_and_the_trend_that_it_does_not_show():
    table = pd.DataFrame({"late": TIME > 1900, "warmth": YEAR})
    request = Request.of(autoregression(0.3), covariates=table)
    assert request.until(1800).covariates.names == ["warmth"]
    rising = Request.of(autoregression(0.3) + 0.02 * np.maximum(TIME - 400, 0), periods="auto")
    assert rising.trend and not rising.periods and not rising.until(400).trend


def test_a_year_is_seldom_found_in_two_years_of_a_random_walk():
    walks = (np.random.default_rng(seed).normal(size=800).cumsum() for seed in range(60))
    assert np.mean([bool(find_periods(as_series(pd.Series(x, DAYS[:800])))) for x in walks]) < 0.1
    assert find_periods(as_series(pd.Series((autoregression() + 2 * YEAR)[:800], DAYS[:800]))) == (365.25,)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "UTC"])
def test_a_day_follows_the_wall_clock_or_the_sun_as_the_data_do(zone):
    hours = pd.date_range("2023-01-01", periods=4000, freq="h", tz="Europe/Berlin")
    day = 10.0 * np.isin(hours.tz_convert(zone).hour, range(8, 17))
    prepared = prepare(pd.Series(day + 0.5 * autoregression(length=4000), hours)[:3900], periods=24)
    assert_allclose(prepared.adjustment.level_and_scale(4000)[0][0], day, atol=0.3)


def test_the_growth_of_counts_is_not_carried_on_for_ever():
    counts = np.random.default_rng(0).poisson(5 * np.exp(TIME[:120] / 60))
    factor = Request.of(counts, trend=True).prepared(multiplicative=True).adjustment.level_and_scale(1120)[1][0]
    assert factor[-1] == pytest.approx(factor[240]) and factor[240] == pytest.approx(np.e**2 * factor[120], rel=0.3)


def test_heaping_is_found_and_given_to_other_series():
    def recorded(exact, rng):
        return np.where(rng.random(len(exact)) < 0.8, 0.5 * np.round(2 * exact), exact).round(1)

    rng = np.random.default_rng(0)
    own, fresh = 50 + 20 * rng.standard_normal((2, 20_000))
    found = find_rounding(recorded(own, rng)).apply(fresh)
    central = np.abs(fresh - 50) < 25  # the tails have too few values to show their heaps
    assert np.mean(found[central] % 0.5 == 0) == pytest.approx(0.84, abs=0.02)
    assert np.abs(found - fresh).max() < 1.5 and found.std() == pytest.approx(fresh.std(), rel=0.005)
    assert find_rounding(own.round(1)).heaps is None
