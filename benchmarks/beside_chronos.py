"""The general forecaster beside Chronos: warm speed, and the gain from related series. The machine should be idle."""

import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import click
import numpy as np
import pandas as pd

import tretf
from benchmarks import chronos_peer
from benchmarks.collection import real_series
from benchmarks.covariates import LEVELS, Task, cut_lengths
from benchmarks.peers import seconds, started
from benchmarks.speed import Bench

_SMALL, _LARGE = "amazon/chronos-bolt-tiny", "amazon/chronos-2"
PANELS, HORIZON = ((2000, 300), (100, 1000)), 14  # each a length and a number of series
_WARMING_CALLS = 5  # the fifth traces the graph


@click.group(chain=True)
@click.argument("python", type=click.Path(exists=True, dir_okay=False))
@click.option("--rounds", default=3, show_default=True)
@click.pass_context
def main(context: click.Context, python: str, rounds: int) -> None:
    """PYTHON is that of an environment with chronos-forecasting."""
    warnings.simplefilter("ignore", tretf.TretfWarning)
    peer = context.with_resource(started(python, chronos_peer.__file__))
    context.obj = Bench([], peer, Path(context.with_resource(tempfile.TemporaryDirectory())), rounds)


def _race(bench: Bench, work: str, model: str, frame: pd.DataFrame, horizon: int, ours: Callable[[], object]) -> None:
    frame.to_parquet(path := bench.scratch / "frame.parquet")
    for _ in range(_WARMING_CALLS):
        ours()
    bench.race(work, model, [(partial(seconds, ours), partial(bench.peer, model, str(path), horizon))])


def daily_windows(folder: Path, length: int, count: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Long frames of windows of the real series, dated by day: without their last `HORIZON` days, and with them."""
    rng, long = np.random.default_rng(0), [one.values.dropna().to_numpy() for one in real_series(folder)]
    long = [x for x in long if len(x) > PANELS[0][0] + HORIZON]
    days = pd.date_range("2015-01-01", periods=length + HORIZON)
    windows = [x[rng.integers(len(x) - len(days)) :][: len(days)] for x in (long * count)[:count]]
    frame = pd.DataFrame(np.transpose(windows), days).melt(var_name="unique_id", value_name="y", ignore_index=False)
    frame = frame.rename_axis("ds").reset_index()
    return frame[frame["ds"] < days[length]], frame


@main.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.pass_obj
def plain(bench: Bench, folder: Path) -> None:
    """Windows of the real series in FOLDER, dated by day, in one long frame, 14 steps ahead."""
    for length, count in PANELS:
        past, whole = daily_windows(folder, length, count)
        ours = partial(tretf.forecast, past, HORIZON, LEVELS, progress=False)
        _race(bench, f"{count:,} series of {length:,} values", _SMALL, whole, HORIZON, ours)


@main.command()
@click.argument("path", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.pass_obj
def covariates(bench: Bench, path: Path) -> None:
    """The last window of the task at PATH, with its known covariates."""
    task = Task.read(path, None)
    frame = task.frame[["unique_id", "ds", "y", *task.known]]
    given = frame.assign(y=frame["y"].where(frame.groupby("unique_id").cumcount(ascending=False) >= task.horizon))
    ours = partial(tretf.forecast, given, task.horizon, LEVELS, covariates=task.known, progress=False)
    _race(bench, f"`{path.name.removesuffix('.csv.gz')}`, with covariates", _LARGE, frame, task.horizon, ours)


@main.command()
@click.argument("path", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--most-series", type=click.IntRange(10), help="A fixed sample of the task's series.")
@click.pass_obj
def short(bench: Bench, path: Path, most_series: int | None) -> None:
    """Chronos-2's gain from `cross_learning`, on the last window of `benchmarks.covariates --short`."""
    task, file = Task.read(path, most_series), bench.scratch / "frame.parquet"
    frame, lengths = task.frame[["unique_id", "ds", "y", *task.known]], cut_lengths(task)
    from_the_end = frame.groupby("unique_id").cumcount(ascending=False) - task.horizon
    frame[from_the_end < frame["unique_id"].map(lengths).astype(float).fillna(np.inf)].to_parquet(file)
    losses = []
    for together in True, False:
        bench.peer(_LARGE, str(file), task.horizon, together)
        table = pd.read_parquet(f"{file}.forecast").rename(columns={str(level): level for level in LEVELS})
        table = frame[["unique_id", "ds", "y"]].merge(table).dropna(subset="y").assign(window=1)
        cut = table["unique_id"].isin(list(lengths))
        losses.append([task.wql(table[cut]), task.wql(table[~cut])])
    cut_ratio, other_ratio = np.divide(losses[0], losses[1])
    click.echo(f"{path.name}: cut, over alone {cut_ratio:.3f}; others, over alone {other_ratio:.3f}")


if __name__ == "__main__":
    main()
