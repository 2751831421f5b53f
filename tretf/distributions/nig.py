"""The normal-inverse Gaussian distribution, given its mean and standard deviation. Subclasses say how its shape is set.

The shape of NIG(alpha, beta, delta, loc) is that of zeta = delta sqrt(alpha² - beta²) and tilt = atanh(beta / alpha).
In the angle t, where x = loc + delta sinh t, the density is

    (a / pi) K_1(a cosh t) exp(a cosh t) exp(-2 zeta sinh²((t - tilt) / 2)),    a = alpha delta = zeta cosh(tilt).

Its exponent is a single term. The usual one is a difference of three, which cancel in the tails and near the
Gaussian limit. It also falls off so fast that a fixed quadrature rule gives the tail probabilities.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import tensorflow as tf
import tensorflow_probability as tfp

from tretf.distributions.bessel import log_scaled_bessel_k
from tretf.distributions.scalar import ScalarDistribution
from tretf.processes.nig_shapes import loc_and_delta

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)
# A tail integral ends where the exponent has fallen by this much.
_DEPTH = 40.0
# No positive float64 is below exp(-800), so a fall of this much brackets every quantile.
_UNDERFLOW_DEPTH = 800.0


class NIG(ScalarDistribution):
    """A subclass has parameters `mu` and `sigma`, and defines `_zeta_and_tilt`."""

    def _zeta_and_tilt(self) -> tuple[tf.Tensor, tf.Tensor]:
        raise NotImplementedError

    def _loc_and_delta(self, zeta: tf.Tensor, tilt: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        return loc_and_delta(self.mu, self.sigma, zeta, tilt, tf.math)

    def _log_prob(self, x: tf.Tensor) -> tf.Tensor:
        zeta, tilt = self._zeta_and_tilt()
        loc, delta = self._loc_and_delta(zeta, tilt)
        infinite = tf.math.is_inf(x)
        t = tf.asinh((tf.where(infinite, tf.zeros_like(x), x) - loc) / delta)
        log_density = _log_angle_density(t, zeta, tilt, lambda z: log_scaled_bessel_k(1.0, z))
        return tf.where(infinite, tf.constant(-np.inf, self.dtype), log_density - tf.math.log(delta * tf.cosh(t)))

    def _log_odds(self, x: tf.Tensor) -> tf.Tensor:
        zeta, tilt = self._zeta_and_tilt()
        loc, delta = self._loc_and_delta(zeta, tilt)
        t = tf.asinh((x - loc) / delta)
        return tf.cast(_angle_log_odds(*(tf.cast(value, tf.float64) for value in (t, zeta, tilt))), self.dtype)

    def _cdf(self, x: tf.Tensor) -> tf.Tensor:
        return tf.exp(self._log_cdf(x))

    def _log_cdf(self, x: tf.Tensor) -> tf.Tensor:
        return tf.math.log_sigmoid(self._log_odds(x))

    def _survival_function(self, x: tf.Tensor) -> tf.Tensor:
        return tf.exp(self._log_survival_function(x))

    def _log_survival_function(self, x: tf.Tensor) -> tf.Tensor:
        return tf.math.log_sigmoid(-self._log_odds(x))

    def _quantile(self, p: tf.Tensor) -> tf.Tensor:
        zeta, tilt = self._zeta_and_tilt()
        loc, delta = self._loc_and_delta(zeta, tilt)
        t = _angle_quantile(*(tf.cast(value, tf.float64) for value in (p, zeta, tilt)))
        return loc + delta * tf.cast(tf.sinh(t), self.dtype)

    def _sample_n(self, n: tf.Tensor, seed: Any = None) -> tf.Tensor:
        zeta, tilt = self._zeta_and_tilt()
        mixing_seed, noise_seed = tfp.random.split_seed(seed, salt="nig")
        shape = self._draw_shape(n)
        log_v = _log_inverse_gaussian(shape, zeta, mixing_seed)
        noise = tf.random.stateless_normal(shape, noise_seed, dtype=self.dtype)
        standard = tf.sqrt(zeta) * tf.tanh(tilt) * tf.math.expm1(log_v) + tf.exp(log_v / 2) * noise / tf.cosh(tilt)
        return self.mu + self.sigma * standard

    def _mean(self) -> tf.Tensor:
        return self._over_batch(self.mu)

    def _stddev(self) -> tf.Tensor:
        return self._over_batch(self.sigma)

    def skewness(self) -> tf.Tensor:
        """The third standardised moment."""
        zeta, tilt = self._zeta_and_tilt()
        return self._over_batch(3 * tf.tanh(tilt) / tf.sqrt(zeta))

    def excess_kurtosis(self) -> tf.Tensor:
        """The fourth standardised moment, less the Gaussian's 3."""
        zeta, tilt = self._zeta_and_tilt()
        return self._over_batch(3 * (1 + 4 * tf.tanh(tilt) ** 2) / zeta)

    def _default_event_space_bijector(self) -> tfp.bijectors.Bijector:
        return tfp.bijectors.Identity(validate_args=self.validate_args)


def _native_log_k1e(z: tf.Tensor) -> tf.Tensor:
    """Far cheaper than `log_scaled_bessel_k`, which counts inside a second quadrature, but closed to XLA."""
    return tf.math.log(tf.math.special.bessel_k1e(z))


def _log_angle_density(
    t: tf.Tensor, zeta: tf.Tensor, tilt: tf.Tensor, log_k1e: Callable[[tf.Tensor], tf.Tensor] = _native_log_k1e
) -> tf.Tensor:
    a = zeta * tf.cosh(tilt)
    return tf.math.log(a / math.pi) + log_k1e(a * tf.cosh(t)) - 2 * zeta * tf.sinh((t - tilt) / 2) ** 2


def _angle_log_odds(t: tf.Tensor, zeta: tf.Tensor, tilt: tf.Tensor) -> tf.Tensor:
    """log(P(T <= t) / P(T > t)) in float64. It integrates outwards from t, so both tails keep their precision."""
    side = 2 * tf.cast(t > tilt, tf.float64) - 1
    # The two bounds keep an infinite t from giving NaN.
    distance = tf.minimum(side * (t - tilt), 300)
    width = tf.stop_gradient(tf.maximum(tf.acosh(tf.cosh(distance) + _DEPTH / zeta) - distance, 1e-300))
    nodes = tilt[..., None] + side[..., None] * (distance[..., None] + width[..., None] * (_NODES + 1) / 2)
    terms = _log_angle_density(nodes, zeta[..., None], tilt[..., None]) + np.log(_WEIGHTS / 2)
    log_tail = tf.reduce_logsumexp(terms, -1) + tf.math.log(width)
    return side * (tf.math.log1p(-tf.exp(log_tail)) - log_tail)


def _angle_quantile(p: tf.Tensor, zeta: tf.Tensor, tilt: tf.Tensor) -> tf.Tensor:
    inside = (p > 0) & (p < 1)
    safe_p = tf.where(inside, p, 0.5)
    target = tf.math.log(safe_p) - tf.math.log1p(-safe_p)
    reach = tf.acosh(1 + _UNDERFLOW_DEPTH / zeta) + tf.zeros_like(target)
    # The log odds grow like sinh, so their asinh is nearly linear and the search is short.
    search = tfp.math.find_root_chandrupatla(
        lambda t: tf.asinh(_angle_log_odds(t, zeta, tilt)) - tf.asinh(target), tilt - reach, tilt + reach
    )
    root = tf.stop_gradient(search.estimated_root)
    # One Newton step polishes the root, and carries the implicit gradient.
    log_slope = _log_angle_density(root, zeta, tilt) - tf.math.log(safe_p) - tf.math.log1p(-safe_p)
    t = root - (_angle_log_odds(root, zeta, tilt) - target) * tf.stop_gradient(tf.exp(-log_slope))
    edge = tf.stop_gradient(p)
    return tf.where(inside, t, tf.math.log(edge) - tf.math.log1p(-edge))


def _log_inverse_gaussian(shape: tf.Tensor, zeta: tf.Tensor, seed: tf.Tensor) -> tf.Tensor:
    """log V, for V inverse Gaussian with mean 1 and concentration zeta, with its implicit gradient.

    TFP 0.25's sampler swaps the gradients of its two parameters when they have the same shape.
    """
    normal_seed, choice_seed = tfp.random.split_seed(seed)
    root = tf.sqrt(zeta)
    # 2 sqrt(zeta) sinh(log V / 2) is a standard normal up to its sign, which is negative with odds exp|log V|.
    size = 2 * tf.asinh(tf.abs(tf.random.stateless_normal(shape, normal_seed, dtype=zeta.dtype)) / (2 * root))
    log_v = tf.where(tf.random.stateless_uniform(shape, choice_seed, dtype=zeta.dtype) < tf.sigmoid(size), -size, size)
    # The slope is -(dF / dzeta) / (dF / dlog V); erfcx keeps the factor exp(2 zeta) of F from overflowing.
    mills_ratio = math.sqrt(math.pi / 2) * tfp.math.erfcx(math.sqrt(2) * root * tf.cosh(log_v / 2))
    slope = 1 / zeta - 2 * tf.exp(log_v / 2) * mills_ratio / root
    return tf.stop_gradient(log_v) + tf.stop_gradient(slope) * (zeta - tf.stop_gradient(zeta))
