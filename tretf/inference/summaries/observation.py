"""What a model takes as data, and how that becomes the encoder's input."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from tretf._graphs import Graph, LateGraph
from tretf._limits import FEWEST_VALUES, MOST_VALUES, SHORTEST_SIMULATION
from tretf._support import Support
from tretf.errors import InputError
from tretf.inference.summaries import outputs, version1, version2, version3
from tretf.inference.summaries.features import SEQUENCES, Features
from tretf.inference.summaries.outputs import Layout, as_numbers

# Values described at a time: enough to hide the cost of starting each op.
_VALUES_AT_A_TIME = 40_000


class Inputs(NamedTuple):
    """A row per observation, as tensors or arrays."""

    values: Any  # float32, for the encoder
    loc_scale: Any  # float64 (rows, 2): mean and standard deviation of a series; 0 and 1 for other data
    length: Any  # float32 (rows,)

    @classmethod
    def standard(cls, values: np.ndarray, length: np.ndarray | int) -> "Inputs":
        """Of data with mean 0 and standard deviation 1."""
        return cls(values, np.tile([0.0, 1.0], (len(values), 1)), np.full(len(values), length, np.float32))


@dataclass(frozen=True)
class Observation:
    """
    shape: of one observation. A series of free length has None first.
    form: what the encoder gets. "values", flattened; "statistics" of each channel of a series; "both"; "raw"; or the
        `features` of "trials", a "curve" or a "series"; or "summaries" that the task computes.
    unit: which unit-dependent statistics the encoder may see; see `version1.for_unit`.
    lengths: the shortest and longest series trained on, if the length is free.
    missing: the largest share of a series that was missing in training.
    standardised: whether each series is first put in its own standard units.
    statistics: their version. The second is for one channel, and also takes how the series was prepared. So
        does the third, which is for a series with a cycle.
    features: the scalings that trial simulations set, if the form or the data's size calls for any.
    layout: the names and shapes of the parts, if the data come as a dict.
    """

    shape: tuple[int | None, ...]
    form: str = "values"
    unit: str = "fixed"
    support: Support = Support.REAL
    lengths: tuple[int, int] | None = None
    missing: float = 0.0
    standardised: bool = False
    statistics: int = 1
    features: Features | None = None
    layout: Layout = ()

    @classmethod
    def from_json(cls, record: dict[str, Any]) -> "Observation":
        fields: dict[str, Any] = {key: tuple(item) if isinstance(item, list) else item for key, item in record.items()}
        fields["features"] = record.get("features") and Features.from_json(record["features"])
        fields["layout"] = tuple((name, tuple(shape)) for name, shape in record.get("layout", ()))
        fields["support"] = Support(record.get("support", Support.REAL))
        return cls(**fields)

    def to_json(self) -> dict[str, Any]:
        """Without parts, it is a record that earlier releases read too."""
        record = asdict(self) | {"support": self.support.value}
        return {key: value for key, value in record.items() if value or key != "layout"}

    @property
    def shortest(self) -> int:
        """The least length that is taken, if it is free. A model that was trained on short data takes any."""
        return SHORTEST_SIMULATION if self.lengths and self.lengths[0] < FEWEST_VALUES else FEWEST_VALUES

    @property
    def takes_gaps(self) -> bool:
        return self.form in ("statistics", *SEQUENCES) and self.lengths is not None

    def reaching(self, lengths: np.ndarray) -> "Observation":
        """For a simulator that sets its own size, whose few trial simulations did not show the whole range."""
        ends = (*(self.lengths or ()), int(lengths.min()), int(lengths.max()))
        return replace(self, lengths=(min(ends), max(ends)))

    def inputs(self, x: tf.Tensor) -> Inputs:
        """From float64 (rows, *shape)."""
        rows = tf.shape(x)[0]
        if self.statistics > 1:
            return self.adjusted_inputs(x, x, tf.zeros([rows, version2.SETTING_SIZE]))
        plain = tf.tile(tf.constant([[0.0, 1.0]], tf.float64), [rows, 1])
        if self.features:
            values, length = _feature_graph(self.features, self.form, self.shape)(x)
            return Inputs(tf.cast(values, tf.float32), plain, tf.cast(length, tf.float32))
        if self.standardised:
            x, loc_scale = version1.standardise(x)
        if self.form in ("values", "raw"):
            values = tf.cast(x if self.form == "raw" else self._flat(x), tf.float32)
            result = Inputs(values, plain, tf.fill([rows], tf.cast(tf.shape(x)[1], tf.float32)))
        else:
            channels = [
                version1.describe(c) for c in ([x] if len(self.shape) == 1 else tf.unstack(x, self.shape[1], 2))
            ]
            parts = [version1.for_unit(channel.statistics, self.unit) for channel in channels]
            parts += [tf.cast(self._flat(x), tf.float32)] if self.form == "both" else []
            result = Inputs(tf.concat(parts, 1), channels[0].loc_scale, channels[0].length)
        return result._replace(loc_scale=loc_scale) if self.standardised else result

    def adjusted_inputs(self, x: tf.Tensor, adjusted: tf.Tensor, setting: tf.Tensor) -> Inputs:
        """For series `x` that are `adjusted` once their seasons and trend are out; `setting` says how."""
        if self.statistics == 1:
            return self.inputs(adjusted)
        first = (version1 if self.statistics == 2 else version3).describe(adjusted)
        shown = version1.for_unit(first.statistics, self.unit) if self.statistics == 2 else first.statistics
        return Inputs(tf.concat([shown, version2.describe(x, adjusted, setting)], 1), first.loc_scale, first.length)

    def rows_at_a_time(self, x: np.ndarray) -> int:
        return max(1, _VALUES_AT_A_TIME // x[0].size)

    def _flat(self, x: tf.Tensor) -> tf.Tensor:
        return tf.reshape(x, [-1, int(np.prod(np.array(self.shape)))])

    def through(self, function: Callable[[np.ndarray], Sequence[Any]], x: Any) -> tuple[list[np.ndarray], bool]:
        """Check a user's `x`, and apply `function` to it a few rows at a time. Also say whether it was a single one."""
        array, single = self.shaped(x)
        step, parts = self.rows_at_a_time(array), []
        for start in range(0, len(array), step):
            rows = array[start : start + step]
            for fault, faulty in _fault_graph(self)(rows).items():
                if np.any(faulty):
                    which = "The data" if single else f"Row {start + np.argmax(faulty)} of x"
                    raise InputError(f"{which} cannot be used: {fault}.")
            parts.append(function(rows))
        results = [np.concatenate(column) for column in zip(*parts, strict=True)]
        if not np.isfinite(results[0]).all():
            raise InputError("The data are too large in size for this model. Rescale them.")
        return results, single

    def refuse_summaries(self) -> None:
        if self.form == "summaries":
            raise InputError(
                "This model needs the times or the places of its values too. Use it through tretf.fit, or for a field "
                "through tretf.fit_field."
            )

    def shaped(self, x: Any) -> tuple[np.ndarray, bool]:
        """`x` as float64 (rows, *shape), and whether it was a single observation."""
        self.refuse_summaries()
        array = self._joined(x)
        array = array.reshape(1) if array.ndim == 0 and self.shape == (1,) else array
        single = array.ndim == len(self.shape)
        array = array[None] if single else array
        wanted = tuple("length" if size is None else size for size in self.shape)
        if array.ndim != len(wanted) + 1 or any(
            size not in (None, actual) for size, actual in zip(self.shape, array.shape[1:], strict=True)
        ):
            raise InputError(f"x has shape {np.shape(x)}, but this model takes {wanted}, or a batch of those.")
        if array.size == 0:
            raise InputError("x is empty.")
        if self.lengths and array.shape[1] > MOST_VALUES:
            raise InputError(f"The series has over {MOST_VALUES:,} values. Fit a part of it, or a coarser grid.")
        return array, single

    def _joined(self, x: Any) -> np.ndarray:
        """One array, from a dict, or from a list of dicts or of series of any lengths."""
        if self.layout and isinstance(x, Mapping):
            if outputs.fits(one := outputs.as_one_row(x, "x"), self.layout):
                return self._stacked([one])[0]
            return self._stacked([outputs.as_parts(x, "x")])
        if isinstance(x, list | tuple) and (self.layout or self.takes_gaps):
            rows = outputs.as_batches(x, "x")
            return rows[0][""] if len(rows) == 1 and "" in rows[0] else self._stacked(rows)
        return as_numbers(x, "x")

    def _stacked(self, batches: list[outputs.Parts]) -> np.ndarray:
        layout = self.layout or (("", self.shape),)
        if not all(outputs.fits(batch, layout) for batch in batches):
            raise InputError(f"This model takes an x of the shape {outputs.described(layout)}, or a batch of those.")
        return outputs.concatenated([outputs.as_array(batch, layout) for batch in batches])

    def faults(self, x: tf.Tensor) -> dict[str, tf.Tensor]:
        """For each way in which data can be unusable, the rows of `x` that are."""
        within = list(range(1, x.shape.rank))
        missing = tf.math.is_nan(x)
        by_fault = {"it holds infinite values": tf.reduce_any(tf.math.is_inf(x), within)}
        if self.takes_gaps:
            observed = tf.math.count_nonzero(~missing, 1)
            # Trial simulations with gaps show that a short series may have fewer.
            fewest = (
                max(SHORTEST_SIMULATION, round(self.shortest * (1 - self.missing))) if self.features else FEWEST_VALUES
            )
            by_fault[f"it has fewer than {fewest} observed values"] = tf.reduce_any(observed < fewest, within[:-1])
        else:
            by_fault["it holds NaN"] = tf.reduce_any(missing, within)
        if self.form in ("statistics", "both") or self.standardised:
            far = tf.constant(np.inf, tf.float64)
            varies = tf.reduce_max(tf.where(missing, -far, x), 1) > tf.reduce_min(tf.where(missing, far, x), 1)
            by_fault["it is constant"] = ~tf.reduce_all(varies, within[:-1])
        for fault, where in self.support.violations(x).items():
            by_fault[f"it has {fault}"] = tf.reduce_any(where, within)
        return by_fault


@lru_cache(maxsize=16)
def _fault_graph(observation: Observation) -> LateGraph:
    return LateGraph(observation.faults, tf.TensorSpec([None, *observation.shape], tf.float64))


@lru_cache(maxsize=16)
def _feature_graph(features: Features, form: str, shape: tuple[int | None, ...]) -> Graph:
    return Graph(lambda x: features.of(form, shape, x), tf.TensorSpec([None, *shape], tf.float64))
