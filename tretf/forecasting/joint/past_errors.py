"""Where a series' latest values fell in the forecasts from the step before, as normal scores."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tretf._limits import LONGEST_PAST
from tretf.data.covariate_columns import Column
from tretf.forecasting.distribution import Distribution
from tretf.forecasting.features.assembly import Targets
from tretf.forecasting.forecaster import General
from tretf.forecasting.inputs import Batch, Inputs, in_batches
from tretf.forecasting.predictive import Predictive

_GRID = (np.arange(50) + 0.5) / 50
_FIRST_SCORED = 5  # earlier forecasts rest on too few values
_ERRORS_A_SLOPE = 4
_LEAST_EXPLAINED = 0.1  # of the variance, below which the values are better left with their zeros and whole numbers


def past_errors(general: General, forecasts: Sequence[Predictive], count: int) -> list[np.ndarray]:
    """For each series, those of the last `count` steps of its history, with NaN where there is none.

    One pass gives them all, but it uses no covariates. So linear effects are taken out of the values before, and out of
    the errors after. Otherwise a promotion that series share would pass for a shared surprise.
    """
    inputs, as_recorded = [], []
    for forecast in forecasts:
        values = np.log(forecast.window.values) if forecast.history.logged else forecast.window.values
        effects = _linear_effects(values, forecast.window.columns)
        as_recorded.append(not forecast.history.logged and not effects.any())
        signed = bool(effects.any()) or (forecast.limits.low < 0 and not forecast.history.logged)
        inputs.append(Inputs((values - effects)[-LONGEST_PAST:], np.ones(count), forecast.periods, signed))
    errors, hindcasts = [], in_batches(partial(_hindcasts, general), inputs)
    for forecast, limited, (distribution, truth) in zip(forecasts, as_recorded, hindcasts, strict=True):
        limits = forecast.limits
        quantiles = distribution.at(_GRID, limited and limits.whole and limits.low >= 0)
        quantiles = limits.apply(quantiles) if limited else quantiles
        # A tie, as of two zeros, counts half.
        places = (np.sign(truth[:, None] - quantiles).sum(1) + len(_GRID) + 1) / (2 * len(_GRID) + 2)
        errors.append(_beyond_covariates(ndtri(places), forecast))
    return errors


def _linear_effects(values: np.ndarray, columns: Sequence[Column]) -> np.ndarray:
    """Of the covariates that are known ahead, or zeros. Changes are regressed on changes, which no trend misleads."""
    known = np.array([column.values[: len(values)] for column in columns if not column.past_only])
    changes = np.diff(values)
    seen, nothing = ~np.isnan(changes), np.zeros(len(values))
    if not 0 < _ERRORS_A_SLOPE * len(known) <= seen.sum():
        return nothing
    known = pd.DataFrame(known.T).ffill().bfill().fillna(0).to_numpy()
    terms, changes = np.diff(known, axis=0)[seen], changes[seen]
    slopes = np.linalg.lstsq(terms, changes, rcond=None)[0]
    left = np.square(changes - terms @ slopes).sum() / (len(changes) - len(slopes))
    return (known - known.mean(0)) @ slopes if left < (1 - _LEAST_EXPLAINED) * np.square(changes).mean() else nothing


def _hindcasts(general: General, batch: Batch) -> tuple[Distribution, np.ndarray]:
    """One step ahead, of each of the last steps; and the values that came."""
    (series, count), length = batch.horizons.shape, batch.values.shape[1]
    values = general.traced_cleaning(batch)
    times = np.arange(length - count, length).clip(0)
    origins = np.tile((times - 1).clip(0).astype(np.int32), (series, 1))
    targets = Targets(origins, np.arange(count, dtype=np.int32), batch.horizons)
    view = general.view_of(values, batch.signed, batch.periods, targets)
    scored = np.cumsum(np.isfinite(values), 1) >= _FIRST_SCORED
    return general.distribution_of(view, values), np.where(scored, values, np.nan)[:, times]


def _beyond_covariates(errors: np.ndarray, forecast: Predictive) -> np.ndarray:
    """Less their regression on the covariates, at that step and the two before."""
    known = ~np.isnan(errors)
    if not forecast.window.columns or known.sum() < 2 * _ERRORS_A_SLOPE:
        return errors
    times = (len(forecast.window.values) - len(errors) + np.flatnonzero(known)).clip(0)
    lags = [(column, lag) for column in forecast.window.columns for lag in range(column.past_only, 3)]
    terms = np.array([column.values[(times - lag).clip(0)] for column, lag in lags])
    terms = terms[np.fmax.reduce(terms, 1) > np.fmin.reduce(terms, 1)]
    if not len(terms):
        return errors
    terms = np.nan_to_num((terms - np.nanmean(terms, 1, keepdims=True)) / np.nanstd(terms, 1, keepdims=True))
    terms = terms[np.argsort(-np.abs(terms @ errors[known]))[: known.sum() // _ERRORS_A_SLOPE]].T
    left = errors.copy()
    left[known] -= terms @ np.linalg.lstsq(terms, errors[known], rcond=None)[0]
    return left
