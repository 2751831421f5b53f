"""Futures of a series under a `Cycle`, by Kalman's filter. The state is u, u a step before, and the level.

The filter is the best linear one. The present state is drawn as if it were normal, and later shocks are the NIG's.
"""

from collections.abc import Sequence

import numpy as np

from tretf.processes.cycle import Cycle


def futures(cycles: Sequence[Cycle], x: np.ndarray, horizon: int, each: int, rng: np.random.Generator) -> np.ndarray:
    """(cycles * each, horizon): the steps after the last entry of `x`, in which NaN is missing."""
    means, covariances = filtered(cycles, x)
    variances, directions = np.linalg.eigh(covariances)
    roots = directions * np.sqrt(np.maximum(variances, 0))[:, None]
    states = means[..., None] + roots @ rng.standard_normal((len(cycles), 3, each))
    shocks = np.stack([cycle.shocks.draw(np.ones((horizon, 3, each)), rng) for cycle in cycles], 1)
    shocks *= np.array([cycle.shock_sizes for cycle in cycles])[..., None]
    transitions, loadings = _matrices(cycles)
    paths = np.empty((len(cycles), each, horizon))
    for step, shock in enumerate(shocks):
        states = transitions @ states
        states[:, ::2] += shock[:, :2]
        paths[..., step] = (loadings[:, None] @ states)[:, 0] + shock[:, 2]
    return (paths + np.array([cycle.mu for cycle in cycles])[:, None, None]).reshape(-1, horizon)


def filtered(cycles: Sequence[Cycle], x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The state's mean, (cycles, 3), and its covariance, (cycles, 3, 3), at the last entry of `x`."""
    transitions, loadings = _matrices(cycles)
    transposed = np.ascontiguousarray(transitions.transpose(0, 2, 1))
    of_cycle, of_level, of_noise = np.square([cycle.shock_sizes for cycle in cycles]).T
    means, covariances = np.zeros((len(cycles), 3)), np.array([_stationary_covariance(cycle) for cycle in cycles])
    for centred in x[:, None] - [cycle.mu for cycle in cycles]:
        means = np.einsum("cij,cj->ci", transitions, means)
        covariances = transitions @ covariances @ transposed
        covariances[:, 0, 0] += of_cycle
        covariances[:, 2, 2] += of_level
        if not np.isnan(centred[0]):
            shared = np.einsum("cij,cj->ci", covariances, loadings)
            variance = np.einsum("ci,ci->c", shared, loadings) + of_noise
            means += shared * ((centred - np.einsum("ci,ci->c", means, loadings)) / variance)[:, None]
            covariances -= shared[:, None] * shared[..., None] / variance[:, None, None]
            # Rounding would otherwise build up an asymmetry.
            covariances = (covariances + covariances.transpose(0, 2, 1)) / 2
    return means, covariances


def _matrices(cycles: Sequence[Cycle]) -> tuple[np.ndarray, np.ndarray]:
    """What carries the state a step on, and what reads the series from it."""
    transitions = [[[first, second, 0], [1, 0, 0], [0, 0, kept]] for first, second, kept in (c.slopes for c in cycles)]
    return np.array(transitions), np.array([[1, cycle.echo, 1] for cycle in cycles], np.float64)


def _stationary_covariance(cycle: Cycle) -> np.ndarray:
    variance, covariance = cycle.shock_sizes[0] ** 2 * cycle.ar_covariance(np.arange(2))
    return np.array([[variance, covariance, 0], [covariance, variance, 0], [0, 0, cycle.sigma**2 * cycle.shares[1]]])
