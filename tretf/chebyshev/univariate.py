"""Integrals, CDFs, quantiles and highest-density regions of one-dimensional densities, known up to a constant.

`log_density(rows, points)` gives the log density of the named rows of the batch at `points` (rows, count).
"""

from typing import NamedTuple

import tensorflow as tf

from tretf.chebyshev.adaptive import Domain, LogDensity, resolve
from tretf.chebyshev.piecewise import Piecewise


def log_integral(log_density: LogDensity, domain: Domain) -> tf.Tensor:
    """The log of each row's normalising constant.

    Args:
        log_density: Of the named rows, at points (rows, count).
        domain: Where each row's density lies.

    Returns:
        (rows,).

    >>> triangle = (lambda rows, x: tf.math.log(x)), Domain.between(tf.zeros(1), tf.ones(1))
    >>> round(float(tf.exp(log_integral(*triangle))[0]), 3)
    0.5
    """
    return resolve(log_density, domain, lambda density, _: density.log_integral()[:, None], 1)[:, 0]


def cdf(log_density: LogDensity, domain: Domain, points: tf.Tensor) -> tf.Tensor:
    """The normalised CDF.

    Args:
        log_density: Of the named rows, at points (rows, count).
        domain: Where each row's density lies.
        points: (rows, count).

    Returns:
        (rows, count).

    >>> triangle = (lambda rows, x: tf.math.log(x)), Domain.between(tf.zeros(1), tf.ones(1))
    >>> round(float(cdf(*triangle, tf.constant([[0.5]]))[0, 0]), 3)
    0.25
    """
    return resolve(log_density, domain, lambda density, rows: density.cdf(tf.gather(points, rows)), tf.shape(points)[1])


def quantile(log_density: LogDensity, domain: Domain, probabilities: tf.Tensor) -> tf.Tensor:
    """The inverse CDF. Uniform probabilities give independent draws.

    Args:
        log_density: Of the named rows, at points (rows, count).
        domain: Where each row's density lies.
        probabilities: (rows, count).

    Returns:
        (rows, count).

    >>> triangle = (lambda rows, x: tf.math.log(x)), Domain.between(tf.zeros(1), tf.ones(1))
    >>> round(float(quantile(*triangle, tf.constant([[0.25]]))[0, 0]), 3)
    0.5
    """
    return quantile_and_log_integral(log_density, domain, probabilities)[0]


def quantile_and_log_integral(
    log_density: LogDensity, domain: Domain, probabilities: tf.Tensor
) -> tuple[tf.Tensor, tf.Tensor]:
    """Both from one approximation. The count of probabilities may be 0."""

    def read(density: Piecewise, rows: tf.Tensor) -> tf.Tensor:
        points = density.quantile(tf.gather(probabilities, rows), for_xla=domain.final)
        return tf.concat([points, density.log_integral()[:, None]], 1)

    both = resolve(log_density, domain, read, tf.shape(probabilities)[1] + 1)
    return both[:, :-1], both[:, -1]


class Region(NamedTuple):
    """A highest-density region of each row."""

    log_threshold: tf.Tensor  # (rows,): the region is where `log_density` is at least this
    intervals: tf.RaggedTensor  # (rows, intervals, 2)


def highest_density_region(log_density: LogDensity, domain: Domain, mass: float, resolution: int = 8192) -> Region:
    """The smallest set that holds `mass`.

    Args:
        log_density: Of the named rows, at points (rows, count).
        domain: Where each row's density lies.
        mass: From 0 to 1.
        resolution: Each end of each interval is right to about 1 / `resolution` of mass.

    Returns:
        `log_threshold`, (rows,), and `intervals`, (rows, intervals, 2).

    >>> triangle = (lambda rows, x: tf.math.log(x)), Domain.between(tf.zeros(1), tf.ones(1))
    >>> [round(end, 2) for end in highest_density_region(*triangle, 0.75).intervals.to_list()[0][0]]
    [0.5, 1.0]
    """
    rows, dtype = tf.shape(domain.edges)[0], domain.edges.dtype
    points = quantile(
        log_density, domain, tf.tile((tf.range(resolution, dtype=dtype)[None] + 0.5) / resolution, [rows, 1])
    )
    heights = log_density(tf.range(rows), points)
    threshold = height_reached_by(heights, mass, resolution)
    inside = tf.pad(heights >= threshold[:, None], [[0, 0], [1, 1]])
    starts, ends = inside[:, 1:-1] & ~inside[:, :-2], inside[:, 1:-1] & ~inside[:, 2:]
    bounds = tf.stack([tf.boolean_mask(points, starts), tf.boolean_mask(points, ends)], -1)
    return Region(threshold, tf.RaggedTensor.from_row_lengths(bounds, tf.reduce_sum(tf.cast(starts, tf.int64), 1)))


def height_reached_by(heights: tf.Tensor, mass: float, count: int) -> tf.Tensor:
    """The height that a share `mass` of `count` equally likely points reach."""
    return tf.math.top_k(heights, max(1, round(mass * count))).values[:, -1]
