"""Integrals, CDFs, quantiles and highest-density regions of one-dimensional densities, known up to a constant.

`log_density(rows, points)` gives the log density of the named rows of the batch at `points` (rows, count).
"""

from typing import NamedTuple

import tensorflow as tf

from tretf.chebyshev.adaptive import Domain, LogDensity, resolve


def log_integral(log_density: LogDensity, domain: Domain) -> tf.Tensor:
    """The log of each row's normalising constant: (rows,)."""
    return resolve(log_density, domain, lambda density, _: density.log_integral()[:, None], 1)[:, 0]


def cdf(log_density: LogDensity, domain: Domain, points: tf.Tensor) -> tf.Tensor:
    """The normalised CDF at `points` (rows, count)."""
    return resolve(log_density, domain, lambda density, rows: density.cdf(tf.gather(points, rows)), tf.shape(points)[1])


def quantile(log_density: LogDensity, domain: Domain, probabilities: tf.Tensor) -> tf.Tensor:
    """The inverse CDF at `probabilities` (rows, count). Uniform probabilities give independent draws."""
    return resolve(
        log_density,
        domain,
        lambda density, rows: density.quantile(tf.gather(probabilities, rows)),
        tf.shape(probabilities)[1],
    )


class Region(NamedTuple):
    log_threshold: tf.Tensor  # (rows,): the region is where `log_density` is at least this
    intervals: tf.RaggedTensor  # (rows, intervals, 2)


def highest_density_region(log_density: LogDensity, domain: Domain, mass: float, resolution: int = 8192) -> Region:
    """The smallest set that holds `mass`, correct to about 1 / `resolution` of mass at each end of each interval."""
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
