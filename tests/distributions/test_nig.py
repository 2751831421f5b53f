import numpy as np
import pytest
import tensorflow as tf
from scipy import integrate, stats

from tretf.distributions import FourParameterNIG, ThreeParameterNIG
from tretf.errors import InputError
from tretf.processes.bases.nig import NIGBasis

CASES = [
    ("location-scale", (0.0, 1.5, 2.0)),
    ("location-scale", (-1.0, 0.25, -5.0)),
    ("seed", (0.0, 1.5, 2.0)),
    ("seed", (1.0, 0.25, 0.0)),
    ("four", (1.0, 2.0, 0.125, 0.25)),
    ("four", (0.0, 0.5, 60.0, -0.875)),
]


def build(kind, values):
    return FourParameterNIG(*values) if kind == "four" else ThreeParameterNIG(*values, scaling=kind)


def in_scipy(kind, values):
    if kind == "four":
        basis = NIGBasis.four_parameter(*values)
    else:
        basis = NIGBasis.three_parameter(*values, seed_scaled=kind == "seed")
    return stats.norminvgauss(basis.alpha * basis.delta, basis.beta * basis.delta, basis.loc, basis.delta)


@pytest.mark.parametrize(("kind", "values"), CASES)
def test_against_scipy(kind, values, dtype, tolerance):
    ours, law = build(kind, dtype(values)), in_scipy(kind, values)
    x = values[0] + values[1] * np.array([-12, -3, -0.5, 0, 0.25, 2, 9])
    np.testing.assert_allclose(ours.log_prob(dtype(x)), law.logpdf(x), rtol=tolerance, atol=tolerance)
    moments = [ours.mean(), ours.variance(), ours.skewness(), ours.excess_kurtosis()]
    np.testing.assert_allclose(moments, law.stats("mvsk"), rtol=tolerance, atol=1e-12)

    edges = [-np.inf, *x, np.inf]
    masses = [integrate.quad(law.pdf, *ends, epsabs=0, epsrel=1e-10)[0] for ends in zip(edges, edges[1:], strict=False)]
    for log_tail, tail in [
        (ours.log_cdf, np.cumsum(masses)[:-1]),
        (ours.log_survival_function, np.cumsum(masses[::-1])[-2::-1]),
    ]:
        np.testing.assert_allclose(log_tail(dtype(x)), np.log(tail), rtol=tolerance, atol=tolerance)

    p = dtype([1e-12, 0.01, 0.5, 0.9, 0.9999])
    np.testing.assert_allclose(tf.math.log(ours.cdf(ours.quantile(p))), np.log(p), rtol=tolerance, atol=tolerance)
    draws = ours.sample(20_000, seed=(1, 2))
    assert draws.dtype == dtype
    assert stats.ks_2samp(draws, law.rvs(20_000, np.random.default_rng(0))).pvalue > 1e-3


@pytest.mark.parametrize(("scaling", "skewness"), [("location-scale", 3.0612), ("seed", 2.0408)])
def test_skewness_of_the_two_scalings(scaling, skewness):
    assert float(ThreeParameterNIG(0, 1.5, 2, scaling).skewness()) == pytest.approx(skewness, abs=5e-5)


def test_far_tails_and_ends(dtype):
    ours = ThreeParameterNIG(*dtype([0, 1, 5]))
    far = dtype([-1e20, 1e20])
    np.testing.assert_allclose(ours.log_prob(far), 5 * far - np.sqrt(29) * np.abs(far), rtol=1e-4)
    ends = dtype([-np.inf, np.inf])
    np.testing.assert_array_equal(ours.log_prob(ends), -np.inf)
    np.testing.assert_array_equal(ours.cdf(np.append(ends, far)), [0, 1, 0, 1])
    np.testing.assert_array_equal(ours.quantile(dtype([0, 1, 2])), [-np.inf, np.inf, np.nan])


def test_gaussian_limit(dtype):
    ours, x = FourParameterNIG(*dtype([0, 1, 1e-6, 0])), dtype([-3, 0, 1])
    np.testing.assert_allclose(ours.log_prob(x), stats.norm.logpdf(x), atol=1e-5)
    np.testing.assert_allclose(ours.cdf(x), stats.norm.cdf(x), atol=1e-6)


@pytest.mark.parametrize("method", ["log_prob", "cdf", "quantile"])
@pytest.mark.parametrize(("kind", "values"), [CASES[2], CASES[5]])
def test_gradients_match_differences(method, kind, values):
    def evaluate(parameters):
        return getattr(build(kind, tf.unstack(parameters, axis=-1)), method)(np.float64(0.3))

    point, steps = tf.constant(values, tf.float64), 1e-6 * np.eye(len(values))
    with tf.GradientTape() as tape:
        tape.watch(point)
        value = evaluate(point)
    differences = (evaluate(point + steps) - evaluate(point - steps)) / 2e-6
    np.testing.assert_allclose(tape.gradient(value, point), differences, rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize(("kind", "values"), [CASES[0], CASES[2], ("four", (1.0, 2.0, 3.0, -0.5))])
def test_pathwise_gradients_match_those_of_the_moments(kind, values, dtype, assert_mean):
    # Each draw has its own copy of the parameters, which gives the gradients a standard error.
    copies = tf.constant(np.tile(dtype(values), (100_000, 1)))
    with tf.GradientTape(persistent=True) as tape:
        tape.watch(copies)
        ours = build(kind, tf.unstack(copies, axis=1))
        centred = ours.sample(seed=(3, 4)) - ours.mean()
        sigma = ours.stddev()
        moments = [0, sigma**2, sigma**3 * ours.skewness(), sigma**4 * (3 + ours.excess_kurtosis())]
        residuals = [centred**power - moment for power, moment in enumerate(moments, 1)]
    for residual in residuals:
        assert_mean(tape.gradient(residual, copies)[:, 1:], 0)


def test_reverse_kl_gradient_under_xla(assert_mean):
    values, target = np.array([0.2, 1.3, 1.5]), (0.0, 1.0, -1.0)

    @tf.function(jit_compile=True)
    def gradients(copies):
        with tf.GradientTape() as tape:
            tape.watch(copies)
            ours = ThreeParameterNIG(*tf.unstack(copies, axis=1))
            x = ours.sample(seed=(5, 6))
            loss = ours.log_prob(x) - ThreeParameterNIG(*target).log_prob(x)
        return tape.gradient(loss, copies)

    def divergence(point):
        x = np.linspace(-40, 80, 6001)
        law = in_scipy("location-scale", point)
        return np.trapezoid(law.pdf(x) * (law.logpdf(x) - in_scipy("location-scale", target).logpdf(x)), x)

    expected = [(divergence(values + step) - divergence(values - step)) / 2e-5 for step in 1e-5 * np.eye(3)]
    assert_mean(gradients(tf.constant(np.tile(values, (20_000, 1)), tf.float32)), expected)


def test_quantile_broadcasts_in_a_graph():
    ours, p = ThreeParameterNIG([[0.0], [1.0]], 1.0, [-2.0, 0.0, 3.0]), np.float32([0.1, 0.7])[:, None, None]
    round_trip = tf.function(lambda p: ours.cdf(ours.quantile(p)), autograph=False)
    np.testing.assert_allclose(round_trip(p), np.broadcast_to(p, (2, 2, 3)), rtol=1e-5)


def test_unknown_scaling():
    with pytest.raises(InputError, match="scaling must be"):
        ThreeParameterNIG(0, 1, 0, "scale")
