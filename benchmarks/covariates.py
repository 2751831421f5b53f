"""Tasks with covariates, forecast with the default options, with their covariates and without, beside Chronos-2.

A folder holds TASK.csv.gz, a long frame with `unique_id`, `ds`, `y` and the covariates, and `tasks.tsv`: each task's
`horizon`, its `windows`, whether its WQL is `pooled` over the series or averaged, the columns that are `known` ahead or
only in the `past`, and the WQL of `Chronos-2`. Window w, from 1, starts w horizons before the end of each series.
"""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
import pandas as pd

import tretf
from benchmarks.measures import markdown, ratio_with_interval
from tretf.forecasting.result import pinball

LEVELS = (np.arange(1, 10) / 10).tolist()
_KEY = ["unique_id", "ds"]
_SEASONS = {1 / 24: 24, 1: 7, 7: 52, 30: 12}  # in steps, by the days in a step


class Task(NamedTuple):
    frame: pd.DataFrame
    horizon: int
    windows: int
    pooled: bool
    known: list[str]
    past: list[str]
    published: float

    @classmethod
    def read(cls, path: Path, most_series: int | None) -> "Task":
        """A file that no `tasks.tsv` lists is a hierarchy: its other columns are keys, and its last 12 steps count."""
        frame, listed = pd.read_csv(path, parse_dates=["ds"], dtype={"unique_id": str}), path.with_name("tasks.tsv")
        if "unique_id" not in frame:
            first, *others = (frame[name].astype(str) for name in frame.columns.drop(["ds", "y"]))
            frame = frame[["ds", "y"]].assign(unique_id=first.str.cat(others, sep="/"))
        if most_series:
            names = np.random.default_rng(0).permutation(sorted(set(frame["unique_id"])))
            frame = frame[frame["unique_id"].isin(names[:most_series])]
        frame = frame.sort_values(_KEY, ignore_index=True)
        if not listed.exists():
            return cls(frame, 12, 1, True, [], [], np.nan)
        row = pd.read_csv(listed, sep="\t", index_col="task").loc[_name(path)]
        known, past = (row[kind].split(",") if pd.notna(row[kind]) else list[str]() for kind in ("known", "past"))
        published = np.nan if most_series else row["Chronos-2"]
        return cls(frame, int(row["horizon"]), int(row["windows"]), bool(row["pooled"]), known, past, published)

    def forecasts(self, lengths: dict[str, int] | None = None, **options: Any) -> pd.DataFrame:
        """A row for each `window` and observed future value. `lengths` are the most history that some series keep."""
        frame, windows = self.frame, []
        from_the_end = frame.groupby("unique_id").cumcount(ascending=False)
        kept = frame["unique_id"].map(lengths or {}).astype(float).fillna(np.inf)
        for window in range(1, self.windows + 1):
            step = window * self.horizon - from_the_end
            ahead, before = step.between(1, self.horizon), (step <= 0) & (step > -kept)
            # A forecast starts after the last observed value.
            last = step[before & frame["y"].notna()].groupby(frame["unique_id"]).max()
            given = frame.assign(**{name: frame[name].where(before) for name in ("y", *self.past)})[ahead | before]
            table = _forecast(given, min(self.horizon - int(last.min()), 1000), options)
            table["step"] += table["series"].map(last).astype(int)
            truth = frame[["unique_id", "y"]].assign(step=step, window=window)[ahead].dropna()
            table = table.rename(columns={"series": "unique_id"})[["unique_id", "step", *LEVELS]]
            windows.append(truth.merge(table, how="left", on=["unique_id", "step"]))
        return pd.concat(windows, ignore_index=True)

    def wql(self, forecasts: pd.DataFrame) -> float:
        """Twice the mean pinball loss over the mean absolute value. A refused forecast counts as 0."""
        losses = pinball(forecasts[["y"]].to_numpy(), forecasts[LEVELS].fillna(0).to_numpy(), np.array(LEVELS))
        parts = forecasts.assign(loss=2 * losses.mean(1), size=forecasts["y"].abs())
        sums = parts.groupby(["window"] if self.pooled else ["window", "unique_id"])[["loss", "size"]].sum()
        return float((sums["loss"] / sums["size"]).groupby("window").mean().mean())

    @property
    def covariates(self) -> dict[str, Any]:
        return {"covariates": self.known or None, "past_covariates": self.past or None}


def _forecast(frame: pd.DataFrame, horizon: int, options: dict[str, Any]) -> pd.DataFrame:
    try:
        return tretf.forecast(frame, horizon, LEVELS, progress=False, **options)
    except tretf.InputError as error:
        click.echo(f"Refused: {error}", err=True)
        return pd.DataFrame(columns=["series", "step", *LEVELS], dtype=float).astype({"series": str})


def _name(path: Path) -> str:
    return path.name.removesuffix(".csv.gz")


def gain_from_covariates(task: Task, model: str) -> dict[str, float]:
    informed, bare = task.forecasts(model=model, **task.covariates), task.forecasts(model=model)
    given = informed.dropna()
    return {
        "WQL": (loss := task.wql(informed)),
        "over none": loss / task.wql(bare),
        "over Chronos-2": loss / task.published,
        "80% covers": given["y"].between(given[0.1], given[0.9]).mean(),
        "refused": informed[0.5].isna().groupby([informed["window"], informed["unique_id"]]).all().sum(),
    }


def cut_lengths(task: Task) -> dict[str, int]:
    """Half a season, for every tenth series."""
    days = task.frame.groupby("unique_id")["ds"].diff().median() / pd.Timedelta(days=1)
    season = _SEASONS[min(_SEASONS, key=lambda step: abs(np.log(step / days)))]
    return dict.fromkeys(task.frame["unique_id"].unique()[::10], -(-season // 2))


def gain_from_together(task: Task, model: str) -> dict[str, float]:
    lengths = cut_lengths(task)
    joint, alone = (task.forecasts(lengths, model=model, together=on, **task.covariates) for on in (True, False))
    cut = joint["unique_id"].isin(list(lengths))
    return {
        "WQL of the cut": task.wql(joint[cut]),
        "cut, over alone": task.wql(joint[cut]) / task.wql(alone[cut]),
        "others, over alone": task.wql(joint[~cut]) / task.wql(alone[~cut]),
    }


@click.command()
@click.argument("folders", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--task", "names", multiple=True, help="Only this task. It may be repeated.")
@click.option("--most-series", type=click.IntRange(1), help="A fixed sample of each task's series, for a quick trial.")
@click.option("--model", default="auto", help="Or the folder of a forecaster from `tretf train general`.")
@click.option("--short", is_flag=True, help="Cut a tenth of the series to half a season, and score `together`.")
def main(folders: tuple[Path, ...], names: tuple[str, ...], most_series: int | None, model: str, short: bool) -> None:
    """Score the tasks of FOLDERS. The path of one task, with or without its .csv.gz, may stand for a folder."""
    warnings.simplefilter("ignore", tretf.TretfWarning)
    paths = {
        _name(path): path
        for given in folders
        for path in (sorted(given.glob("*.csv.gz")) if given.is_dir() else [given.with_name(f"{_name(given)}.csv.gz")])
    }
    if lacking := [name for name in names or paths if name not in paths or not paths[name].exists()]:
        raise click.UsageError(f"There is no task {lacking[0]}.")
    by_task = {}
    for name in names or paths:
        task = Task.read(paths[name], most_series)
        if not short or task.frame["unique_id"].nunique() >= 10:
            by_task[name] = scores = (gain_from_together if short else gain_from_covariates)(task, model)
            click.echo(f"{name}: " + ", ".join(f"{what} {value:.4g}" for what, value in scores.items()), err=True)
    if not by_task:
        raise click.UsageError("No task has enough series.")
    table = pd.DataFrame(by_task).T
    beside_peer = table.get("over Chronos-2", pd.Series()).dropna()
    table.loc["Geometric mean"] = np.exp(np.log(table.filter(regex=r"\bover\b")).mean(skipna=False))
    click.echo(markdown(table.round(4).astype(object).fillna("").rename_axis("Task").reset_index().to_dict("records")))
    if len(beside_peer) > 1:
        click.echo(f"Over Chronos-2, with its 95% interval: {ratio_with_interval(np.log(beside_peer))}")


if __name__ == "__main__":
    main()
