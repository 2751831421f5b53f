"""The estimator: a trained chain behind a NumPy interface that checks its input and batches its work."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import tensorflow as tf
from numpy.typing import ArrayLike

from tretf._limits import MOST_DRAWS, checked_seed, whole_number
from tretf._progress import progress_bar
from tretf.errors import InputError
from tretf.parameters.priors import Prior, PriorLike
from tretf.posterior.calibration import Calibration
from tretf.posterior.sampler import COMPILED_DRAWS, Encoded, Sampler, uniforms
from tretf.posterior.screening import screened
from tretf.summaries.observation import as_numbers

# Rows (series times draws) handled at a time. More would only leave the processor's cache.
_ROWS_AT_A_TIME = 4000


@dataclass(frozen=True)
class Provenance:
    """Where an estimator came from, and how well it was found to cover."""

    name: str
    task: dict[str, Any]
    training: dict[str, Any]
    coverage: list[dict[str, Any]] = field(default_factory=list)


class Estimator:
    """An amortised posterior over p parameters, from `tretf.train` or `tretf.load`.

    In every method, `x` is one observation or a batch of n. In a series NaN is missing, and a pandas index gives
    the order and the gaps. Data unlike those of training get an `UnfamiliarDataWarning`.

    >>> import tretf
    >>> tretf.load("gaussian-ig")
    <Estimator 'gaussian-ig' of gamma_acf, eta_acf, mu, sigma>
    """

    def __init__(self, sampler: Sampler, prior: Prior | Callable[[], Prior] | None, provenance: Provenance) -> None:
        self._sampler, self._prior_source, self._provenance = sampler, prior, provenance

    @property
    def name(self) -> str:
        """The name of a shipped model, or "custom"."""
        return self._provenance.name

    @property
    def parameter_names(self) -> list[str]:
        """In the order of the last axis of draws."""
        return list(self._sampler.space.names)

    @property
    def manifest(self) -> dict[str, Any]:
        """What `save` records beside the weights: ranges, lengths, the training recipe and measured coverage."""
        from tretf.posterior.saving import manifest_of

        return manifest_of(self)

    def __repr__(self) -> str:
        return f"<Estimator {self.name!r} of {', '.join(self.parameter_names)}>"

    def sample(self, x: ArrayLike, draws: int = 1000, seed: int = 0, *, prior: PriorLike | None = None) -> np.ndarray:
        """Draw independently from the posterior.

        The first call for 1,000 draws or more compiles the sampler, which takes seconds and makes later calls quick.

        Args:
            x: One observation, or a batch of n.
            draws: For each observation.
            seed: The same seed gives the same draws.
            prior: A TFP or SciPy distribution, inside the trained range, in place of the training prior.

        Returns:
            (draws, p), or (n, draws, p).

        >>> import tretf
        >>> x = tretf.simulate("gaussian-ig", [3, 2, 20, 3], length=300)
        >>> tretf.load("gaussian-ig").sample(x, draws=10).shape
        (10, 4)
        """
        draws, seed = whole_number(draws, "draws", 1, MOST_DRAWS), checked_seed(seed)
        encoded, single = screened(self._sampler, x)
        if prior is None:
            compiled = self._compiles(draws)
            theta = self._draw(encoded, draws, seed, finish=self._sampler.traced_from_box, compiled=compiled)
        else:
            from tretf.posterior.reweighting import sample_under

            theta = sample_under(self, encoded, Prior(prior), draws, seed)
        return theta[0] if single else theta

    def log_prob(self, x: ArrayLike, theta: ArrayLike) -> np.ndarray:
        """The normalised log density of what `sample` draws, in the units of `theta`.

        Args:
            x: One observation, or a batch of n.
            theta: (m, p) for one observation; (n, p) or (n, m, p) for a batch.

        Returns:
            (m,), (n,) or (n, m). It is minus infinity outside the trained range.

        >>> import tretf
        >>> x = tretf.simulate("gaussian-ig", [3, 2, 20, 3], length=300)
        >>> near, far = tretf.load("gaussian-ig").log_prob(x, [[3, 2, 20, 3], [3, 2, 40, 3]])
        >>> bool(near > far)
        True
        """
        return self._at(x, theta, self._log_prob)

    def log_ratio(self, x: ArrayLike, theta: ArrayLike) -> np.ndarray:
        """The log-likelihood up to a constant in theta: `log_prob` less the log of the training prior.

        Args:
            x: One observation, or a batch of n.
            theta: (m, p) for one observation; (n, p) or (n, m, p) for a batch.

        Returns:
            (m,), (n,) or (n, m).

        >>> import tretf
        >>> x = tretf.simulate("gaussian-ig", [3, 2, 20, 3], length=300)
        >>> tretf.load("gaussian-ig").log_ratio([x, x + 1], [[3, 2, 20, 3], [3, 2, 21, 3]]).shape
        (2,)
        """
        return self._at(x, theta, self._log_ratio)

    def map(self, x: ArrayLike, seed: int = 0) -> np.ndarray:
        """The posterior's mode: the maximum of `log_prob`, by BFGS from the best of some draws.

        Args:
            x: One observation, or a batch of n.
            seed: Of those draws.

        Returns:
            (p,), or (n, p).

        >>> import tretf
        >>> x = tretf.simulate("gaussian-ig", [3, 2, 20, 3], length=300)
        >>> tretf.load("gaussian-ig").map(x).shape
        (4,)
        """
        return self._maximum(x, seed, self._log_prob)

    def mle(self, x: ArrayLike, seed: int = 0) -> np.ndarray:
        """The maximum-likelihood estimate: the maximum of `log_ratio` within the trained range, found as `map` is.

        Args:
            x: One observation, or a batch of n.
            seed: Of the draws from which the search starts.

        Returns:
            (p,), or (n, p).

        >>> import tretf
        >>> x = tretf.simulate("gaussian-ig", [3, 2, 20, 3], length=300)
        >>> tretf.load("gaussian-ig").mle(x).shape
        (4,)
        """
        return self._maximum(x, seed, self._log_ratio)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a folder with a JSON manifest and the weights, which `tretf.load` reads.

        Args:
            path: The folder. A model that is already there is replaced in one step.

        >>> import tempfile, tretf
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     tretf.load("gaussian-ig").save(folder)
        ...     tretf.load(folder).name
        'gaussian-ig'
        """
        from tretf.posterior.saving import save

        save(self, path)

    def __reduce__(self) -> tuple[Any, ...]:
        """Travel to a worker in the saved format, since Keras models and traced graphs do not pickle."""
        from tretf.posterior.saving import in_transit

        return in_transit(self)

    # What follows serves the rest of the package. It takes a batch that is already encoded.

    def _encode(self, x: Any) -> tuple[Encoded, bool]:
        parts, single = self._sampler.observation.through(self._sampler.traced_encode, x)
        return Encoded(*parts), single

    def _draw(
        self,
        encoded: Encoded,
        draws: int,
        seed: int,
        first: int = 0,
        finish: Callable[..., tf.Tensor] | None = None,
        compiled: bool = False,
    ) -> np.ndarray:
        """Draws in the box, or as `finish(box, anchor)` maps them. The batch starts at series number `first`."""
        count, size = len(encoded.length), len(self.parameter_names)
        result = np.empty((count, draws, size), np.float64 if finish else np.float32)
        draw = self._compiled_draw if compiled else self._sampler.traced_draw
        with progress_bar(count, "Sampling", count * draws > 100 * _ROWS_AT_A_TIME) as bar:
            for rows, columns in _tiles(count, draws, COMPILED_DRAWS if compiled else _ROWS_AT_A_TIME):
                if columns.start == 0:
                    unit = np.stack([uniforms(seed, first + row, draws, size) for row in range(count)[rows]])
                    bar.update(len(unit))
                box = draw(encoded.rows(rows), unit[:, columns])
                result[rows, columns] = finish(box, encoded.anchor[rows]) if finish else box
        return result

    def _compiles(self, draws: int) -> bool:
        return draws >= COMPILED_DRAWS and all(head.normalised for head in self._sampler.chain.heads)

    def _compiled_draw(self, encoded: Encoded, unit: np.ndarray) -> np.ndarray:
        """For one series. The rare draws that need refining are made again, from the same random numbers."""
        padded = np.resize(unit, (1, COMPILED_DRAWS, unit.shape[2]))
        box = self._sampler.compiled_draw(encoded, padded).numpy()
        box = box[:, : unit.shape[1]]
        if (poor := np.isnan(box[0]).any(1)).any():
            box[:, poor] = self._sampler.traced_draw(encoded, unit[:, poor])
        return box

    def _from_box(self, encoded: Encoded, box: np.ndarray) -> np.ndarray:
        return self._sampler.traced_from_box(box.astype(np.float32), encoded.anchor).numpy()

    def _log_prob(self, encoded: Encoded, theta: np.ndarray) -> np.ndarray:
        result = np.empty(theta.shape[:2])
        for rows, columns in _tiles(len(theta), theta.shape[1]):
            result[rows, columns] = self._sampler.traced_log_prob(encoded.rows(rows), theta[rows, columns])
        return result

    def _log_prior(self, encoded: Encoded, theta: np.ndarray) -> np.ndarray:
        if self._prior is not None:
            return self._prior.log_prob(theta)
        return self._sampler.space.log_prior(tf.constant(theta), tf.constant(encoded.anchor)).numpy()

    def _log_ratio(self, encoded: Encoded, theta: np.ndarray) -> np.ndarray:
        log_prob, log_prior = self._log_prob(encoded, theta), self._log_prior(encoded, theta)
        known = np.isfinite(log_prob) & np.isfinite(log_prior)
        return np.subtract(log_prob, log_prior, out=np.full_like(log_prob, -np.inf), where=known)

    @cached_property
    def _prior(self) -> Prior | None:
        """A saved prior is rebuilt on first use, which spares sampling the import of TFP."""
        return self._prior_source() if callable(self._prior_source) else self._prior_source

    def _at(self, x: Any, theta: Any, function: Callable[[Encoded, np.ndarray], np.ndarray]) -> np.ndarray:
        encoded, single = screened(self._sampler, x)
        points, size, count = as_numbers(theta, "theta"), len(self.parameter_names), len(encoded.length)
        if points.shape[-1:] != (size,) or not (single or (points.ndim > 1 and len(points) == count)):
            wanted = f"(m, {size})" if single else f"({count}, {size})"
            raise InputError(
                f"theta has shape {points.shape}, but must be {wanted}: {', '.join(self.parameter_names)}."
            )
        if np.isnan(points).any():
            raise InputError("theta holds NaN.")
        if points.size == 0:
            return np.empty(points.shape[:-1])
        return function(encoded, points.reshape(count, -1, size)).reshape(points.shape[:-1])

    def _maximum(self, x: Any, seed: int, objective: Callable[[Encoded, np.ndarray], np.ndarray]) -> np.ndarray:
        encoded, single = screened(self._sampler, x)
        best = self._maximise(encoded, self._draw(encoded, 200, checked_seed(seed)), objective)
        return best[0] if single else best

    def _maximise(
        self, encoded: Encoded, box: np.ndarray, objective: Callable[[Encoded, np.ndarray], np.ndarray]
    ) -> np.ndarray:
        from tretf.posterior.bfgs import maximise

        def in_box(rows: np.ndarray, points: np.ndarray) -> np.ndarray:
            return objective(encoded.rows(rows), self._from_box(encoded.rows(rows), points))

        return self._from_box(encoded, maximise(in_box, box)[:, None])[:, 0]

    def _with(self, calibration: Calibration | None) -> "Estimator":
        """A copy with other calibration maps. Coverage measured with the old ones no longer holds."""
        old = self._sampler
        sampler = Sampler(old.chain, old.space, old.observation, calibration, old.forecast_head, old.reference)
        return Estimator(sampler, self._prior_source, replace(self._provenance, coverage=[]))

    def _with_coverage(self, coverage: list[dict[str, Any]]) -> "Estimator":
        return Estimator(self._sampler, self._prior_source, replace(self._provenance, coverage=coverage))

    @cached_property
    def _in_any_unit(self) -> "Estimator":
        """For a model of fixed unit that knows its location and scale: standardise the series, and transform back."""
        old = self._sampler
        if (space := old.space.in_any_unit()) == old.space:
            return self
        observation = replace(old.observation, standardised=True)
        sampler = Sampler(old.chain, space, observation, old.calibration, reference=old.reference)
        return Estimator(sampler, self._prior_source, self._provenance)


def _tiles(series: int, draws: int, size: int = _ROWS_AT_A_TIME) -> Iterator[tuple[slice, slice]]:
    step = max(1, size // draws)
    for row in range(0, series, step):
        for column in range(0, draws, size):
            yield slice(row, row + step), slice(column, column + size)
