"""Figures over time: a series in parts, beside its replicates, and with its forecast."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tretf._plain_text import literal
from tretf.data import future_index
from tretf.report.fitted import Fitted
from tretf.report.outlook import Outlook

DATA, MODEL = "#3b4a5a", "#d1495b"
_REPLICATES = 3
_PAST_HORIZONS, _LEAST_PAST = 5, 60


def decomposition_figure(fit: Fitted) -> Figure:
    prepared = fit.prepared
    parts = {"log of series" if prepared.logged else "series": prepared.original}
    if prepared.trend is not None:
        parts |= {f"season {period:g}": season for period, season in prepared.seasonal.items()}
        if prepared.covariates is not None:
            parts["covariates"] = prepared.covariates
        if prepared.scale is not None and np.ptp(prepared.scale) > 0:
            parts["scale"] = prepared.scale
        parts["fitted series"] = prepared.adjusted
    figure, rows = _stacked(parts)
    if prepared.trend is not None:
        rows[0].plot(prepared.trend, color=MODEL, label="trend")
        rows[0].legend(loc="upper left", fontsize="small")
    return figure


def replicates_figure(fit: Fitted) -> Figure:
    recorded = fit.prepared.request.recorded
    others = {f"replicate {n + 1}": pd.Series(x, recorded.index) for n, x in enumerate(fit.replicates(_REPLICATES))}
    figure, rows = _stacked({"series": recorded} | {name: x.mask(recorded.isna()) for name, x in others.items()}, True)
    for axes in rows[1:]:
        axes.lines[0].set_color(MODEL)
    if fit.prepared.logged:
        rows[0].set_yscale("log")
    return figure


def fan_figure(outlook: Outlook) -> Figure:
    """Its quantiles rise, and pair off about the median."""
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    levels, quantiles = outlook.forecast.levels, outlook.forecast.quantiles
    axes, past = figure.subplots(), outlook.past.iloc[-max(_PAST_HORIZONS * len(quantiles), _LEAST_PAST) :]
    if outlook.forecast.cumulative:
        past = past.fillna(0).cumsum() - past.sum()  # which reaches 0 at the forecast origin
    axes.plot(past, color=DATA, linewidth=1, label="data")
    # The fan opens from the last value.
    times = past.index[-1:].append(future_index(outlook.past, len(quantiles)))
    fan = pd.DataFrame([[past.iloc[-1]] * len(levels), *quantiles], times, levels)
    for number, (low, high) in enumerate(zip(levels[: len(levels) // 2], levels[::-1], strict=False)):
        shade = 0.15 + 0.1 * number
        axes.fill_between(
            fan.index, fan[low], fan[high], color=MODEL, alpha=shade, lw=0, label=f"{100 * (high - low):.4g}%"
        )
    axes.plot(fan[levels[len(levels) // 2]], color=MODEL, label="median")
    axes.set_ylabel(literal(outlook.name))
    axes.margins(x=0.01)
    axes.legend(loc="best", fontsize="small", ncols=4)
    return figure


def draw_series(axes: Axes, series: pd.Series, label: str) -> None:
    axes.plot(series, color=DATA, linewidth=0.6)
    axes.set_ylabel(label)
    axes.margins(x=0.01)


def _stacked(parts: dict[str, pd.Series], one_scale: bool = False) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(11, 0.8 + 1.5 * len(parts)), layout="constrained")
    rows = figure.subplots(len(parts), sharex=True, sharey=one_scale, squeeze=False)[:, 0]
    for axes, (label, part) in zip(rows, parts.items(), strict=True):
        draw_series(axes, part, label)
    return figure, rows
