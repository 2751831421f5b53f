"""Totals on public hierarchies: the scaled CRPS beside that of each node alone, and each level's coverage."""

from pathlib import Path
from time import perf_counter

import click
import numpy as np
import pandas as pd

import tretf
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


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--only", type=click.Choice(list(_HIERARCHIES)), help="One of the hierarchies.")
@click.option("--windows", type=click.IntRange(1, 10), default=4, show_default=True, help="Of a year each.")
def main(folder: Path, only: str | None, windows: int) -> None:
    """FOLDER holds labour.csv.gz and tourism_monthly.csv.gz: the bottom series, with their keys, `ds` and `y`."""
    for name in [only] if only else _HIERARCHIES:
        frame, (keys, totals) = pd.read_csv(folder / f"{name}.csv.gz", parse_dates=["ds"]), _HIERARCHIES[name]
        nodes, levels = nodes_of(frame, keys, totals)
        losses, coverages = [], []
        for end in len(nodes) - _HORIZON * np.arange(1, windows + 1):
            known, truth = frame[frame["ds"] < nodes.index[end]], nodes.iloc[end : end + _HORIZON]
            alone = tretf.forecast(nodes.iloc[:end], _HORIZON, _LEVELS.tolist(), checks=False)
            start = perf_counter()
            joint = tretf.forecast(known, _HORIZON, _LEVELS.tolist(), checks=False, by=keys, totals=totals)
            seconds, (loss, coverage) = perf_counter() - start, scores(joint, truth, levels)
            losses.append({"totals": loss, "each alone": scores(alone, truth, levels)[0], "seconds": seconds})
            coverages.append(coverage)
        table = pd.DataFrame({"last window": losses[0], f"mean of {windows}": pd.DataFrame(losses).mean()})
        click.echo(f"{name}, {len(levels)} nodes\n{table.round(5).to_string()}\nThe 80% intervals cover")
        click.echo(pd.DataFrame(coverages).mean().rename_axis(None).round(2).to_string())


if __name__ == "__main__":
    main()
