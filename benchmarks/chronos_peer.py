"""Chronos's side of `benchmarks.beside_chronos`. It runs in an environment with chronos-forecasting, and no tretf.

Each line of input names a model and a file, as JSON, and the answer is a line of seconds. The file holds a long frame
with `unique_id`, `ds`, `y` and any covariates; `y` is empty in its last `horizon` rows of each series.
"""

import contextlib
import json
import sys
import time
import warnings
from functools import cache
from typing import Any

import pandas as pd

LEVELS = [level / 10 for level in range(1, 10)]


@cache
def _pipeline(model: str) -> Any:
    from chronos import BaseChronosPipeline

    return BaseChronosPipeline.from_pretrained(model, device_map="cpu")


def forecast(model: str, path: str, horizon: int, together: bool = False) -> float:
    """Writes the quantiles beside the file."""
    frame, pipeline = pd.read_parquet(path), _pipeline(model)
    ahead = frame.groupby("unique_id").cumcount(ascending=False) < horizon
    options: dict[str, Any] = {"cross_learning": True} if together else {}
    if frame.shape[1] > 3:
        options["future_df"] = frame[ahead].drop(columns="y")
    names = {"id_column": "unique_id", "timestamp_column": "ds", "target": "y"}
    start = time.perf_counter()
    table = pipeline.predict_df(frame[~ahead], prediction_length=horizon, quantile_levels=LEVELS, **names, **options)
    taken = time.perf_counter() - start
    table.to_parquet(f"{path}.forecast")
    return taken


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        with contextlib.redirect_stdout(sys.stderr):
            seconds = forecast(*json.loads(line))
        print(seconds, flush=True)
