"""Steadier forecasts for a series whose errors are normal and of one size.

The network's spread follows the latest errors, in case their size has changed. Where it never does, that is noise, and
hides spikes. So a normal distribution about its median is its rival, and the two are averaged by how each has done.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr

from tretf.forecasting.anomalies.tails import recent_sums
from tretf.inference.networks.forecast_head import LEVELS, SCORES
from tretf.inference.networks.quantile_levels import places_of

# The two are scored by the chance that each gave to the stretch between these quantiles in which the value fell.
_MIDDLE, *_EDGES = places_of(0.5, 0.005, 0.025, 0.1, 0.3, 0.7, 0.9, 0.975, 0.995)
_PRIOR_LOG_ODDS, _LEAST_RATIO = -2.0, 0.02  # of the rival. The latter is so that no one value rules it out
_FEWEST, _BIAS_SHRUNK_BY = 10, 100  # values
_COARSEST = 2  # a standard deviation, under which whole numbers are far from normal


class Steadied(NamedTuple):
    quantiles: np.ndarray
    weight: np.ndarray  # of the rival
    trials: np.ndarray  # (rows, 2): the value less the network's median, and the log odds that it gave to the rival


def steadied(quantiles: np.ndarray, whole: np.ndarray, values: np.ndarray, earlier: np.ndarray) -> Steadied:
    """Of forecasts one step ahead, each by the `values` before it and the `earlier` trials. NaN is passed over."""
    median, new = quantiles[:, _MIDDLE, None], np.s_[len(earlier) : -1]
    residuals = np.append(earlier[:, 0], values - median[:, 0])
    count, total, squares = recent_sums(np.column_stack([~np.isnan(residuals), residuals, residuals**2]))[new].T
    bias, enough = total / (count + _BIAS_SHRUNK_BY), np.maximum(count, _FEWEST)
    spread = np.sqrt(np.maximum(squares, 1e-300) / enough) * (1 + 2 / enough)
    usable = (count >= _FEWEST) & ~(whole & (spread < _COARSEST))

    stretch = (quantiles[:, _EDGES] < values[:, None]).sum(1, keepdims=True)
    with np.errstate(over="ignore"):
        below = ndtr((quantiles[:, _EDGES] - median - bias[:, None]) / spread[:, None])
    ratios = np.diff(below, prepend=0, append=1) / np.diff(LEVELS[_EDGES], prepend=0, append=1)
    ratio = (np.take_along_axis(ratios, stretch, 1)[:, 0] + _LEAST_RATIO) / (1 + _LEAST_RATIO)
    evidence = np.where(usable & ~np.isnan(values), np.log(ratio), np.nan)
    weight = usable * expit(_PRIOR_LOG_ODDS + recent_sums(np.append(earlier[:, 1], evidence)[:, None])[new, 0])
    rival = median + bias[:, None] + spread[:, None] * SCORES
    trials = np.column_stack([residuals[len(earlier) :], evidence])
    return Steadied(quantiles + weight[:, None] * (rival - quantiles), weight, trials)
