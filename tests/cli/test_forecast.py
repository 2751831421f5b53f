import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from tretf.cli.main import main

import tretf

DAYS = pd.date_range("2021-01-04", periods=707, name="day")


def run(*arguments, status=0, **options):
    result = CliRunner().invoke(main, ["forecast", *map(str, arguments)], catch_exceptions=False, **options)
    assert result.exit_code == status, result.output
    return result


@pytest.fixture(scope="module")
def table():
    """The last week has covariates and no values."""
    holiday = np.arange(len(DAYS)) % 47 == 46
    sales = (
        tretf.simulate("gaussian-ig", [2, 2, 100, 2], len(DAYS), seed=3) + 10 * (DAYS.day_of_week == 5) - 30 * holiday
    )
    return pd.DataFrame({"=sales": np.where(np.arange(len(DAYS)) < 700, sales, np.nan), "holiday": holiday}, DAYS)


@pytest.mark.slow
def test_a_forecast_with_covariates_a_backtest_and_a_report(table, tmp_path):
    options = "--covariates", "holiday", "--horizon", 7, "--level", 90, "--backtest", "--out", tmp_path
    result = run("-", *options, input=table.to_csv())
    assert "Found seasons of 7 days" in result.stderr and "of a seasonal naive forecast's" in result.stdout
    written = pd.read_csv(tmp_path / "forecast.csv", index_col="time", parse_dates=True)
    assert written.index.equals(DAYS[700:]) and set(written["series"]) == {"'=sales"}
    expected = 100 + 10 * (DAYS.day_of_week == 5)[700:] - 30 * table["holiday"][700:]
    assert ((written["0.05"] < expected) & (expected < written["0.95"])).all()
    assert pd.read_csv(tmp_path / "effects.csv")["median"][0] == pytest.approx(-30, abs=2)
    assert len(json.loads((tmp_path / "forecast.json").read_text())[0]["backtest"]) == 7
    assert "a fan of the forecast" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_groups_as_json_and_one_that_lacks_its_future(table):
    text = pd.concat([table.assign(shop="a"), table[:700].assign(shop="b")]).to_csv()
    options = "--by", "shop", "--covariates", "holiday", "--horizon", 3, "--model", "gaussian-ig", "--json"
    first, second = json.loads(run("-", *options, input=text).stdout)
    assert list(first["forecast"][0]) == ["time", "0.025", "0.1", "0.5", "0.9", "0.975"]
    assert first["forecast"][0]["time"] == "2022-12-05" and "future covariates" in second["error"]


@pytest.mark.parametrize("options", [("--level", "0.8"), ("--horizon", 1001), ("--periods", "weekly")])
def test_bad_usage(options):
    assert options[0] in run("--example", "co2", *options, status=2).stderr
