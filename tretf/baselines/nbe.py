"""Neural Bayes estimators: TRE's encoder with a point estimate on top, trained on its own error."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from numpy.typing import ArrayLike

from tretf.baselines.gmm import LAGS
from tretf.errors import InputError
from tretf.inference.networks.encoders import adapt_whitening
from tretf.inference.networks.telescoping_chain import new_encoder
from tretf.inference.parameters.space import Space
from tretf.inference.simulation.pieces import Examples
from tretf.inference.summaries.observation import Observation
from tretf.inference.training.chain_training import bank_for
from tretf.inference.training.loop import Learner, seeded
from tretf.models.trawl_family import TrawlFamily, plain
from tretf.models.trawl_task import TrawlTask

LOSSES = ("acf", "mse", "kl", "reverse-kl", "symmetric")
_KL_DRAWS = 16


class NeuralBayes:
    """The "acf" loss estimates the memory's two parameters, and the others the marginal's: see `parameter_names`."""

    def __init__(self, network: keras.Model, space: Space, observation: Observation) -> None:
        self.network, self._space, self._observation = network, space, observation
        self.parameter_names = list(space.names)

    def estimate(self, x: ArrayLike) -> np.ndarray:
        """Point estimates of the k parameters in `parameter_names`.

        Args:
            x: One series, (length,), or a batch, (n, length).

        Returns:
            (k,), or (n, k). `train_nbe` has an example.
        """
        (theta,), single = self._observation.through(
            lambda rows: [self.from_statistics(*self._observation.inputs(rows)[:2])], x
        )
        return theta[0] if single else theta

    def from_statistics(self, values: tf.Tensor, loc_scale: tf.Tensor) -> tf.Tensor:
        """`estimate`, as a graph on the encoder's inputs."""
        return self._space.from_box(tf.tanh(self.network(values))[:, None], tf.convert_to_tensor(loc_scale))[:, 0]


def train_nbe(
    task: TrawlTask, loss: str, seed: int = 0, *, work: str | os.PathLike[str] | None = None, **changes: Any
) -> NeuralBayes:
    """Train a network for point estimates, as `tretf.train` would a chain.

    Args:
        task: Of a plain trawl, from `tretf.trawl_task`.
        loss: "acf", the L2 distance of the ACFs over 35 lags; "mse" of the marginal's parameters; or the "kl"
            divergence from the true marginal to the estimated one, its "reverse-kl", or their "symmetric" mean.
        seed: Of the simulations and the first weights.
        work: A folder for the simulations. With the same seed, it can be one that `tretf.train` filled.
        **changes: Fields of the task's recipe, as for `tretf.train`.

    Returns:
        A `NeuralBayes`.

    >>> import tretf
    >>> estimator = train_nbe(tretf.trawl_task("paper"), "mse", simulations=100, epochs=1, width=8)
    >>> estimator.parameter_names, estimator.estimate(tretf.simulate("paper", [15, 15, 0, 1, 0])).shape
    (['mu', 'sigma', 'beta'], (3,))
    """
    family = plain(task.family, "A neural Bayes estimator")
    error = _error_function(family, loss)
    recipe, folder = task.recipe.changed(**changes), None if work is None else Path(work)
    bank, axes = bank_for(task, recipe, seed, folder), family.trawl.axes if loss == "acf" else family.axes
    space, columns = Space(axes), [family.names.index(axis.name) for axis in axes]

    def build() -> keras.Model:
        hidden = keras.layers.Dense(128, activation="silu")
        last = keras.layers.Dense(len(space.axes), kernel_initializer=keras.initializers.RandomNormal(0, 0.01))
        return keras.Sequential(
            [keras.Input(bank.held_out.values.shape[1:]), new_encoder(recipe.architecture), hidden, last]
        )

    estimator = NeuralBayes(seeded(seed, build), space, bank.observation)

    def risk(batch: Examples, step_seed: tf.Tensor) -> tf.Tensor:
        truth, estimate = (
            tf.gather(batch.theta, columns, axis=1),
            estimator.from_statistics(batch.values, batch.loc_scale),
        )
        return tf.reduce_mean(
            error(tf.cast(truth, tf.float32), tf.cast(estimate, tf.float32), tf.cast(step_seed, tf.int32))
        )

    adapt_whitening(estimator.network, bank.sample().values)
    learner = Learner(
        estimator.network, risk, lambda: {"loss": float(risk(bank.held_out, tf.constant([0, 0])))}, recipe
    )
    learner.run(bank, seed, folder and folder / f"nbe-{loss}.npz")
    return estimator


def _error_function(family: TrawlFamily, loss: str) -> Callable[[tf.Tensor, tf.Tensor, tf.Tensor], tf.Tensor]:
    if loss not in LOSSES:
        raise InputError(f"The loss must be one of {', '.join(LOSSES)}, not {loss!r}.")
    if loss == "mse":
        return lambda truth, estimate, _: tf.reduce_mean(tf.square(truth - estimate), 1)
    if loss == "acf":
        lags = LAGS.astype(np.float32)
        return lambda truth, estimate, _: tf.sqrt(
            tf.reduce_sum(
                tf.square(
                    family.autocorrelation(truth, lags, tf.math) - family.autocorrelation(estimate, lags, tf.math)
                ),
                1,
            )
            + 1e-9
        )
    if family.tfp_marginal is None:
        raise InputError(f"The KL losses are not offered for {family.name}. Use 'mse'.")
    forward = {"kl": 1.0, "reverse-kl": 0.0, "symmetric": 0.5}[loss]

    def error(truth: tf.Tensor, estimate: tf.Tensor, seed: tf.Tensor) -> tf.Tensor:
        ways = [(forward, truth, estimate), (1 - forward, estimate, truth)]
        return tf.add_n(
            [share * divergence(family, first, second, _KL_DRAWS, seed) for share, first, second in ways if share]
        )

    return error


def divergence(family: TrawlFamily, first: tf.Tensor, second: tf.Tensor, draws: int, seed: Any) -> tf.Tensor:
    """KL(first || second) between marginals, a row of parameters each, from reparameterised draws."""
    assert family.tfp_marginal is not None
    source, other = (family.tfp_marginal(*tf.unstack(theta, axis=1)) for theta in (first, second))
    points = source.sample(draws, seed=seed)
    return tf.reduce_mean(source.log_prob(points) - other.log_prob(points), 0)
