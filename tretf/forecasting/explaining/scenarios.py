"""The same series forecast again, for other steps or with another future of its covariates.

The history stays as it is, so the regressions learn the same slopes in every scenario.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from tretf.forecasting.explaining.drivers import Driver

if TYPE_CHECKING:
    from tretf.forecasting.distribution import Distribution
    from tretf.forecasting.forecaster import General
    from tretf.forecasting.inputs import Inputs
    from tretf.forecasting.predictive import Predictive

_LAGS = 7  # steps over which a covariate's value mostly has its effect


@dataclass(frozen=True, eq=False)
class Scenarios:
    """A `future` is (covariates, steps), from the series' last value on. Steps are counted from there too."""

    general: "General"
    forecast: "Predictive"
    inputs: "Inputs"
    drivers: Sequence[Driver]

    @property
    def covariates(self) -> np.ndarray:
        """(covariates, history + future), as they were given."""
        known = self.inputs.covariates
        return np.empty((0, len(self.inputs.values))) if known is None else known.values

    @property
    def cycle(self) -> int:
        """The fewest whole short seasons that outlast a covariate's lags. A shift by this keeps the phase."""
        period = min(self.inputs.periods, default=1)
        return round(ceil(_LAGS / period) * period)

    def usual_future(self, steps: int) -> np.ndarray:
        future = np.zeros((len(self.covariates), steps))
        for driver in self.drivers:
            future[driver.rows] = driver.usual[:, None]
        return future

    def future_with(self, drivers: Sequence[Driver]) -> np.ndarray:
        """Over the forecast's own steps: these `drivers` as they were given, and the others as usual."""
        future = self.usual_future(self.inputs.horizons.max())
        for driver in drivers:
            future[driver.rows] = self.covariates[driver.rows, len(self.inputs.values) :]
        return future

    def replay(self, driver: Driver, start: int, stop: int, steps: int) -> np.ndarray:
        """A future that begins with what the driver did from place `start` to `stop`. All else is as usual."""
        future, places = self.usual_future(steps), np.arange(max(start, 0), min(stop, start + steps))
        values = self.covariates[rows := np.array(driver.rows)[:, None], places]
        future[rows, places - start] = np.where(np.isnan(values), driver.usual[:, None], values)
        return future

    def inputs_for(self, future: np.ndarray, horizons: np.ndarray) -> "Inputs":
        inputs, guide = self.inputs._replace(horizons=horizons, guides=None), self.forecast.guide
        if inputs.covariates is not None:
            values = np.hstack([self.covariates[:, : len(inputs.values)], future])
            inputs = inputs._replace(covariates=inputs.covariates._replace(values=values))
        return guide(inputs) if guide else inputs

    def medians(self, futures: Sequence[np.ndarray], horizons: np.ndarray) -> list[np.ndarray]:
        """Equal futures are forecast once."""
        distinct = {future.tobytes(): future for future in futures}
        forecasts = self.general.forecast_each([self.inputs_for(future, horizons) for future in distinct.values()])
        medians = {key: self.median_of(one.distribution) for key, one in zip(distinct, forecasts, strict=True)}
        return [medians[future.tobytes()] for future in futures]

    def median_of(self, distribution: "Distribution") -> np.ndarray:
        """In the data's units, but not rounded, as rounding would hide small effects on counts."""
        whole, low, high = self.forecast.limits
        median = distribution.at(np.array([0.5]), whole and low >= 0)[:, 0]
        return np.clip(np.exp(np.minimum(median, 700)) if self.inputs.logged else median, low, high)
