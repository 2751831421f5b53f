"""The periods that a fit takes out of a series at irregular times. Periods and times are in median gaps here."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tretf.data.calendar.timescale import Timescale
from tretf.data.seasons.calendar_periods import DAY_WEEK_YEAR
from tretf.data.seasons.design import FEWEST_CYCLES, Design
from tretf.data.seasons.periods_for_fit import stands_out
from tretf.data.seasons.regression import MeanFit
from tretf.data.seasons.spikes import spikes

_BINS_A_VALUE = 20


def find_uneven_periods(series: pd.Series, scale: Timescale) -> tuple[float, ...]:
    """In the series' own unit: the calendar's that stand out, and any others that its periodogram shows."""
    x, dated = series.rank(pct=True).to_numpy(), isinstance(series.index, pd.DatetimeIndex)
    times, gap = scale.in_gaps(series.index), scale.gap
    usual = [period for period in DAY_WEEK_YEAR if dated and FEWEST_CYCLES * period / gap <= times[-1]]
    regression = MeanFit.of(x, Design(len(x), tuple(period / gap for period in usual), trend=True, times=times))
    plain = [period for period in usual if stands_out(regression, period / gap)]
    others = (
        cycles(regression.residual, times, [period / gap for period in usual])
        if regression.residual.std() > 1e-9
        else []
    )
    return tuple(sorted({*plain, *(float(f"{period * gap:.5g}") for period in others)}))


def cycles(x: np.ndarray, times: np.ndarray, known: Sequence[float] = ()) -> list[float]:
    """Spikes among the means of bins of a gap or more, each moved to the top of the Lomb-Scargle periodogram.

    Regular pauses throw echoes of the memory to their own period, so a spike must stand out in the regression too.
    """
    from scipy.signal import lombscargle  # not at the top, which would slow `tretf --help`

    width = max(times[-1] / (_BINS_A_VALUE * len(x)), 1)
    bins = np.round(times / width).astype(int)
    binned = pd.Series(x).groupby(bins).mean().reindex(range(bins[-1] + 1)).to_numpy()
    periods = []
    for period in spikes(binned, [period / width for period in known if period > 2 * width]):
        frequencies = 1 / (period * width) + np.linspace(-1, 1, 101) / times[-1]
        best = 1 / frequencies[lombscargle(times, x - x.mean(), 2 * np.pi * frequencies).argmax()]
        if stands_out(MeanFit.of(x, Design(len(x), (best,), times=times)), best):
            periods.append(float(best))
    return periods
