"""The figures of the README and of docs/forecasting.md."""

import click
import numpy as np

import tretf
from tretf.data.reading.examples import load_example
from tretf.report.outlook import Outlook
from tretf.report.series_figures import fan_figure, replicates_figure

_QUANTILES, _DPI = (0.025, 0.1, 0.5, 0.9, 0.975), 80


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False))
def main(file: str) -> None:
    """FILE is from `tretf download-eia`, and holds PJM's demand. The figures go to docs/."""
    sea = tretf.fit(load_example("elnino")[0], periods=12)
    demand = tretf.fit(tretf.read_series(file, column="value", where={"respondent": "PJM"}), periods="auto")
    for fit, horizon, name in (sea, 24, "elnino"), (demand, 7, "demand-forecast"):
        outlook = Outlook(fit.name, fit.history.series, fit.forecast_in_full(horizon, np.array(_QUANTILES)))
        fan_figure(outlook).savefig(f"docs/{name}.png", dpi=_DPI)
    replicates_figure(demand).savefig("docs/demand-replicates.png", dpi=_DPI)


if __name__ == "__main__":
    main()
