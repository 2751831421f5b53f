"""Training series as real ones are recorded: with seasons, a trend, covariates, rounding, gaps and a future."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from tretf._limits import FEWEST_VALUES, LONGEST_HORIZON
from tretf._support import Support
from tretf.data.seasons.design import FEWEST_CYCLES, Design
from tretf.data.seasons.regression import Regression
from tretf.inference.summaries.version2 import SETTING_SIZE
from tretf.models.family import Family
from tretf.processes.gaps import random_gaps, recurring_gaps

_YEAR = 365.25
# Sets of periods, and how often each is drawn. None is one period of any length.
_PERIODS: dict[tuple[float, ...] | None, float] = {
    (): 0.1,
    (7,): 0.17,
    (7, _YEAR): 0.17,
    (_YEAR,): 0.15,
    (24,): 0.08,
    (24, 168): 0.07,
    (48, 336): 0.03,
    (12,): 0.04,
    (5,): 0.03,
    (_YEAR / 7,): 0.06,
    None: 0.1,
}
# Training goes a little past the stated share of gaps, so that the limit is not at the edge of what it saw.
GAP_MARGIN = 1.1
_NEAR_HORIZON = 64


class Recorded(NamedTuple):
    """Series with their future, a row each. The first `length` values are what is fitted."""

    x: np.ndarray  # as recorded
    adjusted: np.ndarray  # less what the regression found
    target: np.ndarray  # adjusted too, but with no gaps, and with counts and zeros spread out so that none is tied
    profile: np.ndarray
    setting: np.ndarray
    last_origin: int


@dataclass(frozen=True)
class Recorder:
    """Series of one call share their design and their gaps, so that one regression serves them all."""

    family: Family
    method: str
    length: int
    rng: np.random.Generator
    future: bool = True

    def record(self, theta: np.ndarray) -> Recorded:
        rng, length = self.rng, self.length
        # Origins run past the fitted part, as they do when a forecast is given a longer history.
        last_origin = length - 1 + round(length * rng.choice([0.03, 0.03, 0.28]))
        total = last_origin + 1 + (LONGEST_HORIZON + 100 if rng.random() < 0.1 else _NEAR_HORIZON)
        last_origin, total = (last_origin, total) if self.future else (length - 1, length)
        design = self._design() if rng.random() < self.family.seasonal else Design(length)
        covariates = self._covariates(design.covariates, total)
        exact = self._with_seasons(theta, design, covariates, total)
        x = np.array([self.rounded(row) for row in exact])
        target = self._untied(exact, x)
        level, scale, setting = np.zeros_like(x), np.ones_like(x), np.zeros((len(x), SETTING_SIZE), np.float32)
        if design.empty:
            x[np.array([self._gaps(total) for _ in x])] = np.nan
        else:
            missing = self._gaps(total)
            x[:, missing] = np.nan
            adjustment = Regression(design, ~missing[:length], self._multiplicative, covariates[:length]).fit(
                x[:, :length]
            )
            (level, scale), setting = adjustment.level_and_scale(total, covariates), adjustment.setting()
            level = level if self._multiplicative else level - adjustment.mean
        # The mean is put back, so that the parameter of location is still that of the process.
        centre = 0.0 if design.empty or self._multiplicative else adjustment.mean
        adjusted, target = ((part - level - centre) / scale + centre for part in (x, target))
        return Recorded(x, adjusted, target, scale if self._multiplicative else np.ones_like(x), setting, last_origin)

    @property
    def _multiplicative(self) -> bool:
        return self.family.support.multiplicative

    def _design(self) -> Design:
        rng = self.rng
        periods = list(_PERIODS)[rng.choice(len(_PERIODS), p=list(_PERIODS.values()))]
        if periods is None:
            period = float(_log_uniform(rng, 2.5, self.length / 2))
            periods = (round(period) if rng.random() < 0.7 else period,)
        periods = tuple(period for period in periods if FEWEST_CYCLES * period <= self.length)
        covariates = int(rng.integers(1, 5)) if rng.random() < 0.12 else 0
        return Design(self.length, periods, bool(rng.random() < (0.25 if periods or covariates else 1)), covariates)

    def _covariates(self, count: int, total: int) -> np.ndarray:
        """Standard, as those of a fit are: like the weather, or flags of a few days."""
        columns = np.empty((total, count))
        for column in columns.T:
            column[:] = lfilter([1], [1, _log_uniform(self.rng, 0.02, 1) - 1], self.rng.standard_normal(total))
            if self.rng.random() < 0.4:
                column[:] = column > np.quantile(column[: self.length], 0.95)
        return (columns - columns[: self.length].mean(0)) / columns[: self.length].std(0)

    def _with_seasons(self, theta: np.ndarray, design: Design, covariates: np.ndarray, total: int) -> np.ndarray:
        seed, period = int(self.rng.integers(2**63)), design.drift_period
        if design.empty:
            return self.family.series(theta, total, seed, self.method)
        moments = np.array([self._mean_and_deviation(parameters) for parameters in theta])
        mean, deviation = moments[:, :1], moments[:, 1:]
        pattern = self._pattern(design, covariates, len(theta), total)
        if self._multiplicative:
            strength = pattern[:, : self.length].std(1, keepdims=True) + 1e-9
            wanted = np.minimum(strength * deviation / mean, self.rng.uniform(0.3, 1.6, strength.shape))
            profile = np.exp(np.clip(pattern * wanted / strength, -5, 5))
            profile /= profile[:, : self.length].mean(1, keepdims=True)
            return self.family.series(theta, total, seed, self.method, period, profile)
        of_scale = Design(self.length, design.periods, design.trend, design.covariates, of_scale=True)
        log_scale = self._pattern(of_scale, covariates, len(theta), total)
        spread = self.rng.uniform(-0.5, 0.5, mean.shape).clip(0) / (log_scale[:, : self.length].std(1)[:, None] + 1e-9)
        scale = np.exp(np.clip(log_scale * spread, -2, 2))
        scale /= np.sqrt(np.mean(scale[:, : self.length] ** 2, 1, keepdims=True))
        return mean + deviation * pattern + scale * (self.family.series(theta, total, seed, self.method, period) - mean)

    def _mean_and_deviation(self, theta: np.ndarray) -> tuple[float, float]:
        named = dict(zip(self.family.names, theta, strict=True))
        return (named["mu"], named["sigma"]) if "sigma" in named else self.family.process(theta).moments()[:2]

    def _pattern(self, design: Design, covariates: np.ndarray, rows: int, total: int) -> np.ndarray:
        """Random seasons, trends and effects, from faint to overwhelming, with mean 0 over the fitted part."""
        rng, (frequencies, owners) = self.rng, design.harmonics
        columns = design.columns(total, covariates)
        sizes = np.empty((rows, columns.shape[1]))
        sizes[:] = _log_uniform(rng, 0.05, 2, sizes.shape)
        sizes[:, -1] *= 3 * (rng.random(rows) < (0.8 if design.trend else 0.15 * bool(design.periods)))
        waves = np.zeros((rows, len(owners)))
        for period in design.periods:
            falling = (frequencies * period) ** -rng.uniform(0.6, 2.5, (rows, 1)) * (owners == period)
            size = _log_uniform(rng, 0.1, 6, (rows, 1)) * (rng.random((rows, 1)) < 0.9)
            waves += size * falling / (np.linalg.norm(falling, axis=1, keepdims=True) + 1e-12)
        sizes[:, design.waves] = np.repeat(waves, 2, 1)
        return (sizes * rng.standard_normal(sizes.shape)) @ (columns - columns[: self.length].mean(0)).T

    def rounded(self, x: np.ndarray) -> np.ndarray:
        rng, support = self.rng, self.family.support
        deviation = x[: self.length].std()
        if support.whole or rng.random() >= self.family.rounded or not deviation > 0:
            return x
        if support.multiplicative:
            step = _log_uniform(rng, 0.002, 0.6) * min(deviation, x[: self.length].mean())
            return step * np.maximum(np.round(x / step), support is Support.POSITIVE)
        step, centre = deviation * _log_uniform(rng, 0.005, 1.2), x[: self.length].mean()
        if rng.random() < 0.85:
            return step * (np.round(x / step + (offset := rng.random())) - offset)
        # As when logarithms are taken of rounded values: the grid is coarser at the low end.
        bend = rng.uniform(0.2, 1) / deviation
        raised = np.round(np.exp(np.clip(bend * (x - centre), -30, 30)) / (bend * step / 4)).clip(1)
        return centre + np.log(raised * bend * step / 4) / bend

    def _untied(self, exact: np.ndarray, recorded: np.ndarray) -> np.ndarray:
        """A forecast undoes this, by rounding counts and by cutting amounts at zero."""
        jitter = self.rng.random(exact.shape)
        if self.family.support.whole:
            return exact + jitter - 0.5
        if self.family.support is Support.AMOUNTS:
            return np.where(recorded > 0, exact, -0.25 * jitter * exact[:, : self.length].mean(1, keepdims=True))
        return exact

    def _gaps(self, total: int) -> np.ndarray:
        rng = self.rng
        if rng.random() >= self.family.gappy:
            return np.zeros(total, bool)
        if rng.random() < 0.2:
            missing = recurring_gaps(total, min(self.length // 8, 336), rng)
        else:
            share = GAP_MARGIN * self.family.missing * rng.random() ** 1.5
            missing = np.append(random_gaps(self.length, share, rng), rng.random(total - self.length) < share / 2)
        missing[0] = False
        # A fit takes no series with fewer values, so a short one keeps only its first gaps.
        missing[np.flatnonzero(missing[: self.length])[max(self.length - FEWEST_VALUES, 0) :]] = False
        return missing


def _log_uniform(rng: np.random.Generator, low: float, high: float, size: tuple[int, ...] | None = None) -> np.ndarray:
    return low * (high / low) ** np.asarray(rng.random(size))
