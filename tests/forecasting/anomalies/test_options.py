"""`tretf.anomalies` takes what `forecast` takes, and `since` looks only backwards."""

import json

import holidays
import numpy as np
import pandas as pd
import pytest

import tretf

RATE = 0.0002
DAYS = pd.date_range("2022-01-03", periods=760)


def noise(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, len(DAYS))).clip(-2.7, 2.7)


def flagged(table):
    return [(row.series, DAYS.get_loc(row.time)) for row in table[table["anomaly"]].itertuples()]


SALES = pd.Series(100 + 15 * (DAYS.day_of_week > 4) + noise(0), DAYS, name="sales")


def test_the_table_has_a_row_for_each_step_and_attrs_of_plain_data():
    sales = SALES[:300].mask(DAYS[:300] == DAYS[250], 0)
    table = tretf.anomalies(sales)
    assert list(table.columns) == ["series", "time", "value", "expected", "low", "high", "p", "anomaly"]
    assert table["anomaly"].dtype == bool and table["time"].tolist() == DAYS[:300].tolist()
    np.testing.assert_array_equal(table["value"], sales)
    assert np.abs(table["expected"] - SALES[:300].to_numpy() + noise(0)[:300]).mean() < 0.5
    assert json.loads(json.dumps(table.attrs)) == table.attrs and table.attrs["events"]


def test_since_gives_the_new_rows_alone_whatever_follows_them():
    sales = SALES[200:].mask(DAYS[200:] == "2024-01-05", 110)
    whole, new = tretf.anomalies(sales), tretf.anomalies(sales, since="2024-01")
    assert new["time"].tolist() == DAYS[DAYS >= "2024"].tolist() and flagged(new) == [("sales", 732)]
    # In the whole table, the tails also heed errors at the start that were found from later values.
    np.testing.assert_allclose(new[["expected", "low", "high"]], whole[["expected", "low", "high"]][-len(new) :], 1e-3)
    other_future = tretf.anomalies(sales.where(sales.index < "2024-01-10", 1e12), since="2024-01")
    np.testing.assert_allclose(other_future["p"][:9], new["p"][:9], rtol=0.01)


def test_since_may_be_a_step_or_before_the_start_or_after_the_end():
    values = SALES.to_numpy()[:60]
    assert tretf.anomalies(values, since=57)["time"].tolist() == [57, 58, 59]
    assert tretf.anomalies(SALES[:60], since="2020")["p"].isna().tolist() == [True] + [False] * 59
    with pytest.warns(tretf.TretfWarning, match="no new value to judge. The last is at 2022-03-03"):
        assert tretf.anomalies(SALES[:60], since="2030").empty


def test_what_covariates_and_holidays_explain_is_ordinary_and_its_absence_is_not():
    rng, calendar = np.random.default_rng(1), holidays.country_holidays("DE")
    promotion, shut, visits = rng.random(len(DAYS)) < 0.02, rng.random(len(DAYS)) < 0.03, noise(2)
    promotion[[600, 750]], shut[[600, 750]] = True, False
    sales = SALES + 30 * promotion - 25 * np.array([day in calendar for day in DAYS]) + 4 * np.roll(visits, 1)
    sales.iloc[[600, 750]] -= 30
    options = {
        "covariates": pd.DataFrame({"promotion": promotion, "shut": shut}, DAYS),
        "past_covariates": pd.DataFrame({"visits": visits}, DAYS),
        "holidays": "DE",
    }
    for since, found in (None, [600, 750]), (DAYS[700], [750]):
        table = tretf.anomalies(sales.mask(shut, 0), RATE, since=since, **options)
        assert flagged(table) == [("sales", step) for step in found]
        assert (table["high"] - table["low"]).median() < 15


def test_an_effect_may_multiply():
    promotion = np.random.default_rng(3).random(len(DAYS)) < 0.1
    usual = np.linspace(100, 600, len(DAYS)) * np.where(promotion, 3, 1)
    table = tretf.anomalies(usual * np.exp(0.02 * noise(4)), RATE, covariates=pd.DataFrame({"promotion": promotion}))
    assert not table["anomaly"].any() and np.abs(table["expected"] / usual - 1)[promotion].mean() < 0.03


def test_together_what_all_series_do_is_ordinary_and_what_one_does_is_not():
    values = 100 + 8 * noise(5) + noise(6, 5)
    values[:, 500] += 50
    values[0, 600] += 12
    table = tretf.anomalies(pd.DataFrame(values.T, DAYS), RATE, since=DAYS[480], together=True)
    assert flagged(table) == [(0, 600)]


def test_totals_show_what_is_too_small_to_see_in_any_series():
    values = 50 + noise(7, 12)[:, :260]
    values[:, 250], values[3, 255] = 52, np.nan
    keys = pd.MultiIndex.from_product([["north", "south"], range(6), DAYS[:260]], names=["region", "low", "ds"])
    frame = pd.DataFrame({"y": values.ravel()}, keys).reset_index()
    table = tretf.anomalies(frame, RATE, since=DAYS[245], by=["region", "low"], totals=[[]], periods=())
    assert list(table.columns[:4]) == ["series", "region", "low_key", "time"]
    assert flagged(table) == [("all/all", 250)] and table["value"].isna().sum() == 2


def test_a_value_outside_the_bounds_is_an_anomaly_and_logs_keep_the_datas_scale():
    share = (98 + noise(8)[:200]).clip(None, 100)
    share[150] = 100.2
    table = tretf.anomalies(share, RATE, bounds=(0, 100))
    assert np.flatnonzero(table["anomaly"]).tolist() == [150] and table["high"].max() == 100
    table = tretf.anomalies(1000 * np.exp(noise(9)[:300] - 9 * (np.arange(300) == 250)), RATE, log=True)
    assert np.flatnonzero(table["anomaly"]).tolist() == [250] and 800 < table["expected"].median() < 1200


def test_a_bad_series_spoils_no_other():
    with pytest.warns(tretf.ForecastWarning, match="1 of 2 series could not be"):
        table = tretf.anomalies({"good": SALES[:60], "bad": SALES[:60] * np.nan})
    assert set(table["series"]) == {"good"} and list(table.attrs["errors"]) == ["bad"]


@pytest.mark.slow
def test_a_cluster_gives_the_same_table():
    from distributed import Client

    series = dict(enumerate(noise(10, 17)[:, :40]))
    with Client(processes=False, n_workers=1, threads_per_worker=1, dashboard_address=None) as client:
        pd.testing.assert_frame_equal(tretf.anomalies(series, client=client), tretf.anomalies(series))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate": 5}, "rate must be a share"),
        ({"rate": 0.0}, "rate must be a share"),
        ({"rate": np.nan}, "rate must be a share"),
        ({"since": "soon"}, "since='soon' is not a time like"),
        ({"since": 5}, "since='5' is not a time like"),
        ({"model": "nig-ig"}, "Only the general forecaster"),
        ({"model": "general-1"}, "older than `anomalies`"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(tretf.InputError, match=message):
        tretf.anomalies(SALES, **options)
