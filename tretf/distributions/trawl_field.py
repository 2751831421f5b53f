"""The trawl field, observed at scattered stations and evenly spaced times."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
import tensorflow as tf
import tensorflow_probability as tfp
from numpy.typing import ArrayLike

from tretf.distributions.four_parameter_nig import FourParameterNIG
from tretf.distributions.scalar import TensorLike, tfd
from tretf.errors import InputError
from tretf.processes.field import LIMITS, Field

_LIMITS = LIMITS | {"mu": (-np.inf, np.inf), "sigma": (0, np.inf)}


class TrawlField(tfd.Distribution):
    """A stationary field in space and time with an NIG marginal, whose event is (length, stations).

    The joint density is intractable. Sampling and correlations run in NumPy: they work under `tf.function`, but have
    no gradient, and do not compile under XLA or export to a SavedModel.

    Args:
        places: (stations, 2), east and north, in the unit of `range`.
        length: The number of steps.
        acf1: The correlation after one step. It and the other parameters, which are the columns of a fit's `draws`,
            broadcast to the batch shape. `tretf.processes.field.Field` defines each.
        mu, sigma: The mean and the standard deviation of every station.

    >>> field = TrawlField([[0, 0], [30, 0], [0, 80]], 50, acf1=0.7, range=100.0, delay_east=[0.0, 0.02])
    >>> field.sample(4, seed=(0, 1)).shape.as_list()
    [4, 2, 50, 3]
    >>> later = field.correlation(lag=1)[1]
    >>> bool(later[0, 1] > later[1, 0])
    True
    """

    def __init__(
        self,
        places: ArrayLike,
        length: int,
        acf1: TensorLike,
        range: TensorLike,
        eta_acf: TensorLike = 50.0,
        kurtosis: TensorLike = 0.1,
        asymmetry: TensorLike = 0.0,
        nugget: TensorLike = 0.0,
        nonseparability: TensorLike = 0.0,
        delay_east: TensorLike = 0.0,
        delay_north: TensorLike = 0.0,
        noise: TensorLike = 0.0,
        mu: TensorLike = 0.0,
        sigma: TensorLike = 1.0,
        validate_args: bool = False,
        allow_nan_stats: bool = True,
        name: str = "TrawlField",
    ) -> None:
        parameters = dict(locals())
        if isinstance(length, bool) or not isinstance(length, Integral) or length < 1:
            raise InputError(f"length must be a whole number, at least 1, not {length!r}.")
        self.places: np.ndarray = np.array(places, np.float64)
        if self.places.shape[1:] != (2,) or not self.places.size or not np.isfinite(self.places).all():
            raise InputError(f"places must be finite, and of shape (stations, 2), not {self.places.shape}.")
        self.length: int = int(length)
        double = any(getattr(parameters[part], "dtype", None) in (tf.float64, np.float64) for part in _LIMITS)
        dtype = tf.float64 if double else tf.float32
        for part in _LIMITS:
            if not isinstance(value := parameters[part], tf.Variable):
                value = tf.cast(tf.convert_to_tensor(value, dtype_hint=dtype), dtype)
            setattr(self, part, value)
        super().__init__(dtype, tfd.NOT_REPARAMETERIZED, validate_args, allow_nan_stats, parameters, name=name)
        # In a graph the values are not known yet, and the same check waits for their use.
        if tf.executing_eagerly():
            _fields(*self._values())

    @classmethod
    def _parameter_properties(cls, dtype: tf.DType, num_classes: int | None = None) -> dict[str, Any]:
        return {part: tfp.util.ParameterProperties() for part in _LIMITS}

    def _event_shape(self) -> tf.TensorShape:
        return tf.TensorShape([self.length, len(self.places)])

    def _event_shape_tensor(self) -> tf.Tensor:
        return tf.constant([self.length, len(self.places)])

    def marginal(self) -> FourParameterNIG:
        """The law of each value.

        >>> float(TrawlField([[0, 0]], 5, acf1=0.5, range=1.0, sigma=2.0).marginal().stddev())
        2.0
        """
        return FourParameterNIG(self.mu, self.sigma, self.kurtosis, self.asymmetry)

    def correlation(self, lag: int = 0) -> tf.Tensor:
        """(*batch shape, stations, stations): of the row's station now with the column's `lag` steps later.

        >>> round(float(TrawlField([[0, 0]], 5, acf1=0.5, range=1.0).correlation(1)[0, 0]), 3)
        0.5
        """

        def compute(*values: np.ndarray) -> np.ndarray:
            return self._of_each(_fields(*values), lambda field: field.correlations(self.places, np.array([lag]))[0])

        found = tf.numpy_function(compute, self._values(), self.dtype)
        return tf.ensure_shape(found, self.batch_shape + [len(self.places)] * 2)

    def _sample_n(self, n: tf.Tensor, seed: Any = None) -> tf.Tensor:
        def simulate(n: np.ndarray, seed: np.ndarray, *values: np.ndarray) -> np.ndarray:
            fields = _fields(*values)
            fields = np.broadcast_to(fields, (int(n), *fields.shape))
            # A stream for each, so that none depends on the others' parameters or on how many there are.
            streams = iter(np.random.default_rng(seed.astype(np.uint32).tolist()).spawn(fields.size))
            found = self._of_each(fields, lambda field: field.simulate(self.places, self.length, next(streams)))
            return found.reshape(*fields.shape, self.length, len(self.places))

        seed = tfp.random.sanitize_seed(seed, salt="trawl_field")
        found = tf.numpy_function(simulate, [n, seed, *self._values()], self.dtype)
        found = tf.ensure_shape(found, tf.TensorShape([tf.get_static_value(n)]) + self.batch_shape + self.event_shape)
        return self._mean() + self._stddev() * found

    def _mean(self) -> tf.Tensor:
        return self._at_every_cell(self.mu)

    def _stddev(self) -> tf.Tensor:
        return self._at_every_cell(self.sigma)

    def _at_every_cell(self, value: tf.Tensor) -> tf.Tensor:
        shape = tf.concat([self.batch_shape_tensor(), self.event_shape_tensor()], 0)
        return tf.broadcast_to(tf.convert_to_tensor(value)[..., None, None], shape)

    def _values(self) -> list[tf.Tensor]:
        return [tf.convert_to_tensor(getattr(self, part)) for part in _LIMITS]

    def _of_each(self, fields: np.ndarray, matrix_of: Callable[[Field], np.ndarray]) -> np.ndarray:
        found = np.array([matrix_of(field) for field in fields.flat], self.dtype.as_numpy_dtype)
        return found.reshape(fields.shape + found.shape[1:])


def _fields(*values: Any) -> np.ndarray:
    named = dict(zip(_LIMITS, np.broadcast_arrays(*(np.asarray(value, np.float64) for value in values)), strict=True))
    for part, (low, high) in _LIMITS.items():
        if not ((low < named[part]) & (named[part] < high)).all():
            raise InputError(f"{part} must lie between {round(low, 6) + 0:g} and {high:g}.")
    fields = np.empty(named["acf1"].shape, object)
    for index in np.ndindex(fields.shape):
        fields[index] = Field(**{part: float(named[part][index]) for part in LIMITS})
    return fields
