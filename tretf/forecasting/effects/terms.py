"""The terms of the regressions, in groups. The terms of a group share one prior variance, which the series revises.

The first variances are for a series of variance 1. They and the lengths that each group needs are round figures.
"""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from tretf.forecasting.effects.covariates import Standard
from tretf.forecasting.features.filters import fading_sums, sizes

NEAR_LAGS, FAR_LAGS, _LEADS = (1, 2), (3, 4, 5, 6, 7), (-1, -2)
_FADING_TIMES = (1.5, 4.0, 16.0, 64.0)
_FOR_EACH_KNOT = np.array([200, 30, 200, 30, 200], np.float32)  # values that it needs
_MOST_PAIRED = 8  # covariates
_PAIRS = np.array(np.triu_indices(_MOST_PAIRED, 1), np.int32)
_SHORT_HARMONICS, _SHARP_HARMONICS, _LONG_HARMONICS = 10, 26, 6
_EFFECT_HARMONICS, _FLAG_HARMONICS = 3, 6


class _Group(NamedTuple):
    columns: tf.Tensor  # (series, copies, terms, time): a copy for each covariate, or one
    used: tf.Tensor  # (series, copies, 1 or terms)
    variance: float
    is_effect: bool = True


class Terms(NamedTuple):
    """Only those that some series of the batch uses. For the others they are 0, so a batch changes no result."""

    design: tf.Tensor  # (series, history + future, terms)
    errors: tf.Tensor  # (series, future, terms): of the design, where a covariate was unknown
    cut_off: tf.Tensor  # (series, future, terms): what the straight lines lack, where a covariate is far out of range
    variances: tf.Tensor  # (terms,)
    groups: tf.Tensor  # (terms, groups), 0 or 1
    covariates: tf.Tensor  # (terms, covariates), 0 or 1
    is_effect: tf.Tensor  # (terms,): the others are seasons and the trend, which the network is left to forecast
    effect_groups: tf.Tensor  # (series,): how many it uses


def terms_of(
    standard: Standard,
    profile: tf.Tensor,
    count: tf.Tensor,
    periods: tf.Tensor,
    length: tf.Tensor,
    guides: tf.Tensor | None,
) -> Terms:
    """
    profile: (series, time), the series' own short season.
    count: (series,), its observed values.
    length: of the history, with its padding.
    guides: (series, k, time), what related series suggest. Their slopes say how far this one departs from that.
    """
    count, periods = tf.cast(count, tf.float32)[:, None, None], tf.cast(periods, tf.float32)
    time = tf.cast(tf.range(tf.shape(profile)[1]) - length + 1, tf.float32)
    linear = _linear_groups(standard, standard.x, count)
    groups = [*linear, *_other_effects(standard, profile, count, periods[0], time), *_seasons(count, periods, time)]
    if guides is not None:
        groups.append(_Group(guides[:, :, None], tf.reduce_any(tf.not_equal(guides, 0), 2, keepdims=True), 0.1))
    used = [tf.broadcast_to(group.used, tf.shape(group.columns)[:3]) for group in groups]
    kept = [tf.cast(tf.where(tf.reshape(tf.reduce_any(part, 0), [-1]))[:, 0], tf.int32) for part in used]

    def chosen(parts: list[tf.Tensor]) -> tf.Tensor:
        rows = [
            tf.gather(_flat(part), places, axis=1)
            * tf.gather(_flat(tf.cast(mask[..., None], tf.float32)), places, axis=1)
            for part, mask, places in zip(parts, used, kept, strict=False)
        ]
        return tf.transpose(tf.concat(rows, 1), [0, 2, 1])

    design = chosen([group.columns for group in groups])
    errors = chosen([group.columns[..., length:] for group in _linear_groups(standard, standard.error, count)])
    errors, cut_off = (
        tf.pad(first_terms, [[0, 0], [0, 0], [0, tf.shape(design)[2] - tf.shape(first_terms)[2]]])
        for first_terms in (errors, chosen([standard.cut_off[:, :, None, length:]]))
    )
    copies = [places // group.columns.shape[2] for places, group in zip(kept, groups, strict=True)]
    labels, places = tf.unique(tf.concat([copy * len(groups) + kind for kind, copy in enumerate(copies)], 0))
    kinds = tf.gather(labels, places) % len(groups)
    return Terms(
        design=design,
        errors=errors,
        cut_off=cut_off,
        variances=tf.gather(np.array([group.variance for group in groups]), kinds),
        groups=tf.one_hot(places, tf.size(labels), dtype=tf.float64),
        covariates=tf.one_hot(tf.concat(copies, 0), sizes(standard.x)[1]),
        is_effect=tf.gather(np.array([group.is_effect for group in groups], np.float32), kinds),
        effect_groups=sum(
            tf.math.count_nonzero(tf.reduce_any(mask, 2), 1, dtype=tf.float32)
            for mask, group in zip(used, groups, strict=True)
            if group.is_effect
        ),
    )


def hinges(x: tf.Tensor, knots: tf.Tensor) -> tf.Tensor:
    """(series, covariates, knots, time). Each bends away from the middle, so that neither end is favoured."""
    outwards = np.where(np.arange(knots.shape[2]) < knots.shape[2] // 2, -1, 1).astype(np.float32)[:, None]
    return tf.nn.relu((x[:, :, None] - knots[..., None]) * outwards)


def _linear_groups(standard: Standard, x: tf.Tensor, count: tf.Tensor) -> list[_Group]:
    """The value itself, and its lags."""
    ahead, common = standard.varies & ~standard.past_only, standard.unusual >= 8
    return [
        _Group(x[:, :, None], ahead, 0.3),
        _Group(_shifted(x, NEAR_LAGS), standard.varies & (count >= 16) & (standard.unusual >= 3), 0.01),
        _Group(_shifted(x, FAR_LAGS), standard.varies & common & ((count >= 150) | standard.past_only), 0.002),
    ]


def _other_effects(
    standard: Standard, profile: tf.Tensor, count: tf.Tensor, period: tf.Tensor, time: tf.Tensor
) -> list[_Group]:
    x, ahead, common = standard.x, standard.varies & ~standard.past_only, standard.unusual >= 8
    knots = tf.ensure_shape(standard.knots, [None, None, 5])
    straight_or_bent = np.array([True, False, False]) | standard.graded

    def shapes_of(part: tf.Tensor, reach: float) -> tf.Tensor:
        """A line and two hinges. A mean over time has a narrower range than the values."""
        return tf.concat([part[:, :, None], hinges(part, reach * knots[..., 1::2])], 2)

    def by_phase(shapes: tf.Tensor, harmonics: int) -> tuple[tf.Tensor, tf.Tensor]:
        waves, resolved = _waves(time, period, harmonics)
        columns = tf.concat([shape[:, :, None] * waves for shape in tf.unstack(shapes, 3, 2)], 2)
        return columns, phased & tf.repeat(straight_or_bent, 2 * harmonics, 2) & tf.tile(resolved, [3])

    shapes, phased = shapes_of(x, 1.0), ahead & (standard.unusual >= 3 * period) & (count >= 8 * period)
    faded = fading_sums(tf.reshape(x, [-1, tf.size(time), 1]), _FADING_TIMES)[:, :, 0]
    faded = tf.transpose(faded * -np.expm1(-1 / np.array(_FADING_TIMES, "f")), [0, 2, 1])
    smoothed, *faded = tf.unstack(tf.reshape(faded, [*sizes(x)[:2], len(_FADING_TIMES), -1]), len(_FADING_TIMES), 2)
    slow = [shapes_of(part, 0.8) for part in faded]
    late_by_phase, late_phased = by_phase(slow[0], 1)
    fine_waves, finely_resolved = _waves(time, period, _FLAG_HARMONICS, after=_EFFECT_HARMONICS)
    paired = tf.minimum(_PAIRS, tf.shape(x)[1] - 1)
    first, second = (tf.gather(x, places, axis=1) for places in tf.unstack(paired))
    both = tf.reduce_all(tf.gather((ahead & common)[..., 0], paired, axis=1), 1) & (_PAIRS[1] < tf.shape(x)[1])
    recent = tf.exp(tf.maximum(tf.minimum(time, 0) / (0.2 * count + 10), -20))
    return [
        _Group(_shifted(x, _LEADS), ahead & (count >= 16) & (standard.unusual >= 3), 0.004),
        _Group(hinges(x, knots), ahead & standard.graded & (count >= _FOR_EACH_KNOT), 0.03),
        _Group(hinges(smoothed, knots), ahead & standard.graded & (count >= 500), 0.01),
        _Group(tf.concat(slow, 2), ahead & common & (count >= 300) & tf.tile(straight_or_bent, [1, 1, 3]), 0.01),
        _Group(*by_phase(shapes, _EFFECT_HARMONICS), 0.005),
        _Group(late_by_phase, late_phased & standard.graded & (count >= 1000), 0.002),
        # A warm hour counts for more in a warm spell.
        _Group(shapes * faded[1][:, :, None], ahead & standard.graded & (count >= 500), 0.003),
        # A day off changes the whole shape of a day, with its rush hours.
        _Group(x[:, :, None] * fine_waves, phased & ~standard.graded & finely_resolved, 0.002),
        _Group(
            (x * profile[:, None])[:, :, None],
            ahead & (standard.unusual >= 3) & (count >= 4 * period) & (period > 1),
            0.05,
        ),
        _Group((x * recent)[:, :, None], ahead & (standard.unusual >= 30), 0.003),
        _Group((first * second)[:, None], both[:, None] & (count >= 50), 0.005),
    ]


def _seasons(count: tf.Tensor, periods: tf.Tensor, time: tf.Tensor) -> list[_Group]:
    everywhere = tf.ones_like(count)[..., None]
    short, short_resolved = _waves(time, periods[0], _SHORT_HARMONICS)
    sharp, sharp_resolved = _waves(time, periods[0], _SHARP_HARMONICS, after=_SHORT_HARMONICS)
    long, long_resolved = _waves(time, periods[1], _LONG_HARMONICS)
    return [
        _Group(everywhere * tf.ones_like(time), count >= 0, 100.0, False),
        _Group(time / (count[..., None] + 1), count >= 8, 0.3, False),
        _Group(everywhere * short, short_resolved & (count >= 1.5 * periods[0]), 0.3, False),
        # Without these, a covariate would get the credit for a peak that comes every year, such as Christmas.
        _Group(everywhere * sharp, sharp_resolved & (count >= 1.5 * periods[0]), 0.1, False),
        _Group(everywhere * long, long_resolved & (count >= 2 * periods[1]), 0.05, False),
    ]


def _waves(time: tf.Tensor, period: tf.Tensor, last: int, after: int = 0) -> tuple[tf.Tensor, tf.Tensor]:
    """(2 x harmonics, time), of those `after` one and up to the `last`; and whether the period has room for each."""
    orders = np.arange(after + 1, last + 1, dtype=np.float32)
    angles = (2 * np.pi / period) * orders[:, None] * (time % period)
    return tf.concat([tf.cos(angles), tf.sin(angles)], 0), tf.concat([2 * orders <= period, 2 * orders < period], 0)


def _shifted(x: tf.Tensor, lags: tuple[int, ...]) -> tf.Tensor:
    """(series, covariates, lags, time). Before the start a covariate is 0, and after the end it is held."""
    reach, length = max(map(abs, lags)), tf.shape(x)[2]
    padded = tf.concat([tf.pad(x, [[0, 0], [0, 0], [reach, 0]]), *[x[..., -1:]] * -min(*lags, 0)], 2)
    return tf.stack([padded[..., reach - lag : reach - lag + length] for lag in lags], 2)


def _flat(columns: tf.Tensor) -> tf.Tensor:
    series, copies, terms, length = sizes(columns)
    return tf.reshape(columns, [series, copies * terms, length])
