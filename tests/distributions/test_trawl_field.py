"""The field's simulator and its TFP face, against closed forms that are written out here."""

import numpy as np
import pytest
import tensorflow as tf
from scipy import stats

from tretf import InputError
from tretf.distributions import TrawlField
from tretf.processes.field import Field

PLACES = np.array([[0, 0], [1, 0], [0.3, 1.2], [-1.5, -0.4], [1, 0]])


def test_a_separable_field_has_an_exponential_range_and_the_inverse_gaussian_trawl():
    gamma, eta, lags = 1.5, 2.0, np.array([0, 1, 2, 3, 5, 8])
    rho = np.exp(eta * (1 - np.sqrt(1 + 2 * lags / gamma**2)))
    found = Field(rho[1], eta, 1.0, 0.0, range=2.0, nugget=0.2).correlation(np.array([0.6, 0.8]), lags)
    angles = np.linspace(0, np.pi, 10_000)
    shared = np.exp(-np.pi / 2 * np.abs(np.cos(angles)) / 2.0).mean()
    np.testing.assert_allclose(found, 0.8 * shared * rho, rtol=3e-3)


def test_a_delay_shifts_the_correlation_in_time_and_long_lived_pieces_reach_farther():
    lags, east = np.arange(-4, 9), np.array([2.0, 0.0])
    still, moving = (Field(0.8, 3, 1, 0, 2.0, 0.1, 0.8, delay_east=delay) for delay in (0, 1.5))
    np.testing.assert_allclose(moving.correlation(east, lags), still.correlation(east, lags - 3))
    assert (np.diff(still.correlation(east, np.arange(6)) / still.acf(np.arange(6))) > 0).all()


@pytest.mark.parametrize(
    "field",
    [
        Field(0.7, 2, 2, 0.4, 1.5, 0.2, 0.7, 0.7, -0.3, noise=0.3),
        Field(0.2, 30, 0.2, -0.5, 4.0, 0.0, -0.4, -0.1, 1.6),
        Field(0.9, 0.5, 1, 0.0, 0.5, 0.6),
    ],
)
def test_simulations_have_their_correlations_in_space_and_time(field):
    rng, lags = np.random.default_rng(0), np.array([0, 1, 2, 6])
    x = np.array([field.simulate(PLACES, 1006, rng) for _ in range(300)])
    found = np.stack([x[:, :1000].swapaxes(1, 2) @ x[:, lag : 1000 + lag] / 1000 for lag in lags], 1)
    errors = found.std(0) / len(x) ** 0.5
    assert errors.max() < 0.02
    assert (np.abs(found.mean(0) - field.correlations(PLACES, lags)) < 4 * errors).all()
    assert field.acf(np.array([0, 1])) == pytest.approx([1, field.acf1])


def test_every_station_is_exactly_nig_from_the_first_step():
    kurtosis, asymmetry, rng = 6.0, 0.6, np.random.default_rng(0)
    field = Field(0.1, 50, kurtosis, asymmetry, 1.0, 0.3, 0.5, 0.8, 0.4)
    x = np.array([field.simulate(PLACES, 100, rng)[::10] for _ in range(800)])
    zeta = 3 * (1 + 4 * asymmetry**2) / kurtosis
    shape = zeta / np.sqrt(1 - asymmetry**2) * np.array([1, asymmetry])
    standard = stats.norminvgauss(*shape)
    grid = np.linspace(-2, 4, 25)
    expected = standard.cdf(standard.mean() + standard.std() * grid)
    for values in x[:, 0, 3], x[:, :, 0].ravel(), x[:, :, 2].ravel():
        # Kolmogorov's bound at 0.1%.
        assert np.abs((values[:, None] < grid).mean(0) - expected).max() < 1.95 / len(values) ** 0.5


def test_the_distribution_has_batches_slices_seeds_and_graphs():
    law = TrawlField(PLACES, 400, np.array([[0.2], [0.6]]), [1.0, 2.0, 4.0], mu=10.0, sigma=[1.0, 2.0, 3.0])
    assert (law.batch_shape, law.event_shape, law.dtype) == ([2, 3], [400, 5], tf.float64)
    assert law[0].batch_shape == law.marginal().batch_shape == [3]
    x = law.sample(10, seed=(1, 2)).numpy()
    np.testing.assert_array_equal(x, tf.function(lambda: law.sample(10, seed=(1, 2)))())
    np.testing.assert_allclose(x.std((0, 3, 4)), law.stddev()[..., 0, 0], rtol=0.05)
    z = (x - 10) / law.stddev().numpy()
    np.testing.assert_allclose((z[..., :-1, 0] * z[..., 1:, 2]).mean((0, 3)), law.correlation(1)[..., 0, 2], atol=0.08)


@pytest.mark.parametrize("wrong", [{"acf1": 1.0}, {"nugget": -0.1}, {"places": [1, 2, 3]}, {"length": 0}])
def test_the_distribution_names_a_bad_argument(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        TrawlField(**{"places": PLACES, "length": 5, "acf1": 0.5, "range": 1.0} | wrong)
