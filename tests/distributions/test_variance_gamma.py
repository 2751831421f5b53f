import numpy as np
import pytest
import tensorflow as tf
from scipy import special, stats

from tretf.distributions import VarianceGamma
from tretf.distributions.bessel import log_scaled_bessel_k


def test_bessel_against_scipy(dtype, tolerance):
    order, x = dtype([-0.25, 0, 0.5, 1, 2.5, 20])[:, None], dtype(np.logspace(-6, 8, 29))
    expected = np.log(special.kve(np.float64(order), np.float64(x)))
    np.testing.assert_allclose(log_scaled_bessel_k(order, tf.constant(x)), expected, rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize("shape", [0.25, 1.0, 2.5, 12.0])
def test_against_scipy(shape, dtype, tolerance):
    ours = VarianceGamma(*dtype([2, -0.75, shape, 1]))
    small = 1e-9 if shape >= 1 else 1e-30
    x = np.array([-60, -4, 0.5, 1.015625, 3, 40])
    expected = stats.genhyperbolic(shape, 2 * small, -0.75 * small, 1, small).logpdf(x)
    np.testing.assert_allclose(ours.log_prob(dtype(x)), expected, rtol=tolerance, atol=tolerance)

    right, left = stats.gamma(shape, scale=1 / 2.75), stats.gamma(shape, scale=1 / 1.25)
    rng = np.random.default_rng(0)
    reference = 1 + right.rvs(20_000, rng) - left.rvs(20_000, rng)
    assert stats.ks_2samp(ours.sample(20_000, seed=(1, 2)), reference).pvalue > 1e-3


def test_moments_against_quadrature(dtype, tolerance):
    ours = VarianceGamma(*dtype([2, -0.75, 4, 1]))
    x = np.linspace(-50, 30, 4001)
    mass = np.float64(ours.prob(dtype(x))) * (x[1] - x[0])
    z = (x - float(ours.mean())) / float(ours.stddev())
    expected = [1, 0, 1, ours.skewness(), 3 + ours.excess_kurtosis()]
    np.testing.assert_allclose([mass @ z**power for power in range(5)], expected, rtol=tolerance, atol=tolerance)


def test_density_at_the_location_and_at_infinity(dtype):
    ours = VarianceGamma(*dtype([2, 0]), dtype([0.25, 0.5, 1]), dtype(0))
    # Shape 1 is the Laplace law, whose peak is alpha / 2.
    np.testing.assert_allclose(ours.prob(0), [np.inf, np.inf, 1], rtol=1e-6)
    np.testing.assert_array_equal(ours.prob(np.inf), 0)


@pytest.mark.parametrize("x", [0.3, 1.0])
def test_log_prob_gradient_matches_differences(x):
    def evaluate(parameters):
        return VarianceGamma(*tf.unstack(parameters, axis=-1)).log_prob(np.float64(x))

    point, steps = tf.constant([2, -0.75, 2.5, 1], tf.float64), 1e-3 * np.eye(4)
    with tf.GradientTape() as tape:
        tape.watch(point)
        value = evaluate(point)
    differences = (evaluate(point + steps) - evaluate(point - steps)) / 2e-3
    np.testing.assert_allclose(tape.gradient(value, point), differences, rtol=1e-5)


def test_pathwise_gradients_match_those_of_the_moments(assert_mean):
    copies = tf.constant(np.tile([2, -0.75, 2.5, 1], (20_000, 1)))
    with tf.GradientTape() as tape:
        tape.watch(copies)
        ours = VarianceGamma(*tf.unstack(copies, axis=1))
        residual = ours.sample(seed=(3, 4)) ** 2 - ours.mean() ** 2 - ours.variance()
    assert_mean(tape.gradient(residual, copies), 0)
