"""A density held as a Chebyshev series on each of several panels, with its CDF in closed form and its inverse."""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from tretf.chebyshev import series

# Cells of a panel in which inversion brackets its root before it takes Newton steps.
_CELLS = 24


def knots_per_panel(dtype: tf.DType) -> int:
    return 16 if dtype == tf.float64 else 12


def panel_knots(edges: tf.Tensor) -> tf.Tensor:
    """The knots, (rows, panels, knots), of the panels between `edges` (rows, panels + 1)."""
    fraction = (1 + series.knots(knots_per_panel(edges.dtype))) / 2
    return series.apply_matrix(tf.stack([edges[:, :-1], edges[:, 1:]], -1), np.stack([1 - fraction, fraction]))


def quadrature(edges: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """Nodes and weights, each (rows, panels * knots), that integrate over the panels."""
    weights = series.quadrature_weights(knots_per_panel(edges.dtype))[None] / 2
    return by_row(panel_knots(edges)), by_row(series.apply_matrix((edges[:, 1:] - edges[:, :-1])[..., None], weights))


def by_row(values: tf.Tensor) -> tf.Tensor:
    """Join the panel and knot axes."""
    shape = tf.shape(values)
    return tf.reshape(values, [shape[0], shape[1] * shape[2]])


class Piecewise(NamedTuple):
    """exp(log_scale) * series(t) on each panel, where t runs from -1 to 1 across it."""

    edges: tf.Tensor  # (rows, panels + 1)
    half_width: tf.Tensor  # (rows, panels)
    coefficients: tf.Tensor  # (rows, panels, knots)
    mass: tf.Tensor  # (rows, panels), without the scale
    log_scale: tf.Tensor  # (rows,)

    @classmethod
    def through(cls, edges: tf.Tensor, log_values: tf.Tensor) -> "Piecewise":
        """Interpolate a density whose logarithm at the `panel_knots` is `log_values`."""
        log_scale = tf.maximum(tf.reduce_max(log_values, [1, 2]), log_values.dtype.min)
        # The floor keeps denormal numbers, which are slow, out of the products below.
        values = tf.exp(tf.maximum(log_values - log_scale[:, None, None], -60.0))
        half_width = 0.5 * (edges[:, 1:] - edges[:, :-1])
        weights = series.quadrature_weights(values.shape[-1])[:, None]
        return cls(
            edges, half_width, series.fit(values), series.apply_matrix(values, weights)[..., 0] * half_width, log_scale
        )

    def log_integral(self) -> tf.Tensor:
        return self.log_scale + tf.math.log(tf.reduce_sum(self.mass, 1))

    def cdf(self, points: tf.Tensor) -> tf.Tensor:
        """The normalised CDF at `points` (rows, count)."""
        panel = self._count_below(self.edges[:, 1:-1], points)
        half_width = _take(self.half_width, panel)
        t = tf.clip_by_value(tf.math.divide_no_nan(points - _take(self.edges, panel), half_width) - 1, -1, 1)
        within = half_width * series.clenshaw(series.integrate(_take(self.coefficients, panel)), t)
        before = _take(tf.cumsum(self.mass, 1, exclusive=True), panel)
        return tf.clip_by_value((before + within) / tf.reduce_sum(self.mass, 1, keepdims=True), 0, 1)

    def quantile(self, probabilities: tf.Tensor, for_xla: bool = False) -> tf.Tensor:
        """The inverse of `cdf` at `probabilities` (rows, count)."""
        before = tf.cumsum(self.mass, 1, exclusive=True)
        target = probabilities * tf.reduce_sum(self.mass, 1, keepdims=True)
        panel = self._count_below(before[:, 1:], target)
        left, half_width, before = tf.unstack(
            _take(tf.stack([self.edges[:, :-1], self.half_width, before], -1), panel), 3, -1
        )
        t = _solve(_take(self.coefficients, panel), tf.math.divide_no_nan(target - before, half_width), for_xla)
        return left + half_width * (t + 1)

    @staticmethod
    def _count_below(marks: tf.Tensor, values: tf.Tensor) -> tf.Tensor:
        return tf.searchsorted(marks, values, side="left")


def _take(values: tf.Tensor, panel: tf.Tensor) -> tf.Tensor:
    return tf.gather(values, panel, batch_dims=1)


def _solve(density: tf.Tensor, target: tf.Tensor, for_xla: bool) -> tf.Tensor:
    """The t at which the integral of the series `density` reaches `target`."""
    dtype, count = target.dtype, density.shape[-1]
    integral = series.integrate(density)
    grid = np.cos(np.outer(np.arange(count + 1), np.arccos(np.linspace(-1, 1, _CELLS + 1)[1:-1])))
    cell = tf.reduce_sum(tf.cast(series.apply_matrix(integral, grid) < target[..., None], dtype), -1)
    low = cell * (2 / _CELLS) - 1
    high = tf.minimum(low + 2 / _CELLS, 1.0)
    t = low + 1 / _CELLS
    both = integral, tf.pad(density, [[0, 0], [0, 0], [0, 1]])
    for _ in range(7 if dtype == tf.float64 else 2):
        value, slope = [series.clenshaw(part, t) for part in both] if for_xla else _by_cosines(both, t)
        t = tf.clip_by_value(t - (value - target) / tf.maximum(slope, 1e-30), low, high)
    return t


def _by_cosines(parts: tuple[tf.Tensor, ...], t: tf.Tensor) -> list[tf.Tensor]:
    """T_k(t) = cos(k arccos t) takes a handful of ops. Clenshaw's recurrence takes dozens, unless XLA fuses them."""
    basis = tf.cos(series.apply_matrix(tf.acos(t)[..., None], np.arange(parts[0].shape[-1])[None]))
    return [tf.reduce_sum(basis * part, -1) for part in parts]
