"""What the encoder sees of a series at uneven times. Times are in median gaps, and the work is linear in the length.

Most statistics are means over pairs or triples of values, in octaves of their lag, each with its count beside it.
Changing any of them needs new weights.
"""

import numpy as np

from tretf._limits import FEWEST_VALUES
from tretf.inference.summaries.observation import Inputs

LENGTHS = (FEWEST_VALUES, 5000)
_OCTAVES = np.arange(-5, 13)
_OFFSETS = np.unique(np.round(1.45 ** np.arange(25)).astype(int))
_LEVELS = [0, 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 1]
_FEWEST = 2  # in a bin
_TINY = 1e-9


def inputs_of(times: np.ndarray, recorded: np.ndarray, adjusted: np.ndarray, setting: np.ndarray) -> Inputs:
    """For rows that share their `times`, and have no gaps. `setting` says how they were adjusted."""
    size = np.abs(adjusted).max(1, keepdims=True) + 1e-300
    mean, deviation = (adjusted / size).mean(1, keepdims=True), (adjusted / size).std(1, keepdims=True) + 1e-300
    z = ((adjusted / size - mean) / deviation).astype(np.float32)
    # A longer series is shown as one of the longest trained, which makes its posterior too wide and not wrong.
    weight = min(LENGTHS[1] / len(times), 1)
    parts = [
        _of_pairs(times, z, weight),
        _of_triples(times, z, weight),
        _of_values(times, z),
        _of_steps(times, z),
        _of_rounding(recorded / (deviation * size)),
        np.tile(_of_times(times, weight), (len(z), 1)),
        setting,
    ]
    length = np.full(len(z), weight * len(times), np.float32)
    return Inputs(np.hstack(parts, dtype=np.float32), np.hstack([mean, deviation]) * size, length)


class _Bins:
    """Each lag is shared between the two octaves beside it."""

    def __init__(self, lags: np.ndarray) -> None:
        self.octave = np.log2(lags).clip(_OCTAVES[0], _OCTAVES[-1]).astype(np.float32)
        self.shares = np.maximum(1 - np.abs(self.octave[:, None] - _OCTAVES.astype(np.float32)), 0)
        self.counts = self.shares.sum(0)
        self.filled = self.counts >= _FEWEST
        known = np.flatnonzero(self.filled)
        self._nearest = known[np.abs(np.arange(len(_OCTAVES))[:, None] - known).argmin(1)]

    def mean(self, values: np.ndarray) -> np.ndarray:
        """(rows, octaves). An empty bin repeats its nearest, so that it looks like a usual value."""
        return (values @ self.shares)[..., self._nearest] / self.counts[self._nearest]

    def described(self, rows: int, weight: float) -> np.ndarray:
        offsets = (self.mean(self.octave) - _OCTAVES) * self.filled
        return np.tile(np.append(np.log1p(weight * self.counts), offsets), (rows, 1))


def _spaced(length: int, most: float) -> tuple[np.ndarray, np.ndarray]:
    """Starts and offsets of pairs. Far ones overlap, so fewer will do."""
    offsets = _OFFSETS[most >= _OFFSETS]
    starts = [np.arange(0, length - offset, max(offset // 3, 1)) for offset in offsets]
    return np.concatenate(starts), np.repeat(offsets, [len(part) for part in starts])


def _sizes(bins: _Bins, changes: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """The log of the mean square, and of three ratios that show the tails; and the mean size."""
    size = np.abs(changes)
    square = size * size
    half, first, second, fourth = (
        np.log(bins.mean(p) + _TINY**k)
        for k, p in zip((0.5, 1, 2, 4), (np.sqrt(size), size, square, square * square), strict=True)
    )
    return [second, 2 * first - second, 2 * half - first, fourth - 2 * second], np.exp(first)


def _of_pairs(times: np.ndarray, z: np.ndarray, weight: float) -> np.ndarray:
    start, offset = _spaced(len(times), len(times) / 2)
    before, after = z[:, start], z[:, start + offset]
    bins = _Bins(times[start + offset] - times[start])
    sizes, usual = _sizes(bins, after - before)
    by_level = bins.mean(np.abs(after - before) * np.tanh((before + after) / 3)) / usual
    skews = bins.mean((after - before) * np.abs(after - before)) / np.exp(sizes[0])
    return np.hstack([*sizes, skews, by_level, bins.described(len(z), weight)])


def _of_triples(times: np.ndarray, z: np.ndarray, weight: float) -> np.ndarray:
    """How far a value is from the line between two others, which tells a smooth path from a rough one, and its skew."""
    start, offset = _spaced(len(times), len(times) / 4)
    start, offset = start[inside := start + 2 * offset < len(times)], offset[inside]
    middle, end = start + offset, start + 2 * offset
    back, forth = times[middle] - times[start], times[end] - times[middle]
    share = (back / (back + forth)).astype(np.float32)
    bends = z[:, middle] - z[:, start] - share * (z[:, end] - z[:, start])
    bins = _Bins(2 * back * forth / (back + forth))
    sizes = _sizes(bins, bends)[0]
    skews = bins.mean(bends * np.abs(bends)) / np.exp(sizes[0])
    return np.hstack([*sizes[:2], skews, bins.described(len(z), weight)])


def _of_values(times: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Crowded values count for less in the weighted moments, which tell of the true mean and variance."""
    room = np.minimum(np.gradient(times)[:, None], [1, 8, 64, 1e9])
    weights, square = (room / room.sum(0)).astype(np.float32), z * z
    moments = [np.arcsinh((square * z).mean(1)), np.log((square * square).mean(1) + _TINY)]
    return np.column_stack(
        [np.arcsinh(np.quantile(z, _LEVELS, axis=1).T), *moments, z @ weights, np.log(square @ weights + _TINY)]
    )


def _of_steps(times: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Of the changes between neighbours, over what is usual for their gaps: their tails, skew and clustering."""
    bins, signs, roots = _Bins(np.diff(times)), np.sign(np.diff(z)), np.sqrt(np.abs(np.diff(z)))
    # A rare gap borrows what is usual from another octave, in which rounded values may never have changed.
    roots = roots / (np.maximum(bins.mean(roots) @ bins.shares.T, 1e-3 * roots.mean(1, keepdims=True)) + _TINY)
    centred = roots - roots.mean(1, keepdims=True)
    variance, sums = np.square(centred).mean(1) + _TINY, np.cumsum(centred, 1)
    columns = [np.log(0.02 + np.quantile(roots, _LEVELS[1:], axis=1).T)]
    columns += [(signs * roots**power).mean(1) / ((roots**power).mean(1) + _TINY) for power in (0, 2, 4, 6)]
    columns += [(centred[:, lag:] * centred[:, :-lag]).mean(1) / variance for lag in (1, 2, 3)]
    for block in np.minimum(2 ** np.arange(2, 10), len(times) // 4):
        columns.append(np.log(np.square(sums[:, block:] - sums[:, :-block]).mean(1) / (block * variance) + 0.01))
    return np.column_stack(columns)


def _of_rounding(recorded: np.ndarray) -> np.ndarray:
    apart = np.diff(np.sort(recorded))
    tied = (apart == 0).mean(1)
    step = np.where(apart > 0, apart, np.inf).min(1) * (tied > 0)
    return np.column_stack([(np.diff(recorded) == 0).mean(1), tied, np.log(0.003 + np.minimum(step, 5))])


def _of_times(times: np.ndarray, weight: float) -> np.ndarray:
    gaps = np.log(np.diff(times)).clip(-7, 9)
    centred = gaps - gaps.mean()
    clustering = [np.mean(centred[lag:] * centred[:-lag]) / (centred.var() + 0.01) for lag in (1, 10)]
    sizes = np.log(weight * np.array([len(times), times[-1] - times[0]]))
    return np.concatenate([sizes, np.quantile(gaps, _LEVELS), clustering])
