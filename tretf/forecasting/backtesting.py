"""Backtests: forecasts of a series from earlier origins, each from the values before it alone, and their scores."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from tretf._progress import progress_bar
from tretf.data.calendar.grid import times_as_given
from tretf.data.history import History
from tretf.data.keys import name_columns
from tretf.data.panel import Panel
from tretf.errors import InputError, caught, raised
from tretf.forecasting.groups import Axis, Relatives, longest_by_step, predict_among, step_of
from tretf.forecasting.leaks import leaks
from tretf.forecasting.loading import general_for
from tretf.forecasting.scores import LEVELS, scores_by_horizon

if TYPE_CHECKING:
    from tretf.forecasting.predictive import Predictive
    from tretf.models.catalogue import Model

_FIRST_ORIGIN = 0.75  # of the length
_ORIGINS_AT_A_TIME, _SERIES_AT_A_TIME = 20, 200


class Backtest(NamedTuple):
    scores: pd.DataFrame
    forecasts: pd.DataFrame


class _Outcome(NamedTuple):
    """What is kept of the forecast from one origin."""

    quantiles: np.ndarray
    periods: tuple[float, ...]
    notes: tuple[str, ...]

    @classmethod
    def of(cls, distribution: "Predictive") -> "_Outcome":
        window = distribution.window
        return cls(distribution.quantiles(LEVELS), distribution.periods, (*leaks(window), *window.notes))


def backtest_general(
    panel: Panel, key: Hashable, progress: bool, *, model: "Model", horizon: int, origins: int
) -> Backtest:
    history = panel.history(key)
    lengths = history_lengths(history.series, horizon, origins, fewest=1)
    return scored(history.series, lengths, _from_origins(history, lengths, horizon, model), horizon, progress)


def backtest_together(
    panel: Panel, progress: bool, *, model: "Model", horizon: int, origins: int = 20
) -> dict[Hashable, Backtest | InputError]:
    """At each origin, a series learns from what the others had recorded by that time."""
    read = {key: caught(partial(panel.history, key)) for key in panel.keys}
    errors = {key: error for key, error in read.items() if isinstance(error, InputError)}
    histories, lengths = dict[Hashable, History](), dict[Hashable, np.ndarray]()
    by_step = defaultdict[Hashable, dict[Hashable, History]](dict)
    for key, history in read.items():
        if isinstance(history, History):
            by_step[step_of(history)][key] = histories[key] = history.with_covariates_held(horizon)
            try:
                lengths[key] = history_lengths(history.series, horizon, origins, fewest=1)
            except InputError as error:
                errors[key] = error
    outcomes = defaultdict[Hashable, list["_Outcome | InputError"]](list)
    with progress_bar(sum(map(len, lengths.values())), "Backtesting", progress) as bar:
        for members in by_step.values() if lengths else ():
            for key, distribution in _from_shared_origins(members, lengths, horizon, model):
                outcomes[key].append(
                    distribution if isinstance(distribution, InputError) else _Outcome.of(distribution)
                )
                bar.update()

    def backtest_of(key: Hashable) -> Backtest:
        return _backtest(histories[key].series, lengths[key], list(map(raised, outcomes[key])), horizon)

    return {key: errors.get(key) or caught(partial(backtest_of, key)) for key in panel.keys}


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
    kept = []
    with progress_bar(len(lengths), "Backtesting", progress) as bar:
        for distribution in distributions:
            kept.append(_Outcome.of(distribution))
            bar.update()
    return _backtest(series, lengths, kept, horizon)


def _backtest(series: pd.Series, lengths: np.ndarray, kept: list[_Outcome], horizon: int) -> Backtest:
    """Its scores have the notes of the last origin."""
    quantiles, periods = np.array([one.quantiles for one in kept]), {period for one in kept for period in one.periods}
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
    scores = scores_by_horizon(values, lengths, quantiles, truth, periods)
    if kept[-1].notes:
        scores.attrs["notes"] = forecasts.attrs["notes"] = list(kept[-1].notes)
    return Backtest(scores, forecasts)


def backtest_table(backtests: Mapping[Hashable, Backtest], forecasts: bool) -> pd.DataFrame:
    """The scores of many series, or their `forecasts`, one under the other."""
    parts = [backtest.forecasts if forecasts else backtest.scores.reset_index() for backtest in backtests.values()]
    names = name_columns(list(backtests), [len(part) for part in parts])
    table = pd.concat([names, pd.concat(parts, ignore_index=True)], axis=1)
    table.attrs = {"rival": {str(key): backtest.scores.attrs["rival"] for key, backtest in backtests.items()}}
    if notes := {str(key): one.scores.attrs["notes"] for key, one in backtests.items() if "notes" in one.scores.attrs}:
        table.attrs["notes"] = notes
    return table


def _from_origins(history: History, lengths: np.ndarray, horizon: int, model: "Model") -> Iterator["Predictive"]:
    general, history = general_for(model), history.with_covariates_held(horizon)
    for start in range(0, len(lengths), _ORIGINS_AT_A_TIME):
        cuts: dict[Hashable, History] = {n: history.until(n) for n in lengths[start : start + _ORIGINS_AT_A_TIME]}
        yield from map(raised, predict_among(general, None, cuts, horizon))


def _from_shared_origins(
    members: Mapping[Hashable, History], lengths: Mapping[Hashable, np.ndarray], horizon: int, model: "Model"
) -> Iterator[tuple[Hashable, "Predictive | InputError"]]:
    """Of series with one step, in order of time. Those that share an origin share its donors."""
    general, longest = general_for(model), max(members.values(), key=lambda history: len(history.series))
    axis, step, due = Axis.of(longest), step_of(longest), defaultdict(list)
    starts = {key: axis.end_of(history) - len(history.series) for key, history in members.items()}
    counts = {key: np.cumsum(history.series.notna().to_numpy()) for key, history in members.items()}
    for key in members:
        for length in lengths.get(key, ()):
            due[starts[key] + length].append(key)
    for origin in sorted(due):
        known = {key: origin - start for key, start in starts.items() if origin > start}
        sizes = {key: (step, counts[key][:length][-1]) for key, length in known.items()}
        donors = {key: members[key].until(known[key]) for key in longest_by_step(sizes).get(step, ())}
        relatives = {step: Relatives.of(general, axis, donors, horizon)}
        for start in range(0, len(due[origin]), _SERIES_AT_A_TIME):
            cuts = {key: members[key].until(known[key]) for key in due[origin][start : start + _SERIES_AT_A_TIME]}
            yield from zip(cuts, predict_among(general, relatives, cuts, horizon), strict=True)
