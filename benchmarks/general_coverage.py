"""How often the general forecaster's intervals hold fresh series: from its prior, and exact ambit ones."""

import warnings
from collections.abc import Iterator
from typing import Any

import click
import numpy as np
import pandas as pd

import tretf
from benchmarks.measures import markdown, tied_rank
from tretf.forecasting.prior.effects import draw_group
from tretf.forecasting.prior.kinds import Clock
from tretf.forecasting.prior.series import Mixture, draw_sampling, draw_series

SOURCES = ("prior", "covariates", "ambit", "ambit-counts", "ambit-zeros")
STEPS, TOTALS = (1, 7, 50), (7, 28, 200)
_GRID = np.linspace(0.0025, 0.9975, 200)
_LENGTH, _SERIES_A_GROUP = 1000, 4


def groups(source: str, count: int, ahead: int, seed: int) -> Iterator[tuple[np.ndarray, dict[str, Any]]]:
    """Series with so many steps `ahead` of their past, and the options to forecast them with."""
    if source.startswith("ambit"):
        yield tretf.simulate(source, tretf.trawl_task(source).draw_parameters(count, seed), _LENGTH + ahead, seed), {}
        return
    rng = np.random.default_rng(seed)
    for _ in range(count // _SERIES_A_GROUP):
        sampling, clock, length = draw_sampling(rng)
        if source == "covariates":
            yield from _with_covariates(rng, sampling.mixture, clock, min(max(length, 20), _LENGTH), ahead)
            continue
        series = np.array([draw_series(rng, sampling.mixture, clock, length + ahead) for _ in range(_SERIES_A_GROUP)])
        # A forecast starts after the last observed value.
        yield series[~np.isnan(series[:, length - 1])], {"periods": clock.periods}


def _with_covariates(
    rng: np.random.Generator, mixture: Mixture, clock: Clock, length: int, ahead: int
) -> Iterator[tuple[np.ndarray, dict[str, Any]]]:
    drawn = [
        draw_group(rng, mixture, clock, length + ahead, 1, int(rng.integers(1, 4)))[0] for _ in range(_SERIES_A_GROUP)
    ]
    drawn = [one for one in drawn if not np.isnan(one.values[length - 1]) and not one.past_only.any()]
    if drawn:
        covariates = {place: pd.DataFrame(one.covariates.T) for place, one in enumerate(drawn)}
        yield np.array([one.values for one in drawn]), {"periods": clock.periods, "covariates": covariates}


def step_ranks(source: str, count: int, seed: int) -> np.ndarray:
    """(series, STEPS): where each value fell in its forecast, from 0 to 1; NaN at a gap."""
    rng, ranks, horizon = np.random.default_rng(seed), [], STEPS[-1]
    for series, options in groups(source, count, horizon, seed):
        if len(series):
            table = tretf.forecast(dict(enumerate(series[:, :-horizon])), horizon, _GRID.tolist(), **options)
            quantiles = table[_GRID.tolist()].to_numpy().reshape(len(series), horizon, -1)
            ranks.append(tied_rank(quantiles, series[:, -horizon:], rng)[:, np.array(STEPS) - 1])
    return np.concatenate(ranks)


def total_ranks(source: str, count: int, seed: int) -> np.ndarray:
    """(series, TOTALS + the peak of 28 steps), over the steps that are observed."""
    rng, ranks, horizon = np.random.default_rng(seed), list[np.ndarray](), TOTALS[-1]
    for series, options in groups(source, count, horizon, seed):
        for place, x in enumerate(series):
            given = options | ({"covariates": options["covariates"][place]} if "covariates" in options else {})
            # Under one seed, all series would share the chance error of the paths.
            both = np.vstack([x[-horizon:], tretf.sample_paths(x[:-horizon], horizon, 400, len(ranks), **given)])
            both[:, np.isnan(both).any(0)] = np.nan
            outcomes = np.array([*(np.nansum(both[:, :n], 1) for n in TOTALS), np.fmax.reduce(both[:, :28], 1)])
            ranks.append(tied_rank(outcomes[:, 1:], outcomes[:, 0], rng))
    return np.array(ranks)


def covered(ranks: np.ndarray, level: float) -> np.ndarray:
    return (np.abs(ranks - 0.5) < level / 2).sum(0) / np.isfinite(ranks).sum(0)


@click.command()
@click.argument("sources", nargs=-1, type=click.Choice(SOURCES))
@click.option("--series", default=8000, show_default=True)
@click.option("--with-paths", default=1500, show_default=True)
@click.option("--seed", default=20361, show_default=True)
def main(sources: tuple[str, ...], series: int, with_paths: int, seed: int) -> None:
    """Each cell is the coverage of the 50% and 90% intervals. ± is the standard error of the former."""
    warnings.simplefilter("ignore", tretf.TretfWarning)
    rows = []
    for source in sources or SOURCES:
        row = {"Series": source}
        names = [f"Step {step}" for step in STEPS], [*(f"Total of {count}" for count in TOTALS), "Peak of 28"]
        both_ranks = step_ranks(source, series, seed), total_ranks(source, with_paths, seed + 1)
        for labels, ranks, error in zip(names, both_ranks, ("±", "± "), strict=True):
            cells = zip(labels, covered(ranks, 0.5), covered(ranks, 0.9), strict=True)
            row |= {name: f"{half:.3f}, {most:.3f}" for name, half, most in cells}
            row[error] = f"{0.5 / np.isfinite(ranks).sum(0).min() ** 0.5:.3f}"
        rows.append(row)
        click.echo(row, err=True)
    click.echo(markdown(rows))


if __name__ == "__main__":
    main()
