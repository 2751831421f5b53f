"""Finding the seasons of a series: the usual ones for its dates, and any others that its periodogram shows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tretf.data.seasons.design import FEWEST_CYCLES, Design
from tretf.data.seasons.regression import MeanFit

_YEAR = 365.25
_BY_UNIT: dict[str, tuple[float, ...]] = {
    "day": (7, _YEAR),
    "weekday": (5, 260.89),
    "business day": (5,),
    "week": (52.18,),
    "month": (12,),
    "quarter": (4,),
}
# Calendar periods in days, weekdays, hours, weeks, months and quarters, to which a nearby estimate is rounded.
_CALENDAR = (7, 12, 24, 5, 4, 52.18, 48, 168, 260.89, _YEAR, 8766)
_FALSE_ALARM = 1e-4
_NEIGHBOURS = 51
# The regression's weight on a harmonic that noise reaches about once in 500 times.
_PLAIN = 0.8
# With few cycles, the harmonics crowd out the frequencies that they are judged by.
_FEW_CYCLES, _PLAIN_IF_FEW = 5, 0.9


def find_periods(series: pd.Series) -> tuple[float, ...]:
    """Of a series from `as_series`. Ranks are tested, so that a few large values cannot hide a season."""
    x = series.rank(pct=True).to_numpy()
    usual = tuple(period for period in usual_periods(series) if FEWEST_CYCLES * period <= len(x) + 1)
    found = MeanFit.of(x, Design(len(x), usual, trend=True))
    plain = [period for period in usual if stands_out(found, period)]
    if slow := [period for period in plain if _FEW_CYCLES * period > len(x)]:
        # Memory has most of its power at such frequencies, so the season must stand out without it too.
        whitened = np.append(np.nan, x[1:] - _correlation(x) * x[:-1])
        if np.isfinite(whitened).sum() > np.isfinite(x).sum() / 2:
            again = MeanFit.of(whitened, found.design)
            plain = [period for period in plain if period not in slow or stands_out(again, period, _PLAIN_IF_FEW)]
    # A straight line of ranks leaves nothing to look at.
    others = spikes(found.residual, known=usual) if np.nanstd(found.residual) > 1e-9 else []
    return tuple(sorted({*plain, *others}))


def has_plain_trend(series: pd.Series, times: np.ndarray | None = None) -> bool:
    """Whether a straight line would be fitted unasked, as it is beside seasons."""
    x = series.rank(pct=True).to_numpy()
    return bool(MeanFit.of(x, Design(len(x), (2,), times=times)).weights[-1] > 0.5)


def follows_clock(series: pd.Series, design: Design) -> bool:
    """Whether the seasons fit better by the design's clock than by even steps."""
    x = series.rank(pct=True).to_numpy()
    local, even = (np.nanstd(MeanFit.of(x, own).residual) for own in (design, replace(design, clock=None)))
    return bool(local < even)


def stands_out(found: MeanFit, period: float, least: float = _PLAIN) -> bool:
    weights = found.weights[found.design.waves][::2][found.design.harmonics[1] == period]
    return bool(weights[:4].max(initial=0) > least or weights.sum() > 5 * least)


def _correlation(x: np.ndarray) -> float:
    """At lag 1, from 0 to 1."""
    squares = np.square(np.diff(x))
    return float(np.clip(1 - np.nanmean(squares) / (2 * np.nanvar(x)), 0, 1)) if np.isfinite(squares).any() else 0.0


def usual_periods(series: pd.Series) -> tuple[float, ...]:
    """Those that its dates suggest, rising."""
    if (unit := series.attrs["unit"]) in _BY_UNIT or not isinstance(series.index, pd.DatetimeIndex):
        return _BY_UNIT.get(unit, ())
    steps = np.diff(series.index[:200].to_numpy("datetime64[ns]")) / np.timedelta64(1, "D")
    periods = np.array([1, 7, _YEAR]) / np.median(steps)
    return tuple(round(period, 2) for period in periods.tolist() if period >= 2) if "business" not in unit else ()


def spikes(x: np.ndarray, known: Sequence[float] = ()) -> list[float]:
    """The periods of up to two spikes in the periodogram, shortest first, but for those of `known` seasons."""
    scaled = x / np.nanmax(np.abs(x))
    z = (scaled - np.nanmean(scaled)) / np.nanstd(scaled)
    correlation = _correlation(z)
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
