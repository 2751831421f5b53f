"""Plain neural ratio estimation: a chain of one block, with TRE's encoder, a perceptron head and cross-entropy."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import tensorflow as tf
from numpy.typing import ArrayLike

from tretf._graphs import Graph
from tretf.inference.posterior.bfgs import maximise
from tretf.inference.posterior.sequential_sampler import Encoded, Sampler
from tretf.inference.simulation.task import Task
from tretf.inference.summaries.outputs import as_numbers
from tretf.inference.training.chain_training import bank_for, new_chain, train_chain

_CANDIDATES, _KEPT = 1000, 30
_ROWS_AT_A_TIME = 8000


class NeuralRatio:
    """A learnt ratio of the posterior to the uniform density on the box. It has no sampler but MCMC."""

    def __init__(self, sampler: Sampler) -> None:
        self._sampler = sampler
        head = sampler.chain.heads[0]

        def logits(summary: tf.Tensor, box: tf.Tensor) -> tf.Tensor:
            return head.logits(head(summary[:, 0], tf.zeros([tf.shape(box)[0], 1, 1])), box)

        self._traced = Graph(logits, sampler.encoded_spec.summary, sampler.points_spec)

    def log_ratio(self, x: ArrayLike, theta: ArrayLike) -> np.ndarray:
        """The classifier's logit.

        Args:
            x: One observation, or a batch of n.
            theta: (m, p) for one observation; (n, p) or (n, m, p) for a batch.

        Returns:
            (m,), (n,) or (n, m). `train_nre` has an example.
        """
        encoded, points = self._sampler.encode_checked(x)[0], as_numbers(theta, "theta")
        rows = tf.constant(points.reshape(len(encoded.length), -1, points.shape[-1]))
        box = self._sampler.space.to_box(rows, tf.constant(encoded.loc_scale)).numpy()
        return self._logits(encoded, box).reshape(points.shape[:-1])

    def mle(self, x: ArrayLike, seed: int = 0) -> np.ndarray:
        """The ratio's maximum, by BFGS from the best of many random points.

        Args:
            x: One observation, or a batch of n.
            seed: Of those points.

        Returns:
            (p,), or (n, p). `train_nre` has an example.
        """
        encoded, single = self._sampler.encode_checked(x)
        candidates = np.random.default_rng(seed).uniform(-1, 1, (_CANDIDATES, len(self._sampler.space.axes)))
        heights = self._logits(encoded, np.broadcast_to(candidates, (len(encoded.length), *candidates.shape)))
        starts = candidates[np.argsort(-heights, 1)[:, :_KEPT]]
        best = maximise(lambda rows, points: self._logits(encoded.rows(rows), points), starts)
        theta = self._sampler.space.from_box(tf.constant(best[:, None]), tf.constant(encoded.loc_scale))[:, 0].numpy()
        return theta[0] if single else theta

    def _logits(self, encoded: Encoded, box: np.ndarray) -> np.ndarray:
        step = max(1, _ROWS_AT_A_TIME // box.shape[1])
        parts = [slice(start, start + step) for start in range(0, len(box), step)]
        return np.concatenate([self._traced(encoded.summary[part], box[part].astype(np.float32)) for part in parts])


def train_nre(task: Task, seed: int = 0, *, work: str | os.PathLike[str] | None = None, **changes: Any) -> NeuralRatio:
    """Train one classifier for all the parameters, as `tretf.train` would a chain.

    Args:
        task: The simulator and the prior.
        seed: Of the simulations and the first weights.
        work: A folder for the simulations. With the same seed, it can be one that `tretf.train` filled.
        **changes: Fields of the task's recipe, as for `tretf.train`.

    Returns:
        A `NeuralRatio`.

    >>> from scipy import stats
    >>> task = Task(lambda theta, seed: np.random.default_rng(seed).normal(theta, 0.1), stats.uniform(0, 1))
    >>> ratio = train_nre(task, simulations=200, epochs=1, width=8, perceptrons=((8,),))
    >>> ratio.log_ratio([0.5], [[0.2], [0.5]]).shape, ratio.mle([0.5]).shape
    ((2,), (1,))
    """
    recipe, folder = task.recipe.changed(head="perceptron", loss="bce", **changes), None if work is None else Path(work)
    bank = bank_for(task, recipe, seed, folder)
    chain = new_chain(task, [range(len(task.names))], bank, recipe, seed)
    train_chain(chain, bank, recipe, seed, folder and folder / "nre.npz")
    return NeuralRatio(Sampler(chain, task.space, bank.observation, None))
