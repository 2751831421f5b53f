"""What the ambit process and the trawl field share: a batch of NumPy processes behind TFP's interface."""

from collections.abc import Callable
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
import tensorflow as tf
import tensorflow_probability as tfp

from tretf.distributions.scalar import tfd
from tretf.errors import InputError


def checked_length(length: object) -> int:
    if isinstance(length, bool) or not isinstance(length, Integral) or length < 1:
        raise InputError(f"length must be a whole number, at least 1, not {length!r}.")
    return int(length)


class NumPyProcess(tfd.Distribution):
    """Makes an attribute of each parameter in `_limits`, which holds its open interval. Variables stay variables."""

    _limits: ClassVar[dict[str, tuple[float, float]]]

    def _initialise(self, arguments: dict[str, Any]) -> None:
        """Call this last in `__init__`, with `dict(locals())`."""
        self.length: int = checked_length(arguments["length"])
        double = any(getattr(arguments[part], "dtype", None) in (tf.float64, np.float64) for part in self._limits)
        dtype = tf.float64 if double else tf.float32
        for part in self._limits:
            if not isinstance(value := arguments[part], tf.Variable):
                value = tf.cast(tf.convert_to_tensor(value, dtype_hint=dtype), dtype)
            setattr(self, part, value)
        usual = {name: arguments[name] for name in ("validate_args", "allow_nan_stats", "name")}
        super().__init__(dtype, tfd.NOT_REPARAMETERIZED, parameters=arguments, **usual)
        # In a graph the values are not known yet, and the same check waits for their use.
        if tf.executing_eagerly():
            self._processes(*self._values())

    def _process(self, **values: float) -> Any:
        """One member of the batch."""
        raise NotImplementedError

    def _event_shape_tensor(self) -> tf.Tensor:
        return tf.constant(self.event_shape.as_list())

    def _simulated(self, simulate: Callable[..., np.ndarray], n: tf.Tensor, seed: Any, salt: str) -> tf.Tensor:
        """(n, *batch shape, *event shape), of `simulate(process, rng)`."""

        def compute(n: np.ndarray, seed: np.ndarray, *values: np.ndarray) -> np.ndarray:
            processes = self._processes(*values)
            processes = np.broadcast_to(processes, (int(n), *processes.shape))
            # A stream for each, so that none depends on the others' parameters or on how many there are.
            streams = np.random.default_rng(seed.astype(np.uint32).tolist()).spawn(processes.size)
            samples = np.array(list(map(simulate, processes.flat, streams)), self.dtype.as_numpy_dtype)
            return samples.reshape(*processes.shape, *self.event_shape)

        samples = tf.numpy_function(
            compute, [n, tfp.random.sanitize_seed(seed, salt=salt), *self._values()], self.dtype
        )
        return tf.ensure_shape(samples, tf.TensorShape([tf.get_static_value(n)]) + self.batch_shape + self.event_shape)

    def _of_each(self, quantity: Callable[[Any], Any], shape: list[int]) -> tf.Tensor:
        """(*batch shape, *shape), of `quantity(process)`."""

        def compute(*values: np.ndarray) -> np.ndarray:
            processes = self._processes(*values)
            quantities = np.array(list(map(quantity, processes.flat)), self.dtype.as_numpy_dtype)
            return quantities.reshape((*processes.shape, *shape))

        return tf.ensure_shape(tf.numpy_function(compute, self._values(), self.dtype), self.batch_shape + shape)

    def _over_event(self, value: tf.Tensor) -> tf.Tensor:
        shape = tf.concat([self.batch_shape_tensor(), self.event_shape_tensor()], 0)
        return tf.broadcast_to(tf.convert_to_tensor(value)[..., *[None] * self.event_shape.rank], shape)

    def _values(self) -> list[tf.Tensor]:
        return [tf.convert_to_tensor(getattr(self, part)) for part in self._limits]

    def _processes(self, *values: Any) -> np.ndarray:
        arrays = np.broadcast_arrays(*(np.asarray(value, np.float64) for value in values))
        named = dict(zip(self._limits, arrays, strict=True))
        for part, (low, high) in self._limits.items():
            if not ((low < named[part]) & (named[part] < high)).all():
                raise InputError(f"{part} must lie between {round(low, 6) + 0:g} and {high:g}.")
        processes = np.empty(arrays[0].shape, object)
        for index in np.ndindex(processes.shape):
            processes[index] = self._process(**{part: float(value[index]) for part, value in named.items()})
        return processes
