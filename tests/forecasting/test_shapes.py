"""The general forecaster on series whose true law is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from synthetic import ar, bands, dated, rng

import tretf
from tretf.forecasting.prior.series import draw_sampling, draw_series

Z = stats.norm.ppf(0.95)


def test_a_line_of_counts_goes_on_straight():
    for mean in 150 + 0.8 * np.arange(1200), 1100 - 0.8 * np.arange(1200):
        low, median, high = bands(tretf.forecast(dated(rng().poisson(mean[:1000])), 200))
        assert np.abs(median / mean[1000:] - 1).max() < 0.12 and ((low < mean[1000:]) & (mean[1000:] < high)).all()
        assert (median == median.round()).all()


@pytest.mark.parametrize("rate", [0.05, 0.3, 1.0])
def test_rare_counts_are_forecast_at_their_own_rate(rate):
    series, levels = rng().poisson(rate, (6, 2000)), np.linspace(0.001, 0.999, 500).tolist()
    quantiles = tretf.forecast(dict(enumerate(series)), 7, levels)[levels].to_numpy()
    assert (quantiles > 0).mean() == pytest.approx(stats.poisson.sf(0, rate), rel=0.2)
    assert quantiles.mean() == pytest.approx(rate, rel=0.3)


def test_steady_growth_goes_on():
    mean = 20 * np.exp(0.006 * np.arange(640))
    median = tretf.forecast(dated(mean[:600] * (1 + 0.03 * ar(600))), 40)[0.5]
    np.testing.assert_allclose(median[10:], mean[610:], rtol=0.04)


@pytest.mark.parametrize(
    ("factor", "steps"),
    [
        (2.0, 21),
        (0.35, 21),
    ],
)
def test_a_shift_that_has_lasted_is_followed_and_named(factor, steps):
    week = np.resize([1, 1.1, 1, 1.2, 1.5, 0.6, 0.8], 521)
    mean = 500 * week * np.where(np.arange(521) >= 480, factor, 1)
    table = tretf.forecast(series := dated(mean[:500] * (1 + 0.05 * ar(500))), 21)
    np.testing.assert_allclose(table[0.5][:steps], mean[500:][:steps], rtol=0.25)
    assert "shift" in table["warnings"][0] and str(series.index[480].date()) in str(table.attrs["warnings"])


@pytest.fixture(scope="module")
def closed_and_open():
    is_open = np.arange(614) % 7 != 2
    found = bands(tretf.forecast(dated((is_open * (400 + 20 * ar(614, 0)))[:600]), 14)).T
    return found[~is_open[600:]], found[is_open[600:]]


def test_closed_days_are_zero(closed_and_open):
    closed, _ = closed_and_open
    assert closed.max() < 20 and (closed[:, 1] == 0).all()


def test_closed_days_leave_the_open_ones_alone(closed_and_open):
    assert np.sqrt(np.mean(np.square((closed_and_open[1] - 400) / 20 - [-Z, 0, Z]))) < 0.3


def test_noon_is_like_past_noons():
    sun = np.maximum(-np.cos(np.arange(48 * 40) * np.pi / 24), 0) ** 1.5
    power = dated(sun / (1 + np.exp(-1 - 0.7 * ar(len(sun), 0.9) - ar(len(sun), 0, 1))), freq="30min")
    table, noons = tretf.forecast(power, 48, (0.5, 0.9)), power.at_time("12:00")
    assert table[0.5][24] == pytest.approx(noons.median(), abs=0.1)
    assert table[0.9][24] == pytest.approx(noons.quantile(0.9), abs=0.1) and table[0.9][:10].max() < 0.01


@pytest.mark.parametrize("months", [60, 120])
def test_a_few_years_of_months_get_intervals_near_the_noise(months):
    season = 500 + 100 * np.cos(np.arange(months + 12) * np.pi / 6)
    many = {seed: dated(season[:months] + 15 * ar(months, 0.2, seed), freq="MS") for seed in range(10)}
    low, median, high = bands(tretf.forecast(many, 12))
    assert 1 < (high - low).mean() / (2 * Z * 15) < 1.45 and np.abs(median - np.tile(season[-12:], 10)).mean() < 10


def test_a_random_walk_spreads_as_the_root_of_time():
    walks = rng().standard_normal((20, 600)).cumsum(1) - 200
    low, median, high = bands(tretf.forecast(dict(enumerate(walks)), 100)).reshape(3, 20, 100)
    np.testing.assert_allclose((high - low).mean(0) / (2 * Z * np.sqrt(np.arange(1, 101))), 1, atol=0.15)
    assert np.abs(median[:, -1] - walks[:, -1]).mean() < 3
    widths = [np.ptp(np.quantile(tretf.sample_paths(walk, 30).sum(1), [0.05, 0.95])) for walk in walks[:5]]
    assert np.mean(widths) == pytest.approx(2 * Z * np.linalg.norm(np.arange(1, 31)), rel=0.2)


def test_the_totals_and_peaks_of_noise_are_those_of_independent_steps():
    paths = tretf.sample_paths(50 + ar(2000, 0), 25, 4000)
    assert paths.sum(1).std() == pytest.approx(5, rel=0.25)
    assert np.median(paths.max(1)) == pytest.approx(50 + stats.norm.ppf(0.5 ** (1 / 25)), abs=0.2)


def test_times_that_are_never_observed_are_left_empty():
    series = dated(rng().poisson(30, 24 * 35), freq="h")
    series = series[(series.index.hour >= 10) & (series.index.hour < 16) & (series.index.day_of_week < 6)]
    with pytest.warns(tretf.TretfWarning) as seen:
        table = tretf.forecast(series, 168).set_index("time")
    is_open = (table.index.hour >= 10) & (table.index.hour < 16) & (table.index.day_of_week < 6)
    assert "132 of the 168 steps" in str(seen[-1].message) and table[0.5].notna().tolist() == is_open.tolist()
    low, median, high = bands(table[is_open]).mean(1)
    assert median == pytest.approx(30, abs=1.5) and 1 <= (high - low) / np.ptp(stats.poisson.interval(0.9, 30)) < 1.2


def test_chance_gaps_leave_no_step_empty():
    many = {seed: np.where(rng(seed).random(60) < 0.4, np.nan, ar(60)) for seed in range(30)}
    assert tretf.forecast(many, 12, periods=12)[0.5].notna().all()


def test_bounds_set_a_ceiling_and_lift_the_floor():
    share = 100 / (1 + np.exp(-4 - ar(500, 0.8)))
    assert tretf.forecast(share, 20, (0.999,), bounds=(0, 100))[0.999].max() <= 100
    assert tretf.sample_paths(share, 20, bounds=(None, 99)).max() == 99
    balance = 30 - 0.1 * np.arange(280) + 0.4 * ar(280, 0)
    with pytest.warns(tretf.TretfWarning, match=r"bounds=\(None, None\)"):
        assert tretf.forecast(balance, 80)[0.05].min() == 0
    assert tretf.forecast(balance, 80, bounds=(None, None))[0.5].iloc[-1] == pytest.approx(30 - 35.9, abs=1)
    for wrong in (5, 5), (1,), "01", (0, np.nan):
        with pytest.raises(tretf.InputError, match="bounds"):
            tretf.forecast(balance, 3, bounds=wrong)


def _ranks(series, rng, **options):
    """Of the values 1, 7 and 50 steps ahead and of the first 28's total, among paths. Ties are broken at random."""
    both = np.vstack([series[-50:], tretf.sample_paths(series[:-50], 50, 199, **options)])
    found = np.column_stack([both[:, [0, 6, 49]], both[:, :28].sum(1)])
    return ((found[1:] < found[0]).sum(0) + rng.random(4) * (found == found[0]).sum(0)) / 200


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::tretf.TretfWarning")
def test_intervals_cover_on_its_prior_and_on_ambit_processes():
    generator, ranks = rng(), []
    for name in "ambit", "ambit-counts", "ambit-zeros":
        theta = tretf.trawl_task(name).draw_parameters(200, 91)
        ranks += [_ranks(x, generator) for x in tretf.simulate(name, theta, 400, 91, "fast")]
    while len(ranks) < 1000:
        sampling, clock, length = draw_sampling(generator)
        x = draw_series(generator, sampling.mixture, clock, min(length, 1000) + 50)
        ranks += [] if np.isnan(x[-51:]).any() else [_ranks(x, generator, periods=clock.periods)]
    for level in 0.5, 0.9:
        error = np.sqrt(level * (1 - level) / len(ranks))
        np.testing.assert_allclose((np.abs(np.array(ranks) - 0.5) < level / 2).mean(0), level, atol=0.01 + 3 * error)


@pytest.mark.parametrize(("zone", "start"), [("Europe/Lisbon", "2023-01-15"), ("America/Denver", "2023-08-27")])
def test_a_peak_stays_at_its_hour_through_the_first_change_of_the_clocks(zone, start):
    times = pd.date_range(start, periods=24 * 73, freq="h", tz=zone)
    table = tretf.forecast(pd.Series(10 + 6 * (times.hour == 18) + 0.3 * ar(len(times)), times)[:-120], 120)
    assert table["time"].tolist() == times[-120:].tolist() and times[-1].utcoffset() != times[-120].utcoffset()
    assert table.nlargest(5, 0.5)["time"].dt.hour.tolist() == [18] * 5


def test_the_sun_does_not_follow_the_clocks():
    times = pd.date_range("2023-02-20", periods=24 * 255, freq="h", tz="Europe/Vienna")
    noon = times.tz_convert("UTC").hour == 11
    table = tretf.forecast(pd.Series(10 + 6 * noon + 0.3 * ar(len(times)), times)[:-120], 120)
    assert ((table[0.5] > 13) == noon[-120:]).all()


def test_fixed_dates_and_the_ends_of_months_are_found():
    days = pd.date_range("2017-05-01", "2022-05-31")
    mean = np.where((days.month == 5) & (days.day == 17), 5, np.where(days.is_month_end, 200, 80))
    table = tretf.forecast(pd.Series(rng().poisson(mean), days)[:-31], 31)
    assert (np.abs(table[0.5] - mean[-31:]) < 15).all()
    assert (table[0.95] - table[0.05])[:15].mean() / np.ptp(stats.poisson.interval(0.9, 80)) < 1.3
    assert table.attrs["notes"]["series"] == ["Found days that stand out: the last of the month, 17 May."]
