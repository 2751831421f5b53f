"""Telling a season, which keeps its phase, from a cycle that wanders.

In the periodogram a season is a line: once its wave is taken out, the frequencies beside it are no stronger than those
further off. A wandering cycle is a hump, of which the highest point only looks like a line.
"""

from typing import NamedTuple

import numpy as np

from tretf.data.seasons.spikes import lag_one_correlation

_HARMONICS = 4
# In cycles over the whole series, from a harmonic: the frequencies beside it, and those further off.
_BESIDE, _FURTHER = np.arange(1, 5), np.arange(8, 26)
_FEWEST_CYCLES = 5
# A hump is this many times as strong beside its top as further off, and a line this many times as strong as beside it.
# These round figures part simulated AR(2) cycles from simulated seasons, and leave real seasons as they are.
_HUMP, _LINE = 5.0, 30.0


class _Peak(NamedTuple):
    over_beside: float
    beside_over_further: float


def wanders_in_phase(x: np.ndarray, period: float) -> bool:
    """Whether some harmonic of the period is a hump, and none is a line. With few cycles, no test can tell."""
    peaks = _peaks(x, period)
    return any(peak.beside_over_further > _HUMP for peak in peaks) and all(peak.over_beside < _LINE for peak in peaks)


def _peaks(x: np.ndarray, period: float) -> list[_Peak]:
    if len(x) < _FEWEST_CYCLES * period:
        return []
    z = x / np.nanmax(np.abs(x))
    z -= np.nanmean(z)
    whitened = z[1:] - lag_one_correlation(z) * z[:-1]
    if np.isfinite(whitened).sum() < np.isfinite(z).sum() / 2:
        whitened = z
    orders = range(1, min(_HARMONICS, int(period / 2)) + 1)
    return [_peak(whitened - np.nanmean(whitened), order * len(whitened) / period) for order in orders]


def _peak(values: np.ndarray, place: float) -> _Peak:
    """`place` is a frequency, in cycles over the whole series. The peak is sought within one of it."""
    length, seen = len(values), np.isfinite(values)
    turns = -2j * np.pi * np.arange(length) / length
    values = np.nan_to_num(values)
    places = place + np.linspace(-1, 1, 17)
    place = max(places, key=lambda near: abs(np.exp(turns * near) @ values))
    wave = np.exp(turns * place) * seen
    terms = np.stack([wave.real, wave.imag], 1)
    rest = values - terms @ np.linalg.lstsq(terms, values, rcond=1e-6)[0]
    power = np.abs(np.fft.fft(rest * wave)) ** 2 + 1e-300
    beside = power[np.append(_BESIDE, -_BESIDE)].mean()
    further = power[np.append(_FURTHER, -_FURTHER[place > _FURTHER])]
    return _Peak(abs(wave @ values) ** 2 / beside, beside * np.log(2) / np.median(further))
