"""tretf's speed beside its peers', in one run. The machine should be idle."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import click
import numpy as np

import tretf
from benchmarks.measures import markdown
from benchmarks.peers import seconds

THETA = np.array([15.0, 15.0, 0.0, 1.0, 1.0])  # the middle of the paper's range of memory
_TRETF = [sys.executable, "-c", "from tretf.cli.main import main; main()"]
# A child's peak memory starts from its parent's, so a small process stands between.
_MEASURED = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss / 2**20)
sys.exit(bool(status))
"""
_MANY_SERIES = (
    "import tretf; tretf.load('nig-ig').sample(tretf.simulate('nig-ig', [[3, 2, 0, 1, 1]] * 10_000, 1500, 0, 'fast'))"
)
Row = dict[str, str]


def _row(work: str, ours: float, against: str, theirs: float, target: str, slower: bool = False) -> Row:
    def shown(value: float) -> str:
        return f"{value:.3g} s" if value >= 1 else f"{1000 * value:.3g} ms"

    ratio = f"{ours / theirs:.1f} times as long" if slower else f"{theirs / ours:.1f} times as fast"
    return {
        "Work": work,
        "tretf": shown(ours),
        "Against": f"{against}: {shown(theirs)}",
        "Ratio": ratio,
        "Target": target,
    }


def _process(command: list[str], repeats: int = 3) -> tuple[float, float]:
    """The median seconds of a whole process, and its peak memory in GB."""
    run = [sys.executable, "-c", _MEASURED, *command]
    times, peaks = zip(*(map(float, subprocess.check_output(run).split()) for _ in range(repeats)), strict=True)
    return statistics.median(times), max(peaks)


def _sampling(peers: dict[str, float]) -> list[Row]:
    estimator, x = tretf.load("nig-ig"), tretf.simulate("nig-ig", THETA)
    ours = seconds(lambda: estimator.sample(x, 1000), 100)
    nuts = {}
    for chains in (4, 16):
        # Long enough for about 1,000 effective draws, so that the warm-up has its true share.
        runs = [tretf.sample_nuts(estimator, x, 1600, seed, chains=chains, warmup=50) for seed in range(6)]
        nuts[chains] = statistics.median(run.seconds * 1000 / run.ess.min() for run in runs[1:])
    chains = min(nuts, key=nuts.__getitem__)
    start = time.perf_counter()
    estimator.sample(x[:1234], 1000)
    other_length = time.perf_counter() - start
    return [
        _row("1,000 draws", ours, "sbi's NPE", peers["NPE"], "2"),
        _row("1,000 draws", ours, "sbi's NRE", peers["NRE"], "300"),
        _row("1,000 effective draws", ours, f"NUTS, {chains} chains", nuts[chains], "30"),
        _row("First call at a new length", other_length, "a warm call", ours, "no compiling", slower=True),
    ]


def _simulating(peers: dict[str, float]) -> list[Row]:
    rows = []
    for method, count, target in (("fast", 1000, "150"), ("exact", 100, "8")):
        theta = np.tile(THETA, (count, 1))
        ours = seconds(partial(tretf.simulate, "nig-ig", theta, 1500, 0, method), 3) / count
        rows.append(_row(f"One series, {method}", ours, "ambit-stochastics", peers["ambit"], target))
    return rows


def _scaling() -> list[Row]:
    estimator = tretf.load("nig-ig")

    def timed(length: int = 1000, series: int = 1, draws: int = 1000) -> float:
        x = tretf.simulate("nig-ig", np.tile(THETA, (series, 1)), length, 0, "fast")
        return seconds(lambda: estimator.sample(x, draws), 5)

    cases = {"length": 10_000, "series": 10, "draws": 10_000}
    return [
        _row(f"Ten times the {name}", timed(**{name: 10 * size}), f"{size:,}", timed(**{name: size}), "12", slower=True)
        for name, size in cases.items()
    ]


def _whole_processes() -> list[Row]:
    baseline, rows = _process([sys.executable, "-c", "import tensorflow"])[0], []
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "series.csv")
        np.savetxt(path, tretf.simulate("nig-ig", THETA, 2000))
        for model, target in (("nig-ig", "2"), ("auto", "3")):
            taken, memory = _process([*_TRETF, "fit", path, "--model", model])
            work = f"`tretf fit --model {model}`, in {memory:.2f} GB"
            rows.append(_row(work, taken, "importing TensorFlow", baseline, f"{target}; 1.5 GB", slower=True))
    taken, memory = _process([sys.executable, "-c", _MANY_SERIES], 1)
    return [
        *rows,
        {
            "Work": f"Simulating 10,000 series and 1,000 draws of each, in {memory:.2f} GB",
            "tretf": f"{taken:.0f} s",
            "Target": "3 GB",
        },
    ]


@click.command()
@click.argument("python", type=click.Path(exists=True, dir_okay=False))
def main(python: str) -> None:
    """PYTHON is the interpreter of an environment that holds sbi and ambit-stochastics."""
    with tempfile.TemporaryDirectory() as folder:  # sbi writes logs where it runs
        command = [os.path.abspath(python), str(Path(__file__).with_name("peers.py")), *map(str, THETA[:2])]
        peers = json.loads(subprocess.check_output(command, cwd=folder))
    click.echo(markdown([*_sampling(peers), *_simulating(peers), *_scaling(), *_whole_processes()]))


if __name__ == "__main__":
    main()
