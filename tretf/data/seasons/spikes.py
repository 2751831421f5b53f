"""Spikes in a periodogram, which show seasons that no calendar suggests."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tretf.data.seasons.calendar_periods import YEAR

# Calendar periods in days, weekdays, hours, weeks, months and quarters, to which a nearby estimate is rounded.
_CALENDAR = (7, 12, 24, 5, 4, 52.18, 48, 168, 260.89, YEAR, 8766)
_FALSE_ALARM = 1e-4
_NEIGHBOURS = 51


def spikes(x: np.ndarray, known: Sequence[float] = ()) -> list[float]:
    """The periods of up to two spikes in the periodogram, shortest first, but for those of `known` seasons."""
    scaled = x / np.nanmax(np.abs(x))
    z = (scaled - np.nanmean(scaled)) / np.nanstd(scaled)
    correlation = lag_one_correlation(z)
    # Taking out the lag-1 correlation flattens the spectrum, so that a spike can be judged by its neighbours.
    whitened = np.nan_to_num(z[1:] - correlation * z[:-1]) if correlation else np.nan_to_num(z)
    length = len(whitened)
    power = np.abs(np.fft.rfft(whitened - whitened.mean())) ** 2
    floor = pd.Series(power).rolling(_NEIGHBOURS, center=True, min_periods=1).quantile(0.75).to_numpy() / np.log(4)
    spike = power / (floor + 1e-9 * power.mean() + 1e-300)
    spike[:3] = 0  # a season needs three cycles
    for period in known:
        # A season whose shape drifts, or that is richer than its harmonics, leaves power around all of them.
        order = np.arange(len(spike)) * period / length
        spike[(order > 0.5) & (np.abs(order - order.round()) < max(0.08, 1.5 * period / length))] = 0
    # Twice the bound for a known floor, as this one is estimated.
    threshold = 2 * np.log(len(power) / _FALSE_ALARM)
    periods: list[float] = []
    for _ in range(12):
        index = int(spike.argmax())
        if spike[index] < threshold or len(periods) == 2:
            break
        spike[max(0, index - 2) : index + 3] = 0
        # A high harmonic of a year lies near any frequency, a week's too.
        if not any(_is_harmonic(index, period, length, min(period // 2, 26)) for period in periods):
            periods.append(_period(index, whitened))
    return sorted({p for p in periods if not any(other != p and other % p == 0 and other < 7 * p for other in periods)})


def _is_harmonic(index: int, period: float, length: int, highest: float) -> bool:
    order = round(index * period / length)
    return 1 <= order <= highest and abs(index - order * length / period) < 1


def _period(index: int, whitened: np.ndarray) -> float:
    """A calendar period that has this frequency, itself or as a low harmonic; or a whole one; or the peak's own."""
    length = len(whitened)
    for highest in (1, 3):
        for period in _CALENDAR:
            if 3 * period <= length + 1 and _is_harmonic(index, period, length, min(highest, period // 2)):
                return period
    places = index + np.linspace(-0.6, 0.6, 25)
    heights = [abs(np.exp(-2j * np.pi * place / length * np.arange(length)) @ whitened) for place in places]
    peak = float(places[np.argmax(heights)])
    whole = max(2, round(length / peak))
    return whole if abs(length / whole - peak) < 0.25 else max(2.0, float(f"{length / peak:.5g}"))


def lag_one_correlation(x: np.ndarray) -> float:
    """From 0 to 1."""
    squares = np.square(np.diff(x))
    return float(np.clip(1 - np.nanmean(squares) / (2 * np.nanvar(x)), 0, 1)) if np.isfinite(squares).any() else 0.0
