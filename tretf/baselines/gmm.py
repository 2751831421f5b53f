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
from tretf.inference.axes import Axis, LogAxis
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

    def fitgmm(self, *arguments: Any, **options: Any) -> np.ndarray:
        """The bounded optimiser returns its details too, which the iteration does not expect."""
        return super().fitgmm(*arguments, **options)[0]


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
    """From the square [-1, 1]² to the memory's two parameters. A spline stands in for the slower axes."""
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


def _chart(axis: Axis, mean: float, deviation: float) -> tuple[Callable[[float], float], tuple[float, float]]:
    """A parameter as a function of a coordinate of order 1, which starts at 0, and that coordinate's bounds."""
    if isinstance(axis, LocationAxis):
        return lambda value: mean + deviation * value, (-10, 10)
    if isinstance(axis, ScaleAxis | PositiveMeanAxis):
        return lambda value: (deviation if isinstance(axis, ScaleAxis) else mean) * np.exp(value), (-4, 4)
    if isinstance(axis, LogAxis):
        return lambda value: axis.low * (axis.high / axis.low) ** ((value + 1) / 2), (-1, 1)
    return lambda value: axis.low + (axis.high - axis.low) * (value + 1) / 2, (-1, 1)


def _marginal(x: np.ndarray, family: Family, weights: str) -> np.ndarray:
    x = x[~np.isnan(x)]
    mean, deviation = x.mean(), x.std()
    charts = [_chart(axis, mean, deviation) for axis in family.axes]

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
