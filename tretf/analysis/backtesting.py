"""`backtest`: how the forecasts of a series would have done in its own past."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tretf._limits import FEWEST_VALUES, checked_horizon, whole_number
from tretf._progress import progress_bar
from tretf.analysis.fitting import as_request, fit, seasons_by_default
from tretf.analysis.result import Fit
from tretf.errors import InputError
from tretf.series import Prepared, Request
from tretf.storage.manifest import AUTO

if TYPE_CHECKING:
    from tretf.models.catalogue import Model

LEVELS = np.array([0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95])
_FIRST_ORIGIN = 0.75  # of the length
_PREPARING = ("log", "periods", "trend", "covariates", "decompose")


def backtest(
    series: ArrayLike | Prepared | Request,
    horizon: int,
    origins: int = 20,
    *,
    model: "Model" = AUTO,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Forecast a series from origins in its last quarter, each fitted to its own past alone, and score the results.

    Seasons that are "auto" are found again at each origin, and an "auto" model is chosen at the first.

    Args:
        series: As for `fit`.
        horizon: How many steps, up to 1,000.
        origins: How many, evenly spread.
        model, **options: As for `fit`, but `periods` is "auto" unless it is given. Covariates count as known.

    Returns:
        A row for each horizon. `loss` is the mean pinball loss at 0.05, 0.1, 0.2, ..., 0.9 and 0.95, in the data's
        units, and `coverage` the share of values inside the 90% interval. `naive_loss` and `naive_coverage` are the
        same for a seasonal naive forecast with the quantiles of its own past errors. `values` counts those scored.

    >>> import tretf
    >>> table = tretf.backtest(tretf.simulate("gaussian-ig", [1, 2, 20, 3], 800), 5, model="gaussian-ig")
    >>> bool(table["loss"].mean() < table["naive_loss"].mean())
    True
    """
    horizon, origins = checked_horizon(horizon), whole_number(origins, "origins", 1, 10_000)
    preparing = {name: options.pop(name) for name in _PREPARING if name in options}
    request = as_request(series, **seasons_by_default(series, preparing))
    x = request.recorded.to_numpy()
    first, last = min(int(_FIRST_ORIGIN * len(x)), len(x) - horizon - origins + 1), len(x) - horizon
    if first < len(x) / 3 or np.count_nonzero(~np.isnan(x[:first])) < FEWEST_VALUES:
        raise InputError(
            f"The series has {len(x):,} steps, too few for {origins} origins with a horizon of {horizon}. "
            "Ask for fewer of either."
        )
    ends = np.linspace(first, last, origins).round().astype(int)
    own: list[np.ndarray] = []
    naive, chosen = [], model
    with progress_bar(origins, "Backtesting", progress) as bar:
        for end in ends.tolist():
            try:
                past = request.until(end)
                found = _fitted(past, chosen, model, options | ({"checks": False} if own else {}))
            except InputError as error:
                raise InputError(f"The backtest fails on the first {end:,} steps. {error}") from error
            chosen = found.model if chosen == AUTO else chosen
            own.append(found.forecast(horizon, LEVELS.tolist(), history=request.recorded.iloc[:end]).to_numpy())
            naive.append(seasonal_naive(x[:end], horizon, round(min(past.periods, default=1))))
            bar.update()
    truth = x[ends[:, None] + np.arange(horizon)]
    (loss, covered), (naive_loss, naive_covered) = (_scores(np.array(part), truth) for part in (own, naive))
    columns = {"loss": loss, "naive_loss": naive_loss, "coverage": covered, "naive_coverage": naive_covered}
    return pd.DataFrame(columns | {"values": (~np.isnan(truth)).sum(0)}, pd.RangeIndex(1, horizon + 1, name="horizon"))


def _fitted(past: Request, chosen: "Model", asked: "Model", options: dict[str, Any]) -> Fit:
    try:
        return fit(past, chosen, **options)
    except InputError:
        if asked != AUTO:
            raise
        # The model that suited the first past may not hold a later one.
        return fit(past, AUTO, **options)


def seasonal_naive(past: np.ndarray, horizon: int, period: int) -> np.ndarray:
    """(horizon, LEVELS): the latest value at the same phase, plus the quantiles of past changes over as many cycles."""
    latest = pd.Series(past).groupby(np.arange(len(past)) % period).ffill().ffill().to_numpy()
    rows = []
    for step in range(1, horizon + 1):
        lag = min(-(-step // period), (len(past) - 1) // period) * period
        errors = past[lag:] - latest[:-lag]
        errors = errors[~np.isnan(errors)]
        rows.append(latest[-1 - (-step % period)] + np.quantile(errors if errors.size else 0.0, LEVELS))
    return np.array(rows) if (past < 0).any() else np.maximum(rows, 0)


def _scores(quantiles: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    miss = truth[..., None] - quantiles
    loss = np.maximum(miss * LEVELS, miss * (LEVELS - 1)).mean(-1)
    covered = np.where(np.isnan(truth), np.nan, (miss[..., 0] >= 0) & (miss[..., -1] <= 0))
    return pd.DataFrame(loss).mean().to_numpy(), pd.DataFrame(covered).mean().to_numpy()
