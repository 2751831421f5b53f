"""Forecasts of exact series from each model's own prior: their coverage, and their loss beside an exact predictor's."""

from collections import Counter
from typing import Any

import click
import numpy as np
from scipy import linalg, stats

import tretf
from benchmarks.forecasts import HORIZONS, LEVELS
from benchmarks.measures import markdown, tied_rank
from tretf.errors import raised
from tretf.forecasting.loading import by_general
from tretf.forecasting.warnings import disagreement, finished
from tretf.models import gaussian_ig
from tretf.models.catalogue import SHIPPED

SEED = 20266
_STEPS, _SUMMED, _APART, _PATHS = (1, 7, 50), 7, 25, 400
_GRID = np.linspace(0.005, 0.995, 199)


def _cell(ranks: np.ndarray) -> tuple[str, float]:
    """For ranks (series, origins): the coverage of the 50% and 90% intervals, and the larger standard error."""
    inside = [(np.abs(ranks - 0.5) < level / 2).mean(1) for level in (0.5, 0.9)]
    return ", ".join(f"{part.mean():.3f}" for part in inside), max(part.std() for part in inside) / len(ranks) ** 0.5


@click.group()
def main() -> None:
    """Each command prints a table of docs/accuracy/fits.md."""


@main.command()
@click.argument("models", nargs=-1)
@click.option("--series", default=300)
@click.option("--with-paths", default=60, help="How many of those also get paths, which cost more.")
@click.option("--origins", default=8)
@click.option("--length", default=1000)
def coverage(models: tuple[str, ...], series: int, with_paths: int, origins: int, length: int) -> None:
    rows, rng = [], np.random.default_rng(SEED)
    for model in models or [family.name for family in SHIPPED if family.forecast_width]:
        estimator, ends = tretf.load(model), length + _APART * np.arange(origins)
        theta = tretf.trawl_task(model).draw_parameters(series, SEED)
        single, summed = [], list[list[np.ndarray]]()
        for x in tretf.simulate(model, theta, int(ends[-1]) + _STEPS[-1], SEED):
            if np.ptp(x[:length]) == 0:
                continue
            fit = tretf.fit(x[:length], estimator, checks=False)
            forecasts = [fit.forecast(_STEPS[-1], _GRID.tolist(), history=x[:end]).to_numpy() for end in ends]
            single.append(
                [
                    [tied_rank(quantiles[h - 1], x[end + h - 1], rng) for h in _STEPS]
                    for quantiles, end in zip(forecasts, ends, strict=True)
                ]
            )
            if len(summed) < with_paths:
                totals = [fit.sample_paths(_SUMMED, _PATHS, history=x[:end]).sum(1) for end in ends]
                summed.append(
                    [
                        tied_rank(drawn, x[end : end + _SUMMED].sum(), rng)
                        for drawn, end in zip(totals, ends, strict=True)
                    ]
                )
        cells = {f"Horizon {h}": _cell(np.array(single)[..., i]) for i, h in enumerate(_STEPS)}
        row: dict[str, Any] = {"Model": f"`{estimator.name}`"} | {name: cell[0] for name, cell in cells.items()}
        total, error = _cell(np.array(summed))
        rows.append(row | {"±": max(cell[1] for cell in cells.values()), f"Sum of {_SUMMED}": total, "± ": error})
        click.echo(rows[-1], err=True)
    click.echo(markdown(rows))


@main.command()
@click.argument("models", nargs=-1)
@click.option("--series", default=60)
@click.option("--length", default=1000)
@click.option("--horizon", default=14)
def warnings(models: tuple[str, ...], series: int, length: int, horizon: int) -> None:
    """The false alarms of a forecast's own warnings, where the named model is true."""
    codes, count = Counter[str](), 0
    for model in models or [family.name for family in SHIPPED if family.forecast_width]:
        estimator, theta = tretf.load(model), tretf.trawl_task(model).draw_parameters(series, SEED)
        for x in tretf.simulate(model, theta, length, SEED):
            if np.ptp(x) > 0:
                fit, count = tretf.fit(x, estimator, checks=False), count + 1
                general = raised(by_general([fit.history], horizon)[0])
                others = disagreement(fit.predictive(fit.history, horizon), general)
                codes.update(finished(general, LEVELS, True, others).codes.split())
        click.echo(f"Up to {model}: {dict(codes)} of {count}", err=True)
    click.echo(markdown([{"Series": count, **codes}]))


@main.command()
@click.option("--model", default="gaussian-ig")
@click.option("--series", default=300)
def gaussian(model: str, series: int) -> None:
    """The pinball loss over that of the Gaussian predictor that knows the parameters, at length 1500."""
    length, horizon, estimator = 1500, int(HORIZONS[-1]), tretf.load(model)
    theta, losses = tretf.trawl_task(model).draw_parameters(series, SEED), []
    for parameters, x in zip(theta, tretf.simulate(model, theta, length, SEED), strict=True):
        rho = gaussian_ig.FAMILY.autocorrelation(parameters, np.arange(length + horizon))
        across = np.stack([rho[h : h + length] for h in HORIZONS], 1)
        weights = linalg.solve_toeplitz(rho[:length], across)
        mean, deviation = x[::-1] @ weights, np.sqrt(1 - (weights * across).sum(0))[:, None]
        ours = tretf.fit(x, estimator, checks=False).forecast(horizon, LEVELS.tolist()).to_numpy()[HORIZONS - 1]
        # The expected loss under the true normal has a closed form, which spares the noise of single outcomes.
        scores = np.stack([(ours - mean[:, None]) / deviation, np.broadcast_to(stats.norm.ppf(LEVELS), ours.shape)])
        losses.append((deviation * (stats.norm.pdf(scores) + scores * (stats.norm.cdf(scores) - LEVELS))).mean((1, 2)))
    ours, best = np.array(losses).T
    ratio = ours.mean() / best.mean()
    click.echo(
        f"{ratio:.4f} ± {(ours - ratio * best).std() / best.mean() / series**0.5:.4f} of the exact predictor's loss"
    )


if __name__ == "__main__":
    main()
