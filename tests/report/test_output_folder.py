import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from tretf.cli.main import main

from tretf.report.output_folder import output_folder


def write(folder, *names, inputs=()):
    with output_folder(folder, inputs) as out:
        for name in names:
            out.write_text(name, f"of {name}")


def held(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("[!.]*")}


def test_a_run_removes_only_what_the_one_before_wrote(tmp_path):
    write(tmp_path, "report.html", "draws.csv", "edited.csv", "read.csv", "north/draws.csv", "south/draws.csv")
    for name in "edited.csv", "summary.csv", "south/notes.txt":
        (tmp_path / name).write_text("the user's")
    write(tmp_path, "report.html", inputs=[str(tmp_path / "read.csv"), None, "-"])
    assert held(tmp_path) == {"report.html", "edited.csv", "read.csv", "summary.csv", "south", "south/notes.txt"}


def test_a_run_that_fails_removes_nothing_and_is_cleared_by_the_next(tmp_path):
    write(tmp_path, "first.csv")
    with pytest.raises(KeyboardInterrupt), output_folder(tmp_path) as out:
        out.write_text("second.csv", "")
        raise KeyboardInterrupt
    assert held(tmp_path) == {"first.csv", "second.csv"}
    write(tmp_path, "third.csv")
    assert held(tmp_path) == {"third.csv"}


@pytest.mark.parametrize("damage", ["{", "[]", "leads outside"])
def test_a_damaged_list_removes_nothing(tmp_path, damage):
    write(tmp_path, "outside.csv")
    digest = json.loads((tmp_path / ".tretf-files.json").read_text())["outside.csv"]
    write(inner := tmp_path / "inner", "first.csv")
    outward = json.dumps({"../outside.csv": digest, str(tmp_path / "outside.csv"): digest})
    (inner / ".tretf-files.json").write_text(outward if damage == "leads outside" else damage)
    write(inner, "second.csv")
    assert held(tmp_path) == {"outside.csv", "inner", "inner/first.csv", "inner/second.csv"}


def test_a_second_command_leaves_only_its_own_files(tmp_path):
    values = np.random.default_rng(0).normal(9, 1, 30)
    pd.DataFrame({"shop": np.repeat(["a", "b"], 15), "sales": values}).to_csv(tmp_path / "sales.csv", index=False)
    command = ["forecast", str(tmp_path / "sales.csv"), "--horizon", "2", "--out", str(out := tmp_path / "out")]
    CliRunner().invoke(main, [*command, "--by", "shop", "--backtest"], catch_exceptions=False)
    assert {"a/forecast.csv", "backtest.csv"} <= held(out)
    CliRunner().invoke(main, [*command, "--where", "shop=a"], catch_exceptions=False)
    assert held(out) == {"forecast.csv", "forecast.json", "report.html"}
