"""Format 1 keeps its statistics, and its chooser keeps its answers."""

import json
from pathlib import Path

import numpy as np
import pytest

from tretf.inference.summaries.version1 import describe
from tretf.models.chooser import load_chooser

FOLDER = Path(__file__).parents[1] / "saved" / "format-1"


def answers(name):
    return json.loads((FOLDER / f"{name}-answers.json").read_text())


@pytest.mark.parametrize("unit", ["positive", "counts", "fixed"])
def test_every_statistic_is_as_it_was(unit):
    then = answers(unit)
    now = describe(np.array([then["x"]], dtype=float)).statistics[0]
    np.testing.assert_allclose(now, then["statistics"], rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("kind", ["real", "positive", "counts"])
def test_the_chooser_gives_its_answers(kind):
    then = answers("chooser")[kind]
    now = load_chooser(FOLDER / "chooser").probabilities(np.array(answers(then["series"])["x"], dtype=float), kind)
    assert list(now) == list(then["probabilities"])
    np.testing.assert_allclose(np.log(list(now.values())), np.log(list(then["probabilities"].values())), atol=0.02)
