"""From a row of features to the distribution of one future value.

The value is zero with one chance, and if not, at the ceiling with another. Otherwise (value - blend) / unit has the
quantiles that the network gives, at `LEVELS`. Their median is a mixture of the simple predictors, plus free weights on
every offset, mixed in turn with a few candidates. The other quantiles lie positive steps away from it, so they never
cross. Each step is a mixture of a free size and of the same step in the series' own marginal.
"""

from typing import NamedTuple

import keras
import numpy as np
import tensorflow as tf

from tretf._keras_settings import float32_keras
from tretf.forecasting.features.assembly import log_size
from tretf.forecasting.features.autoregression import BASES
from tretf.forecasting.features.columns import (
    ATOMS,
    CANDIDATES,
    COLUMNS,
    CONDITIONS,
    ERRORS,
    MEMORY,
    OFFSETS,
    ZERO_SHARES,
    pick,
    width,
)
from tretf.forecasting.features.predictors import LONG_MEDIAN, PREDICTORS
from tretf.inference.networks.forecast_head import LEVELS, SCORES, about_median

_STEPS = len(LEVELS) - 1
# The last layer's outputs, in order.
OUTPUTS = {
    "predictor logits": PREDICTORS,
    "free weights": width(*OFFSETS),
    "move": 1,
    "log spread": 1,
    "log steps": _STEPS,
    "candidate logits": width(*CANDIDATES),
    "marginal logit": 1,
    "marginal logits": _STEPS,
    "zero share logits": ZERO_SHARES,
    "atom logits": 2,
    "normal logit": 1,
}
FOR_THE_COPULA = width(*CONDITIONS, *MEMORY)  # columns that go with the last hidden layer
_FEW_VALUES, _LONG_CYCLES = 1, 12  # among the columns of timing
NEVER = -40.0  # a logit
_ZERO_SHARE_GUESS = np.array([-2, -1, 0, 0, 1, -1, -2], np.float32)


class Output(NamedTuple):
    quantiles: tf.Tensor  # (rows, LEVELS)
    atom_logits: tf.Tensor  # (rows, 2): of zero, and of the ceiling if it is not zero
    hidden: tf.Tensor  # for the copula


class Network(keras.Model):
    @float32_keras()
    def __init__(self, width: int, depth: int) -> None:
        super().__init__(autocast=False)
        self.width, self.depth = width, depth
        self.first = keras.layers.Dense(width)
        self.hidden = [keras.layers.Dense(width) for _ in range(depth)]
        self.last = keras.layers.Dense(
            sum(OUTPUTS.values()), kernel_initializer=keras.initializers.RandomNormal(0, 0.003)
        )
        self.first.build((None, COLUMNS))
        for layer in (*self.hidden, self.last):
            layer.build((None, width))
        self.built = True

    def call(self, columns: tf.Tensor) -> Output:
        """For (rows, COLUMNS)."""
        offsets, candidates, gaps = (pick(columns, groups) for groups in (OFFSETS, CANDIDATES, "marginal gaps"))
        inputs = [bounded(offsets, 2.5), pick(columns, ERRORS + CONDITIONS), bounded(candidates, 2.5)]
        hidden = swish(self.first(tf.concat([*inputs, pick(columns, MEMORY + ATOMS), log_size(gaps)], 1)))
        for layer in self.hidden:
            hidden += swish(layer(hidden))
        output = dict(zip(OUTPUTS, tf.split(self.last(hidden), list(OUTPUTS.values()), 1), strict=True))

        # Each logit starts from a sensible guess, and the network learns what to add. The blend favours small errors.
        guess = -2 * pick(columns, "errors lately") - 3 * pick(columns, "errors overall")
        median = _weighted(tf.nn.softmax(output["predictor logits"] + guess), offsets[:, :PREDICTORS])
        median += 0.2 * output["move"] + 0.04 * _weighted(output["free weights"], bounded(offsets, 12.0))
        # Where zeros are common, the other values lie far above the predictors, which count the zeros in.
        zero_odds, errors = 3 * pick(columns, "zero odds")[:, 2:3], pick(columns, "autoregressive errors")
        at_long_phase = _long_phase_error(columns)
        guess = [-3.5 - 5 * tf.maximum(errors, -1.0), -5 - 5 * at_long_phase, tf.tile(zero_odds - 1.5, [1, 4])]
        # The median so far takes the share that is left.
        shares = tf.nn.softmax(tf.pad(output["candidate logits"] + tf.concat(guess, 1), [[0, 0], [0, 1]]))[:, :-1]
        median += _weighted(shares, candidates - median)

        errors = tf.concat([tf.minimum(errors, 0.0), at_long_phase], 1)
        log_spread = 0.5 * output["log spread"] + _weighted(shares[:, : BASES + 1], errors)
        # Values in the far tails are too rare to teach, one level at a time, that a shape is simply normal.
        not_normal = tf.sigmoid(tf.nn.softplus(-output["normal logit"]) - _looks_normal(columns))
        steps = tf.exp(tf.clip_by_value(log_spread + 0.3 * not_normal * output["log steps"], -10, 7))
        of_marginal = tf.sigmoid(output["marginal logit"] + output["marginal logits"] + tf.nn.softplus(zero_odds) - 3)
        steps += not_normal * of_marginal * (gaps / np.diff(SCORES).astype(np.float32) - steps)

        # A mean of the shares of zeros, unlike one of their log odds, is unbiased however rare the other values are.
        odds, weights = 3 * pick(columns, "zero odds"), tf.nn.softmax(output["zero share logits"] + _ZERO_SHARE_GUESS)
        zero, other = (tf.math.log(_weighted(weights, tf.sigmoid(side * odds))) for side in (1, -1))
        odds = tf.concat([zero - other, 3 * pick(columns, "ceiling odds")[:, 3:]], 1)
        atom_logits = tf.where(pick(columns, "atoms allowed") > 0, output["atom logits"] * [1, 2] + odds, NEVER)
        # A far step's own distribution has no need of the short memory, so the hidden layer may have dropped it.
        hidden = tf.concat([hidden, pick(columns, CONDITIONS), pick(columns, MEMORY)], 1)
        return Output(about_median(median, steps), atom_logits, hidden)


def _long_phase_error(columns: tf.Tensor) -> tf.Tensor:
    """The log of half the range of the values at the long phase, where that is under the unit; and otherwise 0."""
    half_range = tf.reduce_sum(tf.exp(2 * pick(columns, "long phase gaps")), 1, keepdims=True) / 2
    # A date falls on other weekdays each year. The predictor allows for that, and the candidate does not.
    apart = tf.abs(pick(columns, "long phase") - pick(columns, "predictions")[:, LONG_MEDIAN, None])
    # The range of a few cycles says little.
    enough = tf.clip_by_value(tf.exp(2 * pick(columns, "timing")[:, _LONG_CYCLES, None]) / 4 - 1, 0, 1)
    return enough * tf.clip_by_value(tf.math.log(tf.maximum(half_range, apart)), -3, 0)


def _looks_normal(columns: tf.Tensor) -> tf.Tensor:
    """Log odds, which are high for a long series that passes the Jarque-Bera test, and whose level does not wander."""
    twice_skewness, kurtosis = tf.split(tf.sinh(2 * pick(columns, "tails")), 2, 1)
    count = 6 / pick(columns, "timing")[:, _FEW_VALUES, None]
    _, of_steps, of_values = tf.split(tf.square(twice_skewness) + tf.square(kurtosis), 3, 1)
    over_8, over_32, over_128 = tf.split(pick(columns, "variance ratios")[:, -3:], 3, 1)
    # Values with a memory say less than their number.
    misfit = count / 24 * (of_steps + of_values * tf.exp(-2 * tf.nn.relu(over_8)))
    return 2.5 * tf.math.log(count / 200) - tf.minimum(misfit / 5, 30) - 10 * tf.nn.relu(over_128 - over_32 - 0.2)


def chances_of(atom_logits: tf.Tensor) -> tf.Tensor:
    """Of zero and of the ceiling, on the last axis."""
    zero, ceiling = tf.split(atom_logits, 2, -1)
    return tf.concat([tf.sigmoid(zero), tf.sigmoid(-zero) * tf.sigmoid(ceiling)], -1)


def bounded(x: tf.Tensor, limit: float) -> tf.Tensor:
    return x * tf.math.rsqrt(1 + tf.square(x) * np.float32(limit**-2))


def swish(x: tf.Tensor) -> tf.Tensor:
    # TensorFlow's own has a custom gradient, which a SavedModel warns of.
    return x * tf.sigmoid(x)


def _weighted(weights: tf.Tensor, values: tf.Tensor) -> tf.Tensor:
    return tf.reduce_sum(weights * values, 1, keepdims=True)
