"""The figures of the README and of docs/forecasting.md."""

import click
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import tretf
from tretf.data import future_index
from tretf.data.reading.examples import load_example
from tretf.report.outlook import Outlook
from tretf.report.series_figures import DATA, MODEL, replicates_figure

_QUANTILES, _DPI = (0.025, 0.1, 0.5, 0.9, 0.975), 80
_PAST_HORIZONS, _LEAST_PAST = 5, 60


def fan_figure(outlook: Outlook) -> Figure:
    """Its quantiles rise, and pair off about the median."""
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    levels, quantiles = outlook.forecast.levels, outlook.forecast.quantiles
    axes, past = figure.subplots(), outlook.past.iloc[-max(_PAST_HORIZONS * len(quantiles), _LEAST_PAST) :]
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
    axes.set_ylabel(outlook.name)
    axes.margins(x=0.01)
    axes.legend(loc="best", fontsize="small", ncols=4)
    return figure


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False))
def main(file: str) -> None:
    """FILE is from `tretf download-eia`, and holds PJM's demand. The figures go to docs/."""
    sea = tretf.fit(load_example("elnino")[0], periods=12)
    demand = tretf.fit(tretf.read_series(file, column="value", where={"respondent": "PJM"}), periods="auto")
    for fit, horizon, name in (sea, 24, "elnino"), (demand, 7, "demand-forecast"):
        outlook = Outlook(fit.name, fit.history.series, fit.forecast_in_full(horizon, np.array(_QUANTILES)))
        fan_figure(outlook).savefig(f"docs/pictures/{name}.png", dpi=_DPI)
    replicates_figure(demand).savefig("docs/pictures/demand-replicates.png", dpi=_DPI)


if __name__ == "__main__":
    main()
