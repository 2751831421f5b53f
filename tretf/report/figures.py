"""The figures of a fit. They are plain `Figure`s, which need no display."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import gaussian_kde

from tretf._plain_text import literal
from tretf.processes.trawl import Trawl
from tretf.report.empirical_acf import empirical_acf
from tretf.report.fitted import Fitted
from tretf.report.series_figures import DATA, MODEL, draw_series

_MOST_IN_CORNER, _CURVES, _REPLICATES, _REPLICATE_LENGTH = 7, 300, 20, 10_000


def overview_figure(fit: Fitted) -> Figure:
    figure = Figure(figsize=(11, 6.2), layout="constrained")
    axes = figure.subplot_mosaic("aa;bc", height_ratios=[1, 2])
    draw_series(axes["a"], fit.prepared.adjusted, "fitted series")
    axes["a"].set_title(literal(f"{fit.name}: {fit.model}"))
    _draw_marginal(axes["b"], fit)
    _draw_acf(axes["c"], fit)
    return figure


def fit_figure(fit: Fitted) -> Figure:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    marginal, acf = figure.subplots(1, 2)
    _draw_marginal(marginal, fit)
    _draw_acf(acf, fit)
    return figure


def corner_figure(fit: Fitted) -> Figure:
    """Of an ambit model's many parameters, those that it is read by."""
    draws = fit.draws.iloc[:4000]
    if fit.family and draws.shape[1] > _MOST_IN_CORNER:
        draws = draws[[name for name in draws if name in fit.family.leading_parameters]]
    size = draws.shape[1]
    figure = Figure(figsize=(1.7 * size + 1, 1.7 * size + 0.5))
    grid = figure.add_gridspec(size, size, left=0.1, right=0.98, bottom=0.09, top=0.98, wspace=0.08, hspace=0.08)
    # Far tails would squeeze the rest into a corner; the MAP stays in view.
    reach = {name: np.percentile(draws[name], [0.2, 99.8]) for name in draws}
    limits = {name: (min(low, fit.map[name]), max(high, fit.map[name])) for name, (low, high) in reach.items()}
    for row, down in enumerate(draws):
        for column, across in enumerate(draws.columns[: row + 1]):
            axes = figure.add_subplot(grid[row, column])
            if row == column:
                axes.hist(draws[across], bins=30, range=limits[across], color=DATA, alpha=0.6)
                axes.axvline(fit.map[across], color=MODEL)
            else:
                axes.plot(draws[across], draws[down], ".", color=DATA, markersize=1.5, alpha=0.2)
                axes.plot(fit.map[across], fit.map[down], "x", color=MODEL, clip_on=False)
                axes.set_ylim(limits[down])
            axes.set_xlim(limits[across])
            axes.locator_params(nbins=3)
            axes.tick_params(
                labelsize="small", labelbottom=row == size - 1, labelleft=column == 0 < row, left=row != column
            )
            axes.set(
                xlabel=literal(across) if row == size - 1 else "", ylabel=literal(down) if column == 0 < row else ""
            )
    return figure


def _draw_marginal(axes: Axes, fit: Fitted) -> None:
    values, family = fit.prepared.adjusted.dropna().to_numpy(), fit.family
    counts = family is not None and family.support.whole and fit.prepared.adjustment is None
    low, high = values.min(), values.max()
    if counts:
        step = np.ceil((high - low + 1) / 60)
        edges, grid = np.arange(low - 0.5, high + step, step), np.unique(np.linspace(low, high, 400).round())
    else:
        edges, grid = np.linspace(low, high, 61), np.linspace(low, high, 401)[1:]
    axes.hist(values, edges.tolist(), density=True, color=DATA, alpha=0.25, label="data")
    if not counts or high - low > 30:
        thinned = np.sort(values)[:: -(-len(values) // 20_000)]
        if thinned[0] < thinned[-1]:
            axes.plot(
                grid,
                gaussian_kde((thinned - low) / (high - low))((grid - low) / (high - low)) / (high - low),
                color=DATA,
                label="KDE",
            )
    if family is not None:
        _draw_model_marginal(axes, fit, grid, edges)
    axes.set(xlabel="value", ylabel="probability" if counts else "density")
    axes.locator_params("x", nbins=6)
    axes.legend(fontsize="small")


def _draw_model_marginal(axes: Axes, fit: Fitted, grid: np.ndarray, edges: np.ndarray) -> None:
    """A plain trawl's density at the MAP. Other marginals have no closed form, and are shown by replicates."""
    assert fit.family is not None
    (process,), origin, unit = fit.processes(pd.DataFrame([fit.map]))
    scaled = fit.family.support.whole and fit.prepared.adjustment is not None
    if isinstance(process, Trawl) and not scaled:
        # TFP is slow to import, and a fit needs it nowhere else.
        from tretf.distributions.marginal_bases import marginal_of

        density = marginal_of(process.basis).prob((grid - origin) / unit).numpy() / unit
        marker = "o" if len(grid) <= 31 else None
        axes.plot(grid, density, color=MODEL, marker=marker, label=f"{fit.family.marginal}, at the MAP")
        return
    values = fit.adjusted_replicates(_REPLICATES, _REPLICATE_LENGTH)
    heights = np.histogram(values, edges)[0] / (values.size * np.diff(edges))
    axes.stairs(heights, edges, color=MODEL, linewidth=1.5, label="replicates")


def _draw_acf(axes: Axes, fit: Fitted) -> None:
    x, family, request = fit.prepared.adjusted.to_numpy(), fit.family, fit.prepared.request
    reach = 1.5 * fit.summary().loc["tau_eff", "median"] / request.gap if family else 40
    reach = min(max(reach, 15), request.design.span // 4)
    steps = np.arange(0, reach, reach // 60 + 1) if request.timescale else np.linspace(0, reach, 120)
    steps = np.unique(steps.astype(int))
    empirical, lags = empirical_acf(x, steps, request.design.times), steps * request.gap
    axes.fill_between(lags, *empirical.bootstrap, color=DATA, alpha=0.15, linewidth=0, label="bootstrap 95%")
    axes.plot(lags, empirical.values, ".", color=DATA, label="data")
    axes.plot(lags[1:], empirical.bartlett[1:], ":", color=DATA, linewidth=1, label="Bartlett 95%")
    axes.plot(lags[1:], -empirical.bartlett[1:], ":", color=DATA, linewidth=1)
    if family is not None:
        processes = fit.processes(pd.concat([pd.DataFrame([fit.map]), fit.draws.iloc[:_CURVES]]))[0]
        at_map, *others = (process.autocorrelation(steps) for process in processes)
        curves = np.array(others)
        band = np.percentile(curves, [2.5, 97.5], axis=0)
        axes.fill_between(lags, *band, color=MODEL, alpha=0.2, linewidth=0, label="posterior 95%")
        axes.plot(lags, at_map, color=MODEL, label="MAP")
        axes.plot(lags, curves.mean(0), "--", color="#00798c", linewidth=1, label="posterior mean")
        axes.plot(lags, np.median(curves, 0), "-.", color="#c98a00", linewidth=1, label="posterior median")
    axes.axhline(0, color="0.7", linewidth=0.5)
    axes.set(xlabel=f"lag, in {fit.prepared.unit}s", ylabel="autocorrelation")
    axes.legend(fontsize="small", ncols=2)
