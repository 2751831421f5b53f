"""Refinement: split the panels where the approximation is poor, in those rows where it is, until none is.

A panel's error is estimated from its last two coefficients. They cannot show a peak that lies between the knots, so
peaks are either declared, or sought in the curvature of the log density.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import tensorflow as tf

from tretf.chebyshev.piecewise import Piecewise, by_row, panel_knots

# (rows (r,), points (r, q)) -> the log density of those rows of the batch at those points, (r, q)
LogDensity = Callable[[tf.Tensor, tf.Tensor], tf.Tensor]
# (approximation of those rows, rows) -> (r, m)
Reading = Callable[[Piecewise, tf.Tensor], tf.Tensor]

# Estimated error allowed, as a share of the total mass. The true error is usually tens of times smaller.
_TOLERANCE = {tf.float32: 1e-3, tf.float64: 1e-9}
_MAX_ROUNDS = 14
# A panel this many standard deviations wide still has knots on a peak that lies in it.
_VISIBLE_WIDTHS = 16.0


class Domain(NamedTuple):
    """Where each row's density lives, and what is known of its shape.

    >>> Domain(tf.constant([[0.0, 1.0, 10.0]])).edges.shape.as_list()
    [1, 3]
    """

    edges: tf.Tensor  # (rows, panels + 1), ascending: the ends of the support, and first panels between them
    peaks: tuple[tf.Tensor, tf.Tensor] | None = None  # place and standard deviation, each (rows, peaks)
    # If so, no panel is split, and an unresolved row gives NaN. XLA can compile that, but not refinement.
    final: bool = False

    @classmethod
    def between(cls, low: tf.Tensor, high: tf.Tensor, panels: int = 8) -> "Domain":
        """Equal panels, for a density of unknown shape.

        Args:
            low, high: The ends, each (rows,).
            panels: How many.

        Returns:
            A `Domain`.

        >>> Domain.between(tf.zeros(1), tf.ones(1), panels=2).edges.numpy().tolist()
        [[0.0, 0.5, 1.0]]
        """
        return cls(tf.linspace(low, high, panels + 1, axis=-1))


def resolve(log_density: LogDensity, domain: Domain, read: Reading, width: tf.Tensor | int) -> tf.Tensor:
    """Approximate each row's density to within the tolerance, and return what `read` makes of it: (rows, width)."""
    dtype, count = domain.edges.dtype, tf.shape(domain.edges)[0]

    def attempt(rows: tf.Tensor, edges: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        """The reading, and each panel's error."""
        edges = tf.transpose(edges)
        points = panel_knots(edges)
        log_values = tf.reshape(tf.transpose(log_density(rows, by_row(points))), tf.shape(points))
        log_values.set_shape(points.shape)
        density = Piecewise.through(edges, log_values)
        if domain.peaks is None:
            hidden = _may_hide_peak(log_values - density.log_scale)
        else:
            hidden = _holds_narrow_peak(density, *(tf.gather(part, rows) for part in domain.peaks))
        return read(density, rows), tf.transpose(density.error / tf.reduce_sum(density.mass, 0) + hidden)

    def refine(rows: tf.Tensor, edges: tf.Tensor, results: tf.Tensor) -> tuple[tf.Tensor, ...]:
        reading, error = attempt(rows, edges)
        results = tf.tensor_scatter_nd_update(results, rows[:, None], reading)
        poor = tf.where(tf.reduce_sum(error, 1) > _TOLERANCE[dtype])[:, 0]
        return tf.gather(rows, poor), _split_worst(tf.gather(edges, poor), tf.gather(error, poor)), results

    if domain.final:
        reading, error = attempt(tf.range(count), domain.edges)
        return tf.where(
            tf.reduce_sum(error, 1, keepdims=True) <= _TOLERANCE[dtype], reading, tf.constant(np.nan, dtype)
        )
    unresolved, _, results = tf.while_loop(
        lambda rows, *_: tf.size(rows) > 0,
        refine,
        (tf.range(count), domain.edges, tf.zeros([count, width], dtype)),
        shape_invariants=(tf.TensorShape([None]), tf.TensorShape([None, None]), tf.TensorShape([None, None])),
        maximum_iterations=_MAX_ROUNDS,
    )
    with tf.control_dependencies([tf.raw_ops.Assert(condition=tf.size(unresolved) == 0, data=[_TOO_ROUGH])]):
        return tf.identity(results)


_TOO_ROUGH = "The density is too rough for a Chebyshev approximation."


def _holds_narrow_peak(density: Piecewise, place: tf.Tensor, deviation: tf.Tensor) -> tf.Tensor:
    place, deviation = tf.transpose(place)[:, None], tf.transpose(deviation)[:, None]
    half_width = density.half_width
    near = tf.abs(density.edges[:-1] + half_width - place) < half_width + 2 * deviation
    return tf.cast(tf.reduce_any(near & (half_width > _VISIBLE_WIDTHS / 2 * deviation), 0), half_width.dtype)


def _may_hide_peak(log_values: tf.Tensor) -> tf.Tensor:
    """A knot far above a neighbour, and below neither, may be the flank of a peak that rises as far again."""
    by_panel = tf.transpose(log_values, [1, 0, 2])
    values = by_row(by_panel)
    padded = tf.pad(values, [[0, 0], [1, 1]], mode="SYMMETRIC")
    left, right = padded[:, :-2], padded[:, 2:]
    fall = values - tf.minimum(left, right)
    suspect = (values >= tf.maximum(left, right)) & (fall > 6) & (values + fall > -20) & tf.math.is_finite(fall)
    suspect = tf.pad(suspect, [[0, 0], [1, 1]])
    # The peak may lie across the edge from the suspect knot.
    beside = suspect[:, :-2] | suspect[:, 1:-1] | suspect[:, 2:]
    return tf.cast(tf.reduce_any(tf.reshape(tf.transpose(beside), tf.shape(by_panel)), 1), values.dtype)


def _split_worst(edges: tf.Tensor, error: tf.Tensor) -> tf.Tensor:
    """Cut the worst quarter of each row's panels in four."""
    worst = tf.math.top_k(error, tf.shape(error)[1] // 4 + 1).indices
    left, right = tf.gather(edges, worst, batch_dims=1), tf.gather(edges, worst + 1, batch_dims=1)
    cuts = [left + fraction * (right - left) for fraction in (0.25, 0.5, 0.75)]
    merged = tf.concat([edges, *cuts], 1)
    return -tf.math.top_k(-merged, tf.shape(merged)[1]).values
