"""The periods that a fit takes out of a series on a grid. A wrong one costs the fit, so each must plainly stand out."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tretf.data.seasons.calendar_periods import calendar_periods
from tretf.data.seasons.design import FEWEST_CYCLES, Design
from tretf.data.seasons.regression import MeanFit
from tretf.data.seasons.spikes import lag_one_correlation, spikes
from tretf.data.seasons.wandering import wanders_in_phase

# The regression's weight on a harmonic that noise reaches about once in 500 times.
_PLAIN = 0.8
# With few cycles, the harmonics crowd out the frequencies that they are judged by.
_FEW_CYCLES, _PLAIN_IF_FEW = 5, 0.9


def find_periods(series: pd.Series) -> tuple[float, ...]:
    """Of a series from `as_series`. Ranks are tested, so that a few large values cannot hide a season."""
    x = series.rank(pct=True).to_numpy()
    usual = tuple(
        period
        for period in calendar_periods(series.index, series.attrs["unit"])
        if FEWEST_CYCLES * period <= len(x) + 1
    )
    regression = MeanFit.of(x, Design(len(x), usual, trend=True))
    plain = [period for period in usual if stands_out(regression, period)]
    if slow := [period for period in plain if _FEW_CYCLES * period > len(x)]:
        # Memory has most of its power at such frequencies, so the season must stand out without it too.
        whitened = np.append(np.nan, x[1:] - lag_one_correlation(x) * x[:-1])
        if np.isfinite(whitened).sum() > np.isfinite(x).sum() / 2:
            again = MeanFit.of(whitened, regression.design)
            plain = [period for period in plain if period not in slow or stands_out(again, period, _PLAIN_IF_FEW)]
    # A straight line of ranks leaves nothing to look at.
    others = spikes(regression.residual, known=usual) if np.nanstd(regression.residual) > 1e-9 else []
    return tuple(period for period in sorted({*plain, *others}) if not wanders_in_phase(x, period))


def has_plain_trend(series: pd.Series, times: np.ndarray | None = None) -> bool:
    """Whether a straight line would be fitted unasked, as it is beside seasons."""
    x = series.rank(pct=True).to_numpy()
    return bool(MeanFit.of(x, Design(len(x), (2,), times=times)).weights[-1] > 0.5)


def follows_clock(series: pd.Series, design: Design) -> bool:
    """Whether the seasons fit better by the design's clock than by even steps."""
    x = series.rank(pct=True).to_numpy()
    local, even = (np.nanstd(MeanFit.of(x, rival).residual) for rival in (design, replace(design, clock=None)))
    return bool(local < even)


def stands_out(regression: MeanFit, period: float, least: float = _PLAIN) -> bool:
    weights = regression.weights[regression.design.waves][::2][regression.design.harmonics[1] == period]
    return bool(weights[:4].max(initial=0) > least or weights.sum() > 5 * least)
