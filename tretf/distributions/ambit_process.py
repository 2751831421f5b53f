"""The ambit process, observed at evenly spaced times."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
import tensorflow as tf
import tensorflow_probability as tfp

from tretf.distributions.scalar import TensorLike, tfd
from tretf.errors import InputError
from tretf.processes.ambit import LIMITS, Ambit
from tretf.processes.process import SIMULATORS


class AmbitProcess(tfd.Distribution):
    """A trawl under a kernel, with stochastic volatility, a slow level, noise and a drifting season.

    Each of those vanishes at 0, its default, which leaves a `TrawlProcess` with an NIG marginal and an IG trawl. The
    joint density is intractable. Sampling and moments run in NumPy: they work under `tf.function`, but have no
    gradient, and do not compile under XLA or export to a SavedModel.

    Args:
        acf1: The lag-1 correlation. It and the other parameters, which are those of the `ambit` model, broadcast to the
            batch shape. `tretf.processes.ambit.Ambit` defines each.
        length: The number of values in a series.
        period: Of the season that drifts. With 0 there is none.
        method: The simulator of the trawl, "exact" or "fast".

    >>> process = AmbitProcess(0.9, length=50, kernel=1.0, volatility=[0.0, 0.5], sigma=2.0)
    >>> process.sample(3, seed=(0, 1)).shape.as_list()
    [3, 2, 50]
    >>> process.covariance()[0, 0, :3].numpy().round(2).tolist() == np.float32([4, 3.6, 3.24]).tolist()
    True
    """

    def __init__(
        self,
        acf1: TensorLike,
        length: int,
        eta_acf: TensorLike = 50.0,
        tails: TensorLike = 0.1,
        asymmetry: TensorLike = 0.0,
        kernel: TensorLike = 0.0,
        kernel_peak: TensorLike = 0.0,
        averaging: TensorLike = 0.0,
        volatility: TensorLike = 0.0,
        volatility_time: TensorLike = 10.0,
        level: TensorLike = 0.0,
        level_time: TensorLike = 100.0,
        noise: TensorLike = 0.0,
        drift: TensorLike = 0.0,
        drift_cycles: TensorLike = 10.0,
        mu: TensorLike = 0.0,
        sigma: TensorLike = 1.0,
        jumps: TensorLike = 0.0,
        anticipation: TensorLike = 0.0,
        period: int = 0,
        method: str = "exact",
        validate_args: bool = False,
        allow_nan_stats: bool = True,
        name: str = "AmbitProcess",
    ) -> None:
        parameters = dict(locals())
        if isinstance(length, bool) or not isinstance(length, Integral) or length < 1:
            raise InputError(f"length must be a whole number, at least 1, not {length!r}.")
        if not isinstance(period, Integral) or not (period == 0 or period >= 2):
            raise InputError(f"period must be 0, or a whole number of 2 or more, not {period!r}.")
        if method not in tuple(SIMULATORS):
            raise InputError(f'method must be "exact" or "fast", not {method!r}.')
        self.length: int = int(length)
        self.period: int = int(period)
        self.method: str = method
        given = [parameters[part] for part in LIMITS]
        dtype = (
            tf.float64
            if any(getattr(value, "dtype", None) in (tf.float64, np.float64) for value in given)
            else tf.float32
        )
        for part, value in zip(LIMITS, given, strict=True):
            setattr(
                self,
                part,
                value
                if isinstance(value, tf.Variable)
                else tf.cast(tf.convert_to_tensor(value, dtype_hint=dtype), dtype),
            )
        super().__init__(
            dtype=dtype,
            reparameterization_type=tfd.NOT_REPARAMETERIZED,
            validate_args=validate_args,
            allow_nan_stats=allow_nan_stats,
            parameters=parameters,
            name=name,
        )
        # In a graph the values are not known yet, and the same check waits for their use.
        if tf.executing_eagerly():
            self._processes(*self._values())

    @classmethod
    def _parameter_properties(cls, dtype: tf.DType, num_classes: int | None = None) -> dict[str, Any]:
        return {part: tfp.util.ParameterProperties() for part in LIMITS}

    def _event_shape(self) -> tf.TensorShape:
        return tf.TensorShape([self.length])

    def _event_shape_tensor(self) -> tf.Tensor:
        return tf.constant([self.length])

    def autocorrelation(self) -> tf.Tensor:
        """At lags 0 to length - 1: (*batch shape, length).

        >>> round(float(AmbitProcess(0.9, length=5).autocorrelation()[1]), 3)
        0.9
        """
        return self._of_each(lambda process: process.autocorrelation(np.arange(self.length)), [self.length])

    def skewness(self) -> tf.Tensor:
        """Of the marginal law, in the batch shape.

        >>> bool(AmbitProcess(0.5, length=5, tails=3.0, asymmetry=0.5).skewness() > 0)
        True
        """
        return self._of_each(lambda process: process.moments().skewness, [])

    def excess_kurtosis(self) -> tf.Tensor:
        """Of the marginal law, in the batch shape.

        >>> round(float(AmbitProcess(0.0, length=5, tails=3.0).excess_kurtosis()), 2)
        3.0
        """
        return self._of_each(lambda process: process.moments().kurtosis, [])

    def _sample_n(self, n: tf.Tensor, seed: Any = None) -> tf.Tensor:
        def simulate(n: np.ndarray, seed: np.ndarray, *values: np.ndarray) -> np.ndarray:
            processes = self._processes(*values)
            processes = np.broadcast_to(processes, (int(n), *processes.shape))
            # A stream for each series, so that none depends on the others' parameters or on how many there are.
            streams = np.random.SeedSequence(seed.astype(np.uint32).tolist()).spawn(processes.size)
            pairs = zip(processes.flat, map(np.random.default_rng, streams), strict=True)
            series = [process.simulate(self.length, rng, self.method) for process, rng in pairs]
            return np.reshape(series, (*processes.shape, self.length)).astype(self.dtype.as_numpy_dtype)

        seed = tfp.random.sanitize_seed(seed, salt="ambit_process")
        series = tf.numpy_function(simulate, [n, seed, *self._values()], self.dtype)
        return tf.ensure_shape(series, tf.TensorShape([tf.get_static_value(n)]) + self.batch_shape + self.event_shape)

    def _mean(self) -> tf.Tensor:
        return self._at_every_time(tf.convert_to_tensor(self.mu))

    def _variance(self) -> tf.Tensor:
        return self._at_every_time(tf.square(self.sigma))

    def _covariance(self) -> tf.Tensor:
        times = tf.range(self.length)
        return tf.gather(self._variance() * self.autocorrelation(), tf.abs(times[:, None] - times), axis=-1)

    def _at_every_time(self, value: tf.Tensor) -> tf.Tensor:
        return tf.broadcast_to(value[..., None], tf.concat([self.batch_shape_tensor(), [self.length]], 0))

    def _values(self) -> list[tf.Tensor]:
        return [tf.convert_to_tensor(getattr(self, part)) for part in LIMITS]

    def _processes(self, *values: Any) -> np.ndarray:
        named = dict(
            zip(LIMITS, np.broadcast_arrays(*(np.asarray(value, np.float64) for value in values)), strict=True)
        )
        for part, (low, high) in LIMITS.items():
            if not ((low < named[part]) & (named[part] < high)).all():
                raise InputError(f"{part} must lie between {round(low, 6) + 0:g} and {high:g}.")
        processes = np.empty(named["acf1"].shape, object)
        for index in np.ndindex(processes.shape):
            processes[index] = Ambit(**{part: float(value[index]) for part, value in named.items()}, period=self.period)
        return processes

    def _of_each(self, quantity: Callable[[Ambit], Any], shape: list[int]) -> tf.Tensor:
        def compute(*values: np.ndarray) -> np.ndarray:
            processes = self._processes(*values)
            found = np.reshape([quantity(process) for process in processes.flat], (*processes.shape, *shape))
            return found.astype(self.dtype.as_numpy_dtype)

        return tf.ensure_shape(tf.numpy_function(compute, self._values(), self.dtype), self.batch_shape + shape)
