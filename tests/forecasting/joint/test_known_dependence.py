"""The 90% intervals of a panel's total, and of its sum over 28 steps."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from known_defects import known_defect
from scipy.signal import lfilter
from scipy.special import ndtr

from tretf.forecasting.joint.dependence import Dependence
from tretf.forecasting.joint.past_errors import past_errors
from tretf.forecasting.joint.paths import Ties

SHARES = {"none": 0.0, "faint": 0.05, "moderate": 0.3, "strong": 0.8}
KINDS = [*SHARES, "slow shared drift"]


@pytest.mark.parametrize("share", SHARES.values())
def test_given_each_series_true_forecast_the_ties_give_the_true_intervals(share):
    rng, series, covered = np.random.default_rng(0), 10, []
    responses = np.tril(0.5 ** np.abs(np.arange(28)[:, None] - np.arange(28)))
    deviations = np.linalg.norm(responses, axis=1)
    true = np.sqrt(series * (1 + (series - 1) * share)) * np.array([deviations[-1], np.linalg.norm(responses.sum(0))])
    for _ in range(16):
        shocks = share**0.5 * rng.standard_normal(200) + (1 - share) ** 0.5 * rng.standard_normal((series, 200))
        dependence = Dependence.of([past_errors(x, (7,), [], 200) for x in lfilter([1], [1, -0.5], shocks)])
        own = responses @ rng.standard_normal((series, 28, 500)) / deviations[:, None]
        scores = np.array(list(Ties.of_one_group([dependence] * 28).across_steps(own, rng)))
        totals = (scores / scores.std(2, keepdims=True)).sum(1) * deviations[:, None]
        covered.append(2 * ndtr(1.645 * np.array([totals[-1].std(), totals.sum(0).std()]) / true) - 1)
    np.testing.assert_allclose(np.mean(covered, 0), 0.9, atol=0.03)


@pytest.fixture(scope="module")
def by_the_forecaster():
    """The benchmark's columns, with a row for each kind."""
    command = [sys.executable, "-m", "benchmarks.known_dependence", *KINDS]
    table = subprocess.check_output(command, cwd=Path(__file__).parents[3], text=True).strip().splitlines()[2:]
    return np.array([[float(cell.split()[0]) for cell in row.split("|")[2:-1]] for row in table])


@pytest.mark.exhaustive
def test_the_forecasters_total_is_covered(by_the_forecaster):
    np.testing.assert_allclose(by_the_forecaster[:, 0], 0.9, atol=0.03)


@pytest.mark.exhaustive
@known_defect("They cover 0.92 to 0.95.")
def test_the_forecasters_total_over_28_steps_is_covered(by_the_forecaster):
    np.testing.assert_allclose(by_the_forecaster[:, 1], 0.9, atol=0.03)


@pytest.mark.exhaustive
def test_the_forecasters_total_over_28_steps_is_not_too_narrow(by_the_forecaster):
    assert by_the_forecaster[:, 1].min() > 0.9 - 0.03
