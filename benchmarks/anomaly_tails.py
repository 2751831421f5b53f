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

_SHARES = {"prior": 0.24, "ambit": 0.2, "ambit-counts": 0.12, "ambit-zeros": 0.12, "normal": 0.2, "poisson": 0.12}
# These are there so that spikes are found in a series that has shown no heavy tails. But a short one has had no time to
# show them, so their first values are left out.
_LIGHT, _SHOWN_BY = ("normal", "poisson"), 250
_FARTHEST = 8  # a normal score, beyond which a value counts for less and less
_RIDGE = 1e-4


def excesses_of(walk: Walk, fewest: int, rng: np.random.Generator) -> np.ndarray:
    """A row for each value beyond the pivot of a tail: how far, in units, and then the features.

    Only forecasts from at least the `fewest` values count.
    """
    hindcast, rows = walk.hindcasts.rows(scored := ~np.isnan(walk.errors) & (walk.hindcasts.seen > fewest)), []
    values = walk.values[scored] + hindcast.whole * (rng.random(scored.sum()) - 0.5)
    for sign, side in (1, hindcast.quantiles), (-1, tails.mirrored(hindcast.quantiles)):
        unit = tails.unit_of(side)
        excess = np.clip(sign * values - side[:, tails.PIVOT], 0, 1e4 * unit) / unit
        features = tails.features_of(side, hindcast.conditions, hindcast.record[:, ::sign])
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
@click.option("--values", default=300_000, show_default=True)
@click.option("--seed", default=5, show_default=True)
def main(values: int, seed: int) -> None:
    """Prints the weights."""
    rng = np.random.default_rng([seed, len(SOURCES) + 1])
    rows = []
    for source, share in _SHARES.items():
        series = drawn_from(source, round(share * values), seed)
        cases = [case_of(History.read(one.values, None, SeriesOptions(one.periods))) for one in series]
        walks = walks_through(general_for(), cases, lambda share: None)
        rows += [excesses_of(walk, _SHOWN_BY * (source in _LIGHT), rng) for walk in walks]
    click.echo(fitted(np.concatenate(rows)).round(2).tolist())


if __name__ == "__main__":
    main()
