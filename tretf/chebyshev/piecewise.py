"""A density held as a Chebyshev series on each of several panels, with its CDF in closed form and its inverse.

Inside, the rows of the batch are the last axis. Knots and panels are few, so only along rows can an op be vectorised.
"""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from tretf.chebyshev import series

# Cells of a panel in which inversion brackets its root before it takes Newton steps.
_CELLS = 24


def knots_per_panel(dtype: tf.DType) -> int:
    return 16 if dtype == tf.float64 else 12


def panel_knots(edges: tf.Tensor) -> tf.Tensor:
    """The knots, (knots, panels, rows), of the panels between `edges` (panels + 1, rows)."""
    fraction = (1 + series.knots(knots_per_panel(edges.dtype))) / 2
    return edges[:-1] + (edges[1:] - edges[:-1]) * tf.constant(fraction[:, None, None], edges.dtype)


def quadrature(edges: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """Nodes and weights, each (rows, knots * panels), that integrate between `edges` (rows, panels + 1)."""
    edges, weights = tf.transpose(edges), series.quadrature_weights(knots_per_panel(edges.dtype)) / 2
    widths = edges[1:] - edges[:-1]
    return by_row(panel_knots(edges)), by_row(widths * tf.constant(weights[:, None, None], edges.dtype))


def by_row(values: tf.Tensor) -> tf.Tensor:
    """Join the first two axes, and put the rows before them."""
    shape = tf.shape(values)
    return tf.transpose(tf.reshape(values, [shape[0] * shape[1], shape[2]]))


class Piecewise(NamedTuple):
    """exp(log_scale) * series(t) on each panel, where t runs from -1 to 1 across it."""

    edges: tf.Tensor  # (panels + 1, rows)
    half_width: tf.Tensor  # (panels, rows)
    values: tf.Tensor  # (knots, panels, rows), without the scale
    mass: tf.Tensor  # (panels, rows), likewise
    error: tf.Tensor  # (panels, rows): that of the mass, as the last two coefficients tell it
    log_scale: tf.Tensor  # (rows,)

    @classmethod
    def through(cls, edges: tf.Tensor, log_values: tf.Tensor) -> "Piecewise":
        """Interpolate a density whose logarithm at the `panel_knots` is `log_values`."""
        log_scale = tf.maximum(tf.reduce_max(log_values, [0, 1]), log_values.dtype.min)
        # The floor keeps denormal numbers, which are slow, out of the products below.
        values = tf.exp(tf.maximum(log_values - log_scale, -60.0))
        half_width, count = 0.5 * (edges[1:] - edges[:-1]), values.shape[0]
        readings = np.column_stack([series.quadrature_weights(count), series.cosine_transform(count)[:, [0, -2, -1]]])
        mass, mean, *last = tf.unstack(_times(values, readings))
        # Rounding of the knots' places puts a floor under the coefficients that no splitting can lower.
        rounding = 8 * np.finfo(values.dtype.as_numpy_dtype).eps * tf.abs(edges[1:]) * mean
        error = tf.nn.relu((tf.abs(last[0]) + tf.abs(last[1])) * half_width - rounding)
        return cls(edges, half_width, values, mass * half_width, error, log_scale)

    def log_integral(self) -> tf.Tensor:
        return self.log_scale + tf.math.log(tf.reduce_sum(self.mass, 0))

    def cdf(self, points: tf.Tensor) -> tf.Tensor:
        """The normalised CDF at `points` (rows, count)."""
        points = tf.transpose(points)
        left, half_width, before, values = self._of_panel(_count_below(self.edges[1:-1], points))
        t = tf.clip_by_value(tf.math.divide_no_nan(points - left, half_width) - 1, -1, 1)
        within = half_width * series.clenshaw(_times(values, _to_integral(values.shape[0])), t, axis=0)
        return tf.transpose(tf.clip_by_value((before + within) / tf.reduce_sum(self.mass, 0), 0, 1))

    def quantile(self, probabilities: tf.Tensor, for_xla: bool = False) -> tf.Tensor:
        """The inverse of `cdf` at `probabilities` (rows, count)."""
        target = tf.transpose(probabilities) * tf.reduce_sum(self.mass, 0)
        left, half_width, before, values = self._of_panel(_count_below(tf.cumsum(self.mass)[:-1], target, for_xla))
        t = _solve(values, tf.math.divide_no_nan(target - before, half_width), for_xla)
        return tf.transpose(left + half_width * (t + 1))

    def _of_panel(self, panel: tf.Tensor) -> tuple[tf.Tensor, ...]:
        """For each `panel` (count, rows): its left edge and half width, the mass before it, and its values."""
        rows = tf.shape(panel)[1]
        index = panel * rows + tf.range(rows)
        parts = self.edges[:-1], self.half_width, tf.cumsum(self.mass, exclusive=True)
        values = tf.gather(tf.reshape(self.values, [self.values.shape[0], -1]), index, axis=1)
        return *(tf.gather(tf.reshape(part, [-1]), index) for part in parts), values


def _count_below(marks: tf.Tensor, places: tf.Tensor, for_xla: bool = False) -> tf.Tensor:
    """How many of the rising `marks` (marks, rows) lie below each of `places` (count, rows)."""
    if for_xla:
        return tf.reduce_sum(tf.cast(marks[:, None] < places, tf.int32), 0)
    # Refinement can make thousands of marks. `tf.searchsorted` fails where there are no places.
    return tf.transpose(tf.raw_ops.LowerBound(sorted_inputs=tf.transpose(marks), values=tf.transpose(places)))


def _times(values: tf.Tensor, matrix: np.ndarray) -> tf.Tensor:
    """Apply a matrix (knots, outputs) along the first of three axes."""
    shape = tf.shape(values)
    product = tf.matmul(tf.constant(matrix.T, values.dtype), tf.reshape(values, [len(matrix), shape[1] * shape[2]]))
    return tf.reshape(product, [matrix.shape[1], shape[1], shape[2]])


def _to_integral(count: int) -> np.ndarray:
    return series.cosine_transform(count) @ series.integration(count)


def _solve(values: tf.Tensor, target: tf.Tensor, for_xla: bool) -> tf.Tensor:
    """The t at which the integral of the series through `values` reaches `target`."""
    dtype, count = target.dtype, values.shape[0]
    grid = np.cos(np.outer(np.arange(count + 1), np.arccos(np.linspace(-1, 1, _CELLS + 1)[1:-1])))
    matrices = _to_integral(count), np.pad(series.cosine_transform(count), [(0, 0), (0, 1)]), _to_integral(count) @ grid
    *both, on_grid = tf.split(_times(values, np.hstack(matrices)), [matrix.shape[1] for matrix in matrices])
    low = tf.reduce_sum(tf.cast(on_grid < target, dtype), 0) * (2 / _CELLS) - 1
    high = tf.minimum(low + 2 / _CELLS, 1.0)
    t = low + 1 / _CELLS
    for _ in range(7 if dtype == tf.float64 else 2):
        value, slope = [series.clenshaw(part, t, axis=0) for part in both] if for_xla else _by_cosines(both, t)
        t = tf.clip_by_value(t - (value - target) / tf.maximum(slope, 1e-30), low, high)
    return t


def _by_cosines(parts: list[tf.Tensor], t: tf.Tensor) -> list[tf.Tensor]:
    """T_k(t) = cos(k arccos t) takes a handful of ops. Clenshaw's recurrence takes dozens, unless XLA fuses them."""
    basis = tf.cos(tf.acos(t) * tf.constant(np.arange(parts[0].shape[0])[:, None, None], t.dtype))
    return [tf.reduce_sum(basis * part, 0) for part in parts]
