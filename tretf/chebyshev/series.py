"""Chebyshev series f(t) = sum of a_k T_k(t) on [-1, 1]. Coefficients lie along the last axis."""

from functools import cache

import numpy as np
import tensorflow as tf


def knots(count: int) -> np.ndarray:
    """The zeros of T_count, ascending. They avoid the ends, where a density may be singular.

    Args:
        count: How many.

    Returns:
        (count,).

    >>> knots(2).round(3).tolist()
    [-0.707, 0.707]
    """
    return -np.cos(np.pi * (np.arange(count) + 0.5) / count)


def fit(values: tf.Tensor) -> tf.Tensor:
    """The coefficients of the polynomial that takes these values at the `knots`.

    Args:
        values: (..., count).

    Returns:
        (..., count).

    >>> np.abs(fit(tf.constant(knots(3)[None] ** 2))).round(6).tolist()
    [[0.5, 0.0, 0.5]]
    """
    return _apply_matrix(values, cosine_transform(values.shape[-1]))


def integrate(coefficients: tf.Tensor) -> tf.Tensor:
    """The coefficients, one more, of the integral from -1 to t.

    Args:
        coefficients: (..., count).

    Returns:
        (..., count + 1).

    >>> integrate(tf.constant([[2.0]])).numpy().tolist()
    [[2.0, 2.0]]
    """
    return _apply_matrix(coefficients, integration(coefficients.shape[-1]))


def clenshaw(coefficients: tf.Tensor, t: tf.Tensor, axis: int = -1) -> tf.Tensor:
    """The value of a series, by Clenshaw's recurrence.

    Args:
        coefficients: (..., count).
        t: Points of [-1, 1], which broadcast against the other axes of `coefficients`.
        axis: The one along which the coefficients lie.

    Returns:
        The values, in the broadcast shape.

    >>> clenshaw(tf.constant([0.5, 0.0, 0.5]), tf.constant([0.5, 1.0])).numpy().tolist()
    [0.25, 1.0]
    """
    first, *rest = tf.unstack(coefficients, axis=axis)
    current = previous = tf.zeros_like(t)
    twice = 2 * t
    for coefficient in reversed(rest):
        current, previous = coefficient + twice * current - previous, current
    return first + t * current - previous


def quadrature_weights(count: int) -> np.ndarray:
    """Weights at the `knots` that integrate the fitted polynomial over [-1, 1]. All are positive."""
    return (cosine_transform(count) @ integration(count)).sum(1)


def _apply_matrix(values: tf.Tensor, matrix: np.ndarray) -> tf.Tensor:
    return tf.matmul(values, tf.constant(matrix, values.dtype))


@cache
def cosine_transform(count: int) -> np.ndarray:
    """The DCT as a matrix: at these sizes one product is quicker than an FFT."""
    matrix = np.cos(np.outer(np.arccos(knots(count)), np.arange(count))) * (2 / count)
    matrix[:, 0] /= 2
    return matrix


@cache
def integration(count: int) -> np.ndarray:
    """c_1 = a_0 - a_2 / 2 and c_k = (a_(k-1) - a_(k+1)) / 2k; c_0 makes the integral vanish at -1."""
    matrix = np.zeros((count, count + 1))
    for k in range(1, count + 1):
        matrix[k - 1, k] = 1 if k == 1 else 1 / (2 * k)
        if k + 1 < count:
            matrix[k + 1, k] = -1 / (2 * k)
    matrix[:, 0] = -matrix @ (-1.0) ** np.arange(count + 1)
    return matrix
