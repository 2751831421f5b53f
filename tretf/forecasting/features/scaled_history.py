"""Raw values as the predictors read them: masked where missing, and in a unit that suits float32."""

from typing import NamedTuple

import tensorflow as tf

from tretf.forecasting.features.filters import at


class ScaledHistory(NamedTuple):
    """Of a batch of series. A value is `centre + scale * z`.

    The centre and the scale come from the whole window, but every predictor is free of them. So a row for an earlier
    origin knows nothing of what followed, and one window serves many origins in training.
    """

    z: tf.Tensor  # (series, time, 1); a gap holds the value before it
    seen: tf.Tensor  # (series, time, 1), 1 or 0
    logs: tf.Tensor  # like z: see `from_logs`
    count: tf.Tensor  # (series, time): the observed values so far
    times: tf.Tensor  # (series, time): entry k is the time of observed value k
    latest: tf.Tensor  # (series, time): the time of the last observed value so far, or of the first
    flags: tf.Tensor  # (series, time, 3): whether all values so far are at least 0; are whole; are equal
    is_zero: tf.Tensor  # like z
    centre: tf.Tensor  # (series,), float64
    scale: tf.Tensor
    log_line: tf.Tensor  # (series, 2)

    @classmethod
    def of(cls, values: tf.Tensor, signed: tf.Tensor) -> "ScaledHistory":
        """`values` is (series, time), in float64, with NaN for gaps and for padding on the left.

        `signed` (series,) marks those that may be negative, whether or not they have been.
        """
        seen = tf.math.is_finite(values)
        count = tf.cumsum(tf.cast(seen, tf.int32), 1)
        length = tf.shape(values)[1]
        times = tf.minimum(tf.searchsorted(count, tf.zeros_like(count) + tf.range(1, length + 1)), length - 1)
        latest = at(times, count - 1)
        y, weight = at(tf.where(seen, values, tf.zeros_like(values)), latest), tf.cast(seen, tf.float64)
        weight /= tf.maximum(tf.reduce_sum(weight, 1, keepdims=True), 1)
        centre = tf.reduce_sum(y * weight, 1, keepdims=True)
        scale = tf.reduce_sum(tf.abs(y - centre) * weight, 1, keepdims=True) + 1e-9 * tf.abs(centre)
        scale = tf.where(scale > 0, scale, tf.ones_like(scale))
        breaches = tf.stack([(y < 0) | signed[:, None], tf.not_equal(y, tf.floor(y)), tf.not_equal(y, y[:, :1])], 2)
        flags = tf.equal(tf.cumsum(tf.cast(breaches, tf.int32), 1), 0)
        # The logarithm of a zero would rule every mean.
        has_zero = tf.reduce_max(tf.cast(tf.equal(y, 0), tf.float64), 1, keepdims=True)
        lift = tf.maximum(tf.cast(flags[:, -1:, 1], tf.float64), (0.03 * has_zero + 1e-6) * scale)
        reference = tf.maximum(centre, 1e-3 * scale) + lift
        z, logs = (y - centre) / scale, tf.math.log((tf.nn.relu(y) + lift) / reference)
        log_line = tf.concat([reference, reference - lift - centre], 1) / scale
        z, seen, logs, is_zero = (tf.cast(part, tf.float32)[..., None] for part in (z, seen, logs, tf.equal(y, 0)))
        flags, log_line = tf.cast(flags, tf.float32), tf.cast(log_line, tf.float32)
        return cls(z, seen, logs, count, times, latest, flags, is_zero, centre[:, 0], scale[:, 0], log_line)

    def observed_before(self, x: tf.Tensor, origin: tf.Tensor, ago: tf.Tensor) -> tf.Tensor:
        """(series, origins, k): `x` (series, time, 1), `ago` observed values before each origin's last."""
        return at(x[..., 0], at(self.times, at(self.count, origin)[..., None] - 1 - ago))

    @property
    def zero(self) -> tf.Tensor:
        """(series,): where the value 0 lies in z."""
        return tf.cast(-self.centre / self.scale, tf.float32)

    def from_logs(self, logs: tf.Tensor) -> tf.Tensor:
        """Back to z, for (series, count, channels)."""
        line = self.log_line[:, None]
        return line[..., :1] * tf.math.expm1(tf.minimum(logs, 15.0)) + line[..., 1:]
