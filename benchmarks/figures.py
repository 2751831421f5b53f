"""The figures of the README and of the walk-through."""

import click

import tretf
from tretf.reading.examples import load_example
from tretf.report.series_figures import fan_figure, replicates_figure

_QUANTILES, _DPI = (0.025, 0.1, 0.5, 0.9, 0.975), 80


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False))
def main(file: str) -> None:
    """FILE is from `tretf download-eia`, and holds PJM's demand. The figures go to docs/."""
    series, periods = load_example("elnino")
    sea = tretf.fit(series, periods=periods)
    fan_figure(sea, sea.forecast(24, _QUANTILES)).savefig("docs/elnino.png", dpi=_DPI)
    demand = tretf.fit(tretf.read_series(file, column="value", where={"respondent": "PJM"}), periods="auto")
    fan_figure(demand, demand.forecast(7, _QUANTILES)).savefig("docs/demand-forecast.png", dpi=_DPI)
    replicates_figure(demand).savefig("docs/demand-replicates.png", dpi=_DPI)


if __name__ == "__main__":
    main()
