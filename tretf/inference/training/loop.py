"""The gradient descent loop, with checkpoints. It serves any Keras model and any loss on a bank's examples."""

import json
import random
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import keras
import numpy as np
import tensorflow as tf

from tretf._files import replacing
from tretf._graphs import Compiled
from tretf._keras_settings import float32_keras
from tretf._progress import progress_bar
from tretf.errors import InputError, TretfError
from tretf.inference.networks.recipe import Recipe
from tretf.inference.training.optimisers import Optimiser

# Small banks get smaller batches, so that an epoch has at least this many steps.
FEWEST_STEPS = 32
# Much of the gain comes as the rate falls, so a run that stops early first spends these epochs on that.
_COOLING_EPOCHS = 3
# A run of fewer steps would be over before XLA had compiled one.
_WORTH_COMPILING = 1000
_BEGUN_IN_FORMAT_1 = "begun in format 1"
History = list[dict[str, Any]]  # each epoch's score
_Step = Callable[[Any, np.ndarray], None]


@float32_keras()
def seeded(seed: int, build: Callable[[], Any]) -> Any:
    """Build a network with seeded first weights. Keras seeds them from Python's generator, which is put back after."""
    before = random.getstate()
    random.seed(seed)
    try:
        return build()
    finally:
        random.setstate(before)


class Source(Protocol):
    """A shard is a named tuple of arrays with a row for each example, and a method `rows` that picks some."""

    @property
    def size(self) -> int: ...

    def shards(self, rng: np.random.Generator) -> Iterator[Any]: ...


@dataclass(frozen=True)
class Learner:
    """
    loss: of a batch, given a seed for any randomness in it.
    score: of the held-out examples, after each epoch. The weights with the least "loss" in it are kept.
    compiled: whether XLA compiles the step. It slows recurrent layers tenfold.
    identity: what else a checkpoint must share with this run, as plain data.
    least_gain: a fall in the held-out loss that is too small to go on for.
    keeps_best: whether the epoch with the best held-out loss is kept, or the last.
    runs: how many are planned.
    prepared: by batch size, the optimiser and the step, which later runs use again, so as to compile only once.
    """

    network: keras.Model
    loss: Callable[[Any, tf.Tensor], tf.Tensor]
    score: Callable[[], dict[str, Any]]
    recipe: Recipe
    compiled: bool = True
    identity: dict[str, Any] = field(default_factory=dict)
    least_gain: float = 0.0
    keeps_best: bool = True
    runs: int = 1
    prepared: dict[int, tuple[Optimiser, _Step]] = field(default_factory=dict)

    @float32_keras()
    def run(
        self, source: Source, seed: int, checkpoint: Path | None = None, progress: bool = True
    ) -> list[dict[str, Any]]:
        """Train, from the checkpoint if there is one, and return each epoch's score."""
        batch_size = min(self.recipe.batch_size, max(source.size // FEWEST_STEPS, min(16, source.size)))
        steps = source.size // batch_size
        optimiser, step = self._prepare(batch_size, steps * self.recipe.epochs)
        state = _State([*self.network.variables, *optimiser.variables], self.network.get_weights(), [])
        settings = json.loads(json.dumps(asdict(self.recipe) | self.identity))
        if checkpoint is not None and checkpoint.exists():
            settings |= {_BEGUN_IN_FORMAT_1: True} if is_of_format_1(checkpoint) else {}
            state.restore(checkpoint, settings)
            # Whatever else has changed, in the data, the loss or the network's own code, shows in the score.
            if not np.isclose(self.score()["loss"], state.history[-1]["loss"], rtol=1e-3, atol=1e-3, equal_nan=True):
                raise _foreign(checkpoint, "network, or of other simulations")
        with progress_bar(steps * self.recipe.epochs, "Training", progress) as bar:
            bar.update(steps * len(state.history))
            for epoch in range(len(state.history), self.recipe.epochs):
                if (stalled := state.stalled_at(self.recipe.patience, self.least_gain)) is not None:
                    if epoch >= stalled + _COOLING_EPOCHS:
                        break
                    optimiser.cool(steps * (stalled + _COOLING_EPOCHS), steps * _COOLING_EPOCHS)
                # All randomness of an epoch comes from its number, so a resumed run matches an unbroken one.
                rng = np.random.default_rng([seed, epoch])
                for shard in source.shards(rng):
                    order = rng.permutation(len(shard[0]))
                    for start in range(0, len(order) - batch_size + 1, batch_size):
                        step(shard.rows(order[start : start + batch_size]), rng.integers(2**31, size=2))
                        bar.update()
                state.record(self.score(), self.network)
                bar.set_postfix_str(state.history[-1].get("summary", ""), refresh=False)
                if checkpoint is not None:
                    state.save(checkpoint, settings)
        if not any(np.isfinite(score["loss"]) for score in state.history):
            raise TretfError("Training diverged. Lower the learning rate, or rescale the simulator's output.")
        if self.keeps_best:
            self.network.set_weights(state.best)
        return state.history

    def _prepare(self, batch_size: int, steps: int) -> tuple[Optimiser, _Step]:
        if batch_size in self.prepared:
            self.prepared[batch_size][0].restart(steps)
        else:
            optimiser = Optimiser(self.network.trainable_variables, self.recipe, steps)
            self.prepared[batch_size] = optimiser, self._step_function(optimiser, steps * self.runs)
        return self.prepared[batch_size]

    def _step_function(self, optimiser: Optimiser, steps: int) -> _Step:
        def step(batch: Any, seed: tf.Tensor) -> None:
            with tf.GradientTape() as tape:
                loss = self.loss(batch, seed)
            optimiser.apply(tape.gradient(loss, optimiser.weights, unconnected_gradients="zero"))

        build = partial(tf.function, step, autograph=False)
        return Compiled(build) if self.compiled and steps >= _WORTH_COMPILING else build(jit_compile=False)


@dataclass
class _State:
    variables: list[keras.Variable]
    best: list[np.ndarray]
    history: list[dict[str, Any]]

    def record(self, score: dict[str, Any], network: keras.Model) -> None:
        if np.isfinite(score["loss"]) and not any(earlier["loss"] < score["loss"] for earlier in self.history):
            self.best = network.get_weights()
        self.history.append(score)

    def stalled_at(self, patience: int | None, least_gain: float) -> int | None:
        """The first count of epochs at which the last `patience` had not bettered those before by over `least_gain`."""
        if patience is None:
            return None
        best = np.minimum.accumulate(np.nan_to_num([score["loss"] for score in self.history], nan=np.inf))
        return next((n + 1 for n in range(patience, len(best)) if best[n] >= best[n - patience] - least_gain), None)

    def save(self, path: Path, settings: dict[str, Any]) -> None:
        with replacing(path) as scratch:
            arrays = [variable.numpy() for variable in self.variables] + self.best
            np.savez(scratch, *arrays, history=json.dumps(self.history), recipe=json.dumps(settings))

    def restore(self, path: Path, settings: dict[str, Any]) -> None:
        with np.load(path) as stored:
            for name, value in json.loads(stored["recipe"].item()).items():
                if settings.get(name) != value:
                    raise _foreign(path, f"recipe or task: it differs in {name!r}")
            arrays = [stored[f"arr_{index}"] for index in range(len(stored.files) - 2)]
            self.history = json.loads(stored["history"].item())
        if [array.shape for array in arrays] != [tuple(part.shape) for part in (*self.variables, *self.best)]:
            raise _foreign(path, "network")
        for variable, array in zip(self.variables, arrays, strict=False):
            variable.assign(array)
        self.best = arrays[len(self.variables) :]


def best_of(history: History) -> dict[str, Any]:
    """The score of the epoch that was kept."""
    return min(history, key=lambda score: np.nan_to_num(score["loss"], nan=np.inf))


def losses_of(history: History) -> list[float | None]:
    """For a manifest."""
    return [round(score["loss"], 4) if np.isfinite(score["loss"]) else None for score in history]


def is_of_format_1(checkpoint: Path) -> bool:
    if not checkpoint.is_file():
        return False
    with np.load(checkpoint) as stored:
        settings = json.loads(stored["recipe"].item())
    return "patience" not in settings or _BEGUN_IN_FORMAT_1 in settings


def _foreign(checkpoint: Path, what: str) -> InputError:
    return InputError(
        f"{checkpoint} is the checkpoint of another {what}. Delete it to train afresh; the simulations are kept."
    )
