"""The time and memory of totals over many series, beside those of their plain forecasts."""

import resource
import time
import warnings

import click
import numpy as np
import pandas as pd

import tretf
from benchmarks.measures import markdown

KEYS, TOTALS = ["store", "department", "item"], [[], ["store"], ["store", "department"]]
_DAYS, _HORIZON, _DEPARTMENTS, _ITEMS = 200, 28, 5, 20
_WARMING_SERIES = 100  # enough calls for the graphs to be traced


def sales(series: int, seed: int = 0) -> pd.DataFrame:
    """Daily counts, from mostly zero to hundreds, with a weekly season and shocks that a store or all stores share."""
    rng, rows = np.random.default_rng(seed), np.arange(series)
    stores = rows // (_DEPARTMENTS * _ITEMS)
    shocks = 0.05 * rng.standard_normal(_DAYS) + 0.1 * rng.standard_normal((stores[-1] + 1, _DAYS))[stores]
    season = rng.uniform(0, 0.4, (series, 1)) * np.sin(2 * np.pi * np.arange(_DAYS) / 7)
    units = rng.poisson(np.exp(rng.normal(1, 1.5, (series, 1)) + season + shocks))
    labels = stores, rows // _ITEMS % _DEPARTMENTS, rows % _ITEMS
    frame = pd.DataFrame({key: label.repeat(_DAYS) for key, label in zip(KEYS, labels, strict=True)})
    return frame.assign(ds=np.tile(pd.date_range("2024-01-01", periods=_DAYS), series), y=units.ravel())


def measured(series: int, totals: list[list[str]] | None) -> dict[str, float]:
    """The peak is that of the whole process so far."""
    frame, wall, processor = sales(series), time.perf_counter(), time.process_time()
    tretf.forecast(frame, _HORIZON, by=KEYS, totals=totals)
    return {
        "Seconds": time.perf_counter() - wall,
        "CPU seconds": time.process_time() - processor,
        "Peak GB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
    }


@click.command()
@click.argument("sizes", nargs=-1, required=True, type=click.IntRange(2))
def main(sizes: tuple[int, ...]) -> None:
    """SIZES are numbers of series, of 200 days each, which are forecast 28 days ahead with three levels of totals."""
    warnings.simplefilter("ignore", tretf.TretfWarning)
    tretf.forecast(sales(_WARMING_SERIES, 1), _HORIZON, by=KEYS, progress=False)
    rows = []
    for series in sorted(sizes):
        plain, joint = measured(series, None), measured(series, TOTALS)
        rows.append({"Series": f"{series:,}", "Call": "plain", **plain})
        rows.append({"Series": f"{series:,}", "Call": "with totals", **joint})
        rows[-1]["CPU over plain"] = joint["CPU seconds"] / plain["CPU seconds"]
    click.echo(markdown(rows))


if __name__ == "__main__":
    main()
