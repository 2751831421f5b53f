"""The damped cycle that best explains a series' spectrum, by Whittle's likelihood.

The spectrum is that of an ARMA(2, 1) with complex roots, plus an AR(1) level, plus white noise. A table of such
spectra gives a start, and Fisher scoring then gives the estimate and its errors. Tensors are float64.

Saved weights depend on every number here. A change needs a new saved format version.
"""

from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from tretf.inference.summaries.version1 import shifted

LONGEST_LAG = 8192
# A `place` is a frequency to this power. Even steps in it resolve long cycles and short ones alike.
POWER = 0.4
_EDGES = np.unique(np.round(LONGEST_LAG * np.linspace(0, 1, 257) ** (1 / POWER)).astype(int).clip(1))
_WIDTHS = np.diff(_EDGES) / (2 * LONGEST_LAG)
_FREQUENCIES = (_EDGES[1:] + _EDGES[:-1] - 1) / (4 * LONGEST_LAG)
COSINES = np.cos(2 * np.pi * _FREQUENCIES)
_POLYNOMIALS = (1 - COSINES) ** np.arange(3)[:, None]
_PLACE_STEP = 0.5**POWER / 256

# The parameters: the place, log coherence, artanh echo, log noise size, log level size and log level time.
_LOWEST = np.array([2500**-POWER, -2.2, -2.5, -8.0, -7.0, -0.3])
_HIGHEST = np.array([0.499**POWER, 4.0, 2.5, 2.0, 2.0, 6.0])
# A weak normal penalty settles what the data leave open.
_CENTRE, _SPREAD = np.array([0.4, 0.7, 0.0, -2.5, -2.0, 2.8]), np.array([0.4, 1.7, 0.7, 2.2, 2.0, 1.7])
_LONGEST_MOVE = np.array([0.02, 0.7, 0.4, 1.0, 1.0, 1.0])
_ROUNDS, _STEP_SHARES = 7, np.array([0.0, 0.3, 1.0])

# The table's places and coherences; and its echoes, noise sizes, level sizes and level times.
PLACES, _COHERENCES = np.linspace(_LOWEST[0], _HIGHEST[0], 80), (0.25, 0.7, 2.0, 6.0)
_BACKGROUNDS = (
    *((0.0, noise, 0.003, 16) for noise in (0.003, 0.04, 0.3, 1.5)),
    (0.7, 0.01, 0.003, 16),
    (-0.7, 0.03, 0.003, 16),
    (0.0, 0.03, 0.3, 16),
    (0.0, 0.1, 1.5, 3),
    (0.0, 0.1, 1.5, 60),
    (0.0, 1.0, 1.5, 30),
)
# No band counts for more values than this in the table, whose coarse backgrounds would otherwise decide the place.
_MOST_A_BAND = 1.0


class Estimate(NamedTuple):
    place_chances: tf.Tensor  # (rows, PLACES), by the table
    parameters: tf.Tensor  # (rows, 6)
    errors: tf.Tensor  # (rows, 6)
    log_scale: tf.Tensor  # (rows,): of the cycle's variance
    log_likelihood: tf.Tensor  # (rows,), for each value


def autocovariances(values: tf.Tensor) -> tf.Tensor:
    """Sums of products, (rows, lags), up to the length or to `LONGEST_LAG`. Gaps must be 0."""
    length = tf.shape(values)[1]
    size = tf.cast(2 ** tf.math.ceil(tf.math.log(tf.cast(2 * length, tf.float64)) / np.log(2)), tf.int32)
    transform = tf.signal.rfft(tf.pad(values, [[0, 0], [0, size - length]]), [size])
    sums = tf.signal.irfft(transform * tf.math.conj(transform), [size])
    return sums[:, : tf.minimum(length, LONGEST_LAG)]


def band_powers(z: tf.Tensor, seen: tf.Tensor) -> tf.Tensor:
    """The mean periodogram in each band, (rows, bands), of standard series whose gaps are 0.

    The lag-1 correlation is taken out first and put back after, so that ends and gaps leak little into faint bands.
    For the same reason, a lone gap is bridged as an AR(1) would be.
    """
    paired = seen * _moved(seen, 1)
    half_square = tf.reduce_sum(tf.square(z - _moved(z, 1)) * paired, 1) / (2 * tf.reduce_sum(paired, 1) + 1e-9)
    rho = tf.clip_by_value(1 - half_square, -0.95, 0.99)[:, None]
    lone = (1 - seen) * _moved(seen, 1) * _moved(seen, -1)
    z, seen = z + lone * rho / (1 + rho**2) * (_moved(z, 1) + _moved(z, -1)), seen + lone
    paired = seen * _moved(seen, 1)
    sums = autocovariances(paired * (z - rho * _moved(z, 1)) + (seen - paired) * (1 - tf.abs(rho)) * z)
    sums = tf.pad(sums, [[0, 0], [0, 2 * LONGEST_LAG - tf.shape(sums)[1]]])
    # Bartlett's window keeps the spectrum of a longer series positive.
    window = np.maximum(1 - np.arange(2 * LONGEST_LAG) / LONGEST_LAG, 0)
    power = 2 * tf.math.real(tf.signal.rfft(sums * window, [2 * LONGEST_LAG])) - sums[:, :1]
    totals = tf.gather(tf.cumsum(power, 1, exclusive=True), _EDGES, axis=1)
    means = (totals[:, 1:] - totals[:, :-1]) / np.diff(_EDGES) / tf.reduce_sum(seen, 1, keepdims=True)
    return tf.maximum(means, 1e-12) / (1 + rho**2 - 2 * rho * COSINES)


def band_weights(count: tf.Tensor) -> tf.Tensor:
    """How many Fourier frequencies each band holds. The power below half a cycle in the series went with the mean."""
    return count[:, None] * _WIDTHS * tf.sigmoid(4 * tf.math.log(2 * count[:, None] * _FREQUENCIES))


def coarse_spectrum(powers: tf.Tensor, count: int = 24) -> tf.Tensor:
    """The log of the mean power in each of `count` runs of bands."""
    runs = np.arange(len(_WIDTHS))[:, None] * count // len(_WIDTHS) == np.arange(count)
    return tf.math.log(tf.matmul(powers, runs / runs.sum(0)))


def estimate(powers: tf.Tensor, count: tf.Tensor) -> Estimate:
    """From `band_powers`, and the number of values in each row."""
    weights = band_weights(count)
    table, inverse_spectra, log_spectra = _table()
    capped = tf.minimum(weights, _MOST_A_BAND)
    total = tf.reduce_sum(capped, 1, keepdims=True)
    scales = tf.cast(tf.matmul(tf.cast(capped * powers, tf.float32), inverse_spectra), tf.float64) / total
    scores = -total * tf.math.log(scales) - tf.cast(tf.matmul(tf.cast(capped, tf.float32), log_spectra), tf.float64)
    chances = tf.reduce_sum(tf.reshape(tf.nn.softmax(scores), [-1, len(PLACES), len(table) // len(PLACES)]), 2)
    parameters = tf.gather(table, tf.argmax(scores, 1))
    for _ in range(_ROUNDS):
        parameters, covariance = _scoring_step(parameters, powers, weights)
    log_likelihood, log_scale = _profile(_spectrum(parameters[:, None], tf), powers, weights)
    errors = tf.sqrt(tf.linalg.diag_part(covariance))
    return Estimate(chances, parameters, errors, log_scale[:, 0], log_likelihood[:, 0] / count)


def _moved(values: tf.Tensor, steps: int) -> tf.Tensor:
    """The values so many steps before."""
    return shifted(values, (-steps,))[:, 0]


def _spectrum(parameters: Any, xp: Any) -> Any:
    """(..., 6) to (..., bands), for a cycle of variance 1. `xp` is NumPy or TensorFlow."""
    place, log_coherence, raw_echo, log_noise, log_level, log_time = (parameters[..., i] for i in range(6))
    frequency, echo = place ** (1 / POWER), xp.tanh(raw_echo)
    # A peak is widened to about a band, as each band is judged at its centre.
    r = xp.exp(-frequency * (xp.exp(-log_coherence) + 2 * _PLACE_STEP / (POWER * place)))
    a, b = 2 * r * xp.cos(2 * np.pi * frequency), r * r
    variance = ((1 + b) * (1 + echo**2) + 2 * echo * a) / ((1 - b) * ((1 + b) ** 2 - a * a))
    kept, noise = xp.exp(-xp.exp(-log_time)), xp.exp(2 * log_noise)

    def polynomial(*coefficients: Any) -> Any:
        """In 1 - cos(angle). A product of matrices is far quicker than broadcasting."""
        return xp.tensordot(xp.stack(coefficients, -1), _POLYNOMIALS[: len(coefficients)], 1)

    resonance = polynomial((1 + b - a) ** 2, 2 * a * (1 + b) - 8 * b, 4 * b)
    cycle = polynomial((1 + echo) ** 2 / variance, -2 * echo / variance) / resonance
    level = xp.exp(2 * log_level) * (1 - kept**2)
    return cycle + polynomial(level + noise * (1 - kept) ** 2, 2 * kept * noise) / polynomial((1 - kept) ** 2, 2 * kept)


@cache
def _table() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The parameters, (entries, 6); and the inverse and the log of their spectra, (bands, entries)."""
    entries = product(PLACES, _COHERENCES, _BACKGROUNDS)
    table = np.array([[place, np.log(q), np.arctanh(echo), *np.log(rest)] for place, q, (echo, *rest) in entries])
    log_spectra = np.ascontiguousarray(np.log(_spectrum(table, np)).T, np.float32)
    return table, np.exp(-log_spectra), log_spectra


def _profile(spectra: tf.Tensor, powers: tf.Tensor, weights: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """For each of `spectra` (rows, count, bands): the log likelihood at the best scale, and the log of that scale."""
    total = tf.reduce_sum(weights, 1, keepdims=True)
    log_scale = tf.math.log(tf.linalg.matvec(1 / spectra, weights * powers) / total)
    return -total * log_scale - tf.linalg.matvec(tf.math.log(spectra), weights), log_scale


def _scoring_step(parameters: tf.Tensor, powers: tf.Tensor, weights: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """Better parameters, and the inverse of the information at the given ones."""
    nudge = 1e-5
    nudged = _spectrum(parameters[:, None] + nudge * np.eye(7, 6, -1), tf)
    changes, ratios = nudged[:, 1:] / nudged[:, :1], powers / nudged[:, 0]
    shares = weights / tf.reduce_sum(weights, 1, keepdims=True)
    # Of the log spectrum. Centring them allows for the scale.
    slopes = (changes - tf.linalg.matvec(changes, shares)[..., None]) * (1 / nudge)
    ratios /= tf.reduce_sum(shares * ratios, 1, keepdims=True)
    gradient = tf.linalg.matvec(slopes, weights * ratios) - (parameters - _CENTRE) / _SPREAD**2
    information = tf.matmul(slopes * weights[:, None], slopes, transpose_b=True) + np.diag(_SPREAD**-2)
    covariance = tf.linalg.inv(information)
    move = tf.linalg.matvec(covariance, gradient)
    move /= tf.maximum(tf.reduce_max(tf.abs(move) / _LONGEST_MOVE, 1, keepdims=True), 1)
    tried = tf.clip_by_value(parameters[:, None] + _STEP_SHARES[:, None] * move[:, None], _LOWEST, _HIGHEST)
    scores = _profile(_spectrum(tried, tf), powers, weights)[0]
    scores -= tf.reduce_sum(tf.square((tried - _CENTRE) / _SPREAD), 2) / 2
    return tf.gather(tried, tf.argmax(scores, 1), batch_dims=1), covariance
