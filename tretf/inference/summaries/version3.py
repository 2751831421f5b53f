"""The statistics of a series with a cycle, which take the place of version 1's beside those of version 2.

Correlations at fixed lags cannot place a sharp peak in the spectrum. So these hold an estimate of the cycle, and what
the series does at multiples of it. As in version 1, NaN at either end changes nothing.

Saved weights depend on every column here and on their order. A change needs a new saved format version.
"""

import numpy as np
import tensorflow as tf

from tretf._graphs import late_graph
from tretf.inference.summaries import whittle
from tretf.inference.summaries.version1 import Statistics, shifted, standardise

_LAGS = (1, 2, 3, 4, 5, 6, 8, 12, 16, 24, 32)
_CYCLES = np.array([0.25, 0.5, 1, 2, 4, 8, 16, 32])
_PLACE_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_LONGEST_MEMORY = 1500
_ORDER = 6  # of the autoregression


@late_graph(tf.TensorSpec([None, None], tf.float64))
def describe(x: tf.Tensor) -> Statistics:
    """Describe each row of `x`, in which NaN is missing."""
    z, seen, loc_scale = _standard(x)
    count = tf.reduce_sum(seen, 1)
    span = tf.cast(tf.minimum(tf.cumsum(seen, 1), tf.cumsum(seen, 1, reverse=True)) > 0, tf.float64)
    length = tf.reduce_sum(span, 1)
    powers = whittle.band_powers(z, seen)
    found = whittle.estimate(powers, count)
    place = found.parameters[:, :1]
    below = tf.cumsum(found.place_chances, 1)[:, None] - found.place_chances[:, None] / 2
    # The share of the places below each quantile, smoothly.
    quantiles = tf.reduce_mean(tf.sigmoid(40 * (_PLACE_LEVELS[:, None] - below)), 2)
    columns = [
        tf.math.log(tf.stack([length, count], 1)),
        found.parameters,
        tf.math.log(place),
        tf.exp(found.parameters[:, 3:5] / 2),
        tf.math.log(found.errors),
        tf.stack([found.log_scale, found.log_likelihood], 1),
        quantiles,
        tf.math.log(quantiles[:, -2:] - quantiles[:, :2] + 0.003),
        whittle.coarse_spectrum(powers),
        *_memory(z, seen, place ** (1 / whittle.POWER)),
        *_autoregression(z, seen),
        *_shape(z, count),
        _tapered_means(z, seen, tf.cumsum(span, 1) / (length[:, None] + 1)),
    ]
    return Statistics(tf.cast(tf.concat(columns, 1), tf.float32), loc_scale, tf.cast(length, tf.float32))


def _standard(x: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
    """In standard units with gaps as 0; 1 where there is a value; and the mean and the standard deviation."""
    standard, loc_scale = standardise(x)
    # A constant row is refused elsewhere, and must not stop the others here.
    z = tf.where(tf.math.is_finite(standard), standard, tf.zeros_like(x))
    return z, tf.cast(~tf.math.is_nan(x), tf.float64), loc_scale


def _memory(z: tf.Tensor, seen: tf.Tensor, frequency: tf.Tensor) -> list[tf.Tensor]:
    """Variograms at short lags, and how much correlation is left after so many cycles."""
    pairs = shifted(seen, _LAGS) * seen[:, None]
    squares = tf.reduce_sum(tf.square(shifted(z, _LAGS) - z[:, None]) * pairs, 2)
    variogram = (squares + 1e-6) / (2 * tf.reduce_sum(pairs, 2) + 1e-6)
    sums = whittle.autocovariances(z)[:, :_LONGEST_MEMORY]
    rho = sums[:, 1:] / (sums[:, :1] + 1e-9)
    turns = frequency * tf.range(1, tf.shape(sums)[1], dtype=tf.float64)
    fading = 1 / (1 + tf.square(tf.square(turns[:, None] / _CYCLES[:, None])))
    energy = tf.linalg.matvec(fading, tf.square(rho)) * frequency / _CYCLES
    in_step = tf.linalg.matvec(fading, rho * tf.cos(2 * np.pi * turns)) * frequency / _CYCLES
    return [tf.math.log(variogram), variogram, tf.math.log(energy + 1e-4), tf.asinh(10 * in_step)]


def _autoregression(z: tf.Tensor, seen: tf.Tensor) -> list[tf.Tensor]:
    """Its slopes, the mean that it implies, and the size and shape of its errors, which are near the shocks."""
    lags = tuple(range(0, -_ORDER - 1, -1))
    whole = tf.reduce_min(shifted(seen, lags), 1)
    terms = tf.concat([shifted(z, lags), seen[:, None]], 1) * whole[:, None]
    gram = tf.matmul(terms[:, 1:], terms, transpose_b=True)
    slopes = tf.linalg.solve(gram[..., 1:] + 1e-5 * np.eye(_ORDER + 1), gram[..., :1])[..., 0]
    errors, count = terms[:, 0] - tf.linalg.matvec(terms[:, 1:], slopes, transpose_a=True), tf.reduce_sum(whole, 1) + 1
    variance = tf.reduce_sum(tf.square(errors), 1, keepdims=True) / count[:, None] + 1e-10
    pull = tf.abs(1 - tf.reduce_sum(slopes[:, :-1], 1, keepdims=True)) + 1e-6
    return [
        tf.asinh(slopes[:, :-1]),
        tf.asinh(10 * slopes[:, -1:] / pull),
        tf.math.log(tf.concat([variance, pull, count[:, None]], 1)),
        *_shape(errors * tf.math.rsqrt(variance), count),
    ]


def _shape(standard: tf.Tensor, count: tf.Tensor) -> list[tf.Tensor]:
    """Odd and even moments, from those that the centre rules to those that the tails do. Gaps must be 0."""
    size, square = tf.abs(standard), tf.square(standard)
    odd = [square * standard, size * standard, standard / (size + 1), standard / (size + 0.2)]
    even = [square * square, square * size, size, size / (size + 0.3)]
    odd_means, even_means = (tf.reduce_sum(tf.stack(terms, 1), 2) / count[:, None] for terms in (odd, even))
    return [tf.asinh(odd_means * np.array([3, 10, 50, 30])), tf.math.log(even_means + 1e-3)]


def _tapered_means(z: tf.Tensor, seen: tf.Tensor, time: tf.Tensor) -> tf.Tensor:
    """An unfinished cycle at either end pulls the plain mean, and these far less. `time` runs from 0 to 1."""
    arch = 4 * time * (1 - time) * seen
    tapers = tf.stack([arch / (tf.abs(arch) + 0.1), arch, tf.square(arch)], 1)
    return tf.asinh(10 * tf.linalg.matvec(tapers, z) / tf.reduce_sum(tapers, 2))
