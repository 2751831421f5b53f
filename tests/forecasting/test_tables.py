"""Calendars, covariates, holidays and long frames, as people bring them."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from synthetic import ar, bands, dated, rng

import tretf

DAYS = pd.date_range("2021-03-01", periods=410, name="ds")
KNOWN = pd.DataFrame({"heat": 3 * ar(410, 0.7, 1), "offer": 1.0 * (np.arange(410) % 13 == 12)}, DAYS)
MEAN = 200 + 4 * KNOWN["heat"] + 25 * KNOWN["offer"]
Y = (MEAN + ar(410, 0))[:400]


@pytest.fixture(scope="module")
def fit():
    return tretf.fit(Y, covariates=KNOWN[:400], checks=False)


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2015-01-01", periods=64, freq="BME"),
        pd.period_range("2010Q1", periods=64, freq="Q"),
        pd.date_range("2024-07-08", periods=64).tz_localize("America/Santiago", nonexistent="shift_forward"),
        pd.date_range("2024-01-30 02:30", periods=64).tz_localize("Europe/Berlin", nonexistent="shift_forward"),
    ],
)
def test_times_go_on_as_they_did(times):
    assert tretf.forecast(pd.Series(ar(60), times[:60]), 4)["time"].tolist() == times[60:].tolist()


def test_covariates_move_a_forecast_of_a_series_that_wanders():
    walk = ar(410, 0, 2).cumsum()
    low, median, high = bands(tretf.forecast((MEAN + walk)[:400], 10, covariates=KNOWN))
    np.testing.assert_allclose(median, MEAN[400:] + walk[399], atol=1.5)
    assert high[0] - low[0] == pytest.approx(3.29, rel=0.2)


def test_effects_may_multiply():
    mean = np.exp(3 + 0.006 * np.arange(410)) * (1 + KNOWN["offer"])
    table = tretf.forecast((mean * (1 + 0.02 * ar(410)))[:400], 10, covariates=KNOWN[["offer"]])
    np.testing.assert_allclose(table[0.5], mean[400:], rtol=0.05)


@pytest.mark.parametrize("model", ["auto", "gaussian-ig"])
def test_a_covariate_far_outside_its_range_widens_the_interval_and_is_named(model):
    fit = tretf.fit(dated(20 + (x := ar(300, 0, 3)) + ar(300, 0)), model, covariates=pd.DataFrame({"x": x}))
    near, far = (fit.forecast(1, covariates=[[value]]) for value in (0.0, 60.0))
    if model == "auto":  # the effect may level off, or go straight on
        assert far[0.05].item() < 25 and far[0.95].item() > 20 + 60 * np.polyfit(x, ar(300, 0) + x, 1)[0]
    else:
        assert np.ptp(far.to_numpy()) / np.ptp(near.to_numpy()) == pytest.approx(np.sqrt(1 + 60**2 / 300), rel=0.25)
    assert near.attrs["warnings"] == [] and "'x' is 60" in str(far.attrs["warnings"])


def test_future_covariates_go_by_date_and_by_name(fit):
    right, column = fit.forecast(10, covariates=KNOWN), KNOWN.reset_index()
    np.testing.assert_allclose(right[0.5], MEAN[400:], atol=0.8)
    swapped = pl.DataFrame({name: KNOWN[name][400:].to_numpy() for name in ("offer", "heat")})
    renamed = column[300:].rename(columns={"ds": "day"}).astype({"day": str})
    for given in column[::-1].reset_index(drop=True), renamed, swapped, KNOWN.to_numpy(), KNOWN[400:].to_numpy():
        pd.testing.assert_frame_equal(fit.forecast(10, covariates=given), right)
    for wrong in column[:400], KNOWN[:400].to_numpy(), KNOWN[380:].to_numpy():
        with pytest.raises(tretf.InputError, match="has no value at|no dates"):
            fit.forecast(10, covariates=wrong)
    with pytest.warns(tretf.TretfWarning, match="at 1 of the steps ahead"):
        fit.forecast(10, covariates=KNOWN[:409].to_numpy())


def test_months_match_on_any_of_their_days():
    x = dated(ar(63, 0), freq="MS").rename("x")
    y = (50 + 5 * x + 0.1 * ar(63, 0, 1))[:60].shift(14, "D")
    np.testing.assert_allclose(tretf.forecast(y, 3, covariates=x)[0.5], 50 + 5 * x[60:], atol=0.5)


@pytest.mark.parametrize("marks", [("fair", None), ("fair", ""), ("fair", "plain"), (1, np.nan), (True, None)])
def test_names_and_flags_among_blanks_are_flags(marks):
    flags = pd.DataFrame({"day": [marks[0] if on else marks[1] for on in KNOWN["offer"]]}, DAYS)
    expected = tretf.forecast(Y, 10, covariates=KNOWN[["offer"]])
    np.testing.assert_allclose(bands(tretf.forecast(Y, 10, covariates=flags)), bands(expected))


def test_each_category_has_its_effect_and_a_new_one_is_refused():
    kinds = pd.Categorical(rng().choice(["sun", "rain", "snow"], 400, p=[0.6, 0.3, 0.1]))
    y = dated(100 - 10 * (kinds == "rain") - 30 * (kinds == "snow") + ar(400))
    fit = tretf.fit(y, "gaussian-ig", covariates=pd.DataFrame({"sky": kinds}), checks=False)
    assert fit.effects["median"].to_dict() == pytest.approx({"sky=rain": -10, "sky=snow": -30}, abs=0.5)
    assert fit.forecast(1, covariates=pd.DataFrame({"sky": [" Snow"]}))[0.5].item() == pytest.approx(70, abs=2)
    with pytest.raises(tretf.InputError, match="'hail', which the series has not seen"):
        fit.forecast(1, covariates=pd.DataFrame({"sky": ["hail"]}))


def test_holidays_are_learnt_and_reported():
    days = pd.date_range("2019-01-01", "2024-04-05")
    mondays = days.isin(
        pd.to_datetime(["2019-04-22", "2020-04-13", "2021-04-05", "2022-04-18", "2023-04-10", "2024-04-01"])
    )
    y = pd.Series(100 - 40 * mondays + ar(len(days)), days)[:-10]
    np.testing.assert_allclose(tretf.forecast(y, 10, holidays="DE-BY")[0.5], 100 - 40 * mondays[-10:], atol=2.5)
    effects = tretf.fit(y, "gaussian-ig", holidays="DE", checks=False).effects
    assert effects.loc["Easter Monday", "median"] == pytest.approx(-40, abs=1.5)
    assert len(tretf.backtest(y, 3, 4, holidays="DE")) == 3
    for series, place, cause in (y, "XX", "No holidays are known"), (y.to_numpy(), "DE", "need a dated series"):
        with pytest.raises(tretf.InputError, match=cause):
            tretf.forecast(series, 3, holidays=place)


@pytest.mark.parametrize(("model", "scored"), [("auto", 50), ("gaussian-ig", 49)])
def test_a_backtest_allows_for_missing_covariates(model, scored):
    scores = tretf.backtest(
        Y, 10, 5, model=model, covariates=KNOWN[:400].mask(np.c_[DAYS[:400] == DAYS[395]] * [1, 0] > 0)
    )
    assert scores["values"].sum() == scored and scores["loss"].mean() < 0.5


@pytest.fixture(scope="module")
def long():
    """With blank values in its last ten days, where only the covariates are known."""
    parts = [KNOWN.assign(unique_id=name, y=factor * Y).reset_index() for name, factor in ((7, 1), (3, -2))]
    return pd.concat(parts).sample(frac=1, random_state=0).sort_values("unique_id", ascending=False, kind="stable")


def test_long_frames_give_each_series_its_own_forecast(long):
    expected = tretf.forecast({7: Y, 3: -2 * Y}, 10)
    own = long.rename(columns={"unique_id": "shop", "ds": "day", "y": "sales"})
    for frame, options in [
        (long, {}),
        (long.set_index(["unique_id", "ds"]), {}),
        (long.set_index(["unique_id", "ds"])["y"], {}),
        (long.astype({"ds": str}), {}),
        (pl.from_pandas(long), {}),
        (own, {"by": "shop", "time": "day", "column": "sales"}),
        (own.set_index("day"), {"by": "shop", "column": "sales"}),
    ]:
        pd.testing.assert_frame_equal(tretf.forecast(frame, 10, **options), expected, check_dtype=False)
    with pytest.raises(tretf.InputError, match="as in a long frame"):
        tretf.forecast(own, 10)
    numbered = tretf.forecast(long.assign(ds=(long["ds"] - DAYS[0]).dt.days), 1)
    assert numbered[["series", "time"]].to_numpy().tolist() == [[7, 400], [3, 400]]


def test_a_long_frames_medians_are_the_true_means(long):
    table = tretf.forecast(long, 10, covariates=["heat", "offer"])
    np.testing.assert_allclose(table[0.5], np.append(MEAN[400:], -2 * MEAN[400:]), atol=1.6)


def test_long_frames_bring_their_covariates(long):
    alone = [
        tretf.forecast(rows.set_index("ds")["y"].dropna(), 10, covariates=KNOWN)[0.5]
        for _, rows in long.groupby("unique_id", sort=False)
    ]
    np.testing.assert_allclose(alone[0], MEAN[400:], atol=1.6)
    past, future = long.dropna(), long[long["y"].isna()].drop(columns="y")
    for frame, covariates in (long, ["heat", "offer"]), (past, future), (past[["unique_id", "ds", "y"]], KNOWN):
        table = tretf.forecast(frame, 10, covariates=covariates)
        np.testing.assert_allclose(table[0.5], np.concatenate(alone), atol=0.01)
    scores = tretf.backtest(long, 2, 3, covariates=["heat", "offer"])
    assert scores[["series", "horizon"]].to_numpy().tolist() == [[7, 1], [7, 2], [3, 1], [3, 2]]
    fits = tretf.fit_many(long, "gaussian-ig", covariates=["heat", "offer"], checks=False, draws=10)
    assert [round(fit.effects.loc["heat", "median"]) for fit in fits.values()] == [4, -8]


def test_a_new_series_in_a_long_frame_takes_the_frames_step():
    weeks = pd.date_range("2024-01-07", periods=9, freq="W")
    frame = pd.DataFrame({"unique_id": ["old"] * 6 + ["new"], "ds": weeks[[*range(6), 5]], "y": [4, 6, 5, 7, 6, 5, 9]})
    assert tretf.forecast(frame, 3)["time"].tolist() == weeks[6:].tolist() * 2


def test_a_fit_names_a_day_of_the_month_with_a_cure_that_works():
    days = pd.date_range("2020-06-01", periods=900)
    y = pd.Series(30 + 12 * (days.day == 1) + ar(900), days)
    assert "the first of the month. A period cannot" in str(tretf.fit(y, "gaussian-ig").warnings)
    assert tretf.fit(y, "gaussian-ig", covariates=pd.DataFrame({"first": days.day == 1}, days)).warnings == []
