"""What the training loop needs to train a chain: its loss, and its score on held-out examples."""

from collections.abc import Callable
from typing import Any

import numpy as np
import tensorflow as tf

from tretf.inference.networks.recipe import Recipe
from tretf.inference.networks.telescoping_chain import Chain
from tretf.inference.training.classifier_metrics import Outputs
from tretf.inference.training.loop import Learner
from tretf.inference.training.losses import class_logits, cross_entropy, negative_log_score

_HELD_OUT_REDRAWS = 16


def chain_learner(chain: Chain, recipe: Recipe, held_out: Callable[[], Any]) -> Learner:
    """Batches, and what `held_out` gives, have the encoder's inputs as `values` and the parameters as `box`."""

    def loss(batch: Any, step_seed: tf.Tensor) -> tf.Tensor:
        if recipe.loss == "log-score":
            return negative_log_score(chain, batch.values, batch.box)
        return cross_entropy(*class_logits(chain, batch.values, batch.box, recipe.redraws, step_seed, training=True))

    @tf.function(autograph=False, reduce_retracing=True)
    def held_out_logits(values: tf.Tensor, box: tf.Tensor, start: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        return class_logits(chain, values, box, _HELD_OUT_REDRAWS, tf.stack([start, 0]))

    def score() -> dict[str, Any]:
        held = held_out()
        parts = [
            held_out_logits(held.values[start : start + 500], held.box[start : start + 500], tf.constant(start))
            for start in range(0, len(held.box), 500)
        ]
        joint, redrawn = map(np.concatenate, zip(*parts, strict=True))
        classifiers = [Outputs.unweighted(joint[:, i], redrawn[:, i]).metrics() for i in range(len(chain.heads))]
        bce, s = (sum(metrics[key] for metrics in classifiers) for key in ("BCE", "S"))
        summary = "held-out S " + " + ".join(f"{metrics['S']:.2f}" for metrics in classifiers) + f" = {s:.3f}"
        return {"loss": bce if recipe.loss == "bce" else -s, "classifiers": classifiers, "summary": summary}

    compiled = recipe.architecture.encoder == "dense" and not chain.has_user_encoder
    least_gain = recipe.least_gain * sum(map(len, chain.blocks)) * (recipe.loss == "log-score")
    return Learner(chain, loss, score, recipe, compiled, least_gain=least_gain)


def winsorised(values: np.ndarray) -> np.ndarray:
    """A rare outlier would otherwise set the scale of its column, and flatten all else in it."""
    low, high = np.quantile(values, [0.01, 0.99], axis=0, method="nearest")
    reach = np.where(high > low, high - low, np.inf)
    return values.clip(low - reach, high + reach)
