"""The rivals at uneven times: Gaussian processes whose kernels are fitted by maximum likelihood."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from scipy import optimize, stats

_HARMONICS = (0, 1, 2, 3, 5)
_STARTS = ((3, 30), (30, 3), (300, 10))  # the two time scales, in median gaps


def _columns(times: np.ndarray, periods: Sequence[float], harmonics: int, trend: bool) -> np.ndarray:
    angles = 2 * np.pi * times[:, None] * np.outer(np.arange(1, harmonics + 1), 1 / np.array(periods)).ravel()
    return np.column_stack([np.ones(len(times)), np.sin(angles), np.cos(angles), *[times] * trend])


def by_celerite(
    times: np.ndarray, x: np.ndarray, new: np.ndarray, levels: np.ndarray, periods: Sequence[float] = ()
) -> np.ndarray:
    """(new, levels). The kernel is an exponential, a Matérn 3/2 and noise. AIC chooses the harmonics and a trend."""
    from celerite2 import GaussianProcess, terms

    gap, z = np.median(np.diff(times)), (x - x.mean()) / x.std()
    known, new, periods = (times - times[0]) / gap, (new - times[0]) / gap, [period / gap for period in periods]

    def fitted(logs: np.ndarray, columns: np.ndarray) -> tuple[Any, np.ndarray, float]:
        rough, rough_time, smooth, smooth_time, noise = np.exp(logs)
        kernel = terms.RealTerm(a=rough, c=1 / rough_time)
        kernel += terms.Matern32Term(sigma=smooth**0.5, rho=smooth_time, eps=1e-3 / smooth_time)
        process = GaussianProcess(kernel)
        process.compute(known, diag=np.full(len(known), noise), quiet=True)
        weighted = process.apply_inverse(columns).T
        slopes = np.linalg.lstsq(weighted @ columns, weighted @ z)[0]
        return process, slopes, -process.log_likelihood(z - columns @ slopes)

    def best(start: np.ndarray, columns: np.ndarray) -> optimize.OptimizeResult:
        bounds = [(-12, 4), (-4, 11), (-12, 4), (-4, 9), (-12, 1)]
        return optimize.minimize(lambda logs: fitted(logs, columns)[2], start, bounds=bounds)

    columns = _columns(known, periods, 2, False)
    starts = (np.log([0.4, rough, 0.4, smooth, 0.1]) for rough, smooth in _STARTS)
    logs = min((best(start, columns) for start in starts), key=lambda result: result.fun).x
    means = {mean: _columns(known, periods, *mean) for mean in product(_HARMONICS, (False, True))}
    mean = min(means, key=lambda mean: fitted(logs, means[mean])[2] + means[mean].shape[1])
    process, slopes, _ = fitted(logs := best(logs, means[mean]).x, means[mean])
    centre, variance = process.predict(z - means[mean] @ slopes, new, return_var=True)
    centre, deviation = centre + _columns(new, periods, *mean) @ slopes, np.sqrt(variance + np.exp(logs[-1]))
    return x.mean() + x.std() * stats.norm.ppf(levels, centre[:, None], deviation[:, None])


def by_scikit_learn(times: np.ndarray, x: np.ndarray, new: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """With one Matérn 3/2 and noise, and one start, which is the least that people fit."""
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    kernel = kernels.ConstantKernel() * kernels.Matern(10 * np.median(np.diff(times))) + kernels.WhiteKernel(0.1)
    process = GaussianProcessRegressor(kernel, normalize_y=True).fit(times[:, None], x)
    centre, deviation = process.predict(new[:, None], return_std=True)
    return stats.norm.ppf(levels, centre[:, None], deviation[:, None])
