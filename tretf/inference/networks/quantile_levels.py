"""A forecast is held as its quantiles at `LEVELS`. Between and beyond them it is linear in the normal score."""

import numpy as np

from tretf.inference.networks.forecast_head import LEVELS, SCORES


def places_of(*levels: float) -> list[int]:
    """Among `LEVELS`."""
    return [int(np.abs(LEVELS - level).argmin()) for level in levels]


def between_levels(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The level below each of these normal scores, and how far it is to the next."""
    below = np.clip(np.searchsorted(SCORES, scores) - 1, 0, len(LEVELS) - 2)
    return below, (scores - SCORES[below]) / (SCORES[below + 1] - SCORES[below])


def at_scores(quantiles: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The values of `quantiles` (..., LEVELS) at `scores` (..., count), whose leading axes broadcast."""
    below, share = between_levels(np.expand_dims(scores, tuple(range(quantiles.ndim - scores.ndim))))
    low, high = (np.take_along_axis(quantiles, index, -1) for index in (below, below + 1))
    return low + share * (high - low)


def normal_scores(quantiles: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Where `values` (...) fall in `quantiles` (..., LEVELS)."""
    below = np.clip((quantiles < values[..., None]).sum(-1, keepdims=True) - 1, 0, len(LEVELS) - 2)
    low, high = (np.take_along_axis(quantiles, index, -1)[..., 0] for index in (below, below + 1))
    return SCORES[below[..., 0]] + np.diff(SCORES)[below[..., 0]] * (values - low) / np.maximum(high - low, 1e-30)
