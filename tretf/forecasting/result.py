"""A finished forecast as plain data, and the tables that users get of it. Nothing here loads TensorFlow."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tretf.findings import FitWarning


class Forecast(NamedTuple):
    model: str
    periods: tuple[float, ...]
    times: pd.Index
    levels: list[float]
    quantiles: np.ndarray  # (times, levels)
    warnings: list[FitWarning]
    notes: list[str]

    @property
    def codes(self) -> str:
        return " ".join(dict.fromkeys(warning.code for warning in self.warnings))

    def table(self) -> pd.DataFrame:
        table = pd.DataFrame(self.quantiles, self.times, self.levels)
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

    table = pd.DataFrame(np.concatenate([own.quantiles for own in forecasts.values()]), columns=first.levels)
    table.insert(0, "series", each(forecasts))
    table.insert(1, "time", first.times.append([own.times for own in others]))
    table.insert(2, "step", np.tile(np.arange(1, horizon + 1), len(forecasts)))
    table["model"] = each(own.model for own in forecasts.values())
    table["warnings"] = each(own.codes for own in forecasts.values())
    table.attrs = {
        "warnings": {str(name): list(map(asdict, own.warnings)) for name, own in forecasts.items() if own.warnings},
        "notes": {str(name): own.notes for name, own in forecasts.items() if own.notes},
    }
    return table
