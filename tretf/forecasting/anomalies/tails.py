"""The far tails of a forecast, from the shape that the network gives them and from the series' own errors.

The network's outermost quantiles are too noisy to judge by. They also allow for faults and shifts, which are the very
things to be found. So each tail is drawn anew beyond the level 0.025. There the quantile at a normal score z lies

    unit * slope * (exp(growth * (z - 1.96)) - 1) / growth

further out, where the unit is the standard deviation that the level 0.05 implies. A normal tail has a slope of 1 and
no growth. Both follow from `features_of` by `WEIGHTS`, which `python -m benchmarks.anomaly_tails` fits to simulations.
"""

import numpy as np

from tretf.inference.networks.forecast_head import SCORES
from tretf.inference.networks.quantile_levels import places_of

MEMORY = 600  # steps, whose errors count
_MIDDLE, _UNIT, PIVOT = places_of(0.5, 0.95, 0.975)
_FAR = np.array([2.2, 2.45, 2.7, 2.9, 3.1, 3.3, 3.6, 4.0, 4.5, 5.0, 6.0, 7.0, 8.0])
KNOTS = np.concatenate([-_FAR[::-1], SCORES[-PIVOT - 1 : PIVOT + 1], _FAR])  # normal scores
MEDIAN = len(KNOTS) // 2
# Of the features: in the log of the slope, and in the growth.
WEIGHTS = np.array(
    [
        [-0.14, 0.22, 0.2, -0.04, 0.16, 0.08, -0.2, 0.09, -0.14, 0.03, 0.06, -0.03, 0.18, 0.18, 0.1],
        [-0.03, 0.89, 0.08, 0.19, 0.24, -0.35, 0.1, 0.51, -0.15, 0.38, -0.05, 0.23, 0.65, -0.2, 0.12],
    ]
)
RECORD = 5  # columns


def standard_errors(quantiles: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each value less its median, in the unit of that side. `quantiles` are the network's, (rows, LEVELS)."""
    errors = values - quantiles[:, _MIDDLE]
    unit = np.where(errors > 0, unit_of(quantiles), unit_of(mirrored(quantiles)))
    return errors / np.maximum(unit, np.abs(errors) / 1000)


def with_far_tails(quantiles: np.ndarray, conditions: np.ndarray, record: np.ndarray) -> np.ndarray:
    """(rows, KNOTS). The `conditions` are features that are the same for both tails. `record` is from `record_of`."""
    tails = []
    for side, its_record in (mirrored(quantiles), record[:, ::-1]), (quantiles, record):
        slope, growth = (part[:, None] for part in shape_of(features_of(side, conditions, its_record), WEIGHTS))
        reach = slope * np.expm1(growth * (_FAR - SCORES[PIVOT])) / growth
        tails.append(side[:, PIVOT, None] + unit_of(side)[:, None] * reach)
    return np.hstack([-tails[0][:, ::-1], quantiles[:, -PIVOT - 1 : PIVOT + 1], tails[1]])


def record_of(errors: np.ndarray) -> np.ndarray:
    """(steps + 1, RECORD): how the standard errors before each step compare with normal ones, as logs.

    The columns are how far they went below -3, and below -2; how many were small; and how far above 2, and above 3.
    Each is capped, so that no one value rules, and is shrunk to the normal figure while there are few.
    """
    below, above = ([np.clip(side - 2, 0, 1), np.clip(side - 3, 0, 2)] for side in (-errors, errors))
    sums = recent_sums(np.column_stack([~np.isnan(errors), *below[::-1], np.abs(errors) < 0.5, *above]))
    normal, prior = np.array([[0.0004, 0.0081, 0.383, 0.0081, 0.0004], [0.5, 1, 20, 1, 0.5]])
    return np.log((sums[:, 1:] + prior) / (sums[:, :1] * normal + prior))


def recent_sums(terms: np.ndarray) -> np.ndarray:
    """(steps + 1, columns): over the `MEMORY` steps before each, and after the last. NaN counts as 0."""
    sums = np.pad(np.nancumsum(terms, 0), [(1, 0), (0, 0)])
    return sums - sums[np.maximum(np.arange(len(sums)) - MEMORY, 0)]


def features_of(quantiles: np.ndarray, conditions: np.ndarray, record: np.ndarray) -> np.ndarray:
    """For the upper tail: its log slopes between some levels, the lower tail's, the skew, and those that are given."""
    other = mirrored(quantiles)

    def log_ratio(size: np.ndarray, unit: np.ndarray, most: float) -> np.ndarray:
        return np.log(np.clip(size, unit / 10, most * unit) / unit)

    def log_slopes(side: np.ndarray, *levels: float) -> np.ndarray:
        places = places_of(*levels)
        return log_ratio(np.diff(side[:, places]) / np.diff(SCORES[places]), unit_of(side)[:, None], 100)

    slopes = log_slopes(quantiles, 0.85, 0.95, 0.9875, 0.995, 0.999), log_slopes(other, 0.9, 0.995)
    skew = log_ratio(unit_of(other), unit_of(quantiles), 10)
    return np.column_stack([np.ones(len(skew)), *slopes, skew, conditions, record])


def shape_of(features: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slope and the growth, which is positive: no tail is lighter than a normal one."""
    log_slope, growth = weights @ features.T
    with np.errstate(invalid="ignore"):
        return np.exp(log_slope), np.logaddexp(0, 5 * growth) / 5 + 1e-4


def unit_of(quantiles: np.ndarray) -> np.ndarray:
    return (quantiles[:, _UNIT] - quantiles[:, _MIDDLE]) / SCORES[_UNIT] + 1e-300


def mirrored(quantiles: np.ndarray) -> np.ndarray:
    return -quantiles[:, ::-1]
