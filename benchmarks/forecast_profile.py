"""Where the time of a warm forecast goes, for the panels of `benchmarks.beside_chronos plain`. Pin it to one core."""

import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import click
import numpy as np
import pandas as pd
import tensorflow as tf

import tretf
from benchmarks.beside_chronos import HORIZON, PANELS, daily_windows
from benchmarks.covariates import LEVELS
from benchmarks.measures import markdown
from tretf.data.history import History
from tretf.data.options import SeriesOptions
from tretf.forecasting.effects.views import from_the_end
from tretf.forecasting.features.assembly import features_of
from tretf.forecasting.inputs import Batch, Traced, in_batches
from tretf.forecasting.loading import general_for
from tretf.forecasting.pipeline import query_of


def processor_seconds(work: Callable[[], object]) -> float:
    """The least of a few runs, the first of which traces any graph."""
    seconds = []
    for _ in range(4):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)


def profile(frame: pd.DataFrame) -> dict[str, float]:
    """In milliseconds a series. Each part is the difference between two runs, with it and without."""
    general, groups = general_for(), frame.set_index("ds").groupby("unique_id")["y"]
    inputs = [query_of(History.read(series, None, SeriesOptions()), HORIZON).inputs for _, series in groups]
    bare = [one._replace(covariates=None, names=()) for one in inputs]

    def first_part(view: Callable[..., object]) -> Callable[[], object]:
        def graph(batch: Batch) -> list[tf.Tensor]:
            targets = from_the_end(batch.values, batch.horizons)
            parts = view(general.cleaned(batch.values), batch.signed, batch.periods, targets)
            return tf.nest.flatten(parts)[:1]

        return partial(in_batches, Traced(graph), bare)

    runs: dict[str, Callable[[], object]] = {
        "The features of the 14 steps": first_part(features_of),
        "The network on them": first_part(general.view_of),
        "The 12 earlier forecasts behind the `coverage` warning": partial(general.forecast_each, bare),
        "The effects of days that stand out": partial(general.forecast_each, inputs),
        "Python: dates, periods, other warnings, the table": partial(
            tretf.forecast, frame, HORIZON, LEVELS, progress=False
        ),
    }
    so_far = 1000 * np.array([processor_seconds(run) for run in runs.values()]) / len(inputs)
    return dict(zip(runs, np.diff(so_far, prepend=0), strict=True)) | {"In all": so_far[-1]}


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(folder: Path) -> None:
    """FOLDER holds the real series."""
    warnings.simplefilter("ignore", tretf.TretfWarning)
    table = {f"Length {length:,}": profile(daily_windows(folder, length, count)[0]) for length, count in PANELS}
    click.echo(markdown(pd.DataFrame(table).round(2).rename_axis("Part").reset_index().to_dict("records")))


if __name__ == "__main__":
    main()
