"""Joint paths and totals, against panels whose truth is known."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.stats import poisson, spearmanr
from tretf.cli.main import main

import tretf
from tretf.data.hierarchy import ending_together, total_of
from tretf.data.layouts import Layout
from tretf.data.panel import Panel
from tretf.forecasting.joint import pipeline

DAYS = pd.date_range("2024-01-01", periods=150)
SALES = pd.MultiIndex.from_product([["north", "south"], ["tea", "jam"], DAYS], names=["store", "item", "ds"]).to_frame(
    False
)
SALES["y"] = np.random.default_rng(0).poisson(np.repeat([0.5, 5, 20, 50], len(DAYS)))
OPTIONS = {"by": ["store", "item"], "totals": [[], ["store"], ["item"]]}
SUMS = np.array([[1, 1, 1, 1], [1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]])


def normal_panel(correlation):
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        correlation**0.5 * rng.normal(size=(200, 1)) + (1 - correlation) ** 0.5 * rng.normal(size=(200, 8))
    )


@pytest.mark.parametrize("correlation", [0, 0.7])
def test_paths_have_the_dependence_of_the_errors(correlation):
    frame, pairs = normal_panel(correlation), np.triu_indices(8, 1)
    paths = tretf.sample_paths(frame, 4, 2000)
    assert paths.shape == (2000, 4, 8)
    assert np.corrcoef(paths[:, 2].T)[pairs].mean() == pytest.approx(np.corrcoef(frame.T)[pairs].mean(), abs=0.08)
    assert paths.sum((1, 2)).std() == pytest.approx(np.sqrt(4 * 8 * (1 + 7 * correlation)), rel=0.25)


def test_series_with_equal_short_histories_are_unrelated():
    with pytest.warns(tretf.TretfWarning, match="counts as unrelated"):
        paths = tretf.sample_paths(dict.fromkeys("ab", [1.2, 3.4, 2.5]), 1, 2000)
    assert abs(spearmanr(paths[:, 0]).statistic) < 0.08


def test_series_are_compared_at_equal_times_and_only_within_one_time_step():
    x = normal_panel(0.8).to_numpy().T
    days, weeks = (pd.date_range("2020", periods=200, freq=step) for step in "DW")
    series = {"whole": pd.Series(x[0], days), "weekly": pd.Series(x[1], weeks), "early": pd.Series(x[2], days)[:-30]}
    with pytest.warns(tretf.TretfWarning, match="end at different times"):
        paths = tretf.sample_paths(series, 1, 2000, periods=())
    seen = spearmanr(x[0, :-30], x[2, :-30]).statistic
    np.testing.assert_allclose(spearmanr(paths[:, 0]).statistic[0], [1, 0, seen], atol=0.1)


def test_paths_of_crossed_totals_add_up_and_stay_counts():
    paths = tretf.sample_paths(SALES, 3, 300, **OPTIONS)
    np.testing.assert_array_equal(paths[..., :4] @ SUMS.T, paths[..., 4:])
    assert paths.min() == 0 and not (paths % 1).any()


def test_means_add_up_and_a_total_has_its_true_quantiles():
    table = tretf.forecast(SALES, 3, mean=True, **OPTIONS)
    means = table["mean"].to_numpy().reshape(9, 3)
    np.testing.assert_allclose(SUMS @ means[:4], means[4:])
    total = table[table["store"].isna() & table["item"].isna()]
    assert set(total["series"]) == {"all/all"}
    np.testing.assert_allclose(total[[0.05, 0.5, 0.95]].mean(), poisson.ppf([0.05, 0.5, 0.95], 75.5), atol=4)


def test_a_total_of_signed_series_has_its_true_spread():
    total = tretf.forecast(normal_panel(0.7), 2, totals=[[]]).iloc[-1]
    assert total[0.95] - total[0.05] == pytest.approx(2 * 1.645 * np.sqrt(8 * 5.9), rel=0.2)


def test_a_totals_history_follows_the_rule_for_late_starts_gaps_and_early_ends():
    given = {"whole": [1, 1, 1, 1, 1], "late": [None, None, 10, 10, 10], "gappy": [100, None, 300, 400, None]}
    panel = Panel.of(pd.DataFrame(given, DAYS[:5], dtype=float), Layout())
    total = total_of("all", list(ending_together(dict(panel.readable())).values()), 1)
    assert total.history.series.tolist() == [101, 201, 311, 411, 411]
    np.testing.assert_array_equal(total.recorded, [101, np.nan, 311, 411, np.nan])


def test_a_closed_shop_and_a_code_add_nothing_to_a_total():
    frame = pd.DataFrame(np.random.default_rng(4).poisson([50, 10], (len(DAYS), 2)), DAYS, ["shop", "web"], float)
    frame.loc[DAYS.day_of_week == 6, "shop"], frame.loc[DAYS[70], "web"] = np.nan, -9999
    with pytest.warns(tretf.TretfWarning, match="never have a value"):
        table = tretf.forecast(frame, 7, totals=[[]])
    sunday = table[table["time"].dt.day_of_week == 6].set_index("series")[0.5]
    np.testing.assert_allclose(sunday[["shop", "web", "all"]], [np.nan, 10, 10], atol=1.5)
    assert not any("Passed over" in note for note in table.attrs["notes"]["all"])


def test_a_backtest_says_where_a_total_is_not_scored():
    with pytest.warns(tretf.TretfWarning):
        scores = tretf.backtest(SALES.iloc[:-2], 3, 1, step=3, **OPTIONS)
    assert scores.query("series == 'all/all'")["values"].tolist() == [1, 0, 0]
    assert "2 of its 3 steps are not scored" in scores.attrs["notes"]["all/all"][0]


def test_a_totals_covariate_is_weighted_by_the_sizes_of_its_series():
    sizes, prices = {"a": 1.0, "b": 3.0}, {"a": 8.0, "b": 4.0}
    series = {name: pd.Series(size, DAYS[:9]) for name, size in sizes.items()}
    tables = {name: pd.DataFrame({"price": price}, DAYS[:11]) for name, price in prices.items()}
    total = total_of("all", list(dict(Panel.of(series, Layout(), tables).readable()).values()), 2)
    assert total.history.raw_window(2).columns[0].values.tolist() == [5] * 11


def test_a_series_that_ends_early_is_forecast_for_the_times_of_the_others():
    with pytest.warns(tretf.TretfWarning, match="south/jam: The series ends 4 step"):
        table = tretf.forecast(SALES.iloc[:-4], 2, **OPTIONS)
    assert set(table["time"]) == set(DAYS.shift(2)[-2:])


def test_a_backtest_of_totals_knows_only_the_past():
    earlier = tretf.backtest(SALES, 3, 1, step=3, quantiles=[0.5], forecasts=True, **OPTIONS)
    np.testing.assert_array_equal(earlier[0.5], tretf.forecast(SALES[SALES["ds"] < DAYS[-3]], 3, **OPTIONS)[0.5])
    assert earlier.query("series == 'all/all'")["value"].tolist() == SALES.groupby("ds")["y"].sum().tolist()[-3:]


@pytest.mark.parametrize(
    ("totals", "cause"),
    [(["store"], "lists of the keys"), ([["shop"]], "cannot keep"), ([["item", "store"]], "nothing")],
)
def test_bad_totals_are_refused(totals, cause):
    with pytest.raises(tretf.InputError, match=cause):
        tretf.forecast(SALES, 2, by=["store", "item"], totals=totals)


def test_series_on_other_grids_and_too_many_series_are_refused():
    weeks = {day: pd.Series(1.0, pd.date_range("2024", periods=9, freq=f"W-{day}")) for day in ("MON", "THU")}
    with pytest.raises(tretf.InputError, match="one grid"):
        tretf.forecast(weeks, 2, totals=[[]])
    with pytest.raises(tretf.InputError, match="up to 2,000,000"):
        tretf.forecast(dict.fromkeys(range(2001), [1]), 1000, totals=[[]])
    with pytest.raises(tretf.InputError, match="up to 60,000 series"):
        tretf.forecast(dict.fromkeys(range(60_001), [1]), 1, totals=[[]])


def test_quantiles_beyond_the_reach_of_few_paths_get_a_note(monkeypatch):
    monkeypatch.setattr(pipeline, "MOST_PATH_VALUES", 4 * 200)
    with pytest.warns(tretf.TretfWarning, match="only 200 paths"):
        tretf.forecast(SALES, 1, [0.999], **OPTIONS)


@pytest.mark.exhaustive
def test_totals_heed_covariates_in_forecasts_and_backtests():
    rng, days = np.random.default_rng(3), DAYS.append(DAYS.shift(2)[-2:])
    promoted = np.append(rng.random(len(DAYS)) < 0.25, [True, False])
    frame = pd.MultiIndex.from_product([["north", "south"], ["tea", "jam"], days], names=SALES.columns[:3])
    frame = frame.to_frame(False).assign(promotion=1.0 * np.tile(promoted, 4))
    frame["y"] = np.where(frame["ds"] > DAYS[-1], np.nan, rng.poisson(20 + 20 * frame["promotion"]))
    total = tretf.forecast(frame, 2, covariates=["promotion"], **OPTIONS).query("series == 'all/all'")
    np.testing.assert_allclose(total[[0.05, 0.5, 0.95]], poisson.ppf([0.05, 0.5, 0.95], [[160], [80]]), rtol=0.1)
    scores = tretf.backtest(frame.dropna(), 2, 2, step=20, covariates=["promotion"], by=OPTIONS["by"], totals=[[]])
    assert "all/all" in scores.attrs["covariate_gain"]


@pytest.mark.parametrize(
    "together", [pytest.param(False, marks=pytest.mark.slow), pytest.param(True, marks=pytest.mark.exhaustive)]
)
def test_a_cluster_gives_the_same_numbers(together):
    from distributed import Client

    # More series than one piece holds.
    frame = pd.concat([SALES.assign(store=SALES["store"] + str(copy), y=SALES["y"] + copy) for copy in range(3)])
    options = OPTIONS | {"together": together, "mean": True, "cumulative": True}
    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        spread = tretf.forecast(frame, 2, client=client, **options)
    pd.testing.assert_frame_equal(spread, tretf.forecast(frame, 2, **options), check_exact=True)
    means = spread.set_index("series")["mean"]
    assert means["all/all"].iloc[-1] == pytest.approx(2 * (3 * 75.5 + 12), rel=0.05)


def test_the_command_gives_totals_with_their_keys():
    flags = "--by store --by item --total all --total store --horizon 2 --mean --cumulative --above 100 --json"
    flags += " --backtest --origins 2024-05-01 --quantiles 0.5"
    result = CliRunner().invoke(
        main, ["forecast", "-", *flags.split()], SALES.to_csv(index=False), catch_exceptions=False
    )
    records = {record["series"]: record for record in json.loads(result.stdout)}
    assert len(records) == 7 and records["north/all"]["keys"] == {"store": "north", "item": None}
    last = records["all/all"]["forecast"][-1]
    assert last["mean"] == pytest.approx(151, abs=8) and last["p_above"] > 0.95
    assert [row["values"] for row in records["all/all"]["backtest"]] == [1, 1]
