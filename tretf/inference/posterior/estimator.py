"""The estimator: a trained chain behind a NumPy interface that checks its input."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from tretf._forks import is_stranded, stranded
from tretf._limits import MOST_DRAWS, checked_seed, whole_number
from tretf._signatures import refuses_unknown_options
from tretf.errors import InputError
from tretf.inference.parameters.priors import Prior, PriorLike
from tretf.inference.posterior.calibration import Calibration
from tretf.inference.posterior.posteriors import Posteriors
from tretf.inference.posterior.region import Region
from tretf.inference.posterior.reweighting import Reweighted
from tretf.inference.posterior.saving import PriorSource, Provenance, in_transit, manifest_of, rebuild, save
from tretf.inference.posterior.screening import screened
from tretf.inference.posterior.sequential_sampler import Encoded, Sampler
from tretf.inference.summaries.outputs import as_numbers

_Density = Callable[[Posteriors, np.ndarray], np.ndarray]
_STARTS = 200


@dataclass(frozen=True, eq=False, repr=False)
class Estimator:
    """An amortised posterior over p parameters, from `tretf.train` or `tretf.load`.

    In every method, `x` is one observation or a batch of n, in the form that the simulator gave. In a series NaN is
    missing, and a pandas index gives the order and the gaps. Data unlike those of training get an
    `UnfamiliarDataWarning`. An estimator that was trained in rounds serves only data whose posterior lies in its
    `region`, and gives a `RegionWarning` for others.

    >>> import tretf
    >>> tretf.load("gaussian-ig")
    <Estimator 'gaussian-ig' of gamma_acf, eta_acf, mu, sigma>
    """

    # For the rest of the package, and no part of the API.
    sampler: Sampler
    prior_source: PriorSource
    provenance: Provenance

    @property
    def name(self) -> str:
        """The name of a shipped model, or "custom"."""
        return self.provenance.name

    @property
    def parameter_names(self) -> list[str]:
        """In the order of the last axis of draws."""
        return list(self.sampler.space.names)

    @property
    def manifest(self) -> dict[str, Any]:
        """What `save` records beside the weights: ranges, lengths, the training recipe and measured coverage."""
        return manifest_of(self.sampler, self.prior_source, self.provenance)

    @property
    def region(self) -> Region | None:
        """Where the last of its rounds simulated, with `contains`, `bounds` and `prior_mass`. None without rounds."""
        return self.sampler.region

    def __repr__(self) -> str:
        return f"<Estimator {self.name!r} of {', '.join(self.parameter_names)}>"

    @refuses_unknown_options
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

        Raises:
            InputError: `x` does not suit the model, an option is out of range, or the prior has the wrong size or
                almost no mass where the posterior lies.

        >>> import tretf
        >>> x = tretf.simulate("gaussian-ig", [3, 2, 20, 3], length=300)
        >>> tretf.load("gaussian-ig").sample(x, draws=10).shape
        (10, 4)
        """
        draws, seed = whole_number(draws, "draws", 1, MOST_DRAWS), checked_seed(seed)
        batch, single = self._given(x)
        if prior is None:
            theta = batch.sample(draws, seed, compiled=True)
        else:
            theta = Reweighted(batch, Prior(prior)).sample(draws, seed)
        return theta[0] if single else theta

    @refuses_unknown_options
    def log_prob(self, x: ArrayLike, theta: ArrayLike) -> np.ndarray:
        """The normalised log density of what `sample` draws, in the units of `theta`.

        Args:
            x: One observation, or a batch of n.
            theta: (m, p) for one observation; (n, p) or (n, m, p) for a batch.

        Returns:
            (m,), (n,) or (n, m). It is minus infinity outside the trained range.

        Raises:
            InputError: `x` does not suit the model, or `theta` has the wrong shape or holds NaN.

        >>> import tretf
        >>> x = tretf.simulate("gaussian-ig", [3, 2, 20, 3], length=300)
        >>> near, far = tretf.load("gaussian-ig").log_prob(x, [[3, 2, 20, 3], [3, 2, 40, 3]])
        >>> bool(near > far)
        True
        """
        return self._at(x, theta, Posteriors.log_prob)

    @refuses_unknown_options
    def log_ratio(self, x: ArrayLike, theta: ArrayLike) -> np.ndarray:
        """The log-likelihood up to a constant in theta: `log_prob` less the log of the training prior.

        Args:
            x: One observation, or a batch of n.
            theta: (m, p) for one observation; (n, p) or (n, m, p) for a batch.

        Returns:
            (m,), (n,) or (n, m).

        Raises:
            InputError: `x` does not suit the model, or `theta` has the wrong shape or holds NaN.

        >>> import tretf
        >>> x = tretf.simulate("gaussian-ig", [3, 2, 20, 3], length=300)
        >>> tretf.load("gaussian-ig").log_ratio([x, x + 1], [[3, 2, 20, 3], [3, 2, 21, 3]]).shape
        (2,)
        """
        return self._at(x, theta, Posteriors.log_ratio)

    @refuses_unknown_options
    def map(self, x: ArrayLike, seed: int = 0) -> np.ndarray:
        """The posterior's mode: the maximum of `log_prob`, by BFGS from the best of some draws.

        Args:
            x: One observation, or a batch of n.
            seed: Of those draws.

        Returns:
            (p,), or (n, p).

        Raises:
            InputError: `x` does not suit the model, or the seed is out of range.

        >>> import tretf
        >>> x = tretf.simulate("gaussian-ig", [3, 2, 20, 3], length=300)
        >>> tretf.load("gaussian-ig").map(x).shape
        (4,)
        """
        return self._maximum(x, seed, Posteriors.log_prob)

    @refuses_unknown_options
    def mle(self, x: ArrayLike, seed: int = 0) -> np.ndarray:
        """The maximum-likelihood estimate: the maximum of `log_ratio` within the trained range, found as `map` is.

        Args:
            x: One observation, or a batch of n.
            seed: Of the draws from which the search starts.

        Returns:
            (p,), or (n, p).

        Raises:
            InputError: `x` does not suit the model, or the seed is out of range.

        >>> import tretf
        >>> x = tretf.simulate("gaussian-ig", [3, 2, 20, 3], length=300)
        >>> tretf.load("gaussian-ig").mle(x).shape
        (4,)
        """
        return self._maximum(x, seed, Posteriors.log_ratio)

    @refuses_unknown_options
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a folder with a JSON manifest and the weights, which `tretf.load` reads.

        Args:
            path: The folder. A model that is already there is replaced in one step.

        Raises:
            InputError: The folder cannot be written, or its manifest belongs to something other than a tretf model.

        >>> import tempfile, tretf
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     tretf.load("gaussian-ig").save(folder)
        ...     tretf.load(folder).name
        'gaussian-ig'
        """
        save(self.manifest, self.sampler, path)

    @cached_property
    def prior(self) -> Prior | None:
        """None stands for the axes' own. A saved one is rebuilt on first use, which spares sampling TFP's import."""
        return self.prior_source() if callable(self.prior_source) else self.prior_source

    def given(self, encoded: Encoded) -> Posteriors:
        return Posteriors(self.sampler, encoded, lambda: self.prior)

    def recalibrated(self, calibration: Calibration | None) -> Self:
        """Coverage that was measured with the old maps no longer holds."""
        return replace(self, sampler=replace(self.sampler, calibration=calibration)).with_coverage([])

    def with_coverage(self, coverage: list[dict[str, Any]]) -> Self:
        return replace(self, provenance=replace(self.provenance, coverage=coverage))

    @cached_property
    def in_any_unit(self) -> Self:
        """For a model of fixed unit that knows its location and scale: standardise the series, and transform back."""
        old = self.sampler
        if (space := old.space.in_any_unit()) == old.space:
            return self
        return replace(self, sampler=replace(old, space=space, observation=replace(old.observation, standardised=True)))

    def __reduce__(self) -> tuple[Any, ...]:
        """Travel to a worker in the saved format, since Keras models and traced graphs do not pickle."""
        return _arrive, in_transit(self.manifest, self.sampler, self.prior_source)

    def _given(self, x: ArrayLike) -> tuple[Posteriors, bool]:
        """The posteriors of `x`, and whether it was a single observation."""
        encoded, single = screened(self.sampler, x)
        return self.given(encoded), single

    def _at(self, x: ArrayLike, theta: ArrayLike, density: _Density) -> np.ndarray:
        batch, single = self._given(x)
        points, size, count = as_numbers(theta, "theta"), len(self.parameter_names), len(batch)
        if points.shape[-1:] != (size,) or not (single or (points.ndim > 1 and len(points) == count)):
            wanted = f"(m, {size})" if single else f"({count}, {size})"
            raise InputError(
                f"theta has shape {points.shape}, but must be {wanted}: {', '.join(self.parameter_names)}."
            )
        if np.isnan(points).any():
            raise InputError("theta holds NaN.")
        if points.size == 0:
            return np.empty(points.shape[:-1])
        return density(batch, points.reshape(count, -1, size)).reshape(points.shape[:-1])

    def _maximum(self, x: ArrayLike, seed: int, density: _Density) -> np.ndarray:
        batch, single = self._given(x)
        best = batch.maximise(density, batch.draw_box(_STARTS, checked_seed(seed)))
        return best[0] if single else best


def _arrive(*parts: Any) -> Any:
    return stranded(Estimator) if is_stranded() else Estimator(*rebuild(*parts))
