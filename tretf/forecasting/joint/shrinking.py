"""From the past errors of many series to loadings, whose products are the correlations that the errors bear out.

`rows` are the errors, (series, times), each with length 1. Without a prior no matrix of their correlations is formed,
so time and memory grow in step with the number of series. `freedom` is that of `PastErrors`.
"""

import numpy as np
from scipy.special import ndtri

_BEYOND_CHANCE = 2.5  # standard deviations
_EDGE_MARGIN = 1.1  # over the greatest eigenvalue that unrelated series would have, by Marchenko and Pastur
_MOST_FACTORS, _ROUNDS, _MOST_LOADING = 8, 15, 0.99  # of the filling of gaps


def patterns_of(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of the correlations, the greatest first, and the course in time of each, (patterns, times)."""
    if len(rows) < rows.shape[1]:
        _, sizes, patterns = np.linalg.svd(rows, full_matrices=False)
        return np.square(sizes), patterns
    strengths, patterns = np.linalg.eigh(rows.T @ rows)
    return strengths[::-1].clip(0), patterns.T[::-1]


def with_gaps_filled(rows: np.ndarray, seen: np.ndarray, freedom: float) -> np.ndarray:
    """By draws from a factor model, fitted one factor at a time. Zeros would make a new series seem less related."""
    if seen.all():
        return rows
    rng, counts = np.random.default_rng(0), seen.sum(1, keepdims=True)
    left, explained = rows * np.sqrt(counts), np.zeros(rows.shape)
    for _ in range(min(_MOST_FACTORS, len(rows) // 2)):
        sizes = np.linalg.norm(left, axis=1, keepdims=True)
        strengths, patterns = patterns_of(left / sizes)
        share, strong = _beyond_chance(left / sizes, strengths, freedom)
        if not share and not strong.any():
            break
        deviations = sizes / np.sqrt(counts)
        factor = deviations * _drawn_factor(left / deviations, 1.0 * seen, patterns[0], rng)
        left, explained = left - factor * seen, explained + factor
    if not explained.any():
        return rows
    noise = np.linalg.norm(left, axis=1, keepdims=True) / np.sqrt(counts) * rng.standard_normal(rows.shape)
    filled = explained + np.where(seen, left, noise)
    return filled / np.linalg.norm(filled, axis=1, keepdims=True)


def toward_independence(rows: np.ndarray, freedom: float) -> tuple[np.ndarray, np.ndarray]:
    """The loadings on the times; and on one more factor, (series, 1).

    Patterns that chance would not give are kept, and the rest as far as all the correlations together exceed chance.
    """
    series, times = len(rows), _independent_times(rows, freedom)
    strengths, patterns = patterns_of(rows)
    share, strong = _beyond_chance(rows, strengths, freedom)
    # A strong pattern also holds some of each series' own noise, as in probabilistic PCA.
    noise = strengths[~strong].sum() / max(series - strong.sum(), 1)
    signal = strong * (1 - noise / np.maximum(strengths, 1e-12)).clip(0)
    scores = rows @ patterns.T
    loadings = scores * np.sqrt(share + (1 - share) * signal)
    common = _left_in_the_sum(rows, loadings, times)
    loadings, common = _for_normal_scores(rows, loadings, common, strong, np.square(scores) @ signal)
    return loadings @ patterns, common


def toward_prior(rows: np.ndarray, prior: np.ndarray, freedom: float) -> float:
    """The weight of the errors' own correlations against the `prior`'s, as by Ledoit and Wolf."""
    pairs = ~np.eye(len(rows), dtype=bool)
    correlations = (rows @ rows.T)[pairs]
    by_chance = _squares_by_chance(rows, freedom) * np.square(1 - np.square(correlations)).mean()
    return max(1 - by_chance / max(np.square(correlations - prior[pairs]).sum(), 1e-12), 0)


def _drawn_factor(errors: np.ndarray, seen: np.ndarray, pattern: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One factor's part in `errors` of variance 1, at all times. It is fitted by EM, starting from the `pattern`."""
    loadings = errors @ pattern / np.sqrt(seen.sum(1))
    for _ in range(_ROUNDS):
        loadings = loadings.clip(-_MOST_LOADING, _MOST_LOADING)
        weights = loadings / (1 - np.square(loadings))
        variances = 1 / (1 + (weights * loadings) @ seen)
        means = weights @ errors * variances
        squares = np.square(means) + variances
        loadings = errors @ means / (seen @ squares) * np.sqrt(squares.mean())
    return np.outer(loadings, (means + np.sqrt(variances) * rng.standard_normal(len(means))) / np.sqrt(squares.mean()))


def _independent_times(rows: np.ndarray, freedom: float) -> float:
    return max(freedom / np.square(np.square(rows).mean(0)).sum(), 2.0)


def _beyond_chance(rows: np.ndarray, strengths: np.ndarray, freedom: float) -> tuple[float, np.ndarray]:
    """The share of the squared correlations that chance does not explain; and which patterns it would not give."""
    series = len(rows)
    by_chance = _squares_by_chance(rows, freedom) * (1 + _BEYOND_CHANCE * 2 / np.sqrt(series * (series - 1)))
    edge = _EDGE_MARGIN * (1 + np.sqrt(series / _independent_times(rows, freedom))) ** 2
    return max(1 - by_chance / max(np.square(strengths).sum() - series, 1e-12), 0), strengths > edge


def _squares_by_chance(rows: np.ndarray, freedom: float) -> float:
    """The sum of the squared correlations of all pairs, were the series unrelated."""
    squares = np.square(rows)
    return (np.square(squares.sum(0)).sum() - np.square(squares).sum()) / freedom


def _left_in_the_sum(rows: np.ndarray, loadings: np.ndarray, times: float) -> np.ndarray:
    """Loadings on one more factor. A correlation too faint to see in any pair can still double a total's variance."""
    series, unshared = len(rows), (1 - np.square(loadings).sum(1, keepdims=True)).clip(0)
    observed, between_pairs = np.square(rows.sum(0)).sum(), np.sqrt(unshared).sum() ** 2 - unshared.sum()
    if observed < series * (1 + _BEYOND_CHANCE * np.sqrt(2 * (1 - 1 / series) / times)) or between_pairs <= 0:
        return np.zeros((series, 1))
    lacking = observed - np.square(loadings.sum(0)).sum() - unshared.sum()
    return np.sqrt(np.clip(lacking / between_pairs, 0, 1) * unshared)


def _for_normal_scores(
    rows: np.ndarray, loadings: np.ndarray, common: np.ndarray, strong: np.ndarray, shared: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Raised, as errors that are far from normal, like those of rare sales, correlate less than their normal scores.

    `shared` is the part of each series' variance that the `strong` patterns hold.
    """
    gain = _correlation_behind(rows, shared)[:, None] / (shared[:, None] + 1e-12)
    leading, rest = np.hstack([loadings * strong, common]), loadings * ~strong
    size, rest_size = (np.square(part).sum(1, keepdims=True) + 1e-12 for part in (leading, rest))
    raised = np.minimum(np.maximum(gain, 1) * size, 1)
    leading, rest = leading * np.sqrt(raised / size), rest * np.sqrt(np.minimum((1 - raised) / rest_size, 1))
    return leading[:, :-1] + rest, leading[:, -1:]


def _correlation_behind(rows: np.ndarray, correlations: np.ndarray) -> np.ndarray:
    """That of the normal scores of two series which are distributed as a row is, and have its entry's correlation."""
    normal = ndtri((np.arange(rows.shape[1]) + 0.5) / rows.shape[1])
    hermite = np.array([normal, np.square(normal) - np.square(normal).mean()])
    first, second = np.square(hermite @ np.sort(rows).T) / np.square(hermite).sum(1, keepdims=True)
    # By Mehler's series, the scores' r gives first r + second r² + ... Newton's method inverts that.
    rest, r = (1 - first - second).clip(0), np.ones(len(rows))
    for _ in range(8):
        r -= (first * r + second * r**2 + rest * r**4 - correlations) / (first + 2 * second * r + 4 * rest * r**3)
    return r
