"""The variance-gamma distribution."""

import math
from typing import Any

import tensorflow as tf
import tensorflow_probability as tfp
from tensorflow_probability.python.internal.parameter_properties import BIJECTOR_NOT_IMPLEMENTED

from tretf.distributions.bessel import log_scaled_bessel_k
from tretf.distributions.scalar import ScalarDistribution, TensorLike, positive_parameter


class VarianceGamma(ScalarDistribution):
    """The variance-gamma distribution, for alpha > |beta| and shape > 0.

    With y = x - loc and v = shape - 1/2, its density is

        (alpha² - beta²)^shape |y|^v K_v(alpha |y|) exp(beta y) / (sqrt(pi) Gamma(shape) (2 alpha)^v),

    which is infinite at `loc` unless shape > 1/2. It is the distribution of
    loc + G / (alpha - beta) - H / (alpha + beta), for independent G and H from `scipy.stats.gamma(shape)`, and the
    limit as d falls to 0 of
    `scipy.stats.genhyperbolic(shape, alpha * d, beta * d, loc, d)`.

    Args:
        alpha, beta, shape, loc: They broadcast to the batch shape.

    >>> float(VarianceGamma(alpha=1.0, beta=0.0, shape=2.0, loc=0.0).variance())
    4.0
    """

    def __init__(
        self,
        alpha: TensorLike,
        beta: TensorLike,
        shape: TensorLike,
        loc: TensorLike,
        validate_args: bool = False,
        allow_nan_stats: bool = True,
        name: str = "VarianceGamma",
    ) -> None:
        self._initialise(dict(locals()))

    @classmethod
    def _parameter_properties(cls, dtype: tf.DType, num_classes: int | None = None) -> dict[str, Any]:
        return {
            "alpha": positive_parameter(dtype),
            # Its range depends on alpha.
            "beta": tfp.util.ParameterProperties(default_constraining_bijector_fn=BIJECTOR_NOT_IMPLEMENTED),
            "shape": positive_parameter(dtype),
            "loc": tfp.util.ParameterProperties(),
        }

    def _requirements(self) -> dict[str, tf.Tensor]:
        return {"alpha must exceed |beta|.": self.alpha > tf.abs(self.beta), "shape must be positive.": self.shape > 0}

    def _tail_scales(self) -> tuple[tf.Tensor, tf.Tensor]:
        return 1 / (self.alpha - self.beta), 1 / (self.alpha + self.beta)

    def _log_prob(self, x: tf.Tensor) -> tf.Tensor:
        right, left = self._tail_scales()
        order, y = self.shape - 0.5, x - self.loc
        # Each branch gets harmless arguments where it is not taken, or its NaN would reach the gradient.
        at_loc, infinite = tf.equal(y, 0), tf.math.is_inf(y)
        y = tf.where(infinite, tf.ones_like(y), y)
        z = self.alpha * tf.where(at_loc, tf.ones_like(y), tf.abs(y))
        away = order * tf.math.log(z / 2) + log_scaled_bessel_k(order, z) - z
        peak = tf.math.lgamma(tf.where(order > 0, order, 1)) - math.log(2)
        log_kernel = tf.where(at_loc, tf.where(order > 0, peak, math.inf), away) + self.beta * y
        log_norm = self.shape * tf.math.log(right * left) + 2 * order * tf.math.log(self.alpha)
        log_norm += tf.math.lgamma(self.shape) + math.log(math.pi) / 2
        return tf.where(infinite, tf.constant(-math.inf, self.dtype), log_kernel - log_norm)

    def _sample_n(self, n: tf.Tensor, seed: Any = None) -> tf.Tensor:
        right, left = self._tail_scales()
        seed = tfp.random.sanitize_seed(seed, salt="variance_gamma")
        size = tf.concat([[2], self._draw_shape(n)], 0)
        gammas = tf.random.stateless_gamma(size, seed, self._over_batch(self.shape), dtype=self.dtype)
        return self.loc + right * gammas[0] - left * gammas[1]

    def _cumulant(self, order: int) -> tf.Tensor:
        """Of X - loc."""
        right, left = self._tail_scales()
        return self._over_batch(math.factorial(order - 1) * (right**order + (-left) ** order) * self.shape)

    def _mean(self) -> tf.Tensor:
        return self.loc + self._cumulant(1)

    def _variance(self) -> tf.Tensor:
        return self._cumulant(2)

    def skewness(self) -> tf.Tensor:
        """The third standardised moment."""
        return self._cumulant(3) / self._cumulant(2) ** 1.5

    def excess_kurtosis(self) -> tf.Tensor:
        """The fourth standardised moment, less the Gaussian's 3."""
        return self._cumulant(4) / self._cumulant(2) ** 2

    def _default_event_space_bijector(self) -> tfp.bijectors.Bijector:
        return tfp.bijectors.Identity(validate_args=self.validate_args)
