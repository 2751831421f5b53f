"""Series as people have them: with seasons, covariates, rounding, zeros, recurring gaps and recording faults."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import tretf

DAYS = pd.date_range("2019-01-01", periods=1500)
WEEK = np.resize([1.0, 1, 1, 1, 0.5, -2, -2.5], 1500)
ACF1 = np.exp(2 * (1 - np.sqrt(1 + 2 / 9)))


@pytest.fixture(scope="module")
def x():
    return tretf.simulate("gaussian-ig", [3, 2, 20, 3], length=1500, seed=4)


def holds(fit, name, truth):
    low, high = fit.interval(name)
    return low < truth < high


def messages(fit):
    return {warning.code: warning.message for warning in fit.warnings}


def test_seasons_are_found_and_keep_the_memory(x):
    fit = tretf.fit(pd.Series(x + 3 * WEEK + 6 * np.sin(2 * np.pi * DAYS.day_of_year / 365.25), DAYS), periods="auto")
    assert list(fit.prepared.seasonal) == [7, 365.25] and "7 and 365.25 days" in fit.prepared.request.notes[0]
    assert holds(fit, "acf1", ACF1) and holds(fit, "sigma", 3) and not fit.warnings
    replicates = fit.replicates(50)
    np.testing.assert_allclose(replicates[:, :1498].reshape(-1, 7).mean(0), 20 + 3 * WEEK[:7], atol=1)


def test_mstl_says_that_it_is_not_calibrated(x):
    assert "MSTL" in messages(tretf.fit(x + WEEK, "gaussian-ig", 7, decompose="mstl"))["uncalibrated"]


def test_a_prepared_series_takes_no_further_options(x):
    prepared = tretf.fit(x + WEEK, "gaussian-ig", 7, checks=False).prepared
    assert list(tretf.fit(prepared, "gaussian-ig", checks=False).prepared.seasonal) == [7]
    with pytest.raises(tretf.InputError, match="already prepared"):
        tretf.fit(prepared, periods=7)


def test_effects_have_intervals_that_allow_for_the_memory(x):
    slow = signal.lfilter([0.3], [1, -0.95], np.random.default_rng(0).normal(size=1500))
    fit = tretf.fit(
        x + 2 * slow + 0.01 * np.arange(1500), "gaussian-ig", trend=True, covariates=pd.DataFrame({"warmth": slow})
    )
    assert list(fit.effects.index) == ["trend", "warmth"] and "warmth" in str(fit)
    assert ((fit.effects["low"] < [0.01, 2]) & (fit.effects["high"] > [0.01, 2])).all()
    # The exact standard error of least squares under the true covariance. Ignoring the memory would give a third of it.
    weights = np.linalg.pinv(np.column_stack([np.ones(1500), np.arange(1500), slow]))[1:]
    lags = np.abs(np.subtract.outer(np.arange(1500), np.arange(1500)))
    error = 3 * np.sqrt(np.diag(weights @ np.exp(2 * (1 - np.sqrt(1 + 2 * lags / 9))) @ weights.T))
    np.testing.assert_allclose(fit.effects["high"] - fit.effects["median"], 1.96 * error, rtol=0.35)


def test_whole_numbers_are_not_thereby_counts(x):
    fit = tretf.fit(x.round())
    assert fit.family.support == "real" and fit.rounding == 1 and "rounded to 1" in str(fit)
    assert holds(fit, "acf1", np.corrcoef(x[1:], x[:-1])[0, 1]) and not fit.warnings
    unrounded = tretf.fit(x, "gaussian-ig", checks=False)
    np.testing.assert_allclose(fit.interval("acf1"), unrounded.interval("acf1"), atol=0.015)
    assert (fit.replicates(3) % 1 == 0).all()


def test_a_model_that_never_saw_rounding_says_so(x):
    old = Path(__file__).parents[1] / "saved" / "format-1" / "trawl"
    assert "rounded to 1" in messages(tretf.fit(x.round(), old))["uncalibrated"]


def test_seasonal_counts_stay_counts(x):
    holiday = np.random.default_rng(1).random(1500) < 0.1
    counts = np.random.default_rng(2).poisson(15 * np.exp(0.1 * (x - 20) + 0.3 * WEEK - 0.5 * holiday))
    fit = tretf.fit(counts, periods=7, covariates=pd.DataFrame({"holiday": holiday}))
    assert fit.family.support == "counts" and not fit.warnings and holds(fit, "mu", counts.mean())
    assert fit.effects.loc["holiday", "low"] < -0.5 < fit.effects.loc["holiday", "high"]
    assert (fit.replicates(3) % 1 == 0).all()


def test_counts_that_are_mostly_zero_get_a_model_of_counts():
    rng = np.random.default_rng(0)
    counts = np.where(rng.random(700) < 0.85, 0, rng.integers(1, 15, 700))
    fit = tretf.fit(counts)
    assert fit.family.support == "counts" and holds(fit, "mu", counts.mean())


def test_amounts_with_zeros_get_their_own_model(x):
    rain = np.round(np.maximum(x - 21, 0) ** 1.5, 1)
    fit = tretf.fit(rain)
    assert fit.model == "ambit-zeros" and not fit.warnings and holds(fit, "mu", rain.mean())
    assert np.mean(fit.replicates(50) == 0) == pytest.approx(np.mean(rain == 0), abs=0.05)


def test_nights_may_be_missing(x):
    fit = tretf.fit(np.where(np.arange(1500) % 24 < 12, x, np.nan))
    assert holds(fit, "acf1", ACF1) and not fit.warnings


def test_an_outage_is_named(x):
    broken = pd.Series(x, DAYS).mask((np.arange(1500) >= 400) & (np.arange(1500) < 460), 0)
    assert "0 from 2020-02-05 to 2020-04-04" in messages(tretf.fit(broken))["misfit"]


@pytest.mark.parametrize("value", [-999, 1e9])
def test_a_wild_value_is_named(x, value):
    assert (
        f"{value:g} at 2020-02-05" in messages(tretf.fit(pd.Series(x, DAYS).mask(DAYS[400] == DAYS, value)))["outlier"]
    )


def test_auto_takes_the_ambit_model_where_no_trawl_will_do_and_reads_it_simply():
    theta = dict.fromkeys(tretf.trawl_task("ambit").names, 0.0)
    theta |= {"acf1": 0.9, "eta_acf": 5, "tails": 2, "kernel": 0.6, "volatility": 0.6, "volatility_time": 30}
    fit = tretf.fit(
        tretf.simulate("ambit", theta | {"level_time": 50, "drift_cycles": 5, "sigma": 2}, 3000, seed=1), draws=500
    )
    assert fit.model == "ambit" and not fit.warnings and holds(fit, "acf1", 0.9)
    assert (fit.ranking["checks"] != "not tried").sum() <= 2
    summary, text = fit.summary(), str(fit)
    assert list(summary.index[:6]) == ["mu", "sigma", "skewness", "kurtosis", "acf1", "tau_eff"]
    assert "The series needs: volatility that varies; shocks that fade gradually" in text and "drift" not in text
    shown = summary.drop(index=["drift", "drift_cycles"])
    assert ("lies outside its interval" in text) == (~shown["map"].between(shown["low"], shown["high"])).any()
