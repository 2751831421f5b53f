"""An explanation as plain data, and the table that users get of it. Nothing here loads TensorFlow."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tretf._plain_text import quote
from tretf.data.keys import name_columns
from tretf.forecasting.result import Forecast

LEVEL, HOLIDAYS, RECONCILIATION = "level", "holidays", "reconciliation"


class Response(NamedTuple):
    """What a driver adds to the forecast in each of some states, and the forecast there with its `usual` value.

    name: of the covariate, or None for the holidays.
    graded: whether the states are points of a curve.
    """

    name: str | None
    usual: float | str
    graded: bool
    states: Sequence[Any]
    effects: np.ndarray
    baselines: np.ndarray


class Explanation(NamedTuple):
    """Each part has a value for each step of the `forecast`, whose only quantile is the median.

    usual: the value from which each covariate's effect is measured.
    rounding: what makes a median of counts whole.
    profiles: each season over its next cycle.
    holiday_names: of the times of the history and the horizon that are holidays, by their steps from the origin.
    reconciliation: how far totals have moved the median.
    """

    forecast: Forecast
    seasons: dict[float, np.ndarray]
    covariates: dict[str, np.ndarray]
    holidays: np.ndarray | None
    usual: dict[str, float | str]
    rounding: np.ndarray
    profiles: dict[float, np.ndarray]
    holiday_names: dict[int, str]
    responses: Sequence[Response] = ()
    reconciliation: np.ndarray | None = None

    @property
    def median(self) -> np.ndarray:
        return self.forecast.quantiles[:, 0]

    @property
    def level(self) -> np.ndarray:
        """What is left of the median."""
        others = *self.seasons.values(), *self.covariates.values(), self.holidays, self.reconciliation
        return self.median - sum(part for part in others if part is not None)

    def reconciled(self, forecast: Forecast) -> "Explanation":
        """Of a `forecast` that totals have moved from this one."""
        median = forecast.quantiles[:, [forecast.levels.index(0.5)]]
        forecast = forecast._replace(levels=[0.5], quantiles=median)
        return self._replace(forecast=forecast, reconciliation=median[:, 0] - self.median)


def season_name(period: float) -> str:
    return f"season {period:g}"


def parts_table(explanations: Mapping[Hashable, Explanation]) -> pd.DataFrame:
    """A part that only some series have is 0 for the others."""
    each, horizon = list(explanations.values()), len(next(iter(explanations.values())).median)

    def column(parts: Sequence[np.ndarray | None]) -> np.ndarray:
        rows = [(0 if part is None else part) + 0 * one.median for part, one in zip(parts, each, strict=True)]
        return np.concatenate(rows) + 0.0

    first = {"median": column([one.median for one in each]), LEVEL: column([one.level for one in each])}
    for period in sorted({period for one in each for period in one.seasons}):
        first[season_name(period)] = column([one.seasons.get(period) for one in each])
    optional = {HOLIDAYS: [one.holidays for one in each], RECONCILIATION: [one.reconciliation for one in each]}
    last = {name: column(parts) for name, parts in optional.items() if any(part is not None for part in parts)}

    table, taken = name_columns(list(explanations), horizon), {"time", "step", *first, *last}
    table = table.rename(columns=_free_names(list(table), taken, "_key"))
    table["time"] = each[0].forecast.times.append([one.forecast.times for one in each[1:]])
    table["step"] = np.tile(np.arange(1, horizon + 1), len(each))
    names = _free_names(list({name: 0 for one in each for name in one.covariates}), {*taken, *table}, "_covariate")
    covariates = {names[name]: column([one.covariates.get(name) for one in each]) for name in names}
    table = pd.concat([table, pd.DataFrame(first | covariates | last)], axis=1)

    table.attrs = {"parts": [*first, *covariates, *last][1:], "usual": {}, "warnings": {}, "notes": {}}
    for key, one in explanations.items():
        renamed = [
            f"The part of the covariate {quote(name)} is {quote(names[name])}, as the table has a column of that name."
            for name in one.covariates
            if names[name] != name
        ]
        warnings, notes = [asdict(warning) for warning in one.forecast.warnings], [*renamed, *one.forecast.notes]
        for attribute, value in ("usual", one.usual), ("warnings", warnings), ("notes", notes):
            if value:
                table.attrs[attribute][str(key)] = value
    return table


def _free_names(names: Sequence[Any], taken: Collection[Any], suffix: str) -> dict[Any, Any]:
    """Each name itself, or with the `suffix` if it is `taken`."""
    free: dict[Any, Any] = {}
    for name in names:
        free[name] = name
        while free[name] in taken or (free[name] != name and free[name] in names):
            free[name] = f"{free[name]}{suffix}"
    return free
