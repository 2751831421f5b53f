"""The general forecaster: one graph from raw values, with any covariates and guides, to their distributions."""

import os
import zlib
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from tretf._graphs import LateGraph
from tretf.errors import InputError
from tretf.forecasting.copula import Copula
from tretf.forecasting.distribution import Distribution, tensor_quantiles
from tretf.forecasting.effects.mixer import Mixer
from tretf.forecasting.effects.mixer_rows import PLAIN, MixerRows, effects_of, evidence_of, widened
from tretf.forecasting.effects.views import View
from tretf.forecasting.features.assembly import PERIODS, SIGNED, TARGETS, VALUES, Targets
from tretf.forecasting.features.filters import at, sizes
from tretf.forecasting.features.wild import wild
from tretf.forecasting.inputs import Batch, Inputs, Traced, in_batches
from tretf.forecasting.network import FOR_THE_COPULA, Network, chances_of
from tretf.inference.storage.manifest import FORECASTER, FORECASTER_VERSION
from tretf.inference.storage.weights import write_folder

TRIALS = 12  # earlier forecasts, which do not overlap, by which the intervals are checked
_TRIAL_ENDS = np.array([0.05, 0.95])
_FEWEST_YESES = 10  # among values of 0 and 1, that make them yes or no, and not a rare count


class Forecasts(NamedTuple):
    """Of a batch of series, each (series, ...); or of one."""

    distribution: Distribution  # (steps, ...)
    never_negative: Any
    whole: Any
    hidden: Any  # (steps, ...), for the copula
    responses: Any  # (REACH,), for the copula
    shared_errors: Any  # (steps, k): an error in the effects, which the steps share, is these times k standard normals
    missed: Any  # (TRIALS,): whether the value fell outside its 90% interval
    passed_over: Any  # (history,): whether a value was taken for a code or a fault


class General:
    """
    training: how it was trained, as plain data.
    """

    def __init__(self, width: int, depth: int, mixer_width: int, training: dict[str, Any]) -> None:
        self.network, self.copula = Network(width, depth), Copula(width + FOR_THE_COPULA)
        self.mixer, self.training = Mixer(mixer_width), training
        # Most of every other graph is this one, so it is traced once for them all.
        self.view_of = LateGraph(partial(View.of, self.network), VALUES, SIGNED, PERIODS, TARGETS)
        self.traced_forecasts = Traced(self.forecasts)
        self.traced_cleaning = Traced(lambda batch: self.cleaned(batch.values))
        self.traced_effects = Traced(
            lambda batch: effects_of(self.cleaned(batch.values), batch.periods, batch.covariates)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker gets the weights, and traces the graphs for itself."""
        return General, (self.network.width, self.network.depth, self.mixer.width, self.training), self.get_weights()

    def __setstate__(self, weights: list[np.ndarray]) -> None:
        self.set_weights(weights)

    @property
    def parts(self) -> tuple[Network, Copula, Mixer]:
        """In the order of the saved weights."""
        return self.network, self.copula, self.mixer

    def forecast_each(self, series: Sequence[Inputs]) -> list[Forecasts]:
        return in_batches(self.traced_forecasts, series)

    def forecasts(self, batch: Batch) -> Forecasts:
        """From the end of each series. Python, training and the server all call this."""
        values, steps = self.cleaned(batch.values), tf.shape(batch.horizons)[1]
        origins, tried = _trials(batch.values, steps)
        owners = tf.concat([tf.zeros([steps], tf.int32), tf.range(1, TRIALS + 1)], 0)
        targets = Targets(origins, owners, tf.concat([batch.horizons, tried], 1))
        view = self.view_of(values, batch.signed, batch.periods, targets)
        plain, trials = (
            tf.nest.map_structure(lambda x, rows=rows: x[:, rows], view) for rows in (np.s_[:steps], np.s_[-TRIALS:])
        )
        never_negative, whole = plain.features.never_negative[:, :1], plain.features.whole[:, :1]
        ends = tensor_quantiles(self.distribution_of(trials, values), _TRIAL_ENDS, never_negative, whole)
        truth = at(batch.values, origins[:, :-1])
        missed = ((truth < ends[..., 0]) | (truth > ends[..., 1])) & (origins[:, 1:] > 0)
        shared_errors = tf.zeros_like(plain.quantiles[..., :0])
        if batch.covariates is not None or batch.guides is not None:
            plain, shared_errors = self._mixed(plain, batch._replace(values=values))
        return Forecasts(
            distribution=self.distribution_of(plain, values),
            never_negative=never_negative[:, 0, 0],
            whole=whole[:, 0, 0],
            hidden=plain.hidden,
            responses=plain.features.responses[:, 0],
            shared_errors=shared_errors,
            missed=missed,
            passed_over=tf.math.is_finite(batch.values) & tf.math.is_nan(values),
        )

    def cleaned(self, values: tf.Tensor) -> tf.Tensor:
        return tf.where(wild(values), np.float64(np.nan), values)

    def distribution_of(self, view: View, values: tf.Tensor) -> Distribution:
        chances = chances_of(tf.cast(view.atom_logits, tf.float64))
        yeses, noes = (tf.math.count_nonzero(tf.equal(values, answer), 1) for answer in (1, 0))
        yes_or_no = tf.equal(yeses + noes, tf.math.count_nonzero(tf.math.is_finite(values), 1)) & (
            yeses >= _FEWEST_YESES
        )
        chances = tf.where(yes_or_no[:, None, None], chances[..., :1] * [1, -1] + [0, 1], chances)
        # A series that has never changed is forecast to stay.
        return Distribution(
            view.quantiles, tf.where(view.features.unit > 0, chances, np.float64(0)), view.features.ceiling
        )

    def refusal(self, inputs: Inputs) -> InputError | None:
        """Why it cannot forecast a series. Only an older forecaster has a reason."""
        return None

    def salt_of(self, values: np.ndarray) -> int:
        """For the seed of paths: unrelated series get unrelated ones, and one series the same under every scenario."""
        return zlib.crc32(np.nan_to_num(values, nan=-1.0).tobytes())

    def get_weights(self) -> list[np.ndarray]:
        return [array for part in self.parts for array in part.get_weights()]

    def set_weights(self, weights: list[np.ndarray]) -> None:
        copula_start = len(self.network.weights)
        mixer_start = copula_start + len(self.copula.weights)
        self.network.set_weights(weights[:copula_start])
        self.copula.set_weights(weights[copula_start:mixer_start])
        self.mixer.set_weights(weights[mixer_start:])

    def hand_on_weights(self, other: "General") -> None:
        """Those of the network and the copula, for its training to start from."""
        other.network.set_weights(self.network.get_weights())
        other.copula.set_weights(self.copula.get_weights())

    def save(self, folder: str | os.PathLike[str]) -> None:
        shape = {"width": self.network.width, "depth": self.network.depth, "mixer_width": self.mixer.width}
        record = {"format_version": FORECASTER_VERSION, "network": shape, "training": self.training}
        write_folder(Path(folder) / FORECASTER, record, self.get_weights())

    def _mixed(self, plain: View, batch: Batch) -> tuple[View, tf.Tensor]:
        """The mixture of the views, in the place of the `plain` one; and the error that its steps share."""
        rows, centre, unit, views, cut_off, shared_errors = evidence_of(self.view_of, plain, *batch)
        flat = MixerRows(*(tf.reshape(part, [-1, *part.shape[2:]]) for part in rows))
        quantiles, atom_logits, shares = (
            tf.reshape(part, [sizes(centre)[0], -1, part.shape[1]]) for part in self.mixer.call(flat)
        )
        # The steps depend on each other as they do in the view that counts the most.
        leading = tf.argmax(tf.reduce_sum(shares, 1), 1, tf.int32)

        def of_leading(parts: list[tf.Tensor]) -> tf.Tensor:
            return tf.gather(tf.stack(parts, 1), leading, batch_dims=1)

        # Far outside a covariate's range, its effect may level off or go straight on. The forecast lies halfway.
        halfway = cut_off / 2 * tf.cast(1 - shares[..., PLAIN, None], tf.float64)
        quantiles = widened(centre + halfway + unit * tf.cast(quantiles, tf.float64), halfway)
        alone = tf.reduce_sum(rows.present[..., PLAIN + 1 :], 2, keepdims=True) < 1
        mixed = View(
            quantiles=tf.where(alone, plain.quantiles, quantiles),
            atom_logits=tf.where(alone, plain.atom_logits, atom_logits),
            hidden=of_leading([view.hidden for view in views]),
            features=plain.features._replace(
                unit=tf.where(alone, plain.features.unit, unit),
                responses=of_leading([view.features.responses[:, :1] for view in views]),
            ),
        )
        return mixed, unit * tf.cast(tf.reduce_sum(shares * shared_errors, 2, keepdims=True), tf.float64)


def _trials(values: tf.Tensor, horizon: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """The last time and the trials' origins; and their horizons. They go back through the last third at most."""
    last = tf.shape(values)[1] - 1
    first = tf.argmax(tf.cast(tf.math.is_finite(values), tf.int32), 1, tf.int32)[:, None]
    reach = tf.cast(tf.clip_by_value((last + 1 - first) // (3 * TRIALS), 1, horizon), tf.float64)
    steps = 1 + tf.cast(reach * (np.arange(1, TRIALS + 1) * 0.618034 % 1), tf.int32)
    origins = last - tf.pad(tf.cumsum(steps, 1), [[0, 0], [1, 0]])
    # No trial is made from the first few values.
    return tf.where((origins >= first + TRIALS) | tf.equal(origins, last), origins, 0), steps
