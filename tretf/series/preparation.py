"""Taking logarithms and removing a trend and seasons, which leaves the stationary part to fit."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tretf.errors import InputError
from tretf.series.decomposition import smooth_trend, trend_and_seasons
from tretf.series.validation import as_series

# STL draws a line through the values at each phase, so with two cycles the season takes all of the noise.
_MIN_CYCLES = 3


@dataclass(frozen=True, eq=False)
class Prepared:
    """original = trend + the sum of seasonal + residual, all on one index. `original` is after any logarithm."""

    original: pd.Series
    trend: pd.Series | None
    seasonal: dict[int, pd.Series]
    residual: pd.Series
    unit: str
    logged: bool


def prepare(
    series: Any, *, log: bool = False, periods: Iterable[int] | int | None = (), trend: bool = False
) -> Prepared:
    """Split a series into what is removed and the residual, which is missing wherever the series is.

    Args:
        series: Anything that `as_series` takes.
        log: Take natural logarithms first.
        periods: The lengths of the seasons, in steps. MSTL removes them and a trend.
        trend: Remove a smooth trend even without `periods`.
    """
    original = as_series(series)
    unit = original.attrs["unit"]
    lengths = _check_periods(periods, len(original))
    if log:
        if (original <= 0).any():
            label = str((original <= 0).idxmax()).removesuffix(" 00:00:00")
            raise InputError(
                f"Logarithms need positive values, but {(original <= 0).sum():,} are zero or negative, first at "
                f"{label}. Leave out --log, or mark them as missing."
            )
        original = np.log(original)
    if not lengths and not trend:
        return Prepared(original, None, {}, original, unit, log)

    # Smoothing on a unit scale keeps a large offset from costing digits.
    centre, scale = original.median(), original.max() - original.min()
    values = (original.to_numpy() - centre) / scale
    level, seasons = trend_and_seasons(values, lengths) if lengths else (smooth_trend(values), np.zeros((0, 1)))
    rest = values - level - seasons.sum(axis=0)
    if not np.nanstd(rest) > 1e-9:
        raise InputError(
            "Nothing random is left once the trend and seasons are removed: the residual is constant. "
            "Leave out --periods and --trend, or check that this is the right column."
        )

    def like(part: np.ndarray) -> pd.Series:
        result = pd.Series(part, index=original.index, name=original.name)
        result.attrs = original.attrs
        return result

    seasonal = {period: like(season * scale) for period, season in zip(lengths, seasons, strict=True)}
    return Prepared(original, like(level * scale + centre), seasonal, like(rest * scale), unit, log)


def _check_periods(periods: Any, length: int) -> list[int]:
    if periods is None:
        return []
    given = list(periods) if isinstance(periods, Iterable) and not isinstance(periods, str) else [periods]
    for period in given:
        if not isinstance(period, Real) or not float(period).is_integer() or period < 2:
            raise InputError(f"A period must be a whole number of steps, 2 or more, not {period!r}. Check --periods.")
        if int(float(period)) * _MIN_CYCLES > length:
            raise InputError(
                f"Period {period} is too long: a season needs {_MIN_CYCLES} full cycles to be told from noise, and the "
                f"series has {length:,} steps. Give --periods of at most {length // _MIN_CYCLES:,}, or --trend."
            )
    return sorted({int(period) for period in given})
