"""The encoder's input for a simulator of the user's own, with the scalings that a few trial simulations set.

Saved weights depend on every column here and on their order. A change needs a new saved format version.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import tensorflow as tf

from tretf.inference.summaries.channels import Channels
from tretf.inference.summaries.scaling import Scaling, lossless_scaling, normalising_scaling

SEQUENCES = ("trials", "curve", "series")
# A curve of fixed length up to this is seen value by value, and a longer one by so many local means.
_CURVE_POINTS, _FREE_CURVE_POINTS, _OUTLINE_POINTS = 256, 48, 16
# Beyond this, each channel and each pair of them gets fewer statistics, or the input would outgrow the network.
_FEW_CHANNELS = 8


@dataclass(frozen=True)
class Features:
    """
    measures: the scaling of the columns that are in the data's unit.
    pointwise: the scaling of single values, with an output for each channel.
    grid: for each channel, the points at which its distribution function is taken.
    """

    measures: Scaling | None = None
    pointwise: Scaling | None = None
    grid: tuple[tuple[float, ...], ...] = ()

    @classmethod
    def fitted(cls, form: str, shape: tuple[int | None, ...], x: np.ndarray) -> "Features":
        """For trials, a curve or a series of this shape, from simulations `x` (rows, length, channels)."""
        pooled = pooled_values(x)
        grid = np.quantile(pooled, np.linspace(0.03, 0.97, 16), axis=0, method="lower").T
        return cls(None, normalising_scaling(pooled), tuple(map(tuple, grid.tolist()))).with_measures(form, shape, x)

    def with_measures(self, form: str, shape: tuple[int | None, ...], x: np.ndarray) -> "Features":
        measures = self._measures(form, shape, *self._channels(tf.constant(x))).numpy()
        return replace(self, measures=lossless_scaling(measures))

    @classmethod
    def from_json(cls, record: dict[str, Any]) -> "Features":
        def scaling(fields: dict[str, list[Any]] | None) -> Scaling | None:
            return Scaling(**{name: tuple(numbers) for name, numbers in fields.items()}) if fields else None

        return cls(scaling(record["measures"]), scaling(record["pointwise"]), tuple(map(tuple, record["grid"])))

    def of(self, form: str, shape: tuple[int | None, ...], x: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        """The encoder's input and each row's length, in float64, from `x` (rows, *shape)."""
        length = tf.fill(tf.shape(x)[:1], tf.cast(tf.shape(x)[1], tf.float64))
        if form == "raw":
            assert self.pointwise is not None
            flat = self.pointwise(tf.reshape(x, [-1, len(self.pointwise.source)]))
            return tf.ensure_shape(tf.reshape(flat, tf.shape(x)), x.shape), length
        assert self.measures is not None
        if form == "values":
            return self.measures(tf.reshape(x, [-1, int(np.prod(np.array(shape)))])), length
        raw, scaled = self._channels(x if len(shape) == 2 else x[..., None])
        unitless = _of_trials(raw, scaled, self.grid) if form == "trials" else _in_time(form, raw, scaled)
        columns = [self.measures(self._measures(form, shape, raw, scaled)), _flat(tf.math.log(raw.count)), *unitless]
        return tf.concat(columns, 1), tf.reduce_max(raw.count, [1, 2]) if form == "trials" else raw.span

    def _channels(self, x: tf.Tensor) -> tuple[Channels, Channels]:
        assert self.pointwise is not None
        return Channels(tf.transpose(x, [0, 2, 1])), Channels(tf.transpose(self.pointwise(x), [0, 2, 1]))

    def _measures(self, form: str, shape: tuple[int | None, ...], raw: Channels, scaled: Channels) -> tf.Tensor:
        parts = [raw.location_and_scale(), scaled.location_and_scale()[..., :2]]
        few = raw.x.shape[1] <= _FEW_CHANNELS
        if form == "trials" or few:
            parts.append(raw.quantiles)
        if form == "curve" and shape[0] is None:
            parts.append(scaled.profile(scaled.x, _FREE_CURVE_POINTS))
        elif form == "curve":
            points = _CURVE_POINTS if few else _FREE_CURVE_POINTS
            parts.append(raw.x if (shape[0] or 0) <= points else scaled.profile(scaled.x, points))
        return _flat(tf.concat(parts, 2))


def pooled_values(x: np.ndarray) -> np.ndarray:
    """Up to about 10,000 rows (values, channels) from all places of `x` (..., channels), without gaps."""
    columns = [column[~np.isnan(column)] for column in x.reshape(-1, x.shape[-1]).T]
    count, rng = min(10_000, *map(len, columns)), np.random.default_rng(0)
    return np.stack([rng.choice(column, count, replace=False) for column in columns], 1)


def _of_trials(raw: Channels, scaled: Channels, grid: tuple[tuple[float, ...], ...]) -> list[tf.Tensor]:
    """Statistics that no reordering changes."""
    count = raw.x.shape[1]
    columns = [_flat(scaled.shape()), _flat(raw.shares_up_to(grid))]
    if count > _FEW_CHANNELS:
        columns.append(raw.correlations([scaled.z]))
    elif count > 1:
        square = tf.square(raw.ranks)
        curved = [raw.standard(square), raw.standard(raw.ranks * (square - 1.8))]
        columns += [raw.correlations([raw.z]), raw.correlations([scaled.z, raw.ranks, *curved])]
    return columns


def _in_time(form: str, raw: Channels, scaled: Channels) -> list[tf.Tensor]:
    """Memory within and between channels, in either direction of time, and the rough course of each."""
    count, steps = raw.x.shape[1], scaled.steps()
    # Even a stationary series gets an outline, as the trial simulations may have missed a faint course.
    points = _OUTLINE_POINTS if count <= _FEW_CHANNELS else _OUTLINE_POINTS // 4
    roughness = tf.math.log(steps.profile(tf.abs(steps.x), points) + 1e-3)
    columns = [_flat(scaled.profile(scaled.z, points)), _flat(roughness)]
    if form == "curve":
        columns.append(_flat(raw.timing()))
    if count > _FEW_CHANNELS:
        columns += [_flat(scaled.shape()), _flat(raw.autocorrelations((1, 2, 4, 8, 16))), raw.correlations([scaled.z])]
    else:
        scores = [raw.ranks, raw.standard(tf.abs(raw.ranks))]
        columns += [_flat(raw.stationary_statistics()), raw.correlations([scaled.z, *scores])]
        columns += [raw.correlations(scores, lag) for lag in ((1, 2, 3) if count <= 4 else (1,))]
        columns += [steps.correlations([steps.z], lag) for lag in ((0, 1) if count > 1 else (1,))]
    return columns + [raw.correlations([scaled.z], lag) for lag in range(1, min(24, 1024 // count**2) + 1)]


def _flat(values: tf.Tensor) -> tf.Tensor:
    return tf.reshape(values, [-1, values.shape[1] * values.shape[2]])
