import numpy as np
import pytest
import tensorflow as tf
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import chebyshev as reference
from scipy import integrate, stats

from tretf.chebyshev import Domain, bivariate, series, univariate

DTYPES = [(tf.float32, 1e-4), (tf.float64, 1e-9)]


def between(low, high, dtype=tf.float64, rows=1):
    return Domain.between(tf.constant([low] * rows, dtype), tf.constant([high] * rows, dtype))


def oscillating(rows, x):
    return -(x**2) / 2 + tf.math.log((1 + tf.sin(3 * x) ** 2) * (1 + tf.cos(5 * x) ** 2))


def oscillating_cdf(x):
    def density(t):
        return np.exp(-(t**2) / 2) * (1 + np.sin(3 * t) ** 2) * (1 + np.cos(5 * t) ** 2)

    return integrate.quad(density, -8, x, limit=500, epsabs=1e-12)[0] / 5.639808479274


@given(st.lists(st.floats(-5, 5), min_size=2, max_size=20))
def test_series_agree_with_numpy(coefficients):
    t = np.linspace(-1, 1, 9)
    fitted = series.fit(tf.constant([reference.chebval(series.knots(len(coefficients)), coefficients)]))
    np.testing.assert_allclose(fitted[0], coefficients, atol=1e-10)
    np.testing.assert_allclose(series.clenshaw(fitted, tf.constant(t)), reference.chebval(t, coefficients), atol=1e-10)
    integral = reference.chebval(t, reference.chebint(coefficients, lbnd=-1))
    np.testing.assert_allclose(series.clenshaw(series.integrate(fitted), tf.constant(t)), integral, atol=1e-10)


@pytest.mark.parametrize(("dtype", "error"), DTYPES)
def test_oscillating_density_against_quadrature(dtype, error):
    levels = np.linspace(0.002, 0.998, 25)

    @tf.function(autograph=False)
    def compute():
        domain = between(-8, 8, dtype)
        points = univariate.quantile(oscillating, domain, tf.constant(levels[None], dtype))
        return univariate.log_integral(oscillating, domain), points, univariate.cdf(oscillating, domain, points)

    log_integral, points, back = compute()
    assert np.exp(log_integral[0]) == pytest.approx(5.639808479274, rel=error)
    np.testing.assert_allclose([oscillating_cdf(x) for x in points[0].numpy()], levels, atol=error)
    np.testing.assert_allclose(back[0], levels, atol=error)


def test_each_row_is_refined_to_its_own_width():
    mean, deviation = np.array([0.3, -5.2171, 2.0, 7.9]), np.array([1.0, 1e-5, 1e-3, 0.01])

    def log_density(rows, x):
        return -0.5 * ((x - tf.gather(mean, rows)[:, None]) / tf.gather(deviation, rows)[:, None]) ** 2

    levels = np.tile([0.01, 0.5, 0.9], (4, 1))
    points = univariate.quantile(log_density, between(-8, 8, rows=4), tf.constant(levels))
    np.testing.assert_allclose(stats.norm.cdf(points, mean[:, None], deviation[:, None]), levels, atol=1e-7)


@pytest.mark.parametrize(("dtype", "error"), [(tf.float32, 1e-3), (tf.float64, 1e-8)])
def test_narrow_peaks_between_the_first_knots_are_all_found(dtype, error):
    peaks = np.array([-6.31, -2.0, 0.77, 3.1, 5.55])

    def log_density(rows, x):
        return tf.reduce_logsumexp(-0.5 * ((x[..., None] - tf.constant(peaks, dtype)) / 0.003) ** 2, -1)

    found = univariate.cdf(log_density, between(-8, 8, dtype), tf.constant([peaks + 0.3], dtype))
    np.testing.assert_allclose(found[0], [0.2, 0.4, 0.6, 0.8, 1.0], atol=error)


def test_a_declared_spike_on_a_broad_base_is_found():
    def log_density(rows, x):
        return tf.math.log(tf.exp(-0.5 * x**2) + 1e4 * tf.exp(-0.5 * ((x - 1.2345) / 1e-4) ** 2))

    domain = between(-8, 8)._replace(peaks=(tf.constant([[1.2345]], tf.float64), tf.constant([[1e-4]], tf.float64)))
    assert np.exp(univariate.log_integral(log_density, domain)[0]) == pytest.approx(2 * np.sqrt(2 * np.pi), rel=1e-8)


def test_a_final_domain_compiles_and_marks_the_rows_it_cannot_resolve():
    deviation = tf.constant([[2.0], [0.01]])

    @tf.function(jit_compile=True, autograph=False)
    def upper_quartiles():
        domain = between(-8, 8, tf.float32, rows=2)._replace(final=True)
        return univariate.quantile(lambda rows, x: -0.5 * (x / deviation) ** 2, domain, tf.fill([2, 1], 0.75))

    np.testing.assert_allclose(upper_quartiles()[:, 0], [2 * stats.norm.ppf(0.75), np.nan], atol=1e-3)


def test_noise_is_refused_rather_than_sampled():
    with pytest.raises(tf.errors.InvalidArgumentError, match="too rough"):
        univariate.log_integral(lambda rows, x: tf.sin(1e9 * x), between(-1, 1))


def test_highest_density_region_of_two_peaks():
    def log_density(rows, x):
        return tf.reduce_logsumexp([-0.5 * ((x - 3) / 0.5) ** 2, -0.5 * ((x + 3) / 0.5) ** 2], 0)

    region = univariate.highest_density_region(log_density, between(-8, 8), 0.9)
    reach = 0.5 * stats.norm.ppf(0.95)
    np.testing.assert_allclose(region.intervals[0], [[-3 - reach, -3 + reach], [3 - reach, 3 + reach]], atol=2e-3)
    assert region.log_threshold.numpy()[0] == pytest.approx(-0.5 * stats.norm.ppf(0.95) ** 2, abs=5e-3)


def test_thin_ridge_in_two_dimensions():
    rho, rest = 0.995, np.sqrt(1 - 0.995**2)
    sections = bivariate.sections_of(lambda rows, x, y: -0.5 * (x**2 + ((y - rho * x) / rest) ** 2), between(-9, 9))
    unit = np.random.default_rng(0).uniform(0.01, 0.99, (1, 50, 2))
    x, y = bivariate.quantile(sections, between(-8, 8), tf.constant(unit))[0].numpy().T
    np.testing.assert_allclose(stats.norm.cdf([x, (y - rho * x) / rest]).T, unit[0], atol=1e-7)
    assert float(bivariate.log_integral(sections, between(-8, 8))[0]) == pytest.approx(
        np.log(2 * np.pi * rest), abs=1e-8
    )
    threshold = bivariate.highest_density_threshold(sections, between(-8, 8), 0.9)[0]
    assert 1 - np.exp(threshold) == pytest.approx(0.9, abs=0.002)
