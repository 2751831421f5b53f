"""Rows for the head that predicts a value at a new time, from its neighbours on both sides.

Kriging under the mean covariance of some draws gives the start and the unit. The head then corrects both for what a
Gaussian process ignores: jumps, outliers, skew, calm and wild spells, and the error of the posterior and the seasons.
"""

from typing import NamedTuple

import numpy as np

from tretf.processes.uneven import UnevenTrawl

OFFSETS, CONDITIONS, DRAWS = 19, 21, 12
_WINDOW = 24
# A draw is scored by how it kriges so many values, each from so many before it (Vecchia, 1988).
CANDIDATES, _SCORED, _BEFORE = 80, 500, 5
_LOG_LAGS = np.linspace(-9, 13, 440)
# Of the greatest semivariance in a window. It outweighs the error of interpolating the variogram.
_JITTER = 3e-4


class Covariance(NamedTuple):
    """The mean over some draws, in the series' standard units."""

    mean: float
    variance: float
    log_variogram: np.ndarray  # at _LOG_LAGS

    @classmethod
    def of(cls, theta: np.ndarray) -> "Covariance":
        draws = UnevenTrawl(*theta.T[..., None])
        # A rare draw of a vast sigma would rule the mean.
        variances = np.minimum(draws.sigma, 3 * np.median(draws.sigma)) ** 2
        variogram = (variances * (1 - draws.autocorrelation(np.exp(_LOG_LAGS)))).mean(0)
        return cls(float(np.median(draws.mu)), float(variances.mean()), np.log(variogram))

    def semivariance(self, lags: np.ndarray) -> np.ndarray:
        place = ((np.log(np.abs(lags) + 1e-300) - _LOG_LAGS[0]) / (_LOG_LAGS[1] - _LOG_LAGS[0])).clip(0, 438.999)
        below = place.astype(int)
        return np.exp(self.log_variogram[below] + (place - below) * np.diff(self.log_variogram)[below]) * (lags != 0)

    def precision(self, lags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For the `lags` (windows, n, n) among some values; and what was added to each window's variances."""
        among = self.semivariance(lags)
        jitter = _JITTER * among.max((1, 2))
        return np.linalg.inv(self.variance - among + jitter[:, None, None] * np.eye(lags.shape[1])), jitter


def likeliest(theta: np.ndarray, times: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The DRAWS that krige the series itself best. Where it is unlike the model, its statistics can mislead."""
    ends = np.linspace(_BEFORE, len(z) - 1, min(_SCORED, len(z) - _BEFORE)).astype(int)
    window = ends[:, None] + np.arange(-_BEFORE, 1)
    lags = times[window][:, :, None] - times[window][:, None]

    def log_likelihood(covariance: Covariance) -> float:
        """Under Laplace errors of any scale, so that outliers do not rule it."""
        last = covariance.precision(lags)[0][:, -1]
        errors = (last * (z[window] - covariance.mean)).sum(1) / np.sqrt(np.abs(last[:, -1]))
        return float(np.log(np.abs(last[:, -1])).mean() / 2 - np.log(np.abs(errors).mean()))

    return theta[np.argsort([log_likelihood(Covariance.of(row[None])) for row in theta])[-DRAWS:]]


def rows_at(
    new: np.ndarray, times: np.ndarray, z: np.ndarray, covariance: Covariance, zero: np.ndarray, floored: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The kriging estimate at each `new` time, and the head's row for the value less that.

    z: the series in standard units.
    zero: at each new time, where a recorded 0 would lie.
    floored: which of the series' values are zeros, if it has none below.
    """
    after = np.searchsorted(times, new)
    window = (after - _WINDOW // 2).clip(0, len(times) - _WINDOW)[:, None] + np.arange(_WINDOW)
    near, values = times[window], z[window] - covariance.mean
    precision, jitter = covariance.precision(near[:, :, None] - near[:, None])
    towards = covariance.variance - covariance.semivariance(near - new[:, None])
    weights = (precision @ towards[..., None])[..., 0]
    estimate = covariance.mean + (weights * values).sum(1)
    error = np.sqrt(np.maximum(covariance.variance - (weights * towards).sum(1), jitter))
    # Each neighbour's error when it is kriged from the others, over what that should be.
    sharpness = np.sqrt(np.abs(np.diagonal(precision, axis1=1, axis2=2)))
    surprise = (precision @ values[..., None])[..., 0] / sharpness
    rank = np.abs(window - after[:, None] + 0.5)
    local = [np.average(np.abs(surprise), 1, np.exp(-rank / reach)) + 0.02 for reach in (1, 3, 12)]
    unit = error * (0.25 + local[1])

    sides = (after[:, None] + [-1, 0, -2, 1, -3, 2]).clip(0, len(times) - 1)
    nearest, distance = sides[:, :2] - window[:, :1], np.abs(times[sides[:, :2]] - new[:, None]) + 1e-3
    places = [
        estimate,
        z[sides],
        np.interp(new, times, z),
        np.median(z[sides[:, :4]], 1),
        np.quantile(z[window], [0, 0.5, 1], axis=1).T,
        *(_mean_around(z, after, reach) for reach in (12, 48, 200)),
        np.full(len(new), np.median(z)),
        np.zeros(len(new)),
        estimate - (weights * (surprise - surprise.clip(-1.5, 1.5)) / sharpness).sum(1),
        np.where(floored.any(), zero, estimate),
    ]
    roots = np.sqrt(np.abs(np.diff(z, prepend=z[1])))
    conditions = [
        np.log(distance).clip(-5, 9) / 3,
        after == 0,
        after == len(times),
        np.arcsinh(10 * distance.min(1) / (times[-1] - times[0])),
        np.log(error) / 2,
        np.take_along_axis(weights, nearest, 1).clip(-2, 2),
        weights.sum(1),
        np.arcsinh(np.take_along_axis(surprise, nearest, 1)),
        *np.log(local),
        np.log(np.median(np.abs(surprise), 1) + 0.02),
        np.log(_mean_around(roots, after, 60) / roots.mean() + 0.05),
        np.arcsinh(estimate),
        floored[sides[:, :2]],
        floored[window].mean(1),
        np.full(len(new), np.sqrt(floored.mean())),
    ]
    # A far offset would swamp the median with the noise of its weight.
    offsets = 8 * unit[:, None] * np.arcsinh((np.column_stack(places) - estimate[:, None]) / (8 * unit[:, None]))
    return estimate, np.column_stack([unit, offsets, *conditions]).astype(np.float32)


def _mean_around(values: np.ndarray, places: np.ndarray, reach: int) -> np.ndarray:
    low, high = np.maximum(places - reach, 0), np.minimum(places + reach, len(values))
    sums = np.append(0, np.cumsum(values))
    return (sums[high] - sums[low]) / (high - low)
