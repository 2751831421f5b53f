"""Series from the posterior, recorded and prepared as the data were; and what is learnt from them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tretf._progress import progress_bar
from tretf._support import Support
from tretf.data import Prepared
from tretf.data.seasons.regression import Adjustment
from tretf.findings import Check
from tretf.fitting.checks.predictive import REPLICATES, predictive_checks
from tretf.inference.simulation.workers import run_pieces
from tretf.models.family import Family

# A longer series is checked on a window of this length, which bounds the time.
_LONGEST = 10_000
_SERIES_AT_A_TIME = 25
_FEWEST_FOR_EFFECTS, _VALUES_FOR_EFFECTS = 40, 2_000_000


@dataclass(eq=False)
class Replicator:
    """`theta` holds draws in units of their own: an adjusted series is `origin` + `unit` times what they simulate."""

    prepared: Prepared
    family: Family
    theta: np.ndarray
    origin: float
    unit: float
    _slopes: np.ndarray | None = None  # of the checks' replicates
    _errors: np.ndarray | None = None

    def simulate(self, count: int, length: int, seed: int, profile: np.ndarray | None = None) -> np.ndarray:
        """Stationary series, unrounded. Counts and amounts have their mean multiplied by `profile`."""
        rng, family = np.random.default_rng([seed, 1]), self.family
        theta = self.theta[np.resize(rng.permutation(len(self.theta)), count)]
        starts = range(0, count, _SERIES_AT_A_TIME)
        pieces = list(zip(starts, rng.integers(2**63, size=len(starts)).tolist(), strict=True))
        period, profile = self.prepared.drift_period, profile if family.support.multiplicative else None
        x = np.empty((count, length))

        def fill(_: None, piece: tuple[int, int]) -> int:
            rows = slice(piece[0], piece[0] + _SERIES_AT_A_TIME)
            x[rows] = self.origin + self.unit * family.series(theta[rows], length, piece[1], "fast", period, profile)
            return len(x[rows])

        with progress_bar(count, "Simulating") as bar:
            for done in run_pieces(fill, None, pieces, threads=length >= 2000):
                bar.update(done)
        return x

    def recorded(self, count: int, seed: int, window: slice = slice(None)) -> np.ndarray:
        """On the data's own scale, with their seasons and their rounding."""
        level, scale = (part[window] for part in self._level_and_scale())
        times = self.prepared.request.design.times
        own = self if times is None else replace(self, family=self.family.at(times[window]))
        x = own.simulate(count, len(level), seed, scale if self.prepared.adjustment else None)
        x = x if self.family.support.multiplicative else level + scale * x
        x = np.exp(np.minimum(x, 700)) if self.prepared.logged else x
        request = self.prepared.request
        if request.rounding is None or self.family.support.whole:
            return x
        rounded = request.rounding.apply(x, window)
        # A value that must be positive is recorded as at least the least one.
        must_be_positive = self.prepared.logged or self.family.support is Support.POSITIVE
        return np.where(rounded > 0, rounded, request.recorded.min()) if must_be_positive else rounded

    def checks(self, seed: int) -> list[Check]:
        prepared, recorded = self.prepared, self.prepared.request.recorded
        window = _best_window(recorded.to_numpy())
        x = np.vstack([recorded.to_numpy()[window], self.recorded(REPLICATES, seed, window)])
        x[:, np.isnan(x[0])] = np.nan
        y = np.log(x) if prepared.logged else x
        if prepared.adjustment and len(recorded) <= _LONGEST:
            found, covariates = prepared.adjustment.regression.fit(y), prepared.request.covariate_values()
            level, scale = found.level_and_scale(len(recorded), covariates)
            if self._effect_names():
                self._slopes = found.slopes(covariates)[1:]
        else:
            # In a longer series the regression's error is too small to show in a window.
            level, scale = (part[window] for part in self._level_and_scale())
        times = prepared.request.design.times
        times = None if times is None else times[window]
        return predictive_checks(x, (y - level) / scale, self.family.support, recorded.index[window], times)

    def effects(self, seed: int) -> pd.DataFrame:
        """The regression's error on the replicates gives the intervals, which so allow for the memory."""
        prepared, columns = self.prepared, ["median", "low", "high"]
        if prepared.adjustment is None or not (names := self._effect_names()):
            return pd.DataFrame(columns=columns, dtype=float)
        request = prepared.request
        own = prepared.adjustment.slopes(request.covariate_values())[0]
        others = self._slopes if self._slopes is not None else self._slopes_afresh(prepared.adjustment, seed)
        # The errors' sizes are pooled, as few replicates say little of their asymmetry.
        reach = np.quantile(np.abs(others - own), 0.95, axis=0, method="weibull")
        units = np.append(request.covariates.spread if request.covariates else [], request.design.span * request.gap)
        table = np.stack([own, own - reach, own + reach], 1) / units[:, None]
        return pd.DataFrame(table[list(names)], list(names.values()), columns)

    def slope_errors(self, seed: int) -> np.ndarray:
        """(draws, covariates + 1): of the covariates' slopes, and of the line's if there is one."""
        found, covariates = self.prepared.adjustment, self.prepared.request.covariate_values()
        if found is None or not self._effect_names():
            return np.zeros((1, 1))
        if self._errors is None:
            self._errors = self._slopes_afresh(found, seed) - found.slopes(covariates)
        return self._errors

    def _effect_names(self) -> dict[int, str]:
        """By their place among the slopes."""
        request, found = self.prepared.request, self.prepared.adjustment
        trend = {-1: "trend"} if found and found.weights[0, -1] > 0 else {}
        return trend | dict(enumerate(request.covariates.names if request.covariates else []))

    def _slopes_afresh(self, found: Adjustment, seed: int) -> np.ndarray:
        length, covariates = len(self.prepared.original), self.prepared.request.covariate_values()
        slopes = []
        for batch in range(max(_FEWEST_FOR_EFFECTS, min(_VALUES_FOR_EFFECTS // length, REPLICATES)) // 10):
            x = self.recorded(10, seed + batch)
            slopes.append(found.regression.fit(np.log(x) if self.prepared.logged else x).slopes(covariates))
        return np.concatenate(slopes)

    def _level_and_scale(self) -> tuple[np.ndarray, np.ndarray]:
        prepared, length = self.prepared, len(self.prepared.original)
        if prepared.adjustment:
            level, scale = prepared.adjustment.level_and_scale(length, prepared.request.covariate_values())
            return level[0], scale[0]
        level = np.zeros(length) if prepared.trend is None else sum(prepared.seasonal.values(), prepared.trend)
        return np.asarray(level), np.ones(length)


def _best_window(x: np.ndarray) -> slice:
    """The stretch with the most changes of value, which shuns gaps and flat spells."""
    if len(x) <= _LONGEST:
        return slice(None)
    changes = np.cumsum(np.abs(np.diff(x, prepend=x[0])) > 0)
    stop = _LONGEST + int(np.argmax(changes[_LONGEST:] - changes[:-_LONGEST])) + 1
    return slice(stop - _LONGEST, stop)
