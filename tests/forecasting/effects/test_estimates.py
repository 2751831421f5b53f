"""The regressions behind the views, on effects that are known."""

import numpy as np
import pytest
import tensorflow as tf
from synthetic import ar, rng

from tretf.forecasting.effects.closures import Closures
from tretf.forecasting.effects.covariates import Covariates, Standard
from tretf.forecasting.effects.estimates import own_estimates
from tretf.forecasting.effects.related import Donors

NO_PERIODS = tf.constant([1.0, 1.0], tf.float64)


def standard(values, covariates):
    known = Covariates(tf.constant(covariates, tf.float64), tf.zeros(covariates.shape[:2], tf.bool))
    return Standard.of(known, tf.math.is_finite(values), NO_PERIODS[0])


def test_an_unknown_value_gets_its_expectation_and_error_under_an_autoregression():
    x = ar(3003, 0.8)
    gappy = np.where(np.isin(np.arange(3003), [1500, 3000, 3001, 3002]), np.nan, x)
    found = standard(tf.zeros([1, 3000], tf.float64), gappy[None, None])
    filled, error, fading = (
        found.x[0, 0].numpy() * x.std() + x.mean(),
        found.error[0, 0].numpy(),
        0.8 ** np.arange(1, 4),
    )
    np.testing.assert_allclose(
        filled[[1500, -3, -2, -1]], [0.8 / 1.64 * (x[1499] + x[1501]), *(fading * x[2999])], atol=0.08
    )
    np.testing.assert_allclose(
        error[[1499, 1500, -3, -2, -1]], [0, (0.36 / 1.64) ** 0.5, *(1 - fading**2) ** 0.5], atol=0.04
    )


def test_a_bent_and_late_effect_is_found_under_a_walk_and_padding_changes_nothing():
    x, idle = ar(620, 0.6), ar(620, 0.6, 1)
    effect = 4 * np.abs(x) + 2 * np.append(0, x[:-1])
    y = (effect + 0.3 * rng(2).normal(size=620).cumsum() + 0.3 * rng(3).normal(size=620))[:600]
    values = np.array([np.append(np.full(50, np.nan), y), rng(4).normal(size=650)])
    covariates = np.array([np.pad([x, idle], [(0, 0), (50, 0)], constant_values=np.nan), rng(5).normal(size=(2, 670))])
    beside, _ = own_estimates(tf.constant(values), standard(values, covariates), NO_PERIODS)
    alone, _ = own_estimates(tf.constant(y[None]), standard(y[None], np.array([[x, idle]])), NO_PERIODS)
    assert np.std(alone.effect[0] - effect) < 0.1 * effect.std() and np.std(beside.effect[1]) < 0.15
    np.testing.assert_allclose(beside.effect[0, 50:], alone.effect[0], atol=5e-3)
    np.testing.assert_allclose(beside.evidence[0], alone.evidence[0], atol=5e-3)


def test_a_peak_that_comes_every_year_is_not_put_down_to_a_covariate_that_began_late():
    weeks = np.arange(117)
    y = (100 + 2 * rng().normal(size=(8, 117)) + 60 * (weeks % 52 == 47))[:, :104]
    markdowns = np.where(weeks < 90, np.nan, rng(1).exponential(size=(8, 1, 117)) + 10 * (weeks == 99))
    adding, _ = own_estimates(tf.constant(y), standard(y, markdowns), tf.constant([52.0, 1.0], tf.float64))
    assert np.abs(adding.effect[:, 99]).mean() < 6


def test_an_effect_with_a_season_of_its_own_still_shows_its_gain():
    day = np.sin(np.arange(2024) * np.pi / 12)
    heat = 5 * day + ar(2024, 0.9)
    y = (100 + heat - 5 * day + 0.1 * ar(2024, 0, 1))[None, :2000]
    adding, _ = own_estimates(tf.constant(y), standard(y, heat[None, None]), tf.constant([24.0, 1.0], tf.float64))
    # Changes over one step have the variance 0.22, and 0.02 without the effect.
    assert np.sinh(2 * adding.evidence[0, 0, 0]) / 10 == pytest.approx(np.log(0.02 / 0.22) / 2, abs=0.2)


def test_a_value_under_which_the_series_was_always_zero_closes_it():
    stock, flag = np.where(rng().random(310) < 0.1, 0, rng(1).integers(1, 99, 310)), rng(2).random(310) < 0.01
    values = np.array([rng(3).poisson(9, 310) * (stock > 0), rng(3).poisson(0.1, 310) * ~flag], float)[:, :300]
    closed = Closures.of(values, standard(values, np.array([[stock], [flag]], float))).closed.numpy()
    assert (closed[0] == (stock == 0)).all() and not closed[1].any()


def test_a_member_gets_the_course_of_those_like_it_and_never_its_own():
    season = np.cos(np.arange(60) * np.pi / 6)
    logs = np.array([level + sign * season for level, sign in zip(range(8), [1, -1] * 4, strict=True)])
    logs += 0.05 * rng().normal(size=logs.shape)
    logs[0, :54], logs[0, -1] = np.nan, logs[0, -1] + 0.5
    donors = Donors.of(logs, np.array([[9.0], *[[0.5]] * 7]))
    others = ~np.eye(8, dtype=bool)[:1]
    assert np.std(donors.courses_for(logs[:1], others)[0] - season) < 0.08
    np.testing.assert_allclose(donors.effect_for(np.array([[0.0, 2]]), others[0]), [-0.5, 0.5])
