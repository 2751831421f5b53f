"""What training makes and a saved folder holds. `Estimator` is its face for users; the package works on this."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from tretf.parameters.priors import Prior
from tretf.posterior.batch import Batch
from tretf.posterior.calibration import Calibration
from tretf.posterior.sampler import Encoded, Sampler


@dataclass(frozen=True)
class Provenance:
    """Where an estimator came from, and how well it was found to cover."""

    name: str
    task: dict[str, Any]
    training: dict[str, Any]
    coverage: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Trained:
    """`prior_source` is the training prior, a function that rebuilds it, or None for the axes' own."""

    sampler: Sampler
    prior_source: Prior | Callable[[], Prior] | None
    provenance: Provenance

    @cached_property
    def prior(self) -> Prior | None:
        """A saved prior is rebuilt on first use, which spares sampling the import of TFP."""
        return self.prior_source() if callable(self.prior_source) else self.prior_source

    def given(self, encoded: Encoded) -> Batch:
        return Batch(self.sampler, encoded, lambda: self.prior)

    def recalibrated(self, calibration: Calibration | None) -> Self:
        """Coverage that was measured with the old maps no longer holds."""
        sampler = replace(self.sampler, calibration=calibration)
        return replace(self, sampler=sampler).with_coverage([])

    def with_coverage(self, coverage: list[dict[str, Any]]) -> Self:
        return replace(self, provenance=replace(self.provenance, coverage=coverage))

    @cached_property
    def in_any_unit(self) -> Self:
        """For a model of fixed unit that knows its location and scale: standardise the series, and transform back."""
        old = self.sampler
        if (space := old.space.in_any_unit()) == old.space:
            return self
        return replace(self, sampler=replace(old, space=space, observation=replace(old.observation, standardised=True)))
