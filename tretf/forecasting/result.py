"""A finished forecast as plain data, and the tables that users get of it. Nothing here loads TensorFlow."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tretf.data.keys import name_columns
from tretf.findings import FitWarning


class Forecast(NamedTuple):
    model: str
    periods: tuple[float, ...]
    times: pd.Index
    levels: list[float]
    quantiles: np.ndarray  # (times, levels)
    warnings: list[FitWarning]
    notes: list[str]
    extras: Mapping[str, np.ndarray] = {}  # further columns, such as "mean"
    cumulative: bool = False  # whether each row is of the sum of the steps up to it

    @property
    def codes(self) -> str:
        return " ".join(dict.fromkeys(warning.code for warning in self.warnings))

    def table(self) -> pd.DataFrame:
        table = pd.DataFrame(self.quantiles, self.times, self.levels).assign(**self.extras)
        table.attrs = {"warnings": [asdict(warning) for warning in self.warnings], "notes": self.notes}
        return table


def pinball(truth: np.ndarray, quantiles: np.ndarray, levels: np.ndarray) -> np.ndarray:
    return np.maximum((truth - quantiles) * levels, (truth - quantiles) * (levels - 1))


def long_table(forecasts: Mapping[Any, Forecast]) -> pd.DataFrame:
    """They all have the same horizon and levels."""
    first, *others = forecasts.values()
    horizon = len(first.times)

    def each(values: Any) -> pd.Index:
        return pd.Index(list(values), tupleize_cols=False).repeat(horizon)

    table = name_columns(list(forecasts), horizon)
    table["time"] = first.times.append([forecast.times for forecast in others])
    table["step"] = np.tile(np.arange(1, horizon + 1), len(forecasts))
    quantiles = np.concatenate([forecast.quantiles for forecast in forecasts.values()])
    table = pd.concat([table, pd.DataFrame(quantiles, columns=first.levels)], axis=1)
    for name in first.extras:
        table[name] = np.concatenate([forecast.extras[name] for forecast in forecasts.values()])
    table["model"] = each(forecast.model for forecast in forecasts.values())
    table["warnings"] = each(forecast.codes for forecast in forecasts.values())
    table.attrs = {"warnings": {}, "notes": {}}
    for key, forecast in forecasts.items():
        if forecast.warnings:
            table.attrs["warnings"][str(key)] = [asdict(warning) for warning in forecast.warnings]
        if forecast.notes:
            table.attrs["notes"][str(key)] = forecast.notes
    return table
