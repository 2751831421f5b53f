"""A driver is what the user thinks of as one covariate: a number, a set of categories, or all the holidays."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tretf.data.covariate_columns import Column

if TYPE_CHECKING:
    from tretf.forecasting.predictive import Predictive

# A value is a covariate's resting state if it holds this share of the history, as "no discount" does.
_RESTING_SHARE = 1 / 3


class Driver(NamedTuple):
    """
    name: the user's, or None for the holidays and the days that tretf found by itself.
    rows: its places among the forecaster's covariates.
    history: (rows, times), at the times when it and the series both have a value.
    usual: (rows,), the values from which its effect is measured.
    """

    name: str | None
    rows: list[int]
    columns: list[Column]
    history: np.ndarray
    usual: np.ndarray

    @property
    def is_number(self) -> bool:
        return self.name is not None and self.columns[0].category_of is None

    @property
    def usual_value(self) -> float | str:
        """As the user would name it."""
        if self.is_number:
            return float(self.usual[0])
        chosen = [column.name for column, flag in zip(self.columns, self.usual, strict=True) if flag > 0]
        return chosen[0] if chosen else f"the commonest {self.name}"


def drivers_of(forecast: "Predictive") -> list[Driver]:
    """The user's covariates, and then any holidays."""
    inputs, given = forecast.inputs, forecast.window.columns
    if inputs is None or inputs.covariates is None:
        return []
    # The days that stand out come before the window's own columns.
    found = [Column(name, np.empty(0), of_calendar=True) for name in inputs.names[: len(inputs.names) - len(given)]]
    columns, rows_by_name = [*found, *given], defaultdict[str | None, list[int]](list)
    for row, column in enumerate(columns):
        rows_by_name[None if column.of_calendar else column.covariate].append(row)
    past = inputs.covariates.values[:, : len(inputs.values)][:, ~np.isnan(inputs.values)]
    drivers = []
    for name, rows in sorted(rows_by_name.items(), key=lambda item: item[0] is None):
        history, its_columns = past[rows][:, ~np.isnan(past[rows]).any(0)], [columns[row] for row in rows]
        drivers.append(Driver(name, rows, its_columns, history, _usual(its_columns, history)))
    return drivers


def _usual(columns: Sequence[Column], history: np.ndarray) -> np.ndarray:
    if columns[0].of_calendar:
        return np.zeros(len(columns))
    if not history.size:
        return np.full(len(columns), np.nan)
    values, counts = np.unique(history, axis=1, return_counts=True)
    if columns[0].category_of is not None:
        return values[:, counts.argmax()]
    resting = counts >= _RESTING_SHARE * counts.sum()
    return values[:, resting.argmax()] if resting.any() else history.mean(1)
