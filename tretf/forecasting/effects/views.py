"""A view is the network's forecast of a series, as it is or with an effect taken out and then put back."""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from tretf.forecasting.effects.estimates import Estimate, floor_of
from tretf.forecasting.features.assembly import Features, Targets, features_of
from tretf.forecasting.features.columns import COLUMNS
from tretf.forecasting.features.filters import at, sizes
from tretf.forecasting.network import Network


class View(NamedTuple):
    """Each is (series, rows, ...). Values are in the data's units."""

    quantiles: tf.Tensor  # at LEVELS, of a value that is at no atom
    atom_logits: tf.Tensor
    hidden: tf.Tensor  # for the copula
    features: Features

    @classmethod
    def of(cls, network: Network, values: tf.Tensor, signed: tf.Tensor, periods: tf.Tensor, targets: Targets) -> "View":
        features = features_of(values, signed, periods, targets)
        quantiles, atom_logits, hidden = (
            tf.reshape(part, [sizes(values)[0], -1, part.shape[1]])
            for part in network.call(tf.reshape(features.columns, [-1, COLUMNS]))
        )
        return cls(features.blend + features.unit * tf.cast(quantiles, tf.float64), atom_logits, hidden, features)

    @classmethod
    def through(
        cls,
        estimate: Estimate,
        multiplies: bool,
        network: Network,
        values: tf.Tensor,
        signed: tf.Tensor,
        periods: tf.Tensor,
        horizons: tf.Tensor,
    ) -> "View":
        """From the end of `values`, at `horizons` (series, rows)."""
        length, floor = tf.shape(values)[1], floor_of(values)
        past, future = estimate.effect[:, :length], at(estimate.effect[:, length:], horizons - 1)[..., None]
        adjusted = floor + (values - floor) * tf.exp(-past) if multiplies else values - past
        view = cls.of(network, adjusted, signed, periods, from_the_end(values, horizons))
        factor = tf.exp(future) if multiplies else np.float64(1)
        shift = floor[..., None] * (1 - factor) if multiplies else future
        features = view.features._replace(unit=view.features.unit * factor)
        return view._replace(quantiles=shift + factor * view.quantiles, features=features)


def from_the_end(values: tf.Tensor, horizons: tf.Tensor) -> Targets:
    return Targets(tf.zeros_like(horizons[:, :1]) + tf.shape(values)[1] - 1, tf.zeros_like(horizons[0]), horizons)
