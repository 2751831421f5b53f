"""tretf's forecasts for one evaluation window of a `fev` task, in the form that fev scores."""

import warnings
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import datasets
import fev
import numpy as np
import pandas as pd

import tretf
from tretf._limits import LONGEST_HORIZON

Key = tuple[str, str]  # an item of the data set, and one of its targets
_FALLBACK_VALUES = 1000


class WindowForecast(NamedTuple):
    predictions: datasets.DatasetDict
    without_covariates: int  # series that tretf refused until their covariates were left out
    fallback_steps: int  # steps that tretf did not forecast


def forecast_window(
    window: fev.EvaluationWindow, quantile_levels: Sequence[float], model: str, together: bool
) -> WindowForecast:
    levels, horizon, items = sorted({0.5, *quantile_levels}), window.horizon, _items_of(window)
    series = {(item, target): rows[target] for item, rows in items.items() for target in window.target_columns}
    known, past = window.known_dynamic_columns, window.past_dynamic_columns
    # A forecast starts after the last observed value, so a series that ends in a gap must be forecast across it.
    steps = {key: int(values.notna().to_numpy()[::-1].argmax()) for key, values in series.items()}
    steps = {key: min(count, LONGEST_HORIZON) for key, count in steps.items() if count}  # 0: it has no value

    def forecast(keys: list[Key], known: list[str], past: list[str]) -> dict[Key, pd.DataFrame]:
        """Of those series that are not refused."""
        unknown = [name for name in known if all(_has_no_future(items[item][name], horizon) for item, _ in keys)]
        known, past = [name for name in known if name not in unknown], past + unknown
        try:
            with warnings.catch_warnings(action="ignore", category=tretf.TretfWarning):
                table = tretf.forecast(
                    {key: series[key] for key in keys},
                    max(steps[key] for key in keys),
                    levels,
                    model=model,
                    checks=False,
                    covariates=_columns_for_each(keys, items, known),
                    past_covariates=_columns_for_each(keys, items, past),
                    together=together,
                )
        except tretf.InputError as error:
            warnings.warn(f"tretf refused {len(keys):,} series. {error}", stacklevel=1)
            return {}
        table.attrs = {}  # pandas would copy them for each series
        return dict(iter(table.set_index("time").groupby("series", sort=False)[levels]))

    # Unless they must share a call, a few series with gaps do not lengthen the horizon of the rest.
    calls: dict[bool, list[Key]] = {}
    for key, count in steps.items():
        calls.setdefault(together or count == horizon, []).append(key)
    forecasts = {key: table for keys in calls.values() for key, table in forecast(keys, known, past).items()}
    refused = [key for key in steps if key not in forecasts]
    bare = forecast(refused, [], []) if refused and (known or past) else {}
    forecasts |= bare

    quantiles, fallback_steps = {}, 0
    for key, values in series.items():
        table = forecasts[key] if key in forecasts else pd.DataFrame(columns=levels, dtype=float)
        quantiles[key] = ahead = table.reindex(values.index[-horizon:]).to_numpy(copy=True)
        if (lacking := np.isnan(ahead).any(axis=1)).any():
            ahead[lacking] = _past_quantiles(values, levels)
            fallback_steps += int(lacking.sum())

    columns = {"predictions": 0.5} | {str(level): level for level in quantile_levels}
    predictions = datasets.DatasetDict()
    for target in window.target_columns:
        stacked = np.stack([quantiles[item, target] for item in items])
        by_column = {name: stacked[..., levels.index(level)] for name, level in columns.items()}
        predictions[target] = datasets.Dataset.from_dict(by_column)
    return WindowForecast(predictions, len(bare), fallback_steps)


def _items_of(window: fev.EvaluationWindow) -> dict[str, pd.DataFrame]:
    """In fev's order. Each has its history, and then the rows to forecast, which hold only what is known ahead."""
    past, future, _ = fev.convert_input_data(window, "pandas")
    rows = pd.concat([past, future]).set_index(window.timestamp_column)
    items = dict(iter(rows.groupby(window.id_column, sort=False)))
    for item in items.values():  # a history of one or two values could not show its step
        item.index = pd.DatetimeIndex(item.index, freq="infer")
    return items


def _has_no_future(covariate: pd.Series, horizon: int) -> bool:
    """Among names, a blank is a category, and so is known."""
    return pd.api.types.is_numeric_dtype(covariate) and covariate.iloc[-horizon:].isna().all()


def _columns_for_each(
    keys: Sequence[Key], items: Mapping[str, pd.DataFrame], names: list[str]
) -> dict[Key, pd.DataFrame] | None:
    return {key: items[key[0]][names] for key in keys} if names else None


def _past_quantiles(values: pd.Series, levels: Sequence[float]) -> np.ndarray:
    """fev accepts no missing forecast, so these stand in."""
    observed = values[np.isfinite(values)].iloc[-_FALLBACK_VALUES:]
    return np.quantile(observed, levels) if len(observed) else np.zeros(len(levels))
