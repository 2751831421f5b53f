"""Groups of features against NumPy, statsmodels and closed forms."""

import numpy as np
import pytest
import tensorflow as tf
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg
from synthetic import ar, rng

from tretf.forecasting.copula import correlations
from tretf.forecasting.features.assembly import Targets, features_of, padded_periods
from tretf.forecasting.features.autoregression import REACH
from tretf.forecasting.features.columns import GROUPS, pick
from tretf.forecasting.features.wild import wild
from tretf.inference.networks.forecast_head import LEVELS


def features(x, horizons, origin=-1):
    targets = Targets(*map(tf.constant, ([[origin % len(x)]], [0] * len(horizons), [horizons])))
    found = features_of(tf.constant(x[None]), tf.constant([False]), tf.constant(padded_periods(())), targets)
    return found._make(part.numpy()[0] for part in found)


def test_groups_have_their_own_names_and_a_formula():
    assert len({group.name for group in GROUPS if group.formula}) == len(GROUPS)


def test_the_autoregression_is_near_least_squares():
    x = 7 + lfilter([1], [1, -1.5, 0.85], rng().normal(size=900))
    found, expected = features(x, [1, 2, 5, 12]), AutoReg(x, 6).fit().get_prediction(900, 911)
    forecast = found.blend + found.unit * pick(found.columns, "autoregressions")[:, :1]
    error = found.unit * np.exp(pick(found.columns, "autoregressive errors")[:, :1])
    np.testing.assert_allclose(forecast[:, 0], expected.predicted_mean[[0, 1, 4, 11]], atol=0.4)
    np.testing.assert_allclose(error[:, 0], expected.se_mean[[0, 1, 4, 11]], rtol=0.06)


def test_the_marginal_is_that_of_the_values_up_to_the_origin_that_are_not_zero():
    x = np.where(rng().random(700) < 0.6, 0, rng(1).gamma(2, size=700))
    x[[50, 650]] = np.nan, 40
    found, known = features(x, [1], origin=599), x[:600][x[:600] > 0]
    expected = -np.quantile(-known, 1 - LEVELS, method="inverted_cdf")
    assert found.ceiling.item() == known.max()
    np.testing.assert_allclose(found.unit[0] * pick(found.columns, "marginal gaps")[0], np.diff(expected), atol=0.03)
    odds = np.log(np.sum(x[:600] == 0) / len(known))
    assert 3 * pick(found.columns, "zero odds")[0, 4] == pytest.approx(odds, abs=0.01)


def test_the_copula_has_the_correlations_of_an_autoregression():
    steps = np.array([1.0, 2, 3, 7, 200], np.float32)
    found = correlations(steps[None], np.float32(1), (np.float32(-0.8) ** np.arange(REACH, dtype="f"))[None])[-1][0]
    near, far = np.minimum.outer(steps, steps), np.maximum.outer(steps, steps)
    np.testing.assert_allclose(found, (-0.8) ** (far - near) * np.sqrt((1 - 0.64**near) / (1 - 0.64**far)), atol=1e-4)


def test_codes_and_one_fault_are_wild_and_large_values_that_recur_are_not():
    rows, places = np.tile(20 + ar(500), (5, 1)), [np.arange(5, 500, 9), [70], [70, 71], [70, 300], [70, 300, 400]]
    for row, where, value in zip(rows, places, (-9999, 1e6, 1e6, 1e6, 999.9), strict=True):
        row[where] = value
    found = [np.flatnonzero(row).tolist() for row in wild(tf.constant(rows))]
    assert found == [places[0].tolist(), [70], [70, 71], [], [70, 300, 400]]
    assert not np.any(wild(tf.constant(rng().choice([499.0, 799, 999], (1, 100)))))
