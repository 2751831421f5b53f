"""Panels whose dependence is known: how often the 90% intervals of their total, and of its sum over 28 steps, hold.

Each panel's future is simulated many times from its true state, so one panel gives its intervals' exact coverage.
"""

import warnings
from typing import NamedTuple

import click
import numpy as np
import pandas as pd

import tretf
from benchmarks.measures import markdown, with_error

HORIZON, _DAYS, _FUTURES = 28, 200, 1000


class Kind(NamedTuple):
    """Each series is a weekly season, plus an autoregression that all share and one of its own."""

    share: float  # of the variance of those two, that the shared one has
    shared_memory: float = 0.5  # the correlation after one step
    own_memory: float = 0.5
    mean_count: float | None = None  # the series are then Poisson counts, with the above in their log rate

    def simulate(self, series: int, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
        """A history, with a column for each series; and its futures, (futures, HORIZON, series)."""
        memory = np.append(self.shared_memory, np.full(series, self.own_memory))
        sizes, swings = rng.uniform(0.5, 1.5, series), rng.uniform(0, 1, series)
        state, values = rng.standard_normal((1, series + 1)), []
        for day in range(_DAYS + HORIZON):
            shocks = rng.standard_normal((1 if day < _DAYS else _FUTURES, series + 1))
            state = memory * state + np.sqrt(1 - memory**2) * shocks
            x = self.share**0.5 * state[:, :1] + (1 - self.share) ** 0.5 * state[:, 1:]
            x += swings * np.sin(2 * np.pi * day / 7)
            values.append(sizes * (20 + x) if self.mean_count is None else rng.poisson(self._rates(sizes, x)))
        history = pd.DataFrame(np.concatenate(values[:_DAYS]), pd.date_range("2024-01-01", periods=_DAYS))
        return history, np.stack(values[_DAYS:], 1)

    def _rates(self, sizes: np.ndarray, x: np.ndarray) -> np.ndarray:
        return sizes * self.mean_count * np.exp(x / 2)


KINDS = {
    "none": Kind(0.0),
    "faint": Kind(0.05),
    "moderate": Kind(0.3),
    "strong": Kind(0.8),
    "no memory": Kind(0.3, 0.0, 0.0),
    "slow shared drift": Kind(0.3, 0.9, 0.0),
    "rare sales": Kind(0.6, mean_count=0.3),
}


def covered(paths: np.ndarray, futures: np.ndarray) -> float:
    """The share of the `futures` (count, k) in the 90% intervals of the `paths` (paths, k). A tie counts in part."""
    shares = []
    for drawn, truth in zip(np.sort(paths.T), futures.T, strict=True):
        low, high = np.searchsorted(drawn, truth), np.searchsorted(drawn, truth, "right") + 1
        ends = (len(drawn) + 1) * np.array([0.05, 0.95])
        shares.append((high.clip(*ends) - low.clip(*ends)) / (high - low))
    return float(np.mean(shares))


def covered_sums(paths: np.ndarray, futures: np.ndarray) -> list[float]:
    """Of the total at each step; of its sum over the steps; and, to compare, of each series' own sum over the steps."""
    sums = [(values.sum(2), values.sum((1, 2))[:, None], values.sum(1)) for values in (paths, futures)]
    return [covered(*pair) for pair in zip(*sums, strict=True)]


def coverages(kind: Kind, series: int, panels: int, seed: int, totals: bool) -> np.ndarray:
    """(panels, 3), as `covered_sums`."""
    rng, rows = np.random.default_rng(seed), []
    for _ in range(panels):
        history, futures = kind.simulate(series, rng)
        paths = tretf.sample_paths(history, HORIZON, 500, totals=[[]] if totals else None, progress=False)
        rows.append(covered_sums(paths[..., :series], futures))
    return np.array(rows)


@click.command()
@click.argument("kinds", nargs=-1, type=click.Choice(list(KINDS)))
@click.option("--series", default=10, show_default=True, help="In a panel.")
@click.option("--panels", default=30, show_default=True, help="Of each kind.")
@click.option("--totals/--no-totals", default=True, help="Whether to ask for the total, so that its history counts.")
@click.option("--seed", default=2028, show_default=True)
def main(kinds: tuple[str, ...], series: int, panels: int, totals: bool, seed: int) -> None:
    """The total is the sum of the series' joint paths."""
    warnings.simplefilter("ignore", tretf.TretfWarning)
    rows = []
    for name in kinds or KINDS:
        shares = coverages(KINDS[name], series, panels, seed + list(KINDS).index(name), totals).T
        labels = "Total", "Its sum over 28 steps", "One series' sum over 28 steps"
        rows.append({"Dependence": name, **dict(zip(labels, map(with_error, shares), strict=True))})
        click.echo(rows[-1], err=True)
    click.echo(markdown(rows))


if __name__ == "__main__":
    main()
