"""The effects of covariates at every step of a series, which are taken out before the network reads it.

The forecaster's mixer weighs its regressions at one origin. Here there are thousands, so one regression serves all.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import tensorflow as tf
from scipy.optimize import minimize_scalar
from scipy.special import expit

from tretf._limits import LONGEST_PAST
from tretf.forecasting.anomalies.expected import Expected
from tretf.forecasting.anomalies.tails import KNOTS, MEDIAN
from tretf.forecasting.effects.closures import Closures
from tretf.forecasting.effects.covariates import Covariates, Standard
from tretf.forecasting.effects.estimates import own_estimates
from tretf.forecasting.inputs import Batch, Inputs, Traced, in_batches

_SHORTEST_STAGE, _OVERLAP = 30, 100
_ROUNDS = 4  # more than for a forecast, as an anomaly must not pass for an effect
_POWERS, _MOST_LOG_FACTOR = (1, 1.5), 8


class Effects(NamedTuple):
    """A value is `shift + factor * adjusted`. Each has a row for each step."""

    shift: np.ndarray
    factor: np.ndarray
    shift_error: np.ndarray  # standard, where the slopes have not seen the value or a covariate is unknown
    factor_error: np.ndarray  # the same, of its logarithm
    closed: np.ndarray  # the chance of zero where a covariate shuts the series off, and elsewhere 0

    @classmethod
    def none(cls, length: int) -> "Effects":
        return cls(np.zeros(length), np.ones(length), *np.zeros((3, length)))

    def rows(self, index: slice | np.ndarray) -> "Effects":
        return Effects(*(part[index] for part in self))

    def taken_out(self, values: np.ndarray) -> np.ndarray:
        """Zeros stay zeros, and whole numbers whole, as the network has chances of its own for them."""
        adjusted = (values - self.shift) / self.factor
        whole, never_negative = not (values % 1 > 0).any(), not (values < 0).any()
        if whole:
            adjusted = np.maximum(adjusted.round(), 1 if never_negative else -np.inf)
        return np.where(self.closed > 0, np.nan, np.where(never_negative & (values == 0), 0, adjusted))

    def put_back(self, expected: Expected) -> Expected:
        shift, factor, shift_error, factor_error, closed = (part[:, None] for part in self)
        median = expected.quantiles[:, MEDIAN, None]
        error = np.hypot(shift_error, factor_error * factor * median) * KNOTS
        quantiles = shift + factor * median + np.sign(KNOTS) * np.hypot(factor * (expected.quantiles - median), error)
        chances = np.where(closed > 0, closed * [1, 0], expected.chances)
        ceiling = self.shift + self.factor * expected.ceiling
        return expected._replace(quantiles=quantiles, chances=chances, ceiling=ceiling)


class Regressand(NamedTuple):
    """A series without its wild values. Those from `first_new` on must not be judged by slopes that have seen them."""

    values: np.ndarray
    covariates: Covariates | None  # over the series and one step more
    periods: tuple[float, ...]
    first_judged: int
    first_new: int


class _Fitted(NamedTuple):
    effects: np.ndarray  # (2, steps): of the regression that adds, and the log of the one that multiplies
    errors: np.ndarray  # (2, future)
    closed: np.ndarray
    closed_odds: np.ndarray


class _Stage(NamedTuple):
    fitted: range
    used: range


def effects_of_each(series: Sequence[Regressand]) -> list[Effects]:
    stages = [_stages(one) if one.covariates else [] for one in series]
    wanted = [_inputs(one, stage) for one, its_stages in zip(series, stages, strict=True) for stage in its_stages]
    fits = iter(in_batches(_traced_fits, wanted))
    return [
        _joined(one, [(stage, next(fits)) for stage in its_stages]) if its_stages else Effects.none(len(one.values))
        for one, its_stages in zip(series, stages, strict=True)
    ]


def _stages(series: Regressand) -> list[_Stage]:
    """Old values take the slopes of their own stretch. For new ones, they are fitted again as the history grows."""
    length, old = len(series.values), max(series.first_new, 1)
    first = max(min(series.first_judged, old - LONGEST_PAST), 0)
    edges = np.linspace(first, old, -((first - old) // LONGEST_PAST) + 1).round().astype(int).tolist()
    stages = [_Stage(range(start, stop), range(start, stop)) for start, stop in pairwise(edges)]
    stages[0] = stages[0]._replace(used=range(edges[1]))
    while old < length:
        stop = min(old + int(np.clip(old // 2, _SHORTEST_STAGE, LONGEST_PAST // 2)), length)
        fitted = range(max(old - LONGEST_PAST, 0), old)
        # The first new values share the fit of the last old ones.
        start = stages.pop().used.start if stages[-1].fitted == fitted else old
        stages.append(_Stage(fitted, range(start, old := stop)))
    return stages


def _inputs(series: Regressand, stage: _Stage) -> Inputs:
    assert series.covariates is not None
    start, stop = stage.fitted.start, stage.used.stop + 1
    covariates = series.covariates._replace(values=series.covariates.values[:, start:stop])
    future, names = np.array([stop - stage.fitted.stop]), ("",) * len(covariates.past_only)
    return Inputs(series.values[stage.fitted], future, series.periods, False, covariates, names)


def _fits(batch: Batch) -> _Fitted:
    assert batch.covariates is not None
    standard = Standard.of(batch.covariates, tf.math.is_finite(batch.values), batch.periods[0])
    closures = Closures.of(batch.values, standard)
    opened = tf.where(closures.closed[:, : tf.shape(batch.values)[1]], np.float64(np.nan), batch.values)
    estimates = own_estimates(opened, standard, batch.periods, _ROUNDS)
    effects = tf.stack([one.effect for one in estimates], 1)
    # Far outside a covariate's range, its effect may level off or go straight on. The forecast lies halfway.
    halfway = tf.stack([one.cut_off for one in estimates], 1) / 2
    errors = [tf.square(one.slope_error) + tf.square(one.covariate_error) for one in estimates]
    effects += tf.pad(halfway, [[0, 0], [0, 0], [tf.shape(batch.values)[1], 0]])
    return _Fitted(effects, tf.sqrt(tf.stack(errors, 1) + tf.square(halfway)), closures.closed, closures.log_odds)


_traced_fits = Traced(_fits)


def _joined(series: Regressand, fits: Sequence[tuple[_Stage, _Fitted]]) -> Effects:
    length = len(series.values)
    effects, errors, closed = np.zeros((2, length)), np.zeros((2, length)), np.zeros(length)
    for (fitted, used), fit in fits:
        start = max(used.start, fitted.start)
        rows, own = np.s_[start : used.stop], np.s_[start - used.stop - 1 : -1]
        effect = np.nan_to_num(fit.effects)
        effects[:, rows], closed[rows] = effect[:, own], (fit.closed * expit(fit.closed_odds))[own]
        errors[:, fitted.stop : used.stop] = np.nan_to_num(fit.errors[:, :-1])
        # Each fit has its own zero, which must not pass for a shift of the level.
        if overlap := min(start - fitted.start, _OVERLAP):
            before = effect[:, own.start - overlap : own.start]
            effects[:, rows] += (effects[:, start - overlap : start] - before).mean(1, keepdims=True)
    nothing, floor = np.zeros(length), np.fmin.reduce(series.values[: series.first_new], initial=0)
    adding = Effects(effects[0], nothing + 1, errors[0], nothing, closed)

    def multiplying(power: float) -> Effects:
        logs = np.clip(power * effects[1], -_MOST_LOG_FACTOR, _MOST_LOG_FACTOR)
        return Effects(-floor * np.expm1(logs), np.exp(logs), nothing, errors[1], closed)

    # The regression lifts the values before it takes their logs, which makes its factors too mild.
    best = minimize_scalar(lambda power: _misfit(series, multiplying(power)), bounds=_POWERS, options={"xatol": 0.005})
    return multiplying(best.x) if best.fun < _misfit(series, adding) else adding


def _misfit(series: Regressand, effects: Effects) -> float:
    """The mean log size of the errors of an autoregression, in the data's units."""
    known = np.s_[: max(series.first_new, _OVERLAP)]
    values, effects = series.values[known], effects.rows(known)
    adjusted = pd.Series(
        np.where((values == 0) | (effects.closed > 0), np.nan, (values - effects.shift) / effects.factor)
    )
    lags = {1, 2, *(round(period) + more for period in series.periods if 4 * period < len(values) for more in (0, 1))}
    seen = adjusted.notna().to_numpy()
    if seen.sum() <= 2 * len(lags):
        return 0.0
    filled = (adjusted - adjusted.mean()).ffill().fillna(0)
    terms, target = np.array([filled.shift(lag, fill_value=0)[seen] for lag in lags]).T, filled[seen].to_numpy()
    sizes = np.abs(target - terms @ np.linalg.lstsq(terms, target, rcond=None)[0])
    return float(np.log(sizes.mean() + 1e-300) + np.log(effects.factor[seen]).mean())
