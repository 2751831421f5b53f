"""`forecast` and `sample_paths`: from series to their futures, in one call."""

import warnings
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tretf._limits import checked_horizon, checked_levels, checked_seed
from tretf._plain_text import printable
from tretf.api.fit import as_history, by_name, fit, for_each, one_of, seasons_by_default
from tretf.data.layouts import Layout, Many, Member, members
from tretf.errors import Finding, ForecastWarning, InputError, TretfWarning, caught, raised
from tretf.forecasting.loading import by_general, general_for
from tretf.forecasting.result import Forecast, long_table
from tretf.inference.simulation.workers import run_pieces
from tretf.inference.storage.manifest import AUTO, general_folder

if TYPE_CHECKING:
    from distributed import Client

    from tretf.forecasting.forecaster import General
    from tretf.models.catalogue import Model

_SERIES_A_BATCH = 10
# The general forecaster takes at most so many series at a time, or so many steps of them, which bounds the memory.
_SERIES_A_PIECE, _STEPS_A_PIECE, _FEWEST_PIECES = 500, 25_000, 17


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
    by: Hashable | None = None,
    time: Hashable | None = None,
    column: Hashable | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Forecast one series or many, of any length.

    Args:
        series: One series; a mapping from names to series; a DataFrame with a column for each; or a long frame, of
            pandas or polars.
        horizon: How many steps, up to 1,000.
        quantiles: Their levels, from 0.001 to 0.999.
        model: "auto" for the general forecaster, which fits nothing; or a model to fit, as for `fit`.
        checks: With False there are no warnings. The numbers are the same.
        client: A Dask client, to spread the series over its workers.
        by, time, column: The columns of a long frame that hold the series' names, the times and the values, if they
            are not `unique_id`, `ds` and `y`.
        seed, **options: As for `fit`, such as `bounds`, `holidays` and `covariates`, but `periods` is "auto" unless it
            is given. For a long frame, `covariates` names its columns, or is a long frame too.

    Returns:
        A row for each series and step: `series`, `time`, `step`, a column for each quantile, `model`, and the codes of
        the `warnings`. `attrs["warnings"]` holds those whole, by series, and `attrs["notes"]` any notes. One of many
        series that cannot be forecast is left out, with a `ForecastWarning`, and `attrs["errors"]` says why.

    >>> import tretf
    >>> table = tretf.forecast({"north": [12, 15, 14, 18, 21], "south": [7, 7, 7, 7]}, 7)
    >>> len(table), list(table.columns)
    (14, ['series', 'time', 'step', 0.05, 0.5, 0.95, 'model', 'warnings'])
    """
    covariates = options.pop("covariates", None)
    many = members(series, Layout(by, time, column), covariates)
    many = {_name_of(series): Member(series, covariates)} if many is None else many
    results = dict(forecasts_of(many, horizon, quantiles, model, checks, seed, client, progress, options))
    found, errors = split_errors(results, "forecast")
    if noted := [(name, note) for name, own in found.items() for note in own.notes if not isinstance(note, Finding)]:
        (name, note), others = noted[0], " The table's attrs['notes'] holds more." * (len(noted) > 1)
        warnings.warn(f"{printable(name)}: " * (len(results) > 1) + note + others, TretfWarning, stacklevel=2)
    table = long_table(found)
    table.attrs["errors"] = errors
    return table


def sample_paths(
    series: ArrayLike, horizon: int, paths: int = 1000, seed: int = 0, *, model: "Model" = AUTO, **options: Any
) -> np.ndarray:
    """Joint draws of the next steps of one series, from which to take a total or a peak.

    Args:
        series: Of any length.
        horizon: How many steps, up to 1,000.
        paths: How many.
        seed: The same seed gives the same paths.
        model, **options: As for `forecast`.

    Returns:
        (paths, horizon). Steps at times that are never observed are NaN.

    >>> import tretf
    >>> tretf.sample_paths([12, 15, 14, 18, 21], 7, paths=100).sum(axis=1).shape
    (100,)
    """
    horizon, seed = checked_horizon(horizon), checked_seed(seed)
    series, options = one_of(series, options)
    if general_folder(model) is None:
        found = fit(series, model, seed=seed, **seasons_by_default(series, {"checks": False} | options))
        return found.sample_paths(horizon, paths, seed)
    return raised(by_general([as_history(series, **options)], horizon, model)[0]).paths(paths, seed)


def forecasts_of(
    many: Mapping[Any, Member],
    horizon: int,
    quantiles: Sequence[float],
    model: "Model",
    checks: bool,
    seed: int,
    client: "Client | None",
    progress: bool,
    options: dict[str, Any],
) -> Iterator[tuple[Hashable, Forecast | InputError]]:
    settings = {"horizon": checked_horizon(horizon), "levels": checked_levels(quantiles), "checks": checks}
    if general_folder(model) is None:
        label, batch = "Forecasting" * progress, 1 if checks else _SERIES_A_BATCH
        yield from for_each(_by_named, many, model, options | settings, seed, client, label, batch)
        return
    checked_seed(seed)
    names = list(many)
    size = max(min(len(names) // _FEWEST_PIECES, _SERIES_A_PIECE, _STEPS_A_PIECE // horizon), _SERIES_A_BATCH)
    # The first piece runs alone, so it is small.
    ends = [0, *range(_SERIES_A_BATCH, len(names), size), len(names)]
    pieces = [[many[name] for name in names[start:end]] for start, end in pairwise(ends)]
    # A folder may not exist on a worker.
    general = AUTO if general_folder(model) == general_folder(AUTO) else general_for(model)
    # While the graph runs for one piece, Python prepares another.
    batches = run_pieces(_piece_by_general, (general, settings, options), pieces, client, threads=True)
    yield from by_name(names, batches, "Forecasting" * progress, on_threads=len(pieces) > 1)


def split_errors(results: Mapping[Any, Any], done: str) -> tuple[dict[Any, Any], dict[str, str]]:
    """The results, and the errors' messages. There is a warning of those, or the first is raised if all failed."""
    found = {name: result for name, result in results.items() if not isinstance(result, InputError)}
    errors = {name: result for name, result in results.items() if isinstance(result, InputError)}
    if not found:
        raise next(iter(errors.values()), InputError(f"There is no series to {done.removesuffix('ed')}."))
    if errors:
        name, error = next(iter(errors.items()))
        message = f"{len(errors):,} of {len(results):,} series could not be {done}. {printable(name)}: {error}"
        warnings.warn(message, ForecastWarning, stacklevel=3)
    return found, {str(name): str(error) for name, error in errors.items()}


def _name_of(series: object) -> object:
    return "series" if (name := getattr(series, "name", None)) is None else name


def _by_named(series: Any, horizon: int, levels: np.ndarray, **options: Any) -> Forecast:
    return fit(series, **seasons_by_default(series, options)).forecast_in_full(horizon, levels)


def _piece_by_general(
    shared: tuple["General | str", dict[str, Any], dict[str, Any]], piece: list[Member]
) -> list[Forecast | InputError]:
    general, settings, options = shared
    asked = settings["levels"], settings["checks"]
    results: list = [
        series if isinstance(series, InputError) else caught(partial(as_history, series, covariates=own, **options))
        for series, own in piece
    ]
    if places := [place for place, result in enumerate(results) if not isinstance(result, InputError)]:
        from tretf.forecasting.warnings import finished

        found = by_general([results[place] for place in places], settings["horizon"], general)
        for place, own in zip(places, found, strict=True):
            results[place] = own if isinstance(own, InputError) else caught(partial(finished, own, *asked))
    return results
