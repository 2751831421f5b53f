import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import tretf


def noise(seed=0, length=1500):
    return np.random.default_rng(seed).standard_normal(length)


def autoregression(coefficient, seed=0):
    return signal.lfilter([1], [1, -coefficient], noise(seed, 2000))[500:]


def codes(fit):
    return {warning.code for warning in fit.warnings}


def test_a_series_from_the_model_is_recovered_without_warnings(nig_series):
    fit = tretf.fit(nig_series, "nig-ig")
    summary = fit.summary()
    assert list(summary.columns) == ["map", "mean", "median", "low", "high"] and fit.draws.shape == (4000, 5)
    acf1 = np.exp(2 * (1 - np.sqrt(1 + 2 / 9)))
    truth = pd.Series({"gamma_acf": 3, "eta_acf": 2, "mu": 10, "sigma": 2, "beta": 1, "acf1": acf1})
    truth["tau_eff"] = 4.5 * ((1 + np.log(20) / 2) ** 2 - 1)
    # From SciPy's norminvgauss, with gamma = 1.2 and beta = 1.
    tailweight, delta = np.hypot(1.2, 1), 1.2**3 / (1.2**2 + 1)
    truth["skewness"], truth["kurtosis"] = stats.norminvgauss(tailweight * delta, delta).stats("sk")
    assert summary["low"].lt(truth).all() and summary["high"].gt(truth).all()
    assert not fit.warnings
    assert fit.to_arviz().posterior["mu"].shape == (4, 1000)


@pytest.mark.parametrize("model", ["nig-ig", "paper"])
def test_the_posterior_follows_the_unit(nig_series, model):
    plain, moved = (tretf.fit(x, model, draws=500) for x in (nig_series, 1e6 * nig_series + 1e9))
    back = moved.draws.assign(mu=(moved.draws["mu"] - 1e9) / 1e6, sigma=moved.draws["sigma"] / 1e6)
    np.testing.assert_allclose(back, plain.draws, rtol=1e-3, atol=1e-3)


def test_gaps_do_not_bias_the_correlation():
    x = tretf.simulate("gaussian-ig", [2.5, 5, 0, 1], 6000, seed=2)
    x[np.random.default_rng(0).random(6000) < 0.28] = np.nan
    fit = tretf.fit(x, "gaussian-ig")
    assert fit.summary().loc["acf1", "median"] == pytest.approx(np.exp(5 * (1 - np.sqrt(1.32))), abs=0.04)
    assert fit.missing > 1500 and not fit.warnings


WEEK = np.resize([0, 0, 0, 0, 0, -1.5, -2], 1500)
UNFIT = {
    "random walk": (noise().cumsum(), "nig-ig", "nonstationary", "random walk"),
    "negative correlation": (autoregression(-0.5), "gaussian-ig", "misfit", "In the ACF"),
    "below the range": (autoregression(-0.5), "gaussian-ig", "at_edge", "lower end of the range (acf1"),
    "weekly cycle": (autoregression(0.5) + WEEK, "gaussian-ig", "nonstationary", "--periods 7."),
    "shift": (noise() + 3 * (np.arange(1500) > 750), "nig-ig", "nonstationary", "shift in level"),
    "light tails": (autoregression(0.8), "nig-ig", "misfit", "In the increments"),
    "short memory": (autoregression(0.5), "paper", "at_edge", "gamma_acf"),
    "short": (autoregression(0.5)[:90], "paper", "length", "--length 90"),
    "gappy": (np.where(noise(1) > 0, np.nan, autoregression(0.5)), "gaussian-ig", "gaps", "up to 30%"),
}


@pytest.mark.parametrize("case", UNFIT)
def test_each_fault_gets_its_warning(case):
    x, model, code, words = UNFIT[case]
    messages = {warning.code: warning.message for warning in tretf.fit(x, model, draws=100).warnings}
    assert words in messages[code]


def test_memory_that_outlasts_the_series_is_remarked_on(nig_series):
    slow = tretf.simulate("nig4-lm", [3, 0.25, 0, 1, 1, 0], 300, seed=0) + np.linspace(0, 5, 300)
    assert "outlasts" in str(tretf.fit(slow, "nig4-lm", draws=500))
    assert "outlasts" not in str(tretf.fit(nig_series, "nig-ig", draws=500))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "marginal"),
    [
        ("gaussian-ig", [0, 1]),
        ("nig4-ig", [0, 1, 1.5, 0]),
        ("gamma-ig", [300, 2]),
        ("poisson-ig", [40]),
        ("negbin-ig", [40, 3]),
    ],
)
def test_auto_finds_the_marginal(model, marginal):
    from tretf.models.catalogue import FAMILIES

    fit = tretf.fit(tretf.simulate(model, [5, 10, *marginal], 1500, seed=3), draws=100)
    assert FAMILIES[fit.model].marginal == FAMILIES[model].marginal
    assert fit.ranking.index[0] == fit.model and fit.ranking["probability"].sum() == pytest.approx(1)


@pytest.mark.slow
def test_auto_says_when_nothing_fits():
    fit = tretf.fit(signal.lfilter([1, 0, 0, -0.9], [1], noise(0, 1500)), draws=100)  # undoes itself after three steps
    assert "None of the shipped models fits" in str(fit.warnings) and "pass" not in set(fit.ranking["checks"])


def test_auto_takes_alternation_for_a_cycle_of_two_steps():
    fit = tretf.fit(autoregression(-0.6), draws=100)
    assert fit.model == "cycle" and not fit.warnings
    assert fit.draws["cycle"].median() == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize(("model", "reason"), [("gamma-ig", "zero or less"), ("poisson-ig", "negative values")])
def test_a_model_that_cannot_hold_the_data_is_refused(model, reason):
    with pytest.raises(tretf.InputError, match=reason):
        tretf.fit(noise(), model)
    with pytest.raises(tretf.InputError, match="fractions"):
        tretf.fit(np.abs(noise()), "negbin-ig")


def test_a_prior_of_ones_own_is_in_the_datas_units(nig_series):
    import tensorflow_probability as tfp

    prior = tfp.distributions.Uniform([0.5, 0.5, 9.9, 1, -5], [30.0, 50, 10, 4, 5])
    fit = tretf.fit(nig_series, "nig-ig", draws=500, prior=prior)
    assert fit.draws["mu"].between(9.9, 10).all() and 9.9 <= fit.map["mu"] <= 10.00001
