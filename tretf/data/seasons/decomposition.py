"""Smooth trends and seasons of a series with gaps."""

import math

import numpy as np

_TREND_SPAN = 0.3  # the share of the series behind each point of a trend taken alone
_FITS_PER_WINDOW = 40
_FILLING_ROUNDS = 3


def smooth_trend(values: np.ndarray) -> np.ndarray:
    """Local linear regression on the observed values."""
    from statsmodels.nonparametric.smoothers_lowess import lowess

    times = np.arange(len(values), dtype=float)
    seen = ~np.isnan(values)
    # With `delta`, the number of local fits is fixed and the time is linear in the length.
    fitted = lowess(values[seen], times[seen], frac=_TREND_SPAN, it=0, delta=len(values) / 200, return_sorted=False)
    return np.interp(times, times[seen], fitted)


def trend_and_seasons(values: np.ndarray, periods: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The trend (length,) and the seasons (periods, length), for increasing `periods`."""
    gaps = np.isnan(values)
    if not gaps.any():
        return _mstl(values, periods)
    # A straight line across a gap would flatten the seasons, so only what they leave is interpolated.
    season = _mean_seasons(values, periods)
    for _ in range(_FILLING_ROUNDS):
        trend, seasons = _mstl(_interpolate(values - season) + season, periods)
        season = seasons.sum(axis=0)
    return trend, seasons


def _interpolate(values: np.ndarray) -> np.ndarray:
    seen = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), seen, values[seen])


def _mean_seasons(values: np.ndarray, periods: list[int]) -> np.ndarray:
    seen = np.flatnonzero(~np.isnan(values))
    rest, total = values - smooth_trend(values), np.zeros(len(values))
    for period in periods:
        sums = np.bincount(seen % period, (rest - total)[seen], period)
        counts = np.bincount(seen % period, minlength=period)
        total += np.resize(_interpolate(sums / np.where(counts, counts, np.nan)), len(values))
    return total


def _mstl(values: np.ndarray, periods: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The passes of statsmodels' `MSTL`, with its default windows.

    That class gives every period the same jumps, so a long period beside a short one costs length x period.
    Here each smoother jumps in proportion to its own window.
    """
    from statsmodels.tsa.seasonal import STL

    seasons = np.zeros((len(periods), len(values)))
    rest = values
    for _ in range(1 if len(periods) == 1 else 2):
        for i, period in enumerate(periods):
            window = 11 + 4 * i
            rest = rest + seasons[i]
            fit = STL(
                rest,
                period=period,
                seasonal=window,
                trend_jump=math.ceil(1.5 * period / (1 - 1.5 / window) / _FITS_PER_WINDOW),
                low_pass_jump=math.ceil(period / _FITS_PER_WINDOW),
            ).fit()
            seasons[i] = fit.seasonal
            rest = rest - seasons[i]
    return fit.trend, seasons
