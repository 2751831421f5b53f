"""statsforecast needs an older pandas, so `.ci/run` installs it apart, and runs this file again with it."""

import re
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


def test_the_manuals_example(frame):
    pytest.importorskip("statsforecast")
    page = (Path(__file__).parents[1] / "docs" / "forecasting.md").read_text(encoding="utf-8")
    names = {"frame": frame.drop(columns="offer")}
    exec(re.search(r"```py\n(.*?)```", page, re.DOTALL)[1], names)
    assert {"AutoTretf", "AutoETS"} <= set(names["scores"])
