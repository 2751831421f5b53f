import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from tretf.cli.main import main

import tretf
from tretf.forecasting.forecaster import General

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


def test_past_covariates_and_together_reach_the_forecaster(table, monkeypatch):
    seen, forecast_each = [], General.forecast_each

    def spy(general, series):
        seen.extend(one for one in series if one.names)
        return forecast_each(general, series)

    monkeypatch.setattr(General, "forecast_each", spy)
    text = pd.concat([table[:60].assign(shop="a"), table[40:60].assign(shop="b")]).to_csv()
    options = "--by", "shop", "--past-covariates", "holiday", "--together", "--horizon", 2
    assert len(json.loads(run("-", *options, "--json", input=text).stdout)) == len(seen) == 2
    assert all(one.guides is not None and one.covariates.past_only.all() for one in seen)
    assert "Only the general" in run("-", *options, "--model", "gaussian-ig", input=text, status=2).stderr


@pytest.mark.parametrize(
    "options", [("--level", "0.8"), ("--horizon", 1001), ("--periods", "weekly"), ("--bounds", "9,1")]
)
def test_bad_usage(options):
    assert options[0] in run("--example", "co2", *options, status=2).stderr


def test_short_series_are_forecast_and_reported_without_a_posterior(tmp_path):
    text = "shop,month,sales\n" + "".join(
        f"{k},2024-0{m}-15,{v * m}\n" for k, v in (("a", 30), ("<b>", 0)) for m in (1, 2, 3)
    )
    result = run("-", "--by", "shop", "--horizon", 2, "--bounds", "0,100", "--backtest", "--out", tmp_path, input=text)
    assert "a: No posterior" in result.stderr and "Warning [short]: a:" in result.stderr
    written = pd.read_csv(tmp_path / "forecast.csv")
    assert written["time"].tolist() == ["2024-04-15", "2024-05-15"] * 2 and written["0.975"].max() == 100
    assert pd.read_csv(tmp_path / "a" / "backtest_forecasts.csv")["value"].tolist() == [60, 90, 90]
    assert "a fan of the forecast" in (tmp_path / "a" / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("mark", ["Fair", "1"])
def test_the_command_gives_pythons_numbers_with_a_column_of_names(table, mark):
    text = table.assign(holiday=np.where(table["holiday"], mark, "")).to_csv()
    [record] = json.loads(run("-", "--covariates", "holiday", "--horizon", 7, "--json", input=text).stdout)
    expected = tretf.forecast(table["=sales"], 7, covariates=table[["holiday"]])
    np.testing.assert_allclose([row["0.5"] for row in record["forecast"]], expected[0.5])


def test_steps_that_are_not_forecast_are_empty():
    days = DAYS[:200][DAYS[:200].day_of_week != 6]
    text = pd.Series(np.random.default_rng(0).poisson(9, len(days)), days).to_csv()
    result = run("-", "--horizon", 3, "--json", input=text)
    assert [row["0.5"] is None for row in json.loads(result.stdout)[0]["forecast"]] == [False, False, True]
    assert "not forecast" in result.stderr and "nan" not in run("-", input=text).stdout


def test_a_flag_without_effect_gets_a_note():
    assert "Note: The option trend has no effect" in run("--example", "elnino", "--trend").stderr
