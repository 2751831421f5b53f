"""Format 2 keeps its statistics and its forecasts, and a saved model needs no family of its name."""

import json
from pathlib import Path

import numpy as np
import pytest

import tretf
from tretf.fitting.summarised import Summarised
from tretf.models.catalogue import FAMILIES, SHIPPED
from tretf.models.forecast_predictors import predictors, usual_changes
from tretf.models.saved_family import saved_family

FOLDER = Path(__file__).parents[1] / "saved" / "format-2"
THEN = json.loads((FOLDER / "counts-answers.json").read_text())
X = np.array(THEN["x"], dtype=float)


@pytest.fixture(scope="module")
def estimator():
    return tretf.load(FOLDER / "counts")


def test_it_gives_its_answers(estimator):
    np.testing.assert_allclose(estimator.sample(X, 5, seed=1), THEN["draws"], rtol=2e-3, atol=2e-3)
    np.testing.assert_allclose(estimator.log_ratio(X, THEN["draws"]), THEN["log_ratio"], atol=2e-3)


def test_a_seasonal_series_keeps_its_statistics_forecast_and_checks(estimator):
    fit = tretf.fit(X, estimator, periods=7)
    np.testing.assert_allclose(Summarised(fit.prepared).inputs.values[0], THEN["seasonal statistics"], atol=2e-3)
    np.testing.assert_array_equal(fit.forecast(9, (0.01, 0.2, 0.5, 0.8, 0.99)), THEN["forecast"])
    assert fit.model not in FAMILIES and fit.checks and (fit.replicates(2) % 1 == 0).all()


def test_its_task_is_rebuilt_too(estimator):
    task = tretf.trawl_task(estimator)
    assert task.lengths == (200, 300) and list(task.names) == estimator.parameter_names


def test_every_predictor_is_as_it_was():
    z = ((X - 6) / 3).astype(np.float32)[None]
    rows = predictors(z, np.ones_like(z), usual_changes(z), [-2.0], [200.0], [7], [[210]], [[[211, 230]]])[1]
    np.testing.assert_allclose(rows, THEN["predictors"], atol=1e-3)


@pytest.mark.parametrize("family", SHIPPED, ids=lambda family: family.name)
def test_a_manifest_gives_the_process_that_was_trained_on(shipped, family):
    theta = tretf.trawl_task(family.name).draw_parameters(2, 0)
    saved = saved_family(shipped(family.name), {})
    np.testing.assert_array_equal(saved.series(theta, 100, 0, "fast"), family.series(theta, 100, 0, "fast"))
