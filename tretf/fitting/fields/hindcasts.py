"""The general forecaster's quantiles from many origins in a panel's own past, on which joint forecasts are tried."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import tensorflow as tf

from tretf._limits import LONGEST_PAST
from tretf.forecasting.distribution import Distribution
from tretf.forecasting.effects.views import View
from tretf.forecasting.features.assembly import Targets, padded_periods
from tretf.forecasting.loading import general_for
from tretf.inference.networks.forecast_head import LEVELS

# Forecasts in all, which sets the time; and the fewest and most origins.
_FORECASTS, _ORIGINS = 6000, (120, 500)
_STATIONS_A_BATCH = 15


class Hindcasts(NamedTuple):
    origins: np.ndarray  # the last step that each knew
    quantiles: np.ndarray  # (origins, stations, LEVELS); NaN for a station that was not seen at the origin


def hindcasts(x: np.ndarray, periods: Sequence[tuple[float, ...]], horizon: int) -> Hindcasts:
    """Of `x` (steps, stations), with each station's `periods`. The origins are spread over its last two thirds."""
    start = max(len(x) - LONGEST_PAST, 0)
    possible = np.arange(start + (len(x) - start) // 3, len(x) - horizon)
    # At random, since even steps could keep to one phase of a season.
    origins = np.sort(np.random.default_rng(0).permutation(possible)[: np.clip(_FORECASTS // x.shape[1], *_ORIGINS)])
    quantiles, groups = np.empty((len(origins), x.shape[1], len(LEVELS))), defaultdict(list)
    for station, shared_periods in enumerate(periods):
        groups[shared_periods].append(station)
    for shared_periods, stations in groups.items():
        for batch in np.array_split(stations, -(-len(stations) // _STATIONS_A_BATCH)):
            quantiles[:, batch] = _quantiles(x[start:, batch].T, shared_periods, origins - start, horizon).swapaxes(
                0, 1
            )
    return Hindcasts(origins, quantiles + 0 * x[origins, :, None])


def _quantiles(values: np.ndarray, periods: tuple[float, ...], origins: np.ndarray, horizon: int) -> np.ndarray:
    """Op by op, since a fit makes too few calls to repay tracing."""
    at = tf.constant(np.tile(origins, (len(values), 1)), tf.int32)
    general, targets = general_for(), Targets(at, tf.range(len(origins)), 0 * at + horizon)
    cleaned, signed = general.cleaned(tf.constant(values)), tf.zeros([len(values)], tf.bool)
    view = View.of(general.network, cleaned, signed, tf.constant(padded_periods(periods)), targets)
    distribution = Distribution(*map(np.asarray, general.distribution_of(view, cleaned)))
    return distribution.untied(view.features.never_negative.numpy(), view.features.whole.numpy())
