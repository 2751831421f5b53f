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
from tretf.forecasting.origins import Plan
from tretf.forecasting.scores import scores_by_horizon, with_interval

if TYPE_CHECKING:
    from tretf.forecasting.predictive import Predictive
    from tretf.models.catalogue import Model

GAIN = "covariate_gain"
_ORIGINS_AT_A_TIME, _SERIES_AT_A_TIME = 20, 200


class Backtest(NamedTuple):
    scores: pd.DataFrame
    forecasts: pd.DataFrame


class Outcome(NamedTuple):
    """What is kept of the forecast from one origin."""

    quantiles: np.ndarray
    periods: tuple[float, ...]
    notes: tuple[str, ...]

    @classmethod
    def of(cls, distribution: "Predictive", plan: Plan) -> "Outcome":
        window = distribution.window
        return cls(
            distribution.quantiles(with_interval(plan.levels)), distribution.periods, (*leaks(window), *window.notes)
        )


def backtest_general(panel: Panel, key: Hashable, progress: bool, *, model: "Model", plan: Plan) -> Backtest:
    history = panel.history(key)
    lengths = plan.lengths(history.series)
    return scored(history.series, lengths, _from_origins(history, lengths, plan.horizon, model), plan, progress)


def backtest_together(
    panel: Panel, progress: bool, *, model: "Model", plan: Plan
) -> dict[Hashable, Backtest | InputError]:
    """At each origin, a series learns from what the others had recorded by that time."""
    read = {key: caught(partial(panel.history, key)) for key in panel.keys}
    errors = {key: error for key, error in read.items() if isinstance(error, InputError)}
    histories, lengths = dict[Hashable, History](), dict[Hashable, np.ndarray]()
    by_step = defaultdict[Hashable, dict[Hashable, History]](dict)
    for key, history in read.items():
        if isinstance(history, History):
            by_step[step_of(history)][key] = histories[key] = history.with_covariates_held(plan.horizon)
            try:
                lengths[key] = plan.lengths(history.series)
            except InputError as error:
                errors[key] = error
    outcomes = defaultdict[Hashable, list["Outcome | InputError"]](list)
    with progress_bar(sum(map(len, lengths.values())), "Backtesting", progress) as bar:
        for members in by_step.values() if lengths else ():
            for key, distribution in _from_shared_origins(members, lengths, plan.horizon, model):
                outcomes[key].append(
                    distribution if isinstance(distribution, InputError) else Outcome.of(distribution, plan)
                )
                bar.update()

    def scored_at(key: Hashable) -> Backtest:
        return backtest_of(histories[key].series, lengths[key], list(map(raised, outcomes[key])), plan)

    return {key: errors.get(key) or caught(partial(scored_at, key)) for key in panel.keys}


def scored(
    series: pd.Series, lengths: np.ndarray, distributions: Iterable["Predictive"], plan: Plan, progress: bool
) -> Backtest:
    """Each distribution is the forecast from the first so many steps of the series."""
    kept = []
    with progress_bar(len(lengths), "Backtesting", progress) as bar:
        for distribution in distributions:
            kept.append(Outcome.of(distribution, plan))
            bar.update()
    return backtest_of(series, lengths, kept, plan)


def backtest_of(series: pd.Series, lengths: np.ndarray, kept: list[Outcome], plan: Plan) -> Backtest:
    """Its scores have the notes of the last origin."""
    quantiles, periods = np.array([one.quantiles for one in kept]), {period for one in kept for period in one.periods}
    places = lengths[:, None] + np.arange(plan.horizon)
    values, inside = series.to_numpy(), places < len(series)
    outcomes = np.append(values, np.full(plan.horizon, np.nan))[places]
    times = times_as_given(series.index, series)
    origin, step = np.nonzero(inside)
    labels = {
        "origin": times[lengths[origin] - 1],
        "time": times[places[inside]],
        "step": step + 1,
        "value": outcomes[inside],
    }
    forecasts = pd.concat(
        [pd.DataFrame(labels), pd.DataFrame(quantiles[inside][:, :-2], columns=plan.levels.tolist())], axis=1
    )
    truth = np.where(np.isnan(quantiles[..., 0]), np.nan, outcomes)
    scores = scores_by_horizon(values, lengths, quantiles, truth, periods, plan.levels)
    if notes := [*plan.notes(len(lengths)), *kept[-1].notes]:
        scores.attrs["notes"] = forecasts.attrs["notes"] = notes
    return Backtest(scores, forecasts)


def record_gain(backtest: Backtest, without_covariates: Backtest) -> None:
    """The share of the loss that the covariates took away. It is negative if they did harm."""
    loss, loss_without = ((one.scores["loss"] * one.scores["values"]).sum() for one in (backtest, without_covariates))
    if loss_without > 0:
        backtest.scores.attrs[GAIN] = backtest.forecasts.attrs[GAIN] = float(1 - loss / loss_without)


def backtest_table(backtests: Mapping[Hashable, Backtest], forecasts: bool) -> pd.DataFrame:
    """The scores of many series, or their `forecasts`, one under the other."""
    parts = [backtest.forecasts if forecasts else backtest.scores.reset_index() for backtest in backtests.values()]
    names = name_columns(list(backtests), [len(part) for part in parts])
    table = pd.concat([names, pd.concat(parts, ignore_index=True)], axis=1)
    table.attrs = {"rival": {str(key): backtest.scores.attrs["rival"] for key, backtest in backtests.items()}}
    for name in "notes", GAIN:
        if by_series := {
            str(key): one.scores.attrs[name] for key, one in backtests.items() if name in one.scores.attrs
        }:
            table.attrs[name] = by_series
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
