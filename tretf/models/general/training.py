"""Training the general forecaster: the network by its pinball loss, then the copula by sums of its normal scores."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from tretf._progress import progress_bar
from tretf.forecasting.general.model import General
from tretf.forecasting.general.network import Network
from tretf.forecasting.general.rows import COLUMNS
from tretf.forecasting.levels import normal_scores
from tretf.models.general.bank import Bank
from tretf.models.general.examples import PATH_STEPS, Examples, along_paths
from tretf.networks.forecast_head import pinball_loss
from tretf.networks.recipe import Recipe
from tretf.simulation.workers import run_pieces
from tretf.training.loop import Learner, seeded

# A simulation is a row here: one origin of a series, and one horizon.
RECIPE = Recipe().changed(
    simulations=12_000_000,
    epochs=5,
    batch_size=2048,
    learning_rate=2e-3,
    weight_decay=0.1,
    optimiser="muon",
    patience=None,
    width=256,
    depth=3,
)
_COPULA_RECIPE = RECIPE.changed(epochs=6, batch_size=64, weight_decay=0.3)
_ROWS_FOR_A_PATH, _BATCHES_A_PIECE = 400, 40
# In units. The loss of a row is over its own spread plus a twentieth of this, so that sharp rows cannot rule.
_LEAST_SPREAD = 5.0


def train_general(seed: int, work: Path, client: Any = None, **changes: Any) -> General:
    """`work` keeps the rows, at 1.2 kB each, and a checkpoint."""
    recipe = RECIPE.changed(**changes)
    sizes = recipe.architecture
    general = seeded(seed, lambda: General(sizes.width, sizes.depth, {"recipe": asdict(recipe), "seed": seed}))
    bank = Bank(work / "rows", recipe.simulations, seed, client)
    general.training["held-out pinball loss"] = train_network(general.network, bank, recipe, seed, work)
    _train_copula(general, recipe.simulations // _ROWS_FOR_A_PATH, seed, client)
    return general


def train_network(network: Network, bank: Bank, recipe: Recipe, seed: int, work: Path) -> float:
    def loss(batch: Examples, _: Any = None) -> tf.Tensor:
        return pinball_loss(network(tf.cast(batch.columns, tf.float32))[0], batch.value, _LEAST_SPREAD)

    def score() -> dict[str, Any]:
        starts = range(0, len(bank.held_out.value), recipe.batch_size)
        return {"loss": float(np.mean([loss(bank.held_out.rows(slice(i, i + recipe.batch_size))) for i in starts]))}

    history = Learner(network, loss, score, recipe).run(bank, seed, work / "checkpoint.npz")
    return round(min(epoch["loss"] for epoch in history), 4)


class _Paths(NamedTuple):
    """The copula's inputs, and where the values that followed fell in their forecasts; NaN at a gap."""

    hidden: np.ndarray
    horizons: np.ndarray
    period: np.ndarray
    scores: np.ndarray

    @property
    def size(self) -> int:
        return len(self.period)

    def rows(self, index: np.ndarray | slice) -> "_Paths":
        return _Paths(*(part[index] for part in self))

    def shards(self, rng: np.random.Generator) -> Iterator["_Paths"]:
        yield self


def _train_copula(general: General, count: int, seed: int, client: Any) -> None:
    found, pieces = [], range(count // (12 * _BATCHES_A_PIECE) + 1)
    with progress_bar(len(pieces), "Simulating paths") as bar:
        for piece in run_pieces(_paths_piece, seed, pieces, client, threads=True):
            found += [_scored(general.network, *batch) for batch in piece]
            bar.update()
    paths = _Paths(*map(np.concatenate, zip(*found, strict=True)))
    held_out, training = paths.rows(slice(paths.size // 20)), paths.rows(slice(paths.size // 20, None))

    def loss(batch: _Paths, _: Any = None) -> tf.Tensor:
        """The full likelihood would heed only neighbouring steps. This is least when each sum has the right size."""
        correlations = general.copula(tf.cast(batch.hidden, tf.float32), batch.horizons, batch.period)
        weights = tf.where(tf.math.is_nan(batch.scores)[:, None], 0.0, _sums())
        sums = tf.linalg.matvec(weights, tf.where(tf.math.is_nan(batch.scores), 0.0, batch.scores))
        deviations = tf.sqrt(tf.reduce_sum(tf.matmul(weights, correlations) * weights, 2) + 1e-3)
        return tf.reduce_mean(tf.math.log(deviations) + math.sqrt(math.pi / 2) * tf.abs(sums) / deviations)

    learner = Learner(general.copula, loss, lambda: {"loss": float(loss(held_out))}, _COPULA_RECIPE, compiled=False)
    learner.run(training, seed)


def _paths_piece(seed: int, index: int) -> list[tuple[Examples, np.ndarray, float]]:
    rng = np.random.default_rng([seed, 1, index])
    return [along_paths(rng) for _ in range(_BATCHES_A_PIECE)]


def _scored(network: Network, examples: Examples, horizons: np.ndarray, period: float) -> _Paths:
    quantiles, hidden = (part.numpy() for part in network(examples.columns.reshape(-1, COLUMNS).astype(np.float32)))
    scores = normal_scores(quantiles, examples.value.ravel()).clip(-3.5, 3.5).reshape(horizons.shape)
    hidden = hidden.reshape(*horizons.shape, -1).astype(np.float16)
    return _Paths(hidden, *(np.asarray(part, np.float32) for part in (horizons, [period] * len(horizons), scores)))


def _sums() -> np.ndarray:
    """(sums, PATH_STEPS): totals from the origin, and differences between neighbouring stretches of several widths."""
    step = np.arange(PATH_STEPS)
    totals = [step < end for end in (2, 3, 5, 7, 10, 14, 20, 28, PATH_STEPS) for _ in range(3)]
    contrasts = [
        1.0 * (step // width == place) - (step // width == place + 1)
        for width, stride in ((1, 6), (2, 4), (5, 2), (10, 1), (20, 1))
        for place in range(0, PATH_STEPS // width - 1, stride)
    ]
    return np.array(totals + contrasts, np.float32)
