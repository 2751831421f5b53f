"""The posteriors of a batch of encoded observations, on NumPy arrays. The sampler's graphs run a tile at a time.

A draw goes from `Estimator.sample` to `Posteriors.sample`, `Sampler.draw`, `TrainedHead.step` and `Conditional`,
which inverts a Chebyshev series in `chebyshev.univariate`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import tensorflow as tf

from tretf._progress import progress_bar
from tretf.inference.parameters.priors import Prior
from tretf.inference.posterior.sequential_sampler import COMPILED_DRAWS, Encoded, Sampler

# Rows (series times draws) handled at a time. More would only leave the processor's cache.
_ROWS_AT_A_TIME = 4000


@dataclass(frozen=True)
class Posteriors:
    """One for each of n observations. Parameters and points of the box are (n, m, p), and densities (n, m).

    prior: gives the training prior, or None if that is the axes' own. It is called only when needed.
    first: the number of the first observation, on which its random numbers depend.
    """

    sampler: Sampler
    encoded: Encoded
    prior: Callable[[], Prior | None]
    first: int = 0

    def __len__(self) -> int:
        return len(self.encoded.length)

    def rows(self, index: Any, first: int = 0) -> Self:
        return replace(self, encoded=self.encoded.rows(index), first=first)

    def sample(self, draws: int, seed: int, compiled: bool = False) -> np.ndarray:
        """`compiled` allows XLA, which takes seconds at first, and pays only over many calls."""
        theta = np.empty((len(self), draws, len(self.sampler.space.axes)))
        compiled &= draws >= COMPILED_DRAWS and all(head.normalised for head in self.sampler.chain.heads)
        for rows, columns, box in self._drawn_tiles(draws, seed, compiled):
            theta[rows, columns] = self.sampler.traced_from_box(box, self.encoded.loc_scale[rows])
        return theta

    def draw_box(self, draws: int, seed: int) -> np.ndarray:
        result = np.empty((len(self), draws, len(self.sampler.space.axes)), np.float32)
        for rows, columns, box in self._drawn_tiles(draws, seed, compiled=False):
            result[rows, columns] = box
        return result

    def sample_with_log_prob(self, draws: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Draws and their `log_prob`, for importance sampling."""
        box = rng.uniform(1e-7, 1 - 1e-7, (len(self), draws, len(self.sampler.space.axes))).astype(np.float32)
        log_density = np.empty(box.shape[:2])
        for rows, columns in _tiles(len(self), draws, _ROWS_AT_A_TIME):
            drawn = self.sampler.draw_with_density(self.encoded.rows(rows), box[rows, columns])
            box[rows, columns], log_density[rows, columns] = drawn
        theta = self.from_box(box)
        log_uniform = self.sampler.space.log_uniform(tf.constant(theta), tf.constant(self.encoded.loc_scale))
        return theta, log_density + log_uniform.numpy()

    def from_box(self, box: np.ndarray) -> np.ndarray:
        return self.sampler.traced_from_box(box.astype(np.float32), self.encoded.loc_scale).numpy()

    def to_box(self, theta: np.ndarray) -> np.ndarray:
        return self.sampler.space.to_box(tf.constant(theta), tf.constant(self.encoded.loc_scale)).numpy()

    def log_prob(self, theta: np.ndarray) -> np.ndarray:
        result = np.empty(theta.shape[:2])
        for rows, columns in _tiles(len(theta), theta.shape[1], _ROWS_AT_A_TIME):
            result[rows, columns] = self.sampler.log_prob(self.encoded.rows(rows), theta[rows, columns])
        return result

    def log_prior(self, theta: np.ndarray) -> np.ndarray:
        if (prior := self.prior()) is not None:
            return prior.log_prob(theta)
        return self.sampler.space.log_prior(tf.constant(theta), tf.constant(self.encoded.loc_scale)).numpy()

    def log_ratio(self, theta: np.ndarray) -> np.ndarray:
        log_prob, log_prior = self.log_prob(theta), self.log_prior(theta)
        known = np.isfinite(log_prob) & np.isfinite(log_prior)
        return np.subtract(log_prob, log_prior, out=np.full_like(log_prob, -np.inf), where=known)

    def mode(self, starts: np.ndarray) -> np.ndarray:
        return self.maximise(Posteriors.log_prob, starts)

    def maximise(self, objective: Callable[["Posteriors", np.ndarray], np.ndarray], starts: np.ndarray) -> np.ndarray:
        """The parameters, (n, p), at which `objective(batch, theta)` peaks: by BFGS from the best of `starts`."""
        from tretf.inference.posterior.bfgs import maximise

        def in_box(rows: np.ndarray, points: np.ndarray) -> np.ndarray:
            part = self.rows(rows)
            return objective(part, part.from_box(points))

        return self.from_box(maximise(in_box, starts)[:, None])[:, 0]

    def _drawn_tiles(self, draws: int, seed: int, compiled: bool) -> Iterator[tuple[slice, slice, Any]]:
        count = len(self)
        draw = self._compiled_draw if compiled else self.sampler.draw
        with progress_bar(count, "Sampling", count * draws > 100 * _ROWS_AT_A_TIME) as bar:
            for rows, columns in _tiles(count, draws, COMPILED_DRAWS if compiled else _ROWS_AT_A_TIME):
                if columns.start == 0:
                    unit = np.stack(
                        [self.sampler.traced_uniforms(seed, self.first + i, draws) for i in range(count)[rows]]
                    )
                    bar.update(len(unit))
                yield rows, columns, draw(self.encoded.rows(rows), unit[:, columns])

    def _compiled_draw(self, encoded: Encoded, unit: np.ndarray) -> np.ndarray:
        """For one series. The rare draws that need refining are made again, from the same random numbers."""
        padded = np.resize(unit, (1, COMPILED_DRAWS, unit.shape[2]))
        box = self.sampler.compiled_draw(encoded, padded).numpy()[:, : unit.shape[1]]
        if (poor := np.isnan(box[0]).any(1)).any():
            box[:, poor] = self.sampler.draw(encoded, unit[:, poor])
        return box


def _tiles(series: int, draws: int, size: int) -> Iterator[tuple[slice, slice]]:
    step = max(1, size // draws)
    for row in range(0, series, step):
        for column in range(0, draws, size):
            yield slice(row, row + step), slice(column, column + size)
