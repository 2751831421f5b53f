"""From a series, its covariates and any related series to the views, and to the mixer's row for each step."""

from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from tretf.forecasting.effects.closures import Closures, zero_shift
from tretf.forecasting.effects.covariates import Covariates, Standard
from tretf.forecasting.effects.estimates import Estimate, floor_of, guided_estimate, own_estimates
from tretf.forecasting.effects.gains import LAGS
from tretf.forecasting.effects.views import View, ViewOf, views_through
from tretf.forecasting.features.assembly import log_size
from tretf.forecasting.features.columns import pick
from tretf.forecasting.features.filters import at, or_zero
from tretf.forecasting.network import bounded
from tretf.inference.networks.forecast_head import SCORES
from tretf.inference.networks.quantile_levels import places_of

PLAIN, ADDING, MULTIPLYING, GUIDED, ANALOGOUS = range(VIEWS := 5)
EVIDENCE, GROUP_EVIDENCE = 3 * LAGS + 11, 4
VIEW_COLUMNS, COMMON_COLUMNS = EVIDENCE + 13, GROUP_EVIDENCE + 28
# Among a view's columns: its spread; how far its effect has moved, and the error of that; and how much larger than
# usual its errors should be, given the covariates.
LOG_SPREAD, LOG_MOVED, LOG_SLOPE_ERROR, LOG_ERROR_SIZE = 2, 7, 8, VIEW_COLUMNS - 3
GAINS = slice(12, 12 + 2 * LAGS)
LOG_LENGTH = GROUP_EVIDENCE + 6  # among the common columns
_LOW, MEDIAN, _HIGH = places_of(0.1, 0.5, 0.9)
_FARTHEST = 1000.0  # in units


class Guides(NamedTuple):
    """What related series suggest of each of a batch."""

    paths: (
        Any  # (series, 2, history + future), in logs: their common course, and the covariates' effect by their slopes
    )
    error: Any  # (series, future): the standard error of the first, where it is a forecast
    quantiles: Any  # (series, LEVELS, future): this and the next are those of an `Analogy`
    zero_logit: Any  # (series, future)
    evidence: Any  # (series, GROUP_EVIDENCE)


GUIDES = Guides(
    *(
        tf.TensorSpec([None, *shape], tf.float32)
        for shape in ([2, None], [None], [len(SCORES), None], [None], [GROUP_EVIDENCE])
    )
)


class MixerRows(NamedTuple):
    """Each is (series, steps, ...), or (rows, ...). The centre is the views' mean median, and the unit their spread."""

    present: Any  # (VIEWS,), 0 or 1
    quantiles: Any  # (VIEWS, LEVELS)
    covariate_errors: Any  # (VIEWS,): standard, by unknown covariates. The quantiles do not hold them yet
    zero_logits: Any  # (VIEWS,)
    ceiling_logit: Any  # (1,)
    closed_odds: Any  # (1,): log odds of zero where a covariate shuts the series off, and elsewhere 0
    zero_shift: Any  # (1,): of the log odds of zero, by the covariates
    atoms_allowed: Any  # (2,)
    of_views: Any  # (VIEWS, VIEW_COLUMNS)
    common: Any  # (COMMON_COLUMNS,)


class Evidence(NamedTuple):
    rows: MixerRows
    centre: tf.Tensor  # (series, steps, 1), in the data's units
    unit: tf.Tensor
    views: list[View]
    cut_off: tf.Tensor  # (series, steps, 1), in the data's units: see `Regression`
    shared_errors: tf.Tensor  # (series, steps, VIEWS), in units: those of the slopes, signed as the effect has moved


def evidence_of(
    view_of: ViewOf,
    plain: View,
    values: tf.Tensor,
    signed: tf.Tensor,
    periods: tf.Tensor,
    horizons: tf.Tensor,
    covariates: Covariates | None,
    guides: Guides | None,
) -> Evidence:
    """`plain` is the view of `values` as they are, at `horizons`."""
    length, estimates = tf.shape(values)[1], dict[int, Estimate]()
    standard, closures, opened = _prepared(values, periods, covariates or _no_covariates(guides))
    if covariates is not None:
        estimates[ADDING], estimates[MULTIPLYING] = own_estimates(opened, standard, periods)
    if guides is not None:
        guided = guided_estimate(opened, standard, periods, guides.paths)
        error = tf.sqrt(tf.square(guided.covariate_error) + tf.cast(tf.square(guides.error), tf.float64))
        estimates[GUIDED] = guided._replace(covariate_error=error)

    def ahead(x: tf.Tensor) -> tf.Tensor:
        """(series, steps, k), from (series, future) or (series, future, k)."""
        return at(x if x.shape.rank == 3 else x[..., None], horizons - 1)

    nothing = tf.zeros_like(plain.features.unit)
    views, effects = [plain] * VIEWS, [tf.zeros_like(tf.tile(nothing, [1, 1, 4]))] * VIEWS
    evidence = [tf.zeros_like(tf.tile(tf.cast(nothing, tf.float32), [1, 1, EVIDENCE + 1]))] * VIEWS
    present = [tf.ones_like(nothing, tf.bool), *[tf.zeros_like(nothing, tf.bool)] * (VIEWS - 1)]
    taken_out = [(estimate.effect, place != ADDING) for place, estimate in estimates.items()]
    through = views_through(taken_out, view_of, opened, signed, periods, horizons)
    for (place, estimate), view in zip(estimates.items(), through, strict=True):
        median = view.quantiles[..., MEDIAN, None]
        # Effects that multiply are in logs until here.
        size = np.float64(1) if place == ADDING else tf.abs(median - floor_of(opened)[..., None])
        moved, slope_error, covariate_error = map(
            ahead, (estimate.moved, estimate.slope_error, estimate.covariate_error)
        )
        log_factor = tf.zeros_like(moved) if place == ADDING else tf.clip_by_value(moved, -4, 4)
        moved = moved if place == ADDING else -tf.math.expm1(-log_factor)
        finite = tf.math.is_finite(view.quantiles + size * covariate_error)
        usable = tf.reduce_all(finite, 2, keepdims=True) & (plain.features.unit > 0)
        present[place] = usable & (tf.reduce_any(standard.varies, 1, keepdims=True) | (place == GUIDED))
        views[place] = view._replace(quantiles=tf.where(present[place], view.quantiles, plain.quantiles))
        effect = size * tf.concat([moved, slope_error, covariate_error, estimate.effect_size[..., None] + nothing], 2)
        effects[place] = tf.where(present[place], effect, nothing)
        evidence[place] = tf.concat([ahead(estimate.evidence), tf.cast(log_factor, tf.float32)], 2)
    of_group = tf.zeros_like(evidence[PLAIN][..., :GROUP_EVIDENCE])
    if guides is not None:
        quantiles = tf.cast(ahead(tf.transpose(guides.quantiles, [0, 2, 1])), tf.float64)
        present[ANALOGOUS] = found = tf.reduce_all(tf.math.is_finite(quantiles), 2, keepdims=True)
        # A new series that has not yet changed is no longer forecast to stay.
        present[PLAIN] = (plain.features.unit > 0) | ~found
        atom_logits = tf.concat([ahead(guides.zero_logit), plain.atom_logits[..., 1:]], 2)
        views[ANALOGOUS] = plain._replace(
            quantiles=tf.where(found, quantiles, plain.quantiles), atom_logits=atom_logits
        )
        error = quantiles[..., MEDIAN, None] * tf.cast(ahead(guides.error), tf.float64)
        effects[ANALOGOUS] = tf.where(found, error * [0, 0, 1, 0], nothing)
        of_group += or_zero(guides.evidence[:, None])

    closed = [ahead(part[:, length:]) for part in (closures.evidence, closures.log_odds)]
    of_covariates = [of_group, tf.math.log1p(closed[0]) / 2, closed[1] / 3]
    of_covariates += [
        ahead(tf.math.log1p(tf.reduce_max(standard.beyond[..., length:], 1))),
        tf.asinh(shift := ahead(zero_shift(opened, standard))),
    ]
    for flags in standard.varies & ~standard.past_only, standard.varies & standard.past_only:
        of_covariates.append(tf.math.log1p(tf.reduce_sum(tf.cast(flags, tf.float32), 1, keepdims=True)) + 0 * closed[0])
    of_views = tf.concat(present, 2), tf.stack(effects, 2), tf.stack(evidence, 2)
    rows, centre, unit, shared_errors = _assembled(views, *of_views, tf.concat(of_covariates, 2), closed[1], shift)
    cut_off = or_zero(ahead(estimates[ADDING].cut_off)) if ADDING in estimates else nothing
    return Evidence(rows, centre, unit, views, cut_off, shared_errors)


def widened(quantiles: tf.Tensor, error: tf.Tensor) -> tf.Tensor:
    """By an independent normal error."""
    median = quantiles[..., MEDIAN, None]
    return median + np.sign(SCORES) * tf.sqrt(tf.square(quantiles - median) + tf.square(error * SCORES))


def effects_of(values: tf.Tensor, periods: tf.Tensor, covariates: Covariates | None) -> tuple[tf.Tensor, tf.Tensor]:
    """For related series to learn from: the values with closed times missing, and the log of the covariates' factor."""
    assert covariates is not None
    standard, _, opened = _prepared(values, periods, covariates)
    no_guides = tf.zeros_like(standard.x[:, :1])
    return opened, guided_estimate(opened, standard, periods, no_guides).effect


def _prepared(values: tf.Tensor, periods: tf.Tensor, covariates: Covariates) -> tuple[Standard, Closures, tf.Tensor]:
    standard = Standard.of(covariates, tf.math.is_finite(values), periods[0])
    closures = Closures.of(values, standard)
    return standard, closures, tf.where(closures.closed[:, : tf.shape(values)[1]], np.float64(np.nan), values)


def _no_covariates(guides: Guides | None) -> Covariates:
    assert guides is not None
    unknown = tf.zeros_like(guides.paths[:, :1], tf.float64) + np.nan
    return Covariates(unknown, tf.zeros_like(unknown[..., 0], tf.bool))


def _assembled(
    views: list[View],
    present: tf.Tensor,
    effects: tf.Tensor,
    evidence: tf.Tensor,
    of_covariates: tf.Tensor,
    closed_odds: tf.Tensor,
    shift: tf.Tensor,
) -> tuple[MixerRows, tf.Tensor, tf.Tensor, tf.Tensor]:
    """The rows, their centre and unit, and the shared errors.

    `effects` is (series, steps, VIEWS, 4): how far each has moved, its two errors, and its usual size.
    """
    plain = views[PLAIN]
    quantiles, weight = tf.stack([view.quantiles for view in views], 2), tf.cast(present, tf.float64)
    errors = or_zero(tf.concat([view.features.unit for view in views], 2))
    medians, weight = quantiles[..., MEDIAN], weight / tf.reduce_sum(weight, 2, keepdims=True)
    least = 0.003 * plain.features.unit + 1e-300
    spreads = (quantiles[..., _HIGH] - quantiles[..., _LOW]) / (SCORES[_HIGH] - SCORES[_LOW])
    spreads = tf.experimental.numpy.hypot(spreads, effects[..., 2]) + 0.05 * errors + least
    centre = tf.reduce_sum(weight * medians, 2, keepdims=True)
    apart = tf.reduce_sum(weight * tf.abs(medians - centre), 2, keepdims=True)
    unit = tf.exp(tf.reduce_sum(weight * tf.math.log(spreads), 2, keepdims=True)) + 0.02 * apart

    def in_units(x: tf.Tensor) -> tf.Tensor:
        return tf.cast(
            tf.clip_by_value(x / (unit if x.shape.rank == 3 else unit[..., None]), -_FARTHEST, _FARTHEST), tf.float32
        )

    quantiles, spreads, effects = in_units(quantiles - centre[..., None]), in_units(spreads), in_units(effects)
    moved, slope_error, covariate_error, effect_size = tf.unstack(effects, 4, 3)
    median, zero_logits = quantiles[..., MEDIAN], tf.concat([view.atom_logits[..., :1] for view in views], 2)
    zero_logits = tf.where(present, tf.clip_by_value(or_zero(zero_logits), -15, 15), 0.0)
    of_views = [
        bounded(median, 3.0),
        bounded((median - median[..., :1]) / spreads, 3.0),
        tf.math.log(spreads),
        2 * log_size(in_units(errors)),
        log_size((quantiles[..., _HIGH] - median) / spreads) - log_size((median - quantiles[..., _LOW]) / spreads),
        zero_logits / 4,
        bounded(moved / spreads, 3.0),
        *(tf.math.log1p(size / spreads) for size in (tf.abs(moved), 3 * slope_error, covariate_error, effect_size)),
        tf.concat([pick(view.features.columns, "variance ratios")[..., 7:8] for view in views], 2),
    ]
    columns, ceiling_logit = plain.features.columns, tf.clip_by_value(plain.atom_logits[..., 1:], -15, 15)
    common = [
        of_covariates,
        pick(columns, "timing")[..., :15],
        pick(columns, "kind of values")[..., :2],
        pick(columns, "kind of values")[..., 1:2] * log_size(in_units(tf.ones_like(unit))),
        pick(columns, "kind of values")[..., :1] * log_size(in_units(centre)),
        tf.math.log1p(in_units(apart)),
        ceiling_logit / 4,
        tf.asinh(in_units(plain.features.ceiling - centre)) / 2,
    ]
    of_views = tf.concat([tf.stack(of_views, 3), evidence], 3)
    rows = MixerRows(
        present=tf.cast(present, tf.float32),
        quantiles=quantiles,
        covariate_errors=covariate_error,
        zero_logits=zero_logits,
        ceiling_logit=ceiling_logit,
        closed_odds=closed_odds,
        zero_shift=shift,
        atoms_allowed=pick(columns, "atoms allowed"),
        of_views=tf.ensure_shape(
            tf.where(present[..., None], or_zero(of_views), 0.0), [None, None, VIEWS, VIEW_COLUMNS]
        ),
        common=tf.ensure_shape(tf.concat(common, 2), [None, None, COMMON_COLUMNS]),
    )
    return rows, centre, unit, tf.sign(moved) * slope_error
