"""Quantiles for a panel's missing cells.

Kriging gives each a mean and a deviation. Real errors are not normal: they grow in stormy spells, are skewed, and
vanish where all is dry. So their distribution is learnt from the panel itself, by hiding known cells and kriging those.

The constants are round figures. docs/accuracy/fields.md has their loss and coverage on real panels.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtr, ndtri

from tretf._progress import progress_bar
from tretf.fitting.fields.covariance import Covariance
from tretf.fitting.fields.kriging import kriged, surprises
from tretf.fitting.fields.preparation import PreparedPanel

# The autoregression's order is at most this, and is lower where it would have over so many coefficients a station.
_MOST_LAGS, _MOST_COEFFICIENTS = 6, 240
_HIDDEN_SHARE, _WANTED_TRIALS, _MOST_ROUNDS = 0.1, 10_000, 10
_TRIALS_A_BIN, _MOST_BINS, _TRIALS_IN_A_TAIL = 600, 10, 4
_SPELLS = (4, 30)  # steps, over which a station's own errors are averaged
_RIDGE, _SCORING_ROUNDS = 30.0, 12


class _Cells(NamedTuple):
    """A row for each. `height` is how high the station's value is expected to be, its seasons included."""

    mean: np.ndarray
    deviation: np.ndarray
    height: np.ndarray
    signs_of_storm: np.ndarray


def lags_for(stations: int) -> int:
    return int(np.clip(_MOST_COEFFICIENTS // stations, 1, _MOST_LAGS))


class Filler:
    """`expected` are the posterior's covariances at the lags from 0 to `lags_for` the stations."""

    def __init__(self, prepared: PreparedPanel, expected: np.ndarray, seed: int) -> None:
        self.prepared, self.rng = prepared, np.random.default_rng([seed, 1])
        z = prepared.adjusted
        gaps, trials, errors = np.isnan(z), [], []
        rounds = min(math.ceil(_WANTED_TRIALS / _HIDDEN_SHARE / (~gaps).sum()), _MOST_ROUNDS)
        with progress_bar(rounds + 2, "Filling") as bar:
            covariance = Covariance(z, expected, self.rng)
            self.cells = self._kriged(z, covariance.matrix, gaps)
            bar.update(2)
            for _ in range(rounds):
                hidden = _more_gaps(gaps, self.rng)
                rest = np.where(hidden, np.nan, z)
                # Estimated again, or the hidden cells would have had a part in their own prediction.
                trial = self._kriged(rest, covariance.of(kriged(rest, covariance.matrix, self.rng).draw), hidden)
                trials.append(trial)
                errors.append((z[hidden] - trial.mean) / trial.deviation)
                bar.update()
        self.errors = _ErrorDistribution(
            _Cells(*map(np.concatenate, zip(*trials, strict=True))), np.concatenate(errors)
        )

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        """(missing cells, levels), in the order of `np.nonzero`, on the data's own scale."""
        gaps = np.isnan(self.prepared.adjusted)
        errors = self.errors.quantiles(self.cells, levels)
        filled, panel = np.empty_like(errors), np.zeros(gaps.shape)
        for place, error in enumerate(errors.T):
            panel[gaps] = self.cells.mean + self.cells.deviation * error
            filled[:, place] = self.prepared.recorded(panel)[gaps]
        return filled

    def _kriged(self, z: np.ndarray, covariance: np.ndarray, wanted: np.ndarray) -> _Cells:
        mean, deviation, _ = kriged(z, covariance, self.rng)
        level, spread = self.prepared.level_and_spread
        height = (level - level.mean(0) + spread * mean) / np.sqrt(level.var(0) + np.square(spread).mean(0))
        seen, stations = 1.0 * ~np.isnan(z), z.shape[1]
        shocks, local = (seen * np.abs(part) for part in surprises(mean, covariance))
        near = np.square(covariance[:stations, :stations]) ** 2
        # Each mean size leans a little on the usual one, for cells that have nothing near.
        sums = [(part @ near, seen @ near) for part in (shocks, local)]
        sums += [(gaussian_filter1d(local, spell, 0), gaussian_filter1d(seen, spell, 0)) for spell in _SPELLS]
        signs = [np.log((total + 0.02) / (count + 0.03)) for total, count in sums]
        signs += [np.arcsinh(height), np.arcsinh(np.abs(mean)), np.log(spread / spread.mean(0))]
        return _Cells(
            mean[wanted], deviation[wanted], height[wanted], np.column_stack([sign[wanted] for sign in signs])
        )


class _ErrorDistribution:
    """A size that is log-linear in the signs of a storm, times a shape that varies with the expected height."""

    def __init__(self, trials: _Cells, errors: np.ndarray) -> None:
        signs, sizes = trials.signs_of_storm, np.abs(errors) + 1e-6
        self.centre, self.reach = signs.mean(0), (signs.min(0), signs.max(0))
        centred, self.slopes = signs - self.centre, np.zeros(signs.shape[1])
        information = centred.T @ centred + _RIDGE * np.eye(len(self.slopes))
        for _ in range(_SCORING_ROUNDS):  # of a gamma regression, in half steps as the tails are heavy
            ratio = sizes / self._size(trials)
            score = centred.T @ np.minimum(ratio / ratio.mean(), 20) - _RIDGE * self.slopes
            self.slopes += np.linalg.solve(information, score) / 2
        bins = np.array_split(trials.height.argsort(), np.clip(len(errors) // _TRIALS_A_BIN, 1, _MOST_BINS))
        self.heights = np.array([np.median(trials.height[rows]) for rows in bins])
        scores = np.linspace(-1, 1, 25) * ndtri(max(1 - _TRIALS_IN_A_TAIL / len(bins[0]), 0.75))
        shapes = np.array([np.quantile((errors / self._size(trials))[rows], ndtr(scores)) for rows in bins])
        # Beyond the last few trials, a tail runs straight on in the normal score.
        self.shapes = make_interp_spline(scores, shapes.T, k=1)

    def quantiles(self, cells: _Cells, levels: np.ndarray) -> np.ndarray:
        shapes = [np.interp(cells.height, self.heights, by_height) for by_height in self.shapes(ndtri(levels))]
        return self._size(cells)[:, None] * np.transpose(shapes)

    def _size(self, cells: _Cells) -> np.ndarray:
        return np.exp((cells.signs_of_storm.clip(*self.reach) - self.centre) @ self.slopes)


def _more_gaps(gaps: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Known cells to hide: in runs as long as the real gaps are, and with all stations at once as often as those."""
    (length, stations), known_steps = gaps.shape, np.flatnonzero(~gaps.all(1))
    edges = np.diff(gaps.T.astype(int), prepend=0, append=0).ravel()
    runs = np.minimum(np.flatnonzero(edges < 0) - np.flatnonzero(edges > 0), max(length // 20, 1))
    count, together = _HIDDEN_SHARE * length / runs.mean(), stations * gaps.all(1).sum() / gaps.sum()
    whose: list[Any] = [slice(None)] * math.ceil(count * together)
    whose += rng.integers(stations, size=math.ceil(count * stations * (1 - together))).tolist()
    hidden = np.zeros_like(gaps)
    for station, run in zip(whose, rng.choice(runs, len(whose)), strict=True):
        start = rng.choice(known_steps)
        hidden[start : start + run, station] = True
    return hidden & ~gaps
