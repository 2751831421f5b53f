"""The cycle model's coverage and forecasts on exact series, and how `auto` tells cycles from other series."""

from typing import Any

import click
import numpy as np
from scipy.signal import lfilter

import tretf
from benchmarks.measures import markdown, with_error

SEED = 20271
_RUN_IN = 1000
_HORIZONS = np.array([1, 5, 20])


@click.group(chain=True)
def main() -> None:
    """Each command prints a table of docs/accuracy/cycles.md."""


@main.command()
@click.option("--series", default=1000)
def coverage(series: int) -> None:
    """How often the 90% intervals hold the truth."""
    rows, task = [], tretf.trawl_task("cycle", "exact", 0.0)
    for length in (50, 100, 200, 1500):
        diagnosis = tretf.diagnose("cycle", task, simulations=series, length=length, draws=200, seed=SEED + length)
        covered = diagnosis.parameters["90%"]
        rows.append({"Length": length} | {f"`{name}`": covered[name] for name in ("cycle", "coherence", "mu", "sigma")})
        rows[-1]["All ten parameters"] = f"{covered.min():.3f} to {covered.max():.3f}"
    click.echo(markdown(rows))


@main.command()
@click.option("--series", default=100)
def autoregressions(series: int) -> None:
    """`auto` on AR(2) cycles of 5 to 40 steps, beside least squares, which is told that they are AR(2)s."""
    rows, rng = [], np.random.default_rng(SEED)
    for length in (300, 1000):
        outcomes = []
        for cycle, radius in zip(5 * 8 ** rng.random(series), rng.uniform(0.9, 0.98, series), strict=True):
            slopes = [2 * radius * np.cos(2 * np.pi / cycle), -(radius**2)]
            x = lfilter([1], [1, -slopes[0], -slopes[1]], rng.standard_normal(_RUN_IN + length))[_RUN_IN:]
            fit = tretf.fit(x, periods="auto")
            near = fit.model == "cycle" and abs(fit.draws["cycle"].median() / cycle - 1) < 0.1
            outcomes.append(
                {
                    "`cycle` chosen": fit.model == "cycle",
                    "Within a tenth": near,
                    "No warning": not fit.warnings,
                    "All three": near and not fit.warnings,
                    "Least squares within a tenth": abs(_least_squares_frequency(x) * cycle - 1) < 0.1,
                }
            )
        rows.append({"Length": f"{length:,}"} | _counts(outcomes))
    click.echo(markdown(rows))


@main.command()
@click.option("--series", default=40)
def others(series: int) -> None:
    """`auto` on series of 500 values that have no cycle."""
    rng, times = np.random.default_rng(SEED), np.arange(500)
    waves = 2 * np.sin(2 * np.pi * (times / rng.integers(5, 41, (series, 1)) + rng.random((series, 1))))
    noise = lfilter([1], [1, -0.7], np.sqrt(0.51) * rng.standard_normal((series, _RUN_IN + 500)))[:, _RUN_IN:]
    cases = {"A season of 5 to 40 steps, over an AR(1)": waves + noise}
    cases["`ambit`"] = tretf.simulate("ambit", tretf.trawl_task("ambit").draw_parameters(series, SEED), 500, SEED)
    rows = []
    for label, values in cases.items():
        fits = (tretf.fit(x, periods="auto") for x in values)
        outcomes = [{"Season found": bool(f.prepared.seasonal), "`cycle` chosen": f.model == "cycle"} for f in fits]
        rows.append({"Series": label} | _counts(outcomes))
    click.echo(markdown(rows))


@main.command()
@click.option("--series", default=300)
def forecasts(series: int) -> None:
    """How often the model's own 90% forecast intervals hold the value, after 120 values."""
    rows, times = [], np.arange(120 + _HORIZONS[-1])
    x = tretf.simulate("cycle", tretf.trawl_task("cycle").draw_parameters(series, SEED), len(times), SEED)
    seasonal = x + 2 * np.sin(2 * np.pi * times / 12) + times / 30
    cases: dict[str, tuple[np.ndarray, dict[str, Any]]] = {
        "Plain": (x, {}),
        "With a season of 12 and a trend": (seasonal, {"periods": 12, "trend": True}),
    }
    for label, (values, options) in cases.items():
        covered = []
        for row in values:
            fit = tretf.fit(row[:120], "cycle", checks=False, bounds=(None, None), **options)
            low, high = fit.forecast(_HORIZONS[-1], (0.05, 0.95)).to_numpy()[_HORIZONS - 1].T
            covered.append((low <= row[119 + _HORIZONS]) & (row[119 + _HORIZONS] <= high))
        columns = zip(_HORIZONS, np.transpose(covered), strict=True)
        rows.append({"Series": label} | {f"Step {step}": with_error(column) for step, column in columns})
    click.echo(markdown(rows))


def _least_squares_frequency(x: np.ndarray) -> float:
    x = x - x.mean()
    slopes = np.linalg.lstsq(np.column_stack([x[1:-1], x[:-2]]), x[2:])[0]
    return float(np.abs(np.angle(np.roots([1, *-slopes]))).max() / (2 * np.pi))


def _counts(outcomes: list[dict[str, Any]]) -> dict[str, str]:
    return {name: f"{sum(outcome[name] for outcome in outcomes)} of {len(outcomes)}" for name in outcomes[0]}


if __name__ == "__main__":
    main()
