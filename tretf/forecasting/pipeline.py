"""From histories to their predictive distributions: what happens around the graph, and its batches."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from tretf._limits import LONGEST_PAST
from tretf.data.calendar.holidays import special_days
from tretf.data.covariates import Table
from tretf.data.history import History, Window
from tretf.data.seasons.periods_for_forecast import periods_for
from tretf.errors import InputError, caught
from tretf.forecasting.effects import Effects
from tretf.forecasting.features.rows import padded_periods
from tretf.forecasting.forecaster import TRIALS, General, Law
from tretf.forecasting.limits import Limits, whole_and_never_negative
from tretf.forecasting.phases import clock_steps
from tretf.forecasting.predictive import Predictive
from tretf.inference.storage.manifest import GENERAL

# A row takes as much memory as this many steps of the past. Batches of more steps fall out of the cache.
_STEPS_A_ROW, _STEPS_A_BATCH = 25, 30_000


class _Inputs(NamedTuple):
    history: History
    window: Window
    periods: tuple[float, ...]
    values: np.ndarray  # as the graph sees them, up to the last that is observed
    horizons: np.ndarray  # from that
    shift: float  # that was taken off them
    special_days: tuple[str, ...]
    effects: Effects | None
    covariates: np.ndarray  # (read + horizon, count), which those are of


def predict(
    general: General, histories: Sequence[History], horizon: int, covariates: Table | None = None
) -> list[Predictive | InputError]:
    """An error in one history stands in its place."""
    results: list = [caught(partial(_inputs_of, history, horizon, covariates)) for history in histories]
    for batch in list(_batches(results, horizon)):
        distributions = _predictives(general, [results[place] for place in batch])
        for place, predictive in zip(batch, distributions, strict=True):
            results[place] = predictive
    return results


def _inputs_of(history: History, horizon: int, covariates: Table | None) -> _Inputs:
    window = history.window(horizon, covariates)
    end = np.flatnonzero(~np.isnan(window.values))[-1] + 1
    read = slice(max(end - LONGEST_PAST, 0), end)
    x = np.log(window.values[read]) if history.logged else window.values[read]
    periods, effects, shift = periods_for(history.times, x, history.periods), None, 0.0
    days = special_days(history.series.iloc[read.start :], window.times) if periods else {}
    columns = [*days.values(), *([] if window.covariates is None else window.covariates[read.start :].T)]
    covariates = np.delete(np.array(columns, float).T, np.s_[len(x) : -horizon], 0) if columns else np.empty((0, 0))
    if columns:
        # The medians of flags are 0, so ordinary days are left as they are.
        covariates = covariates - np.quantile(covariates[: len(x)], 0.5, 0, method="lower")
        effects = Effects.of(x, covariates[: len(x)], min(periods, default=1), not history.logged)
        x = effects.removed(x, covariates[: len(x)])
    # The network has learnt that values which were never negative seldom become so. Where the user has lifted the
    # floor and it is near, the series is shown as one that has both signs.
    lifted = Limits.of(False, True, history.bounds).low < 0 and not history.logged
    if lifted and np.nanmin(x) >= 0 and 2 * x[-1] < np.nanmax(x):
        shift = np.nanmax(x)
    horizons = len(window.values) - end + np.arange(1, horizon + 1)
    if (places := clock_steps(history.series, window.times, min(periods, default=1))) is not None:
        places, on_wall = places - places[end - 1], np.full(LONGEST_PAST, np.nan)
        kept = (places[read] > -LONGEST_PAST) & (places[read] <= 0)
        on_wall[places[read][kept] - 1] = x[kept]
        x, horizons = on_wall[max(places[read][0] - 1, -LONGEST_PAST) :], np.maximum(places[-horizon:], 1)
    return _Inputs(history, window, periods, x - shift, horizons, shift, tuple(days), effects, covariates)


def _batches(inputs: Sequence[_Inputs | InputError], horizon: int) -> Iterator[list[int]]:
    """The places of series that share their periods, and are of like length."""
    groups = defaultdict(list)
    for place, series in enumerate(inputs):
        if not isinstance(series, InputError):
            groups[series.periods].append((len(series.values), place))
    for group in groups.values():
        group.sort(reverse=True)
        while group:
            size = max(_STEPS_A_BATCH // (group[0][0] + _STEPS_A_ROW * (horizon + TRIALS)), 1)
            yield [place for _, place in group[:size]]
            del group[:size]


def _predictives(general: General, batch: list[_Inputs]) -> list[Predictive | InputError]:
    values = np.full((len(batch), len(batch[0].values)), np.nan)
    for row, inputs in zip(values, batch, strict=True):
        row[-len(inputs.values) :] = inputs.values
    outputs = general.law(
        values, padded_periods(batch[0].periods), np.array([inputs.horizons for inputs in batch], np.int32)
    )
    laws = zip(*(part.numpy() for part in outputs), strict=True)
    return [_predictive(general, inputs, Law(*law)) for inputs, law in zip(batch, laws, strict=True)]


def _predictive(general: General, inputs: _Inputs, law: Law) -> Predictive | InputError:
    history, window, periods, _, horizons, shift, days, effects, covariates = inputs
    horizon, whole, never_negative, quantiles = len(horizons), law.whole, law.never_negative, law.quantiles + shift
    if effects:
        quantiles = effects.restored(quantiles, covariates[-horizon:])
        whole, never_negative = whole_and_never_negative(window.values)
    if not np.isfinite(quantiles).all():
        return InputError("The values are too large in size to be forecast. Rescale them.")
    limits = Limits.of(whole and not history.logged, never_negative, history.bounds)
    copula = partial(general.copula.draw, law.hidden, horizons, min(periods, default=1))
    distribution = Predictive(
        GENERAL, history, window, periods, quantiles, limits, copula, law.missed, days
    ).where_observed()
    if not effects:
        return distribution
    # An error in the slopes counts as far as the covariates have moved from where they have lately been.
    moved = covariates[-horizon:] - covariates[:-horizon][-max(horizon, 10) :].mean(0)
    loadings = moved @ effects.root * (distribution.median[:, None] if effects.multiply else 1)
    return distribution.widened(np.square(loadings).sum(1)).sharing(lambda: loadings)
