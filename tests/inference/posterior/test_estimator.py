import numpy as np
import pytest
import tensorflow_probability as tfp
from scipy import stats

import tretf
from tretf.inference.posterior import step

tfd = tfp.distributions
X = np.array([0.9, -0.4, 0.1, 0.3])
pytestmark = pytest.mark.slow


def test_chain_learns_the_analytic_posterior(linear, linear_estimator):
    linear.assert_learnt_by(linear_estimator, 8000, covariance_error=0.025)


@pytest.mark.parametrize("method", [None, "beta", pytest.param("isotonic", marks=pytest.mark.exhaustive)])
def test_log_prob_is_the_normalised_density_of_the_draws(linear, linear_estimator, method):
    estimator = (
        tretf.calibrate(linear_estimator, linear.task(), method, simulations=1000) if method else linear_estimator
    )
    wide = stats.multivariate_normal(linear.mean(X), 2 * linear.covariance, seed=0)
    points = stats.qmc.MultivariateNormalQMC(wide.mean, wide.cov, rng=0).random(4096)
    weights = np.exp(estimator.log_prob(X, points) - wide.logpdf(points))
    assert weights.mean() == pytest.approx(1, abs=0.005)
    np.testing.assert_allclose(weights @ points / weights.sum(), estimator.sample(X, 4000).mean(0), atol=0.025)


def test_map_and_mle_match_the_closed_forms(linear, linear_estimator):
    np.testing.assert_allclose(linear_estimator.map(X), linear.mean(X), atol=0.1)
    least_squares = np.linalg.lstsq(linear.matrix, X)[0]
    np.testing.assert_allclose(linear_estimator.mle([X, X]), [least_squares] * 2, atol=0.2)
    draws = linear_estimator.sample(X, 2000, seed=5)
    assert linear_estimator.log_prob(X, linear_estimator.map(X)) >= linear_estimator.log_prob(X, draws).max() - 1e-3


def test_log_ratio_is_the_likelihood_up_to_a_constant(linear, linear_estimator):
    theta = linear_estimator.sample(X, 300)
    exact = stats.norm.logpdf(X, theta @ linear.matrix.T, linear.noise).sum(1)
    assert (linear_estimator.log_ratio(X, theta) - exact).std() < 0.15 * exact.std()


@pytest.mark.exhaustive
def test_a_dependent_prior_of_ones_own(linear, linear_estimator):
    centre, covariance = np.array([0.5, 0.2, -0.2]), 0.04 * np.array([[1, 0.9, 0], [0.9, 1, 0], [0, 0, 1]])
    draws = linear_estimator.sample(X, 1000, prior=tfd.MultivariateNormalTriL(centre, np.linalg.cholesky(covariance)))
    precision = np.linalg.inv(covariance) + linear.matrix.T @ linear.matrix / linear.noise**2
    mean = np.linalg.solve(precision, np.linalg.solve(covariance, centre) + linear.matrix.T @ X / linear.noise**2)
    np.testing.assert_allclose(draws.mean(0), mean, atol=0.03)
    np.testing.assert_allclose(np.cov(draws.T), np.linalg.inv(precision), atol=0.006)
    assert len(np.unique(draws[:, 0])) > 990


def test_a_prior_outside_the_range_is_refused(shipped, nig_series):
    with pytest.raises(tretf.InputError, match="almost no mass"):
        shipped("nig-ig").sample(nig_series, 10, prior=tfd.Uniform([1.0, 1, 9, 1, 6], [5.0, 5, 11, 3, 7]))


def test_seeds_and_batches(shipped, nig_series):
    estimator = shipped("nig-ig")
    alone, batch = estimator.sample(nig_series, 3000, seed=3), estimator.sample([nig_series] * 3, 3000, seed=3)
    np.testing.assert_array_equal(alone, estimator.sample(nig_series, 3000, seed=3))
    np.testing.assert_allclose(batch[0], alone, rtol=1e-3, atol=1e-3)
    assert abs(np.corrcoef(batch[0, :, 2], batch[1, :, 2])[0, 1]) < 0.08
    assert not np.allclose(alone, estimator.sample(nig_series, 3000, seed=4))


def test_the_compiled_sampler_gives_the_plain_ones_draws(shipped, nig_series, monkeypatch):
    estimator = shipped("nig-ig")
    plain = estimator.sample(nig_series, 999)
    np.testing.assert_allclose(estimator.sample(nig_series, 1000)[:999], plain, rtol=1e-3, atol=1e-3)
    compiled = estimator.sampler.compiled_draw

    def half_unresolved(encoded, unit):
        return compiled(encoded, unit) * np.where(np.arange(1000) % 2, np.nan, 1)[:, None]

    monkeypatch.setattr(estimator.sampler, "compiled_draw", half_unresolved)
    np.testing.assert_allclose(estimator.sample(nig_series, 1000)[:999], plain, rtol=1e-3, atol=1e-3)


def test_another_length_is_not_traced_again(shipped, nig_series, monkeypatch):
    estimator, traced = shipped("nig-ig"), []
    estimator.sample(nig_series, 3)
    monkeypatch.setattr(step, "_step", lambda *arguments: traced.append(arguments))
    for length, draws in ((300, 7), (1234, 500)):
        assert estimator.sample(nig_series[:length], draws).shape == (draws, 5)
    assert not traced and estimator.sampler.traced_screen.function.experimental_get_tracing_count() == 1


def test_models_with_heads_of_one_shape_share_a_graph(shipped, nig_series):
    shipped("nig-ig").sample(nig_series, 5)
    graphs = step._shared_graph.cache_info().currsize
    theta = shipped("gaussian-ig").sample(nig_series, 5)
    assert np.isfinite(shipped("gaussian-ig").log_prob(nig_series, theta)).all()
    assert step._shared_graph.cache_info().currsize == graphs


def test_log_prob_is_minus_infinity_outside_the_range(shipped, nig_series):
    theta = [[3, 2, 10, 2, 1], [3, 2, 10, 2, 5.5], [3, 2, 10, -2, 1], [-3, 2, 10, 2, 1]]
    for function in (shipped("nig-ig").log_prob, shipped("nig-ig").log_ratio):
        values = function(nig_series, theta)
        assert np.isfinite(values[0]) and (values[1:] == -np.inf).all()


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([], "empty"),
        (np.ones(100), "constant"),
        (np.full(100, np.nan), "fewer than 50"),
        (np.append(np.arange(99.0), np.inf), "infinite"),
        (["a"] * 100, "real numbers"),
        (np.zeros((2, 3, 100)), "shape"),
        ([np.arange(100.0), np.ones(100)], "Row 1"),
    ],
)
def test_bad_data_are_refused(shipped, x, message):
    with pytest.raises(tretf.InputError, match=message):
        shipped("nig-ig").sample(x)


def test_bad_arguments_are_refused(shipped, nig_series):
    estimator = shipped("nig-ig")
    with pytest.raises(ValueError, match="draws"):
        estimator.sample(nig_series, draws=0)
    with pytest.raises(ValueError, match="seed"):
        estimator.sample(nig_series, seed=-1)
    with pytest.raises(ValueError, match="gamma_acf, eta_acf"):
        estimator.log_prob(nig_series, np.ones((3, 4)))
