"""Training the general forecaster's copula, after its network, by the pinball loss of sums and peaks along paths.

The full likelihood would heed only neighbouring steps, and users ask for totals.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from tretf._progress import progress_bar
from tretf.forecasting.copula import CHANCES, Copula, correlations
from tretf.forecasting.features.rows import COLUMNS
from tretf.forecasting.forecaster import General
from tretf.forecasting.network import Network
from tretf.forecasting.training.examples import PATH_STEPS, Stretches, along_paths
from tretf.inference.networks.forecast_head import SCORES, pinball_by_level
from tretf.inference.networks.recipe import Recipe
from tretf.inference.simulation.workers import run_pieces
from tretf.inference.training.loop import Learner

RECIPE = Recipe(epochs=3, batch_size=64, learning_rate=3e-3, weight_decay=0.3)
_PATHS_A_PIECE, _DRAWS, _PEAKS = 480, 48, (7, 28, PATH_STEPS)
_RIDGE = 0.01  # a round figure


class Paths(NamedTuple):
    """Each is (paths, PATH_STEPS, ...). The last three are in one unit for each path, and `values` is NaN at a gap."""

    hidden: np.ndarray
    horizons: np.ndarray
    period: np.ndarray  # (paths,)
    laws: np.ndarray
    floor: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, network: Network, batches: Iterable[Stretches]) -> "Paths":
        return cls(*map(np.concatenate, zip(*(_forecast(network, batch) for batch in batches), strict=True)))

    @property
    def size(self) -> int:
        return len(self.period)

    def rows(self, index: np.ndarray | slice) -> "Paths":
        return Paths(*(part[index] for part in self))

    def shards(self, rng: np.random.Generator) -> Iterator["Paths"]:
        yield self


def train_copula(general: General, count: int, seed: int, client: Any = None) -> None:
    """On about `count` paths."""
    paths, copula = Paths.of(general.network, _simulated(count, seed, client)), general.copula
    centre, whitening = _whiten(paths.hidden)
    held_out, training = paths.rows(slice(paths.size // 40)), paths.rows(slice(paths.size // 40, None))

    def score() -> dict[str, Any]:
        batches = (held_out.rows(slice(i, i + RECIPE.batch_size)) for i in range(0, held_out.size, RECIPE.batch_size))
        losses = [_loss(copula, batch, np.zeros(2, np.int64), own_spread=False) for batch in batches]
        return {"loss": float(np.mean(losses))}

    Learner(copula, partial(_loss, copula), score, RECIPE, compiled=False).run(training, seed)
    kernel, bias = copula.hidden.get_weights()
    copula.hidden.set_weights([whitening @ kernel, bias - centre @ whitening @ kernel])


def _whiten(inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In place. A weak memory shows in small differences between like inputs, which would be learnt last."""
    sample = inputs[:, ::16].reshape(-1, inputs.shape[2]).astype(np.float32)
    centre, spread = sample.mean(0, np.float64), sample.std(0, np.float64) + 1e-3
    values, vectors = np.linalg.eigh(np.cov((sample - centre) / spread, rowvar=False))
    whitening = vectors / np.sqrt(values + _RIDGE) @ vectors.T / spread[:, None]
    for own in inputs:
        own[:] = (own - centre) @ whitening
    return centre, whitening


def _simulated(count: int, seed: int, client: Any) -> Iterator[Stretches]:
    pieces = range(count // _PATHS_A_PIECE + 1)
    with progress_bar(len(pieces), "Simulating paths") as bar:
        for piece in run_pieces(_piece, seed, pieces, client, threads=True):
            yield from piece
            bar.update()


def _piece(seed: int, index: int) -> list[Stretches]:
    rng, batches = np.random.default_rng([seed, 1, index]), list[Stretches]()
    while sum(len(batch.unit) for batch in batches) < _PATHS_A_PIECE:
        batches.append(along_paths(rng))
    return batches


def _forecast(network: Network, batch: Stretches) -> Paths:
    shape, columns = batch.unit.shape, batch.examples.columns.reshape(-1, COLUMNS).astype(np.float32)
    laws, hidden = (part.numpy().reshape(*shape, -1) for part in network(columns))
    unit = np.nan_to_num(batch.unit / (batch.unit.mean(1, keepdims=True) + 1e-300))
    values = np.maximum(batch.examples.value.reshape(shape), batch.floor)
    others = batch.horizons, [batch.period] * len(unit), laws * unit[..., None], batch.floor * unit, values * unit
    return Paths(hidden.astype(np.float16), *(np.asarray(part, np.float32) for part in others))


def _loss(copula: Copula, batch: Paths, seed: tf.Tensor, own_spread: bool = True) -> tf.Tensor:
    """To compare two copulas, leave out their `own_spread`, by which the wider would gain."""
    missing = tf.math.is_nan(batch.values)
    draws = tf.maximum(_at_scores(batch.laws, _scores(copula, batch, seed)), batch.floor[..., None])
    paths = tf.where(missing[..., None], 0.0, tf.concat([batch.values[..., None], draws], 2))
    peaks = [tf.reduce_max(paths[:, :end], 1, keepdims=True) for end in _PEAKS]
    outcomes = tf.concat([tf.matmul(_sums(), paths), *peaks], 1)
    falling = tf.math.top_k(outcomes[..., 1:], _DRAWS).values
    # Under the weights below, these levels make the loss fair to a finite sample. k / (_DRAWS + 1) would narrow it.
    levels = ((np.arange(_DRAWS, 0, -1) - 0.5) / _DRAWS).astype("f")
    losses = pinball_by_level(falling, outcomes[..., 0], levels) / np.sqrt(levels * (1 - levels))
    # Each outcome is measured by its own spread and its steps', so that calm and wild series have the same say.
    steps = tf.maximum(batch.laws[..., -4], batch.floor) - tf.maximum(batch.laws[..., 3], batch.floor) + 0.1
    steps = tf.concat([tf.sqrt(tf.matmul(steps**2, _sums().T ** 2)), tf.gather(steps, np.array(_PEAKS) - 1, axis=1)], 1)
    size = float(own_spread) * tf.stop_gradient(falling[..., 2] - falling[..., -3]) + steps / 2
    return tf.reduce_mean(tf.minimum(losses / size[..., None], 100.0))


def _scores(copula: Copula, batch: Paths, seed: tf.Tensor) -> tf.Tensor:
    """(paths, PATH_STEPS, _DRAWS)."""
    regimes, seeds = copula(tf.cast(batch.hidden, tf.float32)), tf.random.split(seed, 2)
    count, processes = batch.period.shape[0], tf.stack(correlations(batch.horizons, batch.period[:, None, None]), 1)
    roots = tf.linalg.cholesky(0.999 * processes + 0.001 * tf.eye(PATH_STEPS))
    own = tf.matmul(roots, tf.random.stateless_normal([*roots.shape[:3], _DRAWS], seeds[0]))
    draws = regimes.centres[..., None] + tf.matmul(regimes.loadings, tf.transpose(own, [0, 2, 1, 3]))
    chosen = tf.random.stateless_categorical(np.log([CHANCES] * count), _DRAWS, seeds[1])
    return regimes.normal_scores(tf.reduce_sum(draws * tf.one_hot(chosen, len(CHANCES), axis=1)[:, None], 2))


def _at_scores(laws: tf.Tensor, scores: tf.Tensor) -> tf.Tensor:
    """As `levels.at_scores`, but held at the outermost levels."""
    shares = tf.clip_by_value((scores[..., None] - SCORES[:-1].astype("f")) / np.diff(SCORES).astype("f"), 0, 1)
    return laws[..., :1] + tf.reduce_sum(shares * (laws[..., 1:] - laws[..., :-1])[:, :, None], 3)


def _sums() -> np.ndarray:
    """(sums, PATH_STEPS): totals from the origin, and differences between neighbouring stretches of several widths."""
    step = np.arange(PATH_STEPS)
    totals = [step < end for end in (2, 3, 4, 5, 7, 10, 14, 20, 28, 40, 56, 80, 96, PATH_STEPS)]
    contrasts = [
        1.0 * (step // width == place) - (step // width == place + 1)
        for width, stride in ((1, 30), (2, 20), (5, 10), (12, 5), (40, 1))
        for place in range(0, PATH_STEPS // width - 1, stride)
    ]
    return np.array(totals + contrasts, np.float32)
