"""All of fev-bench and Chronos Benchmark II, or any other list of tasks, through the `fev` package.

fev fetches the data, cuts the windows and computes the scores. docs/accuracy/fev.md describes the command.
"""

import hashlib
import json
import time
import traceback
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import click
import fev
import pandas as pd

from benchmarks.fev_forecasts import forecast_window
from benchmarks.measures import markdown
from tretf._files import write_text
from tretf.inference.storage.manifest import FORECASTER, general_folder

_FEV = "https://raw.githubusercontent.com/autogluon/fev/refs/heads/main/benchmarks"
_RESAMPLES = 1000


class Board(NamedTuple):
    name: str
    tasks: str  # the path or the address of a YAML file
    others: Sequence[str]  # the same, of other models' summaries; the first is the baseline


def _published(name: str, folder: str, *models: str) -> Board:
    return Board(name, f"{_FEV}/{folder}/tasks.yaml", [f"{_FEV}/{folder}/results/{model}.csv" for model in models])


BOARDS = {
    board.name: board
    for board in (
        _published("fev-bench", "fev_bench", "seasonal_naive", "autoarima", "chronos-bolt", "tirex", "chronos-2"),
        _published("chronos-ii", "chronos_zeroshot", "seasonal_naive", "auto_arima", "chronos_bolt_base", "tirex"),
    )
}


class Entry(NamedTuple):
    """How tretf is run, and the name under which its results stand."""

    name: str
    model: str
    together: bool | None  # None: for multivariate tasks alone

    def file_for(self, task: fev.Task, out: Path) -> Path:
        """Another task, option, release or set of weights gives another file, so no stale result is reused."""
        folder = general_folder(self.model)
        if folder is None:
            raise click.BadParameter(f"{self.model!r} is not a general forecaster.", param_hint="--model")
        manifest = (folder / FORECASTER).read_text("utf-8")  # it holds the weights' checksum
        settings = json.dumps([task.to_dict(), self.name, self.together, version("tretf"), manifest])
        return out / "tasks" / f"{hashlib.sha256(settings.encode()).hexdigest()[:16]}.json"

    def summary_of(self, task: fev.Task) -> dict[str, Any]:
        task = fev.Task(**task.to_dict())  # a task keeps its data, which this copy lets go of
        task.load_full_dataset(num_proc=1)
        together, start = task.is_multivariate if self.together is None else self.together, time.monotonic()
        windows = [forecast_window(one, task.quantile_levels, self.model, together) for one in task.iter_windows()]
        return task.evaluation_summary(
            [window.predictions for window in windows],
            self.name,
            training_time_s=0.0,
            inference_time_s=time.monotonic() - start,
            trained_on_this_dataset=False,
            extra_info={
                "tretf_version": version("tretf"),
                "together": together,
                "without_covariates": sum(window.without_covariates for window in windows),
                "fallback_steps": sum(window.fallback_steps for window in windows),
            },
        )


def run_tasks(tasks: Sequence[fev.Task], entry: Entry, out: Path) -> list[str]:
    """Runs those that have no result yet, and names those that failed."""
    failed = []
    for number, task in enumerate(tasks, 1):
        file = entry.file_for(task, out)
        click.echo(f"{number}/{len(tasks)} {task.task_name}{': done before' * file.exists()}", err=True)
        if file.exists():
            continue
        try:
            summary = entry.summary_of(task)
        except Exception:  # a failed download must not cost a night's run
            traceback.print_exc()
            failed.append(task.task_name)
            continue
        write_text(file, json.dumps(summary))
    return failed


def leaderboard(summaries: Path, others: Sequence[str]) -> str:
    """fev's table, on the tasks that tretf has finished. A peer that lacks one gets the baseline's score there."""
    ours = pd.read_csv(summaries)
    theirs = [table[table["task_name"].isin(ours["task_name"])] for table in map(pd.read_csv, others)]
    if len(theirs[0]) != len(ours):
        raise ValueError(f"The baseline has {len(theirs[0])} results for these {len(ours)} tasks.")
    tables = []
    for metric in [name for name in ("SQL", "WQL", "MASE") if name in ours] or ["test_error"]:
        table = fev.leaderboard(
            [ours, *theirs], metric, "impute", baseline_model=theirs[0]["model_name"].iloc[0], n_resamples=_RESAMPLES
        )
        shown = table.filter(regex="^(skill_score|win_rate$|num_failures|training_corpus_overlap)")
        tables.append(markdown(shown.rename_axis(f"By {metric}").reset_index().to_dict("records")))
    return "\n".join(tables)


@click.command()
@click.argument("boards", nargs=-1)
@click.option("--out", default="work/fev", show_default=True, type=click.Path(file_okay=False, path_type=Path))
@click.option("--task", "names", multiple=True, help="Only the task of this name. It may be repeated.")
@click.option("--beside", multiple=True, help="Another model's summaries. For your own tasks, the baseline's first.")
@click.option("--together/--alone", default=None, help="For every task. By default, multivariate ones go together.")
@click.option("--model", default="auto", help="Or the folder of a forecaster from `tretf train general`.")
@click.option("--name", default="tretf", show_default=True, help="The model's name in the summaries.")
def main(
    boards: tuple[str, ...],
    out: Path,
    names: tuple[str, ...],
    beside: tuple[str, ...],
    together: bool | None,
    model: str,
    name: str,
) -> None:
    """Score tretf on BOARDS: fev-bench, chronos-ii, or YAML files of fev's tasks. By default, on the first two.

    Each task's result is kept in --out, so the same command goes on where it stopped.
    """
    entry, faults = Entry(name, model, together), []
    chosen = [BOARDS.get(given, Board(Path(given).stem, given, ())) for given in boards or BOARDS]
    listed = [(board, _tasks_of(board)) for board in chosen]
    if unknown := set(names) - {task.task_name for _, tasks in listed for task in tasks}:
        raise click.UsageError(f"There is no task {min(unknown)!r}.")
    for board, tasks in listed:
        failed = run_tasks([task for task in tasks if not names or task.task_name in names], entry, out)
        faults += [f"The task {task} failed. Run the command again to retry it." for task in failed]
        files = [file for task in tasks if (file := entry.file_for(task, out)).exists()]
        if not files:
            continue
        table, path = pd.DataFrame([json.loads(file.read_text("utf-8")) for file in files]), out / f"{board.name}.csv"
        write_text(path, table.to_csv(index=False))
        click.echo(
            f"{board.name}: {len(files)} of {len(tasks)} tasks are in {path}. "
            f"{table['without_covariates'].sum():,} forecasts were made without their covariates, "
            f"and {table['fallback_steps'].sum():,} steps got the history's quantiles.\n"
        )
        if others := [*board.others, *beside]:
            try:
                click.echo(leaderboard(path, others))
            except (OSError, ValueError) as error:
                faults.append(f"{path} is written, but could not be set beside the other models. {error}")
    if faults:
        raise click.ClickException("\n".join(faults))


def _tasks_of(board: Board) -> list[fev.Task]:
    try:
        return fev.Benchmark.from_yaml(board.tasks).tasks
    except ValueError as error:  # fev's own message names neither the file nor the cause
        raise click.ClickException(f"Cannot read the tasks in {board.tasks}: {error.__context__ or error}") from error


if __name__ == "__main__":
    main()
