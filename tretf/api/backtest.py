"""`backtest`: how the forecasts of a series would have done in its own past."""

from collections.abc import Hashable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tretf._limits import FEWEST_VALUES, checked_horizon, whole_number
from tretf._progress import progress_bar
from tretf.api.fit import as_history, as_request, fit, seasons_by_default
from tretf.api.forecast import split_errors
from tretf.data import Prepared, Request, times_as_given
from tretf.data.layouts import Layout, Many, members
from tretf.errors import InputError, caught, raised
from tretf.fitting.support import own_times_for
from tretf.forecasting.history import History
from tretf.forecasting.loading import by_general, general_for
from tretf.forecasting.result import pinball
from tretf.inference.storage.manifest import AUTO, general_folder

if TYPE_CHECKING:
    from tretf.forecasting.predictive import Predictive
    from tretf.models.catalogue import Model

LEVELS = np.array([0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95])
_FIRST_ORIGIN = 0.75  # of the length
_ORIGINS_AT_A_TIME = 20
_PREPARING = ("log", "periods", "trend", "covariates", "holidays", "decompose")


class Backtest(NamedTuple):
    scores: pd.DataFrame
    forecasts: pd.DataFrame


def backtest(
    series: ArrayLike | Prepared | Request | Many,
    horizon: int,
    origins: int = 20,
    *,
    model: "Model" = AUTO,
    progress: bool = True,
    forecasts: bool = False,
    by: Hashable | None = None,
    time: Hashable | None = None,
    column: Hashable | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Forecast a series from origins in its last quarter, each from its own past alone, and score the results.

    Args:
        series, by, time, column: One series or many, as for `forecast`.
        horizon: How many steps, up to 1,000.
        origins: How many, evenly spread. A short series gets fewer, from its last two thirds.
        forecasts: Return the forecasts themselves, to score them your own way.
        model, **options: As for `forecast`. Covariates count as known.

    Returns:
        A row for each horizon. `loss` is the mean pinball loss at 0.05, 0.1, 0.2, ..., 0.9 and 0.95, in the data's
        units, and `coverage` the share of values inside the 90% interval. `naive_loss` and `naive_coverage` are the
        same for the naive or the seasonal naive forecast, whichever did better; `attrs["rival"]` says which. `values`
        counts those scored. With `forecasts`, a row for each `origin` and `step`, with its `time`, its `value` and a
        column for each quantile. Many series get a first column `series`, and `attrs["errors"]`.

    >>> import tretf
    >>> table = tretf.backtest(tretf.simulate("gaussian-ig", [1, 2, 20, 3], 800), 5)
    >>> bool(table["loss"].mean() < table["naive_loss"].mean())
    True
    """
    covariates = options.pop("covariates", None)
    run = partial(backtest_of, horizon=checked_horizon(horizon), origins=whole_number(origins, "origins", 1, 10_000))
    many = members(series, Layout(by, time, column), covariates)
    named = isinstance(series, Mapping) or by is not None or "unique_id" in getattr(series, "columns", ())
    if many is None or (len(many) == 1 and not named):
        series, covariates = (series, covariates) if many is None else next(iter(many.values()))
        alone = run(series, model=model, progress=progress, covariates=covariates, **options)
        return alone.forecasts if forecasts else alone.scores
    results = {}
    with progress_bar(len(many), "Backtesting", progress) as bar:
        for name, (own, known) in many.items():
            results[name] = caught(partial(run, own, model=model, progress=False, covariates=known, **options))
            bar.update()
    found, errors = split_errors(results, "backtested")
    parts = [own.forecasts if forecasts else own.scores.reset_index() for own in found.values()]
    table = pd.concat(parts, ignore_index=True)
    table.insert(0, "series", pd.Index(list(found), tupleize_cols=False).repeat([len(part) for part in parts]))
    table.attrs = {"errors": errors, "rival": {str(name): own.scores.attrs["rival"] for name, own in found.items()}}
    return table


def backtest_of(
    series: Any, horizon: int, origins: int = 20, model: "Model" = AUTO, progress: bool = True, **options: Any
) -> Backtest:
    # A fit at uneven times forecasts by the general forecaster.
    model = AUTO if general_folder(model) is None and own_times_for(model) else model
    if general_folder(model) is None:
        preparing = {name: options.pop(name) for name in _PREPARING if name in options}
        options.pop("checks", None)
        request = as_request(series, **seasons_by_default(series, preparing))
        recorded = request.recorded
        ends = _ends(recorded, horizon, origins, FEWEST_VALUES)
        found: Iterator[Predictive] = (_by_named(request, end, horizon, model, options) for end in ends.tolist())
    else:
        history = as_history(series, **options)
        recorded = history.series
        ends = _ends(recorded, horizon, origins, 1)
        found = _from_origins(history, ends, horizon, model)
    quantiles, periods = np.full((len(ends), horizon, len(LEVELS)), np.nan), set[float]()
    with progress_bar(len(ends), "Backtesting", progress) as bar:
        for row, own in zip(quantiles, found, strict=True):
            row[:], periods = own.quantiles(LEVELS), periods | set(own.periods)
            bar.update()
    places = ends[:, None] + np.arange(horizon)
    x, inside = recorded.to_numpy(), places < len(recorded)
    values = np.append(x, np.full(horizon, np.nan))[places]
    times = times_as_given(recorded.index, recorded)
    kept = pd.DataFrame(quantiles[inside], columns=LEVELS.tolist())
    origin, step = np.nonzero(inside)
    first = {
        "origin": times[ends[origin] - 1],
        "time": times[places[inside]],
        "step": step + 1,
        "value": values[inside],
    }
    truth = np.where(np.isnan(quantiles[..., 0]), np.nan, values)
    return Backtest(_scores(x, ends, quantiles, truth, periods), pd.concat([pd.DataFrame(first), kept], axis=1))


def _ends(recorded: pd.Series, horizon: int, origins: int, fewest: int) -> np.ndarray:
    """How many steps each origin knows. They leave room for the whole horizon, if the series is long enough."""
    length, seen = len(recorded), np.flatnonzero(recorded.notna())
    if len(seen) <= fewest:
        raise InputError(f"The series has {len(seen):,} observed value(s), and a backtest needs more than {fewest}.")
    least = max(-(-length // 3), seen[fewest - 1] + 1)
    first = max(min(int(_FIRST_ORIGIN * length), length - horizon - origins + 1), least)
    last = length - horizon if length - horizon >= first + min(origins - 1, 4) else length - 1
    return np.unique(np.linspace(first, last, origins).round().astype(int))


def _from_origins(history: History, ends: np.ndarray, horizon: int, model: "Model") -> Iterator["Predictive"]:
    general, history = general_for(model), history.with_covariates_held(horizon)
    for start in range(0, len(ends), _ORIGINS_AT_A_TIME):
        pasts = [history.until(end) for end in ends[start : start + _ORIGINS_AT_A_TIME]]
        yield from map(raised, by_general(pasts, horizon, general))


def _by_named(request: Request, end: int, horizon: int, model: "Model", options: dict[str, Any]) -> "Predictive":
    try:
        found = fit(request.until(end), model, checks=False, **options)
        history = found.history.extended(request.recorded.iloc[:end]).with_covariates_held(horizon)
        return found.predictive(history, horizon)
    except InputError as error:
        raise InputError(f"The backtest fails on the first {end:,} steps. {error}") from error


def _scores(
    x: np.ndarray, ends: np.ndarray, quantiles: np.ndarray, truth: np.ndarray, periods: set[float]
) -> pd.DataFrame:
    horizon = truth.shape[1]
    lags = sorted({1, *(round(period) for period in periods if round(period) < ends[0])})
    rivals = {lag: _means(np.array([seasonal_naive(x[:end], horizon, lag) for end in ends]), truth) for lag in lags}
    best = min(lags, key=lambda lag: np.nansum(rivals[lag][0]))
    (loss, covered), (naive_loss, naive_covered) = _means(quantiles, truth), rivals[best]
    columns = {"loss": loss, "naive_loss": naive_loss, "coverage": covered, "naive_coverage": naive_covered}
    table = pd.DataFrame(columns | {"values": (~np.isnan(truth)).sum(0)}, pd.RangeIndex(1, horizon + 1, name="horizon"))
    table.attrs["rival"] = "naive" if best == 1 else "seasonal naive"
    return table


def seasonal_naive(past: np.ndarray, horizon: int, period: int) -> np.ndarray:
    """(horizon, LEVELS): the latest value at the same phase, plus the quantiles of past changes over as many cycles."""
    latest = pd.Series(past).groupby(np.arange(len(past)) % period).ffill().ffill().to_numpy()
    steps, spreads = np.arange(1, horizon + 1), np.zeros((-(-horizon // period), len(LEVELS)))
    for cycles, spread in enumerate(spreads, 1):
        lag = min(cycles, (len(past) - 1) // period) * period
        errors = past[lag:] - latest[: len(past) - lag]
        spread[:] = np.quantile(errors[~np.isnan(errors)] if np.isfinite(errors).any() else 0.0, LEVELS)
    rows = latest[-1 - (-steps % period), None] + spreads[(steps - 1) // period]
    return rows if (past < 0).any() else np.maximum(rows, 0)


def _means(quantiles: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The loss and the coverage at each horizon."""
    loss = pinball(truth[..., None], quantiles, LEVELS).mean(-1)
    covered = np.where(np.isnan(truth), np.nan, (quantiles[..., 0] <= truth) & (truth <= quantiles[..., -1]))
    return pd.DataFrame(loss).mean().to_numpy(), pd.DataFrame(covered).mean().to_numpy()
