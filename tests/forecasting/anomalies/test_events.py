"""What someone who watches a metric would try. The rate is low, so that chance flags nothing."""

import numpy as np
import pandas as pd
import pytest
from known_defects import known_defect
from synthetic import ar

import tretf

RATE = 0.0002
HOURS = pd.date_range("2024-03-04", periods=900, freq="h")
pytestmark = pytest.mark.filterwarnings("ignore::tretf.TretfWarning")


def load(seed=0):
    """With noise of standard deviation 1."""
    noise = np.random.default_rng(seed).standard_normal(len(HOURS)).clip(-2.7, 2.7)
    return pd.Series(100 + 10 * np.sin(2 * np.pi * HOURS.hour / 24) + noise, HOURS)


def judged(series, **options):
    """The flagged steps, and each event's kind and first and last step."""
    table = tretf.anomalies(series, RATE, **options)
    pd.testing.assert_series_equal(table["anomaly"], table["p"] < RATE, check_names=False)
    assert table["anomaly"].equals((table["value"] < table["low"]) | (table["value"] > table["high"]))
    steps = {str(time): step for step, time in enumerate(table["time"])}
    events = [(one["kind"], steps[str(one["start"])], steps[str(one["end"])]) for one in table.attrs["events"]]
    return np.flatnonzero(table["anomaly"]).tolist(), events


def test_one_spike_hides_neither_the_next_step_nor_the_same_hour_tomorrow():
    series = load()
    series.iloc[[400, 403, 427, 600, 601]] += [200, 9, -9, 12, 12]
    flagged, events = judged(series)
    assert flagged == [400, 403, 427, 600, 601]
    assert events == [("spike", 400, 400), ("spike", 403, 403), ("dip", 427, 427), ("surge", 600, 601)]


def test_the_way_back_from_a_spike_is_not_flagged_in_a_series_with_memory():
    values = 50 + np.cumsum(np.random.default_rng(1).standard_normal(500).clip(-2.7, 2.7))
    values[300] += 12
    assert judged(values) == ([300], [("spike", 300, 300)])


@pytest.mark.parametrize("step", [0, 1, 30, 899])
def test_a_spike_is_found_at_either_end(step):
    series = load()
    series.iloc[step] += 15
    assert judged(series)[0] == [step]


@pytest.mark.parametrize(("hours", "kind"), [(1, "dip"), (12, "outage"), (150, "outage")])
def test_an_outage_is_one_event_and_the_recovery_is_ordinary(hours, kind):
    series = load()
    series.iloc[500 : 500 + hours] = 0
    series.iloc[510 + hours] += 10
    flagged, events = judged(series)
    assert events == [(kind, 500, 499 + hours), ("spike", 510 + hours, 510 + hours)]
    assert set(range(500, 500 + min(hours, 48))) <= set(flagged)


def test_an_outage_that_has_not_ended_is_ongoing_and_keeps_its_start():
    series = load()
    series.iloc[-6:] = 0
    table = tretf.anomalies(series, RATE, since=HOURS[-2])
    [event] = table.attrs["events"]
    assert table["anomaly"].tolist() == [True, True]
    assert (event["kind"], event["start"], event["ongoing"]) == ("outage", str(HOURS[-6]), True)


@pytest.mark.parametrize(
    "start", [pytest.param(100, marks=known_defect("The spike has a p of 0.00024, just over the rate.")), 500]
)
def test_a_lasting_shift_is_one_event_and_then_the_new_normal(start):
    series = load()
    series.iloc[start:] += 25
    series.iloc[800] += 10
    flagged, events = judged(series)
    assert [event[:2] for event in events] == [("shift", start), ("spike", 800)]
    assert flagged[0] == start and flagged[-2] < start + 48


def test_gaps_are_no_anomalies_and_codes_are():
    series, codes = load(), [0, *range(200, 900, 23)]
    series.iloc[100:130] = np.nan
    series.iloc[codes], series.iloc[700] = -9999, 130
    assert judged(series)[0] == sorted([*codes, 700])
    with pytest.warns(tretf.TretfWarning, match="-9999"):
        table = tretf.anomalies(series[:300])
    assert table["p"].isna().equals(table["value"].isna()) and table["expected"].between(80, 120).all()


def test_closed_hours_are_ordinary_and_a_day_without_sales_is_not():
    sales = pd.Series(np.random.default_rng(2).poisson(np.where(HOURS.hour < 8, 0, 60)), HOURS)
    sales.iloc[588:612], sales.iloc[795] = 0, 40
    assert judged(sales)[1] == [("outage", 588, 611), ("spike", 795, 795)]


def test_hours_that_are_never_recorded_have_no_forecast():
    table = tretf.anomalies(load().where(HOURS.hour >= 8)[8:400])
    assert table["expected"].isna().equals(table["value"].isna())


def test_a_weekly_job_is_ordinary_and_so_a_missed_one_is_flagged():
    days = pd.date_range("2023-01-02", periods=400)
    series = pd.Series(20 + ar(400) / 2 + 60 * (days.day_of_week == 6), days)
    series.iloc[349] -= 60
    assert judged(series)[0] == [349]


def test_a_new_weekly_job_is_learnt():
    days = pd.date_range("2023-01-02", periods=400)
    flagged, _ = judged(pd.Series(20 + ar(400) / 2 + 60 * ((days.day_of_week == 6) & (days >= days[200])), days))
    assert flagged[:3] == [202, 209, 216] and len(flagged) <= 5


def test_large_orders_that_keep_coming_are_ordinary():
    orders = 50.0 * (np.random.default_rng(4).random(800) < 0.04)
    assert len(judged(orders)[0]) <= 3


def test_a_constant_series_has_no_anomaly_until_it_changes():
    assert judged(np.full(200, 99.9)) == judged(np.zeros(200)) == ([], [])
    assert judged([*[99.9] * 200, 40, *[99.9] * 10, 60, 99.9])[0] == [200, 211]


def test_a_very_short_series_gets_a_warning_and_only_gross_values_are_flagged():
    table = tretf.anomalies({"one": [3], "two": [3, 5], "few": [3, 5, 4, 6, 5, 4, 9], "gross": [3, 5, 4, 6, 5, 900]})
    assert table["series"].value_counts().to_dict() == {"one": 1, "two": 2, "few": 7, "gross": 6}
    assert table["value"][table["anomaly"]].tolist() == [900]
    assert [warning["code"] for warnings in table.attrs["warnings"].values() for warning in warnings] == ["short"] * 4


def test_the_change_of_the_clocks_is_no_anomaly():
    hours = pd.date_range("2024-10-01", periods=800, freq="h", tz="Europe/Berlin")
    noise = np.random.default_rng(5).standard_normal(len(hours)).clip(-2.7, 2.7)
    series = pd.Series(50 + 40 * hours.hour.isin(range(9, 17)) + noise, hours)
    series.iloc[750] += 15
    assert judged(series)[0] == [750]
