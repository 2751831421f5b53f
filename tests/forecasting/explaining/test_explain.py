"""Explanations, against series whose parts are known and against `forecast` itself."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from tretf.cli.main import main

import tretf
from benchmarks.known_parts import CASES, bend_and_categories, counts_with_closures, errors_of, public_holidays
from tretf.data.layouts import Layout
from tretf.data.options import SeriesOptions
from tretf.data.panel import Panel
from tretf.forecasting.batches import Wanted
from tretf.forecasting.explaining.pipeline import MEDIAN, explain_panel

pytestmark = pytest.mark.filterwarnings("ignore::tretf.TretfWarning")
DAYS = pd.date_range("2024-01-01", periods=147)


def shops():
    """Promotions double the sales. The last week has no sales yet."""
    rng = np.random.default_rng(0)
    rows = pd.MultiIndex.from_product([["north", "south"], ["tea", "jam"], DAYS], names=["store", "item", "ds"])
    table = rows.to_frame(index=False).assign(promo=(rng.random(len(rows)) < 0.25).astype(float))
    table.loc[table["ds"] == DAYS[-3], "promo"] = 1.0
    return table.assign(y=np.where(table["ds"] < DAYS[140], rng.poisson(100 * (1 + table["promo"])), np.nan))


def explained(series, horizon, **options):
    """Its parts add up to the median of `forecast`."""
    table, forecast = tretf.explain(series, horizon, **options), tretf.forecast(series, horizon, **options)
    np.testing.assert_array_equal(table["median"], forecast[0.5])
    np.testing.assert_allclose(table[table.attrs["parts"]].sum(axis=1, skipna=False), forecast[0.5], atol=1e-9)
    assert all(table[name].equals(forecast[name]) for name in ("series", "time", "step"))
    return table


@cache
def mean_errors(kind):
    cases = [CASES[kind](np.random.default_rng([seed, 7])) for seed in range(5)]
    return pd.DataFrame([errors_of(explained(one.series, len(one.parts), **one.options), one) for one in cases]).mean()


@pytest.mark.parametrize(
    ("kind", "part"),
    [(kind, part) for kind, simulate in CASES.items() for part in simulate(np.random.default_rng(0)).parts],
)
def test_each_part_is_within_a_tenth_of_its_size(kind, part):
    assert mean_errors(kind)[part] < 0.1


@pytest.mark.parametrize(
    ("series", "options"),
    [
        ([5.0], {}),
        ([7, 7, 7, 7], {}),
        (np.arange(40) * 2.5, {"bounds": (0, 103)}),
        (np.exp(np.arange(48) / 20 + np.resize([0, 0.3, 0.1, -0.4], 48)), {"log": True, "periods": 4}),
        (pd.Series(np.random.default_rng(0).poisson(9, 147), DAYS)[DAYS.day_of_week != 2], {}),
    ],
)
def test_odd_series_add_up_too(series, options):
    table = explained(series, 7, **options)
    assert table[table.attrs["parts"]].isna().eq(table["median"].isna(), axis=0).all(axis=None)


def test_a_series_with_no_season_is_all_level():
    walk = 100 + np.random.default_rng(1).standard_normal(147).cumsum()
    assert explained(walk, 7, periods=()).attrs["parts"] == ["level"]
    assert explained(pd.Series(walk, DAYS), 7)["season 7"].abs().max() < 0.5  # of one step's standard deviation


def test_a_useless_covariate_gets_next_to_nothing():
    rng = np.random.default_rng(2)
    noise = pd.DataFrame({"noise": rng.standard_normal(147)}, DAYS)
    assert explained(pd.Series(rng.normal(50, 1, 140), DAYS[:140]), 7, covariates=noise)["noise"].abs().max() < 0.3


def test_a_covariates_part_is_the_forecast_less_that_with_its_usual_value():
    shop = shops().query("store == 'north' and item == 'tea'").set_index("ds")
    sales, promo = shop["y"].dropna() + 0.5, shop[["promo"]].copy()
    sales, promo.iloc[133:140] = sales.where(sales.index < DAYS[133], 100.5), 0.0  # so that nothing carries over
    table = explained(sales, 7, covariates=promo)
    without = tretf.forecast(sales, 7, covariates=promo.mul(promo.index < DAYS[140], axis=0))
    np.testing.assert_allclose(table["promo"], table["median"] - without[0.5], atol=0.01)
    assert table.attrs["usual"] == {"y": {"promo": 0.0}}


def test_names_that_the_table_has_already():
    table = shops().rename(columns={"promo": "median", "store": "level"}).assign(median_covariate=1.0)
    table = explained(table, 7, by=["level", "item"], covariates=["median", "median_covariate"])
    names = ["level", "season 7", "median_covariate_covariate", "median_covariate"]
    assert list(table) == ["series", "level_key", "item", "time", "step", "median", *names]
    assert table["median_covariate_covariate"].max() > 80 and not table["median_covariate"].any()
    assert "'median_covariate_covariate'" in table.attrs["notes"]["north/tea"][0]


def test_a_part_that_a_series_lacks_is_zero_and_a_bad_series_loses_no_other():
    series = {"weekly": pd.Series(np.resize([1.0, 9, 2, 3, 4, 5, 6], 147), DAYS), "short": pd.Series([4.0], DAYS[:1])}
    with pytest.warns(tretf.ForecastWarning, match="1 of 3 series could not be explained"):
        table = tretf.explain(series | {"empty": [np.nan]}, 7)
    assert table.groupby("series")["season 7"].any().to_dict() == {"weekly": True, "short": False}
    assert list(table.attrs["errors"]) == ["empty"] and table.attrs["warnings"]["short"][0]["code"] == "short"


def test_totals_add_a_part_for_how_far_they_move_each_forecast():
    options = {"by": ["store", "item"], "covariates": ["promo"]}
    table, alone = explained(shops(), 7, totals=[[]], **options), explained(shops(), 7, **options)
    np.testing.assert_allclose((table["median"] - table["reconciliation"])[:28], alone["median"])
    last_promotion = table[table["time"] == DAYS[-3]].set_index("series")["promo"]
    assert last_promotion["all/all"] == pytest.approx(400 * (1 - table.attrs["usual"]["all/all"]["promo"]), rel=0.1)


@pytest.mark.slow
def test_a_new_shop_borrows_the_effect_from_the_others_on_a_cluster_too():
    from distributed import Client

    old = shops()
    new = old[(old["ds"] >= DAYS[135]) & (old["store"] == "north") & (old["item"] == "tea")].assign(store="new")
    new = new.assign(promo=(new["ds"] == DAYS[-3]) * 1.0, y=np.where(new["y"].isna(), np.nan, 50 + np.arange(12) % 3))
    options = {"by": ["store", "item"], "covariates": ["promo"], "together": True}
    table = explained(pd.concat([old, new]), 7, **options)
    effect = table[table["store"] == "new"].set_index("time")["promo"]
    assert effect[DAYS[-3]] > 25 and effect.drop(DAYS[-3]).abs().max() < 5
    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        pd.testing.assert_frame_equal(tretf.explain(pd.concat([old, new]), 7, client=client, **options), table)


def responses_of(case):
    options = SeriesOptions("auto", holidays=case.options.get("holidays"))
    panel = Panel.of(case.series, Layout(), case.options.get("covariates"), options)
    [explanation] = explain_panel(panel, "auto", Wanted(7, MEDIAN), None, False, in_general=True).values()
    return {response.name: response for response in explanation.responses}


def test_responses_show_a_curve_categories_factors_and_holidays():
    heat, sky = responses_of(bend_and_categories(np.random.default_rng(3))).values()
    bend = 4 * (np.maximum(np.array(heat.states) - 15, 0) - max(heat.usual - 15, 0))
    assert heat.graded and np.abs(heat.effects - bend).max() < 0.1 * np.ptp(bend)
    assert dict(zip(sky.states, sky.effects, strict=True)) == pytest.approx({"sky=rain": -15, "sky=snow": -35}, rel=0.1)
    factors = responses_of(counts_with_closures(np.random.default_rng(3)))
    shares = {name: (one.effects / one.baselines).item() for name, one in factors.items()}
    assert shares == pytest.approx({"promo": 0.5, "closed": -1}, rel=0.1)
    holidays = responses_of(public_holidays(np.random.default_rng(3)))[None]
    assert "Christmas Day" in holidays.states and holidays.effects.mean() == pytest.approx(-40, rel=0.1)


def test_a_named_model_is_refused():
    with pytest.raises(tretf.InputError, match="Only the general forecaster"):
        tretf.explain([1, 2, 3], 2, model="nig-ig")


def test_the_command_gives_pythons_numbers_and_keeps_names_as_text(tmp_path):
    table = shops().rename(columns={"promo": "=promo"}).replace("tea", "@tea")
    command = ["explain", "-", "--by", "store", "--by", "item", "--covariates", "=promo", "--horizon", "7"]

    def run(*more):
        return CliRunner().invoke(main, [*command, *more], input=table.to_csv(index=False), catch_exceptions=False)

    expected = tretf.explain(table, 7, by=["store", "item"], covariates=["=promo"]).set_index("series")
    for record in json.loads(run("--json").stdout):
        rows, parts = pd.DataFrame(record["explanation"]), record["parts"]
        np.testing.assert_allclose(rows[parts], expected.loc[record["series"], parts], atol=0.01)
    assert "Effects are measured from =promo at 0." in run("--out", str(tmp_path)).stdout
    written = pd.read_csv(tmp_path / "explanation.csv")
    assert "'=promo" in written and set(written["item"]) == {"'@tea", "jam"} and len(written) == 28
