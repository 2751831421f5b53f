import numpy as np
import pytest

from tretf.processes.bases.nig import NIGBasis
from tretf.processes.exact_simulator import simulate_exact
from tretf.processes.fast_simulator import simulate_fast

MEMORIES = {"short": lambda lag: np.exp(-0.7 * lag), "long": lambda lag: (1 + lag / 2) ** -0.4}
both_simulators = pytest.mark.parametrize("simulate", [simulate_exact, simulate_fast])


def draw_series(simulate, basis, rho, count, seed=0):
    rng = np.random.default_rng(seed)
    return np.array([simulate(basis, rho, rng) for _ in range(count)])


def assert_process(series, family, rho, lags, assert_mean):
    law = family.law(1.0)
    series = series - family.basis.drift
    for time in {0, len(rho) // 2, len(rho) - 1}:
        family.assert_law(series[:, time])
    z = (series - law.mean()) / np.sqrt(law.var())
    assert_mean(z.mean(1), 0)
    assert_mean((z**2).mean(1), 1)
    for lag in lags:
        # The variogram gives the autocorrelation with less noise than products do.
        assert_mean(((z[:, lag:] - z[:, :-lag]) ** 2).mean(1) / 2, 1 - rho[lag])


@both_simulators
@pytest.mark.parametrize("memory", MEMORIES)
def test_law_and_autocorrelation(simulate, family, memory, assert_mean):
    rho = MEMORIES[memory](np.arange(48))
    series = draw_series(simulate, family.basis, rho, 600)
    assert_process(series, family, rho, [1, 2, 3, 5, 10, 20, 47], assert_mean)


@both_simulators
@pytest.mark.parametrize("length", [1, 2, 3])
def test_shortest_series(simulate, family, length, assert_mean):
    rho = MEMORIES["long"](np.arange(length))
    series = draw_series(simulate, family.basis, rho, 1500)
    assert series.shape == (1500, length)
    assert_process(series, family, rho, range(1, length), assert_mean)


def summaries(series):
    """Mean log absolute increments at lags 1, 4 and 16; then bounded measures of level, spread and memory."""
    increments = [np.log(np.abs(series[:, lag:] - series[:, :-lag])).mean(1) for lag in (1, 4, 16)]
    bounded = np.tanh(series)
    memory = [(bounded[:, lag:] * bounded[:, : -lag or None]).mean(1) for lag in (0, 1, 4, 16)]
    return np.column_stack([*increments, bounded.mean(1), *memory])


@pytest.mark.parametrize("beta", [-5, 0, 5])
@pytest.mark.parametrize("eta", [0.5, 50])
@pytest.mark.parametrize("correlation", [0.05, 0.99])
def test_fast_agrees_with_exact_at_the_corners(correlation, eta, beta):
    stretch = (1 - np.log(correlation) / eta) ** 2 - 1
    rho = np.exp(eta * (1 - np.sqrt(1 + stretch * np.arange(200))))
    basis, count = NIGBasis.three_parameter(0, 1, beta), 300
    exact = summaries(draw_series(simulate_exact, basis, rho, count, seed=[1, beta + 5]))
    fast = summaries(draw_series(simulate_fast, basis, rho, count, seed=[2, beta + 5]))
    gap = fast.mean(0) - exact.mean(0)
    errors = np.abs(gap) / np.sqrt((fast.var(0, ddof=1) + exact.var(0, ddof=1)) / count)
    spread = fast.std(0)[:3] / exact.std(0)[:3]
    print(f"\n{correlation, eta, beta}: gap {gap[:3].round(3)}, errors {errors.round(1)}, spread {spread.round(2)}")
    assert errors.max() < 4
    # The log of a ratio of two standard deviations has a standard error of 1 / sqrt(count).
    assert np.abs(np.log(spread)).max() < 4 / np.sqrt(count)
