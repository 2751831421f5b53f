"""Finding a prior's support. Posteriors are densities on a box, so a prior that does not fill one is refused."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from tretf.errors import InputError

# A density that falls below this has underflowed, and has not met an edge.
_LEAST_LOG_DENSITY = -700.0
_TRIAL_POINTS = 5000


class PriorFactor(Protocol):
    """One library's distribution over `size` numbers. Points are float64 (rows, size)."""

    size: int
    dtype: Any

    @property
    def names(self) -> list[str] | None: ...

    def sample(self, count: int, seed: int) -> np.ndarray: ...

    def log_prob(self, theta: np.ndarray) -> np.ndarray: ...

    def limits(self, draws: np.ndarray) -> np.ndarray:
        """(2, size): the ends of each coordinate that the library states, or else infinities."""

    def excludes(self, theta: np.ndarray) -> np.ndarray:
        """The points that the library puts outside the support, whatever their density."""

    def to_json(self) -> Any: ...


def check_continuous(draws: np.ndarray, names: Sequence[str], dtype: Any) -> None:
    """Refuse a prior with atoms, or whose draws lie on a surface."""
    for name, column in zip(names, draws.T, strict=True):
        if not np.isfinite(column).all():
            raise InputError(f"The prior gives {name} NaN or infinite values. Check its arguments, or narrow it.")
        if np.ptp(column) == 0:
            raise InputError(f"The prior fixes {name}. Leave it out of the prior, and fix it in the simulator.")
        if _has_atoms(column, dtype):
            raise InputError(
                f"The prior must be continuous, but it gives some single values of {name} a probability. Give it a "
                "continuous prior, and round that in the simulator."
            )
    low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95], axis=0)
    z = (draws - middle) / np.maximum(high - low, 1e-300)
    z = z[(np.abs(z) < 5).all(1)]
    terms = np.concatenate([z, z**2], 1)
    if len(z) > 10 * terms.shape[1] and terms.std(0).all():
        _, sizes, directions = np.linalg.svd((terms - terms.mean(0)) / terms.std(0), full_matrices=False)
        if sizes[-1] < 1e-5 * sizes[0]:
            tied = [
                n for n, part in zip(names, np.abs(directions[-1]).reshape(2, -1).T, strict=True) if part.max() > 0.01
            ]
            raise InputError(
                f"The prior ties {', '.join(tied)} together, so that one follows from the others, as shares that sum "
                "to 1 do. Put the prior on free parameters, and compute these in the simulator. A Dirichlet prior "
                "is that of independent Beta parameters, each a share of what the earlier ones leave."
            )


def _has_atoms(column: np.ndarray, dtype: Any) -> bool:
    values, counts = np.unique(column, return_counts=True)
    if len(values) <= 20 or ((values % 1 == 0).all() and np.spacing(dtype(np.abs(values).min())) < 0.25):
        return True
    # Rounding also piles draws on one value, but then its neighbours are only a few roundings away.
    commonest = values[counts.argmax()]
    rounding = 1000 * np.spacing(dtype(abs(commonest))) + 1e-20
    return bool(counts.max() > 0.005 * len(column) and np.sort(np.abs(values - commonest))[20] > rounding)


def box_of(factor: PriorFactor, draws: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """(2, size): each coordinate's ends, which may be infinite."""
    limits = factor.limits(draws)
    _add_unstated_ends(factor, draws, limits)
    rng = np.random.default_rng(0)
    # Draws on an edge may round to its wrong side.
    inner = draws[((draws > np.quantile(draws, 1e-4, 0)) & (draws < np.quantile(draws, 1 - 1e-4, 0))).all(1)]
    first, second = inner[rng.integers(len(inner), size=(2, _TRIAL_POINTS))]
    between = first + rng.random((_TRIAL_POINTS, 1)) * (second - first)
    for points in (rng.permuted(first, axis=0), between):
        # A few first, since a prior that validates its arguments is slow where many points fail.
        outside = np.flatnonzero(_outside(factor, points[:50]))
        outside = outside if len(outside) > 10 else np.flatnonzero(_outside(factor, points))[:50]
        if len(outside) and _edge(factor, first[outside], points[outside], 10)[1].sum() >= 3:
            example = ", ".join(f"{name} = {value:.3g}" for name, value in zip(names, points[outside[0]], strict=True))
            raise InputError(
                f"The prior rules out {example}, which lies within the ranges of its draws, and posterior draws could "
                "fall there. Give each parameter one interval that does not depend on the others: for b below a, "
                "say, put the prior on b / a, and multiply in the simulator."
            )
    return limits


def _add_unstated_ends(factor: PriorFactor, draws: np.ndarray, limits: np.ndarray) -> None:
    """Libraries state no ends for mixtures and the like, so look for an edge beyond the outermost draws."""
    sides, columns = np.nonzero(np.isinf(limits))
    if not len(sides):
        return
    rows = np.arange(len(sides))
    inside = draws[np.where(sides, draws.argmax(0)[columns], draws.argmin(0)[columns])]
    beyond = inside.copy()
    beyond[rows, columns] += (2 * sides - 1) * np.ptp(draws, axis=0)[columns]
    if (ended := _outside(factor, beyond)).any():
        edge, real = _edge(factor, inside[ended], beyond[ended], 6)
        if real.any():
            edge, real = _edge(factor, edge, beyond[ended], np.finfo(factor.dtype).nmant + 2)
        limits[sides[ended][real], columns[ended][real]] = edge[np.arange(len(edge)), columns[ended]][real]
    # Draws that crowd up to zero and never cross it show an end that the density may not.
    crowded = np.abs(draws).min(0) < 0.01 * np.median(np.abs(draws), 0)
    limits[0, crowded & (draws >= 0).all(0) & np.isinf(limits[0])] = 0
    limits[1, crowded & (draws <= 0).all(0) & np.isinf(limits[1])] = 0


def _outside(factor: PriorFactor, points: np.ndarray) -> np.ndarray:
    return ~(factor.log_prob(points) > -np.inf) | factor.excludes(points)


def _edge(factor: PriorFactor, inside: np.ndarray, outside: np.ndarray, halvings: int) -> tuple[np.ndarray, np.ndarray]:
    """By bisection, the last point of the support between each pair, and whether the support truly ends there."""
    for _ in range(halvings):
        middle = (inside + outside) / 2
        out = _outside(factor, middle)[:, None]
        inside, outside = np.where(out, inside, middle), np.where(out, middle, outside)
    return inside, factor.log_prob(inside) > _LEAST_LOG_DENSITY
