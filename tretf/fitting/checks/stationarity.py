"""Signs that need no model: a level that never returns, and a shift."""

import numpy as np

# The 95% points of the Dickey-Fuller statistic n (1 - rho(1)) under a random walk, less its mean or a line too.
_DICKEY_FULLER, _DICKEY_FULLER_WITH_LINE = 15, 22
_VARIANCE_RATIO_LAGS = (2, 8)
# A shift is this many standard errors and this share of the variance, which about 1% of the models' own series reach.
_SHIFT_ERRORS, _SHIFT_SHARE, _BLOCKS = 8, 0.3, 24


def wanders(x: np.ndarray, detrended: bool = False) -> bool:
    """Whether the series looks like a random walk: it crosses its range only a few times, by many uncorrelated steps.

    A stationary series whose memory is a fifth of its length or more can look the same, and no test can tell.
    """
    from tretf.inference.summaries.steps import lag_one_gap  # not at the top, as it loads TensorFlow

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


def shift(x: np.ndarray) -> int | None:
    """The step at which the level changes, if one such change is most of the variation, and far beyond chance.

    A slow level can mimic a shift, so a fitted model may not show one. Here chance is judged by the memory that is left
    once the shift is out.
    """
    times = np.flatnonzero(~np.isnan(x))
    z, size = x[times] / np.abs(x[times]).max(), len(times)
    z = (z - z.mean()) / z.std()
    cuts = np.arange(1, size)
    explained = np.cumsum(z)[:-1] ** 2 * size / (cuts * (size - cuts))
    # Near an end, one long-lived jump would look the same.
    inner = slice(size // 10 - 1, size - size // 10 - 1)
    cut = cuts[inner][explained[inner].argmax()]
    rest = np.concatenate([part - part.mean() for part in np.split(z, [cut])])
    chance = max(_long_run_variance(rest, block) for block in (1, size // _BLOCKS))
    plain = explained[cut - 1] > max(_SHIFT_ERRORS**2 * chance, _SHIFT_SHARE * size)
    return int(times[cuts[explained.argmax()]]) if plain else None


def _long_run_variance(x: np.ndarray, block: int) -> float:
    """As if the means of blocks were an AR(1)."""
    means = x[: len(x) // block * block].reshape(-1, block).mean(1)
    rho = np.clip(means[1:] @ means[:-1] / (means @ means + 1e-300), 0, 0.99)
    return block * np.mean(means**2) * (1 + rho) / (1 - rho)
