import json
from collections import namedtuple

import numpy as np
import pytest
import tensorflow_probability as tfp
from scipy import stats

import tretf
from tretf.inference.parameters.priors import Prior

tfd, tfb = tfp.distributions, tfp.bijectors
UNIT = tfd.Uniform(0.0, 1.0)


def never(theta, seed):
    raise AssertionError("The simulator must not run.")


def mixture(components):
    return tfd.MixtureSameFamily(tfd.Categorical(probs=[0.5, 0.5]), components)


def pair(second, first=UNIT):
    return tfd.JointDistributionNamed({"a": first, "b": second})


REFUSED = {
    "counts": (lambda: tfd.Poisson(3.0), "continuous"),
    "large counts": (lambda: tfd.Poisson(1e5), "continuous"),
    "one count among reals": (lambda: pair(tfd.Binomial(10.0, probs=0.3)), "values of b"),
    "a few fractions": (lambda: tfd.FiniteDiscrete([0.1, 0.25, 0.7], probs=[0.2, 0.3, 0.5]), "continuous"),
    "spike and slab": (lambda: mixture(tfd.Normal(0.0, [0.0, 1.0])), "continuous"),
    "scipy counts": (lambda: stats.poisson(3), "continuous"),
    "ordered": (lambda: pair(lambda a: tfd.Uniform(0.0, a)), "rules out"),
    "shifted": (lambda: pair(lambda a: tfd.TransformedDistribution(tfd.Exponential(1.0), tfb.Shift(a))), "rules out"),
    "ascending": (
        lambda: tfd.TransformedDistribution(tfd.MultivariateNormalDiag([0.0, 0]), tfb.Ascending()),
        "rules out",
    ),
    "a gap": (lambda: mixture(tfd.Uniform([0.0, 2], [1.0, 3])), "rules out"),
    "simplex": (lambda: tfd.Dirichlet([2.0, 2, 2]), "ties theta1, theta2, theta3"),
    "scipy simplex": (lambda: stats.dirichlet([2, 2, 2]), "ties"),
    "sphere": (lambda: tfd.SphericalUniform(3), "ties"),
    "not frozen": (lambda: stats.gamma, "its parameters"),
    "no distribution": (lambda: [0, 1], "TFP distribution"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_prior_that_does_not_fill_a_box_is_refused_before_any_simulation(name):
    prior, message = REFUSED[name]
    with pytest.raises(tretf.InputError, match=message):
        tretf.Task(never, prior())


ACCEPTED = {
    "funnel": (lambda: pair(lambda a: tfd.Normal(0.0, a), tfd.HalfCauchy(0.0, 1.0)), ["a above 0", "any b"]),
    "underflowing": (lambda: pair(lambda a: tfd.Gumbel(a, 0.005)), ["a 0 to 1", "any b"]),
    "piled at the ends": (lambda: tfd.Beta(0.1, 0.1), ["theta1 0 to 1"]),
    "many decades": (lambda: tfd.LogNormal([0.0, 0], 8.0), ["theta1 above 0", "theta2 above 0"]),
    "validated": (lambda: tfd.Gamma(2.0, 1.0, validate_args=True), ["theta1 above 0"]),
    "overlapping": (lambda: mixture(tfd.Uniform([1.0, 2], [3.0, 4])), ["theta1 1 to 4"]),
    "exponentials": (lambda: mixture(tfd.Exponential([1.0, 5])), ["theta1 above 0"]),
    "scipy": (lambda: stats.uniform([0, 2], [1, 3]), ["theta1 0 to 1", "theta2 2 to 5"]),
    "scipy vector": (lambda: stats.multivariate_normal([0, 1], [[1, 0.9], [0.9, 1]]), ["any theta1", "any theta2"]),
    "dict": (lambda: {"z": stats.gamma(2, loc=1), "a": UNIT}, ["z above 1", "a 0 to 1"]),
}


@pytest.mark.parametrize("name", ACCEPTED)
def test_other_priors_get_their_support(name):
    prior, ranges = ACCEPTED[name]
    assert [axis.describe() for axis in tretf.Task(never, prior()).space.axes] == ranges


def test_scipy_priors_have_their_density_and_survive_json():
    prior = Prior([stats.gamma(2, scale=3), stats.multivariate_normal([0, 1]), stats.norm([5, 6], 2)])
    theta = prior.sample(2000, 0)
    exact = stats.gamma.logpdf(theta[:, 0], 2, scale=3) + stats.norm.logpdf(
        theta[:, 1:], [0, 1, 5, 6], [1, 1, 2, 2]
    ).sum(1)
    np.testing.assert_allclose(Prior.from_json(json.loads(json.dumps(prior.to_json()))).log_prob(theta), exact)
    np.testing.assert_allclose(np.corrcoef(theta.T), np.eye(5), atol=0.08)
    with pytest.raises(tretf.InputError, match="not a SciPy"):
        Prior.from_json({"scipy": "describe", "arguments": [], "keywords": {}})


def test_a_named_tuple_prior_reloads_as_one():
    model = namedtuple("Model", "scale mean")(tfd.HalfNormal(1.0), tfd.Normal(3.0, 1.0))
    record = json.loads(json.dumps(Prior(tfd.JointDistributionNamed(model)).to_json()))
    rebuilt, exact = Prior.from_json(record), stats.halfnorm.logpdf(0.5) + stats.norm.logpdf(2, 3)
    assert rebuilt.part_names() == ["scale", "mean"]
    assert rebuilt.log_prob(np.array([0.5, 2])) == pytest.approx(exact, abs=1e-5)
    arguments = record["arguments"]["items"]
    arguments["model"] = arguments["model"]["values"]  # as format 1 wrote it
    assert Prior.from_json(record).log_prob(np.array([0.5, 2])) == pytest.approx(exact, abs=1e-5)


def test_names_in_another_order_than_the_priors_are_refused():
    with pytest.raises(tretf.InputError, match="in that order"):
        tretf.Task(never, pair(UNIT), names=["b", "a"])


@pytest.mark.parametrize(
    "spoil",
    [
        lambda theta: theta * [0.5, 1],
        lambda theta: theta[:, ::-1],
        lambda theta: np.sort(theta, 0),
        lambda theta: theta[theta[:, 0] < 0.85],
    ],
)
def test_stored_parameters_must_come_from_the_prior(spoil):
    prior = stats.uniform(0, [1, 2])
    theta = prior.rvs((3000, 2), random_state=0)
    with pytest.raises(tretf.InputError, match="not draws from the prior"):
        tretf.Task(prior=prior, pairs=(spoil(theta), spoil(theta)))


def test_stored_parameters_may_be_rounded_or_on_a_grid():
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 60)] * 2), -1).reshape(-1, 2)
    for theta in (grid, np.random.default_rng(0).random((20_000, 2)).round(2)):
        assert len(tretf.Task(prior=stats.uniform(0, [1, 1]), pairs=(theta, theta)).pairs[0]) == len(theta)
