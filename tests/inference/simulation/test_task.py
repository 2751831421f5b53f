import numpy as np
import pytest
import tensorflow as tf
import tensorflow_probability as tfp

import tretf
from tretf.inference.parameters.priors import Prior

tfd = tfp.distributions
PRIORS = {
    "box": (tfd.Uniform([-1.0, 2], [3.0, 5]), ["theta1 -1 to 3", "theta2 2 to 5"]),
    "scalar": (tfd.Gamma(2.0, 3.0), ["theta1 above 0"]),
    "independent": (tfd.Independent(tfd.StudentT(3.0, [0.0, 50], 2.0), 1), ["any theta1", "any theta2"]),
    "blockwise": (tfd.Blockwise([tfd.Beta(2.0, 2.0), tfd.LogNormal(0.0, 1.0)]), ["theta1 0 to 1", "theta2 above 0"]),
    "named": (
        tfd.JointDistributionNamed({"s": tfd.HalfNormal(1.0), "m": tfd.Normal(0.0, 1.0)}),
        ["any m", "s above 0"],
    ),
    "shifted": (tfd.TransformedDistribution(tfd.Exponential(1.0), tfp.bijectors.Shift(4.0)), ["theta1 above 4"]),
}


def echo(theta, seed):
    return theta


@pytest.mark.parametrize("name", PRIORS)
def test_priors_get_their_support_and_survive_json(name):
    prior, ranges = PRIORS[name]
    task = tretf.Task(echo, prior)
    assert [axis.describe() for axis in task.space.axes] == ranges
    theta, loc_scale = task.draw_parameters(200, 0), tf.constant([[0.0, 1.0]], tf.float64)
    box = task.space.to_box(tf.constant(theta[None]), loc_scale)
    assert np.abs(box).max() <= 1
    np.testing.assert_allclose(task.space.from_box(box, loc_scale)[0], theta, atol=1e-9)
    rebuilt = Prior.from_json(Prior(prior).to_json())
    np.testing.assert_allclose(rebuilt.log_prob(theta), Prior(prior).log_prob(theta), rtol=1e-6)


def test_a_prior_with_a_lambda_is_not_written():
    prior = tfd.JointDistributionSequential([tfd.HalfNormal(1.0), lambda s: tfd.Normal(0.0, s)])
    assert Prior(prior).to_json() is None


def test_a_saved_prior_can_name_only_tfp_classes():
    with pytest.raises(tretf.InputError, match="not a TFP"):
        Prior.from_json({"module": "math", "class": "sqrt", "arguments": {"items": {}}})


@pytest.mark.parametrize(
    ("blocks", "parsed"),
    [
        (None, ((0,), (1,), (2,))),
        ([["c", "a"], "b"], ((2, 0), (1,))),
        ([(0, 1), (2,)], ((0, 1), (2,))),
        ([2, 1], ((0, 1), (2,))),
        ([2, 0, 1], ((2,), (0,), (1,))),
    ],
)
def test_blocks(linear, blocks, parsed):
    assert linear.task(blocks=blocks).blocks == parsed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"blocks": [["a", "b", "c"]]}, "one or two"),
        ({"blocks": ["a", "b"]}, "each of"),
        ({"blocks": ["a", "b", "d"]}, "each of"),
        ({"pairs": (np.zeros((200, 3)), np.zeros((200, 4)))}, "either"),
        ({"lengths": (1, 500)}, "shortest"),
    ],
)
def test_bad_tasks_are_refused(linear, options, message):
    with pytest.raises(tretf.InputError, match=message):
        linear.task(**options)


@pytest.mark.parametrize(
    ("shape", "options", "form"),
    [
        ((4,), {}, "values"),
        ((60, 12), {"series": True}, "series"),
        ((500,), {"series": False}, "values"),
        ((9, 2), {"kind": "trials"}, "trials"),
        ((50, 3, 3), {}, "values"),
    ],
)
def test_the_encoder_suits_the_data(shape, options, form):
    def simulator(theta, seed):
        return np.random.default_rng(seed).normal(size=(len(theta), *shape))

    observation = tretf.Task(simulator, tfd.Normal(0.0, 1.0), **options).observation
    assert (observation.shape, observation.form) == (shape, form)
    assert np.isfinite(observation.inputs(tf.constant(simulator([0, 0], 0))).values).all()
