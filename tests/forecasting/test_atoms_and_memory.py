"""The general forecaster on steady series whose true distribution is known: atoms, large values and short memory."""

import numpy as np
import pandas as pd
import pytest
from known_defects import known_defect
from scipy import stats
from scipy.signal import lfilter
from synthetic import ar, bands, dated, rng

import tretf

Z = stats.norm.ppf(0.95)
GRID = np.linspace(0.001, 0.999, 999).tolist()


def mean_forecast(series, horizon=7):
    return tretf.forecast(dict(enumerate(series)), horizon, GRID)[GRID].to_numpy().mean()


@pytest.mark.parametrize(
    ("chance", "sizes"),
    [(0.3, "fixed"), (0.3, "counts"), (0.3, "amounts"), (0.05, "counts")]
    + [pytest.param(0.05, sizes, marks=known_defect("It is 9% off.")) for sizes in ("fixed", "amounts")],
)
def test_the_mean_of_intermittent_demand_is_within_a_twentieth(chance, sizes):
    size = {"fixed": 100.0, "counts": 1 + rng(1).poisson(6, (30, 500)), "amounts": rng(1).gamma(3, 9, (30, 500))}[sizes]
    series = size * (rng().random((30, 500)) < chance)
    assert mean_forecast(series) == pytest.approx(series.mean(), rel=0.05)


def test_yes_or_no_stays_so():
    paths = tretf.sample_paths(answers := rng().random(600) < 0.3, 28)
    assert set(np.unique(paths)) == {0, 1} and paths.mean() == pytest.approx(answers.mean(), abs=0.03)


def test_a_ceiling_is_reached_as_often_as_before_and_seldom_passed():
    load = np.minimum(70 + 20 * rng().normal(size=1500), 82.5)
    paths = tretf.sample_paths(load, 10)
    assert (paths == 82.5).mean() == pytest.approx(stats.norm.sf(82.5, 70, 20), abs=0.04) and (
        paths > 82.5
    ).mean() < 0.02


@pytest.fixture(scope="module")
def weekly_job():
    hours = np.arange(168 * 15)
    return bands(tretf.forecast(dated(20 + ar(len(hours), 0) + 400 * (hours % 168 == 4), freq="h"), 8))


def test_a_job_that_runs_once_a_week_is_kept(weekly_job):
    low, median, high = weekly_job
    np.testing.assert_allclose(np.delete(median, 4), 20, atol=4)
    assert low[4] < 420 < high[4] and low[4] > high[3]
    assert (high - low)[4] < 20


def test_a_weekly_job_gets_its_exact_size(weekly_job):
    assert weekly_job[1, 4] == pytest.approx(420, abs=4)


@known_defect("It is four times as wide.")
def test_a_weekly_job_is_as_sure_as_the_other_hours(weekly_job):
    low, _, high = weekly_job
    assert (high - low)[4] == pytest.approx(2 * Z, rel=0.3)


def test_rare_large_orders_count_in_the_mean():
    series = rng().poisson(2, (12, 2000)) + 300 * (rng(1).random((12, 2000)) < 0.012)
    paths = [tretf.sample_paths(x, 14, 3000).mean() for x in series]
    assert np.mean(paths) == pytest.approx(series.mean(), rel=0.2)


def test_an_invoice_comes_each_quarter():
    days = pd.date_range("2018-01-01", "2023-06-30")
    table = tretf.forecast(pd.Series(60 + 3 * ar(len(days), 0) + 2000 * days.is_quarter_start, days), 32)
    np.testing.assert_allclose(table[0.5].iloc[[0, 1, 31]], [2060, 60, 60], rtol=0.1)


def autoregressions(coefficients):
    return lfilter([1], [1, *np.negative(coefficients)], rng().normal(size=(12, 1000)))


@pytest.mark.parametrize("coefficients", [[-0.85], [1.5, -0.88]])
def test_negative_correlation_and_cycles_are_used(coefficients):
    median = tretf.forecast(dict(enumerate(series := autoregressions(coefficients))), 1)[0.5]
    assert np.abs(median - series[:, ::-1][:, : len(coefficients)] @ coefficients).mean() < 0.25


@pytest.mark.parametrize(
    "coefficients",
    [pytest.param([-0.85], marks=known_defect("It is an eighth too narrow.")), [1.5, -0.88]],
)
def test_an_autoregressions_interval_is_that_of_its_shocks(coefficients):
    low, _, high = bands(tretf.forecast(dict(enumerate(autoregressions(coefficients))), 1))
    assert (high - low).mean() == pytest.approx(2 * Z, rel=0.12)


def test_the_level_of_a_steady_series_does_not_widen_its_forecast():
    low, _, high = bands(
        tretf.forecast({seed: level + ar(2000, 0.9, seed % 4) for seed, level in enumerate([0] * 4 + [1e4] * 4)}, 100)
    )
    at_zero, far_up = (high - low)[99::100].reshape(2, 4).mean(1)
    assert far_up == pytest.approx(at_zero, rel=0.12) and at_zero == pytest.approx(2 * Z, rel=0.12)


def test_a_long_steady_history_earns_tight_totals():
    totals = [tretf.sample_paths(700 + ar(2000, 0, seed), 28, 2000).sum(1) for seed in range(4)]
    assert np.ptp(np.quantile(totals, [0.05, 0.95], 1), axis=0).mean() == pytest.approx(2 * Z * 28**0.5, rel=0.15)


def test_a_long_steady_history_earns_a_small_chance_of_a_peak():
    mean = 80 + 15 * np.cos(np.arange(2168) * np.pi / 12)
    level = np.quantile((mean[2000:] + 2 * rng(1).normal(size=(20_000, 168))).max(1), 0.999)
    paths = tretf.sample_paths(dated(mean[:2000] + 2 * ar(2000, 0), freq="h"), 168, 4000)
    assert (paths.max(1) > level).mean() < 0.015


def test_unrelated_series_get_unrelated_paths_and_scenarios_of_one_the_same():
    first, second = (tretf.sample_paths(50 + ar(300, 0, seed), 1)[:, 0] for seed in (1, 2))
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.1
    price = rng().normal(size=300)
    sales = 50 - 4 * price + ar(300, 0, 1)
    cheap, dear = (
        tretf.sample_paths(sales, 1, covariates=np.append(price, next_price))[:, 0] for next_price in (-1, 1)
    )
    assert stats.spearmanr(cheap, dear).statistic > 0.9 and (cheap - dear).mean() == pytest.approx(8, abs=0.8)
