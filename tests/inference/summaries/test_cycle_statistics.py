import json
from pathlib import Path

import numpy as np
import pytest
import tensorflow as tf
from scipy.signal import lfilter

from tretf.inference.summaries import version3, whittle


def ringing(cycle, r, shape):
    shocks = np.random.default_rng(0).standard_normal(shape)
    return lfilter([1], [1, -2 * r * np.cos(2 * np.pi / cycle), r * r], shocks)


def test_band_powers_follow_the_spectrum():
    z = lfilter([1], [1, -0.8], 0.6 * np.random.default_rng(0).standard_normal((40, 2000)))
    powers = whittle.band_powers(tf.constant(z), tf.ones_like(z)).numpy().mean(0)
    ratios = powers * (1.64 - 1.6 * whittle.COSINES) / 0.36
    np.testing.assert_allclose(ratios[-200:].reshape(10, -1).mean(1), 1, atol=0.08)


@pytest.mark.parametrize(("cycle", "r"), [(2.5, 0.8), (11, 0.95), (150, 0.995)])
def test_the_estimate_finds_the_cycle_through_gaps(cycle, r):
    x = ringing(cycle, r, (12, 3000))
    x[:, 500:700] = x[:, ::37] = np.nan
    places = version3.describe(x).statistics.numpy()[:, 2]
    errors = places ** (-1 / whittle.POWER) / cycle - 1
    # The least standard error that any estimate can have, from the information of an AR(2).
    least = np.sqrt((1 - r * r) / (2 * r * r * 2700)) * cycle / (2 * np.pi)
    assert np.sqrt(np.mean(errors**2)) < 0.01 + 2 * least


def test_statistics_ignore_padding_and_the_unit_and_are_as_they_were():
    x = ringing(9, 0.9, (1, 200))
    plain = version3.describe(x).statistics
    np.testing.assert_allclose(plain, json.loads(Path(__file__).with_name("version3.json").read_text()), atol=2e-3)
    for changed in (np.pad(x, [(0, 0), (7, 90)], constant_values=np.nan), x * 1e200, x * 1e-200 + 1e-199):
        np.testing.assert_allclose(version3.describe(changed).statistics, plain, atol=2e-3)


def test_awkward_series_have_finite_statistics():
    times = np.arange(120.0)
    every_other = np.where(times % 2, np.nan, np.sin(times**2))
    rows = np.array([times, (-1) ** times, np.sin(times), times == 50, every_other])
    assert np.isfinite(version3.describe(rows).statistics).all()
