"""Bringing numbers of any size to about 1, in float64, before the networks see them in float32."""

from dataclasses import dataclass

import numpy as np
import tensorflow as tf

# Within this many spreads of its median, an ordinary column is mapped almost linearly; a heavy-tailed one, within 3.
_LINEAR_REACH, _HEAVY_REACH = 30.0, 3.0
# A column is heavy-tailed if a logarithmic scale raises its normal log-likelihood by this much a value. That is
# a round figure; a lognormal column of log deviation 0.6 gains about so much.
_HEAVY_GAIN = 0.3


@dataclass(frozen=True)
class Scaling:
    """Output i is (asinh((x[source[i]] - centre[i]) / width[i]) - shift[i]) * gain[i].

    That is linear within a width of the centre, and logarithmic beyond.
    """

    source: tuple[int, ...]
    centre: tuple[float, ...]
    width: tuple[float, ...]
    shift: tuple[float, ...]
    gain: tuple[float, ...]

    def __call__(self, x: tf.Tensor) -> tf.Tensor:
        """Along the last axis of float64 `x`."""
        centred = tf.gather(x, self.source, axis=-1) - np.array(self.centre)
        return (tf.asinh(centred / np.array(self.width)) - np.array(self.shift)) * np.array(self.gain)

    def inverse(self, scaled: np.ndarray) -> np.ndarray:
        """The column of `x` that each output came from."""
        return np.sinh((scaled / self.gain + self.shift).clip(-700, 700)) * self.width + self.centre


def linear_scaling(sample: np.ndarray) -> Scaling:
    """An output for each column of `sample` (rows, columns), linear for all but its outliers."""
    centre, spread = _centre_and_spread(sample)
    return _standardised(sample, np.arange(len(centre)), centre, _LINEAR_REACH * spread)


def normalising_scaling(sample: np.ndarray) -> Scaling:
    """An output for each column, on a logarithmic scale if it is heavy-tailed or spans many decades."""
    centre, spread = _centre_and_spread(sample)
    heavy, origin, width = _logarithmic_scale(sample)
    centre, width = np.where(heavy, origin, centre), np.where(heavy, width, _LINEAR_REACH * spread)
    return _standardised(sample, np.arange(len(centre)), centre, width)


def lossless_scaling(sample: np.ndarray) -> Scaling:
    """Like `linear_scaling`, with a second, logarithmic output for each heavy column, to resolve its small values."""
    centre, spread = _centre_and_spread(sample)
    heavy, origin, width = _logarithmic_scale(sample)
    source = np.concatenate([np.arange(len(centre)), np.flatnonzero(heavy)])
    reach = np.where(heavy, _HEAVY_REACH, _LINEAR_REACH) * spread
    return _standardised(sample, source, np.append(centre, origin[heavy]), np.append(reach, width[heavy]))


def is_of_ordinary_size(sample: np.ndarray) -> bool:
    """Whether every column has a spread that is neither tiny nor huge, nor small beside its offset."""
    centre, spread = _centre_and_spread(sample)
    return bool(((spread > 1e-4) & (spread < 1e4) & (np.abs(centre) < 100 * spread)).all())


def has_heavy_tails(sample: np.ndarray) -> bool:
    return bool(_logarithmic_scale(sample)[0].any())


def _centre_and_spread(sample: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    low, centre, high = np.quantile(sample, [0.05, 0.5, 0.95], axis=0)
    spread = np.where(high > low, (high - low) / 3.3, np.ptp(sample, axis=0))
    # A column that has not varied yet may do so in a rare simulation, most likely as much as the others.
    usual = np.median(spread[spread > 0]) if spread.any() else 1.0
    return centre, np.where(spread > 0, spread, usual)


def _logarithmic_scale(sample: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The asinh that makes each column most nearly normal: whether it helps much, its centre and its width."""
    count, columns = len(sample), np.arange(sample.shape[1])
    median, spread = _centre_and_spread(sample)
    candidates = []
    with np.errstate(all="ignore"):
        plain = -np.log(((sample - median) / spread).std(0) * spread)
        for centre in (np.zeros_like(median), median, sample.min(0), sample.max(0)):
            distances = np.sort(np.abs(sample - centre), 0)
            ties = np.minimum((distances == 0).sum(0), count - 1)
            for level in (0.02, 0.1, 0.3, 0.6):
                width = distances[ties + (level * (count - ties)).astype(int), columns]
                log_slope = -np.log(np.hypot(sample - centre, width)).mean(0)
                deviation = np.arcsinh((sample - centre) / width).std(0)
                # Far from its centre, asinh rounds a column away, which would look like a perfect fit.
                candidates.append((np.where(deviation > 1e-3, log_slope - np.log(deviation), -np.inf), centre, width))
        likelihood, centres, widths = np.stack(candidates, 1)
        best = np.nan_to_num(likelihood, nan=-np.inf).argmax(0), columns
        return likelihood[best] - plain > _HEAVY_GAIN, centres[best], widths[best]


def _standardised(sample: np.ndarray, source: np.ndarray, centre: np.ndarray, width: np.ndarray) -> Scaling:
    with np.errstate(over="ignore"):
        warped = np.arcsinh((sample[:, source] - centre) / width).clip(-700, 700)
    shift, spread = _centre_and_spread(warped)
    return Scaling(*(tuple(part.tolist()) for part in (source, centre, width, shift, 1 / spread)))
