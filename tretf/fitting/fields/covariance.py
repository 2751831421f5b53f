"""A panel's own covariance in space and time, shrunk as far as cross-validation says.

Real stations are not stationary in space, so their own covariance beats the field's where there are data enough.
It is shrunk towards two: one in which the principal components never lead each other, and the posterior's.
Arrays of lagged covariances are (lags, stations, stations), as for `block_toeplitz`.
"""

from itertools import product

import numpy as np
from scipy.linalg import solve_triangular

from tretf.fitting.fields.kriging import block_toeplitz, kriged

# The weights among which cross-validation chooses.
_TO_COMPONENTS, _TO_POSTERIOR = (0.0, 0.3, 0.6, 0.85, 1.0), (0.0, 0.02, 0.06, 0.2, 0.5, 0.9)
_FOLDS, _ROUNDS = 4, 4  # round figures
_JITTER = 1e-5  # two stations may be copies of each other


class Covariance:
    """Fitted by stochastic EM: draw the missing cells, and estimate again. `expected` is the posterior's."""

    def __init__(self, z: np.ndarray, expected: np.ndarray, rng: np.random.Generator) -> None:
        self.expected, self.matrix = expected, _matrix(expected)
        self.weights = (0.5, 0.02)
        for done in range(1, _ROUNDS + 1):
            completed = kriged(z, self.matrix, rng).draw
            if done == _ROUNDS:
                self.weights = self._best_weights(completed)
            self.matrix = self.of(completed)

    def of(self, completed: np.ndarray) -> np.ndarray:
        return self._shrunk(self._lagged(completed), *self.weights)

    def _lagged(self, z: np.ndarray) -> np.ndarray:
        # Over the whole length at every lag, which keeps the matrix positive.
        return np.array([z[: len(z) - lag].T @ z[lag:] for lag in range(len(self.expected))]) / len(z)

    def _shrunk(self, lagged: np.ndarray, to_components: float, to_posterior: float) -> np.ndarray:
        components = np.linalg.eigh(lagged[0])[1]
        apart = components * (lagged @ components * components).sum(1, keepdims=True) @ components.T
        empirical = lagged + to_components * (apart - lagged)
        return _matrix(empirical + to_posterior * (self.expected - empirical))

    def _best_weights(self, z: np.ndarray) -> tuple[float, float]:
        """By the likelihood of each step given the last few, in stretches of time that are held out."""
        folds, stations = np.array([self._lagged(part) for part in np.array_split(z, _FOLDS)]), z.shape[1]
        pairs = [((folds.sum(0) - held) / (_FOLDS - 1), block_toeplitz(held)) for held in folds]

        def loss(weights: tuple[float, float]) -> float:
            total = 0.0
            for others, held in pairs:
                root = np.linalg.cholesky(self._shrunk(others, *weights))
                whitening = solve_triangular(root.T, np.eye(len(root))[:, -stations:])
                total += np.log(root.diagonal()[-stations:]).sum() + (held @ whitening * whitening).sum() / 2
            return total

        return min(product(_TO_COMPONENTS, _TO_POSTERIOR), key=loss)


def _matrix(lagged: np.ndarray) -> np.ndarray:
    matrix = block_toeplitz(lagged)
    return matrix + _JITTER * np.eye(len(matrix))
