"""Signs that need no model: a level that never returns, and gaps that recur."""

import numpy as np

# The 95% points of the Dickey-Fuller statistic n (1 - rho(1)) under a random walk, less its mean or a line too.
_DICKEY_FULLER, _DICKEY_FULLER_WITH_LINE = 15, 22
_VARIANCE_RATIO_LAGS = (2, 8)


def wanders(x: np.ndarray, detrended: bool = False) -> bool:
    """Whether the series looks like a random walk: it crosses its range only a few times, by many uncorrelated steps.

    A stationary series whose memory is a fifth of its length or more can look the same, and no test can tell.
    """
    from tretf.summaries.steps import lag_one_gap  # not at the top, as it loads TensorFlow

    gap, by_many_steps = (part.numpy()[0] for part in lag_one_gap(x[None]))
    if not by_many_steps or gap >= (_DICKEY_FULLER_WITH_LINE if detrended else _DICKEY_FULLER) / len(x):
        return False
    z = x / np.nanmax(np.abs(x))
    steps = np.square(np.diff(z))
    variogram, pairs = np.nanmean(steps), np.isfinite(steps).sum()
    for lag in _VARIANCE_RATIO_LAGS:
        far = np.square(z[lag:] - z[:-lag])
        # Lo and MacKinlay's standard error of the variance ratio.
        error = np.sqrt(2 * (2 * lag - 1) * (lag - 1) / (3 * lag * pairs))
        if np.isfinite(far).any() and abs(np.nanmean(far) / (lag * variogram) - 1) > 3 * error:
            return False
    return True


def gaps_recur(missing: np.ndarray) -> bool:
    """Whether nearly all the gaps come back at one period, as nights do, with some values in a row between."""
    centred = missing - missing.mean()
    longest = min(len(missing) // 8, 336)
    rho = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * len(centred))) ** 2)[: longest + 1]
    rho /= rho[0] * (1 - np.arange(longest + 1) / len(centred))
    return bool((rho < 0).any() and rho[(rho < 0).argmax() :].max() > 0.85 and (~missing[1:] & ~missing[:-1]).any())
