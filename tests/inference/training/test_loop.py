from pathlib import Path

import keras
import numpy as np
import pytest
import tensorflow as tf
from scipy import stats

import tretf
from tretf.inference.simulation.pieces import Examples
from tretf.inference.training.chain_training import _default_recipe
from tretf.inference.training.loop import Learner


class Ones:
    size = 64

    def shards(self, rng):
        yield Examples(*[np.ones((self.size, 1), np.float32)] * len(Examples._fields))


def run(losses, patience=None, checkpoint=None, identity=None, least_gain=0.0):
    """A weight under a constant gradient, which Adam moves by the learning rate, and held-out losses by script."""
    network = keras.Sequential([keras.Input((1,)), keras.layers.Dense(1, use_bias=False, kernel_initializer="zeros")])
    recipe = tretf.Recipe(epochs=20, optimiser="adam", weight_decay=0, final_rate=1, patience=patience)
    scores = iter(losses)

    def score():
        return {"loss": next(scores), "weight": float(network.get_weights()[0][0, 0])}

    def loss(batch, _):
        return -tf.reduce_mean(network(batch.values))

    return Learner(network, loss, score, recipe, False, identity or {}, least_gain).run(Ones(), 0, checkpoint, False)


def test_training_cools_and_stops_once_the_score_stops_rising():
    history = run([5, 4, 3, 3.1, 3.2, 3.1, 2.9, 2.8, 2.7, 2.6], patience=2)
    moves = np.diff([score["weight"] for score in history]) / (4 * 3e-3)
    # Five epochs at the full rate, then three over which it falls in a line; each epoch has four steps.
    np.testing.assert_allclose(moves[2:], [1, 1, 10.5 / 12, 6.5 / 12, 2.5 / 12], atol=0.01)


def test_a_gain_that_is_too_small_does_not_keep_training_going():
    creeping = [5, 3, *np.linspace(2.99, 2.9, 18)]
    assert len(run(creeping, patience=2)) == 20 and len(run(creeping, patience=2, least_gain=0.05)) == 7


def test_many_parameters_get_smaller_heads_but_not_in_a_run_of_format_1():
    task = tretf.Task(lambda theta, seed: theta, [stats.uniform(0, 1)] * 6)
    assert _default_recipe(task, None, None).architecture.head_width < tretf.Recipe().architecture.head_width
    assert (
        _default_recipe(task, Path(__file__).parents[2] / "saved" / "format-1" / "unfinished", None) == tretf.Recipe()
    )


def test_only_a_users_task_stops_early_by_default(linear):
    assert linear.task().recipe.patience and tretf.trawl_task("nig-ig").recipe.patience is None


def test_a_checkpoint_serves_only_the_run_that_it_is_from(tmp_path):
    path = tmp_path / "checkpoint.npz"
    history = run([1.0] * 20, checkpoint=path, identity={"blocks": [[0], [1]]})
    assert len(history) == 20 and run([1.0], checkpoint=path, identity={"blocks": [[0], [1]]}) == history
    with pytest.raises(tretf.InputError, match="'blocks'"):
        run([1.0], checkpoint=path, identity={"blocks": [[1], [0]]})
    with pytest.raises(tretf.InputError, match="other simulations"):
        run([1.1], checkpoint=path, identity={"blocks": [[0], [1]]})
