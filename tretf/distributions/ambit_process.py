"""The ambit process, observed at evenly spaced times."""

from numbers import Integral
from typing import Any

import numpy as np
import tensorflow as tf
import tensorflow_probability as tfp

from tretf.distributions.numpy_process import NumPyProcess
from tretf.distributions.scalar import TensorLike
from tretf.errors import InputError
from tretf.processes.ambit import LIMITS, Ambit
from tretf.processes.process import SIMULATORS


class AmbitProcess(NumPyProcess):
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

    _limits = LIMITS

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
        if not isinstance(period, Integral) or not (period == 0 or period >= 2):
            raise InputError(f"period must be 0, or a whole number of 2 or more, not {period!r}.")
        if method not in tuple(SIMULATORS):
            raise InputError(f'method must be "exact" or "fast", not {method!r}.')
        self.period: int = int(period)
        self.method: str = method
        self._initialise(parameters)

    @classmethod
    def _parameter_properties(cls, dtype: tf.DType, num_classes: int | None = None) -> dict[str, Any]:
        return {part: tfp.util.ParameterProperties() for part in LIMITS}

    def _event_shape(self) -> tf.TensorShape:
        return tf.TensorShape([self.length])

    def _process(self, **values: float) -> Ambit:
        return Ambit(**values, period=self.period)

    def autocorrelation(self) -> tf.Tensor:
        """At lags 0 to length - 1: (*batch shape, length).

        >>> round(float(AmbitProcess(0.9, length=5).autocorrelation()[1]), 3)
        0.9
        """
        return self._of_each(lambda process: process.autocorrelation(np.arange(self.length)), [self.length])

    def skewness(self) -> tf.Tensor:
        """Of the marginal distribution, in the batch shape.

        >>> bool(AmbitProcess(0.5, length=5, tails=3.0, asymmetry=0.5).skewness() > 0)
        True
        """
        return self._of_each(lambda process: process.moments().skewness, [])

    def excess_kurtosis(self) -> tf.Tensor:
        """Of the marginal distribution, in the batch shape.

        >>> round(float(AmbitProcess(0.0, length=5, tails=3.0).excess_kurtosis()), 2)
        3.0
        """
        return self._of_each(lambda process: process.moments().kurtosis, [])

    def _sample_n(self, n: tf.Tensor, seed: Any = None) -> tf.Tensor:
        return self._simulated(
            lambda process, rng: process.simulate(self.length, rng, self.method), n, seed, "ambit_process"
        )

    def _mean(self) -> tf.Tensor:
        return self._over_event(self.mu)

    def _variance(self) -> tf.Tensor:
        return self._over_event(tf.square(self.sigma))

    def _covariance(self) -> tf.Tensor:
        times = tf.range(self.length)
        return tf.gather(self._variance() * self.autocorrelation(), tf.abs(times[:, None] - times), axis=-1)
