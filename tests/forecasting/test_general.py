"""The ways to the general forecaster agree, and every series gets an answer."""

import pickle

import numpy as np
import pandas as pd
import pytest
import tensorflow as tf
from known_defects import known_defect
from scipy import optimize, stats
from synthetic import ar, bands, dated, rng

import tretf
from tretf.data.seasons.periods_for_forecast import likeliest_two
from tretf.forecasting.copula import CHANCES, Copula
from tretf.forecasting.effects.views import from_the_end
from tretf.forecasting.features import filters
from tretf.forecasting.features.assembly import features_of
from tretf.forecasting.features.autoregression import REACH
from tretf.forecasting.features.columns import pick

SALES = dated(100 + np.resize([0, 1, 2, 3, 9, -6, -9], 400) + 2 * ar(400))


def test_every_way_gives_the_same_numbers():
    table = tretf.forecast(SALES, 9)
    fit = pickle.loads(pickle.dumps(tretf.fit(SALES[:350], checks=False)))
    others = [tretf.forecast(SALES, 9, checks=False), fit.forecast(9, history=SALES), tretf.fit(SALES).forecast(9)]
    for other in others:
        np.testing.assert_array_equal(bands(other), bands(table))
    paths = tretf.sample_paths(SALES, 9, 2000)
    np.testing.assert_array_equal(paths, fit.sample_paths(9, 2000, history=SALES))
    np.testing.assert_allclose(np.quantile(paths, [0.05, 0.5, 0.95], 0), bands(table), atol=0.03)
    kept = tretf.backtest(SALES, 9, forecasts=True)
    last = kept[kept["origin"] == SALES.index[-10]]
    np.testing.assert_allclose(bands(last), bands(tretf.forecast(SALES[:-9], 9)), atol=1e-3)
    assert last["value"].tolist() == SALES[-9:].tolist() and set(table["model"]) == {"general"}


def test_a_series_gets_the_same_forecast_beside_others():
    many = {length: SALES[-length:].mask(rng().random(length) < 0.1) for length in (400, 150, 33, 9)}
    together = tretf.forecast(many, 5)
    for name, series in many.items():
        np.testing.assert_allclose(
            bands(together[together["series"] == name]), bands(tretf.forecast(series, 5)), atol=1e-3
        )


def test_the_unit_does_not_matter():
    x = ar(200) - 3
    for factor in 1e-30, 1e9:
        np.testing.assert_allclose(
            bands(tretf.forecast(factor * x, 5)) / factor, bands(tretf.forecast(x, 5)), atol=1e-2
        )


def test_only_the_latest_values_are_read():
    x = 50 + ar(9000)
    np.testing.assert_array_equal(bands(tretf.forecast(x, 3)), bands(tretf.forecast(np.append(1e3 * x, x), 3)))


def test_a_gap_before_the_origin_is_a_longer_horizon():
    fit, later = tretf.fit(SALES[:390], checks=False), SALES[:395].mask(np.arange(395) >= 390)
    np.testing.assert_allclose(fit.forecast(3, history=later), fit.forecast(8)[5:], atol=1e-3)


def test_short_and_constant_series_get_rows_and_a_bad_one_loses_no_other():
    many = {"one": [4.5], "three": [20.5, 22.1, 21.7], "zeros": [0] * 60, "seven": dated([7.25] * 60)}
    bad = {"empty": [np.nan], "words": ["a", "b"], "huge": [1e308, -1e308] * 9}
    with pytest.warns(tretf.ForecastWarning, match="3 of 7"):
        table = tretf.forecast(many | bad, 2)
    first = table[table["step"] == 1].set_index("series")
    assert first["warnings"].tolist() == ["short", "short", "constant", "constant"] and set(
        table.attrs["errors"]
    ) == set(bad)
    assert bands(first[2:]).T.tolist() == [[0] * 3, [7.25] * 3]
    low, median, high = bands(first[:2])
    assert (low < median).all() and (median < high).all() and np.allclose(median, [4.5, 21.5], rtol=0.2)
    assert tretf.sample_paths([3, 5], 4, 10).shape == (10, 4)


def test_a_wild_last_value_is_named_and_passed_over():
    table = tretf.forecast(SALES.mask(SALES.index == SALES.index[-1], -9999), 7)
    assert (
        "-9999 at 2022-04-04" in table.attrs["warnings"]["series"][0]["message"] and table["warnings"][0] == "outlier"
    )
    np.testing.assert_allclose(table[0.5], tretf.forecast(SALES[:-1], 8)[0.5][1:], atol=0.5)


def test_intervals_that_failed_lately_are_named():
    assert "coverage" in tretf.forecast(ar(600, 0) * np.maximum(1.3 ** (np.arange(600) - 585.0), 1), 1)["warnings"][0]


def test_ordinary_series_seldom_get_a_warning():
    many = {
        seed: [ar(300, 0.7, seed), ar(300, 0, seed).cumsum(), rng(seed).poisson(2, 300)][seed % 3]
        for seed in range(150)
    }
    assert len(tretf.forecast(many, 7, bounds=(None, None)).attrs["warnings"]) <= 4


def test_a_short_series_is_backtested_against_the_better_rival():
    scores = tretf.backtest(SALES[:30], 14)
    assert scores.attrs["rival"] == "seasonal naive" and scores["values"].is_monotonic_decreasing
    assert tretf.backtest(dated(ar(200, 0).cumsum()), 3).attrs["rival"] == "naive"
    kept, scores = (tretf.backtest([3.0, 5.5, 4.2, 6.1, 7.3], 2, forecasts=both) for both in (True, False))
    levels, first = np.array(kept.columns[4:], float), kept[kept["step"] == 1]
    miss = first[["value"]].to_numpy() - first[levels].to_numpy()
    assert scores["loss"][1] == pytest.approx(np.where(miss > 0, miss * levels, miss * (levels - 1)).mean())


def test_it_has_no_posterior():
    with pytest.raises(tretf.ModelFileError, match="has no posterior"):
        tretf.fit(SALES, "general")


@pytest.mark.parametrize(("period", "expected"), [(24, (24, 168)), (12, (12,)), (37, (37,))])
def test_periods_are_found_without_dates(period, expected):
    wave = 2 * np.sin(np.arange(900) * 2 * np.pi / period)
    assert likeliest_two(wave + ar(900), None) == expected and likeliest_two(wave, None)[0] == period
    assert sum(likeliest_two(ar(900, 0.9, seed), None) == () for seed in range(40)) >= 37


def test_values_that_alternate_have_no_season_unless_they_keep_in_step():
    assert sum(likeliest_two(ar(900, -0.9, seed), None) == () for seed in range(40)) >= 37
    assert likeliest_two(np.resize([1, -1], 900) + ar(900, 0), None)[0] % 2 == 0


def test_overall_means_are_those_of_pandas():
    x, origins = ar(4000, 0.9).astype(np.float32), np.array([[3999, 2000, 5]], np.int32)
    means = filters.overall_means_at([x[None, :, None]], np.ones((1, 4000, 1), np.float32), origins)
    expected = pd.Series(x).ewm(alpha=-np.expm1(-1 / 1500)).mean()[origins[0]]
    np.testing.assert_allclose(means[0, :, 0], expected, atol=1e-4)


@pytest.mark.parametrize(
    "period",
    [24, pytest.param(3, marks=known_defect("Its lags reach back to the first cycles, whose season was not known."))],
)
def test_the_autoregression_of_a_strong_seasons_noise_has_that_noise(period):
    values = tf.constant([np.resize(np.linspace(1, 9, period), 30 * period) + ar(30 * period, 0) / 12])
    targets = from_the_end(values, tf.constant([[1]]))
    features = features_of(values, tf.constant([False]), tf.constant([period, 1], tf.float64), targets)
    error = np.exp(pick(features.columns, "autoregressive errors")[0, 0, -1]) * features.unit[0, 0, 0].numpy()
    assert error == pytest.approx(1 / 12, rel=0.25)


def test_the_copula_gives_normal_scores_whose_steps_are_wild_together():
    copula = Copula(4)
    *first, kernel, bias = copula.get_weights()
    bias[0] = 30  # noise alone, in regimes of three sizes
    copula.set_weights([*first, kernel, bias])
    scores = copula.draw(np.zeros((2, 4)), np.eye(REACH, dtype=np.float32)[0], np.array([1, 2]), 1, 40_000, 0)
    assert stats.kstest(scores[:, 0], "norm").pvalue > 0.001 and abs(np.corrcoef(scores.T)[0, 1]) < 0.02
    sizes = np.exp(2 * np.tanh(-np.log(CHANCES) / 6))
    edge = optimize.brentq(lambda x: CHANCES @ stats.norm.sf(x / sizes) - 0.05, 0, 20)
    both = CHANCES @ (2 * stats.norm.sf(edge / sizes)) ** 2  # 0.0145, and 0.01 for independent steps
    assert (np.abs(scores) > stats.norm.isf(0.05)).all(1).mean() == pytest.approx(both, abs=0.002)


def test_the_filters_match_their_recursions():
    x, seen = ar(150).astype(np.float32), rng().random(150) < 0.8
    series, inputs = pd.Series(x).where(seen), [part[None, :, None].astype(np.float32) for part in (x, seen)]
    found = filters.fading_means(*inputs, (3, 40))[0, :, 0]
    for means, time in zip(found.numpy().T, (3, 40), strict=True):
        np.testing.assert_allclose(means, series.ewm(alpha=1 - np.exp(-1 / time)).mean().fillna(0), atol=1e-5)
    by_phase = series.groupby(np.arange(150) % 7).transform(lambda own: own.ewm(alpha=1 - np.exp(-0.2)).mean())
    np.testing.assert_allclose(filters.phase_means(*inputs, np.float64(7), (5,))[0, :, 0], by_phase, atol=1e-5)
