"""Totals on public hierarchies: the scaled CRPS, the time and each level's coverage, beside AutoETS with MinT."""

import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from time import process_time

import click
import numpy as np
import pandas as pd

import tretf
from benchmarks import mint_peer
from benchmarks.peers import started
from tretf.forecasting.result import pinball

_LEVELS, _HORIZON = np.arange(1, 20) / 20, 12
_PLACES = [[], ["state"], ["state", "zone"], ["state", "zone", "region"]]
# The keys of each, and its totals.
_HIERARCHIES = {
    "labour": (["state", "sex", "hours"], [[], ["state"], ["state", "sex"]]),
    "tourism_monthly": ([*_PLACES[-1], "purpose"], _PLACES + [[*place, "purpose"] for place in _PLACES[:-1]]),
}


def nodes_of(frame: pd.DataFrame, keys: list[str], totals: list[list[str]]) -> tuple[pd.DataFrame, pd.Series]:
    """A column for each series and total, under tretf's name for it; and the level of each."""
    columns, levels = {}, {}
    for kept in [keys, *totals]:
        named = frame.assign(**{key: "all" for key in keys if key not in kept})
        for labels, rows in named.groupby(keys):
            name = "/".join(map(str, labels))
            columns[name], levels[name] = rows.groupby("ds")["y"].sum(), ", ".join(kept) or "all"
    return pd.DataFrame(columns), pd.Series(levels)


def scores(table: pd.DataFrame, truth: pd.DataFrame, levels: pd.Series) -> tuple[float, pd.Series]:
    """The scaled CRPS over all nodes, and the share of each level's values inside the 80% interval."""
    values = truth[table["series"].unique()].to_numpy().T.ravel()
    loss = 2 * pinball(values[:, None], table[_LEVELS.tolist()].to_numpy(), _LEVELS).mean(1).sum()
    inside = (table[0.1] <= values) & (values <= table[0.9])
    return loss / np.abs(values).sum(), inside.groupby(table["series"].map(levels), sort=False).mean()


def forecasts(
    known: pd.DataFrame, keys: list[str], totals: list[list[str]], peer: Callable[..., float] | None
) -> Iterator[tuple[str, pd.DataFrame, float]]:
    """Each method's name, table and CPU seconds."""
    forecast = partial(tretf.forecast, horizon=_HORIZON, quantiles=_LEVELS.tolist(), checks=False)
    alone, joint = partial(forecast, nodes_of(known, keys, totals)[0]), partial(forecast, known, by=keys, totals=totals)
    for method, call in ("each alone", alone), ("totals", joint):
        start = process_time()
        yield method, call(), process_time() - start
    if peer is not None:
        with tempfile.TemporaryDirectory() as scratch:
            known.to_csv(path := f"{scratch}/known.csv", index=False)
            seconds = peer(path, keys, totals, _HORIZON)
            for intervals in mint_peer.INTERVALS:
                table = pd.read_csv(f"{path}.{intervals}", header=0, names=["series", *_LEVELS.tolist()])
                yield f"MinT, {intervals}", table, seconds


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--only", type=click.Choice(list(_HIERARCHIES)), help="One of the hierarchies.")
@click.option("--windows", type=click.IntRange(1, 10), default=4, show_default=True, help="Of a year each.")
@click.option("--peer", type=click.Path(exists=True, dir_okay=False), help="A Python with hierarchicalforecast.")
def main(folder: Path, only: str | None, windows: int, peer: str | None) -> None:
    """FOLDER holds labour.csv.gz and tourism_monthly.csv.gz: the bottom series, with their keys, `ds` and `y`.

    The peer, which is slow, forecasts the last year alone.
    """
    warnings.simplefilter("ignore", tretf.TretfWarning)
    for name in [only] if only else _HIERARCHIES:
        frame, (keys, totals) = pd.read_csv(folder / f"{name}.csv.gz", parse_dates=["ds"]), _HIERARCHIES[name]
        nodes, levels = nodes_of(frame, keys, totals)
        losses, seconds, coverages = {}, {}, {}
        with started(peer, mint_peer.__file__) if peer else nullcontext() as mint:
            for back in range(windows, 0, -1):
                end = len(nodes) - _HORIZON * back
                known, truth = frame[frame["ds"] < nodes.index[end]], nodes.iloc[end : end + _HORIZON]
                for method, table, taken in forecasts(known, keys, totals, mint if back == 1 else None):
                    losses[method, back], coverages[method, back] = scores(table, truth, levels)
                    seconds[method] = taken
        by_year = pd.Series(losses).unstack().add_suffix(" year(s) back")
        by_year = by_year.assign(mean=by_year.mean(axis=1, skipna=False), **{"CPU seconds, last": pd.Series(seconds)})
        click.echo(f"{name}, {len(levels)} nodes\n{by_year.round(5).to_string()}\nThe 80% intervals cover")
        click.echo(pd.DataFrame(coverages).T.groupby(level=0).mean().T.rename_axis(None).round(2).to_string())


if __name__ == "__main__":
    main()
