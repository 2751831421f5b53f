"""The posterior, its checks and its files."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from known_defects import known_defect
from tretf.cli.main import main

import tretf
from tretf.inference.storage.manifest import model_folder
from tretf.models.field.task import FieldTask
from tretf.processes.field import Field


def codes(field):
    return [warning.code for warning in field.warnings]


@pytest.mark.parametrize(
    "name",
    [
        "speed",
        "bearing",
        "acf1",
        "nugget",
        pytest.param("range", marks=known_defect("It starts at 417, not below 400.")),
    ],
)
def test_the_posterior_finds_the_field(field, truth, name):
    value = {"speed": 200, "bearing": 90}.get(name) or getattr(truth, name)
    low, high = field.summary().loc[name, ["low", "high"]]
    assert low < value < high and high - low < 1.5 * value


def test_the_field_is_told_in_plain_units(field):
    assert "from west to east" in str(field) and field.summary().loc["speed", "unit"] == "map units per day"
    assert field.prepared.periods == (7,) and not field.warnings


def test_order_levels_and_units_change_nothing(field, frame, sites):
    other = tretf.fit_field((frame * np.arange(1, 9) - 500).iloc[:, ::-1], 1000 * sites + 7, checks=False).draws
    other = other.assign(range=other["range"] / 1000, **{name: 1000 * other[name] for name in other if "delay" in name})
    assert ((other - field.draws).abs().max() < 0.01 * field.draws.std()).all()


def test_replicates_have_each_station_s_level_season_and_neighbours(field, whole):
    replicates = field.replicates(20)
    assert replicates.shape == (20, 1000, 8)
    weekly = replicates[:, :994].reshape(-1, 7, 8).mean(0) - whole[:994].to_numpy().reshape(-1, 7, 8).mean(0)
    assert (np.abs(weekly) < 0.15 * whole.std().to_numpy()).all()
    np.testing.assert_allclose(np.corrcoef(np.vstack(replicates).T), whole[:1000].corr(), atol=0.1)


def test_the_checks_name_a_station_that_is_not_of_the_field(frame, sites):
    found = tretf.fit_field(frame.assign(F=np.roll(frame["F"], 350)), sites)
    worst = max((check for check in found.checks if check.aspect == "stations"), key=lambda check: check.excess)
    assert worst.failed and "'F' with the others" in worst.statistic
    assert "'F'" in next(warning.message for warning in found.warnings if warning.code == "misfit")


def test_the_checks_name_a_pair_that_shares_more_than_the_others():
    rng = np.random.default_rng(0)
    x = pd.DataFrame(Field(0.4, 5, 1, 0, 1, 0.7).simulate(np.zeros((6, 2)), 800, rng), columns=list("ABCDEF"))
    found = tretf.fit_field(x.assign(E=0.7 * x["B"] + 0.5 * x["E"]))
    assert "of 'B' with 'E'" in max(found.checks, key=lambda check: check.excess).statistic
    assert codes(found) == ["no_sites", "misfit"]
    assert not {"range", "speed", "delay_east"} & {*found.draws, *found.summary().index}


def test_what_the_model_was_not_trained_for_is_said(frame, sites):
    rng = np.random.default_rng(0)
    together = sites.copy()
    together.loc["B"] = together.loc["A"]
    short = tretf.fit_field(frame[:150].mask(rng.random((150, 8)) < 0.4), together, checks=False)
    assert codes(short)[:2] == ["same_place", "gaps"] and "'B' and 'A'" in short.warnings[0].message
    large = tretf.fit_field(rng.normal(size=(5100, 64)) + rng.normal(size=(5100, 1)), periods=(), checks=False)
    assert "60 of the 64 stations and the last 5,000 of the 5,100 steps" in large.warnings[1].message
    assert large.draws["nugget"].median() == pytest.approx(0.5, abs=0.05)
    assert "at_edge" in codes(tretf.fit_field(rng.normal(size=(3000, 5)).cumsum(0), periods=(), checks=False))


def test_the_shortest_panel_may_have_no_gaps(whole, sites):
    short = tretf.fit_field(whole[:50], sites)
    assert np.isfinite(short.draws).all(axis=None)


def test_a_fit_can_be_pickled(field):
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(field)).replicates(1), field.replicates(1))


def test_the_command_writes_what_python_gives_and_keeps_names_as_text(field, frame, sites, tmp_path):
    frame.rename_axis(index="time", columns="gauge").unstack().rename("value").to_csv(tmp_path / "values.csv")
    sites.rename_axis("gauge").to_csv(tmp_path / "sites.csv")
    options = ["--by", "gauge", "--sites", tmp_path / "sites.csv", "--horizon", 1, "--out", tmp_path, "--json"]
    result = CliRunner().invoke(main, ["field", *map(str, [tmp_path / "values.csv", *options])], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    assert json.loads(result.stdout)["summary"]["range"]["median"] == pytest.approx(field.draws["range"].median(), 1e-3)
    forecast, filled, total = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("forecast", "filled", "total"))
    np.testing.assert_allclose(forecast["0.9"], field.forecast(1, [0.9])[0.9], rtol=1e-4)
    assert len(filled) == frame.isna().sum().sum() and "'=1+1" in set(filled["series"])
    assert forecast["0.1"].sum() < total["0.1"][0] < total["0.9"][0] < forecast["0.9"].sum()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b>" not in page and "A map of the stations" in page


def test_a_fit_without_sites_has_a_report(frame, tmp_path):
    tretf.fit_field(frame, checks=False).save(tmp_path)
    assert "Without coordinates" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_shipped_model_is_small_and_is_of_the_task():
    assert sum(path.stat().st_size for path in model_folder("field").iterdir()) < 4e6
    assert tretf.load("field").sampler.space == FieldTask().space


@pytest.mark.exhaustive
@pytest.mark.parametrize("stations", [5, 30])
def test_intervals_cover(stations):
    found = tretf.diagnose("field", FieldTask(stations), simulations=1000, length=600, draws=200, seed=9)
    np.testing.assert_allclose(found.parameters["90%"], 0.9, atol=0.035)


@pytest.mark.exhaustive
def test_the_command_trains(tmp_path):
    arguments = ["train", "field", "--out", str(tmp_path), "--simulations", "300", "--epochs", "1"]
    assert CliRunner().invoke(main, [*arguments, "--calibration", "isotonic"], catch_exceptions=False).exit_code == 0
    model = tretf.load(tmp_path)
    assert model.parameter_names == list(FieldTask.names)
    calibration, coverage = model.manifest["calibration"], model.manifest["coverage"]
    assert calibration["method"] == "isotonic" and list(calibration["maps"]) == ["50", "200", "1000", "5000"]
    assert [check["length"] for check in coverage] == [50, 100, 200, 1500]
