"""The generalised method of moments, on statsmodels: the ACF from 35 lags, and the marginal from four moments.

Estimates are held to the model's range, so that GMM knows as much of the prior as the networks do.
"""

import warnings
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf
from numpy.typing import ArrayLike
from scipy.interpolate import RectBivariateSpline
from statsmodels.sandbox.regression.gmm import GMM

from tretf._progress import progress_bar
from tretf.errors import InputError
from tretf.inference.parameters.axes import Axis, FixedUnitAxis, LogAxis
from tretf.inference.parameters.relative_axes import LocationAxis, PositiveMeanAxis, ScaleAxis
from tretf.inference.parameters.space import Space
from tretf.models.catalogue import Model, trawl_task
from tretf.models.trawl_family import TrawlFamily, plain

LAGS = np.arange(1, 36)
_GRID = tuple(np.linspace(-0.9, 0.9, 10))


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


def gmm(x: ArrayLike, model: Model, weights: str = "optimal") -> np.ndarray:
    """Point estimates of a trawl model's parameters, by the generalised method of moments.

    Args:
        x: One series, (length,), or a batch, (n, length).
        model: A plain trawl family's name, or a model of one.
        weights: "optimal", the inverse covariance of the conditions; or "diagonal", their inverse variances.

    Returns:
        (p,), or (n, p).

    >>> import tretf
    >>> gmm(tretf.simulate("gaussian-ig", [3, 2, 20, 3], 500), "gaussian-ig", "diagonal").shape
    (4,)
    """
    if weights not in ("optimal", "diagonal"):
        raise InputError(f"weights must be 'optimal' or 'diagonal', not {weights!r}.")
    task = trawl_task(model)
    family = plain(task.family, "GMM")
    (_, series), single = task.observation.through(lambda rows: (tf.zeros(len(rows)), rows), x)
    memory_at, estimates = _memory_map(family), []
    with progress_bar(len(series), "GMM") as bar:
        for row in series:
            estimates.append([*_memory(row, family, memory_at, weights), *_marginal(row, family, weights)])
            bar.update()
    return np.array(estimates[0] if single else estimates)


def _solve(
    observed: np.ndarray,
    expected: Callable[[np.ndarray], np.ndarray],
    starts: Iterable[Sequence[float]],
    bounds: list[Any],
    weights: str,
) -> np.ndarray:
    """From the best of `starts`. The conditions' covariance is free of the parameters, so one round is enough."""
    covariance = np.cov(observed.T)
    covariance = covariance if weights == "optimal" else np.diag(np.diag(covariance))
    moments, weight = _Moments(observed, expected, len(bounds)), np.linalg.pinv(covariance)
    start = min(map(np.array, starts), key=lambda point: moments.gmmobjective(point, weight))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return moments.fitgmm(start, weight, "fmin_l_bfgs_b", {"approx_grad": True, "bounds": bounds})[0]


def _memory_map(family: TrawlFamily) -> Callable[[np.ndarray], np.ndarray]:
    """From the square [-1, 1]² to the memory's two parameters. A spline stands in for the slower axes."""
    line = np.linspace(-1, 1, 33)
    square = np.stack(np.meshgrid(line, line, indexing="ij"), -1)
    grid = np.log(Space(family.trawl.axes).from_box(tf.constant(square), tf.ones([len(line), 2], tf.float64)))
    splines = [RectBivariateSpline(line, line, grid[..., index]) for index in range(2)]
    return lambda point: np.exp([spline(*point)[0, 0] for spline in splines])


def _memory(
    x: np.ndarray, family: TrawlFamily, memory_at: Callable[[np.ndarray], np.ndarray], weights: str
) -> np.ndarray:
    z = (x - np.nanmean(x)) / np.nanstd(x)
    products = np.lib.stride_tricks.sliding_window_view(z, len(LAGS) + 1)[:, 1:] * z[: -len(LAGS), None]
    products = np.where(np.isnan(products), np.nanmean(products, 0), products)

    def expected(point: np.ndarray) -> np.ndarray:
        return family.autocorrelation(memory_at(point), LAGS)

    starts = [(first, 0.0) for first in _GRID]
    return memory_at(_solve(products, expected, starts, [(-1, 1)] * 2, weights))


class _Chart(NamedTuple):
    """A parameter as a function of a coordinate of order 1."""

    parameter: Callable[[float], float]
    bounds: tuple[float, float] = (-1, 1)
    starts: Sequence[float] = _GRID


def _chart(axis: Axis, mean: float, deviation: float) -> _Chart:
    if isinstance(axis, LocationAxis):
        return _Chart(lambda value: mean + deviation * value, (-10, 10), [0])
    if isinstance(axis, ScaleAxis | PositiveMeanAxis):
        unit = deviation if isinstance(axis, ScaleAxis) else mean
        return _Chart(lambda value: unit * np.exp(value), (-4, 4), [0])
    if isinstance(axis, LogAxis):
        return _Chart(lambda value: axis.low * (axis.high / axis.low) ** ((value + 1) / 2))
    chart = _Chart(lambda value: axis.low + (axis.high - axis.low) * (value + 1) / 2)
    if isinstance(axis, FixedUnitAxis):
        return chart._replace(starts=[np.interp(mean if axis.location else deviation, (axis.low, axis.high), (-1, 1))])
    return chart


def _marginal(x: np.ndarray, family: TrawlFamily, weights: str) -> np.ndarray:
    x = x[~np.isnan(x)]
    mean, deviation = x.mean(), x.std()
    charts = [_chart(axis, mean, deviation) for axis in family.axes]

    def parameters(point: np.ndarray) -> list[float]:
        return [float(chart.parameter(value)) for chart, value in zip(charts, point, strict=True)]

    def expected(point: np.ndarray) -> np.ndarray:
        cumulants = np.array(family.basis(*parameters(point)).cumulants())
        first, second, third, fourth = cumulants / deviation ** np.arange(1, 5)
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
    starts = product(*(chart.starts for chart in charts))
    return np.array(parameters(_solve(powers, expected, starts, [chart.bounds for chart in charts], weights)))
