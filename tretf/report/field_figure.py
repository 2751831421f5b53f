"""The figure of a field's fit. It is a plain `Figure`, which needs no display."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tretf._plain_text import literal
from tretf.data.sites import pair_distances
from tretf.models.field.moments import Gappy
from tretf.report.field_text import shows_motion
from tretf.report.fitted_field import FittedField
from tretf.report.series_figures import DATA, MODEL

_MOST_LABELS, _CURVES, _LAGS = 45, 200, 20


def field_figure(field: FittedField) -> Figure:
    figure = Figure(figsize=(12, 6.2), layout="constrained")
    moments = Gappy(field.prepared.adjusted)
    together = np.where(moments.pairs() > 2, moments.correlations(), np.nan)
    axes = figure.subplot_mosaic("ab;ac" if field.sites else "ac")
    if field.sites:
        _draw_map(axes["a"], field, together)
        _draw_distance(axes["b"], field, together)
    else:
        _draw_matrix(axes["a"], field, together)
    _draw_memory(axes["c"], field, moments)
    return figure


def _draw_map(axes: Axes, field: FittedField, together: np.ndarray) -> None:
    assert field.sites is not None
    places, unit = field.sites.places, field.sites.unit
    excess = np.nansum(together - field.posterior.correlations(0)[0], 1) / (len(places) - 1)
    reach = max(np.abs(excess).max(), 0.1)
    east, north = places.T
    dots = axes.scatter(east, north, c=excess, s=90, cmap="RdBu_r", vmin=-reach, vmax=reach, edgecolors=DATA, zorder=3)
    axes.figure.colorbar(dots, ax=axes, shrink=0.7, label="correlation with the others, less the model's")
    for name, place in zip(field.stations, places, strict=True) if len(places) <= _MOST_LABELS else ():
        axes.annotate(literal(name)[:20], place, (6, 5), textcoords="offset points", fontsize=8)
    if shows_motion(summary := field.summary()):
        angle = np.radians(summary.loc["bearing", "median"])
        half = 0.15 * np.ptp(places, axis=0).max() * np.array([np.sin(angle), np.cos(angle)])
        arrow = {"color": MODEL, "alpha": 0.35, "width": 7, "headwidth": 20}
        axes.annotate("", places.mean(0) + half, places.mean(0) - half, arrowprops=arrow)
    axes.set(
        xlabel=f"east, {unit}", ylabel=f"north, {unit}", title="Stations" + ", and the motion" * shows_motion(summary)
    )
    axes.margins(0.12)
    axes.set_aspect("equal", "datalim")


def _draw_matrix(axes: Axes, field: FittedField, together: np.ndarray) -> None:
    axes.figure.colorbar(axes.imshow(together, cmap="RdBu_r", vmin=-1, vmax=1), ax=axes, shrink=0.7)
    if len(together) <= _MOST_LABELS:
        labels = [literal(name)[:20] for name in field.stations]
        axes.set_xticks(range(len(labels)), labels, rotation=90, fontsize=8)
        axes.set_yticks(range(len(labels)), labels, fontsize=8)
    axes.set_title("Correlation between stations")


def _draw_distance(axes: Axes, field: FittedField, together: np.ndarray) -> None:
    assert field.sites is not None
    distances, posterior = pair_distances(field.sites.places), field.posterior
    axes.plot(distances, together[np.triu_indices(len(together), 1)], ".", color=DATA, alpha=0.5, label="pairs")
    grid, angles = np.linspace(0, distances.max(), 40), np.linspace(0, np.pi, 6, endpoint=False)
    offsets = grid[:, None, None] / posterior.spacing * np.column_stack([np.cos(angles), np.sin(angles)])
    _draw_band(
        axes, grid, [process.correlation(offsets, np.zeros(1))[0].mean(1) for process in posterior.fields[:_CURVES]]
    )
    axes.set(xlabel=f"distance, {field.sites.unit}", ylabel="correlation")


def _draw_memory(axes: Axes, field: FittedField, moments: Gappy) -> None:
    lags = np.arange(1, _LAGS + 1)
    of_stations = np.array(
        [np.where(moments.pairs(lag) > 2, moments.correlations(lag), np.nan).diagonal() for lag in lags.tolist()]
    )
    axes.plot(lags, of_stations, ".", color=DATA, alpha=0.4)[0].set_label("stations")
    _draw_band(axes, lags, [process.acf(lags) for process in field.posterior.fields[:_CURVES]])
    axes.set(xlabel=f"lag, {field.prepared.unit}s", ylabel="autocorrelation", xticks=lags[1::2])


def _draw_band(axes: Axes, grid: np.ndarray, curves: list[np.ndarray]) -> None:
    low, middle, high = np.quantile(curves, [0.025, 0.5, 0.975], 0)
    axes.fill_between(grid, low, high, color=MODEL, alpha=0.2, linewidth=0)
    axes.plot(grid, middle, color=MODEL, label="posterior, with its 95% band")
    axes.legend(frameon=False)
