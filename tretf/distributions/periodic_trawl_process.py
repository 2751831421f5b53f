"""The periodic trawl process, observed at whole times."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import tensorflow as tf
import tensorflow_probability as tfp
from tensorflow_probability.python.internal.parameter_properties import BatchedComponentProperties

from tretf.distributions.exponential_mixture_trawl import ExponentialMixtureTrawl
from tretf.distributions.exponential_trawl import ExponentialTrawl
from tretf.distributions.inverse_gaussian_trawl import InverseGaussianTrawl
from tretf.distributions.long_memory_trawl import LongMemoryTrawl
from tretf.distributions.marginal_bases import bases_of
from tretf.distributions.numpy_process import checked_length
from tretf.distributions.scalar import TensorLike, tfd
from tretf.errors import InputError
from tretf.processes import trawl_shapes
from tretf.processes.periodic_trawl import PeriodicTrawl

# Those that can be simulated exactly: a Gaussian basis, or one of finitely many jumps that count.
_BASES = (tfd.Normal, tfd.Poisson, tfd.NegativeBinomial, tfd.Gamma)
_TRAWLS = (ExponentialTrawl, ExponentialMixtureTrawl, InverseGaussianTrawl, LongMemoryTrawl)


class PeriodicTrawlProcess(tfd.Distribution):
    """Y(t) = the integral of p(t - s) L(dx, ds) over the trawl set of time t, at t = 0, 1, 2, ... (Veraart, 2023).

    The kernel p is periodic, so the series has a cycle that wanders in phase. With p = 1 it is a `TrawlProcess`.
    Sampling is exact, and the mean and the covariance have closed forms. The joint density is intractable. All run in
    NumPy: they work under `tf.function`, but have no gradient, and do not compile under XLA or export to a SavedModel.

    Args:
        basis: The distribution of L on a set of area 1: a `Normal`, `Poisson`, `NegativeBinomial` or `Gamma`. It is
            the marginal distribution only if p = 1. The process takes its dtype.
        trawl: An `ExponentialTrawl`, `ExponentialMixtureTrawl`, `InverseGaussianTrawl` or `LongMemoryTrawl`.
        period: Of the kernel, in steps. It need not be whole. It, `basis` and `trawl` broadcast to the batch shape.
        length: The number of values in a series.
        cosines: The kernel's constant, and then its weights on cos(2 pi k u / period) for k = 1, 2, ...
        sines: Its weights on sin(2 pi k u / period) for k = 1, 2, ... By default, p(u) = sin(2 pi u / period).

    Raises:
        InputError: The basis or the trawl is of another kind, or an argument is out of range.

    >>> process = PeriodicTrawlProcess(tfd.Poisson(5.0), ExponentialTrawl(0.05), period=[7.0, 11.0], length=100)
    >>> process.sample(3, seed=(0, 1)).shape.as_list()
    [3, 2, 100]
    """

    def __init__(
        self,
        basis: tfd.Distribution,
        trawl: tfd.Distribution,
        period: TensorLike,
        length: int,
        cosines: Sequence[float] = (),
        sines: Sequence[float] = (1.0,),
        validate_args: bool = False,
        allow_nan_stats: bool = True,
        name: str = "PeriodicTrawlProcess",
    ) -> None:
        parameters = dict(locals())
        for role, given, kinds in (("basis", basis, _BASES), ("trawl", trawl, _TRAWLS)):
            if not isinstance(given, kinds):
                names = ", ".join(kind.__name__ for kind in kinds)
                raise InputError(f"{role} must be one of {names}, not {type(given).__name__}.")
        self.basis: tfd.Distribution = basis
        self.trawl: tfd.Distribution = trawl
        self.period = period if isinstance(period, tf.Variable) else tf.convert_to_tensor(period, dtype_hint=tf.float64)
        self.length: int = checked_length(length)
        self.cosines, self.sines = _checked_weights(cosines, "cosines"), _checked_weights(sines, "sines")
        if not (self.cosines.any() or self.sines.any()):
            raise InputError("The kernel is 0. Give a weight other than 0 in cosines or sines.")
        try:
            tf.broadcast_static_shape(
                tf.broadcast_static_shape(basis.batch_shape, trawl.batch_shape), self.period.shape
            )
        except ValueError as error:
            raise InputError(f"The batch shapes of basis, trawl and period do not broadcast. {error}") from error
        super().__init__(basis.dtype, tfd.NOT_REPARAMETERIZED, validate_args, allow_nan_stats, parameters, name=name)
        # In a graph the values are not known yet, and the same check waits for their use.
        if tf.executing_eagerly():
            self._processes(basis, trawl, self.period)

    @classmethod
    def _parameter_properties(cls, dtype: tf.DType, num_classes: int | None = None) -> dict[str, Any]:
        components = {"basis": BatchedComponentProperties(), "trawl": BatchedComponentProperties()}
        return components | {"period": tfp.util.ParameterProperties()}

    def _event_shape(self) -> tf.TensorShape:
        return tf.TensorShape([self.length])

    def _event_shape_tensor(self) -> tf.Tensor:
        return tf.constant([self.length])

    def autocorrelation(self) -> tf.Tensor:
        """At lags 0 to length - 1: (*batch shape, length).

        >>> process = PeriodicTrawlProcess(tfd.Normal(0.0, 1.0), ExponentialTrawl(0.1), period=4.0, length=5)
        >>> [round(float(rho), 2) for rho in process.autocorrelation()[::2]]
        [1.0, -0.82, 0.67]
        """
        covariance = self._autocovariance(self.length)
        return covariance / covariance[..., :1]

    def _mean(self) -> tf.Tensor:
        return self._of_each(lambda process: np.full(self.length, process.mean()), self.length)

    def _variance(self) -> tf.Tensor:
        return tf.repeat(self._autocovariance(1), self.length, -1)

    def _covariance(self) -> tf.Tensor:
        times = tf.range(self.length)
        return tf.gather(self._autocovariance(self.length), tf.abs(times[:, None] - times), axis=-1)

    def _sample_n(self, n: tf.Tensor, seed: Any = None) -> tf.Tensor:
        def simulate(processes: np.ndarray, n: np.ndarray, seed: np.ndarray) -> np.ndarray:
            # A stream for each member of the batch, so that none depends on the others' parameters.
            streams = np.random.default_rng(seed.astype(np.uint32).tolist()).spawn(processes.size)
            series = [one.simulate(int(n), self.length, rng) for one, rng in zip(processes.flat, streams, strict=True)]
            return np.stack(series, 1).reshape(int(n), *processes.shape, self.length)

        series = self._in_numpy(simulate, n, tfp.random.sanitize_seed(seed, salt="periodic_trawl_process"))
        return tf.ensure_shape(series, tf.TensorShape([tf.get_static_value(n)]) + self.batch_shape + self.event_shape)

    def _autocovariance(self, count: int) -> tf.Tensor:
        return self._of_each(lambda process: process.autocovariance(np.arange(count)), count)

    def _of_each(self, quantity: Callable[[PeriodicTrawl], np.ndarray], size: int) -> tf.Tensor:
        """(*batch shape, size)."""
        values = self._in_numpy(lambda batch: np.reshape(list(map(quantity, batch.flat)), (*batch.shape, size)))
        return tf.ensure_shape(values, self.batch_shape.concatenate([size]))

    def _in_numpy(self, compute: Callable[..., np.ndarray], *others: tf.Tensor) -> tf.Tensor:
        """`compute(the batch's processes, *others)`, in a graph or out of one."""
        structure = (self.basis, self.trawl, self.period, *others)
        parts = tf.nest.flatten(structure, expand_composites=True)

        def run(*tensors: tf.Tensor) -> tf.Tensor:
            values = iter(tensors)
            eager = [next(values) if tf.is_tensor(part) else part for part in parts]
            return evaluate(*tf.nest.pack_sequence_as(structure, eager, expand_composites=True))

        def evaluate(basis: tfd.Distribution, trawl: tfd.Distribution, period: Any, *rest: Any) -> tf.Tensor:
            result = compute(self._processes(basis, trawl, period), *map(np.asarray, rest))
            return tf.constant(result.astype(self.dtype.as_numpy_dtype))

        if tf.executing_eagerly():
            # Called directly, so that an InputError reaches the user as itself.
            return evaluate(*structure)
        return tf.stop_gradient(tf.py_function(run, list(filter(tf.is_tensor, parts)), self.dtype))

    def _processes(self, basis: tfd.Distribution, trawl: tfd.Distribution, period: Any) -> np.ndarray:
        bases, shapes, periods = np.broadcast_arrays(
            bases_of(basis, None), _shapes_of(trawl), _positive(period, "period")
        )
        members = zip(bases.flat, shapes.flat, periods.flat, strict=True)
        processes = [PeriodicTrawl(*member, self.cosines, self.sines) for member in members]
        return np.array(processes, object).reshape(bases.shape)


def _shapes_of(trawl: tfd.Distribution) -> np.ndarray:
    """An array with a `TrawlShape` for each member of the batch."""
    values = np.broadcast_arrays(*(_positive(getattr(trawl, name), name) for name in trawl.parameter_properties()))
    shapes = np.empty(tuple(trawl.batch_shape_tensor().numpy()), object)
    for index in np.ndindex(shapes.shape):
        member: list[Any] = [value[index] for value in values]
        if isinstance(trawl, ExponentialTrawl):
            shapes[index] = trawl_shapes.ExponentialMixture(np.ones(1), np.array(member))
        elif isinstance(trawl, ExponentialMixtureTrawl):
            shapes[index] = trawl_shapes.ExponentialMixture(member[0] / member[0].sum(), member[1])
        elif isinstance(trawl, InverseGaussianTrawl):
            shapes[index] = trawl_shapes.InverseGaussian(*member)
        else:
            shapes[index] = trawl_shapes.PowerLaw(*member)
    return shapes


def _positive(value: Any, name: str) -> np.ndarray:
    numbers = np.asarray(tf.convert_to_tensor(value), np.float64)
    if not ((numbers > 0) & np.isfinite(numbers)).all():
        raise InputError(f"{name} must be positive and finite.")
    return numbers


def _checked_weights(weights: Sequence[float], name: str) -> np.ndarray:
    try:
        numbers = np.asarray(weights, np.float64)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if numbers.ndim != 1 or not np.isfinite(numbers).all():
        raise InputError(f"{name} must be a list of finite numbers, not {weights!r}.")
    return numbers
