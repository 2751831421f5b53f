"""Each tutorial runs as it stands, and finds what its prose says that it finds."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from tretf.cli.main import main

from benchmarks.refresh_docs import run_page

FOLDER = Path(__file__).parents[1] / "docs" / "tutorials"
TUTORIALS = sorted(page.stem for page in FOLDER.glob("*.md") if page.stem != "index")


@pytest.fixture
def follow(tmp_path):
    """Gives the page's variables at its end, and the page with its output as it is today."""

    def run(name):
        names = {}
        text, pictures = run_page(FOLDER / f"{name}.md", tmp_path, names, screenshots=False)
        assert set(pictures) == set(re.findall(r"\]\((\S+\.png)\)", text))
        return names, text

    return run


@pytest.mark.parametrize("name", TUTORIALS)
def test_a_tutorial_has_its_test_its_output_and_small_pictures(name):
    text = (FOLDER / f"{name}.md").read_text("utf-8")
    assert f"test_{name.replace('-', '_')}" in globals()
    assert "pip install" in text.partition("\n## ")[0] and not re.search(r"```text\s*```", text)
    assert all((FOLDER / path).stat().st_size < 60_000 for path in re.findall(r"\]\((\S+\.png)", text))


@pytest.mark.parametrize("name", TUTORIALS)
def test_even_commands_that_do_not_run_name_real_options(name):
    for block in re.findall(r"```sh\n(.*?)```", (FOLDER / f"{name}.md").read_text("utf-8"), re.DOTALL):
        for _, command, *arguments in map(shlex.split, re.findall(r"^tretf .*", block, re.MULTILINE)):
            known = {option for parameter in main.commands[command].params for option in parameter.opts}
            assert {word for word in arguments if word.startswith("--")} <= known


@pytest.mark.slow
@pytest.mark.exhaustive
def test_first_forecast(follow):
    names, text = follow("first-forecast")
    forecast, scores = names["forecast"], names["scores"].mean()
    assert "at 2009-01-01" in text
    assert np.abs(forecast[0.5].to_numpy() / names["held_back"] - 1).mean() < 0.05
    assert forecast["time"][forecast[0.5].idxmin()].month == 8
    assert scores["loss"] < scores["naive_loss"] and scores["coverage"] > 0.8


@pytest.mark.slow
@pytest.mark.exhaustive
def test_sales(follow):
    names, text = follow("sales")
    gains = pd.Series(names["scores"].attrs["covariate_gain"])
    assert gains.idxmin().endswith("honey") and gains.filter(like="tea").min() > 0.1
    planned, promoted = map(int, re.findall(r"(\d+) jars of jam", text))
    assert promoted - planned == pytest.approx(61, rel=0.35)
    means = names["saturday"]["mean"]
    assert means["all/all"] == pytest.approx(means[["north/all", "south/all"]].sum())


@pytest.mark.slow
@pytest.mark.exhaustive
def test_watching(follow):
    names, text = follow("watching")
    found = set(names["events"][["start", "end", "kind"]].itertuples(index=False, name=None))
    assert len(found) <= 7 and found >= {
        ("2024-06-03 03:00:00", "2024-06-03 03:00:00", "spike"),
        ("2024-06-05 08:00:00", "2024-06-05 15:00:00", "outage"),
        ("2024-06-11 14:00:00", "2024-06-11 17:00:00", "drop"),
    }
    assert "\nstatus 3\n" in text and "\ndrop from 2024-06-11 14:00:00" in text
    assert "\nNo orders were recorded since 2024-06-12.\n" in text


@pytest.mark.slow
def test_paper_analysis(follow):
    names, _ = follow("paper-analysis")
    fit, better, truth = names["fit"], names["better"], names["truth"]
    assert {warning.code for warning in fit.warnings} == {"misfit", "uncalibrated"} and not better.warnings
    assert fit.interval("sigma")[1] < 7000
    correlations = np.exp(truth["eta_acf"] * (1 - np.sqrt(1 + 2 * np.arange(60) / truth["gamma_acf"] ** 2)))
    assert (round(correlations[1], 2), np.argmax(correlations < 0.05)) == (0.89, 29)
    for row, value in {"sigma": 7000, "acf1": 0.89, "tau_eff": 29}.items():
        assert better.interval(row)[0] < value < better.interval(row)[1]


@pytest.mark.slow
@pytest.mark.exhaustive
def test_own_simulator(follow):
    names, text = follow("own-simulator")
    draws, truth = names["draws"], pd.Series(names["truth"])
    assert truth.between(draws.quantile(0.025), draws.quantile(0.975)).all()
    assert draws["r0"].corr(draws["days_ill"]) > 0.8 and draws["reported"].std() < 0.05
    assert text.count("UnfamiliarDataWarning") == 1


@pytest.mark.slow
def test_serving(follow):
    names, text = follow("serving")
    assert "```text\nTrue\n```" in text and names["reply"]["short"].tolist() == [False, True]
    np.testing.assert_allclose(names["quantiles"][0, :, 1], names["week"], rtol=0.2)
