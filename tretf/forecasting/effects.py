"""The effects of covariates, for the general forecaster, which forecasts what is left.

The series may wander, so a plain regression would be spurious. This one has errors that are autoregressive at short and
seasonal lags (Cochrane and Orcutt, 1949). For positive values the effects multiply, if that is the likelier.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tretf.forecasting.limits import Limits, whole_and_never_negative

_ROUNDS, _VALUES_A_LAG = 6, 10  # the latter by the rule of thumb of ten values a coefficient


class Effects(NamedTuple):
    """Of covariates of about unit size, on the values or their logs. `root @ root.T` is the slopes' covariance."""

    slopes: np.ndarray
    root: np.ndarray
    multiply: bool = False
    log_likelihood: float = 0.0

    @classmethod
    def of(cls, x: np.ndarray, covariates: np.ndarray, period: float, may_multiply: bool) -> "Effects":
        adding = _regression(x, covariates, round(period))
        if not (may_multiply and np.nanmin(x) > 0):
            return adding
        logs = _regression(np.log(x), covariates, round(period))
        return (
            logs._replace(multiply=True)
            if logs.log_likelihood - np.nansum(np.log(x)) > adding.log_likelihood
            else adding
        )

    def removed(self, x: np.ndarray, covariates: np.ndarray) -> np.ndarray:
        """If most values are left as they are, the others stay of their kind: whole, or not negative."""
        effect = covariates @ self.slopes
        left = x * np.exp(-effect) if self.multiply else x - effect
        if np.mean(effect == 0) < 0.5:
            return left
        return Limits.of(*whole_and_never_negative(x), None).apply(left)

    def restored(self, law: np.ndarray, covariates: np.ndarray) -> np.ndarray:
        effect = (covariates @ self.slopes)[:, None]
        return law * np.exp(np.minimum(effect, 50)) if self.multiply else law + effect


def _regression(x: np.ndarray, covariates: np.ndarray, period: int) -> Effects:
    seen, scale = ~np.isnan(x), np.nanstd(x) + 1e-12 * np.nanmax(np.abs(x)) + 1e-300
    columns = np.column_stack([np.ones(len(x)), np.linspace(-1, 1, len(x)), covariates, (x - np.nanmean(x)) / scale])
    lags = [lag for lag in dict.fromkeys([1, period, 2, period + 1, 3, 2 * period, 3 * period]) if 3 * lag < len(x)]
    lags = lags[: seen.sum() // _VALUES_A_LAG]
    # Across a gap the last row before it serves as the lag.
    held = pd.DataFrame(np.where(seen[:, None], columns, np.nan)).ffill().bfill().to_numpy()
    times = np.flatnonzero(seen)
    now, before = columns[times], held[np.maximum(times[:, None] - np.array(lags, int), 0)]
    memory, noise = np.zeros(len(lags)), 1.0
    for _ in range(_ROUNDS):
        whitened = now - memory @ before
        terms, y = whitened[:, :-1], whitened[:, -1]
        # A prior of twice the series' own spread keeps the slopes finite on the shortest series.
        covariance = np.linalg.inv(terms.T @ terms / noise + np.eye(terms.shape[1]) / 4)
        slopes = covariance @ terms.T @ y / noise
        noise = (np.square(y - terms @ slopes).sum() + np.sum(terms @ covariance * terms)) / len(y) + 1e-8
        weights = np.append(-slopes, 1)
        memory = np.linalg.lstsq(before @ weights, now @ weights, rcond=1e-6)[0]
    values, vectors = np.linalg.eigh(covariance[2:, 2:])
    root = vectors * np.sqrt(np.maximum(values, 0))
    return Effects(scale * slopes[2:], scale * root, False, -len(y) * (np.log(noise) / 2 + np.log(scale)))
