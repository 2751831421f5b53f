"""Taking logarithms, seasons, a trend and covariates out of a series, which leaves the stationary part to fit."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tretf._plain_text import quote
from tretf.data.calendar.local_clock import LocalClock
from tretf.data.calendar.timescale import Timescale, elapsed
from tretf.data.covariates import Covariates, Table
from tretf.data.history import History
from tretf.data.irregular_times import FitTimes, in_words
from tretf.data.options import UNSAID, Periods, SeriesOptions, checked_periods
from tretf.data.rounding import Rounding, find_rounding
from tretf.data.seasons.decomposition import smooth_trend, trend_and_seasons
from tretf.data.seasons.design import FEWEST_CYCLES, Design
from tretf.data.seasons.periods_for_fit import find_periods, follows_clock, has_plain_trend
from tretf.data.seasons.periods_for_irregular_fit import find_uneven_periods
from tretf.data.seasons.regression import Adjustment, Regression
from tretf.data.validation import as_series
from tretf.errors import Finding, InputError

REGRESSION = "regression"
DECOMPOSITIONS = (REGRESSION, "mstl")
# STL draws a line through the values at each phase, so with two cycles the season takes all of the noise.
_MSTL_CYCLES = 3
_MOST_CELLS = 150_000_000  # of the design matrix


@dataclass(frozen=True, eq=False)
class Request:
    """A fit's choices of what to take out of a series. How that is done depends on the model's support.

    periods: in steps; at irregular times, in the times' own unit.
    notes: the history's, and then those on these choices.
    """

    history: History
    periods: tuple[float, ...]
    trend: bool
    decompose: str
    notes: tuple[str, ...]
    found_periods: bool = False  # whether the periods were found from the series, not given
    found_trend: bool = False

    @classmethod
    def of(
        cls,
        series: ArrayLike,
        *,
        log: bool = False,
        periods: Periods = UNSAID,
        trend: bool = False,
        covariates: Table | None = None,
        decompose: str = REGRESSION,
        holidays: str | None = None,
        own_times: bool | None = False,
    ) -> "Request":
        """The arguments are those of `tretf.fit`. With `own_times` None, a series that lacks a grid needs none."""
        times = {False: FitTimes.GRID, True: FitTimes.IRREGULAR, None: FitTimes.EITHER}[own_times]
        return cls.read(series, covariates, SeriesOptions(periods, log, holidays), times, trend, decompose)

    @classmethod
    def read(
        cls,
        data: ArrayLike,
        covariates: Table | None,
        options: SeriesOptions,
        times: FitTimes,
        trend: bool,
        decompose: str,
    ) -> "Request":
        if decompose not in DECOMPOSITIONS:
            raise InputError(f"decompose must be 'regression' or 'mstl', not {decompose!r}.")
        if decompose == "mstl" and (covariates is not None or options.holidays is not None):
            raise InputError("MSTL takes no covariates. Leave out --decompose mstl.")
        if decompose == "mstl" and times is FitTimes.IRREGULAR:
            raise InputError("MSTL needs evenly spaced times. Leave out --decompose mstl.")
        history = History.read(data, covariates, options, to_fit=FitTimes.GRID if decompose == "mstl" else times)
        return cls.about(history, options.finds_periods, bool(trend), decompose)

    @classmethod
    def about(cls, history: History, finds_periods: bool, trend: bool, decompose: str) -> "Request":
        if history.irregular:
            history = history.restarted(history.series.dropna())
        series, scale, periods, notes = history.series, history.times.timescale, history.periods or (), history.notes
        if scale:
            notes += (_uneven_note(series, scale),)
        if finds_periods:
            periods = find_uneven_periods(series, scale) if scale else find_periods(series)
            if decompose == "mstl":
                periods = tuple(round(period) for period in periods if _MSTL_CYCLES * round(period) <= len(series))
            notes += (_seasons_note(periods, history),)
        if scale:
            _refuse_long(periods, series)
        else:
            periods = _fitting(checked_periods(periods), len(series), decompose)
        seeks_trend = finds_periods and not (periods or trend or decompose == "mstl")
        found_trend = seeks_trend and has_plain_trend(series, scale.in_gaps(series.index) if scale else None)
        notes += (Finding("Found a trend."),) * found_trend
        return cls(history, periods, trend or found_trend, decompose, notes, finds_periods, found_trend)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A fit that an earlier release pickled has the parts of its history here."""
        if "history" not in state:
            periods = state["periods"] if state.pop("gave_periods", True) else None
            history = History.of_placed(state.pop("recorded"), periods, state.pop("logged"))
            state["history"] = replace(history, covariates=state.pop("covariates"))
            state.pop("timescale", None)
        vars(self).update(state)

    @property
    def recorded(self) -> pd.Series:
        return self.history.series

    @property
    def logged(self) -> bool:
        return self.history.logged

    @property
    def covariates(self) -> Covariates | None:
        return self.history.covariates if isinstance(self.history.covariates, Covariates) else None

    @property
    def timescale(self) -> Timescale | None:
        return self.history.times.timescale

    @cached_property
    def design(self) -> Design:
        index, scale = self.recorded.index, self.timescale
        periods = tuple(period / scale.gap for period in self.periods) if scale else self.periods
        design = Design(
            len(index), periods, self.trend, times=scale.in_gaps(index) if scale else None, sharp=bool(scale)
        )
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
        given = self.history.periods and periods
        history = replace(self.history.restarted(recorded), covariates=covariates, periods=given)
        return replace(self, history=history, periods=periods, trend=trend)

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
        adjustment = regression.fit(x[None])
        level, scale = (part[0] for part in adjustment.level_and_scale(len(x), covariates))
        trend, *seasons, effects = (self._like(part[0]) for part in adjustment.components(covariates))
        mean = adjustment.mean[0, 0] * scale if multiplicative else level
        return Prepared(
            original,
            trend,
            dict(zip(self.periods, seasons, strict=True)),
            self._like(x - mean),
            self._like((x - level) / scale),
            self,
            effects if self.covariates else None,
            self._like(scale),
            adjustment,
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


def _seasons_note(periods: tuple[float, ...], history: History) -> Finding:
    if not periods:
        return Finding("Found no season.")
    if history.irregular:
        return Finding(f"Found seasons of {' and '.join(in_words(period, history.times.unit) for period in periods)}.")
    return Finding(f"Found seasons of {' and '.join(f'{period:g}' for period in periods)} {history.times.unit}s.")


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
