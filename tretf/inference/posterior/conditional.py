"""One block's density given the series and the earlier blocks: its calibrated ratio, normalised and inverted."""

import math
from typing import NamedTuple

import tensorflow as tf

from tretf.chebyshev import Domain, bivariate, piecewise, univariate
from tretf.chebyshev.adaptive import LogDensity
from tretf.errors import InputError
from tretf.inference.networks.ratio_heads import Head, repeat_rows
from tretf.inference.posterior.calibration import Calibration

# By the size of the block: panels of the fixed quadrature, for a head that does not say where its peaks are.
_BLIND_PANELS = {1: 12, 2: 4}


class Conditional(NamedTuple):
    """A batch of such densities, a row each. Ratios are to the uniform density on the block's box."""

    head: Head
    state: tf.Tensor
    calibration: Calibration | None
    numbers: tf.Tensor  # (rows, numbers) of the calibration map
    for_xla: bool = False  # and so with a `final` domain

    def logit(self, values: tf.Tensor) -> tf.Tensor:
        """The calibrated logit, (rows, count), at `values` (rows, count, size)."""
        return self._calibrated(self.numbers, self.head.logits(self.state, values))

    def quantile_and_log_normaliser(self, probabilities: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        """Values of the block, (rows, count, size), from points of the unit cube of that shape; and the log of the
        ratio's mean over the box, (rows,), which is 0 for a perfect classifier. One approximation gives both.
        """
        if self._paired():
            along = bivariate.marginal(self._sections), self._domain(self.state)
        else:
            along = self._along(self.state, self.numbers)
        first, log_integral = univariate.quantile_and_log_integral(*along, probabilities[..., 0])
        values = (
            bivariate.completed(self._sections, first, probabilities[..., 1]) if self._paired() else first[..., None]
        )
        return values, log_integral - self.head.size * math.log(2)

    def smooth_log_normaliser(self) -> tf.Tensor:
        """The log normaliser by one fixed quadrature, which has gradients and compiles with XLA."""
        rows = tf.shape(self.state)[0]
        section, (points, weights) = self.state, self._nodes(self.state)
        if self._paired():
            section = self.head.section(repeat_rows(self.state, points.shape[1]), tf.reshape(points, [-1, 1]))
            points, inner_weights = self._nodes(section)
            weights = tf.reshape(tf.reshape(weights, [-1, 1]) * inner_weights, [rows, -1])
        raw = tf.reshape(self.head.logit(section, points), [rows, -1])
        total = tf.reduce_sum(weights * tf.exp(self._calibrated(self.numbers, raw)), 1)
        # A head whose raw mean is known to be 1 shows the quadrature's error, which then cancels.
        return tf.math.log(total / tf.reduce_sum(weights * tf.exp(raw), 1) if self.head.normalised else total)

    def _domain(self, section: tf.Tensor) -> Domain:
        return self.head.domain(section)._replace(final=self.for_xla)

    def _nodes(self, section: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        domain = self.head.domain(section)
        edges = tf.stop_gradient(domain.edges)
        if domain.peaks is None:
            edges = Domain.between(edges[:, 0], edges[:, -1], _BLIND_PANELS[self.head.size]).edges
        points, weights = piecewise.quadrature(edges)
        count = (edges.shape[1] - 1) * piecewise.knots_per_panel(edges.dtype)
        return tf.reshape(points, [-1, count]), tf.reshape(weights / 2, [-1, count])

    def _paired(self) -> bool:
        if self.head.size > 2:
            raise InputError("The Chebyshev sampler takes blocks of one or two parameters.")
        return self.head.size == 2

    def _calibrated(self, numbers: tf.Tensor, logit: tf.Tensor) -> tf.Tensor:
        return self.calibration.apply(numbers, logit) if self.calibration else logit

    def _along(self, section: tf.Tensor, numbers: tf.Tensor) -> tuple[LogDensity, Domain]:
        def log_density(rows: tf.Tensor, points: tf.Tensor) -> tf.Tensor:
            return self._calibrated(
                tf.gather(numbers, rows), self.head.logit_at_knots(tf.gather(section, rows), points)
            )

        return log_density, self._domain(section)

    def _sections(self, rows: tf.Tensor, first: tf.Tensor) -> tuple[LogDensity, Domain]:
        section = self.head.section(tf.gather(self.state, rows), first[:, None])
        return self._along(section, tf.gather(self.numbers, rows))
