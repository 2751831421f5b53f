"""The way from a user's covariates to the arrays of the general forecaster, and the notes on it. No graph is run."""

import numpy as np
import pandas as pd
import pytest

import tretf
from tretf.data.calendar.special_days import special_days
from tretf.data.history import History
from tretf.data.irregular_times import FitTimes
from tretf.data.layouts import Layout
from tretf.data.options import SeriesOptions
from tretf.data.panel import Panel
from tretf.data.validation import on_its_grid
from tretf.forecasting.batches import refuse_unknown_future
from tretf.forecasting.inputs import Derived
from tretf.forecasting.leaks import leaks
from tretf.forecasting.pipeline import query_of

DAYS = pd.date_range("2024-01-01", periods=63)
NOISE = np.random.default_rng(0).normal(size=(4, 63))
SALES, PRICE = pd.Series(100 + 10 * NOISE[0], DAYS)[:60], pd.Series(5 + NOISE[1], DAYS)


def queries(data, covariates=None, past=None, horizon=3, **options):
    panel = Panel.of(data, Layout(), covariates, SeriesOptions(**options), past)
    return [query_of(panel.history(key), horizon) for key in panel.keys]


def columns(query):
    return dict(zip(query.inputs.names, query.inputs.covariates.values, strict=True))


def long_frame(**by_key):
    parts = [pd.DataFrame({"y": SALES, **given}, DAYS).assign(unique_id=key) for key, given in by_key.items()]
    return pd.concat(parts).rename_axis("ds").reset_index()


def test_gaps_and_constants_reach_the_forecaster_as_they_are():
    table = pd.DataFrame({"price": PRICE.mask(DAYS.isin(DAYS[[5, 59, 61]])), "promo": 1.0 * (DAYS[60] <= DAYS)})
    [query] = queries(SALES, table)
    np.testing.assert_array_equal(query.inputs.covariates.values, table.T)
    np.testing.assert_array_equal(query.inputs.values, SALES)
    constant, before, ahead = query.window.notes
    assert "no change in 'promo'" in constant and "'price' at 2 step" in before and "'price' at 1 of" in ahead


def test_rows_in_any_order_give_the_same_arrays():
    frame = long_frame(a={"price": PRICE}, b={"price": PRICE}, c={"price": 2 * PRICE})
    in_order, shuffled = (
        {query.inputs.covariates.values.tobytes() for query in queries(rows, ["price"])}
        for rows in (frame, frame.sample(frac=1, random_state=0))
    )
    assert in_order == shuffled == {PRICE.to_numpy().tobytes(), (2 * PRICE).to_numpy().tobytes()}


def test_categories_have_the_same_names_whichever_is_usual():
    first, second = np.where(NOISE[2] > 1, "Rain", "sun"), np.where(NOISE[2] > 1, "Sun", "rain")
    three = np.where(NOISE[2] < -1, "snow", first)
    a, b, c = map(columns, queries(long_frame(a={"sky": first}, b={"sky": second}, c={"sky": three}), ["sky"]))
    assert set(a) == set(b) == {"sky=sun"} and set(c) == {"sky=rain", "sky=snow", "sky=sun"}
    np.testing.assert_array_equal([1 - a["sky=sun"], b["sky=sun"], c["sky=rain"]], [NOISE[2] > 1] * 3)


def test_a_new_category_is_unknown():
    sky = pd.DataFrame({"sky": [*np.where(NOISE[2, :60] > 0, "rain", "sun"), "sun", "snow", "rain"]}, DAYS)
    [query] = queries(SALES, sky)
    np.testing.assert_array_equal(columns(query)["sky=sun"][-3:], [1, np.nan, 0])
    assert query.window.notes == ("The history has never had 'sky=snow', so that category is taken as unknown.",)


def test_a_covariate_needs_a_future_in_some_series():
    some = long_frame(a={"price": PRICE[:60]}, b={"price": PRICE})
    refuse_unknown_future(Panel.of(some, Layout(), ["price"]), 3)
    assert "at 3 of the steps ahead" in queries(some, ["price"])[0].window.notes[0]
    for data, covariates in (some.dropna(), ["price"]), (SALES, PRICE[:60].to_frame("price")):
        with pytest.raises(tretf.InputError, match=r"'price' has no value at any .* past_covariates"):
            tretf.forecast(data, 3, covariates=covariates)


@pytest.mark.parametrize("form", ["names", "frame", "names among the covariates"])
def test_past_covariates_end_at_every_origin(form):
    table = pd.DataFrame({"price": PRICE, "visits": NOISE[2]})
    data, known, past = {
        "names": (long_frame(a=dict(table)), ["price"], ["visits"]),
        "frame": (SALES, table[["price"]], table[["visits"]]),
        "names among the covariates": (SALES, table, "visits"),
    }[form]
    [query] = queries(data, known, past)
    assert query.inputs.covariates.past_only.tolist() == [False, True] and not query.window.notes
    for length in 40, 60:
        cut = columns(query_of(query.history.with_covariates_held(3).until(length), 3))
        np.testing.assert_array_equal(cut["visits"], np.append(NOISE[2, :length], [np.nan] * 3))
        np.testing.assert_array_equal(cut["price"], PRICE[: length + 3])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"past_covariates": ["visits"]}, "no column 'visits'"),
        ({"covariates": PRICE.to_frame("p"), "past_covariates": PRICE.to_frame("p")}, "in both"),
        ({"past_covariates": PRICE, "model": "gaussian-ig"}, "Only the general forecaster takes past_covariates"),
        ({"together": True, "model": "gaussian-ig"}, "Only the general forecaster takes together"),
        ({"bounds": (0, 1)}, "60 of the 60 values lie outside the bounds"),
    ],
)
@pytest.mark.parametrize("function", [tretf.forecast, tretf.sample_paths, tretf.backtest])
def test_options_that_cannot_hold_are_refused(function, options, message):
    with pytest.raises(tretf.InputError, match=message):
        function(SALES, 3, **options)


@pytest.mark.parametrize("step", ["W-MON", "W-SUN", "MS", "ME", "QS", "QE"])
def test_finer_covariates_are_averaged_over_finished_steps(step):
    days = pd.date_range("2018-01-01", "2023-11-15")
    spend = pd.Series(np.random.default_rng(1).normal(size=len(days)), days, name="spend")
    means = spend.resample(step, **({"closed": "left", "label": "left"} if step == "W-MON" else {})).mean()
    [query] = queries(10 + means[:-3], spend)
    np.testing.assert_allclose(columns(query)["spend"], [*means[:-1], np.nan])
    assert "mean of 'spend'" in query.window.notes[0]


def test_whole_weeks_of_covariates_show_that_a_sunday_starts_the_week():
    spend = pd.Series(NOISE[1], pd.date_range("2024-01-07", periods=63), name="spend")
    [query] = queries(pd.Series(NOISE[0, :6], spend.index[::7][:6]), spend)
    np.testing.assert_allclose(columns(query)["spend"], NOISE[1].reshape(9, 7).mean(1))


def test_hours_get_the_days_around_a_holiday():
    hours = pd.date_range("2024-07-01", periods=24 * 6, freq="h")
    [query] = queries(pd.Series(np.resize(NOISE, 120), hours[:120]), horizon=24, holidays="US")
    derived = {name: set(hours.day[row > 0]) for name, row in columns(query).items() if isinstance(name, Derived)}
    assert derived == {"any holiday": {4}, "the day before a holiday": {3}, "the day after a holiday": {5}}
    assert query.inputs.names[0] == "any holiday" and not query.window.notes


@pytest.mark.parametrize("last", ["2024-12-23", "2024-12-29"])
def test_weeks_count_their_holidays(last):
    weeks = pd.date_range(end=last, periods=33, freq="7D")
    [query] = queries(pd.Series(NOISE[0, :30], weeks[:30]), holidays="DE")
    assert columns(query)["any holiday"][-3:].tolist() == [0, 0, 2]


@pytest.mark.parametrize(
    ("sizes", "expected"),
    [
        ({"is_quarter_start": 5000}, ["the first of the quarter"]),
        ({"is_quarter_end": -60}, ["the last of the quarter"]),
        ({"is_month_start": 50}, ["the first of the month"]),
        ({"is_month_end": 50, "is_quarter_end": 200}, ["the last of the month", "the last of the quarter"]),
    ],
)
def test_the_ends_of_quarters_are_told_from_those_of_months(sizes, expected):
    days = pd.date_range("2019", "2024-12-31")
    values = np.random.default_rng(2).normal(100, 5, len(days)) + sum(
        n * getattr(days, end) for end, n in sizes.items()
    )
    assert list(special_days(on_its_grid(pd.Series(values, days)))) == expected


def leaks_of(past=False, **table):
    table = pd.DataFrame(table)
    history = History.read(SALES, None if past else table, SeriesOptions(), past_covariates=table if past else None)
    return list(leaks(history.raw_window(3)))


@pytest.mark.parametrize(
    "table",
    [
        {"x": (2.49 * SALES).round(2)},
        {"x": SALES * np.repeat([2, 3, 2.5, 4], 15)},
        {"x": SALES - 500},
        {"x": SALES.cumsum()},
        {"x": SALES * PRICE, "price": PRICE},
        {"x": SALES / (SALES + 100 * PRICE), "all": SALES + 100 * PRICE},
    ],
)
def test_a_covariate_made_from_the_target_is_a_leak_unless_it_is_past(table):
    [message] = leaks_of(**table)
    assert "'x'" in message and not leaks_of(past=True, **table)


@pytest.mark.parametrize("explained", [0.99, 0.999])
def test_a_strong_covariate_is_no_leak(explained):
    noise = 10 * np.sqrt(1 - explained) * NOISE[3, :60]
    assert not leaks_of(heat=(SALES + noise) / 5, day=np.arange(60.0), flag=1.0 * (SALES > 100))


def test_a_fit_gives_the_general_forecaster_the_values_that_it_masked():
    table = PRICE.mask(DAYS.isin(DAYS[[5, 61]])).to_frame("price")
    with pytest.warns(tretf.TretfWarning, match="count as missing"):
        history = Panel.of(SALES, Layout(), table).request("series", FitTimes.GRID).history
    fitted, [direct] = query_of(history.unmasked(), 3), queries(SALES, table)
    assert history.series.count() == 59 and fitted.window.notes == direct.window.notes
    np.testing.assert_array_equal(fitted.inputs.values, SALES)
    np.testing.assert_array_equal(columns(fitted)["price"], table["price"])


def test_undated_future_rows_may_mix_numbers_and_flags():
    table = pd.DataFrame({"price": PRICE, "promo": NOISE[2] > 0})
    history = History.read(SALES, table[:60], SeriesOptions(), to_fit=FitTimes.GRID)
    query = query_of(history, 3, table.reset_index(drop=True))
    np.testing.assert_array_equal(query.inputs.covariates.values, table.to_numpy(float).T)
