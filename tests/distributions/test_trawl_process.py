import numpy as np
import pytest
import tensorflow as tf
import tensorflow_probability as tfp
from scipy import stats

from tretf.distributions import (
    ExponentialMixtureTrawl,
    ExponentialTrawl,
    FourParameterNIG,
    InverseGaussianTrawl,
    LongMemoryTrawl,
    ThreeParameterNIG,
    TrawlProcess,
    VarianceGamma,
)
from tretf.distributions.marginal_bases import bases_of, marginal_of
from tretf.errors import InputError

tfd = tfp.distributions

MARGINALS = {
    "normal": lambda: tfd.Normal(1.0, 2.0),
    "poisson": lambda: tfd.Poisson(log_rate=1.0),
    "negative-binomial": lambda: tfd.NegativeBinomial(3.0, probs=0.6),
    "gamma": lambda: tfd.Gamma(2.0, log_rate=-1.0),
    "exponential": lambda: tfd.Exponential(0.5),
    "inverse-gaussian": lambda: tfd.InverseGaussian(2.0, 5.0),
    "nig": lambda: tfd.NormalInverseGaussian(1.0, 1.2, 2.5, -1.5),
    "nig3": lambda: ThreeParameterNIG(1.0, 1.5, 2.0),
    "nig3-seed": lambda: ThreeParameterNIG(1.0, 1.5, 2.0, "seed"),
    "nig4": lambda: FourParameterNIG(1.0, 1.5, 2.0, -0.3),
    "variance-gamma": lambda: VarianceGamma(2.0, 0.5, 1.5, -1.0),
}


def cauchy_sets(marginal, area):
    return tfd.Cauchy(marginal.loc * area, marginal.scale * area)


@pytest.mark.parametrize("name", MARGINALS)
def test_each_marginal_gets_its_basis(name):
    marginal, x = MARGINALS[name](), [1.0, 2.0, 5.0]
    np.testing.assert_allclose(
        marginal_of(bases_of(marginal, None)[()]).log_prob(np.float64(x)), marginal.log_prob(x), rtol=1e-5
    )
    process = TrawlProcess(marginal, ExponentialTrawl(0.5), 20)
    in_graph = tf.function(lambda: process.sample(2, seed=(1, 2)), autograph=False)
    np.testing.assert_array_equal(in_graph(), process.sample(2, seed=(1, 2)))


@pytest.mark.parametrize("method", ["exact", "fast"])
def test_batches_broadcast_and_match_the_moments(method, dtype, assert_mean):
    mu, gamma = np.array([[0.0], [5.0]]), np.array([1.0, 2.0, 4.0])
    marginal, trawl = ThreeParameterNIG(dtype(mu), 2, 1), InverseGaussianTrawl(dtype(gamma), 1.5)
    process = TrawlProcess(marginal, trawl, 20, step=0.5, method=method)
    assert (process.batch_shape, process.event_shape) == ([2, 3], [20])
    lags = 0.5 * np.abs(np.arange(20)[:, None] - np.arange(20))
    covariance = np.broadcast_to(
        4 * np.exp(1.5 * (1 - np.sqrt(1 + 2 * lags / gamma[:, None, None] ** 2))), (2, 3, 20, 20)
    )
    np.testing.assert_allclose(process.covariance(), covariance, rtol=1e-6)
    np.testing.assert_array_equal(process.mean(), np.broadcast_to(mu[..., None], (2, 3, 20)))
    np.testing.assert_array_equal(process.variance(), np.full((2, 3, 20), 4))
    np.testing.assert_allclose(process[1, 1:].covariance(), covariance[1, 1:], rtol=1e-6)

    series = process.sample(300, seed=(1, 2)).numpy()
    assert (series.shape, series.dtype) == ((300, 2, 3, 20), dtype)
    assert_mean(series.mean(-1), mu)
    assert_mean((np.diff(series) ** 2).mean(-1) / 2, 4 - covariance[..., 0, 1])


def test_each_series_has_its_own_stream():
    def sample(rates, n=2, seed=(1, -2)):
        return TrawlProcess(tfd.Poisson(rates), ExponentialTrawl(0.5), 30).sample(n, seed=seed).numpy()

    series = sample([5.0, 5.0])
    assert len(np.unique(series.reshape(4, 30), axis=0)) == 4
    np.testing.assert_array_equal(series[:, 1], sample([900.0, 5.0])[:, 1])
    np.testing.assert_array_equal(series, sample([5.0, 5.0], n=3)[:2])
    assert np.any(series != sample([5.0, 5.0], seed=(1, 3)))


def test_symbolic_parameters_of_unknown_shape():
    def sample(mu, rate, seed):
        return TrawlProcess(ThreeParameterNIG(mu, 1.0, 2.0), ExponentialTrawl(rate), 25).sample(3, seed=seed)

    vector = tf.TensorSpec([None])
    graph = tf.function(sample).get_concrete_function(vector, vector, tf.TensorSpec([2], tf.int32))
    assert graph.output_shapes.as_list() == [3, None, 25]
    arguments = tf.constant([0.0, 1.0]), tf.constant([0.5]), tf.constant([1, 2])
    np.testing.assert_array_equal(graph(*arguments), sample(*arguments))


def test_variables_are_read_at_each_call():
    mu, rate = tf.Variable(0.0), tfp.util.TransformedVariable(0.5, tfp.bijectors.Exp())
    process = TrawlProcess(tfd.Normal(mu, 1.0), ExponentialTrawl(rate), 5)
    sample = tf.function(lambda: process.sample(seed=(1, 2)), autograph=False)
    before = sample()
    mu.assign(10.0)
    np.testing.assert_allclose(sample() - before, 10, rtol=1e-6)
    with tf.GradientTape() as tape:
        covariance = process.covariance()[0, 1]
    np.testing.assert_allclose(tape.gradient(covariance, rate.trainable_variables), [-0.5 * np.exp(-0.5)], rtol=1e-6)


@pytest.mark.parametrize("method", ["exact", "fast"])
def test_set_law_serves_any_other_marginal(method):
    process = TrawlProcess(tfd.Cauchy([0.0, 3.0], 2.0), ExponentialTrawl(0.5), 16, method=method, set_law=cauchy_sets)
    series = process.sample(60, seed=(1, 2)).numpy()
    assert stats.kstest((series[..., 8] - [0, 3]).ravel(), stats.cauchy(0, 2).cdf).pvalue > 1e-3
    assert stats.kstest(np.diff(series)[..., 8].ravel(), stats.cauchy(0, 4 * (1 - np.exp(-0.5))).cdf).pvalue > 1e-3
    np.testing.assert_array_equal(tf.function(lambda: process.sample(seed=(1, 2)), autograph=False)(), series[0])


@pytest.mark.parametrize(
    "make_trawl",
    [
        lambda f: LongMemoryTrawl(f(4), f(0.25)),
        lambda f: ExponentialMixtureTrawl(f([1, 3]), f([1, 2**-7])),
        lambda f: tfd.Weibull(f(0.5), f(30)),
        lambda f: tfd.HalfNormal(f(50)),
        lambda f: tfd.Uniform(f(0), f(7.5)),
        lambda f: tfd.MixtureSameFamily(tfd.Categorical(f([0, 1])), tfd.Exponential(f([1, 2**-7]))),
        lambda f: tfp.bijectors.Scale(f(64))(tfd.Exponential(f(1))),
    ],
)
def test_any_convex_trawl_is_evaluated_in_float64(make_trawl):
    single, double = (
        TrawlProcess(tfd.Gamma(np.float64(2), 1), make_trawl(f), 100).sample(seed=(1, 2))
        for f in (np.float32, np.float64)
    )
    np.testing.assert_array_equal(single, double)


def test_rounding_in_a_float32_trawl_adds_no_area():
    class Opaque(tfd.Distribution):
        def __init__(self):
            super().__init__(tf.float32, tfd.NOT_REPARAMETERIZED, False, True)

        def _event_shape(self):
            return tf.TensorShape([])

        def _batch_shape(self):
            return tf.TensorShape([])

        def _survival_function(self, lag):
            return tf.exp(-lag / 20_000)

    # With so little noise, each value measures the area of its trawl set.
    series = TrawlProcess(tfd.Gamma(1e10, 1e10), Opaque(), 1000).sample(seed=(1, 2))
    np.testing.assert_allclose(series, 1, atol=1e-4)


def test_positive_marginals_stay_positive_in_float32():
    assert np.all(TrawlProcess(tfd.Gamma(0.01, 1.0), ExponentialTrawl(2.0), 200).sample(5, seed=(1, 2)) > 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"marginal": tfd.Uniform()}, "No Lévy basis is known for the marginal Uniform"),
        ({"marginal": "normal"}, "marginal must be a TFP distribution"),
        ({"marginal": tfd.MultivariateNormalDiag([0.0, 0.0])}, "over scalars"),
        ({"trawl": tfd.Gamma(3.0, 1.0)}, "not convex"),
        ({"trawl": tfd.Normal(0.0, 1.0)}, "must be 1 at lag 0"),
        ({"trawl": InverseGaussianTrawl(np.nan, 1.0)}, "valid parameters"),
        ({"trawl": VarianceGamma(2.0, 0.0, 1.0, 0.0)}, "needs a survival function"),
        ({"trawl": ExponentialTrawl([1.0, 2.0, 3.0])}, "do not broadcast"),
        ({"set_law": 3}, "set_law must be a function"),
        *(({"length": length}, "length must be") for length in (0, -1, 2.5, True, "9")),
        *(({"step": step}, "step must be") for step in (0, -1.0, np.inf, np.nan, "1")),
        ({"method": "quick"}, "method must be"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(InputError, match=message):
        TrawlProcess(**{"marginal": tfd.Normal([0.0, 1.0], 1.0), "trawl": ExponentialTrawl(1.0), "length": 10} | change)


def test_a_set_law_that_ignores_the_area_is_refused():
    process = TrawlProcess(tfd.Cauchy(0.0, 1.0), ExponentialTrawl(1.0), 10, set_law=lambda marginal, area: marginal)
    with pytest.raises(InputError, match="batch shape is that of the areas"):
        process.sample(seed=(1, 2))


def test_a_graph_refuses_a_non_convex_trawl_when_it_runs():
    @tf.function(autograph=False)
    def sample(shape):
        return TrawlProcess(tfd.Normal(0.0, 1.0), tfd.Gamma(shape, 1.0), 10).sample(seed=(1, 2))

    with pytest.raises(tf.errors.OpError, match="not convex"):
        sample(tf.constant(3.0))


@pytest.mark.parametrize(
    ("marginal", "message"),
    [
        (ThreeParameterNIG(0, -1, 2), "sigma must be positive"),
        (FourParameterNIG(0, 1, 1, 2), "asymmetry must be"),
        (tfd.Poisson(-1.0), "rate"),
        (tfd.Normal(np.nan, 1.0), "must be finite"),
    ],
)
def test_invalid_marginal_parameters(marginal, message):
    with pytest.raises(InputError, match=message):
        TrawlProcess(marginal, ExponentialTrawl(1.0), 10).sample(seed=(1, 2))
