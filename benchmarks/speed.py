"""tretf's speed beside its peers'. The two take turns, for several rounds, and the machine should be idle."""

import itertools
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import click
import numpy as np

import tretf
from benchmarks.boards import cases
from benchmarks.collection import RealSeries, real_series
from benchmarks.measures import markdown
from benchmarks.peers import seconds, started
from benchmarks.sbibm import AMORTISED, by_sbi, by_tretf

THETA = np.array([15.0, 15.0, 0.0, 1.0, 1.0])  # the middle of the paper's range of memory
_SERIES, _SEED = 20, 20267
_TRETF = [sys.executable, "-c", "from tretf.cli.main import main; main()"]
# A child's peak memory starts from its parent's, so a small process stands between.
_MEASURED = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss / 2**20)
sys.exit(bool(status))
"""
_FORECAST_MANY = (
    "import numpy, tretf; tretf.forecast(dict(enumerate(numpy.random.default_rng(0).poisson(9, (100_000, 100)))), 14)"
)
Timer = Callable[[], float]


@dataclass
class Bench:
    series: list[RealSeries]
    peer: Callable[..., float]
    scratch: Path
    rounds: int

    def race(self, work: str, against: str, pairs: Sequence[tuple[Timer, Timer]], warm: bool = True) -> None:
        """A round's time is the geometric mean over the pairs, each of which is ours and then theirs."""
        for ours, _ in pairs if warm else ():
            ours()
        if warm:
            pairs[0][1]()
        times = np.empty((self.rounds, 2))
        for number, this_round in enumerate(times, 1):
            this_round[:] = np.exp(np.log([(ours(), theirs()) for ours, theirs in pairs]).mean(0))
            click.echo(f"Round {number}: {_shown(this_round[0])} against {_shown(this_round[1])}", err=True)
        (our_time, their_time), ratios = np.median(times, 0), times[:, 1] / times[:, 0]
        ratios, sense = (ratios, "fast") if their_time > our_time else (1 / ratios, "long")
        row = {"Work": work, "tretf": _shown(our_time), "Against": f"{against}: {_shown(their_time)}"}
        row["Median round"] = f"{np.median(ratios):.1f} times as {sense}"
        click.echo(markdown([row | {"Rounds": f"{ratios.min():.1f} to {ratios.max():.1f}"}]).splitlines()[-1])


def _shown(value: float) -> str:
    return f"{value:,.0f} s" if value >= 100 else f"{value:.3g} s" if value >= 1 else f"{1000 * value:.3g} ms"


def _whole_process(command: list[str], peaks: list[float]) -> float:
    taken, gigabytes = map(float, subprocess.check_output([sys.executable, "-c", _MEASURED, *command]).split())
    peaks.append(gigabytes)
    return taken


@click.group(chain=True)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("python", type=click.Path(exists=True, dir_okay=False))
@click.option("--rounds", default=5, show_default=True)
@click.pass_context
def main(context: click.Context, folder: Path, python: str, rounds: int) -> None:
    """FOLDER holds real series and their index.tsv, and PYTHON is the peers'. Each command prints rows of a table."""
    warnings.simplefilter("ignore", tretf.TretfWarning)
    peer, scratch = context.with_resource(started(python)), context.with_resource(tempfile.TemporaryDirectory())
    context.obj = Bench(list(real_series(folder)), peer, Path(scratch), rounds)


@main.command()
@click.pass_obj
def draws(bench: Bench) -> None:
    """On the adjusted first 1,500 values of real series, beside sbi."""
    estimator, long = tretf.load("nig-ig"), [one for one in bench.series if len(one.values) >= 1500][:_SERIES]
    adjusted = (tretf.fit(one.values, "nig-ig", checks=False, **one.options).prepared.adjusted for one in long)
    ours = [partial(seconds, partial(estimator.sample, x.to_numpy()[:1500], 1000), 3) for x in adjusted]
    bench.race("1,000 draws", "sbi's NPE", [(timer, partial(bench.peer, "draws", "NPE", 3)) for timer in ours])


@main.command()
@click.pass_obj
def chains(bench: Bench) -> None:
    """On one exact series, beside samplers by MCMC."""
    estimator, x = tretf.load("nig-ig"), tretf.simulate("nig-ig", THETA)
    ours = partial(seconds, partial(estimator.sample, x, 1000), 20)

    def nuts() -> float:
        # Long enough for about 1,000 effective draws, so that the warm-up has its true share.
        run = tretf.sample_nuts(estimator, x, 1600, chains=4, warmup=50)
        return run.seconds * 1000 / run.ess.min()

    bench.race("1,000 effective draws", "NUTS", [(ours, nuts)])
    bench.race("1,000 draws", "sbi's NRE", [(ours, partial(bench.peer, "draws", "NRE", 1))])


@main.command()
@click.pass_obj
def classifiers(bench: Bench) -> None:
    """On exact series from the paper's prior."""
    series = tretf.simulate("paper", tretf.trawl_task("paper").draw_parameters(_SERIES, _SEED), 1500, _SEED)
    slow, quick = (tretf.load(name).sample for name in ("paper-classifier", "paper"))
    pairs = [(partial(seconds, partial(slow, x)), partial(seconds, partial(quick, x), 3)) for x in series]
    bench.race("1,000 draws of `paper-classifier`", "`paper`", pairs)


@main.command()
@click.pass_obj
def simulators(bench: Bench) -> None:
    """Series of length 1500."""

    def each(method: str, count: int) -> float:
        return seconds(partial(tretf.simulate, "nig-ig", np.tile(THETA, (count, 1)), 1500, 0, method)) / count

    for method, count in (("fast", 500), ("exact", 50)):
        pair = partial(each, method, count), partial(bench.peer, "simulation", *THETA[:2])
        bench.race(f"One series, {method}", "ambit-stochastics", [pair])


@main.command()
@click.pass_obj
def fits(bench: Bench) -> None:
    """Every other real series, with its seasons and the checks."""

    def fit_and_forecast(one: RealSeries) -> None:
        tretf.fit(one.values, **one.options).forecast(14)

    pairs = []
    for one in bench.series[::2]:
        values = np.log(one.values) if one.options["log"] else one.values
        pairs.append(
            (partial(seconds, partial(fit_and_forecast, one)), partial(bench.peer, "arima", [values.tolist()], 1))
        )
    bench.race("A warm fit and forecast, with checks", "AutoARIMA", pairs)


@main.command()
@click.pass_obj
def commands(bench: Bench) -> None:
    """Whole processes, on the two real series nearest 2,000 in length that take a plain trawl, and an ambit model."""
    peaks, nearest = list[float](), {"a trawl": list[Path](), "an ambit model": list[Path]()}
    for number, one in enumerate(sorted(bench.series, key=lambda one: abs(len(one.values) - 2000))[:10]):
        one.values.to_csv(path := bench.scratch / f"{number}.csv")
        nearest["an ambit model" if "ambit" in tretf.fit(one.values, periods="auto").model else "a trawl"].append(path)
    importing = partial(_whole_process, [sys.executable, "-c", "import tensorflow"], [])
    for kind, paths in nearest.items():
        ours = [partial(_whole_process, [*_TRETF, "fit", str(path), "--periods", "auto"], peaks) for path in paths[:2]]
        bench.race(
            f"`tretf fit`, by {kind}", "importing TensorFlow", [(timer, importing) for timer in ours], warm=False
        )
    click.echo(f"At most {max(peaks):.2f} GB.")


@main.command()
@click.pass_obj
def forecast(bench: Bench) -> None:
    """The whole process, on the real series nearest 2,000 in length."""
    min(bench.series, key=lambda one: abs(len(one.values) - 2000)).values.to_csv(path := bench.scratch / "one.csv")
    commands = [*_TRETF, "forecast", str(path)], [sys.executable, "-c", "import tensorflow"]
    ours, importing = (partial(_whole_process, command, []) for command in commands)
    bench.race("`tretf forecast`", "importing TensorFlow", [(ours, importing)], warm=False)


@main.command()
@click.pass_obj
def many(bench: Bench) -> None:
    """1,000 dated windows of 2,000 real values. AutoARIMA gets the first 20, and its time is scaled up."""
    rng, long = np.random.default_rng(_SEED), [one.values for one in bench.series if len(one.values) > 2000]
    windows = [x.iloc[rng.integers(len(x) - 2000) :].iloc[:2000] for x in (long * 1000)[:1000]]
    ours = partial(seconds, partial(tretf.forecast, dict(enumerate(windows)), 14, progress=False))
    theirs = partial(bench.peer, "arima", [x.dropna().tolist() for x in windows[:_SERIES]], os.cpu_count())
    bench.race("Forecasts of 1,000 series", "AutoARIMA", [(ours, lambda: len(windows) / _SERIES * theirs())])


@main.command()
@click.argument("task", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.pass_obj
def monthly(bench: Bench, task: Path) -> None:
    """TASK is a board's file of monthly series, such as M3's. AutoETS gets every tenth, and its time is scaled."""
    pasts, truth = cases(task)
    ours = partial(seconds, partial(tretf.forecast, dict(enumerate(pasts)), truth.shape[1], progress=False))
    theirs = partial(bench.peer, "ets", [x.tolist() for x in pasts[::10]], truth.shape[1], os.cpu_count())
    bench.race(f"Forecasts of {len(pasts):,} monthly series", "AutoETS", [(ours, lambda: 10 * theirs())])


@main.command()
def memory() -> None:
    """The whole process, on 100,000 series of length 100."""
    taken = _whole_process([sys.executable, "-c", _FORECAST_MANY], peaks := list[float]())
    click.echo(f"100,000 series took {_shown(taken)} and {peaks[0]:.2f} GB.")


@main.command()
@click.option("--task", type=click.Choice(AMORTISED), default="gaussian_linear_uniform", show_default=True)
@click.pass_obj
def training(bench: Bench, task: str) -> None:
    """The default training of each on 100,000 simulations, from a new seed in each round."""
    ours, theirs = itertools.count(), itertools.count()
    pair = lambda: by_tretf(task, next(ours))[0], lambda: by_sbi(task, next(theirs), bench.peer)[0]
    bench.race(f"Training on `{task}`", "sbi's NPE", [pair], warm=False)


if __name__ == "__main__":
    main()
