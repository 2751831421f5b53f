"""Tiny posteriors with what release 0.3.0 first saved, a region and the statistics of a cycle, keep their answers."""

import json
from pathlib import Path

import numpy as np
import pytest

import tretf

pytestmark = pytest.mark.filterwarnings("ignore::tretf.TretfWarning")
FOLDER = Path(__file__).parents[2] / "saved" / "format-3"


def saved(name):
    return tretf.load(FOLDER / name), json.loads((FOLDER / f"{name}-answers.json").read_text())


@pytest.mark.parametrize("name", ["rounds", "cycle"])
def test_it_gives_its_answers(name):
    estimator, then = saved(name)
    np.testing.assert_allclose(estimator.sample(then["x"], 5, seed=1), then["draws"], rtol=2e-3, atol=2e-3)
    np.testing.assert_allclose(estimator.log_prob(then["x"], then["draws"]), then["log_prob"], atol=5e-3)


def test_the_region_is_as_it_was():
    estimator, then = saved("rounds")
    inside = estimator.region.contains(np.array(then["grid"])[:, None])
    assert inside.tolist() == then["inside"] and 0 < inside.mean() < 1
