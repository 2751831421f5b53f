"""Training the general forecaster's copula, once its network is trained, by the pinball loss of sums along paths.

The full likelihood would heed only neighbouring steps, and users ask for totals.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from tretf._progress import progress_bar
from tretf.forecasting.general.copula import Copula
from tretf.forecasting.general.model import General
from tretf.forecasting.general.network import Network
from tretf.forecasting.general.rows import COLUMNS
from tretf.models.general.examples import PATH_STEPS, Stretches, along_paths
from tretf.networks.forecast_head import SCORES, pinball_by_level
from tretf.networks.recipe import Recipe
from tretf.simulation.workers import run_pieces
from tretf.training.loop import Learner

RECIPE = Recipe(epochs=5, batch_size=64, learning_rate=3e-3, weight_decay=0.3)
_PATHS_A_PIECE, _DRAWS = 480, 48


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
    held_out, training = paths.rows(slice(paths.size // 40)), paths.rows(slice(paths.size // 40, None))
    learner = Learner(
        copula,
        lambda batch, seed: _loss(copula, batch, seed),
        lambda: {"loss": float(_loss(copula, held_out, np.zeros(2, np.int64)))},
        RECIPE,
        compiled=False,
    )
    learner.run(training, seed)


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


def _loss(copula: Copula, batch: Paths, seed: tf.Tensor) -> tf.Tensor:
    correlations = copula(tf.cast(batch.hidden, tf.float32), batch.horizons, batch.period)
    root = tf.linalg.cholesky(0.999 * correlations + 0.001 * tf.eye(PATH_STEPS))
    scores = tf.matmul(root, tf.random.stateless_normal([batch.period.shape[0], PATH_STEPS, _DRAWS], seed))
    shares = tf.clip_by_value((scores[..., None] - SCORES[:-1].astype("f")) / np.diff(SCORES).astype("f"), 0, 1)
    draws = batch.laws[..., :1] + tf.linalg.matvec(shares, batch.laws[..., 1:] - batch.laws[..., :-1])
    draws = tf.maximum(draws, batch.floor[..., None])
    missing = tf.math.is_nan(batch.values)
    weights = tf.where(missing[:, None], 0.0, _sums())
    falling = tf.math.top_k(tf.matmul(weights, draws), _DRAWS).values
    sums = tf.matmul(weights, tf.where(missing, 0.0, batch.values)[..., None])[..., 0]
    # Each sum is measured by what independent steps would give it, so that calm and wild series have the same say.
    spreads = tf.square(tf.maximum(batch.laws[..., -4], batch.floor) - tf.maximum(batch.laws[..., 3], batch.floor))
    size = tf.sqrt(tf.linalg.matvec(weights * weights, spreads + 0.01)) + 1e-3
    levels = (np.arange(_DRAWS, 0, -1) / (_DRAWS + 1)).astype("f")
    losses = pinball_by_level(falling, sums, levels) / np.sqrt(levels * (1 - levels))
    return tf.reduce_mean(tf.minimum(losses / size[..., None], 100.0))


def _sums() -> np.ndarray:
    """(sums, PATH_STEPS): totals from the origin, and differences between neighbouring stretches of several widths."""
    step = np.arange(PATH_STEPS)
    totals = [step < end for end in (2, 3, 4, 5, 7, 10, 14, 20, 28, 34, PATH_STEPS)]
    contrasts = [
        1.0 * (step // width == place) - (step // width == place + 1)
        for width, stride in ((1, 10), (2, 7), (5, 3), (10, 2), (20, 1))
        for place in range(0, PATH_STEPS // width - 1, stride)
    ]
    return np.array(totals + contrasts, np.float32)
