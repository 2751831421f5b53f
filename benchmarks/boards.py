"""Tasks of GIFT-Eval and of Chronos Benchmark II, forecast with the default options, beside the published figures.

A folder holds `published.tsv`, with the columns task, model and WQL, and BOARD.TASK.npz for each task: `values`
(series, padded with NaN), `lengths`, `start` (dates, or empty), `freq`, `horizon` and `windows`. Window w, from 1, is
the `horizon` values that start w horizons before a series' end, and is forecast from all before it.
"""

import warnings
from pathlib import Path

import click
import numpy as np
import pandas as pd

import tretf
from benchmarks.measures import markdown, ratio_with_interval
from tretf.forecasting.result import pinball

LEVELS = np.arange(1, 10) / 10
_STARTS = {"M": "MS", "Q": "QS", "Y": "YS", "W": "7D"}
_LONG = 400  # steps


def cases(path: Path) -> tuple[list[pd.Series], np.ndarray]:
    """The pasts, and the values that followed each."""
    task = dict(np.load(path))
    horizon, freq, size = int(task["horizon"]), str(task["freq"]), task["values"].shape[1]
    indexes = {
        start: pd.date_range(start, periods=size, freq=_STARTS.get(freq, freq)) if start else pd.RangeIndex(size)
        for start in set(task["start"].tolist())
    }
    cuts = [
        (values, indexes[start], length - back * horizon)
        for values, start, length in zip(task["values"], task["start"], task["lengths"], strict=True)
        for back in range(1, task["windows"] + 1)
        if length > back * horizon
    ]
    pasts = [pd.Series(x[:cut], index[:cut]) for x, index, cut in cuts]
    return pasts, np.array([x[cut : cut + horizon] for x, _, cut in cuts])


def score(path: Path, model: str) -> dict[str, float]:
    """WQL is twice the mean pinball loss over the mean absolute value. A refused forecast counts as 0."""
    pasts, truth = cases(path)
    horizon, quantiles = truth.shape[1], np.full((*truth.shape, len(LEVELS)), np.nan)
    # A forecast starts after the last observed value.
    gaps = np.array([past.notna().to_numpy()[::-1].argmax() for past in pasts])
    for gap in np.unique(gaps):
        with_this_gap = {place: pasts[place] for place in np.flatnonzero(gaps == gap)}
        table = tretf.forecast(with_this_gap, horizon + gap, LEVELS.tolist(), model=model)
        by_step = table[LEVELS.tolist()].to_numpy().reshape(-1, horizon + gap, len(LEVELS))
        quantiles[table["series"].unique()] = by_step[:, gap:]
    values, given = truth[~np.isnan(truth)], quantiles[~np.isnan(truth)]
    return {
        "WQL": 2 * pinball(values[:, None], np.nan_to_num(given), LEVELS).mean() / np.abs(values).mean(),
        "covers": np.mean((given[:, 0] <= values) & (values <= given[:, -1])),
        "refused": np.isnan(quantiles).all((1, 2)).sum(),
        "horizon": horizon,
    }


def board_of(task: str) -> str:
    return task.partition(".")[0]


def beside_peers(ratios: pd.DataFrame) -> list[dict[str, str]]:
    """tretf's loss over that of each forecaster that has all of a board's tasks, with a t interval over those tasks."""
    rows = []
    for board, tasks in np.log(ratios).groupby(board_of):
        for peer in tasks.dropna(axis=1).columns.drop("tretf"):
            ratio = ratio_with_interval(tasks["tretf"] - tasks[peer])
            rows.append({"Board": board, "Peer": peer, "tretf over the peer (95% interval)": ratio})
    return rows


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--model", default="auto", help="Or the folder of a forecaster from `tretf train general`.")
def main(folder: Path, model: str) -> None:
    """Each figure is the WQL over the seasonal naive forecast's; for a board, its geometric mean over the tasks."""
    warnings.simplefilter("ignore", tretf.TretfWarning)
    published = pd.read_csv(folder / "published.tsv", sep="\t").pivot(index="task", columns="model", values="WQL")
    by_task = {}
    for path in sorted(folder.glob("*.npz")):
        by_task[path.stem] = task_scores = score(path, model)
        ratio = task_scores["WQL"] / published.loc[path.stem, "SeasonalNaive"]
        click.echo(f"{path.stem}: {ratio:.3f}, and its 80% intervals cover {task_scores['covers']:.3f}", err=True)
    scores, published = pd.DataFrame(by_task).T, published.loc[list(by_task)]
    ratios = published.assign(tretf=scores["WQL"]).div(published["SeasonalNaive"], axis=0).drop(columns="SeasonalNaive")
    boards = np.log(ratios).groupby(board_of).agg(lambda logs: logs.mean(skipna=False))
    table = np.exp(boards).T.sort_values(boards.index[-1], ascending=False).round(3).astype(object).fillna("")
    click.echo(markdown(table.rename_axis("Forecaster").reset_index().to_dict("records")))
    click.echo(markdown(beside_peers(ratios)))
    by_board = scores["covers"].groupby(board_of).mean().round(3).to_dict()
    click.echo(
        f"{scores['refused'].sum():.0f} forecasts were refused. The 80% intervals cover {scores['covers'].mean():.3f}: "
        f"{by_board}, and {scores['covers'][scores['horizon'] >= _LONG].mean():.3f} at horizons of {_LONG} or more."
    )


if __name__ == "__main__":
    main()
