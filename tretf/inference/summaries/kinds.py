"""Telling from a few simulations whether their first axis holds independent trials, a curve or a stationary series.

Both tests are randomisation tests on ranks. Trials look the same when shuffled, and a stationary series when rotated.
"""

from collections.abc import Callable

import numpy as np

# A statistic must beat all its randomised replicates by a margin, and be a rare value for a standard normal: one
# in 26 million, as each is the largest of thousands.
_REPLICATES, _MARGIN, _RARE = 10, 1.25, 5.5
_MOST_CHANNELS, _MOST_VALUES, _LONGEST_STRETCH, _LAGS = 8, 300_000, 1000, 16
# A series may take this share of its length to forget how it was started.
_BURN_IN = 0.05


def are_trials(theta: np.ndarray, x: np.ndarray) -> bool:
    """Whether the order along axis 1 of `x` (rows, length, channels) says nothing."""
    scores = _rank_scores(x)
    basis = _basis(theta[: len(scores)])
    return not _beyond_chance(
        lambda values: [*_pattern(values, basis), *_dependence(values[..., :_LONGEST_STRETCH], basis)],
        scores,
        lambda rng: rng.random(scores[:, 0].shape).argsort(1),
    )


def is_curve(theta: np.ndarray, x: np.ndarray) -> bool:
    """Whether the level or the spread of `x` depends on the place along axis 1, perhaps in a way that theta sets."""
    scores = _rank_scores(x[:, int(_BURN_IN * x.shape[1]) :])
    rows, _, length = scores.shape
    basis = _basis(theta[:rows])
    return _beyond_chance(
        lambda values: _pattern(values, basis),
        scores,
        lambda rng: (np.arange(length) + rng.integers(length, size=(rows, 1))) % length,
    )


def _beyond_chance(
    statistics: Callable[[np.ndarray], list[float]],
    scores: np.ndarray,
    new_order: Callable[[np.random.Generator], np.ndarray],
) -> bool:
    rng = np.random.default_rng(0)
    chance = [statistics(np.take_along_axis(scores, new_order(rng)[:, None], 2)) for _ in range(_REPLICATES)]
    return bool((np.array(statistics(scores)) > np.maximum(_MARGIN * np.max(chance, 0), _RARE)).any())


def _rank_scores(x: np.ndarray) -> np.ndarray:
    """(rows, 2 * channels, length): standardised ranks within each row, then their sizes. Gaps are 0."""
    from scipy.stats import rankdata

    x = x[..., :: -(-x.shape[2] // _MOST_CHANNELS)]
    x = x[: max(32, _MOST_VALUES // x[0].size)].transpose(0, 2, 1)
    seen = ~np.isnan(x)
    count = seen.sum(2, keepdims=True)

    def standard(values: np.ndarray) -> np.ndarray:
        centred = (values - (values * seen).sum(2, keepdims=True) / count) * seen
        return centred / np.sqrt((centred**2).sum(2, keepdims=True) / count + 1e-6)

    level = standard(rankdata(np.where(seen, x, np.inf), axis=2))
    return np.concatenate([level, standard(np.abs(level))], 1)


def _basis(theta: np.ndarray) -> np.ndarray:
    """(functions, rows): a constant, and a few waves in the rank of each parameter."""
    share = (theta.argsort(0).argsort(0).T + 0.5) / len(theta)
    return np.concatenate([np.ones((1, len(theta))), *(np.cos(np.pi * wave * share) for wave in (1, 2, 3))])


def _largest_trend(values: np.ndarray, basis: np.ndarray) -> float:
    """The largest t statistic of an entry of `values` (rows, series, entries) against a function of theta."""
    variance = basis**2 @ (values**2).mean(2)
    return float((np.abs(np.tensordot(basis, values, 1)) / np.sqrt(variance + 1e-9)[..., None]).max())


def _pattern(scores: np.ndarray, basis: np.ndarray) -> list[float]:
    """How far the mean at a place is from 0, for single places and for stretches."""
    length = scores.shape[2]
    starts = [np.unique(np.arange(count) * length // count) for count in (length, 32, 6)]
    return [_largest_trend(np.add.reduceat(scores, edges, 2), basis) for edges in starts]


def _dependence(scores: np.ndarray, basis: np.ndarray) -> list[float]:
    """How far correlations across time are from 0: on average, in mean square, and in the most extreme row."""
    rows, _, length = scores.shape
    autocovariances = np.fft.irfft(np.abs(np.fft.rfft(scores)) ** 2, length)[..., 1 : length // 2 + 1]
    lags = range(1, min(_LAGS, length // 2) + 1)
    crossed = np.stack([scores[..., :-lag] @ scores[..., lag:].transpose(0, 2, 1) for lag in lags], -1)
    signs = []
    for sums in (autocovariances, crossed.reshape(rows, -1, len(lags))):
        z = sums / np.sqrt(length)
        excess = ((z**2).mean(0).max() - 1) * np.sqrt(rows / 2)
        signs += [_largest_trend(z, basis), float(excess), float(np.abs(z).max())]
    return signs
