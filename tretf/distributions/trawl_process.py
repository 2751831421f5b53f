"""The trawl process, observed at evenly spaced times or at any others."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import tensorflow as tf
import tensorflow_probability as tfp
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression
from tensorflow_probability.python.internal.parameter_properties import BatchedComponentProperties

from tretf.data.calendar.timescale import rising_times
from tretf.distributions.marginal_bases import SetLaw, bases_of, family_of
from tretf.distributions.numpy_process import checked_length
from tretf.distributions.scalar import tfd
from tretf.errors import InputError
from tretf.processes.process import SIMULATORS
from tretf.processes.uneven_simulators import simulate_at


class TrawlProcess(tfd.Distribution):
    """X(t) = L(A + t) at t = 0, step, 2 step, ...: a Lévy basis L over a sliding set A of area 1.

    Each value follows `marginal`, and Corr(X(t), X(t + h)) = `trawl.survival_function(h)`. The joint density is
    intractable. Sampling runs in NumPy: it works under `tf.function`, but has no gradient and does not compile under
    XLA or export to a SavedModel.

    Args:
        marginal: a scalar distribution that is closed under convolution. The process takes its dtype.
        trawl: a distribution over positive lags with a convex survival function. Its batch shape broadcasts with
            that of `marginal`.
        length: the number of values in a series.
        step: the time between them.
        method: "exact", or "fast", which is linear in the length and interpolates the autocorrelation.
        set_law: for a marginal that has no basis here, `set_law(marginal, area)` gives the distribution of L on
            sets whose areas are in the vector `area`. It is handed one member of the batch at a time, in float64 if
            possible.
        times: rising numbers, in place of `length` and `step`. Sampling is then exact.

    >>> from tretf.distributions import ExponentialTrawl
    >>> process = TrawlProcess(tfd.Poisson([2.0, 9.0]), ExponentialTrawl(0.1), length=100)
    >>> process.sample(3, seed=(0, 1)).shape.as_list()
    [3, 2, 100]
    """

    def __init__(
        self,
        marginal: tfd.Distribution,
        trawl: tfd.Distribution,
        length: int | None = None,
        step: float = 1.0,
        method: str = "exact",
        set_law: SetLaw | None = None,
        validate_args: bool = False,
        allow_nan_stats: bool = True,
        name: str = "TrawlProcess",
        times: ArrayLike | None = None,
    ) -> None:
        parameters = dict(locals())
        for role, distribution in (("marginal", marginal), ("trawl", trawl)):
            if not isinstance(distribution, tfd.Distribution) or distribution.event_shape != []:
                raise InputError(f"{role} must be a TFP distribution over scalars, not {distribution}.")
        if set_law is None:
            family_of(marginal)
        elif not callable(set_law):
            raise InputError(f"set_law must be a function of the marginal and an area, not {set_law!r}.")
        self.times = None if times is None else rising_times(times)
        if self.times is not None:
            if length not in (None, len(self.times)) or step != 1:
                raise InputError("Give times, or length and step, and not both.")
            length = len(self.times)
        self.length: int = checked_length(length)
        if not isinstance(step, Real) or not 0 < step < math.inf:
            raise InputError(f"step must be a positive, finite number, not {step!r}.")
        if method not in tuple(SIMULATORS):
            raise InputError(f'method must be "exact" or "fast", not {method!r}.')
        if not _broadcastable(marginal.batch_shape, trawl.batch_shape):
            raise InputError(
                f"Batch shapes {marginal.batch_shape} of marginal and {trawl.batch_shape} of trawl do not broadcast."
            )
        self.marginal: tfd.Distribution = marginal
        self.trawl: tfd.Distribution = trawl
        self.step: float = float(step)
        self.method: str = method
        self.set_law: SetLaw | None = set_law
        super().__init__(
            dtype=marginal.dtype,
            reparameterization_type=tfd.NOT_REPARAMETERIZED,
            validate_args=validate_args,
            allow_nan_stats=allow_nan_stats,
            parameters=parameters,
            name=name,
        )
        # In a graph the values are not known yet, and the same check waits for sampling.
        if tf.executing_eagerly():
            _convex(self._rho().numpy())

    @classmethod
    def _parameter_properties(cls, dtype: tf.DType, num_classes: int | None = None) -> dict[str, Any]:
        return {"marginal": BatchedComponentProperties(), "trawl": BatchedComponentProperties()}

    def _event_shape(self) -> tf.TensorShape:
        return tf.TensorShape([self.length])

    def _event_shape_tensor(self) -> tf.Tensor:
        return tf.constant([self.length])

    def _rho(self, at: np.ndarray | None = None) -> tf.Tensor:
        """The autocorrelation at these lags, along the last axis; by default at even ones, across the series."""
        # The slices' areas are second differences of rho, which in float32 are mostly rounding.
        trawl = _in_float64(self.trawl)
        batch_rank = tf.size(trawl.batch_shape_tensor())
        step = self.step if self.times is None else self.times[-1] / self.length
        at = step * np.arange(self.length) if at is None else at
        lags = tf.cast(at.ravel(), trawl.dtype)
        try:
            rho = trawl.survival_function(tf.reshape(lags, tf.concat([[-1], tf.ones([batch_rank], tf.int32)], 0)))
        except NotImplementedError as error:
            raise InputError(f"The trawl {type(trawl).__name__} needs a survival function or a cdf.") from error
        rho = tf.transpose(tf.reshape(rho, [at.size, -1]))
        return tf.reshape(rho, tf.concat([trawl.batch_shape_tensor(), at.shape], 0))

    def _sample_n(self, n: tf.Tensor, seed: Any = None) -> tf.Tensor:
        seed = tfp.random.sanitize_seed(seed, salt="trawl_process")
        distributions, rho = (_in_float64(self.marginal), None if self.times is None else self.trawl), self._rho()
        if tf.executing_eagerly():
            # Called directly, so that an InputError reaches the user as itself.
            return self._simulate(n, seed, rho, *distributions)
        parts = tf.nest.flatten(distributions, expand_composites=True)

        def simulate(n: tf.Tensor, seed: tf.Tensor, rho: tf.Tensor, *tensors: tf.Tensor) -> tf.Tensor:
            values = iter(tensors)
            eager_parts = [next(values) if tf.is_tensor(part) else part for part in parts]
            return self._simulate(
                n, seed, rho, *tf.nest.pack_sequence_as(distributions, eager_parts, expand_composites=True)
            )

        series = tf.py_function(simulate, [n, seed, rho, *filter(tf.is_tensor, parts)], self.dtype)
        series.set_shape(tf.TensorShape([tf.get_static_value(n)]) + self.batch_shape + self.event_shape)
        return tf.stop_gradient(series)

    def _simulate(
        self, n: tf.Tensor, seed: tf.Tensor, rho: tf.Tensor, marginal: tfd.Distribution, trawl: tfd.Distribution | None
    ) -> tf.Tensor:
        bases, correlations = bases_of(marginal, self.set_law), _convex(rho.numpy())
        shape = (int(n), *np.broadcast_shapes(bases.shape, correlations.shape[:-1]))
        bases, correlations = np.broadcast_to(bases, shape), np.broadcast_to(correlations, (*shape, self.length))
        # A stream for each series, so that none depends on the others' parameters or on how many there are.
        streams = np.random.SeedSequence(seed.numpy().astype(np.uint32).tolist()).spawn(bases.size)
        series = np.empty(correlations.shape)
        for index, stream in zip(np.ndindex(shape), streams, strict=True):
            rng = np.random.default_rng(stream)
            if self.times is None:
                series[index] = SIMULATORS[self.method](bases.item(index), correlations[index], rng)
            else:
                series[index] = simulate_at(bases.item(index), _member_rho(trawl, shape, index), self.times, rng)
        if self.dtype == tf.float32:
            # A positive value must not round to 0, which lies outside the support of a Gamma.
            np.maximum(series, np.finfo(np.float32).tiny, out=series, where=series > 0)
        return tf.constant(series.astype(self.dtype.as_numpy_dtype))

    def _at_every_time(self, value: tf.Tensor) -> tf.Tensor:
        return tf.broadcast_to(value[..., None], tf.concat([self.batch_shape_tensor(), [self.length]], 0))

    def _mean(self) -> tf.Tensor:
        return self._at_every_time(self.marginal.mean())

    def _variance(self) -> tf.Tensor:
        return self._at_every_time(self.marginal.variance())

    def _covariance(self) -> tf.Tensor:
        variance, times = self._variance(), tf.range(self.length)
        if self.times is not None:
            return variance[..., None] * tf.cast(self._rho(np.abs(self.times[:, None] - self.times)), variance.dtype)
        return tf.gather(variance * tf.cast(self._rho(), variance.dtype), tf.abs(times[:, None] - times), axis=-1)


def _member_rho(trawl: tfd.Distribution, shape: tuple[int, ...], index: tuple[int, ...]) -> Callable[..., np.ndarray]:
    """The autocorrelation of one member of the batch, once that is broadcast to `shape`."""
    member = _in_float64(trawl)
    places = np.broadcast_to(np.arange(member.batch_shape.num_elements()).reshape(member.batch_shape), shape)
    member = (
        member[tuple(map(int, np.unravel_index(places[index], member.batch_shape)))]
        if member.batch_shape.rank
        else member
    )
    return lambda lags: member.survival_function(tf.constant(lags, member.dtype)).numpy().astype(np.float64)


def _broadcastable(first: tf.TensorShape, second: tf.TensorShape) -> bool:
    try:
        tf.broadcast_static_shape(first, second)
    except ValueError:
        return False
    return True


def _convex(rho: np.ndarray) -> np.ndarray:
    """The autocorrelation in float64, rid of the rounding that would give slices negative areas.

    The simulators count a negative area as 0, and over millions of slices that would inflate the variance.
    """
    tolerance = 1e-10 if rho.dtype == np.float64 else 1e-5
    rho = rho.astype(np.float64)
    if not (np.all(rho >= -tolerance) and np.all(np.abs(rho[..., 0] - 1) <= tolerance)):
        raise InputError(
            "The trawl's survival function must be 1 at lag 0 and never negative or NaN. "
            "Use a distribution over positive lags, with valid parameters."
        )
    convex = np.maximum(rho, 0)
    for index in np.ndindex(rho.shape[:-1]):
        drops = isotonic_regression(-np.diff(convex[index])[::-1]).x
        convex[index][-2::-1] = convex[index][-1] + np.cumsum(np.maximum(drops, 0))
    if np.any(np.abs(convex - rho) > tolerance):
        raise InputError(
            "The trawl's survival function is not convex, so no trawl process has it as its autocorrelation. "
            "Use a distribution whose density falls with the lag."
        )
    return convex / convex[..., :1]


def _in_float64(distribution: tfd.Distribution) -> tfd.Distribution:
    """The same with float64 parameters; or the `distribution` itself, if it cannot be rebuilt from its parameters."""
    try:
        return _widened(distribution)
    except (NotImplementedError, TypeError, ValueError, tf.errors.InvalidArgumentError):
        return distribution


def _widened(value: Any) -> Any:
    if isinstance(value, tfd.Distribution | tfp.bijectors.Bijector):
        parameters = dict(value.parameters)
        for name, properties in value.parameter_properties().items():
            if parameters.get(name) is not None and not properties.specifies_shape:
                widen = _widened_tensor if properties.is_tensor else _widened
                parameters[name] = widen(parameters[name])
        return type(value)(**parameters)
    return [_widened(part) for part in value]


def _widened_tensor(value: Any) -> tf.Tensor:
    return tf.cast(tf.convert_to_tensor(value, dtype_hint=tf.float64), tf.float64)
