import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from tretf.cli.main import main

DAYS = pd.date_range("2024-01-01", periods=200, name="day")


@pytest.fixture(scope="module")
def text():
    """Of two shops. One was down from 30 May to 2 June."""
    values = 100 + np.random.default_rng(0).standard_normal((len(DAYS), 2)).clip(-2.5, 2.5)
    values[150:154, 0] = 0
    return pd.DataFrame(values, DAYS, ["=north", "south"]).melt(var_name="shop", ignore_index=False).to_csv()


def run(text, *arguments, status=0):
    arguments = ["anomalies", "-", "--by", "shop", "--rate", "0.0002", *map(str, arguments)]
    result = CliRunner().invoke(main, arguments, input=text, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def test_events_are_printed_and_written(text, tmp_path):
    lines = run(text, "--out", tmp_path, "--total", "all").stdout.splitlines()
    assert lines[0] == "=north: 4 of 200 values flagged, in 1 event. Chance alone would flag about 0.04."
    assert lines[3].split()[:4] == ["2024-05-30", "2024-06-02", "4", "outage"]
    assert "south: no anomaly in 200 values." in lines
    values, events = (pd.read_csv(tmp_path / name) for name in ("anomalies.csv", "events.csv"))
    assert values.groupby("series")["anomaly"].sum().to_dict() == {"'=north": 4, "south": 0, "all": 4}
    assert events[["series", "kind"]].to_numpy().tolist() == [["'=north", "outage"], ["all", "drop"]]


def test_a_job_fails_only_if_a_new_value_is_an_anomaly(text):
    records = json.loads(run(text, "--since", "2024-06", "--fail", "--json", status=3).stdout)
    assert [len(record["events"]) for record in records] == [1, 0]
    assert [row["anomaly"] for row in records[0]["values"][:3]] == [True, True, False]
    assert "no anomaly in 46 values" in run(text, "--since", "2024-06-03", "--fail").stdout
    assert "no new value" in run(text, "--since", "2025", "--fail").stderr


def test_bad_options_are_refused(text):
    assert "rate must be a share" in run(text, "--rate", 2, status=2).stderr
    assert "is not a time like" in run(text, "--since", "soon", status=2).stderr
