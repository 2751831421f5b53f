"""Running an estimator on fresh simulations, a piece at a time: what calibration and diagnosis share."""

from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
import tensorflow as tf

from tretf._limits import MOST_VALUES, whole_number
from tretf._progress import progress_bar
from tretf.errors import InputError
from tretf.inference.posterior.estimator import Estimator
from tretf.inference.posterior.posteriors import Posteriors
from tretf.inference.posterior.sequential_sampler import ClassifierLogits, Encoded
from tretf.inference.simulation.failures import report_failures
from tretf.inference.simulation.pieces import Examples, Piece, Simulation
from tretf.inference.simulation.task import Task
from tretf.inference.simulation.workers import run_pieces
from tretf.inference.summaries.observation import Inputs
from tretf.inference.summaries.outputs import described
from tretf.inference.training.classifier_metrics import Outputs

Finding = TypeVar("Finding")
_POINTS = 128


class Validation(NamedTuple):
    """An estimator and a task to try it on."""

    estimator: Estimator
    task: Task

    @classmethod
    def of(cls, estimator: Estimator, task: Task) -> "Validation":
        """An estimator from rounds is tried where it was trained: mostly in its region, and at its one length."""
        if "rounds" not in estimator.provenance.training:
            return cls(estimator, task)
        if task.simulator is None:
            raise InputError("This model was trained in rounds, so only a task with a simulator can try it.")
        stock = estimator.region.stock if estimator.region else None
        return cls(estimator, task.narrowed(stock, estimator.sampler.observation.lengths))

    def checked_length(self, length: int | None) -> int | None:
        if self.estimator.parameter_names != list(self.task.names):
            raise InputError(
                f"The model is of {self.estimator.parameter_names}, and the task of {list(self.task.names)}."
            )
        observation = self.estimator.sampler.observation
        shape = observation.shape
        if shape != self.task.observation.shape:
            raise InputError(
                f"The model takes data of shape {shape}, and the task makes {self.task.observation.shape}."
            )
        if observation.layout != self.task.observation.layout:
            taken, made = (described(part.layout) or "one array" for part in (observation, self.task.observation))
            raise InputError(f"The model takes {taken}, and the task makes {made}.")
        if self.task.lengths is None:
            if shape[0] is None and length is not None:
                raise InputError("This task's simulator sets the size of its data. Leave out the length.")
            if length not in (None, shape[0]):
                raise InputError(f"This task's data have the fixed length {shape[0]}. Leave out the length.")
            return None
        return None if length is None else whole_number(length, "length", observation.shortest, MOST_VALUES)

    @property
    def simulation(self) -> Simulation:
        return Simulation(self.task, self.estimator.sampler.space, self.estimator.sampler.observation)

    def run(
        self, measure: Callable[[Estimator, Examples, int], Finding], pieces: list[Piece], client: Any, progress: bool
    ) -> list[Finding]:
        """`measure(estimator, examples, seed)` of each piece."""
        findings, failures, total = [], Counter[str](), sum(piece.count for piece in pieces)
        results = run_pieces(_measured, (self, measure), pieces, client, self.task.threadsafe)
        label = pieces[0].purpose.capitalize() + (f" at length {pieces[0].length}" if pieces[0].length else "")
        with progress_bar(total, label, progress) as bar:
            for piece, (finding, failed) in zip(pieces, results, strict=True):
                findings += finding
                failures += failed
                bar.update(piece.count)
        report_failures(failures, total)
        return findings


def _measured(shared: tuple[Validation, Callable[..., Finding]], piece: Piece) -> tuple[list[Finding], Counter[str]]:
    validation, measure = shared
    examples, failures = validation.simulation.run(piece)
    usable = examples is not None and len(examples.box)
    return [measure(validation.estimator, examples, piece.seeds()[2])] if usable else [], failures


def posteriors_of(estimator: Estimator, examples: Examples) -> Posteriors:
    encoded = estimator.sampler.summarise(Inputs(*map(tf.constant, examples.inputs)))
    return estimator.given(Encoded(*map(np.asarray, encoded)))


def classifier_logits(estimator: Estimator, examples: Examples, seed: int) -> ClassifierLogits:
    """Each classifier's logits at the truth, and at a Latin hypercube of points: as they are, and as draws."""
    rng = np.random.default_rng(seed)
    shape = (len(examples.box), _POINTS, examples.box.shape[1])
    strata = rng.permuted(np.broadcast_to(np.arange(_POINTS)[:, None], shape), axis=1)
    unit = ((strata + rng.uniform(1e-4, 1 - 1e-4, shape)) / _POINTS).astype(np.float32)
    batch = posteriors_of(estimator, examples)
    tensors = batch.sampler.classifier_logits(batch.encoded, examples.box[:, None], unit)
    return ClassifierLogits(*map(np.asarray, tensors))


def stacked(parts: list[Any]) -> Any:
    """Named tuples of arrays, joined along their first axis."""
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def class_zero(block_logits: ClassifierLogits, block: int) -> tuple[np.ndarray, np.ndarray]:
    """Logits (series, points), and weights that make each row's weighted sum a mean over the uniform density.

    Uniform points alone would mostly miss a sharp posterior, so the classifier's own draws join them.
    """
    logits = np.concatenate([block_logits.at_draws[:, block], block_logits.at_uniform[:, block]], 1).astype(np.float64)
    return logits, 1 / (_POINTS * (1 + np.exp(logits - block_logits.log_normaliser[:, block, None])))


def outputs_of(block_logits: ClassifierLogits, block: int) -> Outputs:
    logits, weights = class_zero(block_logits, block)
    return Outputs(block_logits.at_truth[:, block].astype(np.float64), logits.ravel(), weights.ravel() / len(logits))
