import numpy as np
import pytest
from scipy.linalg import solve_discrete_lyapunov

from tretf.fitting.fields.kriging import block_toeplitz, kriged

SLOPES = np.array([[0.6, 0.3, 0.0], [-0.2, 0.5, 0.1], [0.3, 0.0, 0.4]])
NOW = solve_discrete_lyapunov(SLOPES, 0.5 + 0.5 * np.eye(3))


@pytest.mark.parametrize(("order", "length"), [(1, 12), (3, 12), (3, 14), (4, 3)])
def test_the_sweeps_agree_with_dense_conditioning(order, length):
    rng = np.random.default_rng(length)
    lagged = np.array([NOW @ np.linalg.matrix_power(SLOPES.T, lag) for lag in range(15)])
    z = np.where(rng.random((length, 3)) < 0.4, np.nan, rng.standard_normal((length, 3)))
    z[0], z[5:8] = np.nan, 1.0
    gaps, dense = np.isnan(z).ravel(), block_toeplitz(lagged[:length])
    weights = np.linalg.solve(dense[~gaps][:, ~gaps], dense[~gaps][:, gaps])
    left = dense[gaps][:, gaps] - dense[gaps][:, ~gaps] @ weights
    found = [kriged(z, block_toeplitz(lagged[: order + 1]), rng) for _ in range(400)]
    np.testing.assert_allclose(found[0].mean.ravel()[gaps], z.ravel()[~gaps] @ weights, atol=1e-9)
    np.testing.assert_allclose(found[0].deviation.ravel()[gaps] ** 2, left.diagonal())
    errors = np.array([(own.draw - own.mean).ravel()[gaps] for own in found])
    white = np.linalg.solve(np.linalg.cholesky(left), errors.T)
    assert np.abs(white @ white.T / 400 - np.eye(len(left))).max() < 4 * (2 / 400) ** 0.5
