"""TFP's distributions as priors, and as plain JSON."""

from collections import namedtuple
from functools import cached_property
from typing import Any

import numpy as np
import tensorflow as tf

from tretf.errors import InputError


class TfpFactor:
    """A TFP distribution: a scalar, a vector, a batch of scalars, or a joint distribution of those."""

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution
        try:
            self._example = distribution.sample(seed=(0, 0))
        except TypeError as error:
            raise InputError(f"The prior must be a TFP or SciPy distribution, not {distribution!r}.") from error
        self._parts = tf.nest.flatten(self._example)
        if not all(part.dtype.is_floating for part in self._parts):
            raise InputError("The prior must be continuous. Round a continuous parameter in the simulator.")
        self.size = sum(part.shape.num_elements() for part in self._parts)
        self.dtype = np.result_type(*(part.dtype.as_numpy_dtype for part in self._parts)).type

    def __reduce__(self) -> tuple[type, tuple[Any]]:
        """Without the bijector, whose cache does not pickle."""
        return TfpFactor, (self.distribution,)

    @property
    def names(self) -> list[str] | None:
        if len(self._parts) != self.size:
            return None
        if isinstance(self._example, dict):
            return sorted(self._example)
        return list(self._example._fields) if hasattr(self._example, "_fields") else None

    def sample(self, count: int, seed: int) -> np.ndarray:
        return self._joined(self.distribution.sample(count, seed=(seed, 1)), count)

    def log_prob(self, theta: np.ndarray) -> np.ndarray:
        try:
            terms = self.distribution.log_prob(_packed(theta, self._example))
        except tf.errors.InvalidArgumentError:
            if len(theta) == 1:
                return np.full(1, -np.inf)
            # With `validate_args`, one point outside the support stops them all.
            return np.concatenate([self.log_prob(half) for half in np.array_split(theta, 2)])
        return np.asarray(terms, np.float64).reshape(len(theta), -1).sum(1)

    def limits(self, draws: np.ndarray) -> np.ndarray:
        """Those of the prior's own bijector, where the draws bear them out."""
        near, far = self._bijector_reach(30.0), self._bijector_reach(60.0)
        with np.errstate(invalid="ignore"):
            settled = np.abs(near - far) <= 1e-6 * np.ptp(draws, axis=0)
        low = np.where(settled[0] & (far[0] <= draws.min(0)), far[0], -np.inf)
        return np.stack([low, np.where(settled[1] & (far[1] >= draws.max(0)), far[1], np.inf)])

    def excludes(self, theta: np.ndarray) -> np.ndarray:
        """Where the bijector has no inverse. Some densities, as the exponential, are not 0 outside their support."""
        source, bijector = self._bijector
        try:
            free = bijector.inverse(
                _packed(theta, self._example if source is self.distribution else source.sample(seed=(0, 0)))
            )
        except (AttributeError, NotImplementedError):
            return np.zeros(len(theta), bool)
        except tf.errors.InvalidArgumentError:
            return ~np.isfinite(self.log_prob(theta))
        return np.isnan(self._joined(free, len(theta))).any(1)

    @cached_property
    def _bijector(self) -> tuple[Any, Any]:
        """The distribution that has the prior's bijector, and that bijector, or None."""
        import tensorflow_probability as tfp

        source, tfd = self.distribution, tfp.distributions
        if isinstance(source, tfd.Blockwise):  # whose own bijector does not take its vectors
            parts = source.parameters["distributions"]
            source = parts if isinstance(parts, tfd.Distribution) else tfd.JointDistributionSequential(list(parts))
        try:
            return source, source.experimental_default_event_space_bijector()
        except (AttributeError, NotImplementedError):
            return source, None

    def _bijector_reach(self, distance: float) -> np.ndarray:
        """The least and greatest image of points `distance` out in the unconstrained space: (2, p)."""
        source, bijector = self._bijector
        try:
            free = bijector.inverse(source.sample(256, seed=(0, 2)))
            rng = np.random.default_rng(0)
            far = tf.nest.map_structure(
                lambda t: tf.constant(rng.choice([-distance, distance], t.shape), t.dtype), free
            )
            images = self._joined(bijector.forward(far), 256)
        except (AttributeError, NotImplementedError, tf.errors.InvalidArgumentError):
            return np.full((2, self.size), np.nan)
        images = np.where(np.abs(images) < 1e-20, 0.0, images)
        return np.stack([images.min(0), images.max(0)])

    @staticmethod
    def _joined(sample: Any, count: int) -> np.ndarray:
        return np.concatenate([np.asarray(part, np.float64).reshape(count, -1) for part in tf.nest.flatten(sample)], 1)

    def to_json(self) -> Any:
        try:
            return _written(self.distribution)
        except TypeError:
            return None


def _packed(theta: np.ndarray, example: Any) -> Any:
    """Rows of `theta` in the structure of one draw."""
    parts = tf.nest.flatten(example)
    columns = np.split(theta, np.cumsum([part.shape.num_elements() for part in parts])[:-1], 1)
    with np.errstate(over="ignore"):
        tensors = [tf.constant(c.reshape(-1, *p.shape), p.dtype) for c, p in zip(columns, parts, strict=True)]
    return tf.nest.pack_sequence_as(example, tensors)


def _tfp_class(module: str, name: str) -> type | None:
    """Only TFP's own distributions and bijectors may be named in a file."""
    import tensorflow_probability as tfp

    homes = {"distributions": tfp.distributions.Distribution, "bijectors": tfp.bijectors.Bijector}
    member = getattr(getattr(tfp, module), name, None) if module in homes else None
    return member if isinstance(member, type) and issubclass(member, homes[module]) else None


def _written(value: Any) -> Any:
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if hasattr(value, "_fields"):
        return {"fields": list(value._fields), "values": [_written(item) for item in value]}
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


def rebuilt(record: Any) -> Any:
    if isinstance(record, list):
        return [rebuilt(item) for item in record]
    if not isinstance(record, dict):
        return record
    if "fields" in record:
        return namedtuple("Parameters", record["fields"])(*rebuilt(record["values"]))
    if "items" in record:
        return {key: rebuilt(item) for key, item in record["items"].items()}
    if "dtype" in record:
        return np.array(record["array"], record["dtype"]) if "array" in record else tf.as_dtype(record["dtype"])
    tfp_class = _tfp_class(record["module"], record["class"])
    if tfp_class is None:
        raise InputError(f"The saved prior names {record['class']!r}, which is not a TFP distribution or bijector.")
    arguments = rebuilt(record["arguments"])
    if record["class"].startswith("JointDistributionNamed") and isinstance(arguments.get("model"), list):
        # Format 1 wrote a named tuple as a list.
        parts = arguments["model"]
        arguments["model"] = rebuilt({"fields": [f"part{i}" for i in range(len(parts))], "values": parts})
    return tfp_class(**arguments)
