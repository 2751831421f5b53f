"""Backtests: forecasts of a series from earlier origins, each from the values before it alone, and their scores."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from tretf._progress import progress_bar
from tretf.data.calendar.grid import times_as_given
from tretf.data.history import History
from tretf.data.panel import Panel
from tretf.errors import InputError, raised
from tretf.forecasting.loading import by_general, general_for
from tretf.forecasting.scores import LEVELS, scores_by_horizon

if TYPE_CHECKING:
    from tretf.forecasting.predictive import Predictive
    from tretf.models.catalogue import Model

_FIRST_ORIGIN = 0.75  # of the length
_ORIGINS_AT_A_TIME = 20


class Backtest(NamedTuple):
    scores: pd.DataFrame
    forecasts: pd.DataFrame


def backtest_general(
    panel: Panel, key: Hashable, progress: bool, *, model: "Model", horizon: int, origins: int
) -> Backtest:
    history = panel.history(key)
    lengths = history_lengths(history.series, horizon, origins, fewest=1)
    return scored(history.series, lengths, _from_origins(history, lengths, horizon, model), horizon, progress)


def history_lengths(series: pd.Series, horizon: int, origins: int, fewest: int) -> np.ndarray:
    """How many steps each origin knows. They leave room for the whole horizon, if the series is long enough."""
    length, seen = len(series), np.flatnonzero(series.notna())
    if len(seen) <= fewest:
        raise InputError(f"The series has {len(seen):,} observed value(s), and a backtest needs more than {fewest}.")
    least = max(-(-length // 3), seen[fewest - 1] + 1)
    first = max(min(int(_FIRST_ORIGIN * length), length - horizon - origins + 1), least)
    last = length - horizon if length - horizon >= first + min(origins - 1, 4) else length - 1
    return np.unique(np.linspace(first, last, origins).round().astype(int))


def scored(
    series: pd.Series, lengths: np.ndarray, distributions: Iterable["Predictive"], horizon: int, progress: bool
) -> Backtest:
    """Each distribution is the forecast from the first so many steps of the series."""
    quantiles, periods = np.full((len(lengths), horizon, len(LEVELS)), np.nan), set[float]()
    with progress_bar(len(lengths), "Backtesting", progress) as bar:
        for row, distribution in zip(quantiles, distributions, strict=True):
            row[:] = distribution.quantiles(LEVELS)
            periods.update(distribution.periods)
            bar.update()
    places = lengths[:, None] + np.arange(horizon)
    values, inside = series.to_numpy(), places < len(series)
    outcomes = np.append(values, np.full(horizon, np.nan))[places]
    times = times_as_given(series.index, series)
    origin, step = np.nonzero(inside)
    labels = {
        "origin": times[lengths[origin] - 1],
        "time": times[places[inside]],
        "step": step + 1,
        "value": outcomes[inside],
    }
    forecasts = pd.concat([pd.DataFrame(labels), pd.DataFrame(quantiles[inside], columns=LEVELS.tolist())], axis=1)
    truth = np.where(np.isnan(quantiles[..., 0]), np.nan, outcomes)
    return Backtest(scores_by_horizon(values, lengths, quantiles, truth, periods), forecasts)


def backtest_table(backtests: Mapping[Hashable, Backtest], forecasts: bool) -> pd.DataFrame:
    """The scores of many series, or their `forecasts`, one under the other."""
    parts = [backtest.forecasts if forecasts else backtest.scores.reset_index() for backtest in backtests.values()]
    table = pd.concat(parts, ignore_index=True)
    table.insert(0, "series", pd.Index(list(backtests), tupleize_cols=False).repeat([len(part) for part in parts]))
    table.attrs = {"rival": {str(key): backtest.scores.attrs["rival"] for key, backtest in backtests.items()}}
    return table


def _from_origins(history: History, lengths: np.ndarray, horizon: int, model: "Model") -> Iterator["Predictive"]:
    general, history = general_for(model), history.with_covariates_held(horizon)
    for start in range(0, len(lengths), _ORIGINS_AT_A_TIME):
        histories = [history.until(length) for length in lengths[start : start + _ORIGINS_AT_A_TIME]]
        yield from map(raised, by_general(histories, horizon, general))
