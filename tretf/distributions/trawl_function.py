"""A trawl function a(-h), scaled to area 1, is a density over lags h. Its survival function is the autocorrelation."""

import math
from typing import Any

import tensorflow as tf
import tensorflow_probability as tfp

from tretf.distributions.scalar import ScalarDistribution


class TrawlFunction(ScalarDistribution):
    """A subclass defines `_log_rho` and `_log_height` for finite lags from 0 up, and `_quantile` or `_sample_n`."""

    def _log_rho(self, lag: tf.Tensor) -> tf.Tensor:
        raise NotImplementedError

    def _log_height(self, lag: tf.Tensor) -> tf.Tensor:
        raise NotImplementedError

    def _requirements(self) -> dict[str, tf.Tensor]:
        return {f"{name} must be positive.": getattr(self, name) > 0 for name in self.parameter_properties()}

    def _log_prob(self, lag: tf.Tensor) -> tf.Tensor:
        outside = (lag < 0) | tf.math.is_inf(lag)
        log_height = self._log_height(tf.where(outside, tf.zeros_like(lag), lag))
        return tf.where(outside, tf.constant(-math.inf, self.dtype), log_height)

    def _log_survival_function(self, lag: tf.Tensor) -> tf.Tensor:
        never = tf.equal(lag, math.inf)
        log_rho = self._log_rho(tf.where(never | (lag < 0), tf.zeros_like(lag), lag))
        return tf.where(never, tf.constant(-math.inf, self.dtype), log_rho)

    def _survival_function(self, lag: tf.Tensor) -> tf.Tensor:
        return tf.exp(self._log_survival_function(lag))

    def _cdf(self, lag: tf.Tensor) -> tf.Tensor:
        return -tf.math.expm1(self._log_survival_function(lag))

    def _sample_n(self, n: tf.Tensor, seed: Any = None) -> tf.Tensor:
        seed = tfp.random.sanitize_seed(seed, salt="trawl_function")
        return self._quantile(tf.random.stateless_uniform(self._draw_shape(n), seed, dtype=self.dtype))

    def _default_event_space_bijector(self) -> tfp.bijectors.Bijector:
        return tfp.bijectors.Softplus(validate_args=self.validate_args)
