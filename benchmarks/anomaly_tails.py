"""Fits the weights in `tretf/forecasting/anomalies/tails.py`, on simulations that have no anomalies.

The series are judged under the present weights, so the new ones allow for the values that are left out of a history.
"""

import click
import numpy as np
from scipy.optimize import minimize

from benchmarks.anomalies import SOURCES, drawn_from
from tretf.data.history import History
from tretf.data.options import SeriesOptions
from tretf.forecasting.anomalies import tails
from tretf.forecasting.anomalies.pipeline import case_of, walks_through
from tretf.forecasting.anomalies.walk import Walk
from tretf.forecasting.loading import general_for
from tretf.inference.networks.forecast_head import SCORES

_SHARES = {"prior": 0.3, "ambit": 0.25, "ambit-counts": 0.15, "ambit-zeros": 0.15, "normal": 0.08, "poisson": 0.07}
_FARTHEST = 4.5  # a normal score, beyond which a value counts for less and less
_RIDGE = 3e-4


def excesses_of(walk: Walk, rng: np.random.Generator) -> np.ndarray:
    """A row for each value beyond the pivot of a tail: how far, in units, and then the features."""
    hindcast, rows = walk.hindcasts.rows(scored := ~np.isnan(walk.errors)), []
    values = walk.values[scored] + hindcast.whole * (rng.random(scored.sum()) - 0.5)
    for sign, side in (1, hindcast.quantiles), (-1, tails.mirrored(hindcast.quantiles)):
        unit = tails.unit_of(side)
        excess = np.clip(sign * values - side[:, tails.PIVOT], 0, 1e4 * unit) / unit
        features = tails.features_of(side, hindcast.count, hindcast.whole, hindcast.record[:, ::sign])
        rows.append(np.column_stack([excess, features])[excess > 0])
    return np.concatenate(rows)


def fitted(rows: np.ndarray) -> np.ndarray:
    def loss(weights: np.ndarray) -> float:
        slope, growth = tails.shape_of(rows[:, 1:], weights.reshape(2, -1))
        log_stretch = np.log1p(growth * rows[:, 0] / slope)
        score = SCORES[tails.PIVOT] + log_stretch / growth
        surprise = np.minimum(score, _FARTHEST) ** 2 / 2 + _FARTHEST * np.log1p(np.maximum(score - _FARTHEST, 0))
        return np.mean(surprise + np.log(slope) + log_stretch) + _RIDGE * np.square(weights).sum()

    return minimize(loss, np.zeros(2 * (rows.shape[1] - 1)), method="L-BFGS-B").x.reshape(2, -1)


@click.command()
@click.option("--values", default=240_000, show_default=True)
@click.option("--seed", default=5, show_default=True)
def main(values: int, seed: int) -> None:
    """Prints the weights."""
    rng = np.random.default_rng([seed, len(SOURCES) + 1])
    series = [one for source, part in _SHARES.items() for one in drawn_from(source, round(part * values), seed)]
    cases = [case_of(History.read(one.values, None, SeriesOptions(one.periods)), None) for one in series]
    rows = np.concatenate([excesses_of(walk, rng) for walk in walks_through(general_for(), cases, lambda share: None)])
    click.echo(fitted(rows).round(2).tolist())


if __name__ == "__main__":
    main()
