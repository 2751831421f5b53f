"""Kriging in space and time: the exact distribution of a panel's missing cells under a Gaussian vector autoregression.

With z(t) = A1 z(t - 1) + ... + Ap z(t - p) + e(t), the precision of blocks of p steps is tridiagonal. So is its part
for the missing cells, and one sweep each way gives their means and variances, in time linear in the length.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular


class Kriged(NamedTuple):
    """(steps, stations). At an observed cell the mean and the draw are its value, and the deviation is 0."""

    mean: np.ndarray
    deviation: np.ndarray
    draw: np.ndarray


def block_toeplitz(lagged: np.ndarray) -> np.ndarray:
    """The covariance of consecutive steps, oldest first. `lagged[k]` is that of z(t), by row, with z(t + k)."""
    steps = range(len(lagged))
    return np.block(
        [[lagged[late - early] if late >= early else lagged[early - late].T for late in steps] for early in steps]
    )


def kriged(z: np.ndarray, covariance: np.ndarray, rng: np.random.Generator) -> Kriged:
    """Of `z` (steps, stations), whose mean is 0. `covariance` is that of p + 1 consecutive steps, oldest first."""
    (length, stations), size = z.shape, len(covariance) - z.shape[1]
    order = size // stations
    blocks = np.pad(z, ((0, -length % order), (0, 0)), constant_values=np.nan).reshape(-1, size)
    gaps, known = [np.flatnonzero(np.isnan(block)) for block in blocks], np.nan_to_num(blocks)
    opening, current, following, link = _precisions(covariance, stations)
    pull = -np.vstack([known[:1] @ opening, known[1:] @ current + known[:-1] @ link.T])
    pull[:-1] -= known[:-1] @ following + known[1:] @ link
    inner = current + following

    # Forwards: each block's distribution, given the next block.
    roots, gains, means = [], [], []
    lost, passed = np.zeros((len(gaps[0]),) * 2), np.zeros(len(gaps[0]))
    for place, (gap, after) in enumerate(zip(gaps, [*gaps[1:], gaps[0][:0]], strict=True)):
        last = place == len(gaps) - 1
        precision = opening + following * (not last) if place == 0 else current if last else inner
        root = np.linalg.inv(np.linalg.cholesky(precision[gap][:, gap] - lost)).T
        tie = link[after][:, gap]
        roots.append(root)
        gains.append(root @ (tie @ root).T)
        means.append(root @ ((pull[place, gap] - passed) @ root))
        lost, passed = tie @ gains[-1], tie @ means[-1]

    blocks_kriged = Kriged(known, np.zeros_like(known), known.copy())
    mean, spread, draw = np.zeros(0), np.zeros((0, 0)), np.zeros(0)
    for place in reversed(range(len(gaps))):
        root, gain, centre = roots.pop(), gains.pop(), means.pop()
        mean, spread = centre - gain @ mean, root @ root.T + gain @ spread @ gain.T
        draw = centre - gain @ draw + root @ rng.standard_normal(len(root))
        for part, values in zip(blocks_kriged, (mean, np.sqrt(spread.diagonal()), draw), strict=True):
            part[place, gaps[place]] = values
    return Kriged(*(part.reshape(-1, stations)[:length] for part in blocks_kriged))


def surprises(z: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a whole panel, each cell's standard error of prediction: from the past, and from the others now as well."""
    stations, size = z.shape[1], len(covariance) - z.shape[1]
    slopes = np.linalg.solve(covariance[:size, :size], covariance[:size, size:])
    left = covariance[size:, size:] - covariance[size:, :size] @ slopes
    earlier = np.pad(z, ((size // stations, 0), (0, 0)))
    errors = z - sum(
        earlier[lag : lag + len(z)] @ lag_slopes for lag, lag_slopes in enumerate(np.vsplit(slopes, size // stations))
    )
    precision = np.linalg.inv(left)
    return errors / np.sqrt(left.diagonal()), errors @ precision / np.sqrt(precision.diagonal())


def _precisions(covariance: np.ndarray, stations: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """What a block gets: as the first; from its own innovations; from the next block's; and its tie to the last."""
    size = len(covariance) - stations
    whitening = solve_triangular(cholesky(covariance, lower=True), np.eye(len(covariance)), lower=True)
    innovations = np.zeros((size, 2 * size))
    for start in range(0, size, stations):
        innovations[start : start + stations, start : start + len(covariance)] = whitening[size:]
    first, (earlier, later) = whitening[:size, :size], np.hsplit(innovations, 2)
    return first.T @ first, later.T @ later, earlier.T @ earlier, later.T @ earlier
