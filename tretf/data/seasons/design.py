"""The terms of a regression on time: harmonics of each period, a straight line, and covariates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tretf.data.calendar.local_clock import LocalClock

# A period up to this gets every harmonic. A longer one gets many if it is made of whole shorter ones, as a week is of
# days, and otherwise is taken to be smooth, as a year is.
_DETAILED_PERIOD, _MANY_HARMONICS, _FEW_HARMONICS = 200, 100, 10
# Uneven times resolve waves that are shorter than their gaps, so there the number of values sets the limit.
_UNEVEN_HARMONICS, _VALUES_A_HARMONIC, _SMOOTH_HARMONICS = 30, 16, 6
_SCALE_HARMONICS = 5
FEWEST_CYCLES = 2
_DRIFT_CYCLES = 8


@dataclass(frozen=True, eq=False)
class Design:
    """
    length: of the series that is fitted. Later times are its future.
    periods: rising, in steps.
    trend: whether the line is always fitted. Otherwise, with seasons, it is fitted where the data plainly need it.
    covariates: how many there are.
    of_scale: whether this is for the scale, which gets few harmonics, and no term that the data do not call for.
    clock: the one that the seasons follow, if not that of even steps.
    times: of the values, from 0, if they are uneven. A step is then their median gap.
    sharp: whether, at such times, a season may have a sharp shape. A search for periods is surer without.
    """

    length: int
    periods: tuple[float, ...] = ()
    trend: bool = False
    covariates: int = 0
    of_scale: bool = False
    clock: LocalClock | None = None
    times: np.ndarray | None = None
    sharp: bool = False

    @property
    def span(self) -> float:
        return self.length if self.times is None else float(self.times[-1]) + 1

    @property
    def empty(self) -> bool:
        return not (self.periods or self.trend or self.covariates)

    @property
    def drift_period(self) -> int:
        """The period at which a process's seasons may drift, or 0: the shortest, if it is whole and recurs often."""
        period = self.periods[0] if self.periods else 0
        fitting = (
            self.times is None and period % 1 == 0 and 3 <= period <= min(_DETAILED_PERIOD, self.length / _DRIFT_CYCLES)
        )
        return int(period) if fitting else 0

    @cached_property
    def harmonics(self) -> tuple[np.ndarray, np.ndarray]:
        """Their frequencies, and the period that each belongs to. One that two periods share is the shorter's."""
        frequencies, owners = np.zeros(0), np.zeros(0)
        for period in self.periods:
            own = np.arange(1, max(self._harmonic_count(period), 1) + 1) / period
            own = own[(np.abs(own[:, None] - frequencies) > 0.5 / self.span).all(1)]
            frequencies, owners = np.append(frequencies, own), np.append(owners, np.full(len(own), period))
        return frequencies, owners

    @cached_property
    def needed_below(self) -> np.ndarray:
        """(harmonics, harmonics): 1 where the column's is fitted only if a run around the row's stands out.

        A sharp shape has all of its high harmonics, so a lone one would be chance.
        """
        frequencies, owners = self.harmonics
        high = (np.round(frequencies * owners) > _SMOOTH_HARMONICS) & self.sharp
        return 1.0 * np.triu(high[:, None] & (owners[:, None] == owners))

    def _harmonic_count(self, period: float) -> int:
        on_a_grid = int(period / 2)
        if self.of_scale:
            return min(on_a_grid, _SCALE_HARMONICS)
        if self.sharp:
            return min(self.length // (_VALUES_A_HARMONIC * len(self.periods)), _UNEVEN_HARMONICS)
        of_shorter = any(period % other == 0 and 2 <= period / other <= 7 for other in self.periods)
        detailed = self.times is None and (period <= _DETAILED_PERIOD or of_shorter)
        return min(on_a_grid, _MANY_HARMONICS if detailed else _FEW_HARMONICS)

    @property
    def waves(self) -> slice:
        """The columns of the harmonics: a cosine and a sine each, after the covariates and before the line."""
        return slice(self.covariates, self.covariates + 2 * len(self.harmonics[0]))

    def columns(self, count: int, covariates: np.ndarray | None = None, start: int = 0) -> np.ndarray:
        """(count, terms), from time `start`. The line rises by 1 over the fitted series; a scale's then stays level."""
        if self.times is not None:
            return self.columns_at(self.times[start : start + count], covariates)
        times = np.arange(start, start + count)
        # Products of two short tables, as a sine costs twenty times a product.
        coarse, fine = (np.exp(2j * np.pi * np.outer(part, self.harmonics[0])) for part in (times[::64], range(64)))
        waves = (coarse[:, None] * fine).reshape(64 * len(coarse), fine.shape[1])[:count]
        if self.clock:
            leads, which = np.unique(self.clock.lead(start, count), return_inverse=True)
            waves *= np.exp(2j * np.pi * np.outer(leads, self.harmonics[0]))[which]
        return self._beside(waves, times, covariates)

    def columns_at(self, times: np.ndarray, covariates: np.ndarray | None = None) -> np.ndarray:
        """The same at any times."""
        leads = self.clock.lead_at(times) if self.clock else 0
        return self._beside(np.exp(2j * np.pi * np.outer(times + leads, self.harmonics[0])), times, covariates)

    def _beside(self, waves: np.ndarray, times: np.ndarray, covariates: np.ndarray | None) -> np.ndarray:
        line = (np.clip(times, 0, self.span) if self.of_scale else times) / self.span
        known = np.zeros((len(times), 0)) if covariates is None else covariates
        return np.column_stack([known, waves.view(np.float64), line])
