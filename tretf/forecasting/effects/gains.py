"""What an effect gains on the last quarter of a history: how much smaller the changes are once it is taken out.

The network forecasts a season without any covariate. So an effect gets no credit for following the season, and no blame
for having one of its own.
"""

import numpy as np
import tensorflow as tf

from tretf.forecasting.effects.covariates import phase_sums
from tretf.forecasting.effects.regression import HELD_OUT_PART, Regression
from tretf.forecasting.features.filters import at, mean_over_time, or_zero, sum_over_time, whole_steps

LAGS = 5  # over which changes are compared


def season_of(rows: tf.Tensor, weight: tf.Tensor, periods: tf.Tensor) -> tf.Tensor:
    """The shrunk mean of each phase of `rows` (series, k, time), over the week if that holds its days whole."""
    short, long = tf.unstack(whole_steps(periods), 2)
    terms = tf.concat([rows * weight, weight], 1)
    flat = tf.reshape(terms, [-1, tf.shape(terms)[2]])
    by_short, by_long = (tf.reshape(phase_sums(flat, period), tf.shape(terms)) for period in (short, long))
    nested = (long > short) & tf.equal(long % short, 0) & (sum_over_time(weight) >= tf.cast(6 * long, tf.float32))
    sums = tf.where(nested, by_long, by_short)
    return tf.ensure_shape(sums[:, :-1] / (sums[:, -1:] + 0.3), rows.shape)


def held_out_gains(
    heights: tf.Tensor, z: tf.Tensor, multiplies: list[bool], scale: tf.Tensor, fit: Regression, periods: tf.Tensor
) -> list[tf.Tensor]:
    """Each is (series, targets, LAGS). Two are logs of the changes' size over their size with no effect: by the slopes
    that had not seen them, and by the last. The third is how much of the former effect the changes bore out.

    heights: (series, time), the values above their floor. Changes are in their units, so that effects that add and
        effects that multiply can be compared.
    z: (series, targets, time), the regression's targets, which are the heights or their logs over `scale`.
    """
    length, short, seen = tf.shape(heights)[1], tf.maximum(whole_steps(periods[0]), 6), tf.math.is_finite(heights)
    so_far = tf.cumsum(tf.cast(seen, tf.int32), 1)
    lags = tf.minimum(tf.stack([1, 3, short, 3 * short, 7 * short]), so_far[:, -1:] * [3, 3, 9, 4, 6] // 12 + 1)
    latest = tf.minimum(tf.searchsorted(so_far, tf.maximum(so_far, 1)), length - 1)
    start = tf.reduce_min(tf.searchsorted(so_far, so_far[:, -1:] - so_far[:, -1:] // HELD_OUT_PART))
    earlier = at(latest, tf.range(start, length) - lags[..., None])
    heights = or_zero(heights)
    now, before = heights[:, None, start:], at(heights, earlier)
    weight = tf.cast(fit.held_out[:, :, None, start:], tf.float64)
    early = tf.cast(seen, tf.float32)[:, None] - fit.held_out

    def changes_less(parts: tf.Tensor) -> tf.Tensor:
        left = []
        parts = tf.unstack(scale * tf.cast(parts, tf.float64), len(multiplies), 1)
        for part, in_logs in zip(parts, multiplies, strict=True):
            step = part[:, None, start:] - at(part, earlier)
            root = tf.exp(tf.clip_by_value(step / 2, -3, 3)) if in_logs else None
            left.append(now / root - before * root if in_logs else now - before - step)
        return tf.stack(left, 1)

    def smaller_changes(effect: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        """With the season taken out too, at the lags at which that helps; and their mean size."""
        left = z - effect
        season = season_of(left - mean_over_time(left, early), early, periods)
        both = changes_less(effect), changes_less(effect + season)
        as_they_are, less_season = (mean_over_time(tf.abs(changes), weight) for changes in both)
        return tf.where(as_they_are < less_season, *both), tf.minimum(as_they_are, less_season)

    (plain, size), (unseen, unseen_size), (_, fitted_size) = map(
        smaller_changes, (tf.zeros_like(z), fit.held_out_effect, fit.effect[..., :length])
    )
    # Against the better form of the season, an effect of the wrong form shows as such.
    ratios = unseen_size / (tf.reduce_min(size, 1, keepdims=True) + 1e-300), fitted_size / (size + 1e-300)
    gains = [tf.where(size > 0, tf.asinh(10 * tf.math.log(ratio + 0.01)) / 2, np.float64(0)) for ratio in ratios]
    foreseen, plain = (plain - unseen) / (size + 1e-300), plain / (size + 1e-300)
    borne_out = mean_over_time((plain - foreseen) * foreseen, weight) / (
        mean_over_time(tf.square(foreseen) + 0.02 * tf.square(plain), weight) + 1e-6
    )
    return [tf.cast(tf.clip_by_value(part[..., 0], -2, 2), tf.float32) for part in (*gains, borne_out)]
