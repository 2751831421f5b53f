import io
import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from tretf.cli.main import main

import tretf

# The real command, which also says on its last line whether TensorFlow was loaded.
COMMAND = """
import atexit, sys
atexit.register(lambda: print("tensorflow" in sys.modules))
from tretf.cli.main import main
main()
"""


def run(*arguments, status=0, **options):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **options)
    assert result.exit_code == status, result.output
    return result


@pytest.mark.slow
def test_the_example_prints_a_table_and_no_log_noise(run_python, tmp_path):
    result = run_python(COMMAND, "fit", "--example", "co2", "--model", "nig-ig", cwd=tmp_path)
    assert result.returncode == 0 and "tau_eff" in result.stdout and "weeks" in result.stdout
    assert all(line.startswith("Warning [") for line in result.stderr.splitlines()), result.stderr


@pytest.mark.slow
@pytest.mark.exhaustive
def test_trying_two_models_makes_no_log_noise_either(run_python, tmp_path):
    np.savetxt(tmp_path / "x.txt", np.random.default_rng(0).poisson(np.resize([20, 60], 300)))
    result = run_python(COMMAND, "fit", tmp_path / "x.txt")
    assert result.stdout.count(" fail: ") in (1, 2) and "None of the shipped models fits" in result.stderr
    assert all(line.startswith("Warning [") for line in result.stderr.splitlines()), result.stderr


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", [], "empty"),
        ("x\n" + "1\n" * 100, [], "constant"),
        ("x\n" + "1\n2\n" * 50 + "inf\n", [], "infinite"),
        ("x\n" + "1\n2\n" * 50 + "many\n3\n", [], "many"),
        ("x\n" + "1\n2\n" * 10, [], "at least 50"),
        ("x\n" + "1\n-2\n" * 50, ["--model", "gamma-ig"], "zero or less"),
        ("x\n" + "1\n2\n" * 50, ["--model", "nope"], "neither a shipped model"),
        ("x\n" + "1\n2\n" * 50, ["--draws", "0"], "--draws"),
    ],
    ids=lambda value: value if isinstance(value, str) and 0 < len(value) < 30 else "",
)
def test_bad_input_is_refused_before_tensorflow_loads(run_python, tmp_path, content, options, message):
    (tmp_path / "x.csv").write_text(content)
    result = run_python(COMMAND, "fit", tmp_path / "x.csv", *options)
    assert (result.returncode, result.stdout) == (2, "False\n")
    assert message in result.stderr and "Traceback" not in result.stderr


@pytest.mark.parametrize(("argument", "words"), [("--help", "download-eia"), ("models", "90% intervals hold")])
def test_listings_do_not_load_tensorflow(run_python, argument, words):
    result = run_python(COMMAND, argument)
    assert words in result.stdout and result.stdout.endswith("False\n")


def test_simulate_pipes_into_fit():
    text = run("simulate", "poisson-ig", "--theta", "mu=30,gamma_acf=3,eta_acf=2", "--length", 800).stdout
    np.testing.assert_array_equal(
        pd.read_csv(io.StringIO(text))["value"], tretf.simulate("poisson-ig", [3, 2, 30], 800)
    )
    (record,) = json.loads(run("fit", "-", "--json", input=text).stdout)
    # This series' variance is 1.12 times its mean, which leaves the two about equally probable.
    assert record["model"] in ("poisson-ig", "negbin-ig") and (record["observed"], record["missing"]) == (800, 0)
    assert record["parameters"]["mu"]["low"] < 30 < record["parameters"]["mu"]["high"]
    assert record["parameters"]["tau_eff"].keys() == {"map", "mean", "median", "low", "high"}


def test_one_bad_group_does_not_lose_the_others(nig_series, tmp_path):
    groups = {"../north": nig_series[:400], "flat": np.ones(400)}
    pd.DataFrame(groups).melt(var_name="site").to_csv(tmp_path / "long.csv", index=False)
    result = run("fit", tmp_path / "long.csv", "--by", "site", "--model", "nig-ig", "--json", "--out", tmp_path / "out")
    records = {record["series"]: record for record in json.loads(result.stdout)}
    assert records["../north"]["observed"] == 400 and "constant" in records["flat"]["error"]
    assert "flat: not fitted" in result.stderr
    assert (tmp_path / "out" / "north" / "draws.csv").exists()
    assert 'href="north/report.html"' in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.exhaustive
def test_calibrating_for_a_length_ends_its_warning(nig_series, tmp_path):
    assert "length" in {warning.code for warning in tretf.fit(nig_series[:100], "paper").warnings}
    run("calibrate", "paper", "--length", 100, "--simulations", 500, "--out", tmp_path)
    assert "length" not in {warning.code for warning in tretf.fit(nig_series[:100], tmp_path).warnings}
    assert "100 to 2,200 long" in run("models", tmp_path).stdout


@pytest.mark.slow
@pytest.mark.exhaustive
def test_one_command_runs_both_stages_of_the_papers_classifiers(tmp_path):
    run("train", "paper-classifier", "--out", tmp_path, "--simulations", 100, "--epochs", 1, "--calibration", "none")
    stages = [
        (stage["seed"], stage["recipe"]["weight_decay"])
        for training in (tretf.load(model).manifest["training"] for model in (tmp_path, "paper-classifier"))
        for stage in (training["started from"], training)
    ]
    assert stages[:2] == stages[2:] == [(0, 0.2), (1, 0.03)]


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_task_of_ones_own_from_the_shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "coin.py").write_text(
        "import numpy as np, tensorflow_probability as tfp, tretf\n"
        "flip = lambda theta, seed: np.random.default_rng(seed).binomial(20, theta)\n"
        "task = tretf.Task(flip, tfp.distributions.Beta(2.0, 2.0), ['p'])\n"
    )
    assert "accuracy" in run("train", "coin:task", "--out", "model", "--simulations", 4000, "--epochs", 5).stdout
    assert not (tmp_path / "model" / "unfinished").exists()
    assert tretf.load("model").sample([15], 4000).mean() == pytest.approx(17 / 24, abs=0.03)
    assert (
        json.loads(run("diagnose", "model", "--task", "coin.py:task", "--json").stdout)["classifiers"]["p"]["W"] < 0.04
    )
    assert "its task too" in run("diagnose", "model", status=2).stderr
    assert "no tretf.Task" in run("train", "coin:flip_a_coin", "--out", "other", status=2).stderr
    run("export", "model", "served")
    assert (tmp_path / "served" / "1" / "saved_model.pb").exists()


@pytest.mark.slow
@pytest.mark.exhaustive
def test_compare_sets_the_samplers_side_by_side(nig_series, tmp_path):
    np.save(tmp_path / "x.npy", nig_series)
    table = json.loads(run("compare", tmp_path / "x.npy", "--json").stdout)["parameters"]
    assert all(row["KS"] < 0.06 and row["R-hat"] < 1.02 for row in table.values())
