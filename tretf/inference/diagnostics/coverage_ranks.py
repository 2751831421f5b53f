"""Rank statistics. Each is uniform on (0, 1) if the posterior is right, and its CDF is a coverage curve."""

from collections.abc import Sequence

import numpy as np


def rank_among(truth: np.ndarray, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The share of `draws` (series, count, ...) below `truth` (series, ...), jittered so that it is exactly uniform."""
    below, level = (draws < truth[:, None]).sum(1), (draws == truth[:, None]).sum(1)
    return (below + rng.random(below.shape) * (level + 1)) / (draws.shape[1] + 1)


def density_rank(at_truth: np.ndarray, at_draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The mass of the smallest highest-density region that holds the truth."""
    return rank_among(-at_truth, -at_draws, rng)


def tarp_rank(truth: np.ndarray, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """TARP (Lemos et al., 2023): the rank of the truth's distance from a random point of the box."""
    reference = rng.uniform(-1, 1, truth.shape)
    return rank_among(
        np.linalg.norm(truth - reference, axis=-1), np.linalg.norm(draws - reference[:, None], axis=-1), rng
    )


def coverage(ranks: np.ndarray, levels: Sequence[float] | np.ndarray) -> np.ndarray:
    return np.searchsorted(np.sort(ranks), levels) / len(ranks)


def central_coverage(ranks: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """How often the equal-tailed interval at each level holds the truth, from one parameter's ranks."""
    return coverage(np.abs(2 * ranks - 1), levels)


def wasserstein(ranks: np.ndarray) -> float:
    """W, the area between the coverage curve and the diagonal."""
    levels = (np.arange(2000) + 0.5) / 2000
    return float(np.abs(coverage(ranks, levels) - levels).mean())


def chance_wasserstein(count: int) -> tuple[float, float]:
    """W of a perfect posterior on `count` series: its mean, and the value it exceeds about once in a thousand."""
    return 0.313 / count**0.5, 1.0 / count**0.5


def chance_band(levels: np.ndarray, count: int) -> np.ndarray:
    """Half the width of the pointwise 95% band of a perfect posterior's coverage."""
    return 1.96 * np.sqrt(levels * (1 - levels) / count)


def predictability(ranks: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """The out-of-sample correlation of each parameter's ranks with a ridge regression on the data.

    A posterior that ignores the data covers perfectly, but then the data foretell where the truth falls in it.
    """
    flat = inputs.reshape(len(inputs), -1)[:, :512].astype(np.float64)
    flat = (flat - flat.mean(0)) / (flat.std(0) + 1e-12)
    target, predicted = ranks - 0.5, np.empty_like(ranks)
    for half, other in ((slice(0, None, 2), slice(1, None, 2)), (slice(1, None, 2), slice(0, None, 2))):
        gram = flat[other].T @ flat[other] + 0.1 * len(flat) * np.eye(flat.shape[1])
        predicted[half] = flat[half] @ np.linalg.solve(gram, flat[other].T @ target[other])
    return (target * predicted).mean(0) / (target.std(0) * predicted.std(0) + 1e-12)
