"""Taking logarithms, seasons, a trend and covariates out of a series, which leaves the stationary part to fit."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tretf._limits import FEWEST_VALUES
from tretf._plain_text import moment, quote
from tretf.data.calendar.local_clock import LocalClock
from tretf.data.calendar.timescale import Timescale, elapsed
from tretf.data.covariates import Covariates, Table
from tretf.data.irregular_times import in_words, placed_for_fit
from tretf.data.rounding import Rounding, find_rounding
from tretf.data.seasons.decomposition import smooth_trend, trend_and_seasons
from tretf.data.seasons.design import FEWEST_CYCLES, Design
from tretf.data.seasons.periods import find_periods, follows_clock, has_plain_trend
from tretf.data.seasons.regression import Adjustment, Regression
from tretf.data.seasons.uneven_periods import find_uneven_periods
from tretf.data.validation import as_series, fittable, observed_part
from tretf.errors import Finding, InputError

Periods = Iterable[float] | float | Literal["auto"] | None
DECOMPOSITIONS = ("regression", "mstl")
# STL draws a line through the values at each phase, so with two cycles the season takes all of the noise.
_MSTL_CYCLES = 3
_MOST_CELLS = 150_000_000  # of the design matrix


class _Unsaid(tuple):
    """No periods, by default and not by choice: a fit then takes out no season, but a forecast finds its own."""


UNSAID: tuple[float, ...] = _Unsaid()


@dataclass(frozen=True, eq=False)
class Request:
    """A series, as recorded, and what is to be taken out of it. How that is done depends on the model's support."""

    recorded: pd.Series
    logged: bool
    periods: tuple[float, ...]
    trend: bool
    covariates: Covariates | None
    decompose: str
    notes: tuple[str, ...]
    found_periods: bool = False  # whether the periods were found from the series, not given
    found_trend: bool = False
    gave_periods: bool = True
    timescale: Timescale | None = None  # if the series is at its own times. Its periods are then in its own unit.

    @classmethod
    def of(
        cls,
        series: ArrayLike,
        *,
        log: bool = False,
        periods: Periods = UNSAID,
        trend: bool = False,
        covariates: Table | None = None,
        decompose: str = "regression",
        holidays: str | None = None,
        own_times: bool | None = False,
    ) -> "Request":
        """The arguments are those of `tretf.fit`. With `own_times` None, a series that lacks a grid needs none."""
        if decompose not in DECOMPOSITIONS:
            raise InputError(f"decompose must be 'regression' or 'mstl', not {decompose!r}.")
        if decompose == "mstl" and (covariates is not None or holidays is not None):
            raise InputError("MSTL takes no covariates. Leave out --decompose mstl.")
        automatic, unsaid = isinstance(periods, str) and periods == "auto", isinstance(periods, _Unsaid)
        on_grid = own_times is False or (own_times is None and decompose == "mstl")
        periods = () if automatic else checked_periods(periods, on_grid)
        recorded = (
            as_series(series) if on_grid else fittable(observed_part(placed_for_fit(series, bool(own_times), periods)))
        )
        if log:
            refuse_non_positive(recorded)
        recorded, aligned, notes = with_covariates(series, recorded, covariates, holidays, FEWEST_VALUES)
        scale = None
        if recorded.attrs.get("uneven"):
            scale = Timescale.of((recorded := recorded.dropna()).index)
            notes += (_uneven_note(recorded, scale),)
            if decompose == "mstl":
                raise InputError("MSTL needs evenly spaced times. Leave out --decompose mstl.")
        if automatic:
            periods = find_periods(recorded) if scale is None else find_uneven_periods(recorded, scale)
            if decompose == "mstl":
                periods = tuple(round(period) for period in periods if _MSTL_CYCLES * round(period) <= len(recorded))
            lengths = [in_words(period, recorded.attrs["unit"]) if scale else f"{period:g}" for period in periods]
            found = f"seasons of {' and '.join(lengths)}" + f" {recorded.attrs['unit']}s" * (scale is None)
            notes += (Finding(f"Found {found if periods else 'no season'}."),)
        if scale:
            _refuse_long(periods, recorded)
        else:
            periods = _fitting(checked_periods(periods), len(recorded), decompose)
        times = scale.in_gaps(recorded.index) if scale else None
        unasked = automatic and not (periods or trend or decompose == "mstl") and has_plain_trend(recorded, times)
        notes += (Finding("Found a trend."),) * unasked
        trend, given = bool(trend) or unasked, not (automatic or unsaid)
        return cls(recorded, bool(log), periods, trend, aligned, decompose, notes, automatic, unasked, given, scale)

    @cached_property
    def design(self) -> Design:
        index, scale = self.recorded.index, self.timescale
        periods = tuple(period / scale.gap for period in self.periods) if scale else self.periods
        design = Design(len(index), periods, self.trend, times=scale.in_gaps(index) if scale else None)
        if periods and (clock := LocalClock.at(index, scale.gap) if scale else LocalClock.of(index)):
            design = local if follows_clock(self.recorded, local := replace(design, clock=clock)) else design
        return replace(design, covariates=len(self.covariates.names) if self.covariates else 0)

    @property
    def gap(self) -> float:
        """The design's step, in the unit of the periods and the lags."""
        return self.timescale.gap if self.timescale else 1.0

    @cached_property
    def rounding(self) -> Rounding | None:
        return find_rounding(self.recorded.to_numpy())

    @property
    def keeps_support(self) -> bool:
        """Whether a model of counts or of amounts can still be fitted. Logarithms and MSTL leave real values."""
        return not self.logged and (self.decompose == "regression" or self.design.empty)

    def covariate_values(self) -> np.ndarray | None:
        return np.nan_to_num(self.covariates.at(self.recorded.index)) if self.covariates else None

    def until(self, length: int) -> "Request":
        """The same for the first values alone, which must show their seasons and covariates by themselves."""
        recorded, trend = as_series(self.recorded.iloc[:length]), self.trend and not self.found_trend
        periods = tuple(period for period in self.periods if FEWEST_CYCLES * period <= len(recorded) + 1)
        if self.found_periods:
            periods = find_periods(recorded)
            trend = trend or (not periods and has_plain_trend(recorded))
        covariates = self.covariates and self.covariates.varying_over(recorded)
        return replace(self, recorded=recorded, periods=periods, trend=trend, covariates=covariates)

    def prepared(self, multiplicative: bool = False) -> "Prepared":
        """`multiplicative` is for a model of counts or of amounts, whose mean the seasons multiply."""
        original = self._like(np.log(self.recorded.to_numpy())) if self.logged else self.recorded
        if self.design.empty:
            return Prepared(original, None, {}, original, original, self)
        prepared = (
            self._by_mstl(original) if self.decompose == "mstl" else self._by_regression(original, multiplicative)
        )
        if not np.nanstd(prepared.residual.to_numpy() / (original.max() - original.min())) > 1e-9:
            raise InputError(
                "Nothing random is left once the trend and seasons are removed: the residual is constant. "
                "Leave out --periods and --trend, or check that this is the right column."
            )
        return prepared

    def _by_mstl(self, original: pd.Series) -> "Prepared":
        # Smoothing on a unit scale keeps a large offset from costing digits.
        centre, scale = original.median(), original.max() - original.min()
        values, periods = (original.to_numpy() - centre) / scale, [int(period) for period in self.periods]
        level, seasons = trend_and_seasons(values, periods) if periods else (smooth_trend(values), np.zeros((0, 1)))
        residual = self._like((values - level - seasons.sum(axis=0)) * scale)
        seasonal = {period: self._like(season * scale) for period, season in zip(self.periods, seasons, strict=True)}
        return Prepared(original, self._like(level * scale + centre), seasonal, residual, residual, self)

    def _by_regression(self, original: pd.Series, multiplicative: bool) -> "Prepared":
        x, design, covariates = original.to_numpy(), self.design, self.covariate_values()
        if len(x) * design.waves.stop > _MOST_CELLS:
            raise InputError("The series is too long for seasons this detailed. Fit a part of it, or a coarser grid.")
        regression = Regression(design, ~np.isnan(x), multiplicative, covariates)
        if self.covariates and (hidden := regression.hidden_covariates):
            name = quote(self.covariates.names[hidden[0]])
            raise InputError(f"The covariate {name} is a sum of the others, so it has no effect of its own. Drop it.")
        found = regression.fit(x[None])
        level, scale = (part[0] for part in found.level_and_scale(len(x), covariates))
        trend, *seasons, effects = (self._like(part[0]) for part in found.components(covariates))
        mean = found.mean[0, 0] * scale if multiplicative else level
        return Prepared(
            original,
            trend,
            dict(zip(self.periods, seasons, strict=True)),
            self._like(x - mean),
            self._like((x - level) / scale),
            self,
            effects if self.covariates else None,
            self._like(scale),
            found,
        )

    def _like(self, values: np.ndarray) -> pd.Series:
        result = pd.Series(values, index=self.recorded.index, name=self.recorded.name)
        result.attrs = self.recorded.attrs
        return result


@dataclass(frozen=True, eq=False)
class Prepared:
    """A series in parts, all on one index: original = trend + the sum of seasonal + covariates + residual.

    original: after any logarithm.
    adjusted: what the model is fitted to. For real values it is residual / scale. For counts and amounts it is
        original / scale, where the scale is the factor by which seasons, trend and covariates multiply the mean.
    """

    original: pd.Series
    trend: pd.Series | None
    seasonal: dict[float, pd.Series]
    residual: pd.Series
    adjusted: pd.Series
    request: Request
    covariates: pd.Series | None = None
    scale: pd.Series | None = None
    adjustment: Adjustment | None = field(default=None, repr=False)

    @property
    def unit(self) -> str:
        return self.original.attrs["unit"]

    @property
    def logged(self) -> bool:
        return self.request.logged

    @property
    def drift_period(self) -> int:
        return self.request.design.drift_period if self.adjustment else 0


def prepare(series: ArrayLike, **options: Any) -> Prepared:
    """Split a series as a model of real values would. The options are those of `Request.of`."""
    return Request.of(series, **options).prepared()


def refuse_non_positive(series: pd.Series) -> None:
    if (series <= 0).any():
        label = moment((series <= 0).idxmax())
        raise InputError(
            f"Logarithms need positive values, but {(series <= 0).sum():,} are zero or negative, first at "
            f"{label}. Leave out --log, or mark them as missing."
        )


def with_covariates(
    data: ArrayLike, series: pd.Series, covariates: Table | None, holidays: str | None, fewest: int = 1
) -> tuple[pd.Series, Covariates | None, tuple[str, ...]]:
    """The `series` that came of the user's `data`, less its values that have no covariates; those; and any note."""
    if (covariates is None and holidays is None) or not (
        aligned := Covariates.beside(covariates, holidays, data, series)
    ):
        return series, None, ()
    notes = aligned.holidays.notes if aligned.holidays else ()
    if not (lacking := np.isnan(aligned.at(series.index)).any(1) & series.notna()).any():
        return series, aligned, notes
    if (series := series.mask(lacking)).count() < fewest:
        raise InputError(f"Only {series.count()} values have covariates; {fewest} are needed.")
    return series, aligned, (*notes, f"{lacking.sum():,} values have no covariates, and count as missing.")


def checked_periods(periods: Any, on_grid: bool = True) -> tuple[float, ...]:
    if periods is None:
        return ()
    given = list(periods) if isinstance(periods, Iterable) and not isinstance(periods, str) else [periods]
    for period in given:
        if not isinstance(period, Real) or not (2 if on_grid else 1e-300) <= float(period) < np.inf:
            raise InputError(f"A period must be a number of steps, 2 or more, not {period!r}. Check --periods.")
    return tuple(sorted({int(period) if float(period).is_integer() else float(period) for period in given}))


def _uneven_note(recorded: pd.Series, scale: Timescale) -> str:
    unit = recorded.attrs["unit"]
    return (
        f"The values are fitted at their own times, whose median gap is {in_words(scale.gap, unit)}. "
        f"Periods and lags are in {'days' if unit == 'day' else 'the unit of those times'}."
    )


def _refuse_long(periods: tuple[float, ...], recorded: pd.Series) -> None:
    span, unit = elapsed(recorded.index, recorded.index[0])[-1], recorded.attrs["unit"]
    if periods and FEWEST_CYCLES * periods[-1] > span:
        raise InputError(
            f"Period {periods[-1]:g} is too long: at uneven times periods are in {unit}s, a season needs "
            f"{FEWEST_CYCLES} full cycles, and the series spans {span:.4g}. Give shorter --periods, or --trend."
        )


def _fitting(periods: tuple[float, ...], length: int, decompose: str) -> tuple[float, ...]:
    cycles = _MSTL_CYCLES if decompose == "mstl" else FEWEST_CYCLES
    for period in periods:
        if decompose == "mstl" and period % 1:
            raise InputError(f"MSTL needs a whole number of steps in a period, not {period}. Leave out --decompose.")
        if period * cycles > length + (decompose != "mstl"):
            raise InputError(
                f"Period {period} is too long: a season needs {cycles} full cycles to be told from noise, and the "
                f"series has {length:,} steps. Give --periods of at most {length // cycles:,}, or --trend."
            )
    return periods
