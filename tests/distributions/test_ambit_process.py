import numpy as np
import pytest
import tensorflow as tf

from tretf.distributions import AmbitProcess
from tretf.errors import InputError


def test_draws_have_the_stated_mean_and_covariance(assert_mean):
    process = AmbitProcess(np.array([0.3, 0.9]), 4, kernel=0.6, volatility=0.3, noise=0.2, mu=5, sigma=2, method="fast")
    x = process.sample(1500, seed=(1, 2)).numpy()
    assert x.shape == (1500, 2, 4) and process.dtype == tf.float64
    assert_mean(x, process.mean().numpy())
    assert_mean((x[..., None] - 5) * (x[..., None, :] - 5), process.covariance().numpy())
    np.testing.assert_allclose(process.autocorrelation()[:, 1], [0.3, 0.9], atol=1e-4)


def test_seeds_graphs_slices_and_variables():
    acf1 = tf.Variable([0.5, 0.7])
    process = AmbitProcess(acf1, 30, tails=3.0, asymmetry=0.5)
    np.testing.assert_array_equal(tf.function(lambda: process.sample(2, seed=(3, 4)))(), process.sample(2, seed=(3, 4)))
    assert process[1].batch_shape == [] and process.skewness().shape == [2]
    acf1.assign([0.0, 0.0])
    np.testing.assert_allclose(process.excess_kurtosis(), 3, rtol=1e-3)


@pytest.mark.parametrize(
    "wrong", [{"acf1": 1.0}, {"noise": -0.1}, {"sigma": 0.0}, {"length": 0}, {"period": 1}, {"method": "slow"}]
)
def test_bad_arguments_are_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        AmbitProcess(**{"acf1": 0.5, "length": 10} | wrong)
