"""Telling a series from the padding around it.

NaN at either end is dropped. The server's own padding is harder: when it merges requests, it may lengthen the rows of
each with that request's first value, and the graph is told neither where a request starts nor how long its rows were.
Counts and rain can truly end that way, so the run at the end of a row is judged against the rest of the row.
"""

from typing import NamedTuple

import tensorflow as tf

from tretf._limits import FEWEST_VALUES

# Data with this share of distinct values do not repeat a given value by chance.
_DISTINCT = 0.99
_FEW_SPELLS = 50  # the next dry spell is the longest of n + 1 once in n + 1 times, so here once in 50


class Extent(NamedTuple):
    """Of one row, or stacked, of a batch."""

    start: tf.Tensor
    stop: tf.Tensor
    refused: tf.Tensor  # it ends in what looks like padding, of unknown length
    maybe_padded: tf.Tensor  # it ends as padding would, but also as the series well might


def extent(series: tf.Tensor, index: tf.Tensor, merged: tf.Tensor) -> Extent:
    """Where the series lies in row `index` of (batch, length, channels). `merged` is from `could_be_merged`."""
    row = series[index]
    fill = row[-1, 0]
    before_run = _last(tf.reduce_any(tf.not_equal(row, fill), 1)) + 1
    suspect = _could_be_fill(series[: index + 1, 0, 0], series[: index + 1, -1], fill) & (before_run > 0)

    rest = tf.reshape(tf.transpose(row[:before_run]), [-1])
    rest = tf.boolean_mask(rest, ~tf.math.is_nan(rest))
    # The longest of a few dry spells says little of the next one.
    dry_spells = tf.math.count_nonzero(tf.equal(rest[:-1], 0.0) & tf.not_equal(rest[1:], 0.0), dtype=tf.int32)
    factor = 2 + tf.cast(tf.equal(fill, 0.0), tf.int32) * (_FEW_SPELLS // (dry_spells + 1))
    unlikely = (tf.shape(row)[0] - before_run > factor * _longest_run(rest, fill) + 2) | _far_outside(rest, fill)
    no_chance = _never_recurs(rest, fill, row[0, 0])
    cut = suspect & merged & no_chance
    # The server cannot have padded a lone row, but its sender can.
    refused = suspect & unlikely & tf.where(merged, ~no_chance, no_chance)

    seen = tf.reduce_any(~tf.math.is_nan(row), 1) & (~cut | (tf.range(tf.shape(row)[0]) < before_run))
    # A row with no values is left whole, for the checks on a series to refuse.
    kept = seen | ~tf.reduce_any(seen)
    start = tf.argmax(tf.cast(kept, tf.int32), output_type=tf.int32)
    return Extent(start, _last(kept) + 1, refused, suspect & merged & ~cut)


def could_be_merged(series: tf.Tensor) -> tf.Tensor:
    """A lone row cannot have been padded, nor can the copies of it with which the server fills a batch."""
    same = tf.equal(series, series[:1]) | (tf.math.is_nan(series) & tf.math.is_nan(series[:1]))
    return ~tf.reduce_all(same)


def _last(flags: tf.Tensor) -> tf.Tensor:
    """The place of the last true flag, or -1."""
    return tf.reduce_max(tf.where(flags, tf.range(tf.size(flags)), -1))


def _could_be_fill(firsts: tf.Tensor, ends: tf.Tensor, fill: tf.Tensor) -> tf.Tensor:
    """Whether the last of these rows could be of a request that starts with `fill`, and whose rows all end in it."""
    earliest = _last(tf.reduce_any(tf.not_equal(ends, fill), 1)) + 1
    return tf.reduce_any(tf.equal(firsts[earliest:], fill))


def _longest_run(values: tf.Tensor, fill: tf.Tensor) -> tf.Tensor:
    """Of any one value. Dry spells say nothing of how long another amount lasts, so zeros count only for zero."""
    changes = tf.cast(tf.not_equal(values, tf.concat([values[:1], values[:-1]], 0)), tf.int32)
    counted = tf.cast(tf.not_equal(values, 0.0) | tf.equal(fill, 0.0), tf.int32)
    return tf.reduce_max(tf.math.unsorted_segment_sum(counted, tf.cumsum(changes), tf.size(values) + 1))


def _far_outside(values: tf.Tensor, fill: tf.Tensor) -> tf.Tensor:
    low, high = tf.reduce_min(values), tf.reduce_max(values)
    return tf.maximum(low - fill, fill - high) > (high - low) / 2


def _never_recurs(values: tf.Tensor, fill: tf.Tensor, first: tf.Tensor) -> tf.Tensor:
    """Whether the data are so fine that `fill` cannot come back by chance. Zero can, in any data."""
    count, distinct = (tf.cast(tf.size(part), tf.float64) for part in (values, tf.unique(values).y))
    # A few distinct values are weak evidence, unless they have many digits.
    enough = (count >= FEWEST_VALUES) | (tf.abs(1000 * fill - tf.round(1000 * fill)) > 1e-3)
    only_first = tf.equal(tf.math.count_nonzero(tf.equal(values, fill)), tf.cast(tf.equal(first, fill), tf.int64))
    return (distinct >= _DISTINCT * count) & enough & only_first & tf.not_equal(fill, 0.0)
