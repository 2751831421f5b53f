"""A view is the network's forecast of a series, as it is or with an effect taken out and then put back."""

from collections.abc import Callable
from typing import NamedTuple

import tensorflow as tf

from tretf.forecasting.effects.estimates import floor_of, true_zeros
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


# `View.of`, for one network.
ViewOf = Callable[[tf.Tensor, tf.Tensor, tf.Tensor, Targets], View]


def views_through(
    effects: list[tuple[tf.Tensor, bool]],
    view_of: ViewOf,
    values: tf.Tensor,
    signed: tf.Tensor,
    periods: tf.Tensor,
    horizons: tf.Tensor,
) -> list[View]:
    """From the end of `values`, at `horizons` (series, rows), for each effect and whether it multiplies.

    They go through the network as one batch, so that its graph is run once.
    """
    length, floor, copies = tf.shape(values)[1], floor_of(values), len(effects)
    zero = tf.zeros_like(effects[0][0])
    log_factor = tf.concat([effect if multiplies else zero for effect, multiplies in effects], 0)
    shift = tf.concat([-floor * tf.math.expm1(effect) if multiplies else effect for effect, multiplies in effects], 0)
    values, signed, horizons = (tf.concat([part] * copies, 0) for part in (values, signed, horizons))
    adjusted = tf.where(true_zeros(values), values, (values - shift[:, :length]) * tf.exp(-log_factor[:, :length]))
    view = view_of(adjusted, signed, periods, from_the_end(values, horizons))
    shift, factor = (at(part[:, length:], horizons - 1)[..., None] for part in (shift, tf.exp(log_factor)))
    features = view.features._replace(unit=factor * view.features.unit)
    view = view._replace(quantiles=shift + factor * view.quantiles, features=features)
    parts = zip(*(tf.split(part, copies) for part in tf.nest.flatten(view)), strict=True)
    return [tf.nest.pack_sequence_as(view, list(part)) for part in parts]


def from_the_end(values: tf.Tensor, horizons: tf.Tensor) -> Targets:
    return Targets(tf.zeros_like(horizons[:, :1]) + tf.shape(values)[1] - 1, tf.zeros_like(horizons[0]), horizons)
