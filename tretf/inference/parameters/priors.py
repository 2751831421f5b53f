"""A prior, whichever library it is from: drawing from it, its density, its axes, and its plain JSON."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Protocol, Self, TypeAlias

import numpy as np

from tretf.errors import InputError
from tretf.inference.parameters import scipy_priors, support, tfp_priors
from tretf.inference.parameters.axes import Axis, UnboundedAxis
from tretf.inference.parameters.space import Space

# An unbounded axis is nearly linear within this many of the prior's interquartile ranges of its median.
_LINEAR_REACH = 2.5


class TfpDistribution(Protocol):
    def sample(self, sample_shape: Any = ..., seed: Any = ...) -> Any: ...

    def log_prob(self, value: Any) -> Any: ...


class ScipyDistribution(Protocol):
    def logpdf(self, x: Any) -> Any: ...


Distribution: TypeAlias = TfpDistribution | ScipyDistribution
PriorLike: TypeAlias = Distribution | Sequence[Distribution] | Mapping[str, Distribution]


class Prior:
    """A distribution of TFP or SciPy over p numbers, or a list or dict of independent ones."""

    def __init__(self, distribution: PriorLike) -> None:
        self.distribution = distribution
        parts: Any = list(distribution.values()) if isinstance(distribution, Mapping) else distribution
        self._listed = isinstance(parts, list | tuple) and len(parts) > 0
        self._factors = [_factor(part) for part in (parts if self._listed else [distribution])]
        self.size = sum(factor.size for factor in self._factors)
        self.dtype = np.result_type(*(factor.dtype for factor in self._factors)).type

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Earlier releases pickled the factors under another name."""
        vars(self).update({"_factors" if name == "_laws" else name: value for name, value in state.items()})

    def part_names(self) -> list[str] | None:
        """The names of a prior whose parts are named scalars, in the order of its columns."""
        if not self._listed:
            return self._factors[0].names
        named = isinstance(self.distribution, Mapping) and len(self._factors) == self.size
        return [str(name) for name in self.distribution] if named else None  # type: ignore[union-attr]

    def sample(self, count: int, seed: int) -> np.ndarray:
        seeds = [seed, *np.random.default_rng(seed).integers(2**31, size=len(self._factors) - 1).tolist()]
        return np.concatenate(
            [factor.sample(count, factor_seed) for factor, factor_seed in zip(self._factors, seeds, strict=True)], 1
        )

    def log_prob(self, theta: np.ndarray) -> np.ndarray:
        """At (..., p); minus infinity outside the support."""
        total = np.sum([factor.log_prob(part) for factor, part in self._parted(theta.reshape(-1, self.size))], 0)
        return np.where(np.isnan(total), -np.inf, total).reshape(theta.shape[:-1])

    def _parted(self, theta: np.ndarray) -> list[tuple[Any, np.ndarray]]:
        parts = np.split(theta, np.cumsum([factor.size for factor in self._factors])[:-1], 1)
        return list(zip(self._factors, parts, strict=True))

    def space(self, names: Sequence[str]) -> Space:
        """Each coordinate's axis. A prior is refused if the box of those axes holds points that it rules out."""
        draws = self.sample(20_000, 0)
        support.check_continuous(draws, names, self.dtype)
        limits, start = [], 0
        for factor, part in self._parted(draws):
            limits.append(support.box_of(factor, part, names[start : start + factor.size]))
            start += factor.size
        low, high = np.concatenate(limits, 1)
        return Space(tuple(_axis(*column) for column in zip(names, low, high, draws.T, strict=True)))

    def to_json(self) -> Any:
        """The constructor calls that rebuild the prior, or None if they cannot, as when it holds a lambda."""
        return self._record

    @cached_property
    def _record(self) -> Any:
        records = [factor.to_json() for factor in self._factors]
        if None in records:
            return None
        record, theta = {"independent": records} if self._listed else records[0], self.sample(5, 0)
        try:
            same = np.allclose(self.from_json(record).log_prob(theta), self.log_prob(theta), rtol=1e-4, atol=1e-4)
        except (TypeError, ValueError, AttributeError):
            return None
        return record if same else None

    @classmethod
    def from_json(cls, record: Any) -> Self:
        def rebuilt(part: Any) -> Any:
            return (scipy_priors if "scipy" in part else tfp_priors).rebuilt(part)

        return cls([rebuilt(part) for part in record["independent"]] if "independent" in record else rebuilt(record))


def _factor(distribution: Any) -> support.PriorFactor:
    if hasattr(distribution, "sample") and hasattr(distribution, "log_prob"):
        return tfp_priors.TfpFactor(distribution)
    if scipy_priors.is_scipy(distribution):
        return scipy_priors.ScipyFactor(distribution)
    raise InputError(
        "The prior must be a TFP distribution, a SciPy one, or a list or dict of those, "
        f"not {type(distribution).__name__}."
    )


def _axis(name: str, low: float, high: float, draws: np.ndarray) -> Axis:
    if np.isfinite(low) and np.isfinite(high):
        return Axis(name, float(low), float(high))
    side, origin = (1, float(low)) if np.isfinite(low) else (-1, float(high)) if np.isfinite(high) else (0, 0.0)
    lower, middle, upper = np.percentile(np.log(side * (draws - origin) + 1e-300) if side else draws, [25, 50, 75])
    if upper == lower:
        raise InputError(f"Most draws of {name} round to one value. Narrow its prior, or put the prior on its log.")
    spread = _LINEAR_REACH * float(upper - lower)
    return UnboundedAxis(name, -1.0, 1.0, centre=float(middle), spread=spread, side=side, origin=origin)
