"""Forecasts of real series, beside statsforecast's.

Each is forecast from 60 origins in its last fifth. The peers are fitted to the rest, and not again.
"""

import subprocess
import warnings
from pathlib import Path

import click
import numpy as np
import pandas as pd

import tretf
from benchmarks.collection import RealSeries, real_series
from benchmarks.measures import markdown
from tretf.data import prepare
from tretf.forecasting.result import pinball

LEVELS = np.array([0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95])
HORIZONS = np.array([1, 2, 3, 5, 7, 10, 14])
PEERS = ("AutoARIMA", "AutoETS", "MSTL", "Seasonal naive")
_FITTED, _ORIGINS = 0.8, 60


def split(series: RealSeries) -> tuple[int, np.ndarray]:
    """The length that is fitted, which ends on an observed value, and how many values are known at each origin."""
    length = len(series.values)
    fitted = int(np.flatnonzero(series.values.iloc[: int(_FITTED * length)].notna())[-1]) + 1
    return fitted, np.linspace(fitted, length - HORIZONS[-1], _ORIGINS).round().astype(int)


def scored_scale(series: RealSeries, values: np.ndarray) -> np.ndarray:
    return np.log(values) if series.options["log"] else values


def write_case(series: RealSeries, work: Path) -> None:
    """ARIMA and ETS get the residuals of tretf's regression for real values, in the level and the scale."""
    fitted, origins = split(series)
    y, adjustment = (
        scored_scale(series, series.values.to_numpy()),
        prepare(series.values.iloc[:fitted], **series.options).adjustment,
    )
    level, scale = (
        (part[0] for part in adjustment.level_and_scale(len(y))) if adjustment else (np.zeros(len(y)), np.ones(len(y)))
    )
    parts = {"y": y, "level": level, "scale": scale, "periods": series.options["periods"]}
    np.savez(work / f"{series.name}.case.npz", fitted=fitted, origins=origins, horizon=HORIZONS[-1], **parts)


def tretf_forecasts(series: RealSeries, labelled: bool) -> np.ndarray:
    """Each origin's past is one of many series, and is seen alone."""
    pasts = {origin: series.values.iloc[:origin] for origin in split(series)[1]}
    # A forecast starts after the last observed value.
    gaps = {origin: int(past.notna().to_numpy()[::-1].argmax()) for origin, past in pasts.items()}
    options, horizon, by_origin = series.options if labelled else {}, int(HORIZONS[-1]), dict[object, np.ndarray]()
    for gap in set(gaps.values()):
        with_this_gap = {origin: past for origin, past in pasts.items() if gaps[origin] == gap}
        table = tretf.forecast(with_this_gap, horizon + gap, LEVELS.tolist(), **options)
        by_origin |= {origin: rows[LEVELS.tolist()].to_numpy()[gap:] for origin, rows in table.groupby("series")}
    # Without its label, a positive series may be forecast to reach zero, which has no logarithm.
    least = series.values.min() / 2 if series.options["log"] else -np.inf
    return scored_scale(series, np.maximum([by_origin[origin] for origin in pasts], least))


def scores(series: RealSeries, forecasts: np.ndarray) -> tuple[float, float]:
    """The mean pinball loss, and how often the 90% interval holds the value, its ends included."""
    truth = scored_scale(series, series.values.to_numpy())[split(series)[1][:, None] + HORIZONS - 1]
    quantiles = forecasts[:, HORIZONS - 1][~np.isnan(truth)]
    quantiles = np.maximum(quantiles, 0) if series.kind in ("count", "nonneg_with_zeros") else quantiles
    truth = truth[~np.isnan(truth)]
    covered = (quantiles[:, 0] <= truth) & (truth <= quantiles[:, -1])
    return float(pinball(truth[:, None], quantiles, LEVELS).mean()), float(covered.mean())


def by_domain(table: pd.DataFrame) -> list[dict[str, object]]:
    rows = []
    for domain, part in [*table.groupby("domain"), ("all", table)]:
        ratios = part[["tretf", "With no labels", *(peer for peer in PEERS[1:] if peer in part)]].div(
            part["AutoARIMA"], axis=0
        )
        rows.append(
            {"Domain": domain, "Series": len(part)}
            | {name: float(np.exp(np.log(ratio).mean())) for name, ratio in ratios.items()}
            | {"tretf wins": int((ratios["tretf"] < 1).sum()), "Its worst": ratios["tretf"].max()}
            | {"Its 90% covers": part["covered"].mean(), "AutoARIMA's": part["peer covered"].mean()}
        )
    return rows


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("python", type=click.Path(exists=True, dir_okay=False))
@click.option("--work", type=click.Path(path_type=Path), default="work/forecasts", help="Keeps the peers' forecasts.")
@click.option("--peer", "others", type=click.Choice(PEERS), multiple=True, default=PEERS, help="Beside AutoARIMA.")
def main(folder: Path, python: str, work: Path, others: tuple[str, ...]) -> None:
    """FOLDER holds the series and their index.tsv. PYTHON is that of an environment with statsforecast."""
    warnings.simplefilter("ignore", tretf.TretfWarning)
    names = list(dict.fromkeys([PEERS[0], *others]))
    work.mkdir(parents=True, exist_ok=True)
    collection, rows = list(real_series(folder)), []
    for series in collection:
        write_case(series, work)
    subprocess.run([python, str(Path(__file__).with_name("forecast_peers.py")), str(work), *names], check=True)
    for series in collection:
        (loss, covered), (plain, _) = (scores(series, tretf_forecasts(series, labelled)) for labelled in (True, False))
        peers = {peer: scores(series, np.load(work / f"{series.name}.{peer}.npz")["forecasts"]) for peer in names}
        rows.append(
            {"domain": series.domain, "tretf": loss, "covered": covered, "peer covered": peers["AutoARIMA"][1]}
            | {"With no labels": plain}
            | {peer: peer_scores[0] for peer, peer_scores in peers.items()}
        )
        click.echo(f"{series.name}: {loss / peers['AutoARIMA'][0]:.3f} of AutoARIMA's, covers {covered:.3f}", err=True)
    click.echo(markdown(by_domain(pd.DataFrame(rows))))


if __name__ == "__main__":
    main()
