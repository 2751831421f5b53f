"""Joint paths and totals, against panels whose truth is known."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.stats import poisson
from tretf.cli.main import main

import tretf
from tretf.data.hierarchy import ending_together, total_of
from tretf.data.layouts import Layout
from tretf.data.panel import Panel
from tretf.forecasting.joint.past_errors import past_errors
from tretf.forecasting.loading import by_general, general_for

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


def test_a_promotion_that_series_share_is_no_shared_error():
    promotion = pd.DataFrame({"promotion": 1.0 * (np.random.default_rng(2).random(202) < 0.25)})
    sales = normal_panel(0).add(50 + 15 * promotion["promotion"][:200], axis=0)
    histories = [history for _, history in Panel.of(sales, Layout(), promotion).readable()]
    # Only the windows' covariates are read, so the graph for covariates need not be traced.
    plain = by_general([history.without_covariates() for history in histories], 2)
    forecasts = [replace(one, window=history.raw_window(2)) for one, history in zip(plain, histories, strict=True)]
    errors = past_errors(general_for(), forecasts, 150)
    assert abs(np.corrcoef(errors)[np.triu_indices(8, 1)].mean()) < 0.05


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


@pytest.mark.slow
def test_a_cluster_gives_the_same_numbers():
    from distributed import Client

    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        spread = tretf.forecast(SALES, 2, client=client, **OPTIONS)
    pd.testing.assert_frame_equal(spread, tretf.forecast(SALES, 2, **OPTIONS))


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
