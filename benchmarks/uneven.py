"""The figures of docs/accuracy/uneven.md. `real` and `speed` need celerite2."""

import time
import tracemalloc
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from scipy import linalg, stats

import tretf
from benchmarks.gaussian_process import by_celerite, by_scikit_learn
from benchmarks.measures import markdown, with_error
from tretf.data.calendar.timescale import elapsed
from tretf.forecasting.result import pinball
from tretf.models import gaussian_ig
from tretf.models.uneven import patterns

SEED = 20271
LEVELS = np.linspace(0.1, 0.9, 9)
PATTERNS = {"jittered": patterns.jittered, "Poisson": patterns.poisson, "bursty": patterns.bursty}
_HIDDEN, _FOLDS, _LONGEST_RUN = 20, 5, 5


def _simulations(
    model: str, pattern: str, length: int, count: int, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, pd.Series, pd.Series]]:
    """Parameters from the prior, an exact series, and its hidden values: two after the end, and others at random."""
    for theta in tretf.trawl_task(model).draw_parameters(count, int(rng.integers(2**31))):
        times, seen = PATTERNS[pattern](length + _HIDDEN, rng), np.arange(length + _HIDDEN) < length + _HIDDEN - 2
        seen[rng.choice(length, _HIDDEN - 2, replace=False)] = False
        times /= np.median(np.diff(times[seen]))
        x = pd.Series(tretf.simulate(model, theta, seed=int(rng.integers(2**31)), times=times), times)
        yield theta, x[seen], x[~seen]


@click.group(chain=True)
def main() -> None:
    """Name any of the commands, one after another."""
    warnings.simplefilter("ignore", tretf.TretfWarning)


@main.command()
@click.option("--series", default=1000)
def coverage(series: int) -> None:
    """Of 90% intervals, for each parameter and for the predicted values."""
    rows, rng = [], np.random.default_rng([SEED, 0])
    for pattern in PATTERNS:
        for length in (200, 1500):
            inside, predicted = list[pd.Series](), []
            for theta, x, hidden in _simulations("uneven", pattern, length, series, rng):
                fit = tretf.fit(x, draws=500, seed=len(inside), checks=False, bounds=(None, None))
                inside.append((fit.draws < theta).mean().between(0.05, 0.95))
                predicted.append(hidden.between(*fit.predict(hidden.index, (0.05, 0.95)).to_numpy().T).mean())
            covered = pd.DataFrame(inside).mean()
            ends = {"Lowest": covered.idxmin(), "Highest": covered.idxmax()}
            rows.append(
                {"Times": pattern, "Length": length}
                | {end: f"{covered[name]:.3f} `{name}`" for end, name in ends.items()}
                | {"Predicted values": with_error(np.array(predicted))}
            )
            click.echo(rows[-1], err=True)
    click.echo(f"{markdown(rows)}\nA parameter's standard error is {(0.09 / series) ** 0.5:.3f}.")


@main.command()
@click.option("--series", default=500)
def far(series: int) -> None:
    """The coverage of 90% intervals 100 median gaps before and after 200 values at Poisson times."""
    rng, inside = np.random.default_rng([SEED, 5]), []
    for theta in tretf.trawl_task("uneven").draw_parameters(series, SEED):
        pattern = patterns.in_median_gaps(patterns.poisson(200, rng))
        times = np.concatenate([[-100], pattern, [pattern[-1] + 100]])
        x = pd.Series(tretf.simulate("uneven", theta, seed=int(rng.integers(2**31)), times=times), times)
        table = tretf.fit(x.iloc[1:-1], checks=False, bounds=(None, None)).predict(times[[0, -1]])
        inside.append(x.iloc[[0, -1]].between(table[0.05], table[0.95]).mean())
    click.echo(with_error(np.array(inside)))


@main.command()
@click.option("--series", default=100, help="For each pattern.")
def gaussian(series: int) -> None:
    """The expected pinball loss on Gaussian trawls of length 1,500, over that of kriging with the true parameters."""
    rng, rho = np.random.default_rng([SEED, 1]), gaussian_ig.FAMILY.autocorrelation
    for pattern in PATTERNS:
        ratios = []
        for theta, x, hidden in _simulations("gaussian-ig", pattern, 1500, series, rng):
            (mu, sigma), known = theta[2:], x.index.to_numpy()
            lags = np.abs(np.append(known, hidden.index)[:, None] - known)
            among, towards = np.split(rho(theta, lags.ravel()).reshape(lags.shape), [len(known)])
            weights = linalg.solve(among, towards.T, assume_a="pos").T
            mean, deviation = mu + weights @ (x - mu), sigma * np.sqrt(1 - (weights * towards).sum(1))[:, None]
            ours = tretf.fit(x, checks=False, bounds=(None, None)).predict(hidden.index, LEVELS.tolist()).to_numpy()
            scores = np.stack(np.broadcast_arrays((ours - mean[:, None]) / deviation, stats.norm.ppf(LEVELS)))
            losses = (deviation * (stats.norm.pdf(scores) + scores * (stats.norm.cdf(scores) - LEVELS))).mean((1, 2))
            ratios.append(losses[0] / losses[1])
        click.echo(f"{pattern}: {with_error(np.array(ratios))}")


@main.command()
@click.option("--series", default=100, help="For each pattern.")
@click.option("--length", default=500)
def alarms(series: int, length: int) -> None:
    """How often each warning is given for exact series from the model's own prior."""
    rng, codes = np.random.default_rng([SEED, 2]), Counter[str]()
    for pattern in PATTERNS:
        for _, x, _ in _simulations("uneven", pattern, length, series, rng):
            warned = {warning.code for warning in tretf.fit(x).warnings}
            codes.update([*warned, *["any"] * bool(warned)])
    click.echo(", ".join(f"{code} {count / (series * len(PATTERNS)):.3f}" for code, count in codes.most_common()))


def _real_series(folder: Path) -> Iterator[tuple[str, pd.Series, dict[str, Any]]]:
    """The index gives periods in its `step`, and tretf takes them in days for dates."""
    for name, row in pd.read_csv(folder / "index.tsv", sep="\t", index_col=0).iterrows():
        x = pd.read_csv(folder / f"{name}.csv", index_col="time")["value"].astype(float)
        periods = [] if pd.isna(row["periods"]) else [float(row["periods"])]
        if x.index.dtype.kind not in "if":
            x.index = pd.to_datetime(x.index, format="ISO8601")
            periods = [pd.Timedelta(period, row["step"]) / pd.Timedelta(days=1) for period in periods]
        yield str(name), x, {"periods": periods, "log": row["log"] == "yes"}


@main.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
def real(folder: Path) -> None:
    """Each fifth of each series is hidden in turn, in runs of 1 to 5 values."""
    rows, rng = list[dict[str, Any]](), np.random.default_rng([SEED, 3])
    for name, x, options in _real_series(folder):
        runs = np.repeat(np.arange(len(x)), rng.integers(1, _LONGEST_RUN + 1, len(x)))[: len(x)]
        ours, rival = np.empty((2, len(x), len(LEVELS)))
        times, y = elapsed(x.index, x.index[0]), (np.log(x) if options["log"] else x).to_numpy()
        for hidden in runs % _FOLDS == np.arange(_FOLDS)[:, None]:
            fit = tretf.fit(x[~hidden], "uneven", checks=False, **options)
            ours[hidden] = fit.predict(x.index[hidden], LEVELS.tolist())
            predicted = by_celerite(times[~hidden], y[~hidden], times[hidden], LEVELS, options["periods"])
            rival[hidden] = np.exp(predicted) if options["log"] else predicted
        losses = [pinball(x.to_numpy()[:, None], quantiles, LEVELS).mean() for quantiles in (ours, rival)]
        covered = [x.between(quantiles[:, 0], quantiles[:, -1]).mean() for quantiles in (ours, rival)]
        codes = dict.fromkeys(warning.code for warning in tretf.fit(x, "uneven", **options).warnings)
        rows.append(
            {"Series": name, "Length": len(x), "Loss over the GP's": losses[0] / losses[1]}
            | {"80% covers": covered[0], "The GP's": covered[1], "Warnings": ", ".join(codes)}
        )
    table = pd.DataFrame(rows).drop(columns=["Series", "Length", "Warnings"])
    mean = table.mean().to_dict() | {table.columns[0]: stats.gmean(table.iloc[:, 0])}
    click.echo(markdown([*rows, {"Series": "Mean, geometric for the loss"} | mean]))


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


@main.command()
@click.option("--rounds", default=3)
@click.option("--scikit-learn/--no-scikit-learn", default=True, help="It takes minutes.")
def speed(rounds: int, scikit_learn: bool) -> None:
    """A warm fit at Poisson times, with predictions at a fifth as many. The methods take turns."""
    rows, rng = [], np.random.default_rng([SEED, 4])
    theta = np.median(tretf.trawl_task("uneven").draw_parameters(1000, SEED), 0)

    def ours(x: pd.Series, new: np.ndarray, checks: bool) -> None:
        fit = tretf.fit(x, checks=checks)
        fit.summary(), fit.predict(new, LEVELS.tolist())

    for length in (5000, 50_000):
        times = patterns.in_median_gaps(patterns.poisson(length, rng))
        x, new = tretf.simulate("uneven", theta, method="fast", times=times), np.linspace(0, times[-1], length // 5)
        methods: dict[str, Callable[[], object]] = {
            "tretf": partial(ours, pd.Series(x, times), new, True),
            "tretf, no checks": partial(ours, pd.Series(x, times), new, False),
        }
        if length == 5000:
            methods["celerite2"] = partial(by_celerite, times, x, new, LEVELS)
            methods |= {"scikit-learn": partial(by_scikit_learn, times, x, new, LEVELS)} if scikit_learn else {}
        methods["tretf"]()
        timings = np.array([[_seconds(work) for work in methods.values()] for _ in range(rounds)])
        tracemalloc.start()
        methods["tretf"]()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        cells = {
            name: f"{of_method.min():.2f} to {of_method.max():.2f} s"
            for name, of_method in zip(methods, timings.T, strict=True)
        }
        rows.append({"Length": f"{length:,}", "tretf's arrays": f"{peak / 1e6:.0f} MB"} | cells)
    click.echo(markdown(rows))


if __name__ == "__main__":
    main()
