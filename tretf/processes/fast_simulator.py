"""Fast simulation of a trawl process, by balanced strata of lifetimes.

The area born at each step is shared among strata with mean lifetimes 1, 2, 3, 4, 6, 8, 12, 16, ... Each stratum gains
one piece a step. The pieces born in a block of w steps die in a later block of w steps, in shuffled order, so
lifetimes spread over a triangle about the mean, yet exactly one piece dies at each step too.

The area alive never varies, so the distributions of the values and the increments are exact. The areas are solved
to give the autocorrelation at the mean lifetimes; between them it is interpolated. Strata stop where the
autocorrelation has died out, so for a given trawl the work is linear in the length.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from tretf.processes.bases.gaussian import GaussianBasis
from tretf.processes.bases.levy import JumpBasis, LevyBasis
from tretf.processes.exact_simulator import simulate_exact

_LIFETIMES = np.array([1, 2, 3] + [multiple << octave for octave in range(1, 30) for multiple in (2, 3)])
_WIDTHS = np.array([1, 1, 1] + [1 << octave for octave in range(1, 30) for _ in range(2)])
# Memory beyond this correlation is given to the last stratum and to one piece that never dies.
_NEGLIGIBLE_CORRELATION = 5e-4
# With fewer jumps a step than this, placing them all is both exact and quicker.
_FEW_JUMPS = 12


def simulate_fast(
    basis: LevyBasis, rho: np.ndarray, rng: np.random.Generator, volatility: np.ndarray | None = None
) -> np.ndarray:
    """One series, in linear time.

    Args:
        basis: The marginal distribution.
        rho: (length,): the autocorrelation at lags 0, 1, ..., which must be convex.
        rng: The source of randomness.
        volatility: (length,). Entry i multiplies the slices born at time i, from 1 on, of a basis drawn by slices.

    Returns:
        (length,).

    >>> simulate_fast(GaussianBasis(0.0, 1.0), 0.9 ** np.arange(200), np.random.default_rng(0)).shape
    (200,)
    """
    length = len(rho)
    if length < 16 or isinstance(basis, GaussianBasis):
        return simulate_exact(basis, rho, rng, volatility)
    if isinstance(basis, JumpBasis) and basis.jump_rate * (1 - rho[1]) < _FEW_JUMPS:
        return simulate_exact(basis, rho, rng, volatility)
    area, lasting_area = _solve_areas(rho)
    pieces = _lay_out(length, len(area))
    values = basis.draw(np.append(np.repeat(area, pieces.counts), lasting_area), rng)
    if volatility is not None:
        values[:-1] *= np.append(1.0, volatility[1:]).take(pieces.birth, mode="clip")

    # An affine map with an odd multiplier shuffles a block whose width is a power of two.
    key = np.repeat(rng.integers(1 << 32, size=len(pieces.block_widths), dtype=np.uint32), pieces.block_widths)
    death = ((key | 1) * pieces.place + (key >> 12)) & pieces.last_place
    death += pieces.first_death
    changes = np.bincount(pieces.birth, values[:-1])[:length] - np.bincount(death, values[:-1])[:length]
    return basis.onto_support(basis.drift + values[-1] + np.cumsum(changes))


def _solve_areas(rho: np.ndarray) -> tuple[np.ndarray, float]:
    """The area of a piece in each stratum, and that of the piece that outlasts the series."""
    memory = np.count_nonzero(rho > _NEGLIGIBLE_CORRELATION)
    lifetimes = _LIFETIMES[: max(2, np.searchsorted(_LIFETIMES, memory) + 1)]
    lags = np.append(0, lifetimes)
    # Any convex continuation past the series' end gives the same series; a geometric one stays positive.
    decay = rho[-1] / rho[-2] if rho[-1] > 0 else 0.0
    target = rho[np.minimum(lags, len(rho) - 1)] * decay ** np.maximum(lags - len(rho) + 1, 0)
    solution = np.maximum(_area_solver(len(lifetimes)) @ target, 0)
    solution /= solution @ np.append(lifetimes, 1)
    return solution[:-1], solution[-1]


def _widths(strata: int) -> np.ndarray:
    """The last stratum stands for all longer lifetimes, and spreading it would bend the autocorrelation."""
    return np.append(_WIDTHS[: strata - 1], 1)


@cache
def _area_solver(strata: int) -> np.ndarray:
    """Invert rho(h) = lasting area + the sum over strata of area * E max(lifetime - h, 0), at h = 0 and the means."""
    lifetimes, widths = _LIFETIMES[:strata], _widths(strata)
    distance = lifetimes - np.append(0, lifetimes)[:, None]
    overlap = np.maximum(widths - np.abs(distance), 0).astype(np.float64)
    expected_excess = np.maximum(distance, 0) + (overlap**3 - overlap) / (6.0 * widths**2)
    return np.linalg.inv(np.column_stack([expected_excess, np.ones(strata + 1)]))


@dataclass(frozen=True)
class _Pieces:
    """All pieces of all strata, in one row. Those born before the series count as born at time 0."""

    counts: np.ndarray
    block_widths: np.ndarray
    birth: np.ndarray
    place: np.ndarray
    last_place: np.ndarray
    first_death: np.ndarray


@lru_cache(maxsize=32)
def _lay_out(length: int, strata: int) -> _Pieces:
    lifetimes, widths = _LIFETIMES[:strata], _widths(strata)
    blocks = -(-(length + lifetimes) // widths)
    counts = blocks * widths
    order = np.concatenate([np.arange(count) for count in counts])
    last_place = np.repeat(widths - 1, counts)
    place = order & last_place
    return _Pieces(
        counts=counts,
        block_widths=np.repeat(widths, blocks),
        birth=np.maximum(order - np.repeat(lifetimes, counts), 0),
        place=place.astype(np.uint32),
        last_place=last_place.astype(np.uint32),
        first_death=(order - place).astype(np.uint32),
    )
