"""`forecast`: from series to a table of quantiles, in one call."""

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd
from numpy.typing import ArrayLike

from tretf._limits import checked_horizon, checked_levels
from tretf._plain_text import printable
from tretf.analysis.fitting import Many, fit, for_each, seasons_by_default
from tretf.errors import ForecastWarning, InputError
from tretf.series.validation import dates_as_index
from tretf.storage.manifest import AUTO

if TYPE_CHECKING:
    from distributed import Client

    from tretf.models.catalogue import Model

_SERIES_A_BATCH = 10


class _Forecast(NamedTuple):
    model: str
    table: pd.DataFrame


def forecast(
    series: ArrayLike | Many,
    horizon: int,
    quantiles: Sequence[float] = (0.05, 0.5, 0.95),
    *,
    model: "Model" = AUTO,
    checks: bool = True,
    seed: int = 0,
    client: "Client | None" = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Fit one series or many, and forecast each.

    Args:
        series: One series; or a mapping from names to series, or a DataFrame with a column for each.
        horizon: How many steps, up to 1,000.
        quantiles: Their levels, from 0.001 to 0.999.
        checks: With False there are no checks and no warnings, which is many times quicker.
        client: A Dask client, to spread the series over its workers.
        model, seed, **options: As for `fit`, but `periods` is "auto" unless it is given.

    Returns:
        A row for each series and step: `series`, `time`, `step`, a column for each quantile, `model`, and the codes of
        the fit's `warnings`. `attrs["warnings"]` holds those whole, by series. One of many series that cannot be
        forecast is left out, with a `ForecastWarning`, and `attrs["errors"]` says why.

    >>> import tretf
    >>> x = tretf.simulate("gaussian-ig", [[3, 2, 20, 3]] * 2, 500)
    >>> table = tretf.forecast({"north": x[0], "south": x[1]}, 7, checks=False)
    >>> len(table), list(table.columns)
    (14, ['series', 'time', 'step', 0.05, 0.5, 0.95, 'model', 'warnings'])
    """
    checked_levels(quantiles)
    settings = options | {"horizon": checked_horizon(horizon), "quantiles": quantiles, "checks": checks}
    series = dates_as_index(series) if isinstance(series, pd.DataFrame) else series
    many = series if isinstance(series, Mapping | pd.DataFrame) else {_name_of(series): series}
    label = "Forecasting" if progress else ""
    results = dict(
        for_each(_forecast_one, many, model, settings, seed, client, label, 1 if checks else _SERIES_A_BATCH)
    )
    found = {name: result for name, result in results.items() if not isinstance(result, InputError)}
    errors = {name: result for name, result in results.items() if isinstance(result, InputError)}
    if not found:
        raise next(iter(errors.values()), InputError("There is no series to forecast."))
    if errors:
        name, error = next(iter(errors.items()))
        message = f"{len(errors):,} of {len(results):,} series could not be forecast. {printable(name)}: {error}"
        warnings.warn(message, ForecastWarning, stacklevel=2)
    table = long_table({name: result.table for name, result in found.items()}, [r.model for r in found.values()])
    table.attrs["errors"] = {str(name): str(error) for name, error in errors.items()}
    return table


def long_table(forecasts: Mapping[Any, pd.DataFrame], models: Sequence[str]) -> pd.DataFrame:
    """From the results of `Fit.forecast`, by name. They all have the same horizon."""
    tables, horizon = list(forecasts.values()), len(next(iter(forecasts.values())))
    alerts = {name: table.attrs["warnings"] for name, table in forecasts.items()}

    def each(values: Any) -> list[Any]:
        return [value for value in values for _ in range(horizon)]

    joined = pd.concat([pd.DataFrame(table.to_numpy(), table.index, table.columns) for table in tables])
    joined.insert(0, "time", joined.index)
    joined.insert(0, "series", each(forecasts))
    joined.insert(2, "step", list(range(1, horizon + 1)) * len(tables))
    codes = (" ".join(dict.fromkeys(warning["code"] for warning in found)) for found in alerts.values())
    joined = joined.assign(model=each(models), warnings=each(codes)).reset_index(drop=True)
    joined.attrs["warnings"] = {str(name): found for name, found in alerts.items() if found}
    return joined


def _name_of(series: object) -> object:
    return "series" if (name := getattr(series, "name", None)) is None else name


def _forecast_one(series: Any, horizon: int, quantiles: Sequence[float], **options: Any) -> _Forecast:
    found = fit(series, **seasons_by_default(series, options))
    return _Forecast(found.model, found.forecast(horizon, quantiles))
