"""All that the forecast report knows of one series, and the figures that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np
import pandas as pd

from tretf.data.calendar.grid import times_as_given
from tretf.data.covariate_columns import Column
from tretf.forecasting.anomalies.result import Event, Judged
from tretf.forecasting.explaining.result import Explanation
from tretf.forecasting.result import Forecast
from tretf.report.outlook import Outlook
from tretf.report.wording import Timeline, amount

HISTORY_SHOWN = 730  # steps, which are also those that are searched for anomalies
# A part is worth a word if it moves the forecast by this share of the width of its narrowest interval.
_NOTABLE = 0.15


class Total(NamedTuple):
    """Over the horizon, with the `chance` of its interval. `before` is the total of as many steps, `lag` earlier."""

    median: float
    low: float
    high: float
    chance: float
    before: float
    lag: int

    def text(self, value: float) -> str:
        return amount(value, self.high - self.low)

    @property
    def change(self) -> float:
        """As a share. There is none from a total that is small beside the interval, as a few rare orders are."""
        comparable = self.median >= 0 and self.before > (self.high - self.low) / 2
        return self.median / self.before - 1 if comparable else np.nan


class Part(NamedTuple):
    """A season, which has a `period`; a covariate; or the holidays. `values` are over the horizon."""

    name: str
    values: np.ndarray
    period: float | None = None

    @property
    def size(self) -> float:
        return float(np.nan_to_num(np.abs(self.values)).max())


@dataclass(frozen=True, eq=False)
class Briefing:
    """
    outlook: the forecast that was asked for, with the backtest that the report shows.
    steps, sums: forecasts of each step, and of the sum up to each, with its mean.
    no_backtest: why there is none.
    covariates: over the history and the horizon.
    """

    outlook: Outlook
    steps: Forecast
    sums: Forecast
    explanation: Explanation | None = None
    judged: Judged | None = None
    no_backtest: str = ""
    is_total: bool = False
    covariates: Sequence[Column] = ()

    @property
    def horizon(self) -> int:
        return len(self.steps.times)

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline.of(self.outlook.past, max(self.horizon, ceil(max(self.steps.periods, default=0))))

    @property
    def median(self) -> np.ndarray:
        return self.steps.quantiles[:, len(self.steps.levels) // 2]

    @cached_property
    def doubt(self) -> float:
        """The usual width of a step's narrowest interval."""
        middle = len(self.steps.levels) // 2
        widths = self.steps.quantiles[:, middle + 1] - self.steps.quantiles[:, middle - 1]
        return float(np.nan_to_num(pd.Series(widths).mean()))

    @cached_property
    def whole(self) -> bool:
        return not (self.outlook.past % 1 > 0).any()

    @cached_property
    def rare(self) -> bool:
        """Whether the median is mostly 0, as for rare events. It is then no guide to the level or to the seasons."""
        return bool((self.median == 0).sum() >= (np.abs(self.median) > 0).sum())

    @cached_property
    def total(self) -> Total | None:
        if not len(known := np.flatnonzero(~np.isnan(self.median))):
            return None
        middle, lag = len(self.sums.levels) // 2, self._comparable_lag
        last = self.outlook.past.iloc[-lag:].iloc[: self.horizon]
        low, median, high = self.sums.quantiles[known[-1], middle - 1 : middle + 2]
        comparable = len(last) == self.horizon and last.count() == len(known)
        chance = self.sums.levels[middle + 1] - self.sums.levels[middle - 1]
        return Total(median, low, high, chance, last.sum() if comparable else np.nan, lag)

    @property
    def _comparable_lag(self) -> int:
        """Whole cycles of the longest season that matters, lest a change be only that from summer to winter."""
        periods = [part.period for part in self.parts if part.period and self.is_notable(part.values)]
        lags = [ceil(self.horizon / period) * int(period) for period in sorted(periods) if period % 1 == 0]
        return next((lag for lag in lags[::-1] if lag <= len(self.outlook.past)), self.horizon)

    @property
    def expected_total(self) -> float:
        """The mean, which adds up over series."""
        return float(self.sums.extras["mean"][~np.isnan(self.median)][-1:].sum())

    @cached_property
    def parts(self) -> list[Part]:
        """Beside the level, the largest first."""
        if (explanation := self.explanation) is None:
            return []
        parts = [Part(self.timeline.season(period), values, period) for period, values in explanation.seasons.items()]
        parts += [Part(f"“{name}”", values) for name, values in explanation.covariates.items()]
        parts += [] if explanation.holidays is None else [Part("holidays", explanation.holidays)]
        parts = [part._replace(values=part.values + 0 * self.median) for part in parts]
        return sorted(parts, key=lambda part: -part.size)

    @cached_property
    def main_flag(self) -> Column | None:
        """Of the covariates that are usually 0 and sometimes 1, as a promotion is, the one with the largest effect."""
        responses = self.explanation.responses if self.explanation else ()
        sizes = {
            one.name: abs(one.effects[0])
            for one in responses
            if one.usual == 0 and list(one.states) == [1] and self.is_notable(one.effects)
        }
        flags = [one for one in self.covariates if one.name in sizes and np.mean(one.values == 1) <= 0.5]
        return max(flags, key=lambda flag: sizes[flag.name], default=None)

    def is_notable(self, values: np.ndarray) -> bool:
        return bool((np.abs(values) > max(_NOTABLE * self.doubt, 1e-6 * np.nanmax(np.abs(self.outlook.past)))).any())

    @cached_property
    def events(self) -> list[tuple[int, Event]]:
        """Each with the step at which it starts, the latest first."""
        if self.judged is None:
            return []
        return [(self.step_of(event.start), event) for event in self.judged.events[::-1]]

    def step_of(self, time: object) -> int:
        """Of a time of the history, as the user gave it."""
        return int(np.flatnonzero(self._given_times == time)[0]) - self.timeline.origin

    @cached_property
    def _given_times(self) -> pd.Index:
        return times_as_given(self.outlook.past.index, self.outlook.past)
