"""The general forecaster: its one graph from raw values to their predictive law, and its saved form."""

import os
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from tretf._graphs import LateGraph
from tretf._limits import LONGEST_PAST
from tretf.forecasting.copula import Copula
from tretf.forecasting.features.filters import at, sizes
from tretf.forecasting.features.rows import COLUMNS, CONDITIONS, SIGNATURE, Rows, rows_of
from tretf.forecasting.network import Network
from tretf.inference.networks.forecast_head import SCORES
from tretf.inference.networks.quantile_levels import places_of
from tretf.inference.storage.manifest import FORECASTER, FORMAT_VERSION, GENERAL, damaged, read_manifest, shipped_folder
from tretf.inference.storage.weights import read_weights, write_folder
from tretf.models.forecast_graph import onto_support

TRIALS = 12  # earlier forecasts, which do not overlap, by which the intervals are checked
*_ENDS, _MEDIAN = places_of(0.05, 0.95, 0.5)
# Whole values are learnt with a uniform jitter, and a forecast is rounded. Were the law smooth, each would add a
# variance of 1/12 (Sheppard, 1898), and rare events would be forecast twice too often. It is partly so: on simulated
# counts, taking off this much gives about their true rate. The share of a distance that is kept is a round figure.
_ROUNDING_VARIANCE, _LEAST_KEPT = 1 / 8, 0.2


class Law(NamedTuple):
    quantiles: tf.Tensor  # (series, horizons, LEVELS), before any rounding or floor
    never_negative: tf.Tensor  # (series,)
    whole: tf.Tensor  # (series,)
    hidden: tf.Tensor  # (series, horizons, ...), for the copula
    missed: tf.Tensor  # (series, TRIALS): whether the value fell outside its 90% interval


class General:
    def __init__(self, width: int, depth: int, training: dict[str, Any]) -> None:
        self.network, self.copula, self.training = Network(width, depth), Copula(width + CONDITIONS), training
        self.law = LateGraph(self._law, *SIGNATURE[:2], SIGNATURE[-1])

    def _law(self, values: tf.Tensor, periods: tf.Tensor, horizons: tf.Tensor) -> Law:
        """From the end of `values`. The arguments are as for `rows_of`."""
        values, (series, count) = values[:, -LONGEST_PAST:], sizes(horizons)
        origins, steps = _trials(values, count)
        owners = tf.concat([tf.zeros([count], tf.int32), tf.range(1, TRIALS + 1)], 0)
        rows = rows_of(values, periods, origins, owners, tf.concat([horizons, steps], 1))
        quantiles, hidden = (
            tf.reshape(part, [series, -1, part.shape[1]])
            for part in self.network.call(tf.reshape(rows.columns, [-1, COLUMNS]))
        )
        # The prior has next to no series of one value, or of a few equal fractions. They get a normal law of the unit.
        seen = tf.math.is_finite(values)
        flat = tf.reduce_all(~seen | tf.equal(values, values[:, -1:]), 1)[:, None, None]
        unlearnt = flat & (~rows.whole | (tf.math.count_nonzero(seen, 1) == 1)[:, None, None])
        quantiles = in_data_units(rows, tf.where(unlearnt, SCORES, tf.cast(quantiles, tf.float64)))
        ends, tried = tf.gather(quantiles[:, count:], _ENDS, axis=2), at(values, origins[:, :-1])
        ends = onto_support(ends, rows.whole[:, :1], rows.never_negative[:, :1])
        missed = ((tried < ends[..., 0]) | (tried > ends[..., 1])) & (origins[:, 1:] > 0)
        return Law(quantiles[:, :count], rows.never_negative[:, 0, 0], rows.whole[:, 0, 0], hidden[:, :count], missed)

    def save(self, folder: str | os.PathLike[str]) -> None:
        sizes = {"width": self.network.width, "depth": self.network.depth}
        record = {"format_version": FORMAT_VERSION, "network": sizes, "training": self.training}
        write_folder(Path(folder) / FORECASTER, record, self.network.get_weights() + self.copula.get_weights())


def in_data_units(rows: Rows, quantiles: tf.Tensor) -> tf.Tensor:
    """The network's quantiles, (series, rows, LEVELS) in float64. Those of whole values are made ready for rounding."""
    median = quantiles[..., _MEDIAN, None]
    reach = rows.unit * (quantiles - median)
    kept = tf.sqrt(tf.maximum(1 - _ROUNDING_VARIANCE * SCORES**2 / (tf.square(reach) + 1e-30), _LEAST_KEPT**2))
    return rows.blend + rows.unit * median + tf.where(rows.whole, tf.sort(reach * kept), reach)


def _trials(values: tf.Tensor, horizon: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """The last time and the trials' origins; and their horizons. They go back through the last third at most."""
    last = tf.shape(values)[1] - 1
    first = tf.argmax(tf.cast(tf.math.is_finite(values), tf.int32), 1, tf.int32)[:, None]
    reach = tf.cast(tf.clip_by_value((last + 1 - first) // (3 * TRIALS), 1, horizon), tf.float64)
    steps = 1 + tf.cast(reach * (np.arange(1, TRIALS + 1) * 0.618034 % 1), tf.int32)
    origins = last - tf.pad(tf.cumsum(steps, 1), [[0, 0], [1, 0]])
    # No trial is made from the first few values.
    return tf.where((origins >= first + TRIALS) | tf.equal(origins, last), origins, 0), steps


@cache
def shipped_general() -> General:
    return load_general(shipped_folder() / GENERAL)


def load_general(folder: Path) -> General:
    record = read_manifest(folder / FORECASTER, {"network": dict, "training": dict, "weights": dict})
    weights = read_weights(folder, record)
    try:
        general = General(record["network"]["width"], record["network"]["depth"], record["training"])
        general.network.set_weights(weights[: len(general.network.weights)])
        general.copula.restore(weights[len(general.network.weights) :])
    except (KeyError, TypeError, ValueError) as error:
        raise damaged(folder, "its weights do not fit its network") from error
    return general
