"""statsforecast needs an older pandas, so `.ci/run` installs it apart, and runs this file again with it."""

import multiprocessing
import re
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from synthetic import ar, rng

import tretf
from tretf.integrations import AutoTretf


def test_the_mean_is_no_median():
    found = [AutoTretf(1).forecast(y, 3, level=[1]) for y in rng().poisson(0.3, (10, 2000))]
    assert np.mean([own["mean"] for own in found]) == pytest.approx(0.3, abs=0.07)
    assert not np.any([own["hi-1"] for own in found])


def test_fitted_values_are_forecasts_from_the_past_alone():
    y = 10 + ar(40)
    found = AutoTretf(1).fit(y).predict_in_sample([90])
    assert np.isnan(found["fitted"][0]) and np.isfinite(found["fitted"][1:]).all()
    expected = tretf.forecast(y[:30], 1, periods=())[[0.05, 0.95]].iloc[0]
    np.testing.assert_allclose([found["fitted-lo-90"][30], found["fitted-hi-90"][30]], expected, atol=1e-3)


def test_missing_last_values_are_a_gap():
    y = np.append(np.resize([1.0, 5, 9], 60) + 0.1 * ar(60), np.nan)
    np.testing.assert_allclose(AutoTretf(3).forecast(y, 3)["mean"], [5, 9, 1], atol=0.3)


def test_a_series_goes_by_position_and_levels_may_be_an_array():
    y = 10 + ar(40)
    expected = AutoTretf(1).forecast(y, 3, level=[80, 95])
    forecast = AutoTretf(1).forecast(pd.Series(y, range(1, 41)), 3, level=np.array([95, 80]))
    assert list(forecast) == list(expected) == ["mean", "lo-95", "lo-80", "hi-80", "hi-95"]
    np.testing.assert_array_equal(list(forecast.values()), list(expected.values()))


@pytest.mark.filterwarnings("ignore::tretf.TretfWarning")
def test_constant_covariates_and_gaps_go_to_the_forecaster():
    y, known = 10 + ar(40), np.column_stack([np.ones(43), ar(43, seed=1)])
    known[[7, 41], 1] = np.nan
    expected = tretf.forecast(y, 3, (0.1, 0.9), periods=(), covariates=known, checks=False)
    forecast = AutoTretf(1).forecast(y, 3, known[:40], known[40:], [80])
    np.testing.assert_allclose([forecast["lo-80"], forecast["hi-80"]], expected[[0.1, 0.9]].T)


def test_simulated_paths_are_those_of_sample_paths():
    y = 10 + ar(40)
    model, expected = AutoTretf(1).fit(y), tretf.sample_paths(y, 3, 5, seed=7, periods=())
    np.testing.assert_array_equal(model.simulate(3, 5, seed=7), expected)
    np.testing.assert_array_equal(model.simulate(2, 5, np.append(y, np.nan), seed=7), expected[:, 1:])
    with pytest.warns(tretf.TretfWarning, match="error_distribution and error_params have no effect"):
        assert (model.simulate(3, 5, error_distribution="t") != model.simulate(3, 5)).all()


@pytest.fixture
def frame():
    days, offer = pd.date_range("2022-01-03", periods=150), 1.0 * (np.arange(150) % 11 == 4)
    mean = 50 + 8 * (days.day_of_week == 5) + 20 * offer
    parts = [
        {"unique_id": name, "ds": days, "y": mean + ar(150, 0, seed), "offer": offer} for seed, name in enumerate("ab")
    ]
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


def test_in_statsforecast(frame):
    engine = pytest.importorskip("statsforecast").StatsForecast([AutoTretf(7)], "D")
    from utilsforecast.evaluation import evaluate
    from utilsforecast.losses import coverage, mae

    past, future = frame.groupby("unique_id").head(140), frame.groupby("unique_id").tail(10)
    found = engine.forecast(10, past, future.drop(columns="y"), level=[80], fitted=True)
    assert np.abs(found["AutoTretf"] - future["y"].to_numpy()).mean() < 1.3
    fitted = engine.forecast_fitted_values().groupby("unique_id").tail(80)
    assert 0.7 < fitted["y"].between(fitted["AutoTretf-lo-80"], fitted["AutoTretf-hi-80"]).mean() < 0.93
    pd.testing.assert_frame_equal(engine.fit(past).predict(10, future.drop(columns="y"), [80]), found, atol=1e-3)
    again, once = (
        engine.cross_validation(7, frame, n_windows=4, step_size=7, level=[80], refit=refit, input_size=100)
        for refit in (True, False)
    )
    pd.testing.assert_frame_equal(once, again, atol=1e-3)
    scores = evaluate(once.drop(columns="cutoff"), [mae, coverage], level=[80]).groupby("metric")["AutoTretf"].mean()
    assert scores["mae"] < 1.1 and 0.65 < scores["coverage_level80"] < 0.97


def test_statsforecast_simulates(frame):
    engine = pytest.importorskip("statsforecast").StatsForecast([AutoTretf(7)], "D")
    past, future = frame.groupby("unique_id").head(143), frame.groupby("unique_id").tail(7)
    paths = engine.simulate(7, past, future.drop(columns="y"), n_paths=200, seed=1)
    means = engine.forecast(7, past, future.drop(columns="y"))["AutoTretf"]
    by_step = paths.groupby(["unique_id", "ds"])["AutoTretf"]
    assert len(paths) == 2800 and (np.abs(by_step.mean().to_numpy() - means) < 0.2 * by_step.std().to_numpy()).all()


@pytest.mark.parametrize(("method", "steps"), [("conformal_distribution", 3), ("conformal_error", 1)])
def test_conformal_intervals_are_those_of_statsforecasts_own_models(frame, method, steps):
    statsforecast = pytest.importorskip("statsforecast")
    from statsforecast.models import Naive

    class SameMean(Naive):
        def forecast(self, y, h, X=None, X_future=None, level=None, fitted=False):
            return self._add_conformal_intervals(AutoTretf(7).forecast(y, h), y, X, level or None)

    engine, settings = (
        statsforecast.StatsForecast([AutoTretf(7), SameMean()], "D"),
        statsforecast.utils.ConformalIntervals,
    )
    table = engine.forecast(
        3, frame[:150].drop(columns="offer"), level=[60, 90], prediction_intervals=settings(3, steps, method)
    )
    np.testing.assert_allclose(table.filter(like="AutoTretf"), table.filter(like="Naive"))
    with pytest.raises(tretf.InputError, match="short of the horizon. Give h=3"):
        AutoTretf(7, prediction_intervals=settings(h=2)).forecast(ar(50), 3, level=[80])


@pytest.fixture
def with_fallback():
    statsforecast = pytest.importorskip("statsforecast")
    from statsforecast.models import Naive

    return partial(statsforecast.StatsForecast, freq="D", fallback_model=Naive())


@pytest.mark.parametrize("call", ["forecast", "cross_validation", "fit"])
def test_an_error_that_a_fallback_swallows_is_a_warning(frame, with_fallback, call, capsys):
    engine, steps = with_fallback([AutoTretf(-7, "Mine")]), {} if call == "fit" else {"h": 2}
    run = partial(getattr(engine, call), df=frame.drop(columns="offer"), **steps)
    with pytest.warns(tretf.TretfWarning, match="column Mine may hold the numbers of the fallback_model.*period"):
        run()
    with warnings.catch_warnings():
        warnings.simplefilter("error", tretf.TretfWarning)
        run()
        assert "column Mine may hold" in capsys.readouterr().err
        engine.fallback_model = None
        with pytest.raises(tretf.InputError):
            run()
        assert "column Mine" not in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.skipif(multiprocessing.get_all_start_methods()[0] != "fork", reason="Workers are not forked here.")
def test_the_parent_of_forked_workers_warns_of_their_fallback(frame, with_fallback):
    AutoTretf(1).forecast(ar(20), 1)
    with pytest.warns(tretf.TretfWarning, match="fallback_model, since tretf cannot forecast in workers.*n_jobs=1"):
        table = with_fallback([AutoTretf(7)], n_jobs=2).forecast(1, frame.drop(columns="offer"))
    np.testing.assert_allclose(table["AutoTretf"], frame.groupby("unique_id")["y"].last())


def test_a_model_that_statsforecast_saved_with_an_earlier_release():
    kind = pytest.importorskip("statsforecast").StatsForecast
    steps = np.arange(64)
    frame = pd.DataFrame({"unique_id": 1, "ds": steps, "offer": 1.0 * (steps % 11 == 4)})
    past = frame.assign(y=50 + 8 * (steps % 7 == 5) + 20 * frame["offer"] + np.sin(steps**2))[:60]
    saved = kind.load(Path(__file__).parent / "saved" / "pickles" / "statsforecast.pickle")
    fresh = kind([AutoTretf(7, "Saved", (0, 70))], 1).fit(past)
    table = saved.predict(4, frame[60:], [80])
    pd.testing.assert_frame_equal(table, fresh.predict(4, frame[60:], [80]))
    np.testing.assert_allclose(table["Saved"], [50, 58, 50, 50], atol=1.5)


def test_the_manuals_example():
    pytest.importorskip("statsforecast")
    page = (Path(__file__).parents[1] / "docs/guides/statsforecast.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```py\n(.*?)```", page, re.DOTALL)[1], names)
    assert {"AutoTretf", "AutoETS"} <= set(names["scores"])
