"""Taking seasons, a trend and covariates out of series by regression, with few degrees of freedom.

The data, the training series and the replicates of the checks all go through `Regression.fit`, so its error is in
every interval. It takes a batch of series that share their gaps.

The terms are made orthonormal on the observed times, so that each can be judged alone. A harmonic's power is set
against that of the residuals at the frequencies beside it, which allows for any memory, and is shrunk by how little it
stands out (Breiman's non-negative garrote).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tretf.data.seasons.design import Design

# A term is dropped unless its power is this many times the noise's: a harmonic alone, a run of harmonics on average,
# and a line or a covariate that was not asked for. Memory mimics a line, so the last is strict.
_HARMONIC, _RUN_OF_HARMONICS, _UNASKED = 3.5, 1.8, 40.0
_RUN, _NEIGHBOURS, _LOWEST_NEIGHBOURS = 9, 12, 5
# A term with less than this share of its variation left by the earlier ones is hidden by them, or by the gaps.
_ALIASED = 0.05
# On a log scale: the share of the mean that is added to keep zeros in reach, and the rounds of Fisher scoring.
_LIFT, _ROUNDS = 0.1, 4
_LEAST_PROFILE, _LEAST_SCALE = 0.02, 0.2
_SLOW_PERIOD = 40


class _Smoother:
    """The shrunken least squares fit of one design on one set of observed times."""

    def __init__(self, design: Design, seen: np.ndarray, covariates: np.ndarray | None) -> None:
        self.design, self.seen = design, seen
        columns = design.columns(design.length, covariates)[seen]
        self.centre = columns.mean(0)
        columns -= self.centre
        size = columns.shape[1]
        self.always = np.arange(size) < design.covariates
        self.always[-1] = design.trend
        self.always &= not design.of_scale
        gram = columns.T @ columns
        own = np.diag(gram).copy()
        own[design.waves] = len(columns) / 2
        wanted = size if design.trend or design.periods else size - 1
        order = np.argsort(~self.always[:wanted], kind="stable")
        self.kept, upper = _cholesky(gram, order, np.where(self.always, 1e-9, _ALIASED) * own)
        self.to_coefficients = np.linalg.inv(upper)
        self.basis = columns[:, self.kept] @ self.to_coefficients

    def fit(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For rows of observed values with mean 0: their shrunken scores on the basis, and each term's weight."""
        scores = y @ self.basis
        noise = self._power_beside(y - scores @ self.basis.T).astype(np.float64) / y.shape[1] + 1e-30
        power, present = np.zeros((len(y), len(self.always))), np.zeros(len(self.always))
        power[:, self.kept], present[self.kept] = scores**2, 1
        lowest = noise[:, -1, :_LOWEST_NEIGHBOURS].mean(1, keepdims=True)
        weights = _garrote(power / lowest, _UNASKED)
        waves = self.design.waves
        ratio = (power[:, waves][:, ::2] + power[:, waves][:, 1::2]) / noise[:, :-1].mean(2)
        ratio /= np.maximum(present[waves][::2] + present[waves][1::2], 1)
        among_others = _garrote(np.minimum(ratio, 2 * _HARMONIC) @ self._runs, _RUN_OF_HARMONICS)
        unbroken = (among_others == 0) @ self.design.needed_below == 0
        weights[:, waves] = np.repeat(np.maximum(_garrote(ratio, _HARMONIC), among_others) * unbroken, 2, 1)
        weights[:, self.always] = 1
        return scores * weights[:, self.kept], weights * present

    def fit_in_own_unit(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The largest size in each row; and in that unit, where no size costs digits, the `fit` and its residuals."""
        unit = np.abs(y).max(1, keepdims=True) + 1e-300
        scores, weights = self.fit(y / unit)
        return unit, scores, weights, y / unit - scores @ self.basis.T

    def fit_log(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same for the log mean of positive rows. A variance like the mean's square keeps the basis fixed."""
        scores, predictor = np.zeros((len(y), len(self.kept))), np.zeros_like(y)
        for _ in range(_ROUNDS):
            ratio = y * np.exp(-predictor)
            proposed, weights = self.fit(predictor + ratio / ratio.mean(1, keepdims=True) - 1)
            change = (proposed - scores) @ self.basis.T
            damping = 1 / np.maximum(np.abs(change).max(1, keepdims=True), 1)
            scores, predictor = scores + damping * (proposed - scores), predictor + damping * change
        return scores, weights

    def coefficients(self, scores: np.ndarray) -> np.ndarray:
        found = np.zeros((len(scores), len(self.always)))
        found[:, self.kept] = scores @ self.to_coefficients.T
        return found

    def _power_beside(self, residual: np.ndarray) -> np.ndarray:
        """(rows, harmonics + 1, neighbours)."""
        if self.design.times is not None:
            parts = (residual.astype(np.float32) @ self._waves_beside).reshape(len(residual), 2, -1, _NEIGHBOURS)
            return np.square(parts).sum(1)
        whole = np.zeros((len(residual), self.design.length), np.float32)
        whole[:, self.seen] = residual
        return np.abs(np.fft.rfft(whole)[:, self._neighbours]) ** 2

    @cached_property
    def _waves_beside(self) -> np.ndarray:
        assert self.design.times is not None
        cycles = np.outer(self.design.times[self.seen] / self.design.span, self._neighbours)
        angles = (cycles - np.floor(cycles)).astype(np.float32) * np.float32(2 * np.pi)
        return np.hstack([np.cos(angles), np.sin(angles)])

    @cached_property
    def _neighbours(self) -> np.ndarray:
        """For each harmonic, and last for frequency 0, the nearest Fourier frequencies that the fit leaves alone."""
        places = np.append(self.design.harmonics[0] * self.design.span, 0)
        highest = self.design.length // 2 if self.design.times is None else int(places.max()) + _NEIGHBOURS
        free = np.setdiff1d(np.arange(1, highest + 1), np.round(places))
        near = np.searchsorted(free, places)[:, None] + np.arange(_NEIGHBOURS) - _NEIGHBOURS // 2
        near += np.maximum(-near[:, :1], 0) - np.maximum(near[:, -1:] - len(free) + 1, 0)
        return free[np.clip(near, 0, len(free) - 1)]

    @cached_property
    def _runs(self) -> np.ndarray:
        """Averages each harmonic with those of its period beside it."""
        owners = self.design.harmonics[1]
        place = np.arange(len(owners))
        together = (owners[:, None] == owners) & (np.abs(place[:, None] - place) <= _RUN // 2)
        return together / np.maximum(together.sum(0), _RUN // 2 + 1)


def _garrote(ratio: np.ndarray, threshold: float) -> np.ndarray:
    """Squared, so that a strong term is left nearly whole."""
    return 1 - (threshold / np.maximum(ratio, threshold)) ** 2


def _cholesky(gram: np.ndarray, order: np.ndarray, least: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The columns, in `order`, of which the earlier ones leave more than `least`; and their upper triangular factor."""
    rows: np.ndarray = np.zeros((len(order), len(gram)))
    kept: list[int] = []
    for column in order.tolist():
        left = gram[column] - rows[: len(kept), column] @ rows[: len(kept)]
        if left[column] > least[column]:
            rows[len(kept)] = left / np.sqrt(left[column])
            kept.append(column)
    return np.array(kept, int), np.triu(rows[: len(kept), kept])


class Regression:
    """A design on the observed times `seen`, with `covariates` (length, count).

    multiplicative: whether the terms multiply the mean, as for counts and amounts. Otherwise they add to it, and a
    second regression, of the residuals' sizes, gives a scale.
    """

    def __init__(
        self, design: Design, seen: np.ndarray, multiplicative: bool, covariates: np.ndarray | None = None
    ) -> None:
        self.design, self.seen, self.multiplicative = design, seen, multiplicative
        self.of_mean = _Smoother(design, seen, covariates)
        self.of_scale = None if multiplicative else _Smoother(replace(design, of_scale=True), seen, covariates)

    @property
    def hidden_covariates(self) -> list[int]:
        """Those that are constant, or a sum of the ones before them, at the observed times."""
        return sorted(set(range(self.design.covariates)) - set(self.of_mean.kept.tolist()))

    def fit(self, x: np.ndarray) -> "Adjustment":
        """For each row of `x` (rows, length)."""
        y = x[:, self.seen]
        mean = y.mean(1, keepdims=True)
        if self.of_scale is None:
            scores, weights = self.of_mean.fit_log(y / np.maximum(mean, 1e-300) + _LIFT)
            raised = np.exp(scores @ self.of_mean.basis.T)
            norm = raised.mean(1, keepdims=True) / (1 + _LIFT)
            terms = self.of_mean.coefficients(scores)
            return Adjustment(self, mean, terms, weights, None, norm, _profile(raised, norm).std(1))
        unit, scores, weights, residual = self.of_mean.fit_in_own_unit(y - mean)
        # Roots of the sizes, which heavy tails do not rule.
        roots = np.sqrt(np.abs(residual)) + 1e-9
        of_roots = self.of_scale.fit_log(roots / roots.mean(1, keepdims=True))[0]
        scale = np.exp(2 * of_roots @ self.of_scale.basis.T)
        norm = np.sqrt(np.mean(scale**2, 1, keepdims=True))
        terms, of_scale = self.of_mean.coefficients(scores) * unit, 2 * self.of_scale.coefficients(of_roots)
        strength = np.sqrt((scores**2).sum(1) / ((residual**2).sum(1) + 1e-30))
        return Adjustment(self, mean, terms, weights, of_scale, norm, strength)


class MeanFit(NamedTuple):
    """An additive regression of one series, without the scale, which takes most of the time."""

    design: Design
    weights: np.ndarray  # (terms,)
    residual: np.ndarray  # (length,), with the gaps

    @classmethod
    def of(cls, x: np.ndarray, design: Design) -> "MeanFit":
        seen, residual = ~np.isnan(x), x.copy()
        unit, _, weights, left = _Smoother(design, seen, None).fit_in_own_unit(x[None, seen] - x[seen].mean())
        residual[seen] = (unit * left)[0]
        return cls(design, weights[0], residual)


def _profile(raised: np.ndarray, norm: np.ndarray) -> np.ndarray:
    return np.maximum(raised / norm - _LIFT, _LEAST_PROFILE)


@dataclass(frozen=True, eq=False)
class Adjustment:
    """What a regression found, a row per series: x = level + scale * adjusted.

    Where it is multiplicative, the level is 0 and the scale has mean 1. Otherwise the level holds the series' mean, and
    the scale has mean square 1.
    """

    regression: Regression
    mean: np.ndarray
    coefficients: np.ndarray
    weights: np.ndarray
    scale_coefficients: np.ndarray | None
    norm: np.ndarray
    strength: np.ndarray  # of the seasons, beside the residuals or the mean

    def level_and_scale(
        self, count: int, covariates: np.ndarray | None = None, start: int = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Both (rows, count), from time `start`, into the future if need be."""
        return self._level_and_scale(lambda design: design.columns(count, covariates, start))

    def level_and_scale_at(self, times: np.ndarray, covariates: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        return self._level_and_scale(lambda design: design.columns_at(times, covariates))

    def _level_and_scale(self, columns_of: Callable[[Design], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        of_mean, of_scale = self.regression.of_mean, self.regression.of_scale
        columns = columns_of(of_mean.design)
        if of_scale is None:
            # Exponential growth is carried on for no longer than it was seen.
            columns[:, -1] = np.minimum(columns[:, -1], 2)
        terms = self.coefficients @ (columns - of_mean.centre).T
        if of_scale is None:
            return np.zeros_like(terms), _profile(np.exp(np.minimum(terms, 30)), self.norm)
        log_scale = self.scale_coefficients @ (columns_of(of_scale.design) - of_scale.centre).T
        return self.mean + terms, np.maximum(np.exp(np.minimum(log_scale, 30)) / self.norm, _LEAST_SCALE)

    def components(self, covariates: np.ndarray | None) -> list[np.ndarray]:
        """The mean of the fitted series in parts that add up: the trend, each season, and the covariates' effect."""
        smoother, design = self.regression.of_mean, self.regression.design
        columns = design.columns(design.length, covariates) - smoother.centre
        owners = np.concatenate([np.full(design.covariates, -1), np.repeat(design.harmonics[1], 2), [0]])
        terms = [(self.coefficients * (owners == owner)) @ columns.T for owner in (0, *design.periods, -1)]
        if not self.regression.multiplicative:
            return [self.mean + terms[0], *terms[1:]]
        means = self.mean * _profile(np.exp(np.cumsum(terms, 0)), self.norm)
        return [means[0], *np.diff(means, axis=0)]

    def slopes(self, covariates: np.ndarray | None) -> np.ndarray:
        """(rows, covariates + 1): the effect of each standard covariate, then of the line. A factor's is its log."""
        smoother, design = self.regression.of_mean, self.regression.design
        found = self.coefficients
        if self.regression.multiplicative:
            log_profile = np.log(self.level_and_scale(design.length, covariates)[1][:, smoother.seen])
            found = smoother.coefficients(log_profile @ smoother.basis)
        return found[:, [*range(design.covariates), -1]]

    def setting(self) -> np.ndarray:
        """What the encoder is told of it, (rows, 8). With no regression, all would be 0."""
        design = self.regression.design
        waves, slow = self.weights[:, design.waves], np.repeat(design.harmonics[0] < 1 / _SLOW_PERIOD, 2)
        rows = np.ones(len(waves))
        of_scale = 0 * rows if self.scale_coefficients is None else np.linalg.norm(self.scale_coefficients, axis=1)
        columns = [
            design.drift_period * rows,
            rows,
            np.log1p(waves[:, slow].sum(1)),
            np.sqrt(100 * waves[:, ~slow].sum(1) / design.length),
            self.weights[:, -1],
            np.log1p(design.covariates) * rows,
            np.arcsinh(3 * self.strength),
            np.arcsinh(3 * of_scale),
        ]
        return np.stack(columns, 1).astype(np.float32)
