"""Figures over time: a series in parts, and beside its replicates."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tretf.report.fitted import Fitted

DATA, MODEL = "#3b4a5a", "#d1495b"
_REPLICATES = 3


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
