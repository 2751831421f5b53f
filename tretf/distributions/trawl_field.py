"""The trawl field, observed at scattered stations and evenly spaced times."""

from typing import Any

import numpy as np
import tensorflow as tf
import tensorflow_probability as tfp
from numpy.typing import ArrayLike

from tretf.distributions.four_parameter_nig import FourParameterNIG
from tretf.distributions.numpy_process import NumPyProcess
from tretf.distributions.scalar import TensorLike
from tretf.errors import InputError
from tretf.processes.field import LIMITS, Field


class TrawlField(NumPyProcess):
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

    _limits = LIMITS | {"mu": (-np.inf, np.inf), "sigma": (0, np.inf)}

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
        self.places: np.ndarray = np.array(places, np.float64)
        if self.places.shape[1:] != (2,) or not self.places.size or not np.isfinite(self.places).all():
            raise InputError(f"places must be finite, and of shape (stations, 2), not {self.places.shape}.")
        self._initialise(parameters)

    @classmethod
    def _parameter_properties(cls, dtype: tf.DType, num_classes: int | None = None) -> dict[str, Any]:
        return {part: tfp.util.ParameterProperties() for part in cls._limits}

    def _event_shape(self) -> tf.TensorShape:
        return tf.TensorShape([self.length, len(self.places)])

    def _process(self, **values: float) -> Field:
        return Field(**{part: values[part] for part in LIMITS})

    def marginal(self) -> FourParameterNIG:
        """The distribution of each value.

        >>> float(TrawlField([[0, 0]], 5, acf1=0.5, range=1.0, sigma=2.0).marginal().stddev())
        2.0
        """
        return FourParameterNIG(self.mu, self.sigma, self.kurtosis, self.asymmetry)

    def correlation(self, lag: int = 0) -> tf.Tensor:
        """(*batch shape, stations, stations): of the row's station now with the column's `lag` steps later.

        >>> round(float(TrawlField([[0, 0]], 5, acf1=0.5, range=1.0).correlation(1)[0, 0]), 3)
        0.5
        """
        return self._of_each(lambda field: field.correlations(self.places, np.array([lag]))[0], [len(self.places)] * 2)

    def _sample_n(self, n: tf.Tensor, seed: Any = None) -> tf.Tensor:
        standard = self._simulated(
            lambda field, rng: field.simulate(self.places, self.length, rng), n, seed, "trawl_field"
        )
        return self._mean() + self._stddev() * standard

    def _mean(self) -> tf.Tensor:
        return self._over_event(self.mu)

    def _stddev(self) -> tf.Tensor:
        return self._over_event(self.sigma)
