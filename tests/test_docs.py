"""The manual's examples work, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from tretf.cli.main import main

import tretf

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = {"README.md": ROOT / "README.md"} | {
    page.relative_to(DOCS).as_posix(): page for page in sorted(DOCS.rglob("*.md")) if page.parent.name != "tutorials"
}
# The others take minutes or need a service. Their own tests run them at a small size.
QUICK_COMMANDS = ("fit", "simulate", "models")
# The examples of these pages train, export or fit at length, as other tests do too.
HEAVY = [f"guides/{name}.md" for name in ("simulators", "serving", "seasons", "uneven", "fields", "rounds", "cycles")]


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[name].read_text(encoding="utf-8"), re.DOTALL)


def commands(name):
    lines = [line.strip() for block in blocks(name, "sh") for line in block.splitlines()]
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("tretf ")]


@pytest.fixture
def folder_with_demand(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = pd.date_range("2021-01-01", periods=1200, name="period")
    demand = tretf.simulate("nig-ig", [[3, 2, 80_000, 1000, 0]] * 2, len(days)) + 2000 * np.sin(days.day_of_week.values)
    table = pd.DataFrame(demand.T, days, ["PJM", "MISO"])
    table.melt(var_name="respondent", ignore_index=False).to_csv("demand.csv")


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.exhaustive] * (name in HEAVY)) for name in PAGES if blocks(name, "python")],
)
def test_python_examples_run(name, folder_with_demand):
    names = {"__name__": "__main__"}
    exec(compile("\n".join(blocks(name, "python")), name, "exec"), names)
    if name == "guides/simulators.md":
        theta = names["task"].draw_parameters(200, 5)
        medians = np.median(names["estimator"].sample(names["autoregression"](theta, 5), 100), 1)
        assert (np.abs(medians - theta).mean(0) < 0.5 * np.abs(theta - theta.mean(0)).mean(0)).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in PAGES if commands(name)])
def test_commands_run_or_name_real_options(name, folder_with_demand):
    for command, *arguments in commands(name):
        known = {option for parameter in main.commands[command].params for option in parameter.opts}
        assert {word for word in arguments if word.startswith("--")} <= known
        if command in QUICK_COMMANDS and name == "guides/fitting.md":  # the other pages repeat these
            result = CliRunner().invoke(main, [command, *arguments], catch_exceptions=False)
            assert result.exit_code == 0, result.output


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    prose = re.sub(r"```.*?```", "", PAGES[name].read_text(encoding="utf-8"), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = PAGES[name].parent / (path or PAGES[name].name)
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_api_page_lists_every_public_name():
    page = PAGES["reference/api.md"].read_text(encoding="utf-8")
    assert not [name for name in tretf.__all__ if f"`{name}" not in page]
