"""Training the general forecaster's copula, after its network, by the pinball loss of sums and peaks along paths.

The full likelihood would heed only neighbouring steps, and users ask for totals.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf
from scipy.special import ndtri

from tretf.forecasting.copula import CHANCES, Copula, correlations
from tretf.forecasting.distribution import Distribution, tensor_at_scores
from tretf.forecasting.features.columns import COLUMNS
from tretf.forecasting.forecaster import General
from tretf.forecasting.network import chances_of
from tretf.forecasting.prior.series import draw_sampling, draw_series
from tretf.forecasting.training.examples import FARTHEST, ZERO, examples_of, steady_sampling
from tretf.forecasting.training.network_training import fitted_loss, held_out_score
from tretf.forecasting.training.store import simulated
from tretf.inference.networks.forecast_head import SCORES, pinball_by_level
from tretf.inference.networks.quantile_levels import at_scores
from tretf.inference.networks.recipe import Recipe
from tretf.inference.training.loop import Learner

PATH_STEPS = 56
_PATHS_A_PIECE, _DRAWS, _PEAKS = 400, 48, (7, 28, PATH_STEPS)
_RIDGE, _STEADY_SHARE = 0.01, 0.35  # round figures


class Paths(NamedTuple):
    """Each is (paths, PATH_STEPS, ...). The last three are in one unit for each path, and `values` is NaN at a gap."""

    hidden: np.ndarray
    horizons: np.ndarray
    period: np.ndarray  # (paths,)
    responses: np.ndarray  # (paths, REACH)
    quantiles: np.ndarray
    floor: np.ndarray  # where zero lies, for a series that has never been negative
    values: np.ndarray

    @property
    def size(self) -> int:
        return len(self.period)

    def rows(self, index: np.ndarray | slice) -> "Paths":
        return Paths(*(part[index] for part in self))

    def shards(self, rng: np.random.Generator) -> Iterator["Paths"]:
        yield self


def train_copula(general: General, recipe: Recipe, seed: int, work: Path, client: Any = None) -> float:
    """From the copula's present weights. Returns the held-out loss."""
    store = simulated(
        work / "paths",
        Paths,
        _paths,
        general,
        count=recipe.simulations,
        piece_size=_PATHS_A_PIECE,
        seed=seed,
        client=client,
    )
    paths, held_out, copula = store.read(store.training_pieces), store.held_out, general.copula
    centre, whitening = _whitening(paths.hidden)
    for inputs in (*paths.hidden, *held_out.hidden):
        inputs[:] = (inputs - centre) @ whitening
    kernel, bias = copula.hidden.get_weights()
    copula.hidden.set_weights([np.linalg.solve(whitening, kernel), bias + centre @ kernel])
    score = held_out_score(
        lambda batch: _loss(copula, batch, np.zeros(2, np.int64), own_spread=False), held_out, recipe
    )
    loss = fitted_loss(
        Learner(copula, partial(_loss, copula), score, recipe, compiled=False), paths, seed, work / "copula.npz"
    )
    kernel, bias = copula.hidden.get_weights()
    copula.hidden.set_weights([whitening @ kernel, bias - centre @ whitening @ kernel])
    return loss


def _whitening(inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A weak memory shows in small differences between like inputs, which would otherwise be learnt last."""
    sample = inputs[:, ::16].reshape(-1, inputs.shape[2]).astype(np.float32)
    centre, spread = sample.mean(0, np.float64), sample.std(0, np.float64) + 1e-3
    values, vectors = np.linalg.eigh(np.cov((sample - centre) / spread, rowvar=False))
    return centre.astype(np.float32), (vectors / np.sqrt(values + _RIDGE) @ vectors.T / spread[:, None]).astype(
        np.float32
    )


def _paths(general: General, rng: np.random.Generator) -> Paths:
    """A batch, each at rising horizons from one origin."""
    sampling, clock, length = (steady_sampling if rng.random() < _STEADY_SHARE else draw_sampling)(rng)
    reach, (count, origins) = max(sampling.horizon, 4 * PATH_STEPS), (12, 1) if length < 300 else (4, 3)
    series = np.array([draw_series(rng, sampling.mixture, clock, length + reach) for _ in range(count)])
    origin = length - 1 - (0.45 * length * rng.random((count, origins))).astype(int)
    # Half the paths take every step, and the others skip at random, to reach further.
    skipped = (reach - PATH_STEPS + 1) ** rng.random((count, origins, 1)) * (rng.random((count, origins, 1)) < 0.5)
    horizon = np.sort(skipped * rng.random((count, origins, PATH_STEPS))).astype(int) + np.arange(1, PATH_STEPS + 1)
    examples, features = examples_of(series, length, clock.periods, origin, horizon, rng)

    def by_path(rows: Any) -> np.ndarray:
        return np.reshape(rows, (count * origins, PATH_STEPS, -1))

    output = general.network.call(tf.reshape(features.columns, [-1, COLUMNS]))
    blend, unit, ceiling, never_negative, whole = map(by_path, features[1:-1])
    chances = by_path(chances_of(tf.cast(output.atom_logits, tf.float64)))
    quantiles = Distribution(blend + unit * by_path(output.quantiles), chances, ceiling).untied(never_negative, whole)
    # A zero is placed at random within its atom, as the paths' own are.
    in_atom = at_scores(quantiles, ndtri(np.maximum(rng.random(blend.shape) * chances[..., :1], 1e-3)))
    values = np.where(
        never_negative & (by_path(examples.outcome) == ZERO), in_atom, blend + unit * by_path(examples.value)
    )
    floor = np.where(never_negative, 0, -np.inf)
    scale = unit.mean(1, keepdims=True) + 1e-300
    quantiles, floor, values = (
        ((part - blend) / scale).clip(-FARTHEST, FARTHEST) for part in (quantiles, floor, np.maximum(values, floor))
    )
    period = [min(clock.periods, default=1)] * len(unit)
    others = (
        by_path(horizon)[..., 0],
        period,
        np.concatenate(features.responses),
        quantiles,
        floor[..., 0],
        values[..., 0],
    )
    paths = Paths(by_path(output.hidden).astype(np.float16), *(np.asarray(part, np.float32) for part in others))
    return paths.rows(np.flatnonzero((unit > 0).all((1, 2))))


def _loss(copula: Copula, batch: Paths, seed: tf.Tensor, own_spread: bool = True) -> tf.Tensor:
    """To compare two copulas, leave out their `own_spread`, by which the wider would gain."""
    missing = tf.math.is_nan(batch.values)
    draws = tf.maximum(
        tensor_at_scores(batch.quantiles, tf.clip_by_value(_scores(copula, batch, seed), SCORES[0], SCORES[-1])),
        batch.floor[..., None],
    )
    paths = tf.where(missing[..., None], 0.0, tf.concat([batch.values[..., None], draws], 2))
    peaks = [tf.reduce_max(paths[:, :end], 1, keepdims=True) for end in _PEAKS]
    outcomes = tf.concat([tf.matmul(_sums(), paths), *peaks], 1)
    falling = tf.math.top_k(outcomes[..., 1:], _DRAWS).values
    # Under the weights below, these levels make the loss fair to a finite sample. k / (_DRAWS + 1) would narrow it.
    levels = ((np.arange(_DRAWS, 0, -1) - 0.5) / _DRAWS).astype("f")
    losses = pinball_by_level(falling, outcomes[..., 0], levels) / np.sqrt(levels * (1 - levels))
    # Each outcome is measured by its own spread and its steps', so that calm and wild series have the same say.
    steps = tf.maximum(batch.quantiles[..., -4], batch.floor) - tf.maximum(batch.quantiles[..., 3], batch.floor) + 0.1
    steps = tf.concat([tf.sqrt(tf.matmul(steps**2, _sums().T ** 2)), tf.gather(steps, np.array(_PEAKS) - 1, axis=1)], 1)
    size = float(own_spread) * tf.stop_gradient(falling[..., 2] - falling[..., -3]) + steps / 2
    return tf.reduce_mean(tf.minimum(losses / size[..., None], 100.0))


def _scores(copula: Copula, batch: Paths, seed: tf.Tensor) -> tf.Tensor:
    """(paths, PATH_STEPS, _DRAWS)."""
    regimes, seeds = copula(tf.cast(batch.hidden, tf.float32)), tf.random.split(seed, 2)
    count, processes = (
        batch.period.shape[0],
        tf.stack(correlations(batch.horizons, batch.period[:, None, None], batch.responses), 1),
    )
    roots = tf.linalg.cholesky(0.999 * processes + 0.001 * tf.eye(PATH_STEPS))
    shocks = tf.matmul(roots, tf.random.stateless_normal([*roots.shape[:3], _DRAWS], seeds[0]))
    draws = regimes.centres[..., None] + tf.matmul(regimes.loadings, tf.transpose(shocks, [0, 2, 1, 3]))
    chosen = tf.random.stateless_categorical(np.log([CHANCES] * count), _DRAWS, seeds[1])
    return regimes.normal_scores(tf.reduce_sum(draws * tf.one_hot(chosen, len(CHANCES), axis=1)[:, None], 2))


def _sums() -> np.ndarray:
    """(sums, PATH_STEPS): totals from the origin, and differences between neighbouring stretches of several widths."""
    step = np.arange(PATH_STEPS)
    totals = [step < end for end in (2, 3, 4, 5, 7, 10, 14, 20, 28, 36, 46, PATH_STEPS)]
    contrasts = [
        1.0 * (step // width == place) - (step // width == place + 1)
        for width, stride in ((1, 20), (2, 12), (5, 6), (12, 3), (28, 1))
        for place in range(0, PATH_STEPS // width - 1, stride)
    ]
    return np.array(totals + contrasts, np.float32)
