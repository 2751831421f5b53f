"""The pinball loss and the coverage of a backtest's forecasts, beside those of a naive forecast."""

import numpy as np
import pandas as pd

from tretf.forecasting.result import pinball

LEVELS = np.array([0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95])


def with_interval(levels: np.ndarray) -> np.ndarray:
    """The levels whose loss is wanted, and then the ends of the 90% interval."""
    return np.append(levels, [0.05, 0.95])


def scores_by_horizon(
    values: np.ndarray,
    lengths: np.ndarray,
    quantiles: np.ndarray,
    truth: np.ndarray,
    periods: set[float],
    levels: np.ndarray,
) -> pd.DataFrame:
    """`quantiles` of the `truth`, at `with_interval(levels)`, knew only the first `lengths` of the `values`."""
    horizon = truth.shape[1]
    lags = sorted({1, *(round(period) for period in periods if round(period) < lengths[0])})
    rivals = {
        lag: _loss_and_coverage(
            np.array([seasonal_naive(values[:length], horizon, lag, with_interval(levels)) for length in lengths]),
            truth,
            levels,
        )
        for lag in lags
    }
    best = min(lags, key=lambda lag: np.nansum(rivals[lag][0]))
    (loss, coverage), (naive_loss, naive_coverage) = _loss_and_coverage(quantiles, truth, levels), rivals[best]
    columns = {"loss": loss, "naive_loss": naive_loss, "coverage": coverage, "naive_coverage": naive_coverage}
    table = pd.DataFrame(columns | {"values": (~np.isnan(truth)).sum(0)}, pd.RangeIndex(1, horizon + 1, name="horizon"))
    table.attrs["rival"] = "naive" if best == 1 else "seasonal naive"
    return table


def seasonal_naive(history: np.ndarray, horizon: int, period: int, levels: np.ndarray = LEVELS) -> np.ndarray:
    """(horizon, levels): the latest value at the same phase, plus the quantiles of past changes over as many cycles."""
    latest = pd.Series(history).groupby(np.arange(len(history)) % period).ffill().ffill().to_numpy()
    steps, spreads = np.arange(1, horizon + 1), np.zeros((-(-horizon // period), len(levels)))
    for cycles, spread in enumerate(spreads, 1):
        lag = min(cycles, (len(history) - 1) // period) * period
        errors = history[lag:] - latest[: len(history) - lag]
        spread[:] = np.quantile(errors[~np.isnan(errors)] if np.isfinite(errors).any() else 0.0, levels)
    quantiles = latest[-1 - (-steps % period), None] + spreads[(steps - 1) // period]
    return quantiles if (history < 0).any() else np.maximum(quantiles, 0)


def _loss_and_coverage(quantiles: np.ndarray, truth: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At each horizon."""
    loss = pinball(truth[..., None], quantiles[..., :-2], levels).mean(-1)
    covered = np.where(np.isnan(truth), np.nan, (quantiles[..., -2] <= truth) & (truth <= quantiles[..., -1]))
    return pd.DataFrame(loss).mean().to_numpy(), pd.DataFrame(covered).mean().to_numpy()
