"""`fit`, `predict` and `forecast` at uneven times, and `predict` on a grid."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from synthetic import ar, dated, rng

import tretf
from tretf.forecasting.result import pinball

pytestmark = pytest.mark.filterwarnings("ignore::tretf.TretfWarning")
LEVELS = (0.1, 0.3, 0.5, 0.7, 0.9)


def ornstein_uhlenbeck(length=700, time=6.0, seed=0):
    own = rng(seed)
    times, x = np.cumsum(own.exponential(size=length)), own.standard_normal(length)
    for step, rho in enumerate(np.exp(-np.diff(times) / time), 1):
        x[step] = rho * x[step - 1] + np.sqrt(1 - rho**2) * x[step]
    return pd.Series(x, times)


def with_dates(x, days=1.0, zone=None):
    return x.set_axis(pd.Timestamp("2019-03-01", tz=zone) + pd.to_timedelta(days * x.index, "D").round("s"))


X = ornstein_uhlenbeck()


@pytest.fixture(scope="module")
def fit():
    with pytest.warns(tretf.TretfWarning, match="fitted at their own times"):
        return tretf.fit(X, draws=500)


def test_the_summary_is_in_the_unit_of_the_times(fit):
    gap = np.median(np.diff(X.index))
    assert fit.model == "uneven" and not fit.warnings and fit.to_dict()["median_gap"] == gap
    for name, truth in {"acf1": np.exp(-gap / 6), "tau_eff": 6 * np.log(20), "mu": 0, "sigma": 1}.items():
        low, high = fit.interval(name, 0.99)
        assert low < truth < high, name
    slower = tretf.fit(5 + 10 * X.set_axis(60 * X.index), draws=500, checks=False).summary()["median"]
    ratio = (slower / fit.summary()["median"])[["tau_eff", "smooth_time", "sigma", "acf1"]]
    np.testing.assert_allclose(ratio, [60, 60, 10, 1], rtol=0.01)


def test_a_sharp_shape_that_is_shorter_than_the_gaps_is_predicted():
    times = np.sort(rng().uniform(0, 300, 700))
    eclipses = pd.Series(10 - np.exp(60 * (np.cos(2 * np.pi * times / 2.7) - 1)), times)
    hidden = np.arange(700) % 5 == 0
    fit = tretf.fit((eclipses + 0.01 * rng(1).normal(size=700))[~hidden], periods=[2.7], checks=False)
    assert np.abs(fit.predict(times[hidden], [0.5])[0.5] - eclipses[hidden].to_numpy()).mean() < 0.005


def test_a_rounded_series_that_changes_over_its_one_short_gap_is_fitted():
    times = np.cumsum(np.append(0.05, np.resize([0.25, 1, 1, 2], 59))[::-1])
    values = np.cumsum(np.where(np.diff(times, prepend=-1) == 0.25, 0, rng().choice([-1, 1], 60)))
    assert np.isfinite(tretf.fit(pd.Series(values / 2, times), "uneven", checks=False).draws).all(axis=None)


def test_predictions_are_nearly_those_of_exact_kriging():
    x = ornstein_uhlenbeck(1500, seed=1)
    hidden = np.arange(len(x)) % 15 > 11
    seen, new = x[~hidden], x.index[hidden].to_numpy()
    towards, among = (np.exp(-np.abs(times[:, None] - seen.index.to_numpy()) / 6) for times in (new, seen.index.values))
    weights = np.linalg.solve(among, towards.T).T
    exact = stats.norm.ppf(LEVELS, (weights @ seen)[:, None], np.sqrt(1 - (weights * towards).sum(1))[:, None])
    ours = tretf.fit(seen, checks=False).predict(new, LEVELS).to_numpy()
    losses = [pinball(x[hidden].to_numpy()[:, None], own, np.array(LEVELS)).mean() for own in (ours, exact)]
    assert losses[0] < 1.03 * losses[1]
    assert np.ptp(ours, axis=1).mean() == pytest.approx(np.ptp(exact, axis=1).mean(), rel=0.08)


def test_times_come_in_any_order_and_far_ones_hold_the_marginal(fit):
    times = [X.index[-1] + 300, X.index[5], X.index[-1] + 0.2, -300.0]
    table = fit.predict(times)
    assert table.index.tolist() == times and (table.iloc[1] == X.iloc[5]).all()
    # Far intervals are wider than the true marginal's, since the data cannot rule out a slow part.
    for low, median, high in stats.norm.cdf(table.iloc[[0, 3]]):
        assert 0.9 < high - low < 0.98 and median == pytest.approx(0.5, abs=0.1)
    assert abs(table.iloc[2, 1] - X.iloc[-1]) < 0.25 and np.ptp(table.iloc[2]) < 1.2
    assert pickle.loads(pickle.dumps(fit)).predict(times).equals(table)
    after = np.searchsorted(X.index, fit.predict().index)
    assert len(after) and (np.diff(X.index)[after - 1] >= 3 * fit.to_dict()["median_gap"]).all()


def test_seasons_a_trend_logs_and_covariates_are_learnt_and_predicted():
    noise = with_dates(ornstein_uhlenbeck(900, 2, seed=2), 3, "Europe/Berlin")
    days, flow = (noise.index - noise.index[0]).days.to_numpy(), pd.DataFrame({"flow": ar(900)}, noise.index)
    mean = np.sin(days * 2 * np.pi / 365.25) + days / 2000 + 0.5 * flow["flow"]
    x = np.exp(mean + 0.2 * noise)
    fit = tretf.fit(x[:800], periods="auto", log=True, trend=True, covariates=flow)
    assert list(fit.prepared.seasonal) == [365.25] and not fit.warnings
    np.testing.assert_allclose(fit.effects.loc[["trend", "flow"], "median"], [1 / 2000, 0.5], rtol=0.1)
    table = fit.predict(x.index[820:])
    assert np.abs(np.log(table[0.5]) - mean[820:]).mean() < 0.1
    assert table.index.equals(x.index[820:]) and x[820:].between(table[0.05], table[0.95]).mean() > 0.8
    with pytest.raises(tretf.InputError, match="'flow' has no value at 2040-01-01"):
        fit.predict(["2040-01-01"])


def test_replicates_and_the_report_are_at_the_own_times(fit, tmp_path):
    steps, gaps = np.square(np.diff(fit.replicates(40))).mean(0), np.diff(X.index)
    assert steps[gaps > 2].mean() == pytest.approx(np.mean(2 - 2 * np.exp(-gaps[gaps > 2] / 6)), rel=0.2)
    assert steps[gaps < 0.2].mean() < 0.1
    fit.save(tmp_path)
    assert "median gap" in (tmp_path / "report.html").read_text("utf-8") and len(fit.plot().axes) == 3


def test_times_that_depend_on_the_values_are_warned_of():
    x = ornstein_uhlenbeck(4000, 30, seed=3)
    warnings = tretf.fit(x[rng(4).random(len(x)) < np.where(x > 0.7, 1, 0.15)]).warnings
    assert any("depend on the values" in warning.message for warning in warnings)


def test_a_season_that_is_left_in_is_named_in_the_unit_of_the_times():
    x = X.set_axis(10 * X.index)
    [warning, *_] = tretf.fit(x + 1.5 * np.sin(x.index * 2 * np.pi / 130)).warnings
    assert warning.code == "nonstationary" and float(warning.message.split()[-1][:-1]) == pytest.approx(130, rel=0.003)


def test_a_mostly_empty_grid_is_fitted_at_its_own_times():
    kept = rng().random(3000) < 0.2
    x = dated(ar(3000, 0.9))
    fits = [tretf.fit(own, checks=False, draws=100) for own in (x[kept], x.where(kept))]
    assert fits[0].model == "uneven" and fits[0].draws.equals(fits[1].draws)
    assert fits[0].forecast(2).index[0] == x.index[kept][-1] + pd.Timedelta(days=1)
    # Periods that make sense as steps of the grid are still those.
    hourly = tretf.fit(dated(x.to_numpy(), freq="h")[kept], periods=24, checks=False)
    assert hourly.model != "uneven" and hourly.prepared.unit == "hour"


def test_a_forecast_takes_a_step_and_says_which(fit):
    x = with_dates(X, 7)
    with pytest.warns(tretf.TretfWarning, match="each step of 10 days"):
        table = tretf.forecast(x, 3)
    assert table["time"].tolist() == [x.index[-1] + pd.Timedelta(days=10 * step) for step in (1, 2, 3)]
    np.testing.assert_allclose(fit.forecast(3), tretf.forecast(X, 3)[[0.05, 0.5, 0.95]])
    np.testing.assert_allclose(tretf.fit(X.iloc[:600], checks=False).forecast(3, history=X), fit.forecast(3))
    assert tretf.backtest(x, 2, origins=5).equals(tretf.backtest(x, 2, origins=5, model="uneven"))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda fit: tretf.fit(pd.concat([X, X[:3]])), "3 repeat: position 0 and position 700"),
        (lambda fit: tretf.fit(X.set_axis([np.nan, *X.index[1:]])), "position 0 has no time"),
        (lambda fit: tretf.fit(with_dates(X), "nig-ig"), "not evenly spaced.*auto"),
        (lambda fit: tretf.fit(X, periods=600), "Period 600 is too long"),
        (lambda fit: fit.forecast(1, history=X + 1), "does not extend"),
        (lambda fit: fit.predict(["2020-01-01"]), "times are numbers"),
        (lambda fit: fit.predict([1.0, np.nan]), "position 1"),
        (lambda fit: fit.predict([1.0], covariates=[[1.0]]), "has no covariates"),
    ],
)
def test_bad_input_names_its_cause(fit, call, cause):
    with pytest.raises(tretf.InputError, match=cause):
        call(fit)


@pytest.mark.parametrize("support", ["real", "counts", "amounts"])
def test_the_gaps_of_a_grid_are_filled_on_its_support(support):
    z = ar(1500, 0.85, seed=5) + 0.7 * np.sin(np.arange(1500) * 2 * np.pi / 7)
    x = dated({"real": z, "counts": rng().poisson(3 * np.exp(0.6 * z)), "amounts": np.maximum(z, 0) ** 1.5}[support])
    hidden = np.arange(1500) % 15 // 2 == 3
    fit = tretf.fit(x.mask(hidden), periods=7, checks=False)
    table = fit.predict(quantiles=LEVELS)
    assert table.index.equals(x.index[hidden]) and (np.diff(table) >= 0).all()
    assert (table >= 0).all(axis=None) == (support != "real") and (table % 1 == 0).all(axis=None) == (
        support == "counts"
    )
    truth = x[hidden].to_numpy()[:, None]
    assert np.all((truth < table).mean() < np.add(LEVELS, 0.09)) and np.all(
        (truth <= table).mean() > np.add(LEVELS, -0.09)
    )
    ours, marginal = (
        pinball(truth, own, np.array(LEVELS)).mean() for own in (table.to_numpy(), x.quantile(LEVELS).values)
    )
    assert ours < 0.8 * marginal
    ahead = fit.forecast(3)
    np.testing.assert_allclose(fit.predict(ahead.index), ahead)


@pytest.mark.exhaustive
@pytest.mark.parametrize("length", [50, 200, 1500])
def test_the_shipped_model_covers_on_exact_series(length):
    found = tretf.diagnose("uneven", simulations=400, length=length, draws=100, seed=7, progress=False)
    np.testing.assert_allclose(found.parameters["90%"], 0.9, atol=0.055)


@pytest.mark.exhaustive
def test_a_small_training_gives_a_model_that_predicts(tmp_path):
    from click.testing import CliRunner
    from tretf.cli.main import main

    result = CliRunner().invoke(
        main, ["train", "uneven", "--out", str(tmp_path), "--simulations", "200", "--epochs", "1"]
    )
    assert result.exit_code == 0, result.output
    table = tretf.fit(X, tmp_path, checks=False).predict([10.0, 20.0])
    assert np.isfinite(table).all(axis=None) and (np.diff(table) > 0).all()
