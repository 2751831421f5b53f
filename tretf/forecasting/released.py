"""General forecasters that were saved in format 2, with all that they need to give their answers.

Their network is today's with fewer inputs and outputs, so their weights are padded. It never learnt of atoms, of large
values that recur, or of covariates, so those are dealt with by rules around it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import tensorflow as tf

from tretf.errors import InputError
from tretf.forecasting.copula import CHANCES, FIRST_LOG_SIZES, PROCESSES
from tretf.forecasting.distribution import Distribution
from tretf.forecasting.effects.views import View
from tretf.forecasting.features.wild import standing_apart
from tretf.forecasting.forecaster import Forecasts, General
from tretf.forecasting.inputs import Derived, Inputs, SpecialDay
from tretf.forecasting.limits import Limits, whole_and_never_negative
from tretf.inference.networks.forecast_head import SCORES

_MEDIAN = len(SCORES) // 2
_OFF = -1000.0  # a logit
# Whole values were learnt with a uniform jitter. Rounding a forecast adds variance, so this much is taken off.
_ROUNDING_VARIANCE, _LEAST_KEPT = 1 / 8, 0.2
_ROUNDS, _VALUES_A_LAG = 6, 10


def _set_padded_weights(general: General, weights: list[np.ndarray], new_logit: float) -> None:
    """From those of format 2. New inputs have no effect, and each new output starts at `new_logit`."""
    *layers, kernel, bias = weights[: len(general.network.weights)]
    first, first_bias, copula_kernel, copula_bias = weights[len(general.network.weights) :]
    layers[0] = np.pad(layers[0], [(0, general.network.first.kernel.shape[0] - len(layers[0])), (0, 0)])
    new = general.network.last.units - len(bias)
    general.network.set_weights([*layers, np.pad(kernel, [(0, 0), (0, new)]), np.append(bias, [new_logit] * new)])

    processes = PROCESSES - 1
    if len(copula_bias) == processes:  # one normal distribution, with no regimes
        sizes = np.pad(-FIRST_LOG_SIZES[:, None], [(0, 0), (processes, 1)]).ravel()
        copula_kernel, copula_bias = np.pad(copula_kernel, [(0, 0), (0, len(sizes))]), np.append(copula_bias, sizes)
    places = processes + np.append(0, processes + (processes + 2) * np.arange(len(CHANCES)))
    first = np.pad(first, [(0, general.copula.hidden.kernel.shape[0] - len(first)), (0, 0)])
    copula_bias = np.insert(copula_bias, places, [new_logit, *[0.0] * len(CHANCES)])
    general.copula.set_weights([first, first_bias, np.insert(copula_kernel, places, 0, 1), copula_bias])


class ReleasedGeneral(General):
    def __init__(self, width: int, depth: int, training: dict[str, Any], weights: list[np.ndarray]) -> None:
        super().__init__(width, depth, 1, training)
        self._saved_weights = weights
        _set_padded_weights(self, weights, _OFF)

    def __reduce__(self) -> tuple[Any, ...]:
        return ReleasedGeneral, (self.network.width, self.network.depth, self.training, self._saved_weights)

    def hand_on_weights(self, other: General) -> None:
        _set_padded_weights(other, self._saved_weights, 0.0)

    def refusal(self, inputs: Inputs) -> InputError | None:
        known = inputs.covariates
        if inputs.guides or (known and known.past_only.any()):
            return InputError("This forecaster is older than `together` and `past_covariates`. Use the model auto.")
        return None

    def forecast_each(self, series: Sequence[Inputs]) -> list[Forecasts]:
        adjustments = [_Adjustment.of(one) for one in series]
        plain = [Inputs(made.values, one.horizons, one.periods) for one, made in zip(series, adjustments, strict=True)]
        return list(map(_Adjustment.undone, adjustments, series, super().forecast_each(plain)))

    def cleaned(self, values: tf.Tensor) -> tf.Tensor:
        return tf.where(standing_apart(values), np.float64(np.nan), values)

    def distribution_of(self, view: View, values: tf.Tensor) -> Distribution:
        features, seen = view.features, tf.math.is_finite(values)
        # The prior had next to no series of one value, or of a few equal fractions. They get a normal distribution.
        flat = tf.reduce_all(~seen | tf.equal(values, values[:, -1:]), 1)[:, None, None]
        unlearnt = flat & (~features.whole | tf.equal(tf.math.count_nonzero(seen, 1), 1)[:, None, None])
        quantiles = tf.where(unlearnt, features.blend + features.unit * SCORES, view.quantiles)
        reach = quantiles - (median := quantiles[..., _MEDIAN, None])
        kept = tf.sqrt(tf.maximum(1 - _ROUNDING_VARIANCE * SCORES**2 / (tf.square(reach) + 1e-30), _LEAST_KEPT**2))
        quantiles = median + tf.where(features.whole, tf.sort(reach * kept), reach)
        return Distribution(quantiles, tf.zeros_like(quantiles[..., :2]), features.ceiling)

    def salt_of(self, values: np.ndarray) -> int:
        return 0


class _Effects(NamedTuple):
    """Of covariates of about unit size, on the values or their logs. `root @ root.T` is the slopes' covariance."""

    slopes: np.ndarray
    root: np.ndarray
    log_likelihood: float
    multiply: bool = False

    @classmethod
    def of(cls, x: np.ndarray, covariates: np.ndarray, period: int, may_multiply: bool) -> "_Effects":
        adding = _regression(x, covariates, period)
        if not (may_multiply and np.nanmin(x) > 0):
            return adding
        logs = _regression(np.log(x), covariates, period)
        likelier = logs.log_likelihood - np.nansum(np.log(x)) > adding.log_likelihood
        return logs._replace(multiply=True) if likelier else adding


class _Adjustment(NamedTuple):
    """What was taken off a series before the network saw it."""

    values: np.ndarray
    shift: float
    effects: _Effects | None
    covariates: np.ndarray  # (history + future, count)

    @classmethod
    def of(cls, one: Inputs) -> "_Adjustment":
        x, effects, covariates = one.values, None, _standard(one)
        if covariates.size:
            x = np.where(np.isnan(covariates[: len(x)]).any(1), np.nan, x)
            covariates = np.nan_to_num(covariates)
            # The medians of flags are 0, so ordinary days are left as they are.
            covariates = covariates - np.quantile(covariates[: len(x)], 0.5, 0, method="lower")
            effects = _Effects.of(x, covariates[: len(x)], round(min(one.periods, default=1)), not one.logged)
            effect = covariates[: len(x)] @ effects.slopes
            left = x * np.exp(-effect) if effects.multiply else x - effect
            # If most values are left as they are, the others stay of their kind: whole, or not negative.
            x = left if np.mean(effect == 0) < 0.5 else Limits.of(*whole_and_never_negative(x), None).apply(left)
        # Where the user has lifted the floor and it is near, the series is shown as one that has both signs.
        shift = np.nanmax(x) if one.signed and np.nanmin(x) >= 0 and 2 * x[-1] < np.nanmax(x) else 0.0
        return cls(x - shift, shift, effects, covariates)

    def undone(self, one: Inputs, forecasts: Forecasts) -> Forecasts:
        quantiles, length = forecasts.distribution.quantiles + self.shift, len(one.values)
        forecasts = forecasts._replace(passed_over=np.zeros(length, bool))
        if self.effects:
            future, multiply = self.covariates[length - 1 + one.horizons], self.effects.multiply
            effect = (future @ self.effects.slopes)[:, None]
            quantiles = quantiles * np.exp(np.minimum(effect, 50)) if multiply else quantiles + effect
            # An error in the slopes counts as far as the covariates have moved from where they have lately been.
            moved, median = (
                future - self.covariates[:length][-max(len(future), 10) :].mean(0),
                quantiles[:, _MEDIAN, None],
            )
            errors = moved @ self.effects.root * (median if multiply else 1)
            reach = np.hypot(quantiles - median, np.linalg.norm(errors, axis=1, keepdims=True) * SCORES)
            quantiles, (whole, never_negative) = median + np.sign(SCORES) * reach, whole_and_never_negative(one.values)
            forecasts = forecasts._replace(shared_errors=errors, whole=whole, never_negative=never_negative)
        return forecasts._replace(distribution=forecasts.distribution._replace(quantiles=quantiles))


def _standard(one: Inputs) -> np.ndarray:
    """(history + future, count): the covariates that vary. Special days stay flags, and gaps ahead are held."""
    if one.covariates is None:
        return np.empty((0, 0))
    values = one.covariates.values[[not isinstance(name, Derived) for name in one.names]].T
    values[len(one.values) :] = pd.DataFrame(values).ffill().to_numpy()[len(one.values) :]
    special = np.array([isinstance(name, SpecialDay) for name in one.names if not isinstance(name, Derived)])
    complete = values[: len(one.values)][~np.isnan(values[: len(one.values)].sum(1) + one.values)]
    if not complete.size:
        return np.empty((0, 0))
    varies = np.ptp(complete, axis=0) > 0
    return (values - complete.mean(0))[:, varies] / np.where(special, 1, complete.std(0))[varies]


def _regression(x: np.ndarray, covariates: np.ndarray, period: int) -> _Effects:
    seen, scale = ~np.isnan(x), np.nanstd(x) + 1e-12 * np.nanmax(np.abs(x)) + 1e-300
    columns = np.column_stack([np.ones(len(x)), np.linspace(-1, 1, len(x)), covariates, (x - np.nanmean(x)) / scale])
    lags = [lag for lag in dict.fromkeys([1, period, 2, period + 1, 3, 2 * period, 3 * period]) if 3 * lag < len(x)]
    lags = lags[: seen.sum() // _VALUES_A_LAG]
    # Across a gap the last row before it serves as the lag.
    held = pd.DataFrame(np.where(seen[:, None], columns, np.nan)).ffill().bfill().to_numpy()
    times = np.flatnonzero(seen)
    now, before = columns[times], held[np.maximum(times[:, None] - np.array(lags, int), 0)]
    memory, noise = np.zeros(len(lags)), 1.0
    for _ in range(_ROUNDS):
        whitened = now - memory @ before
        terms, y = whitened[:, :-1], whitened[:, -1]
        # A prior of twice the series' own spread keeps the slopes finite on the shortest series.
        covariance = np.linalg.inv(terms.T @ terms / noise + np.eye(terms.shape[1]) / 4)
        slopes = covariance @ terms.T @ y / noise
        noise = (np.square(y - terms @ slopes).sum() + np.sum(terms @ covariance * terms)) / len(y) + 1e-8
        weights = np.append(-slopes, 1)
        memory = np.linalg.lstsq(before @ weights, now @ weights, rcond=1e-6)[0]
    values, vectors = np.linalg.eigh(covariance[2:, 2:])
    root = vectors * np.sqrt(np.maximum(values, 0))
    return _Effects(scale * slopes[2:], scale * root, -len(y) * (np.log(noise) / 2 + np.log(scale)))
