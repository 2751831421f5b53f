"""The generalised method of moments, on statsmodels: the ACF from 35 lags, and the marginal from four moments.

Estimates are held to the model's range, so that GMM knows as much of the prior as the networks do.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import tensorflow as tf
from scipy.interpolate import RectBivariateSpline
from statsmodels.sandbox.regression.gmm import GMM

from tretf._progress import progress_bar
from tretf.errors import InputError
from tretf.inference.anchored_axes import LocationAxis, PositiveMeanAxis, ScaleAxis
from tretf.inference.axes import LogAxis
from tretf.inference.space import Space
from tretf.models.catalogue import Model, trawl_task
from tretf.models.family import Family

LAGS = np.arange(1, 36)


class _Moments(GMM):
    """Conditions of the form observed[t] - expected(parameters)."""

    def __init__(self, observed: np.ndarray, expected: Callable[[np.ndarray], np.ndarray], size: int) -> None:
        super().__init__(observed[:, 0], None, None, k_moms=observed.shape[1], k_params=size)
        self.data.xnames = [f"p{index}" for index in range(size)]
        self.observed, self.observed_mean, self.expected = observed, observed.mean(0), expected

    def momcond(self, params: np.ndarray) -> np.ndarray:
        return self.observed - self.expected(params)

    def momcond_mean(self, params: np.ndarray) -> np.ndarray:
        return self.observed_mean - self.expected(params)


def gmm(x: Any, model: Model, weights: str = "optimal") -> np.ndarray:
    """Point estimates, (p,) or (n, p), of a trawl model's parameters.

    weights: "optimal", statsmodels' iterated weighting, as in the paper; or "identity", plain least squares.
    """
    if weights not in ("optimal", "identity"):
        raise InputError(f"weights must be 'optimal' or 'identity', not {weights!r}.")
    task = trawl_task(model)
    (_, series), single = task.observation.through(lambda rows: (tf.zeros(len(rows)), rows), x)
    memory_at, estimates = _memory_map(task.family), []
    with progress_bar(len(series), "GMM") as bar:
        for row in series:
            estimates.append([*_memory(row, task.family, memory_at, weights), *_marginal(row, task.family, weights)])
            bar.update()
    return np.array(estimates[0] if single else estimates)


def _solve(
    observed: np.ndarray,
    expected: Callable[[np.ndarray], np.ndarray],
    start: np.ndarray,
    bounds: list[Any],
    weights: str,
) -> np.ndarray:
    options = {"approx_grad": True, "bounds": bounds}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        rounds = 3 if weights == "optimal" else 1
        fitted = _Moments(observed, expected, len(start)).fititer(
            start, rounds, None, "cov", {}, "fmin_l_bfgs_b", options
        )
    return fitted[0]


def _memory_map(family: Family) -> Callable[[np.ndarray], np.ndarray]:
    """From the square [-1, 1]² to the memory's two parameters. A spline stands in for the axes, which are slow one at a time."""
    line = np.linspace(-1, 1, 33)
    square = np.stack(np.meshgrid(line, line, indexing="ij"), -1)
    grid = np.log(Space(family.memory.axes).from_box(tf.constant(square), tf.ones([len(line), 2], tf.float64)))
    splines = [RectBivariateSpline(line, line, grid[..., index]) for index in range(2)]
    return lambda point: np.exp([spline(*point)[0, 0] for spline in splines])


def _memory(x: np.ndarray, family: Family, memory_at: Callable[[np.ndarray], np.ndarray], weights: str) -> np.ndarray:
    z = (x - np.nanmean(x)) / np.nanstd(x)
    products = np.lib.stride_tricks.sliding_window_view(z, len(LAGS) + 1)[:, 1:] * z[: -len(LAGS), None]
    products = np.where(np.isnan(products), np.nanmean(products, 0), products)

    def expected(point: np.ndarray) -> np.ndarray:
        return family.autocorrelation(memory_at(point), LAGS)

    starts = [np.array([first, 0.0]) for first in np.linspace(-0.9, 0.9, 7)]
    start = min(starts, key=lambda point: np.square(expected(point) - products.mean(0)).sum())
    return memory_at(_solve(products, expected, start, [(-1, 1)] * 2, weights))


def _marginal(x: np.ndarray, family: Family, weights: str) -> np.ndarray:
    x = x[~np.isnan(x)]
    mean, deviation = x.mean(), x.std()
    # Each parameter as (a map from a coordinate of order 1, that coordinate's bounds); 0 is the start.
    charts: list[tuple[Callable[[float], float], tuple[float, float]]] = []
    for axis in family.axes:
        if isinstance(axis, LocationAxis):
            charts.append((lambda v: mean + deviation * v, (-10, 10)))
        elif isinstance(axis, ScaleAxis | PositiveMeanAxis):
            charts.append(
                (lambda v, unit=deviation if isinstance(axis, ScaleAxis) else mean: unit * np.exp(v), (-4, 4))
            )  # type: ignore[misc]
        else:
            spaced = np.geomspace if isinstance(axis, LogAxis) else np.linspace
            charts.append(
                (lambda v, ends=spaced(axis.low, axis.high, 201): np.interp(v, np.linspace(-1, 1, 201), ends), (-1, 1))
            )  # type: ignore[misc]

    def parameters(point: np.ndarray) -> list[float]:
        return [float(chart(value)) for (chart, _), value in zip(charts, point, strict=True)]

    def expected(point: np.ndarray) -> np.ndarray:
        first, second, third, fourth = np.array(family.basis(*parameters(point)).cumulants()) / deviation ** np.arange(
            1, 5
        )
        shift = first - mean / deviation
        return np.array(
            [
                shift,
                second + shift**2,
                third + 3 * second * shift + shift**3,
                fourth + 4 * third * shift + 3 * second**2 + 6 * second * shift**2 + shift**4,
            ]
        )

    powers = ((x - mean) / deviation)[:, None] ** np.arange(1, 5)
    return np.array(
        parameters(_solve(powers, expected, np.zeros(len(charts)), [bounds for _, bounds in charts], weights))
    )
