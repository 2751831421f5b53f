"""The far tails of a forecast, as quantiles at more levels than the network gives."""

import numpy as np

from tretf.inference.networks.forecast_head import SCORES

_KEPT = SCORES[1:-1]
_FAR = np.array([2.85, 3.1, 3.4, 3.7, 4.0, 4.5, 5.0, 6.0, 7.0, 8.0])
KNOTS = np.concatenate([-_FAR[::-1], _KEPT, _FAR])  # normal scores
MEDIAN = len(KNOTS) // 2


def with_far_tails(quantiles: np.ndarray) -> np.ndarray:
    """(rows, KNOTS), from the network's (rows, LEVELS)."""
    return np.hstack([-_upper_tail(-quantiles[:, ::-1])[:, ::-1], quantiles[:, 1:-1], _upper_tail(quantiles)])


def _upper_tail(quantiles: np.ndarray) -> np.ndarray:
    places = [-6, -4, -2]
    inner, outer = (np.diff(quantiles[:, places]) / np.diff(SCORES[places]) + 1e-300).T[..., None]
    growth = np.clip(np.log(outer / inner) / 0.65, 1e-3, 2)
    return quantiles[:, -2:-1] + outer * np.exp(0.3 * growth) * np.expm1(growth * (_FAR - _KEPT[-1])) / growth
