"""BFGS on the box [-1, 1]^p, for many problems at once.

Gradients are central differences, and the line search tries all its steps together, so an iteration is two batched
calls of the density that is already traced. Tracing its gradient would take longer than the whole search.
"""

from collections.abc import Callable

import numpy as np

# (problems (n,), points (n, m, p)) -> values (n, m)
Objective = Callable[[np.ndarray, np.ndarray], np.ndarray]

_STEPS = np.array([4.0, 2.0, 1.0, 0.5, 0.2, 0.05, 0.01])
_FACE = 1 - 1e-6
_ITERATIONS = 40
_LEAST_GAIN = 1e-4  # in nats: on a normal peak, a step of 0.014 standard deviations


def maximise(objective: Objective, draws: np.ndarray) -> np.ndarray:
    """Climb from the best of `draws` (problems, count, p), whose covariance is the first inverse Hessian."""
    draws = np.clip(draws.astype(np.float64), -_FACE, _FACE)
    count, _, size = draws.shape
    rows = np.arange(count)
    values = objective(rows, draws)
    point, value = draws[rows, values.argmax(1)], values.max(1)
    centred = draws - draws.mean(1, keepdims=True)
    inverse = centred.transpose(0, 2, 1) @ centred / draws.shape[1] + 1e-8 * np.eye(size)
    # A small part of each coordinate's spread given the others: above float32's noise, below the curvature's scale.
    spacing = 0.03 / np.sqrt(np.diagonal(np.linalg.inv(inverse), axis1=1, axis2=2))
    gradient = _gradient(objective, rows, point, spacing)
    for _ in range(_ITERATIONS):
        direction = _direction(inverse[rows], gradient[rows], point[rows])
        trials = np.clip(point[rows, None] + _STEPS[:, None] * direction[:, None], -_FACE, _FACE)
        heights = objective(rows, trials)
        going = heights.max(1) > value[rows] + _LEAST_GAIN
        rows, reached = rows[going], trials[going, heights[going].argmax(1)]
        if not len(rows):
            break
        new_gradient = _gradient(objective, rows, reached, spacing[rows])
        inverse[rows] = _updated(inverse[rows], reached - point[rows], gradient[rows] - new_gradient)
        point[rows], value[rows], gradient[rows] = reached, heights[going].max(1), new_gradient
    return point


def _gradient(objective: Objective, rows: np.ndarray, point: np.ndarray, spacing: np.ndarray) -> np.ndarray:
    offsets = spacing[:, None] * np.eye(point.shape[1])
    above, below = (np.clip(point[:, None] + sign * offsets, -_FACE, _FACE) for sign in (1, -1))
    upper, lower = np.split(objective(rows, np.concatenate([above, below], 1)), 2, 1)
    with np.errstate(invalid="ignore"):
        slope = (upper - lower) / np.diagonal(above - below, axis1=1, axis2=2)
    return np.where(np.isfinite(slope), slope, 0)


def _direction(inverse: np.ndarray, gradient: np.ndarray, point: np.ndarray) -> np.ndarray:
    """The quasi-Newton step in the coordinates that are not held at a face."""
    free = (np.abs(point) < _FACE) | (gradient * point < 0)
    hessian = np.where(free[:, :, None] & free[:, None], np.linalg.inv(inverse), np.eye(point.shape[1]))
    return np.linalg.solve(hessian, (gradient * free)[..., None])[..., 0]


def _updated(inverse: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The BFGS update, skipped where the curvature has the wrong sign."""
    curvature = (step * change).sum(1)
    weight = np.divide(1, curvature, out=np.zeros_like(curvature), where=curvature > 1e-4)[:, None, None]
    left = np.eye(step.shape[1]) - weight * step[:, :, None] * change[:, None]
    return left @ inverse @ left.transpose(0, 2, 1) + weight * step[:, :, None] * step[:, None]
