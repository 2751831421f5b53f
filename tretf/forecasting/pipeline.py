"""From histories to their predictive distributions: what happens before and after the forecaster's graph."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from tretf._limits import LONGEST_PAST
from tretf.data.calendar.holidays import special_days
from tretf.data.covariate_columns import refuse_if_never_known_ahead
from tretf.data.covariates import Table
from tretf.data.history import History, Window
from tretf.data.seasons.periods_for_forecast import periods_for
from tretf.errors import InputError, caught
from tretf.forecasting.effects.covariates import Covariates
from tretf.forecasting.forecaster import Forecasts, General
from tretf.forecasting.inputs import Derived, Inputs, SpecialDay
from tretf.forecasting.limits import Limits
from tretf.forecasting.phases import clock_steps
from tretf.forecasting.predictive import Predictive
from tretf.inference.storage.manifest import GENERAL


class Query(NamedTuple):
    """A history and its steps to forecast, with the arrays that the graph takes of them."""

    history: History
    window: Window
    inputs: Inputs
    guide: Callable[[Inputs], Inputs] | None = None  # see `Predictive`


def predict(
    general: General, histories: Sequence[History], horizon: int, covariates: Table | None = None
) -> list[Predictive | InputError]:
    """Of histories that each stand alone. An error in one stands in its place."""

    def checked_query(history: History) -> Query:
        query = query_of(history.unmasked(), horizon, covariates)
        refuse_if_never_known_ahead([query.window.columns], horizon)
        return query

    return answer(general, [caught(partial(checked_query, history)) for history in histories])


def answer(general: General, queries: Sequence[Query | InputError]) -> list[Predictive | InputError]:
    checked = [query if isinstance(query, InputError) else general.refusal(query.inputs) or query for query in queries]
    forecasts = iter(general.forecast_each([query.inputs for query in checked if isinstance(query, Query)]))
    return [_predictive(general, query, next(forecasts)) if isinstance(query, Query) else query for query in checked]


def query_of(history: History, horizon: int, covariates: Table | None = None) -> Query:
    window = history.raw_window(horizon, covariates)
    end = np.flatnonzero(~np.isnan(window.values))[-1] + 1
    start = max(end - LONGEST_PAST, 0)
    values = np.log(window.values[start:end]) if history.logged else window.values[start:end]
    periods = periods_for(history.times, values, history.periods)
    days = special_days(history.series.iloc[start:], window.times) if periods else {}
    names = (*map(SpecialDay, days), *(Derived(one.name) if one.derived else one.name for one in window.columns))
    table = np.array([*days.values(), *(column.values[start:] for column in window.columns)], float)
    past_only = np.array([False] * len(days) + [column.past_only for column in window.columns], bool)
    horizons = len(window.values) - end + np.arange(1, horizon + 1)
    if (places := clock_steps(history.series, window.times, min(periods, default=1))) is not None:
        places = places[start:] - places[end - 1]
        first, horizons = max(places[0], 1 - LONGEST_PAST), np.maximum(places[-horizon:], 1)
        values = _on_the_wall_clock(values, places[: len(values)], first, 0)
        table = _on_the_wall_clock(table, places, first, horizons.max(), hold=True) if names else table
    signed = Limits.of(False, True, history.bounds).low < 0 and not history.logged
    known = Covariates(table, past_only) if names else None
    return Query(history, window, Inputs(values, horizons, periods, signed, known, names, logged=history.logged))


def _on_the_wall_clock(rows: np.ndarray, places: np.ndarray, first: int, last: int, hold: bool = False) -> np.ndarray:
    """From place `first` to `last`. Of an hour that came twice the later counts; a skipped one is a gap, or is held."""
    kept, source = np.flatnonzero((places >= first) & (places <= last)), np.full(last - first + 1, -1)
    source[places[kept] - first] = kept
    source = np.maximum.accumulate(source) if hold else source
    return np.where(source >= 0, rows[..., source], np.nan)


def _predictive(general: General, query: Query, forecasts: Forecasts) -> Predictive | InputError:
    history, window, inputs, guide = query
    if not np.isfinite(forecasts.distribution.quantiles).all():
        return InputError("The values are too large in size to be forecast. Rescale them.")
    predictive = Predictive(
        model=GENERAL,
        history=history,
        window=window,
        periods=inputs.periods,
        distribution=forecasts.distribution,
        limits=Limits.of(forecasts.whole and not history.logged, forecasts.never_negative, history.bounds),
        copula=partial(
            general.copula.draw, forecasts.hidden, forecasts.responses, inputs.horizons, min(inputs.periods, default=1)
        ),
        missed=forecasts.missed,
        special_days=tuple(name for name in inputs.names if isinstance(name, SpecialDay)),
        passed_over=inputs.values[forecasts.passed_over[-len(inputs.values) :]],
        salt=general.salt_of(history.series.to_numpy()),
        inputs=inputs,
        guide=guide,
    ).where_observed()
    return predictive.sharing(lambda: forecasts.shared_errors) if forecasts.shared_errors.size else predictive
