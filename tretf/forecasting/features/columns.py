"""The network's input for one forecast origin t and one horizon h, as named groups of columns.

The `blend` is a mean of the simple predictors, weighted by their past errors, and those errors set the `unit`. No
column has a scale of its own. In the formulas, y is the series, a = y - season is its anomaly, and E[x] is a mean of x
up to t in which older values fade.
"""

from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple

import tensorflow as tf

from tretf.forecasting.features.predictors import PREDICTORS

ZERO_SHARES = 7


class Group(NamedTuple):
    name: str
    width: int
    formula: str


# Distances by which the median might move, each over the unit.
OFFSETS = (
    Group("predictions", PREDICTORS, "each simple predictor - blend"),
    Group("last value", 1, "y(t) - blend"),
    Group("lags", 15, "x(t - k) - x(t) for k = 1 to 5, with x = y and two of its anomalies"),
    Group("swing", 1, "the short season at t + h, about its own mean"),
    Group("miss quantiles", 7, "quantiles of the blend's past misses"),
    Group("biases", 3, "the means of those misses: lately, overall, and at the phase of t + h"),
    Group("recent quantiles", 5, "quantiles of the last 24 values - blend"),
    Group("overall quantiles", 7, "quantiles of all values - blend"),
    Group("seasonal quantiles", 7, "season(t + h) + quantiles of a - blend"),
    Group("phase quantiles", 5, "quantiles of y at the phase of t + h in the last 25 cycles - blend"),
)
ERRORS = tuple(
    Group(f"errors {when}", PREDICTORS, f"log(each predictor's mean absolute error {when} / unit)")
    for when in ("lately", "overall", "at the phase")
)
# A size enters as log(size / unit) / 2.
CONDITIONS = (
    Group("change sizes", 27, "E|y(t) - y(t - k)| and E|a(t) - a(t - k)| for k to 200; E|y - mean|; root mean squares"),
    Group("seasonal steps", 4, "E|y(t) - y(t - 1)| at the phases of t + h and of t, by each season"),
    Group("quantile gaps", 26, "the sizes between neighbours in the five groups of quantiles above"),
    Group("heights", 3, "the sizes of y(t), the blend and the mean, if y was never negative"),
    Group("shapes", 21, "E of: y = 0; no change; the signs of changes and their products; skewness; gaps"),
    Group("kind of values", 3, "whether all values so far are at least 0; are whole; are equal"),
    Group("zeros at the phase", 2, "the share of zeros at the phase of t + h, by each season"),
    Group("size of one", 1, "the size of 1, if the values are whole"),
    Group("stretch", 1, "log(h / the horizon at which the predictors were tried)"),
    Group("tries", 2, "the share of the tries that the history had room for, at any phase and at that of t + h"),
    Group("timing", 21, "logs of the length, of h, of each period and of its cycles; marks of common periods"),
)
# Other places for the median, less the blend, over the unit.
CANDIDATES = (
    Group("autoregressions", 3, "forecasts by autoregressions of order 6: of y, of a, and of y less its short season"),
    Group("long phase", 1, "the median of y at the phase of t + h in the last 25 long cycles"),
    Group("sizes when not zero", 4, "the median of the values that are not 0, and E of them at three time scales"),
)
MEMORY = (
    Group("autoregressive errors", 3, "log(the standard error of each autoregression at h / unit)"),
    Group("partial correlations", 18, "of those three series, at lags 1 to 6, in standard errors, through asinh"),
    Group("first correlations", 6, "those at lags 1 and 2 as they are"),
    Group("variance ratios", 9, "log(E[(sum of k deviations)²] / (k E[deviation²])) / 2, for k = 8, 32 and 128"),
    Group("tails", 6, "asinh(2 skewness) / 2, then asinh(kurtosis - 3) / 2: of the last two's steps, and of the last"),
    Group("long phase gaps", 4, "the sizes between quantiles of y at the phase of t + h in the last 25 long cycles"),
)
ATOMS = (
    Group("atoms allowed", 2, "whether zero may be an atom, and whether there is a ceiling"),
    Group("zero odds", ZERO_SHARES, "log odds / 3 of y = 0: at five time scales, and at the phase by each season"),
    Group("ceiling odds", 4, "log odds / 3 of y = the ceiling: of the last 1, 6 and 48 values, and of all but zeros"),
    Group("atom distances", 2, "asinh((0 - blend) / unit) / 3, and the same for the ceiling"),
    Group("counts", 2, "logs of how many values were not 0, and of the time since the last of them"),
)
MARGINAL = (
    Group("marginal gaps", 26, "between the quantiles, at the network's levels, of values not 0, over the unit"),
)
GROUPS = (*OFFSETS, *ERRORS, *CONDITIONS, *CANDIDATES, *MEMORY, *ATOMS, *MARGINAL)
_ENDS = dict(zip(GROUPS, accumulate(group.width for group in GROUPS), strict=True))
_PLACES = {group.name: slice(end - group.width, end) for group, end in _ENDS.items()}


def width(*groups: Group) -> int:
    return sum(group.width for group in groups)


COLUMNS = width(*GROUPS)


def joined(groups: Mapping[str, tf.Tensor], order: tuple[Group, ...] = GROUPS) -> tf.Tensor:
    """Named groups, each (series, rows, width), side by side."""
    return tf.concat([tf.ensure_shape(groups[group.name], [None, None, group.width]) for group in order], 2)


def pick(columns: tf.Tensor, groups: str | tuple[Group, ...]) -> tf.Tensor:
    """One group by its name, or several that are neighbours, from the last axis."""
    first, last = (groups, groups) if isinstance(groups, str) else (groups[0].name, groups[-1].name)
    return columns[..., _PLACES[first].start : _PLACES[last].stop]
