"""How often `tretf.anomalies` flags ordinary values, how often it finds spikes, and what it costs."""

import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
import pandas as pd
from scipy.signal import lfilter

import tretf
from benchmarks.collection import real_series
from benchmarks.measures import markdown
from tretf.forecasting.prior.parts import Parts
from tretf.forecasting.prior.series import draw_sampling, draw_series

RATES, DEFAULT_RATE = (0.01, 0.001), 0.002
_LENGTH, _LONGEST, _SHORTEST = 1000, 1500, 50
_SPIKE, _BETWEEN_SPIKES = 5, 150


class Drawn(NamedTuple):
    values: np.ndarray
    periods: tuple[float, ...] = ()
    covariates: pd.DataFrame | None = None


class _Uneventful(Parts):
    """Gives the prior's kinds of series no spikes, shifts or closures at random."""

    def events(self, rate: float) -> np.ndarray:
        return np.zeros(self.length, bool)


def of_the_prior(eventful: bool, rng: np.random.Generator) -> Drawn:
    length = 0
    while length < _SHORTEST:
        sampling, clock, length = draw_sampling(rng)
    length, shares = min(length, _LONGEST), np.array(list(sampling.mixture.values()))
    if eventful:
        return Drawn(draw_series(rng, sampling.mixture, clock, length), clock.periods)
    kind = list(sampling.mixture)[rng.choice(len(shares), p=shares / shares.sum())]
    return Drawn(kind(_Uneventful(rng, length), clock), clock.periods)


def of_a_model(model: str, rng: np.random.Generator) -> Drawn:
    seed = int(rng.integers(2**31))
    return Drawn(tretf.simulate(model, tretf.trawl_task(model).draw_parameters(1, seed)[0], _LENGTH, seed))


def normal(rng: np.random.Generator, length: int = _LENGTH) -> Drawn:
    """An AR(1) with a standard deviation of 1, under a season and perhaps a slope."""
    memory, period, steps = rng.choice([0, 0.3, 0.6]), rng.choice([7, 12, 24]), np.arange(length)
    noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(length))
    season = rng.uniform(0, 10) * np.sin(2 * np.pi * (steps / period + rng.random()))
    return Drawn(100 + rng.choice([0, 0.01]) * steps + season + noise, (float(period),))


def poisson(rng: np.random.Generator) -> Drawn:
    """With a mean from 0.1 to 100, and a week."""
    week = np.resize(np.exp(rng.normal(0, 0.3, 7)), _LENGTH)
    return Drawn(rng.poisson(10 ** rng.uniform(-1, 2) * week).astype(float), (7.0,))


def driven(rng: np.random.Generator) -> Drawn:
    """By promotions and the weather, which add to normal noise or multiply the mean of a count."""
    promotion = 1.0 * (rng.random(_LENGTH) < 0.1)
    weather = lfilter([0.6], [1, -0.8], rng.standard_normal(_LENGTH))
    effect = rng.uniform(0.2, 1) * promotion + rng.normal(0, 0.2) * weather
    if rng.random() < 0.5:
        drawn = normal(rng)
        drawn = drawn._replace(values=drawn.values + 15 * effect)
    else:
        drawn = Drawn(rng.poisson(10 ** rng.uniform(0.5, 2.5) * np.exp(effect)).astype(float), (7.0,))
    return drawn._replace(covariates=pd.DataFrame({"promotion": promotion, "weather": weather}))


SOURCES: dict[str, Callable[[np.random.Generator], Drawn]] = {
    "prior": partial(of_the_prior, False),
    "prior-with-faults": partial(of_the_prior, True),
    **{model: partial(of_a_model, model) for model in ("ambit", "ambit-counts", "ambit-zeros")},
    "normal": normal,
    "poisson": poisson,
    "covariates": driven,
}


def p_values(series: list[Drawn]) -> list[np.ndarray]:
    by_periods, results = defaultdict[tuple[float, ...], dict[int, Drawn]](dict), dict[object, np.ndarray]()
    for place, one in enumerate(series):
        by_periods[one.periods][place] = one
    for periods, group in by_periods.items():
        covariates = {place: one.covariates for place, one in group.items() if one.covariates is not None}
        values = {place: one.values for place, one in group.items()}
        table = tretf.anomalies(values, periods=periods, covariates=covariates or None, progress=False)
        results |= {place: rows["p"].to_numpy() for place, rows in table.groupby("series")}
    return [results[place] for place in range(len(series))]


def share(hits: list[np.ndarray], scale: float = 1) -> str:
    """Over all values. Its standard error counts whole series as the draws, since their values are not independent."""
    sums, counts = np.array([(one.sum(), len(one)) for one in hits], float).T
    mean = sums.sum() / counts.sum()
    return f"{mean / scale:.2f} ± {np.linalg.norm(sums - mean * counts) / counts.sum() / scale:.2f}"


def drawn_from(source: str, values: int, seed: int) -> list[Drawn]:
    rng, series = np.random.default_rng([seed, list(SOURCES).index(source)]), list[Drawn]()
    while sum(len(one.values) for one in series) < values:
        series.append(SOURCES[source](rng))
    return series


def false_alarms(source: str, values: int, seed: int) -> dict[str, Any]:
    ps = [p[~np.isnan(p)] for p in p_values(drawn_from(source, values, seed))]
    row = {"Series": source, "Count": len(ps), "Values": f"{sum(map(len, ps)):,}"}
    row |= {f"Flagged / {rate}": share([p < rate for p in ps], rate) for rate in RATES}
    # The prior has stock-outs and breaks of its own, each of which is many values.
    starts = [np.diff(1 * (p < RATES[-1]), prepend=0) > 0 for p in ps]
    return row | {f"Runs / {RATES[-1]}": share(starts, RATES[-1])}


def spikes(values: int, seed: int) -> Iterator[dict[str, Any]]:
    """Of either sign, anywhere in normal series."""
    rng = np.random.default_rng([seed, len(SOURCES)])
    for length in 200, _LENGTH:
        series = [normal(rng, length) for _ in range(values // length // 2)]
        places = [rng.choice(length - 1, round(length / _BETWEEN_SPIKES), replace=False) for _ in series]
        for one, times in zip(series, places, strict=True):
            one.values[times] += _SPIKE * rng.choice([-1, 1], len(times))
        flags = [p < DEFAULT_RATE for p in p_values(series)]
        found = [flagged[times] for flagged, times in zip(flags, places, strict=True)]
        after = [flagged[np.setdiff1d(times + 1, times)] for flagged, times in zip(flags, places, strict=True)]
        yield {"Length": length, "Spikes": sum(map(len, places)), "Found": share(found), "Next flagged": share(after)}


def costs(seed: int) -> Iterator[dict[str, Any]]:
    """In processor time, over that of a warm forecast of the year."""

    def seconds(call: Callable[[], Any], repeats: int = 1) -> float:
        start = time.process_time()
        for _ in range(repeats):
            call()
        return (time.process_time() - start) / repeats

    hours = pd.date_range("2021", periods=3 * 8760, freq="h")
    noise = lfilter([1], [1, -0.6], np.random.default_rng(seed).standard_normal(len(hours)))
    series = pd.Series(100 + 10 * np.sin(2 * np.pi * hours.hour / 24) - 8 * (hours.day_of_week > 4) + noise, hours)
    year, judge = series[:8760], partial(tretf.anomalies, progress=False)
    forecast = partial(tretf.forecast, year, 24, progress=False)
    seconds(forecast, 6), seconds(lambda: judge(year[:1000]))
    unit = seconds(forecast, 10)
    calls = {f"{steps:,} hours": partial(judge, series[:steps]) for steps in (2190, 8760, len(series))}
    for name, call in (calls | {"The last day of 8,760 hours": partial(judge, year, since=year.index[-24])}).items():
        yield {"Judged": name, "Forecasts": f"{(taken := seconds(call)) / unit:.0f}", "Seconds": f"{taken:.1f}"}


def real(folder: Path, last: int) -> Iterator[dict[str, Any]]:
    ps = []
    for one in real_series(folder):
        table = tretf.anomalies(one.values.iloc[-last:], progress=False)
        ps.append(table["p"].dropna().to_numpy())
        click.echo(
            f"{one.name}: {table['anomaly'].sum()} of {len(ps[-1])} in {len(table.attrs['events'])} events", err=True
        )
    for rate in sorted([*RATES, DEFAULT_RATE], reverse=True):
        shares = np.array([(p < rate).mean() for p in ps])
        cells = {
            "All values": (np.concatenate(ps) < rate).mean(),
            "Median series": np.median(shares),
            "Most": shares.max(),
        }
        yield {"Rate": str(rate), "Series": len(ps)} | {name: f"{cell:.4f}" for name, cell in cells.items()}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice([*SOURCES, "spikes", "cost"]))
@click.option("--values", default=40_000, show_default=True, help="Of each source.")
@click.option("--real", "folder", type=click.Path(exists=True, path_type=Path), help="A collection of real series.")
@click.option("--last", default=2000, show_default=True, help="Steps of each real series.")
@click.option("--seed", default=52318, show_default=True)
def main(parts: tuple[str, ...], values: int, folder: Path | None, last: int, seed: int) -> None:
    """With no PARTS and no --real it runs them all. ± is a standard error."""
    warnings.simplefilter("ignore", tretf.TretfWarning)
    parts = parts or (() if folder else (*SOURCES, "spikes", "cost"))
    tables = [
        (false_alarms(source, values, seed) for source in parts if source in SOURCES),
        spikes(values, seed) if "spikes" in parts else (),
        costs(seed) if "cost" in parts else (),
        real(folder, last) if folder else (),
    ]
    for table in tables:
        if rows := list(table):
            click.echo(markdown(rows))


if __name__ == "__main__":
    main()
