import numpy as np
import pytest
import tensorflow as tf
from scipy import integrate, stats

from tretf import distributions
from tretf.distributions import ExponentialTrawl, PeriodicTrawlProcess, TrawlProcess
from tretf.distributions.scalar import tfd
from tretf.errors import InputError

ONE, PERIOD = np.float64(1), 4.3
KERNEL = {"cosines": [0.3, 0.5], "sines": [1.0, -0.4]}
# Each with its density, written out.
TRAWLS = {
    "exponential": (ExponentialTrawl(0.3 * ONE), stats.expon(scale=1 / 0.3).pdf),
    "mixture": (
        distributions.ExponentialMixtureTrawl(np.array([1.0, 3.0]), np.array([0.1, 2.0])),
        lambda u: 0.025 * np.exp(-0.1 * u) + 1.5 * np.exp(-2 * u),
    ),
    "inverse Gaussian": (
        distributions.InverseGaussianTrawl(2 * ONE, 1.5),
        lambda u: 0.375 * np.exp(1.5 - 1.5 * np.sqrt(1 + u / 2)) / np.sqrt(1 + u / 2),
    ),
    "long memory": (distributions.LongMemoryTrawl(2 * ONE, 0.4), stats.lomax(0.4, 0, 2).pdf),
}
BASES = {
    "normal": tfd.Normal(ONE, 2),
    "Poisson": tfd.Poisson(3 * ONE),
    "negative binomial": tfd.NegativeBinomial(2 * ONE, probs=0.6),
    "gamma": tfd.Gamma(2 * ONE, 1.5),
}


def kernel(u):
    angle = 2 * np.pi * u / PERIOD
    return 0.3 + 0.5 * np.cos(angle) + np.sin(angle) - 0.4 * np.sin(2 * angle)


def integral(periodic, density, tail):
    """Of periodic(u) density(u) over u > 0, folded onto one period. `tail` is the mass beyond a point."""
    starts = PERIOD * np.arange(5000)

    def folded(u):
        return periodic(u) * (density(u + starts).sum() + tail(u + starts[-1] + PERIOD / 2) / PERIOD)

    return integrate.fixed_quad(np.vectorize(folded), 0, PERIOD, n=60)[0]


@pytest.mark.parametrize("name", TRAWLS)
def test_the_closed_forms_match_quadrature(name):
    (trawl, density), lags = TRAWLS[name], [0, 1, 2, 7, 29]
    tail = stats.lomax(0.4, 0, 2).sf if name == "long memory" else np.zeros_like
    process = PeriodicTrawlProcess(BASES["normal"], trawl, PERIOD, 30, **KERNEL)
    covariances = [
        4
        * integral(lambda u, h=h: kernel(u) * kernel(u + h), lambda u, h=h: density(u + h), lambda u, h=h: tail(u + h))
        for h in lags
    ]
    np.testing.assert_allclose(process.covariance().numpy()[0, lags], covariances, atol=1e-8)
    np.testing.assert_allclose(process.autocorrelation().numpy()[lags], covariances / covariances[0], atol=1e-8)
    np.testing.assert_allclose(process.variance(), covariances[0], atol=1e-8)
    np.testing.assert_allclose(process.mean(), integral(kernel, density, tail), atol=1e-8)


@pytest.mark.parametrize(
    ("basis", "trawl"),
    [*zip(BASES, TRAWLS, strict=True), ("Poisson", "exponential"), ("normal", "long memory")],
)
def test_draws_have_the_stated_mean_and_covariance_from_the_start(assert_mean, basis, trawl):
    process = PeriodicTrawlProcess(BASES[basis], TRAWLS[trawl][0], PERIOD, 6, **KERNEL)
    x, mean = process.sample(2500, seed=(1, 2)).numpy(), process.mean().numpy()
    assert_mean(x, mean)
    assert_mean((x - mean)[:, None] * (x - mean)[..., None], process.covariance().numpy())


def test_the_third_cumulant_is_that_of_continuous_time(assert_mean):
    trawl, density = TRAWLS["exponential"]
    process = PeriodicTrawlProcess(tfd.Poisson(0.5 * ONE), trawl, PERIOD, 20_000, **KERNEL)
    cubes = (process.sample(20, seed=(1, 2)) - process.mean()).numpy() ** 3
    assert_mean(cubes.mean(1), 0.5 * integral(lambda u: kernel(u) ** 3, density, np.zeros_like))


def test_a_flat_kernel_gives_the_plain_trawl():
    basis, trawl = BASES["Poisson"], TRAWLS["long memory"][0]
    process = PeriodicTrawlProcess(basis, trawl, PERIOD, 8, cosines=[1], sines=[])
    np.testing.assert_allclose(process.covariance(), TrawlProcess(basis, trawl, 8).covariance())
    last = process.sample(1000, seed=(1, 2)).numpy()[:, -1]
    counts = np.bincount(np.minimum(last, 6).astype(int))
    chances = np.append(stats.poisson(3).pmf(range(6)), stats.poisson(3).sf(5))
    assert (last % 1 == 0).all() and stats.chisquare(counts, 1000 * chances).pvalue > 0.01


def test_batches_seeds_graphs_slices_and_variables():
    period = tf.Variable([4.0, 6.0, 8.0])
    process = PeriodicTrawlProcess(tfd.Poisson([[2.0], [9.0]]), ExponentialTrawl(0.1), period, 12)
    x = process.sample(4, seed=(3, 4))
    assert (x.shape, x.dtype, process[1, 1:].batch_shape) == ([4, 2, 3, 12], tf.float32, [2])
    np.testing.assert_array_equal(tf.function(lambda: process.sample(4, seed=(3, 4)))(), x)
    assert np.any(x != process.sample(4, seed=(3, 5)))
    period.assign([2.0, 2.0, 2.0])
    np.testing.assert_allclose(tf.function(process.autocorrelation)()[..., 1], -np.exp(-0.1), rtol=1e-5)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"basis": distributions.ThreeParameterNIG(0.0, 1.0, 0.0)}, "basis must be one of Normal"),
        ({"trawl": tfd.Exponential(1.0)}, "trawl must be one of"),
        ({"trawl": ExponentialTrawl(-1.0)}, "rate must be positive"),
        ({"period": 0.0}, "period must be positive"),
        ({"period": [3.0, 4.0, 5.0]}, "do not broadcast"),
        ({"length": 0}, "length"),
        ({"sines": [0.0]}, "kernel is 0"),
        ({"cosines": "a"}, "cosines must be"),
    ],
)
def test_bad_arguments_are_named(wrong, message):
    right = {"basis": tfd.Poisson([1.0, 2.0]), "trawl": ExponentialTrawl(1.0), "period": 5.0, "length": 10}
    with pytest.raises(InputError, match=message):
        PeriodicTrawlProcess(**right | wrong)
