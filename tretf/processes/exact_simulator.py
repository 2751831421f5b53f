"""Exact simulation of a trawl process, by slices.

The trawl sets of times 0..n-1 cut the plane into slices, each of which lies in the sets of times i..j and no others.
With D(k) = rho(k) - rho(k + 1), a slice has area D(j - i) - D(j - i + 1) in the interior, D(j - i) if it touches one
end of the series, and rho(n - 1) if it touches both. Each slice's value is added at i and taken off after j.

That is quadratic work in general. It is linear for compound Poisson bases, and n log n for the Gaussian one.
"""

import numpy as np

from tretf.processes.bases.gaussian import GaussianBasis
from tretf.processes.bases.levy import JumpBasis, LevyBasis

# Correlation below this counts as none, which spares the slices that span longer lags.
_NEGLIGIBLE_CORRELATION = 1e-9
# Slices drawn at a time: few enough to stay in the processor's cache.
_BLOCK = 12_000


def simulate_exact(
    basis: LevyBasis, rho: np.ndarray, rng: np.random.Generator, volatility: np.ndarray | None = None
) -> np.ndarray:
    """One series, exactly.

    Args:
        basis: The marginal distribution.
        rho: (length,): the autocorrelation at lags 0, 1, ..., which must be convex.
        rng: The source of randomness.
        volatility: (length,). Entry i multiplies the slices born at time i, from 1 on, of a basis drawn by slices.

    Returns:
        (length,).

    >>> simulate_exact(GaussianBasis(0.0, 1.0), 0.9 ** np.arange(200), np.random.default_rng(0)).shape
    (200,)
    """
    length = len(rho)
    if isinstance(basis, GaussianBasis) and length > 1:
        return basis.mu + basis.sigma * _circulant_gaussian(rho, rng)
    if rho[-1] < _NEGLIGIBLE_CORRELATION:
        rho = np.maximum(rho - _NEGLIGIBLE_CORRELATION, 0) / (1 - _NEGLIGIBLE_CORRELATION)
    edge_area = np.maximum(-np.diff(rho), 0)
    changes = np.zeros(length)
    from_start, to_end = basis.draw(np.stack([edge_area, edge_area]), rng)
    changes[0] = from_start.sum() + basis.draw(rho[-1:], rng)[0]
    at_birth = np.ones(length - 1) if volatility is None else volatility[1:]
    changes[1:] = to_end[::-1] * at_birth - from_start

    interior_area = np.maximum(-np.diff(edge_area), 0)
    sparse = interior_area * basis.jump_rate < 0.5 if isinstance(basis, JumpBasis) else interior_area == 0
    _add_slices(changes, basis, interior_area, np.flatnonzero(~sparse), at_birth, rng)
    if isinstance(basis, JumpBasis):
        _add_jumps(changes, basis, interior_area, np.flatnonzero(sparse), rng)
    return basis.onto_support(basis.drift + np.cumsum(changes))


def _add_slices(
    changes: np.ndarray,
    basis: LevyBasis,
    area: np.ndarray,
    spans: np.ndarray,
    at_birth: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Draw every interior slice with j - i in `spans`."""
    done = 0
    while done < len(spans):
        width = len(area) - spans[done]
        block = spans[done : done + max(1, _BLOCK // width)]
        values = basis.draw(np.broadcast_to(area[block, None], (len(block), width)), rng) * at_birth[:width]
        for span, row in zip(block.tolist(), values, strict=True):
            count = len(area) - span
            changes[1 : 1 + count] += row[:count]
            changes[2 + span :] -= row[:count]
        done += len(block)


def _add_jumps(
    changes: np.ndarray, basis: JumpBasis, area: np.ndarray, spans: np.ndarray, rng: np.random.Generator
) -> None:
    """Place the jumps that fall in the interior slices with j - i in `spans`."""
    span = np.repeat(spans, rng.poisson(basis.jump_rate * area[spans] * (len(area) - spans)))
    birth = 1 + rng.integers(len(area) - span)
    size = basis.draw_jumps(len(span), rng)
    changes += np.bincount(birth, size, len(changes)) - np.bincount(birth + span + 1, size, len(changes))


def _circulant_gaussian(rho: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Circulant embedding. A convex, falling autocorrelation has a non-negative spectrum, so this is exact."""
    wrapped = np.concatenate([rho, rho[-2:0:-1]])
    amplitude = np.sqrt(np.maximum(np.fft.rfft(wrapped).real, 0))
    return np.fft.irfft(amplitude * np.fft.rfft(rng.standard_normal(len(wrapped))), len(wrapped))[: len(rho)]
