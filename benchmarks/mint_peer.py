"""hierarchicalforecast's side of `benchmarks.hierarchies`. It runs where that and statsforecast are, and no tretf.

Each line of input names a file of monthly series, their keys, the totals and the horizon, as JSON. The answer is a line
of CPU seconds. The quantiles are written beside the file, under tretf's names for the series and totals.
"""

import contextlib
import json
import sys
import time
import warnings

import pandas as pd

_WIDTHS = list(range(10, 100, 10))  # of the intervals whose ends are the quantiles at 0.05, 0.1, ..., 0.95
INTERVALS = ("normality", "bootstrap")


def forecast(path: str, keys: list[str], totals: list[list[str]], horizon: int) -> float:
    """AutoETS, and MinT with a shrunk covariance. The time includes only the first kind of intervals."""
    from hierarchicalforecast.core import HierarchicalReconciliation
    from hierarchicalforecast.methods import MinTrace
    from hierarchicalforecast.utils import aggregate
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    frame, levels = pd.read_csv(path, parse_dates=["ds"]).assign(top="all"), [*totals, keys]
    start, taken = time.process_time(), []
    nodes, sums, tags = aggregate(frame, [["top", *kept] for kept in levels])
    ets = StatsForecast([AutoETS(season_length=12)], pd.infer_freq(frame["ds"].unique()))
    base = ets.forecast(df=nodes, h=horizon, level=_WIDTHS, fitted=True)
    names = {}
    for kept in levels:
        for node in tags["/".join(["top", *kept])]:
            labels = dict(zip(kept, node.split("/")[1:], strict=True))
            names[node] = "/".join(labels.get(key, "all") for key in keys)
    for intervals in INTERVALS:
        table = HierarchicalReconciliation([MinTrace("mint_shrink")]).reconcile(
            base, tags, sums, ets.forecast_fitted_values(), _WIDTHS, intervals
        )
        taken.append(time.process_time() - start)
        median = next(column for column in table if "MinTrace" in column)
        ends = [f"{median}-lo-{width}" for width in _WIDTHS[::-1]], [f"{median}-hi-{width}" for width in _WIDTHS]
        # None of these series is ever negative, which tretf makes use of too.
        quantiles = table[[*ends[0], median, *ends[1]]].clip(lower=0)
        quantiles.set_index(table["unique_id"].map(names)).to_csv(f"{path}.{intervals}")
    return taken[0]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        with contextlib.redirect_stdout(sys.stderr):
            seconds = forecast(*json.loads(line))
        print(seconds, flush=True)
