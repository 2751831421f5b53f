"""TFP priors: drawing from them, finding their support, and writing them as plain JSON."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import tensorflow as tf

from tretf.errors import InputError
from tretf.parameters.axes import Axis, UnboundedAxis
from tretf.parameters.space import Space

# An unbounded axis is nearly linear within this many of the prior's interquartile ranges of its median.
_LINEAR_REACH = 2.5


class Prior:
    """A TFP distribution over p numbers: a scalar, a vector, a batch of scalars, or a joint distribution of those."""

    def __init__(self, distribution: Any) -> None:
        if not (hasattr(distribution, "sample") and hasattr(distribution, "log_prob")):
            raise InputError(f"The prior must be a TFP distribution, not {type(distribution).__name__}.")
        self.distribution = distribution
        self._example = distribution.sample(seed=(0, 0))
        self._parts = tf.nest.flatten(self._example)
        if not all(part.dtype.is_floating for part in self._parts):
            raise InputError("The prior must be continuous.")
        self._sizes = [part.shape.num_elements() for part in self._parts]
        self.size = sum(self._sizes)
        self.dtype = self._parts[0].dtype.as_numpy_dtype

    def part_names(self) -> list[str] | None:
        """The names of a named joint distribution of scalars, in the order of its columns."""
        if len(self._parts) != self.size:
            return None
        if isinstance(self._example, dict):
            return sorted(self._example)
        return list(self._example._fields) if hasattr(self._example, "_fields") else None

    def sample(self, count: int, seed: int) -> np.ndarray:
        return self._joined(self.distribution.sample(count, seed=(seed, 1)), count)

    def log_prob(self, theta: np.ndarray) -> np.ndarray:
        """At (..., p); minus infinity outside the support."""
        flat = theta.reshape(-1, self.size)
        columns = np.split(flat, np.cumsum(self._sizes)[:-1], 1)
        parts = [tf.constant(c.reshape(-1, *p.shape), p.dtype) for c, p in zip(columns, self._parts, strict=True)]
        terms = self.distribution.log_prob(tf.nest.pack_sequence_as(self._example, parts))
        total = np.asarray(terms, np.float64).reshape(len(flat), -1).sum(1)
        return np.where(np.isnan(total), -np.inf, total).reshape(theta.shape[:-1])

    def space(self, names: Sequence[str]) -> Space:
        """Each coordinate's axis. Its limits are those of the prior's own bijector, where the draws bear them out."""
        draws = self.sample(20_000, 0)
        near, far = self._bijector_reach(30.0), self._bijector_reach(60.0)
        with np.errstate(invalid="ignore"):
            settled = np.abs(near - far) <= 1e-6 * np.ptp(draws, axis=0)
        low = np.where(settled[0] & (far[0] <= draws.min(0)), far[0], -np.inf)
        high = np.where(settled[1] & (far[1] >= draws.max(0)), far[1], np.inf)
        return Space(tuple(_axis(*column) for column in zip(names, low, high, draws.T, strict=True)))

    def _bijector_reach(self, distance: float) -> np.ndarray:
        """The least and greatest image of points `distance` out in the unconstrained space: (2, p)."""
        import tensorflow_probability as tfp

        source, tfd = self.distribution, tfp.distributions
        if isinstance(source, tfd.Blockwise):  # whose own bijector does not take its vectors
            parts = source.parameters["distributions"]
            source = parts if isinstance(parts, tfd.Distribution) else tfd.JointDistributionSequential(list(parts))
        try:
            bijector = source.experimental_default_event_space_bijector()
            free = bijector.inverse(source.sample(256, seed=(0, 2)))
            rng = np.random.default_rng(0)
            far = tf.nest.map_structure(
                lambda t: tf.constant(rng.choice([-distance, distance], t.shape), t.dtype), free
            )
            images = self._joined(bijector.forward(far), 256)
        except (AttributeError, NotImplementedError):
            return np.full((2, self.size), np.nan)
        images = np.where(np.abs(images) < 1e-20, 0.0, images)
        return np.stack([images.min(0), images.max(0)])

    @staticmethod
    def _joined(sample: Any, count: int) -> np.ndarray:
        return np.concatenate([np.asarray(part, np.float64).reshape(count, -1) for part in tf.nest.flatten(sample)], 1)

    def to_json(self) -> Any:
        """The constructor calls that rebuild the prior, or None if it holds code, such as a lambda."""
        try:
            return _written(self.distribution)
        except TypeError:
            return None

    @classmethod
    def from_json(cls, record: Any) -> "Prior":
        return cls(_rebuilt(record))


def _axis(name: str, low: float, high: float, draws: np.ndarray) -> Axis:
    if np.ptp(draws) == 0:
        raise InputError(f"The prior fixes {name}. Leave it out of the prior, and fix it in the simulator.")
    if np.isfinite(low) and np.isfinite(high):
        return Axis(name, float(low), float(high))
    side, origin = (1, float(low)) if np.isfinite(low) else (-1, float(high)) if np.isfinite(high) else (0, 0.0)
    lower, middle, upper = np.percentile(np.log(side * (draws - origin) + 1e-300) if side else draws, [25, 50, 75])
    spread = _LINEAR_REACH * float(upper - lower)
    return UnboundedAxis(name, -1.0, 1.0, centre=float(middle), spread=spread, side=side, origin=origin)


def _tfp_class(module: str, name: str) -> type | None:
    """Only TFP's own distributions and bijectors may be named in a file."""
    import tensorflow_probability as tfp

    homes = {"distributions": tfp.distributions.Distribution, "bijectors": tfp.bijectors.Bijector}
    found = getattr(getattr(tfp, module), name, None) if module in homes else None
    return found if isinstance(found, type) and issubclass(found, homes[module]) else None


def _written(value: Any) -> Any:
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list | tuple):
        return [_written(item) for item in value]
    if isinstance(value, dict):
        return {"items": {key: _written(item) for key, item in value.items()}}
    if isinstance(value, tf.DType):
        return {"dtype": value.name}
    if tf.is_tensor(value) or isinstance(value, np.ndarray | np.generic):
        return {"array": np.asarray(value).tolist(), "dtype": np.asarray(value).dtype.name}
    name = type(value).__name__.lstrip("_")
    for module in ("distributions", "bijectors"):
        if type(value).__module__.startswith("tensorflow_probability") and _tfp_class(module, name):
            # These two are the constructor's own doing: a record of its arguments, and a default function.
            arguments = {k: item for k, item in value.parameters.items() if k not in ("parameters", "kwargs_split_fn")}
            return {"module": module, "class": name, "arguments": _written(arguments)}
    raise TypeError(name)


def _rebuilt(record: Any) -> Any:
    if isinstance(record, list):
        return [_rebuilt(item) for item in record]
    if not isinstance(record, dict):
        return record
    if "items" in record:
        return {key: _rebuilt(item) for key, item in record["items"].items()}
    if "dtype" in record:
        return np.array(record["array"], record["dtype"]) if "array" in record else tf.as_dtype(record["dtype"])
    found = _tfp_class(record["module"], record["class"])
    if found is None:
        raise InputError(f"The saved prior names {record['class']!r}, which is not a TFP distribution or bijector.")
    return found(**_rebuilt(record["arguments"]))
