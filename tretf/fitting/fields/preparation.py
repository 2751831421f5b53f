"""Putting a panel on the scale at which it is fitted, and taking each station's level, scale and seasons out."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from tretf.data.aligned import AlignedPanel
from tretf.data.options import Periods, checked_periods
from tretf.data.preparation import Request
from tretf.data.seasons.design import FEWEST_CYCLES, Design
from tretf.data.seasons.periods_for_fit import find_periods
from tretf.data.seasons.regression import Adjustment, Regression
from tretf.data.stations import naming
from tretf.data.validation import observed_part, refuse_non_positive
from tretf.forecasting.limits import Limits
from tretf.models.field.moments import Gappy, standardised

_SAME_PERIOD = 0.05  # two that were found within this share of each other are one


class Scale(StrEnum):
    VALUES = "the values"
    LOGARITHMS = "the logarithms"
    ROOTS = "the square roots"

    @classmethod
    def of(cls, values: np.ndarray, log: bool) -> "Scale":
        """Square roots are for counts, and for amounts with zeros."""
        seen = values[~np.isnan(values)]
        if log:
            return cls.LOGARITHMS
        return cls.ROOTS if seen.min() == 0 or (seen.min() > 0 and not (seen % 1).any()) else cls.VALUES

    def forward(self, values: np.ndarray) -> np.ndarray:
        if self is Scale.ROOTS:  # a later history may turn negative
            return np.sign(values) * np.sqrt(np.abs(values))
        return np.log(values) if self is Scale.LOGARITHMS else values

    def inverse(self, values: np.ndarray) -> np.ndarray:
        if self is Scale.ROOTS:
            return np.maximum(values, 0) ** 2
        return np.exp(np.minimum(values, 700)) if self is Scale.LOGARITHMS else values


@dataclass(frozen=True, eq=False)
class PreparedPanel:
    """On its `scale`, each station is a level plus a spread times an adjusted series of mean 0 and variance 1.

    given_periods: None if they were found.
    """

    panel: AlignedPanel
    scale: Scale
    given_periods: tuple[float, ...] | None
    adjustments: list[Adjustment]

    @classmethod
    def of(cls, panel: AlignedPanel, periods: Periods, log: bool) -> "PreparedPanel":
        for name, values in zip(panel.names, panel.values.T, strict=True) if log else ():
            with naming(name):
                refuse_non_positive(panel.series(values))
        scale = Scale.of(panel.values, log)
        x = scale.forward(panel.values)
        given = None if isinstance(periods, str) and periods == "auto" else checked_periods(periods)
        pooled = _pooled(panel, x, periods if given is None else given)
        adjustments = []
        for values in x.T:
            observed = observed_part(panel.series(values))
            station_periods = find_periods(observed) if given is None else ()
            further = [
                period
                for period in station_periods
                if all(abs(period / other - 1) > _SAME_PERIOD for other in pooled.periods)
            ]
            # The others' seasons are believed of a station that has seen one cycle of them.
            kept = [period for period in pooled.periods if period <= len(observed)]
            kept += [period for period in further if FEWEST_CYCLES * period <= len(observed)]
            design = Design(len(x), tuple(sorted(kept)), pooled.trend, clock=pooled.design.clock)
            adjustments.append(Regression(design, ~np.isnan(values), False).fit(values[None]))
        return cls(panel, scale, given, adjustments)

    @property
    def unit(self) -> str:
        """Of a step."""
        return self.panel.attrs["unit"]

    @property
    def periods(self) -> tuple[float, ...]:
        return tuple(
            sorted({period for adjustment in self.adjustments for period in adjustment.regression.design.periods})
        )

    @cached_property
    def limits(self) -> list[Limits]:
        logged = self.scale is Scale.LOGARITHMS
        return [
            Limits.of(not (logged or (column % 1 > 0).any()), not (column < 0).any(), None)
            for column in self.panel.values.T
        ]

    @cached_property
    def level_and_spread(self) -> tuple[np.ndarray, np.ndarray]:
        level, spread = self._seasons(len(self.panel.values))
        left = (self.scale.forward(self.panel.values) - level) / spread
        return level + spread * np.nanmean(left, 0), spread * (np.nanstd(left, 0) + 1e-300)

    @cached_property
    def adjusted(self) -> np.ndarray:
        level, spread = self.level_and_spread
        return (self.scale.forward(self.panel.values) - level) / spread

    def less_seasons(self, values: np.ndarray) -> np.ndarray:
        """Of the panel's values and any later ones. They are not standardised."""
        level, spread = self._seasons(len(values))
        return (self.scale.forward(values) - level) / spread

    def with_seasons(self, x: np.ndarray) -> np.ndarray:
        """The inverse of `less_seasons`."""
        level, spread = self._seasons(len(x))
        return self.scale.inverse(level + spread * x)

    def recorded(self, adjusted: np.ndarray) -> np.ndarray:
        """Back on the data's own scale and support."""
        level, spread = self.level_and_spread
        return self.on_support(self.scale.inverse(level + spread * adjusted))

    def on_support(self, values: np.ndarray) -> np.ndarray:
        """The stations are on the second axis."""
        return np.stack([limits.apply(values[:, station]) for station, limits in enumerate(self.limits)], 1)

    def _seasons(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        level, spread = np.concatenate([adjustment.level_and_scale(count) for adjustment in self.adjustments], 1)
        return level.T, spread.T


def _pooled(panel: AlignedPanel, x: np.ndarray, periods: Periods) -> Request:
    """The stations' mean, which shows a shared season or trend better than any one does, and shows it for all."""
    z = standardised(x)
    # Stations that move against the others, as shares of a whole do, would cancel them.
    leading = np.linalg.eigh(Gappy(z).correlations())[1][:, -1]
    z *= np.where(leading < 0, -1, 1)
    count = np.isfinite(z).sum(1)
    mean = np.where(count > 0, np.nansum(z, 1) / np.maximum(count, 1), np.nan)
    return Request.of(panel.series(mean), periods=periods)
