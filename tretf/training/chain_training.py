"""Training a chain on a task."""

import os
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import tensorflow as tf

from tretf._keras_settings import require_backend
from tretf._limits import checked_seed
from tretf.errors import InputError
from tretf.networks.chain import Chain
from tretf.networks.encoders import adapt_whitening
from tretf.networks.recipe import Recipe
from tretf.posterior.estimator import Estimator, Provenance
from tretf.posterior.sampler import Sampler
from tretf.simulation.bank import Bank
from tretf.simulation.pieces import Examples, Simulation, joined
from tretf.simulation.task import Task
from tretf.summaries.reference import fit_reference
from tretf.training.forecast_training import train_forecast_head
from tretf.training.loop import Learner, seeded
from tretf.training.losses import class_logits, cross_entropy, negative_log_score
from tretf.training.metrics import Outputs
from tretf.training.warm_start import start_from

_HELD_OUT_REDRAWS = 16


def train(
    task: Task,
    seed: int = 0,
    *,
    recipe: Recipe | None = None,
    work: str | os.PathLike[str] | None = None,
    start: Estimator | None = None,
    client: Any = None,
    progress: bool = True,
    **changes: Any,
) -> Estimator:
    """Simulate from `task`, and train a chain on the results.

    recipe: by default the task's. Other keywords change its fields: `simulations=20_000`, `epochs=10`, `width=64`.
    work: a folder for the simulations and checkpoints. A run that finds its own there goes on from them.
    start: a trained estimator of the same parameters and architecture, whose weights are the first ones.
    client: a Dask client, to simulate on a cluster.
    """
    require_backend()
    recipe, seed = (recipe or task.recipe).changed(**changes), checked_seed(seed)
    if recipe.loss == "log-score" and recipe.architecture.head != "mixture":
        raise InputError("The log score needs mixture heads. With perceptron heads, use loss='bce'.")
    folder = None if work is None else Path(work)
    bank = bank_for(task, recipe, seed, folder, client, progress)
    chain = new_chain(task, task.blocks, bank, recipe, seed)
    if start is not None:
        start_from(chain, start._sampler.chain, bank.sample().values)
    history = train_chain(chain, bank, recipe, seed, folder and folder / "checkpoint.npz", progress, start is None)
    training = {
        "recipe": asdict(replace(recipe, simulations=bank.simulations)),
        "seed": seed,
        "failed simulations": bank.failures,
        "held out": min(history, key=lambda score: np.nan_to_num(score["loss"], nan=np.inf))["classifiers"],
        "loss by epoch": [round(score["loss"], 4) if np.isfinite(score["loss"]) else None for score in history],
    }
    if start is not None:
        training["started from"] = {key: start._provenance.training.get(key) for key in ("recipe", "seed")}
    head = None
    if shape := task.forecast_shape:
        checkpoint = folder and folder / "forecast-checkpoint.npz"
        head, training["forecast"] = train_forecast_head(shape, chain, bank, recipe, seed, checkpoint, progress)
    provenance = Provenance(task.name, task.details(), training)
    seen = joined([bank.sample(), bank.held_out])
    sampler = Sampler(chain, task.space, bank.observation, None, head, fit_reference(seen.values, seen.length))
    return Estimator(sampler, task.saved_prior(), provenance)


def bank_for(
    task: Task, recipe: Recipe, seed: int, work: Path | None, client: Any = None, progress: bool = True
) -> Bank:
    observation = task.observation
    if recipe.architecture.encoder == "lstm":
        observation = replace(observation, form="raw")
        if len(observation.shape) != 1 or len(set(task.lengths or [0])) != 1:
            raise InputError("The LSTM encoder trains on series of one channel and one length.")
    return Bank(
        Simulation(task, task.space, observation), recipe.simulations, seed, work and work / "bank", client, progress
    )


def new_chain(task: Task, blocks: Sequence[Sequence[int]], bank: Bank, recipe: Recipe, seed: int) -> Chain:
    shape = bank.held_out.values.shape[1:]
    return seeded(seed, lambda: Chain(recipe.architecture, blocks, task.encoder).create_weights(shape))


def train_chain(
    chain: Chain,
    bank: Bank,
    recipe: Recipe,
    seed: int,
    checkpoint: Path | None = None,
    progress: bool = True,
    fresh: bool = True,
) -> list[dict[str, Any]]:
    def loss(batch: Examples, step_seed: tf.Tensor) -> tf.Tensor:
        if recipe.loss == "log-score":
            return negative_log_score(chain, batch.values, batch.box)
        return cross_entropy(*class_logits(chain, batch.values, batch.box, recipe.redraws, step_seed, training=True))

    @tf.function(autograph=False, reduce_retracing=True)
    def held_out_logits(values: tf.Tensor, box: tf.Tensor, start: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        return class_logits(chain, values, box, _HELD_OUT_REDRAWS, tf.stack([start, 0]))

    def score() -> dict[str, Any]:
        held = bank.held_out
        parts = [
            held_out_logits(held.values[start : start + 500], held.box[start : start + 500], tf.constant(start))
            for start in range(0, len(held.box), 500)
        ]
        joint, redrawn = map(np.concatenate, zip(*parts, strict=True))
        classifiers = [Outputs.unweighted(joint[:, i], redrawn[:, i]).metrics() for i in range(len(chain.heads))]
        bce, s = (sum(metrics[key] for metrics in classifiers) for key in ("BCE", "S"))
        summary = "held-out S " + " + ".join(f"{metrics['S']:.2f}" for metrics in classifiers) + f" = {s:.3f}"
        return {"loss": bce if recipe.loss == "bce" else -s, "classifiers": classifiers, "summary": summary}

    if fresh:
        adapt_whitening(chain, bank.sample().values)
    compiled = recipe.architecture.encoder == "dense" and not chain.own_encoder
    return Learner(chain, loss, score, recipe, compiled).run(bank, seed, checkpoint, progress)
