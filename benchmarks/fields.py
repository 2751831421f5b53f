"""Fields: the posterior's coverage, joint forecasts and filled gaps on real panels, Irish wind, and the speed."""

import resource
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
import pandas as pd
from scipy.special import ndtri
from sklearn.covariance import ledoit_wolf

import tretf
from benchmarks.measures import markdown, tied_rank, with_error
from tretf.data import future_index
from tretf.forecasting.result import pinball
from tretf.models.field.layouts import random_layout
from tretf.models.field.moments import Gappy
from tretf.models.field.task import FieldTask
from tretf.processes.field import Field
from tretf.processes.gaps import random_gaps

Row = dict[str, Any]
LEVELS = np.arange(1, 10) / 10
_HORIZON, _FITTED_SHARE, _HIDDEN_SHARE, _RUN, _MASKS = 7, 0.7, 0.05, 10, 8
_KNOT = 0.514444  # in metres a second


class RealPanel(NamedTuple):
    name: str
    frame: pd.DataFrame
    sites: pd.DataFrame | None
    log: bool


class Settings(NamedTuple):
    folder: Path | None
    fields: int
    origins: int
    seed: int

    def panels(self) -> Iterator[RealPanel]:
        if self.folder is None:
            raise click.UsageError("This part needs --panels.")
        for name, row in pd.read_csv(self.folder / "index.tsv", sep="\t", index_col="name").iterrows():
            frame = pd.read_csv(self.folder / name / "values.csv").pivot(
                index="time", columns="station", values="value"
            )
            frame.index = frame.index if frame.index.dtype.kind == "i" else pd.to_datetime(frame.index)
            sites = self.folder / name / "stations.csv"
            yield RealPanel(
                name, frame, pd.read_csv(sites, index_col=0) if sites.exists() else None, row["log"] == "yes"
            )


def fresh_fields(count: int, stations: int, seed: int) -> Iterator[tuple[pd.Series, pd.DataFrame, pd.DataFrame]]:
    """Parameters from the prior, with a frame and its sites. Half have gaps, and a third have a season."""
    task, rng = FieldTask(), np.random.default_rng([seed, stations])
    for theta in task.draw_parameters(count, int(rng.integers(2**31))):
        places, length = random_layout(stations, rng), round(200 * 25 ** rng.random())
        x = Field(*theta).simulate(places, length, rng)
        if rng.random() < 1 / 3:
            x += rng.uniform(0.3, 2, stations) * np.sin(2 * np.pi * np.arange(length) / rng.choice([7, 24]))[:, None]
        if rng.random() < 0.5:
            share = 0.3 * rng.random()
            x[np.transpose([random_gaps(length, share, rng) for _ in range(stations)])] = np.nan
        frame = pd.DataFrame(rng.normal(0, 10, stations) + rng.lognormal(size=stations) * x)
        yield pd.Series(theta, task.names), frame, pd.DataFrame(places, columns=["x", "y"])


def coverage(settings: Settings) -> list[Row]:
    """Of each parameter's 90% interval, through `fit_field`."""
    rows = []
    for stations in 5, 30:
        held = []
        for truth, frame, sites in fresh_fields(settings.fields, stations, settings.seed):
            low, high = tretf.fit_field(frame, sites, draws=500, checks=False).draws.quantile([0.05, 0.95]).to_numpy()
            held.append((low <= truth) & (truth <= high))
        error = (0.9 * 0.1 / len(held)) ** 0.5
        rows.append({"Stations": stations, **pd.DataFrame(held).mean(), "±": error})
    return rows


def alarms(settings: Settings) -> list[Row]:
    """The share of the model's own fields that get each warning."""
    rows = []
    for stations, count in (5, settings.fields // 8), (30, settings.fields // 25):
        fields = fresh_fields(count, stations, settings.seed + 1)
        codes = [{warning.code for warning in tretf.fit_field(frame, sites).warnings} for _, frame, sites in fields]
        shares = {
            code: with_error(np.array([code in of_field for of_field in codes])) for code in ("misfit", "at_edge")
        }
        rows.append({"Stations": stations, "Fields": count, **shares})
    return rows


def forecasts(settings: Settings) -> list[Row]:
    """Fitted to the first 70%. Coverage of 80% intervals, and the stations' loss over that of forecasts alone."""
    rows, rng = [], np.random.default_rng(settings.seed)
    for name, frame, sites, log in settings.panels():
        start = round(_FITTED_SHARE * len(frame))
        field = tretf.fit_field(frame[:start], sites, log=log, checks=False)
        grid = field.prepared.panel.index
        frame = frame.reindex(grid.append(future_index(pd.Series(0, grid), len(frame))))
        frame = frame.loc[: frame.dropna(how="all").index[-1]]
        possible = [end for end in range(len(grid), len(frame) - _HORIZON + 1) if frame.iloc[end - 1].notna().any()]
        ranks, losses = [], []
        for end in rng.permutation(possible)[: settings.origins]:
            past, truth = frame[:end], frame[end : end + _HORIZON].to_numpy()
            paths = field.sample_paths(_HORIZON, 500, past, int(end))
            apart = rng.permuted(paths, axis=0)
            ranks.append(
                [_rank(drawn, truth, how, rng) for drawn, how in ((paths, np.sum), (paths, np.max), (apart, np.sum))]
            )
            alone = _alone(past, log)[LEVELS].to_numpy().reshape(-1, _HORIZON, len(LEVELS))
            quantiles = np.array([np.quantile(paths, LEVELS, 0, method="inverted_cdf").T, alone])
            losses.append(pinball(truth.T[..., None], quantiles, LEVELS).mean(-1))
        held = np.nanmean(np.where(np.isnan(ranks), np.nan, np.abs(np.array(ranks) - 0.5) < 0.4), 0)
        row: Row = {"Panel": name, "Origins": len(ranks)}
        for label, by_step in zip(("Total", "Maximum", "Total if independent"), held, strict=True):
            row |= {f"{label}, 1": by_step[0], f"{label}, 7": by_step[-1]}
        joint, alone = np.nanmean(losses, 0)
        for label, steps in ("1", slice(1)), ("1 to 7", slice(None)):
            row[f"Loss, {label}"] = _geometric(joint[:, steps].mean(1) / alone[:, steps].mean(1))
        rows.append(row)
        click.echo(row, err=True)
    return _with_means(rows)


def _rank(paths: np.ndarray, truth: np.ndarray, how: Callable[..., np.ndarray], rng: np.random.Generator) -> np.ndarray:
    """At each step, over the stations that were observed."""
    seen = ~np.isnan(truth)
    ranks = tied_rank(how(np.where(seen, paths, 0), -1).T, how(np.where(seen, truth, 0), -1), rng)
    return np.where(seen.any(1), ranks, np.nan)


def _alone(past: pd.DataFrame, log: bool) -> pd.DataFrame:
    """`forecast` starts after a station's own last value, so one that has lately stopped is asked for more steps."""
    late = past[::-1].notna().to_numpy().argmax(0)
    tables = {
        lag: tretf.forecast(
            past.loc[:, late == lag], _HORIZON + int(lag), LEVELS.tolist(), log=log, checks=False, progress=False
        )
        for lag in set(late[late < 900])
    }
    table = pd.concat([rows[rows["step"] > lag].assign(step=rows["step"] - lag) for lag, rows in tables.items()])
    return table.set_index(["series", "step"]).reindex(pd.MultiIndex.from_product([past, range(1, _HORIZON + 1)]))


def gaps(settings: Settings) -> list[Row]:
    """With 5% of the cells hidden in runs of ten: the pinball loss over Gaussian kriging's, and the 80% coverage."""
    rows, rng = [], np.random.default_rng(settings.seed)
    for panel in settings.panels():
        ratios, held = np.transpose([_filled(panel, rng) for _ in range(_MASKS)])
        error = ratios.std(ddof=1) / _MASKS**0.5
        rows.append({"Panel": panel.name, "Loss": _geometric(ratios), "±": f"{error:.3f}", "Coverage": held.mean()})
    return _with_means(rows)


def _filled(panel: RealPanel, rng: np.random.Generator) -> tuple[float, float]:
    frame = panel.frame
    runs, hidden = len(frame) // _RUN, np.zeros(frame.shape, bool)
    for column in hidden.T:
        column[: runs * _RUN] = np.repeat(rng.permutation(runs) < round(_HIDDEN_SHARE * runs), _RUN)
    field = tretf.fit_field(frame.mask(hidden), panel.sites, log=panel.log, checks=False)
    filled = field.fill(LEVELS.tolist()).set_index(["series", "time"])
    truth = frame.unstack().reindex(filled.index).to_numpy()[:, None]
    known, ours = ~np.isnan(truth[:, 0]), filled.to_numpy()
    losses = [pinball(truth, quantiles, LEVELS)[known].mean() for quantiles in (ours, _kriging(field))]
    return losses[0] / losses[1], ((ours[:, :1] <= truth) & (truth <= ours[:, -1:]))[known].mean()


def _kriging(field: tretf.FieldFit) -> np.ndarray:
    """From the other stations at the same time, with Ledoit and Wolf's shrinkage, on the fit's scale and seasons."""
    z = field.prepared.adjusted
    missing, shrinkage = np.isnan(z), max(ledoit_wolf(np.nan_to_num(z))[1], 1e-3)
    values, vectors = np.linalg.eigh(Gappy(z).correlations())
    covariance = vectors * ((1 - shrinkage) * values.clip(0) + shrinkage) @ vectors.T
    mean, deviation = np.zeros_like(z), np.zeros_like(z)
    for step, gap in enumerate(missing):
        across = covariance[~gap][:, gap]
        weights = np.linalg.solve(covariance[~gap][:, ~gap], across)
        mean[step, gap] = z[step, ~gap] @ weights
        deviation[step, gap] = np.sqrt(covariance.diagonal()[gap] - (weights * across).sum(0))
    return np.transpose([field.prepared.recorded(mean + score * deviation).T[missing.T] for score in ndtri(LEVELS)])


def wind(settings: Settings) -> list[Row]:
    """Gneiting's protocol: fitted to 1961 to 1970, and scored one day ahead on every day from 1971 to 1978."""
    _, frame, sites, _ = next(panel for panel in settings.panels() if panel.name == "irish_wind")
    frame = np.sqrt(_KNOT * frame[frame.index.strftime("%m-%d") != "02-29"])
    days, start = np.arange(len(frame)) % 365, int((frame.index.year <= 1970).sum())
    x = frame.to_numpy() - frame[:start].mean(axis=1).groupby(days[:start]).mean().to_numpy()[days, None]
    anomalies = pd.DataFrame(x - x[:start].mean(0), columns=frame.columns)
    field = tretf.fit_field(anomalies[:start], sites, checks=False)
    medians = [field.forecast(1, [0.5], anomalies[:end])[0.5] for end in range(start, len(x))]
    squares = np.square(np.array(medians) - anomalies[start:].to_numpy()).mean(1)
    rmse, summary = squares.mean() ** 0.5, field.summary()
    row = {"RMSE": f"{rmse:.4f} ± {squares.std() / len(squares) ** 0.5 / (2 * rmse):.4f}"}
    row |= {name: "{median:.0f} ({low:.0f} to {high:.0f})".format(**summary.loc[name]) for name in ("bearing", "speed")}
    return [row | {"Chance that it moves east": (field.draws["delay_east"] > 0).mean()}]


def speed(settings: Settings) -> list[Row]:
    """Warm fits of 30 stations and 2,000 steps, with checks, in three interleaved rounds. Run it alone, for memory."""
    rng = np.random.default_rng(settings.seed)
    places = random_layout(30, rng)
    frame = pd.DataFrame(Field(0.7, 3, 2, 0.3, 2, 0.1, 0.5, 0.3, 0).simulate(places, 2000, rng))
    ways: dict[str, Callable[[], object]] = {
        "fit_field": lambda: tretf.fit_field(frame, pd.DataFrame(places, columns=["x", "y"])),
        "30 single fits": lambda: [tretf.fit(frame[station]) for station in frame],
    }
    peaks, seconds = {}, {name: list[tuple[float, float]]() for name in ways}
    for name, way in ways.items():
        way()
        peaks[name] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    for name, way in [*ways.items()] * 3:
        wall, processor = time.perf_counter(), time.process_time()
        way()
        seconds[name].append((time.perf_counter() - wall, time.process_time() - processor))
    medians = {name: np.median(rounds, 0) for name, rounds in seconds.items()}
    return [
        {"": name, "Seconds": median[0], "CPU seconds": median[1], "Peak GB": peaks[name]}
        for name, median in medians.items()
    ]


def _geometric(ratios: np.ndarray) -> float:
    return float(np.exp(np.nanmean(np.log(ratios))))


def _with_means(rows: list[Row]) -> list[Row]:
    """Geometric for losses."""
    table = pd.DataFrame(rows).select_dtypes(float)
    means = {name: _geometric(column) if name.startswith("Loss") else column.mean() for name, column in table.items()}
    return [*rows, {"Panel": "mean", **means}]


PARTS = {part.__name__: part for part in (speed, coverage, alarms, forecasts, gaps, wind)}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--panels", type=click.Path(exists=True, path_type=Path), help="A folder of panels, with its index.tsv.")
@click.option("--fields", default=1000, show_default=True, help="Simulated, for each number of stations.")
@click.option("--origins", default=150, show_default=True, help="Of the forecasts, for each panel.")
@click.option("--seed", default=20273, show_default=True)
def main(parts: tuple[str, ...], panels: Path | None, fields: int, origins: int, seed: int) -> None:
    """Each panel is a folder with values.csv (time, station, value), and perhaps stations.csv."""
    warnings.simplefilter("ignore", tretf.TretfWarning)
    for name in parts or PARTS:
        click.echo(f"{PARTS[name].__doc__}\n\n{markdown(PARTS[name](Settings(panels, fields, origins, seed)))}")


if __name__ == "__main__":
    main()
