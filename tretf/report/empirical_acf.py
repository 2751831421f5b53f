"""The sample autocorrelation of a series with gaps, and two bands of its uncertainty."""

from typing import NamedTuple

import numpy as np

_BLOCKS, _RESAMPLES = 20, 1000


class EmpiricalAcf(NamedTuple):
    lags: np.ndarray
    values: np.ndarray
    bootstrap: np.ndarray  # (2, lags): a 95% interval about the values
    bartlett: np.ndarray  # half the width of the 95% band about zero, if the memory ended just before that lag


def empirical_acf(x: np.ndarray, lags: np.ndarray, times: np.ndarray | None = None) -> EmpiricalAcf:
    """`lags` rise from 0. The bootstrap resamples blocks of lagged products, which cuts no pair apart.

    At uneven `times` the lags must be evenly spaced, and each value is paired with the one nearest to a lag later.
    """
    z = (x - np.nanmean(x)) / np.nanmax(np.abs(x - np.nanmean(x)))
    starts = np.linspace(0, len(z), _BLOCKS, endpoint=False).astype(int)
    sums, counts = np.empty((2, _BLOCKS, len(lags)))
    for column, lag in enumerate(lags):
        if times is None:
            products = np.pad(z[lag:] * z[: len(z) - lag], (0, lag), constant_values=np.nan)
        else:
            partners = np.interp(times + lag, times, np.arange(len(z))).round().astype(int)
            products = np.where(np.abs(times[partners] - times - lag) < lags[1] / 2, z * z[partners], np.nan)
        sums[:, column] = np.add.reduceat(np.nan_to_num(products), starts)
        counts[:, column] = np.add.reduceat(~np.isnan(products), starts, dtype=np.int64)
    weights = np.vstack(
        [np.ones(_BLOCKS), np.random.default_rng(0).multinomial(_BLOCKS, [1 / _BLOCKS] * _BLOCKS, _RESAMPLES)]
    )
    covariance = weights @ sums / np.maximum(weights @ counts, 1)
    acf = covariance / np.maximum(covariance[:, :1], 1e-300)
    earlier = np.cumsum(np.append([0, 0], (np.diff(lags) * acf[0, 1:] ** 2)[:-1]))
    return EmpiricalAcf(
        lags,
        acf[0],
        np.percentile(acf[1:], [2.5, 97.5], axis=0),
        1.96 * np.sqrt((1 + 2 * earlier) / counts[:, 0].sum()),
    )
