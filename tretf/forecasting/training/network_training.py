"""Training the network: the log loss of its atoms, and the pinball loss of its quantiles for any other value."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from tretf.forecasting.forecaster import General
from tretf.forecasting.training.examples import CEILING, OTHER, ZERO, Examples, of_steady_series, scattered
from tretf.forecasting.training.store import simulated
from tretf.inference.networks.forecast_head import LEVELS, pinball_by_level
from tretf.inference.networks.recipe import Recipe
from tretf.inference.simulation.piece_store import PieceStore
from tretf.inference.training.loop import Learner, Source

Draw = Callable[[np.random.Generator], Examples]
_ROWS_A_PIECE = 25_000
_STEADY_SHARE = 0.24  # of the rows
# In units. The loss of a row is over its own spread plus this, so that sharp rows cannot rule.
_LEAST_SPREAD = 0.25
# Without these weights the loss would hardly heed the tails.
_LEVEL_WEIGHTS = ((4 * LEVELS * (1 - LEVELS)) ** -0.6).astype(np.float32)
# For a normal distribution, a small error adds about this many times as much to the pinball loss as to the log loss.
_ATOM_WEIGHT = 0.4
_LEAST_CHANCE = 0.02  # is added to the chance of a value that is not zero, so that no row counts without bound


def train_network(general: General, recipe: Recipe, seed: int, work: Path, client: Any = None) -> float:
    """Returns the held-out loss. Steady series get extra rows, as the gains on them are large but rare."""
    ordinary, steady = (
        simulated(work / name, Examples, _drawn, draw, count=count, piece_size=_ROWS_A_PIECE, seed=seed, client=client)
        for name, draw, count in (
            ("rows", scattered, round((1 - _STEADY_SHARE) * recipe.simulations)),
            ("steady", of_steady_series, round(_STEADY_SHARE * recipe.simulations)),
        )
    )

    def loss(batch: Examples, _: Any = None, power: float = 1.0) -> tf.Tensor:
        quantiles, atom_logits, _ = general.network(tf.cast(batch.columns, tf.float32))
        return forecast_loss(quantiles, atom_logits, batch.value, batch.outcome, _LEAST_SPREAD, power)

    held_out = Examples(*map(np.concatenate, zip(ordinary.held_out, steady.held_out, strict=True)))
    learner = Learner(general.network, loss, held_out_score(partial(loss, power=0.0), held_out, recipe), recipe)
    return fitted_loss(learner, _Interleaved(ordinary, steady), seed, work / "network.npz")


class _Interleaved(NamedTuple):
    """Each shard of the ordinary rows, with its share of the steady ones."""

    ordinary: PieceStore[Examples]
    steady: PieceStore[Examples]

    @property
    def size(self) -> int:
        return self.ordinary.size + self.steady.size

    def shards(self, rng: np.random.Generator) -> Iterator[Examples]:
        steady, order, done = self.steady.read(self.steady.training_pieces), rng.permutation(self.steady.size), 0
        for shard in self.ordinary.shards(rng):
            start, end = (len(order) * rows // self.ordinary.size for rows in (done, done + len(shard.value)))
            done += len(shard.value)
            yield Examples(*map(np.concatenate, zip(shard, steady.rows(order[start:end]), strict=True)))


def forecast_loss(
    quantiles: tf.Tensor,
    atom_logits: tf.Tensor,
    value: tf.Tensor,
    outcome: tf.Tensor,
    least_spread: float,
    power: float,
) -> tf.Tensor:
    """The mean over rows. Each is measured in this `power` of its own spread, so that wild series do not rule.

    Only the power 0 can compare two networks. Under any other, the wider one gains.
    """
    spread = tf.stop_gradient(quantiles[..., -4] - quantiles[..., 3]) / 4 + least_spread
    pinball = tf.reduce_mean(pinball_by_level(quantiles, value) * _LEVEL_WEIGHTS, -1) / spread**power
    surprises = tf.nn.softplus(atom_logits * (1 - 2 * tf.one_hot(outcome, OTHER)))
    surprise = surprises[..., ZERO] + tf.where(tf.equal(outcome, ZERO), 0.0, surprises[..., CEILING])
    # The mean of rare demand hangs on a small chance and on few sizes, so its rows count for more.
    rarity = tf.math.rsqrt(tf.stop_gradient(tf.sigmoid(-atom_logits[..., ZERO])) + _LEAST_CHANCE) ** power
    return tf.reduce_mean(rarity * (tf.where(tf.equal(outcome, OTHER), pinball, 0.0) + _ATOM_WEIGHT * surprise))


def held_out_score(loss: Callable[[Any], tf.Tensor], held_out: Any, recipe: Recipe) -> Callable[[], dict[str, Any]]:
    def score() -> dict[str, Any]:
        starts = range(0, len(held_out[0]), recipe.batch_size)
        mean = float(np.mean([loss(held_out.rows(slice(start, start + recipe.batch_size))) for start in starts]))
        return {"loss": mean, "summary": f"held out {mean:.4f}"}

    return score


def fitted_loss(learner: Learner, source: Source, seed: int, checkpoint: Path) -> float:
    """The last epoch is kept. The rows are too many to overfit, and a few wild ones rule the held-out loss."""
    return round(replace(learner, keeps_best=False).run(source, seed, checkpoint)[-1]["loss"], 4)


def _drawn(draw: Draw, rng: np.random.Generator) -> Examples:
    return draw(rng)
