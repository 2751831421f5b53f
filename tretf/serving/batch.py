"""A batch as the graph gets it: rows of one request, or of several that the server has merged."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import tensorflow as tf

from tretf._limits import MOST_VALUES
from tretf.serving.padding import Extent, could_be_merged, extent
from tretf.serving.shapes import require, signature

_NAN, _BY_STEP = np.float64(np.nan), ("series", "covariates")
_PADDED = (
    "it ends in a run of the first value of a request, as padding by the server does. Put one NaN before and after "
    "each series, which keeps padding apart from data"
)


class Rules(Protocol):
    """The shape of one series, and for a batch of them a flag for each way in which a row cannot be used."""

    @property
    def shape(self) -> tuple[int | None, ...]: ...

    def faults(self, x: tf.Tensor, /) -> dict[str, tf.Tensor]: ...


def with_length(function: Any) -> Any:
    """The same signature with one more input, each row's `length`, so that no padding need be guessed."""

    def stated(length: tf.Tensor, series: tf.Tensor, *others: tf.Tensor) -> Any:
        rows, size, *_ = tf.unstack(tf.shape(series))
        fits = tf.reduce_all((length >= 0) & (length <= size))
        with tf.control_dependencies(
            [require(fits, "length needs one number for each series, up to the size of its row.")]
        ):
            inside = tf.reshape(tf.sequence_mask(length, size), [rows, size, *[1] * (series.shape.rank - 2)])
        inputs = tf.where(inside, series, _NAN), *others
        # A row that ends in NaN is never taken for a padded one. Its covariates grow with it.
        return function(
            *(_one_step_longer(x) if name in _BY_STEP else x for x, name in zip(inputs, names, strict=True))
        )

    names = [spec.name for spec in function.input_signature]
    return signature(stated, tf.TensorSpec([None], tf.int32, "length"), *function.input_signature)


def _one_step_longer(x: tf.Tensor) -> tf.Tensor:
    return tf.pad(x, [[0, int(axis == 1)] for axis in range(x.shape.rank)], constant_values=_NAN)


class SeriesBatch:
    """Checks the rows, and hands them out one at a time without their padding. `guards` must pass first."""

    def __init__(self, series: tf.Tensor, observation: Rules, guards: list[Any]) -> None:
        self._series, self._free_length = series, observation.shape[0] is None
        length = tf.shape(series)[1]
        guards = [
            *guards,
            require(length <= MOST_VALUES, f"A series has over {MOST_VALUES:,} values."),
            require(length > 0, "A series cannot be used: it is empty."),
        ]
        with tf.control_dependencies(guards):
            self._indices = tf.range(tf.identity(tf.shape(series)[0]))
        self._extents = self._find_extents()
        self.maybe_padded = self._extents.maybe_padded

        flags = dict.fromkeys(observation.faults(series), tf.TensorSpec([1], tf.bool))
        faulty = self.each(lambda x, _: observation.faults(x), flags) if flags else {}
        for fault, rows in {_PADDED: self._extents.refused, **{name: faulty[name] for name in flags}}.items():
            # In turn, so that the first fault is the one reported.
            with tf.control_dependencies(guards):
                guards = [
                    require(~tf.reduce_any(rows), f"A series cannot be used: {fault}. Its rows:", tf.where(rows)[:, 0])
                ]
        with tf.control_dependencies(guards):
            self._indices = tf.identity(self._indices)

    def each(self, work: Callable[[tf.Tensor, tf.Tensor], Any], output: Any) -> Any:
        """Stack `work(a batch of one series, its row)`. So memory does not grow with the batch, and rows never mix."""

        def on_row(index: tf.Tensor) -> Any:
            row = self._series[index]
            if self._free_length:
                row = row[self._extents.start[index] : self._extents.stop[index]]
            return work(row[None], index)

        return tf.map_fn(on_row, self._indices, fn_output_signature=output, parallel_iterations=2)

    def beside(self, steps: tf.Tensor, index: tf.Tensor, ahead: int) -> tf.Tensor:
        """Of another input (batch, steps, ...), the part that goes with series `index` and the steps `ahead` of it."""
        return steps[index, self._extents.start[index] : self._extents.stop[index] + ahead]

    def _find_extents(self) -> Extent:
        shape = tf.shape(self._series)
        if not self._free_length:
            zero, never = tf.zeros_like(self._indices), tf.zeros_like(self._indices, tf.bool)
            return Extent(zero, zero + shape[1], never, never)
        steps = tf.reshape(self._series, [shape[0], shape[1], tf.reduce_prod(shape[2:])])
        merged = could_be_merged(steps)
        output = Extent(*(tf.TensorSpec([], dtype) for dtype in (tf.int32, tf.int32, tf.bool, tf.bool)))
        return tf.map_fn(lambda index: extent(steps, index, merged), self._indices, fn_output_signature=output)


Rows = SeriesBatch  # its released name
