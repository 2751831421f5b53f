"""Training the general forecaster: the network by its pinball loss, and then its copula."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import tensorflow as tf

from tretf.forecasting.forecaster import General
from tretf.forecasting.network import Network
from tretf.forecasting.training.bank import Bank
from tretf.forecasting.training.copula_training import train_copula
from tretf.forecasting.training.examples import Examples
from tretf.inference.networks.forecast_head import pinball_loss
from tretf.inference.networks.recipe import Recipe
from tretf.inference.training.loop import Learner, seeded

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
_ROWS_FOR_A_PATH = 400
# In units. The loss of a row is over its own spread plus a twentieth of this, so that sharp rows cannot rule.
_LEAST_SPREAD = 5.0


def train_general(seed: int, work: Path, client: Any = None, **changes: Any) -> General:
    """`work` keeps the rows, at 1.2 kB each, and a checkpoint."""
    recipe = RECIPE.changed(**changes)
    sizes = recipe.architecture
    general = seeded(seed, lambda: General(sizes.width, sizes.depth, {"recipe": asdict(recipe), "seed": seed}))
    bank = Bank(work / "rows", recipe.simulations, seed, client)
    general.training["held-out pinball loss"] = train_network(general.network, bank, recipe, seed, work)
    train_copula(general, recipe.simulations // _ROWS_FOR_A_PATH, seed, client)
    return general


def train_network(network: Network, bank: Bank, recipe: Recipe, seed: int, work: Path) -> float:
    def loss(batch: Examples, _: Any = None) -> tf.Tensor:
        return pinball_loss(network(tf.cast(batch.columns, tf.float32))[0], batch.value, _LEAST_SPREAD)

    def score() -> dict[str, Any]:
        starts = range(0, len(bank.held_out.value), recipe.batch_size)
        return {"loss": float(np.mean([loss(bank.held_out.rows(slice(i, i + recipe.batch_size))) for i in starts]))}

    history = Learner(network, loss, score, recipe).run(bank, seed, work / "checkpoint.npz")
    return round(min(epoch["loss"] for epoch in history), 4)
