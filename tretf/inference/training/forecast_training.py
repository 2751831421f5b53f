"""Training the forecast head on the simulations that trained the chain, whose encoder stays as it is."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tensorflow as tf

from tretf.inference.networks.forecast_head import LEVELS, ForecastHead, ForecastShape, pinball_by_level, pinball_loss
from tretf.inference.networks.recipe import Recipe
from tretf.inference.networks.telescoping_chain import Chain
from tretf.inference.simulation.bank import Bank
from tretf.inference.simulation.pieces import Examples
from tretf.inference.training.loop import Learner, seeded

_SERIES_A_BATCH, _SERIES_AT_A_TIME = 96, 2000


class _Summarised:
    """A bank whose examples hold the encoder's summaries in place of its inputs."""

    def __init__(self, bank: Bank, chain: Chain) -> None:
        self.bank, self.chain, self.size = bank, chain, bank.size

    def of(self, examples: Examples) -> Examples:
        starts = range(0, len(examples.box), _SERIES_AT_A_TIME)
        parts = [self.chain.encode(examples.values[start : start + _SERIES_AT_A_TIME])[:, 0] for start in starts]
        return examples._replace(values=np.concatenate(parts))

    def shards(self, rng: np.random.Generator) -> Iterator[Examples]:
        return map(self.of, self.bank.shards(rng))


def train_forecast_head(
    shape: ForecastShape, chain: Chain, bank: Bank, recipe: Recipe, seed: int, checkpoint: Path | None, progress: bool
) -> tuple[ForecastHead, dict[str, Any]]:
    """The head, and its held-out scores. A row of `Examples.future` is the value to predict, then its predictors."""
    head = seeded(seed, lambda: ForecastHead(shape).create_weights(chain.summary_width))
    source = _Summarised(bank, chain)
    held = source.of(bank.held_out.rows(slice(4000)))
    value, unit = held.future[..., 0], held.future[..., 1]

    def loss(batch: Examples, _: tf.Tensor) -> tf.Tensor:
        return pinball_loss(head(batch.values, batch.future[..., 1:]), batch.future[..., 0], batch.future[..., 1])

    def score() -> dict[str, Any]:
        quantiles = head(held.values, held.future[..., 1:]).numpy()
        # The training loss is in units of the head's own spread, so epochs are compared in a fixed unit.
        pinball = pinball_by_level(quantiles, value).numpy().mean(-1, np.float64) / unit
        held_out_loss = float(np.log1p(pinball.mean(1)).mean())
        low, high = (quantiles[..., np.isclose(LEVELS, level).argmax()] for level in (0.05, 0.95))
        covered = float(((low < value) & (value <= high)).mean())
        return {
            "loss": held_out_loss,
            "90%": covered,
            "summary": f"held-out loss {held_out_loss:.4f}, 90% covers {covered:.3f}",
        }

    head_recipe = recipe.changed(
        epochs=recipe.forecast_epochs, batch_size=_SERIES_A_BATCH, learning_rate=3e-3, weight_decay=0.05
    )
    history = Learner(head, loss, score, head_recipe).run(source, seed, checkpoint, progress)
    best = min(history, key=lambda epoch: np.nan_to_num(epoch["loss"], nan=np.inf))
    return head, {"held-out loss": round(best["loss"], 5), "held-out 90%": round(best["90%"], 4)}
