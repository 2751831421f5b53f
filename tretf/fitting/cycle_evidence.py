"""Whether a series has a cycle that `auto` should try the cycle model for.

The other models' correlations are positive and fade smoothly, so their spectra are near sums of a few plain shapes.
The evidence is the log of Whittle's likelihood for the best cycle, over that for the best such sum.
"""

from functools import cache

import numpy as np
import tensorflow as tf

from tretf._graphs import late_graph
from tretf.data import Prepared
from tretf.data.seasons.spikes import spikes
from tretf.data.seasons.wandering import wanders_in_phase
from tretf.inference.summaries import whittle

# About one series in a hundred from the other models of real values reaches this.
_PLAIN = 5.0
_FEWEST_CYCLES = 4  # a little under the five that are promised, as the length is estimated
_ROUNDS = 300
_NEAR_A_HARMONIC = 0.08  # of the distance between harmonics, as in `spikes`


def has_cycle(prepared: Prepared) -> bool:
    """A season that was left in is no cycle, and nor is the drift of one that was taken out."""
    x, period = prepared.adjusted.to_numpy(), prepared.drift_period
    evidence, cycle = evidence_of_cycle(x)
    if evidence < _PLAIN or _FEWEST_CYCLES * cycle > len(x):
        return False
    if (order := period / cycle) > 0.5 and abs(order - round(order)) < _NEAR_A_HARMONIC:
        return False
    known = prepared.request.design.periods if prepared.adjustment else ()
    return all(wanders_in_phase(x, left) for left in spikes(x, known))


def evidence_of_cycle(x: np.ndarray) -> tuple[float, float]:
    """In nats; and the length of that cycle."""
    scaled, seen = x / np.nanmax(np.abs(x)), np.isfinite(x)
    z = np.nan_to_num((scaled - np.nanmean(scaled)) / np.nanstd(scaled))
    powers, weights, with_cycle, place = (part.numpy()[0] for part in _best_cycle(z[None], 1.0 * seen[None]))
    return float(with_cycle - _best_without_cycle(powers, weights)), float(place ** (-1 / whittle.POWER))


@late_graph(*[tf.TensorSpec([None, None], tf.float64)] * 2)
def _best_cycle(z: tf.Tensor, seen: tf.Tensor) -> tuple[tf.Tensor, ...]:
    powers, count = whittle.band_powers(z, seen), tf.reduce_sum(seen, 1)
    found = whittle.estimate(powers, count)
    return powers, whittle.band_weights(count), count * found.log_likelihood, found.parameters[:, 0]


def _best_without_cycle(powers: np.ndarray, weights: np.ndarray) -> float:
    """By multiplicative updates, which keep each shape's size positive."""
    shapes = _plain_shapes()
    sizes = weights.sum() / (shapes @ (weights / powers)) / len(shapes)
    for _ in range(_ROUNDS):
        spectrum = sizes @ shapes
        sizes *= (shapes @ (weights * powers / spectrum**2)) / (shapes @ (weights / spectrum))
    spectrum = sizes @ shapes
    return -weights.sum() * np.log(np.average(powers / spectrum, weights=weights)) - weights @ np.log(spectrum)


@cache
def _plain_shapes() -> np.ndarray:
    """(shapes, bands): white noise, AR(1)s of many time scales, each applied twice too, and all of those averaged."""
    kept = np.append(0, np.exp(-1 / np.geomspace(0.5, 2000, 25)))[:, None]
    once = (1 - kept) ** 2 / (1 + kept**2 - 2 * kept * whittle.COSINES)
    shapes = np.vstack([once, once[1:] ** 2])
    return np.vstack([shapes, shapes * (1 + whittle.COSINES)])
