"""Training a chain on a task."""

import hashlib
import os
import sys
from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from pathlib import Path
from types import EllipsisType
from typing import TYPE_CHECKING, Any

import numpy as np
import tensorflow as tf

from tretf._limits import SHORTEST_SEQUENCE, checked_seed
from tretf._signatures import given_options, refuses_unknown_options
from tretf.errors import InputError
from tretf.inference.networks import user_encoder
from tretf.inference.networks.architecture import Architecture
from tretf.inference.networks.encoders import adapt_whitening
from tretf.inference.networks.recipe import Recipe
from tretf.inference.networks.telescoping_chain import Chain
from tretf.inference.posterior.estimator import Estimator
from tretf.inference.posterior.saving import Provenance
from tretf.inference.posterior.sequential_sampler import Sampler
from tretf.inference.simulation.bank import Bank
from tretf.inference.simulation.pieces import Examples, Simulation, joined
from tretf.inference.simulation.task import Task
from tretf.inference.summaries.choosing import in_words
from tretf.inference.summaries.features import SEQUENCES
from tretf.inference.summaries.observation import Observation
from tretf.inference.summaries.reference import fit_reference
from tretf.inference.training.classifier_metrics import Outputs
from tretf.inference.training.forecast_training import train_forecast_head
from tretf.inference.training.loop import Learner, is_of_format_1, seeded
from tretf.inference.training.losses import class_logits, cross_entropy, negative_log_score
from tretf.inference.training.warm_start import start_from

if TYPE_CHECKING:
    from distributed import Client

_HELD_OUT_REDRAWS = 16
# For `patience`, None is a value of its own.
_RECIPE_OPTIONS = {part.name for part in (*fields(Recipe), *fields(Architecture))} - {"patience"}


@refuses_unknown_options
def train(
    task: Task,
    seed: int = 0,
    *,
    recipe: Recipe | None = None,
    work: str | os.PathLike[str] | None = None,
    start: Estimator | None = None,
    client: "Client | None" = None,
    progress: bool = True,
    simulations: int | None = None,
    epochs: int | None = None,
    batch_size: int | None = None,
    learning_rate: float | None = None,
    final_rate: float | None = None,
    weight_decay: float | None = None,
    optimiser: str | None = None,
    loss: str | None = None,
    redraws: int | None = None,
    architecture: Architecture | None = None,
    forecast_epochs: int | None = None,
    patience: int | None | EllipsisType = ...,
    least_gain: float | None = None,
    encoder: str | None = None,
    width: int | None = None,
    depth: int | None = None,
    shared: bool | None = None,
    head: str | None = None,
    components: int | None = None,
    head_width: int | None = None,
    head_depth: int | None = None,
    perceptrons: Sequence[Sequence[int]] | None = None,
    dropout: float | None = None,
) -> Estimator:
    """Simulate from a task, and train a chain of classifiers on the results.

    Args:
        task: The simulator and the prior.
        seed: Of the simulations, the first weights and the order of the batches.
        recipe: By default the task's, which for a task of your own stops when the held-out score stops rising.
        work: A folder for the simulations and checkpoints. A run that finds its own there goes on from them, and
            one that finds those of another simulator, prior, chain or recipe is refused.
        start: A trained estimator of the same parameters and architecture, whose weights are the first ones.
        client: A Dask client, to simulate on a cluster.
        progress: Whether to show progress bars.
        simulations, epochs, batch_size, learning_rate, final_rate, weight_decay, optimiser, loss, redraws,
            architecture, forecast_epochs, patience, least_gain: These replace the fields of the `Recipe`. A number of
            `epochs` given here is run in full, unless `patience` is given too.
        encoder, width, depth, shared, head, components, head_width, head_depth, perceptrons, dropout: These replace
            the fields of the recipe's architecture.

    Returns:
        An estimator, not yet calibrated.

    Raises:
        InputError: An option is misspelt or out of range, the simulator fails, or `work` or `start` is of another task.

    >>> from scipy import stats
    >>> task = Task(lambda theta, seed: np.random.default_rng(seed).normal(theta, 0.1), stats.uniform(0, 1))
    >>> train(task, simulations=500, epochs=1, width=8, head_width=8, head_depth=1)
    <Estimator 'custom' of theta1>
    """
    changes = given_options(locals(), _RECIPE_OPTIONS) | ({} if patience is ... else {"patience": patience})
    if not isinstance(task, Task):
        raise InputError(f"Train on a tretf.Task(simulator, prior), not on {type(task).__name__}.")
    if recipe is None and "epochs" in changes:
        changes = {"patience": None} | changes
    folder = None if work is None else Path(work)
    recipe, seed = (recipe or _default_recipe(task, folder, start)).changed(**changes), checked_seed(seed)
    _check_plan(task, recipe, start)
    bank = bank_for(task, recipe, seed, folder, client, progress, start.sampler.observation if start else None)
    chain = new_chain(task, task.blocks, bank, recipe, seed)
    if start is not None:
        start_from(chain, start.sampler.chain, bank.sample().values)
    history = train_chain(chain, bank, recipe, seed, folder and folder / "checkpoint.npz", progress, start is None)
    training = {
        "recipe": asdict(replace(recipe, simulations=bank.simulations)),
        "seed": seed,
        "failed simulations": bank.failures,
        "held out": min(history, key=lambda score: np.nan_to_num(score["loss"], nan=np.inf))["classifiers"],
        "loss by epoch": [round(score["loss"], 4) if np.isfinite(score["loss"]) else None for score in history],
    }
    if _is_own(task):
        training["data seen as"] = in_words(bank.observation)
    if start is not None:
        training["started from"] = {key: start.provenance.training.get(key) for key in ("recipe", "seed")}
    head = None
    # The simulations in a work folder of format 1 have no future.
    if (shape := task.forecast_shape) and bank.held_out.future.size:
        checkpoint = folder and folder / "forecast-checkpoint.npz"
        head, training["forecast"] = train_forecast_head(shape, chain, bank, recipe, seed, checkpoint, progress)
    provenance = Provenance(task.name, task.details(), training)
    seen = joined([bank.sample(), bank.held_out])
    observation = bank.observation
    if observation.lengths and not task.lengths:
        # The simulator sets its own size, and the few trial simulations did not show the whole range.
        ends = (*observation.lengths, int(seen.length.min()), int(seen.length.max()))
        observation = replace(observation, lengths=(min(ends), max(ends)))
    sampler = Sampler(chain, task.space, observation, None, head, fit_reference(seen.values, seen.length))
    return Estimator(sampler, task.saved_prior(), provenance)


def _default_recipe(task: Task, folder: Path | None, start: Estimator | None) -> Recipe:
    """The task's, unless the run goes on from another. In format 1, every task of a user's had the plain recipe."""
    if not _is_own(task):
        return task.recipe
    if isinstance(start, Estimator):
        before = start.provenance.training.get("recipe", {})
        scoring = {name: before[name] for name in ("loss", "redraws") if name in before}
        return replace(task.recipe, architecture=start.sampler.chain.architecture, **scoring)
    return Recipe() if folder and is_of_format_1(folder / "checkpoint.npz") else task.recipe


def _check_plan(task: Task, recipe: Recipe, start: Estimator | None) -> None:
    """Refuse, before any simulation, what would fail after them all."""
    if recipe.loss == "log-score" and recipe.architecture.head != "mixture":
        raise InputError("The log score needs mixture heads. With perceptron heads, use loss='bce'.")
    if start is None:
        return
    if not isinstance(start, Estimator):
        raise InputError(f"The model to start from must be an estimator, as from tretf.load, not {start!r}.")
    trained = start.sampler.chain
    alike = (trained.architecture, trained.blocks) == (recipe.architecture, task.blocks)
    if not alike or trained.has_user_encoder or task.encoder is not None or recipe.architecture.encoder != "dense":
        raise InputError("The model to start from must have the same blocks and architecture, and the default encoder.")


def _is_own(task: Task) -> bool:
    """Whether the task is a user's simulator or pairs, and not a subclass that states its own observation."""
    return task.simulator is not None or task.pairs is not None


def bank_for(
    task: Task,
    recipe: Recipe,
    seed: int,
    work: Path | None,
    client: Any = None,
    progress: bool = True,
    inherited: Observation | None = None,
) -> Bank:
    """`inherited` is the observation of a model to start from, whose weights suit only its own scaling."""
    lstm = recipe.architecture.encoder == "lstm" and task.encoder is None
    observation = task.observation
    if lstm:
        if len(observation.shape) != 1 or len(set(observation.lengths or [0])) != 1:
            raise InputError("The LSTM encoder trains on series of one channel and one length.")
        features = observation.features if observation.form in SEQUENCES else None
        observation = replace(observation, form="raw", features=features)
    if inherited and _is_own(task):
        if inherited.shape != observation.shape:
            raise InputError(f"The model to start from takes data of shape {inherited.shape}, not {observation.shape}.")
        observation = replace(inherited, lengths=observation.lengths, layout=observation.layout)
    if _is_own(task):
        _announce(observation, progress)
    simulation = Simulation(task, task.space, observation)
    return Bank(simulation, recipe.simulations, seed, work and work / "bank", client, progress)


def _announce(observation: Observation, progress: bool) -> None:
    """Where there was a choice to make, it is stated even in a quiet run."""
    open_choice = observation.form != "raw" and (observation.shape[0] or SHORTEST_SEQUENCE) >= SHORTEST_SEQUENCE
    if progress or open_choice or (observation.form == "raw" and observation.features):
        cure = " To change that, give the task a `kind` or an `encoder`." if open_choice else ""
        print(f"The encoder sees each observation as {in_words(observation)}.{cure}", file=sys.stderr)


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

    identity: dict[str, Any] = {"blocks": chain.blocks, "encoder": None, "start": None}
    if chain.has_user_encoder:
        identity["encoder"] = user_encoder.fingerprint(chain.encoders[0])
    if fresh:
        values = bank.sample().values
        adapt_whitening(chain, values if bank.observation.form == "statistics" else _winsorised(values))
    else:
        identity["start"] = hashlib.sha256(b"".join(map(bytes, chain.heads[0].get_weights()))).hexdigest()
    compiled = recipe.architecture.encoder == "dense" and not chain.has_user_encoder
    least_gain = recipe.least_gain * sum(map(len, chain.blocks)) * (recipe.loss == "log-score")
    return Learner(chain, loss, score, recipe, compiled, identity, least_gain).run(bank, seed, checkpoint, progress)


def _winsorised(values: np.ndarray) -> np.ndarray:
    """A rare outlier would otherwise set the scale of its column, and flatten all else in it."""
    low, high = np.quantile(values, [0.01, 0.99], axis=0, method="nearest")
    reach = np.where(high > low, high - low, np.inf)
    return values.clip(low - reach, high + reach)
