"""`Fit.predict`: quantiles at any times, by the head of the model for uneven times, which also fills a grid's gaps."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from tretf._limits import LONGEST_HORIZON
from tretf._progress import progress_bar
from tretf.data import Prepared, Request, future_index
from tretf.data.calendar.timescale import elapsed
from tretf.data.covariates import Table
from tretf.data.options import Bounds
from tretf.errors import InputError
from tretf.fitting.posterior import Posterior, load_once
from tretf.fitting.prediction_times import gap_times, read_times
from tretf.fitting.summarised import Summarised
from tretf.forecasting.limits import Limits
from tretf.inference.networks.quantile_levels import at_scores
from tretf.inference.posterior.estimator import Estimator
from tretf.inference.storage.manifest import UNEVEN
from tretf.models.uneven.kriging import CANDIDATES, Covariance, likeliest, rows_at
from tretf.models.uneven.training import standard_draws

_AT_A_TIME = 4096


def predicted(
    posterior: Posterior,
    given: ArrayLike | None,
    levels: np.ndarray,
    covariates: Table | None,
    bounds: Bounds | None,
    forecast: Callable[..., pd.DataFrame],
) -> pd.DataFrame:
    prepared, request = posterior.prepared, posterior.prepared.request
    recorded = request.recorded
    times = gap_times(request) if given is None else read_times(given, recorded.index)
    if covariates is not None and request.covariates is None:
        raise InputError("The fit has no covariates, so its predictions can use none. Give them to `fit` too.")
    if request.decompose == "mstl":  # which gives no season between the steps
        prepared = replace(request, decompose="regression").prepared()
    values = np.repeat(recorded.reindex(times).to_numpy()[:, None], len(levels), 1)
    steps = _steps(request, times)
    ahead = (steps % 1 == 0) & (len(recorded) <= steps) & (steps < len(recorded) + LONGEST_HORIZON)
    # A forecast with covariates needs them at every step on its way.
    if not request.history.irregular and request.covariates is None and ahead.any():
        rows = steps[ahead].astype(int) - len(recorded)
        values[ahead] = forecast(rows.max() + 1, levels).to_numpy()[rows]
    if (unknown := np.isnan(values[:, 0])).any():
        known = request.covariates.at_any(times, covariates, unknown) if request.covariates else None
        estimator = posterior.estimator if request.history.irregular else load_once(UNEVEN).in_any_unit
        quantiles = _quantiles(estimator, prepared, steps[unknown], known, levels, posterior.seed)
        limits = Limits.of(not request.logged and not (recorded % 1 > 0).any(), not (recorded < 0).any(), bounds)
        values[unknown] = limits.apply(np.exp(np.minimum(quantiles, 700)) if request.logged else quantiles)
    return pd.DataFrame(values, times, levels.tolist())


def _steps(request: Request, times: pd.Index) -> np.ndarray:
    """In the design's steps. Those of a calendar differ in length, so a time is placed between its two neighbours."""
    if request.timescale:
        return request.timescale.in_gaps(times)
    index = request.recorded.index
    wanted, grid = elapsed(times, index[0]), elapsed(index, index[0])
    usual = grid[-1] / (len(grid) - 1)
    if (beyond := wanted.max(initial=0) - grid[-1]) > 0:
        count = int(min(beyond / usual + 5, LONGEST_HORIZON))
        grid = np.append(grid, elapsed(future_index(request.recorded, count), index[0]))
    steps = np.interp(wanted, grid, np.arange(len(grid))) + (wanted - wanted.clip(0, grid[-1])) / usual
    return steps.round(6)


def _quantiles(
    estimator: Estimator,
    prepared: Prepared,
    steps: np.ndarray,
    covariates: np.ndarray | None,
    levels: np.ndarray,
    seed: int,
) -> np.ndarray:
    """(steps, levels), of `prepared.original`."""
    if (head := estimator.sampler.forecast_head) is None:
        raise InputError("This model has no head for predicting. Train it with `tretf train uneven`.")
    times, seen = prepared.request.design.times, prepared.adjusted.notna().to_numpy()
    times = np.flatnonzero(seen) if times is None else times
    gap, x = np.median(np.diff(times)), prepared.original.to_numpy()[seen]
    inputs = Summarised(prepared).inputs_at(times / gap)
    summary, (mean, deviation) = estimator.sampler.encode_inputs(inputs).summary, inputs.loc_scale[0]
    z, floored = (prepared.adjusted.to_numpy()[seen] - mean) / deviation, (x == 0) & (x.min() == 0)
    covariance = Covariance.of(likeliest(standard_draws(estimator, inputs, CANDIDATES, seed)[0], times / gap, z))
    quantiles = np.empty((len(steps), len(levels)))
    with progress_bar(len(steps), "Predicting") as bar:
        for first in range(0, len(steps), _AT_A_TIME):
            part = slice(first, first + _AT_A_TIME)
            level, scale = np.zeros((1, len(steps[part]))), np.ones((1, len(steps[part])))
            if prepared.adjustment:
                known = None if covariates is None else covariates[part]
                level, scale = prepared.adjustment.level_and_scale_at(steps[part], known)
            zero = (-level[0] / scale[0] - mean) / deviation
            start, rows = rows_at(steps[part] / gap, times / gap, z, covariance, zero, floored)
            standard = start[:, None] + at_scores(head(summary, rows[None]).numpy()[0], ndtri(levels))
            quantiles[part] = level.T + scale.T * (mean + deviation * standard)
            bar.update(len(start))
    return quantiles
