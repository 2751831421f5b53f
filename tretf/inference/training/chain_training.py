"""Training a chain on a task."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields, replace
from pathlib import Path
from types import EllipsisType
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from tretf._limits import checked_seed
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
from tretf.inference.rounds.run import ROUNDS_RECIPE, train_in_rounds
from tretf.inference.simulation.bank import Bank
from tretf.inference.simulation.pieces import Simulation, joined
from tretf.inference.simulation.task import Task
from tretf.inference.summaries.choosing import announce, for_encoder, in_words
from tretf.inference.summaries.observation import Observation
from tretf.inference.summaries.reference import fit_reference
from tretf.inference.training.chain_learner import chain_learner, winsorised
from tretf.inference.training.forecast_training import train_forecast_head
from tretf.inference.training.loop import best_of, is_of_format_1, losses_of, seeded
from tretf.inference.training.warm_start import start_from

if TYPE_CHECKING:
    from distributed import Client

# For `patience`, None is a value of its own.
_RECIPE_OPTIONS = {part.name for part in (*fields(Recipe), *fields(Architecture))} - {"patience"}


@refuses_unknown_options
def train(
    task: Task,
    seed: int = 0,
    *,
    rounds: int | None = None,
    observed: ArrayLike | Mapping[str, ArrayLike] | None = None,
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

    By default the estimator serves any data. Given `observed`, it serves those data, from far fewer simulations: each
    round after the first draws from the prior cut to where the posterior so far has its mass.

    Args:
        task: The simulator and the prior.
        seed: Of the simulations, the first weights and the order of the batches.
        rounds: How many, for `observed`; by default 5. `simulations`, by default 10,000, is then the total of all
            rounds, and includes the trial calls of the simulator.
        observed: One observation, in the form that the simulator gives. The task needs a simulator of your own.
        recipe: By default the task's, which for a task of your own stops when the held-out score stops rising. Rounds
            have one of their own, with smaller networks.
        work: A folder for the simulations and checkpoints. A run that finds its own there goes on from them, and
            one that finds those of another simulator, prior, chain or recipe is refused. Rounds go on from the
            last finished call of the simulator, and may be given more simulations and rounds than before.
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
            Or `observed` is unlike the simulator's results in shape, or the simulations are too few for the rounds.

    Warns:
        RegionWarning: The rounds ended with signs that they had missed the posterior.

    >>> import numpy as np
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
    if rounds is not None or observed is not None:
        if start is not None:
            raise InputError("Rounds train from the beginning. Leave out `start`.")
        recipe = (recipe or ROUNDS_RECIPE).changed(**changes)
        return train_in_rounds(task, observed, rounds, recipe, checked_seed(seed), folder, client, progress)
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
        "held out": best_of(history)["classifiers"],
        "loss by epoch": losses_of(history),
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
        observation = observation.reaching(seen.length)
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
    observation = for_encoder(task.observation, recipe.architecture.encoder == "lstm" and task.encoder is None)
    if inherited and _is_own(task):
        if inherited.shape != observation.shape:
            raise InputError(f"The model to start from takes data of shape {inherited.shape}, not {observation.shape}.")
        observation = replace(inherited, lengths=observation.lengths, layout=observation.layout)
    if _is_own(task):
        announce(observation, progress)
    simulation = Simulation(task, task.space, observation)
    return Bank(simulation, recipe.simulations, seed, work and work / "bank", client, progress)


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
    identity: dict[str, Any] = {"blocks": chain.blocks, "encoder": None, "start": None}
    if chain.has_user_encoder:
        identity["encoder"] = user_encoder.fingerprint(chain.encoders[0])
    if fresh:
        values = bank.sample().values
        adapt_whitening(chain, values if bank.observation.form == "statistics" else winsorised(values))
    else:
        identity["start"] = hashlib.sha256(b"".join(map(bytes, chain.heads[0].get_weights()))).hexdigest()
    learner = chain_learner(chain, recipe, lambda: bank.held_out)
    return replace(learner, identity=identity).run(bank, seed, checkpoint, progress)
