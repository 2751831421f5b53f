"""Signs, needing no model, that a series is not stationary: a season left in, or a level that never returns."""

import numpy as np
import pandas as pd

# Calendar periods in days, weekdays, hours, weeks, months and quarters, to which a nearby estimate is rounded.
_CALENDAR = (7, 12, 24, 5, 4, 52, 48, 168, 261, 365, 8766)
_FALSE_ALARM = 1e-4
_NEIGHBOURS = 51


def seasons(x: np.ndarray) -> list[int]:
    """The periods of the spikes in the periodogram, shortest first."""
    z = _standard(x)
    # Taking out the lag-1 correlation flattens the spectrum, so that a spike can be judged by its neighbours.
    whitened = np.nan_to_num(z[1:] - np.clip(1 - _half_variogram(z), 0, 1) * z[:-1])
    length = len(whitened)
    power = np.abs(np.fft.rfft(whitened - whitened.mean())) ** 2
    floor = pd.Series(power).rolling(_NEIGHBOURS, center=True, min_periods=1).quantile(0.75).to_numpy() / np.log(4)
    spike = power / (floor + 1e-9 * power.mean() + 1e-300)
    spike[:3] = 0  # a season needs three cycles
    # Twice the bound for a known floor, as this one is estimated.
    threshold = 2 * np.log(len(power) / _FALSE_ALARM)
    periods: list[int] = []
    for _ in range(12):
        index = int(spike.argmax())
        if spike[index] < threshold or len(periods) == 2:
            break
        spike[max(0, index - 2) : index + 3] = 0
        # A high harmonic of a year lies near any frequency, a week's too.
        if not any(_is_harmonic(index, period, length, min(period // 2, 26)) for period in periods):
            periods.append(_period(index, length))
    return sorted(
        {
            period
            for period in periods
            if not any(other != period and other % period == 0 and other < 7 * period for other in periods)
        }
    )


def wanders(x: np.ndarray) -> bool:
    """Whether the series looks like a random walk: it crosses its range only a few times, and not by a few jumps.

    The bound 15 is the 95% point of the Dickey-Fuller statistic n (1 - rho(1)) under a random walk.
    """
    z = _standard(x)
    squares = np.square(np.diff(z))
    if not np.nansum(squares) > 0:
        return False
    steps_that_count = np.nansum(squares) ** 2 / np.nansum(squares**2)
    return bool(_half_variogram(z) < min(15 / len(z), 0.01) and steps_that_count > len(z) / 15)


def _standard(x: np.ndarray) -> np.ndarray:
    scaled = x / np.nanmax(np.abs(x))
    return (scaled - np.nanmean(scaled)) / np.nanstd(scaled)


def _half_variogram(z: np.ndarray) -> float:
    squares = np.square(np.diff(z))
    return float(np.nanmean(squares)) / 2 if np.isfinite(squares).any() else 1.0


def _is_harmonic(index: int, period: int, length: int, highest: int) -> bool:
    order = round(index * period / length)
    return 1 <= order <= highest and abs(index - order * length / period) < 1


def _period(index: int, length: int) -> int:
    """The calendar period that has this frequency, itself or as a low harmonic; failing that, the nearest whole one."""
    for highest in (1, 3):
        for period in _CALENDAR:
            if 3 * period <= length + 1 and _is_harmonic(index, period, length, min(highest, period // 2)):
                return period
    return max(2, round(length / index))
