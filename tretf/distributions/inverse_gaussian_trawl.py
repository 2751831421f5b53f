"""Semi-long memory: slower than any exponential, faster than any power."""

from typing import Any

import tensorflow as tf

from tretf.distributions.scalar import TensorLike, positive_parameter
from tretf.distributions.trawl_function import TrawlFunction
from tretf.processes.trawl_functions import inverse_gaussian_lag, inverse_gaussian_log_rho


class InverseGaussianTrawl(TrawlFunction):
    """rho(h) = exp(eta (1 - s)), with s = sqrt(1 + 2 h / gamma²). The density is eta rho(h) / (gamma² s).

    It is the distribution of gamma² (E + E² / 2), for E from `scipy.stats.expon(scale=1 / eta)`. A large `eta` is
    close to the exponential trawl with rate eta / gamma².

    Args:
        gamma, eta: Positive. They broadcast to the batch shape.

    >>> round(float(InverseGaussianTrawl(gamma=1.0, eta=0.5).survival_function(4.0)), 3)
    0.368
    """

    def __init__(
        self,
        gamma: TensorLike,
        eta: TensorLike,
        validate_args: bool = False,
        allow_nan_stats: bool = True,
        name: str = "InverseGaussianTrawl",
    ) -> None:
        self._initialise(dict(locals()))

    @classmethod
    def _parameter_properties(cls, dtype: tf.DType, num_classes: int | None = None) -> dict[str, Any]:
        return {"gamma": positive_parameter(dtype), "eta": positive_parameter(dtype)}

    def _log_s(self, lag: tf.Tensor) -> tf.Tensor:
        return tf.math.log1p(2 * lag / tf.square(self.gamma)) / 2

    def _log_rho(self, lag: tf.Tensor) -> tf.Tensor:
        return inverse_gaussian_log_rho(self.gamma, self.eta, lag, tf.math)

    def _log_height(self, lag: tf.Tensor) -> tf.Tensor:
        return tf.math.log(self.eta / tf.square(self.gamma)) - self._log_s(lag) + self._log_rho(lag)

    def _quantile(self, p: tf.Tensor) -> tf.Tensor:
        return inverse_gaussian_lag(self.gamma, self.eta, tf.math.log1p(-p))

    def _mean(self) -> tf.Tensor:
        return tf.square(self.gamma / self.eta) * (self.eta + 1)

    def _variance(self) -> tf.Tensor:
        return (self.gamma / self.eta) ** 4 * (tf.square(self.eta + 2) + 1)
