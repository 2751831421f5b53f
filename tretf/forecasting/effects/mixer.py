"""The network that weighs the views of a series, and sets the spread and the atoms of their mixture.

One small network scores every view, beside the mean of the others. The quantiles are a weighted mean of the views'.
"""

from typing import NamedTuple

import keras
import numpy as np
import tensorflow as tf

from tretf._keras_settings import float32_keras
from tretf.forecasting.effects.gains import LAGS
from tretf.forecasting.effects.mixer_rows import (
    ADDING,
    COMMON_COLUMNS,
    GAINS,
    LOG_ERROR_SIZE,
    LOG_LENGTH,
    LOG_MOVED,
    LOG_SLOPE_ERROR,
    LOG_SPREAD,
    MEDIAN,
    PLAIN,
    VIEW_COLUMNS,
    VIEWS,
    MixerRows,
)
from tretf.forecasting.network import NEVER, bounded, swish
from tretf.inference.networks.forecast_head import SCORES, about_median

# The spread's factor varies smoothly over the levels: overall, by side, and in the tails.
_SHAPES = np.array([(SCORES[1:] + SCORES[:-1]) ** power / 4**power for power in range(4)], np.float32)
# How much each gain counts, for each root of the history's length: those on unseen values, and the others. Few of the
# simulations are long, so weights that were learnt would be those that suit short series.
_GAIN_WEIGHTS = np.repeat(np.array([0.08, 0.02], np.float32), LAGS)
_RARE_ZEROS = -7.0  # a logit


class Mixed(NamedTuple):
    quantiles: tf.Tensor  # (rows, LEVELS), in the rows' unit
    atom_logits: tf.Tensor  # (rows, 2)
    shares: tf.Tensor  # (rows, VIEWS)


class Mixer(keras.Model):
    @float32_keras()
    def __init__(self, width: int) -> None:
        super().__init__(autocast=False)
        self.width = width
        self.first, self.beside_others, self.pooled = (keras.layers.Dense(width) for _ in range(3))
        self.for_view = keras.layers.Dense(4, kernel_initializer="zeros")
        self.last = keras.layers.Dense(len(_SHAPES) + 6, kernel_initializer="zeros")
        self.first.build((None, VIEW_COLUMNS + COMMON_COLUMNS + VIEWS))
        self.beside_others.build((None, 2 * width))
        for layer in self.pooled, self.for_view, self.last:
            layer.build((None, width))
        self.built = True

    def call(self, rows: MixerRows) -> Mixed:
        """Of rows along one axis."""
        present, each = rows.present[..., None], tf.ones_like(rows.present[..., None])
        hidden = swish(self.first(tf.concat([rows.of_views, each * rows.common[:, None], each * tf.eye(VIEWS)], 2)))
        others = tf.reduce_sum(hidden * present, 1, keepdims=True) / tf.reduce_sum(present, 1, keepdims=True)
        hidden += swish(self.beside_others(tf.concat([hidden, each * others], 2)))
        *logits, spread_trust = tf.unstack(self.for_view(hidden), 4, 2)
        # Learning starts from shares that favour the views that did well, the narrow ones, and those whose effect is
        # many times its error. Evidence grows with the history, so a long one can all but settle on one view.
        gains = tf.sinh(2 * rows.of_views[..., GAINS]) / 10
        root_of_length = tf.minimum(tf.exp(rows.common[:, LOG_LENGTH, None] + 2), 50)
        guess = -root_of_length * tf.reduce_sum(_GAIN_WEIGHTS * gains, 2) + 3 * NEVER * (1 - rows.present)
        guess -= 2 * rows.of_views[..., LOG_SPREAD]
        guess += 1.5 * tf.nn.relu(rows.of_views[..., LOG_MOVED] - rows.of_views[..., LOG_SLOPE_ERROR] - 0.5)
        # Closed times blur the plain view alone, which then expects more zeros than the others do.
        zeros = tf.maximum(rows.zero_logits, _RARE_ZEROS)
        blur = rows.present[:, ADDING, None] * tf.nn.relu(zeros[:, PLAIN, None] - zeros[:, ADDING, None] - 0.5)
        guess -= 2 * blur * tf.one_hot(PLAIN, VIEWS)
        shares, spread_shares, zero_shares = (tf.nn.softmax(logits[0] + guess + more) for more in (0.0, *logits[1:]))
        pooled = tf.reduce_sum(shares[..., None] * hidden, 1)
        log_factors, log_error, apart, atom_logits, shift_trust, trust = tf.split(
            self.last(pooled + swish(self.pooled(pooled))), [len(_SHAPES), 1, 1, 2, 1, 1], 1
        )

        def mean(x: tf.Tensor, weights: tf.Tensor = shares) -> tf.Tensor:
            return tf.reduce_sum(weights * x, 1, keepdims=True)

        medians = rows.quantiles[..., MEDIAN]
        median = mean(medians)
        steps = (rows.quantiles[..., 1:] - rows.quantiles[..., :-1]) / np.diff(SCORES).astype(np.float32)
        # The plain view has no regression, and takes the word of the one whose effects add.
        log_sizes = tf.gather(rows.of_views[..., LOG_ERROR_SIZE], [ADDING, *range(ADDING, VIEWS)], axis=1)
        steps *= tf.exp(1.3 * tf.sigmoid(spread_trust) * log_sizes)[..., None]
        steps *= tf.exp(bounded(0.5 * log_factors @ _SHAPES, 3.0))[:, None]
        errors = rows.covariate_errors * tf.exp(bounded(0.3 * log_error, 0.15))
        steps = tf.sqrt(tf.square(steps) + tf.square(errors[..., None]) + 1e-10)
        steps = tf.reduce_sum(spread_shares[..., None] * steps, 1)
        # Where the views disagree, the value may follow any of them.
        steps = tf.sqrt(tf.square(steps) + tf.sigmoid(apart - 1) * mean(tf.square(medians - median)) + 1e-10)

        zero = mean(rows.zero_logits, zero_shares) + 1.2 * tf.sigmoid(shift_trust + 1) * rows.zero_shift
        zero += atom_logits[:, :1]
        closed = tf.sigmoid(trust + 2 * rows.closed_odds - 2) * tf.cast(rows.closed_odds > 0, tf.float32)
        zero += closed * (rows.closed_odds * 1.3 + atom_logits[:, :1] - zero)
        atom_logits = tf.concat([zero, rows.ceiling_logit + atom_logits[:, 1:]], 1)
        return Mixed(about_median(median, steps), tf.where(rows.atoms_allowed > 0, atom_logits, NEVER), shares)
