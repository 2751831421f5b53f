"""The modified Bessel function of the second kind, from K_v(x) = ∫ exp(-x cosh u) cosh(v u) du over u > 0.

TensorFlow's own K_1 does not compile under XLA, and TFP's K_v has no gradient in v. The trapezoid rule has neither
fault, and converges geometrically here, since the integrand is even, analytic and falls off fast.
"""

import numpy as np
import tensorflow as tf

_NODES = 64
# The integrand is cut where its logarithm is this far below the peak.
_DEPTH = 40.0


def log_scaled_bessel_k(order: tf.Tensor | float, x: tf.Tensor) -> tf.Tensor:
    """log(K_order(x) exp(x)), for x > 0. Differentiable in both."""
    order = tf.abs(tf.convert_to_tensor(order, x.dtype))
    peak = tf.asinh(order / x)
    reach = _DEPTH / tf.maximum(order, x)
    start = tf.stop_gradient(tf.maximum(peak - (reach + tf.sqrt(reach * (reach + 8))) / 2, 0))
    spacing = tf.stop_gradient((peak + 2 * tf.asinh(tf.sqrt(reach / 2)) - start) / (_NODES - 1))
    u = start[..., None] + spacing[..., None] * tf.range(_NODES, dtype=x.dtype)
    tilt = order[..., None] * u
    # cosh u - 1 = 2 sinh²(u / 2), which does not cancel.
    terms = tilt + tf.math.softplus(-2 * tilt) - 2 * x[..., None] * tf.sinh(u / 2) ** 2
    log_weights = tf.constant(np.log([0.25] + [0.5] * (_NODES - 1)), x.dtype)
    return tf.reduce_logsumexp(terms + log_weights, -1) + tf.math.log(spacing)
