"""The test itself, on replicates whose law is known, with no model in between."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from tretf._support import Support
from tretf.data import prepare
from tretf.data.irregular_times import gaps_recur
from tretf.findings import Check
from tretf.fitting.checks.flat_stretch import outage
from tretf.fitting.checks.predictive import predictive_checks
from tretf.fitting.checks.stationarity import shift, wanders
from tretf.fitting.checks.warnings import misfit

DAYS = pd.date_range("2020-01-01", periods=1000)


def autoregressions(seed, count=201, length=1000, coefficient=0.6):
    return signal.lfilter([1], [1, -coefficient], np.random.default_rng(seed).standard_normal((count, length + 50)))[
        :, 50:
    ]


def failures(x):
    return {check.aspect: check for check in predictive_checks(x, x, Support.REAL, DAYS[: x.shape[1]]) if check.failed}


def test_a_series_like_its_replicates_seldom_fails():
    # At the nominal 2.5%, eleven or more of 150 has a chance of 0.002.
    assert sum(bool(failures(autoregressions(seed, length=200))) for seed in range(150)) < 11


def test_a_single_lag_far_out_is_named():
    x = autoregressions(0)
    x[0, 83:] += 0.3 * x[0, :-83]
    assert "lag-83 correlation" in failures(x)["ACF"].statistic


@pytest.mark.parametrize("spoilt", [0.0, np.nan, np.inf])
def test_replicates_without_statistics_are_passed_over(spoilt):
    x = autoregressions(0)
    x[0, 83:] += 0.3 * x[0, :-83]
    expected = failures(x[:-3])["ACF"]
    x[-3:] = spoilt
    assert str(failures(x)["ACF"]) == str(expected)
    for count in (3, 150, 200):
        x[-count:] = spoilt
        checks = predictive_checks(x, x, Support.REAL, DAYS)
        assert np.isfinite([[check.observed, check.low, check.high, check.excess] for check in checks]).all()


def test_volatility_is_seen():
    x = autoregressions(1)
    x[0] *= np.exp(0.4 * np.sin(np.arange(1000) / 30))
    assert "volatility" in failures(x)


def test_a_flat_stretch_and_an_outlier_are_placed():
    x = autoregressions(2)
    x[0, 400:415], x[0, 731] = 0, -14
    found = failures(x)
    assert found["flat stretches"].where == "0 from 2021-02-04 to 2021-02-18"
    assert found["outliers"].where == "-14 at 2022-01-01"


def test_ties_are_seen_through_gaps():
    x = autoregressions(3)
    x[0] = (2 * x[0]).round() / 2
    x[:, ::9] = np.nan
    assert "ties and zeros" in failures(x)


@pytest.mark.parametrize("length", [200, 1500, 10_000])
def test_random_walks_are_caught_at_every_length(length):
    assert np.mean([wanders(x) for x in autoregressions(4, 200, length, 1.0)]) > 0.9
    assert not any(wanders(x) for x in autoregressions(5, 100, length, 0.7))


def test_a_shift_is_placed_and_memory_is_not_taken_for_one():
    x = autoregressions(6, 100, 300)
    x[:, ::10] = np.nan
    found = [shift(1e200 * (row + 4 * (np.arange(300) >= 111))) for row in x]
    assert np.mean([step is not None and abs(step - 111) <= 3 for step in found]) > 0.9
    assert shift(x[0] + 12 * (np.arange(300) >= 273)) == 273
    assert not any(shift(row) for row in (*x, *autoregressions(7, 100, 300, 0.95)))


@pytest.mark.parametrize(("run", "named"), [(75, True), (55, False)])
def test_a_long_run_that_passes_is_named_only_beside_a_failure(run, named):
    counts = prepare(pd.Series(np.random.default_rng(0).poisson(2.0, 1000) * 1.0, DAYS))
    flat = Check("flat stretches", "the longest run of one value", run, 5, 30, excess=0.9)
    (warning,) = misfit(counts, [flat, Check("marginal", "the skewness", 3, 0, 1, excess=2)], none_fits=False)
    assert ("longest run" in warning.message) == named and not misfit(counts, [flat], none_fits=False)


def test_an_outage_is_told_from_a_dry_spell():
    x = autoregressions(8, 1, 300)[0]
    quiet = (np.arange(300) >= 40) & (np.arange(300) < 48)
    broken = np.where(quiet, 0, 20 + x)
    assert outage(broken) == (40, 47)
    broken[48], broken[100:120], broken[200] = 0.5, 20, -999
    assert outage(broken) == (40, 47)
    broken[41:47:2] = np.nan
    assert outage(broken) is None
    assert outage(np.where(quiet, 0, np.maximum(x + 2, 0))) is None and outage(20 + x) is None


def test_recurring_gaps_are_told_from_others():
    hours = np.arange(2000)
    assert gaps_recur(hours % 24 < 12) and gaps_recur((hours % 24 < 10) | (hours % 168 < 48))
    assert not gaps_recur(np.random.default_rng(0).random(2000) < 0.5) and not gaps_recur(abs(hours - 900) < 450)
