"""The manual's examples work, and its links lead somewhere. The tutorials have tests of their own."""

import re
import shlex
from pathlib import Path

import click
import numpy as np
import pytest
from click.testing import CliRunner
from scipy.optimize import curve_fit
from tretf.cli.main import main

import tretf
from benchmarks.refresh_docs import run_page

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = {"README.md": ROOT / "README.md"} | {
    page.relative_to(DOCS).as_posix(): page for page in sorted(DOCS.rglob("*.md")) if page.parent.name != "tutorials"
}
# The examples of the other pages train, export, write reports or fit at length, as other tests do too.
QUICK = ("README.md", "guides/forecasting.md", "guides/files.md", "reference/files.md")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[name].read_text(encoding="utf-8"), re.DOTALL)


def commands(name):
    """The arguments of each `tretf` command on the page, also of one that follows an installation."""
    lines = [part for block in blocks(name, "sh") for part in re.split(r"\n|&&", block)]
    words = [shlex.split(line, comments=True) for line in lines if re.match(r" *(\.venv/bin/)?tretf ", line)]
    return [arguments for _, *arguments in words]


def runnable_commands(name):
    """Those of the other pages show a form, take minutes, or need a service or data that are not shipped."""
    return commands(name) if name == "README.md" or name.startswith("guides/") else []


def the_simulators_posterior_is_informed(names):
    theta = names["task"].draw_parameters(200, 5)
    medians = np.median(names["estimator"].sample(names["autoregression"](theta, 5), 100), 1)
    assert (np.abs(medians - theta).mean(0) < 0.5 * np.abs(theta - theta.mean(0)).mean(0)).all()


def the_readme_finds_the_truth(names):
    np.testing.assert_allclose(names["table"][0.5], [40, 60, 40], rtol=0.1)
    np.testing.assert_allclose(names["summary"].loc[["mu", "sigma"], "median"], [50, 4], atol=1)  # two standard errors


def the_spike_and_the_outage_are_found(names):
    assert {"spike", "outage"} <= {event["kind"] for event in names["table"].attrs["events"]}


def the_rounds_find_the_exact_posterior(names):
    best, covariance = curve_fit(
        lambda time, start, rate: start * np.exp(-rate * time),
        np.arange(8),
        names["observed"],
        [8, 0.3],
        [0.1] * 8,
        True,
    )
    errors = np.sqrt(np.diag(covariance))
    assert (np.abs(names["draws"].mean(0) - best) < errors / 2).all()
    np.testing.assert_allclose(names["draws"].std(0), errors, rtol=0.25)


CLAIMS = {
    "README.md": the_readme_finds_the_truth,
    "guides/anomalies.md": the_spike_and_the_outage_are_found,
    "guides/rounds.md": the_rounds_find_the_exact_posterior,
    "guides/simulators.md": the_simulators_posterior_is_informed,
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.exhaustive] * (name not in QUICK))
        for name in PAGES
        if blocks(name, "python") or runnable_commands(name)
    ],
)
def test_examples_run(name, tmp_path, monkeypatch):
    names = {}
    run_page(PAGES[name], tmp_path, names, screenshots=False)
    if name in CLAIMS:
        CLAIMS[name](names)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    for arguments in runnable_commands(name):
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output


def test_commands_name_real_options():
    for name in PAGES:
        for command, *arguments in commands(name):
            parameters = main.commands[command].params
            known = {option for parameter in parameters for option in parameter.opts + parameter.secondary_opts}
            assert {word.split("=")[0] for word in arguments if word.startswith("--")} <= known, name


def test_no_shown_output_is_empty():
    assert not [name for name in PAGES if not all(map(str.strip, blocks(name, "text")))]


def test_links_lead_somewhere():
    for name, page in PAGES.items():
        prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
            target = page.parent / (path or page.name)
            assert target.is_file(), name
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", line.lower()).replace(" ", "-") for line in headings], name


def test_the_reference_has_every_public_name():
    overview = PAGES["reference/api.md"].read_text("utf-8")
    assert not [name for name in tretf.__all__ if f"`{name}" not in overview]
    generated = "".join(page.read_text("utf-8") for page in (DOCS / "reference/api").glob("*.md"))
    names = [*tretf.__all__, *(f"distributions.{name}" for name in tretf.distributions.__all__)]
    assert not [name for name in names if f"::: tretf.{name}\n" not in generated]


@pytest.mark.parametrize("name", sorted(main.commands))
def test_every_option_says_what_it_does(name):
    options = [parameter for parameter in main.commands[name].params if isinstance(parameter, click.Option)]
    assert not [option.name for option in options if not re.match(r"\w.*\.", option.help or "")]
