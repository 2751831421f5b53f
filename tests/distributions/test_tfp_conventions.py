"""What TFP expects of every distribution."""

import numpy as np
import pytest
import tensorflow as tf

from tretf import distributions

COLUMN, ROW = [[1.0], [2.0]], [0.25, 0.5, 0.75]
# Each has batch shape [2, 3].
ARGUMENTS = {
    "ThreeParameterNIG": {"mu": ROW, "sigma": COLUMN, "beta": 1.0},
    "FourParameterNIG": {"mu": 0.0, "sigma": 1.0, "kurtosis": COLUMN, "asymmetry": ROW},
    "VarianceGamma": {"alpha": COLUMN, "beta": 0.5, "shape": 2.0, "loc": ROW},
    "InverseGaussianTrawl": {"gamma": COLUMN, "eta": ROW},
    "ExponentialTrawl": {"rate": np.multiply(COLUMN, ROW)},
    "ExponentialMixtureTrawl": {"weights": [[[1.0, 2.0]], [[3.0, 1.0]]], "rates": np.outer(ROW, [1, 4])},
    "LongMemoryTrawl": {"scale": ROW, "decay": COLUMN},
}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_batches_slices_and_seeds(name, dtype):
    law = getattr(distributions, name)(**{key: dtype(value) for key, value in ARGUMENTS[name].items()})
    assert (law.batch_shape, law.event_shape, law.dtype) == ([2, 3], [], dtype)
    assert law.mean().shape == law.stddev().shape == [2, 3]
    draws = law.sample(4, seed=(1, 2))
    assert (draws.shape, draws.dtype) == ([4, 2, 3], dtype)
    assert len(np.unique(draws)) == 24
    np.testing.assert_array_equal(draws, law.sample(4, seed=(1, 2)))
    assert np.all(draws != law.sample(4, seed=(1, 3)))
    np.testing.assert_allclose(law[1, 1:].log_prob(draws[:, 1, 1:]), law.log_prob(draws)[:, 1, 1:], atol=1e-5)


@pytest.mark.parametrize("name", ARGUMENTS)
def test_variables_are_tracked_into_a_graph(name):
    variables = {key: tf.Variable(np.float64(value)) for key, value in ARGUMENTS[name].items()}
    law = getattr(distributions, name)(**variables, validate_args=True)
    assert len(law.trainable_variables) == len(variables)

    @tf.function(autograph=False)
    def gradients(law):
        with tf.GradientTape() as tape:
            log_prob = law.log_prob(tf.stop_gradient(law.sample(2, seed=(1, 2))))
        return tape.gradient(log_prob, law.trainable_variables)

    assert all(np.isfinite(gradient).all() and np.any(gradient) for gradient in gradients(law))


@pytest.mark.parametrize(
    ("name", "parameter"),
    [
        ("ThreeParameterNIG", "sigma"),
        ("FourParameterNIG", "kurtosis"),
        ("FourParameterNIG", "asymmetry"),
        ("VarianceGamma", "beta"),
        ("VarianceGamma", "shape"),
        ("InverseGaussianTrawl", "eta"),
        ("ExponentialTrawl", "rate"),
        ("ExponentialMixtureTrawl", "weights"),
        ("LongMemoryTrawl", "decay"),
    ],
)
def test_validate_args(name, parameter):
    kind, arguments = getattr(distributions, name), {key: np.float64(value) for key, value in ARGUMENTS[name].items()}
    bad = np.full_like(arguments[parameter], -3)
    with pytest.raises(tf.errors.InvalidArgumentError, match=parameter):
        kind(**arguments | {parameter: bad}, validate_args=True)
    variable = tf.Variable(arguments[parameter])
    law = kind(**arguments | {parameter: variable}, validate_args=True)
    variable.assign(bad)
    with pytest.raises(tf.errors.InvalidArgumentError, match=parameter):
        law.mean()
