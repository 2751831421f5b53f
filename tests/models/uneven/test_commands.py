"""`tretf fit`, `predict` and `forecast` on files with uneven times."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from known_defects import known_defect
from synthetic import ar, dated, rng
from tretf.cli.main import main

import tretf

pytestmark = pytest.mark.filterwarnings("ignore::tretf.TretfWarning")
FINE = dated(10 + ar(24_000, 0.995), "2020-01-01", "37min").round(4)
WELL = FINE[rng().random(len(FINE)) < 0.02].rename("level").rename_axis("time")
WELL.index += pd.to_timedelta(rng(1).integers(600, size=len(WELL)), "s")


def run(*arguments, status=0, data=WELL):
    result = CliRunner().invoke(main, [*map(str, arguments), "-"], catch_exceptions=False, input=data.to_csv())
    assert result.exit_code == status, result.output
    return result


def test_fit_takes_the_times_as_they_are():
    result = run("fit", "--json", "--draws", 200)
    [record] = json.loads(result.stdout)
    assert record["model"] == "uneven" and record["unit"] == "day" and "at their own times" in result.stderr
    assert record["median_gap"] == pytest.approx(WELL.index.diff().median() / pd.Timedelta(days=1))


@pytest.mark.parametrize("header", ["when\n", ""])
def test_predict_gives_pythons_numbers_at_the_times_of_a_file(tmp_path, header):
    times = ["2020-06-01 12:00", "2020-02-03 06:30", "2022-01-01 00:00"]
    (tmp_path / "times.csv").write_text(header + "\n".join(times))
    run("predict", "--at", tmp_path / "times.csv", "--level", 90, "--out", tmp_path / "out")
    written = pd.read_csv(tmp_path / "out" / "predictions.csv", index_col="time", parse_dates=True)
    assert written.index.tolist() == pd.to_datetime(times).tolist() and (tmp_path / "out" / "report.html").is_file()
    expected = tretf.fit(WELL, periods="auto", checks=False).predict(times)
    np.testing.assert_allclose(written[["0.05", "0.5", "0.95"]], expected, rtol=1e-5)


@pytest.fixture
def daily_coverage():
    [record] = json.loads(run("predict", "--step", "day", "--level", 80, "--json").stdout)
    table = pd.DataFrame(record["predictions"])
    times = pd.DatetimeIndex(table["time"])
    assert (times == pd.date_range(WELL.index[0].normalize(), WELL.index[-1])).all()
    truth = FINE.reindex(times, method="nearest").to_numpy()
    return np.mean((table["0.1"] < truth) & (truth < table["0.9"]))


def test_predict_at_a_step_covers_the_values_between(daily_coverage):
    assert daily_coverage > 0.74


@known_defect("The 80% intervals cover 0.88 of this series.")
def test_predict_at_a_step_is_not_too_wide(daily_coverage):
    assert daily_coverage < 0.86


def test_predict_fills_the_gaps_of_a_grid_by_default():
    x = dated(ar(400)).rename("x").rename_axis("day")
    [record] = json.loads(run("predict", "--json", data=x.drop(x.index[[50, 51, 300]])).stdout)
    assert [row["time"] for row in record["predictions"]] == x.index[[50, 51, 300]].astype(str).tolist()
    assert "there are no gaps" in run("predict", data=x).stdout


def test_forecast_says_its_step():
    result = run("forecast", "--horizon", 2)
    assert "each step of 2 days" in result.stderr and str(WELL.index[-1] + pd.Timedelta(days=4)) in result.stdout


def test_ties_and_unread_times_are_named_and_the_cure_works(tmp_path):
    tied = pd.concat([WELL, WELL[:2]])
    assert "--duplicates mean" in run("fit", data=tied, status=2).stderr
    [record] = json.loads(run("fit", "--duplicates", "mean", "--json", "--draws", 100, data=tied).stdout)
    assert record["observed"] == len(WELL)
    unread = WELL.set_axis([*WELL.index[:-1].astype(str), "soon"]).rename_axis("time")
    assert "'soon' on line" in run("fit", data=unread, status=2).stderr
    (tmp_path / "times.csv").write_text("time\n2020-02-03\n2020-02-04\nlater\n2020-02-05\n")
    assert "'later' on line 4" in run("predict", "--at", tmp_path / "times.csv", status=2).stderr
