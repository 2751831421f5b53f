"""Short memory."""

from typing import Any

import tensorflow as tf

from tretf.distributions.scalar import TensorLike, positive_parameter, tfd
from tretf.distributions.trawl_function import TrawlFunction


class ExponentialTrawl(TrawlFunction):
    """rho(h) = exp(-rate h). The density is rate rho(h): `scipy.stats.expon(scale=1 / rate)`.

    It wraps `tfd.Exponential`, whose survival function rounds to 0 early and whose density goes on below lag 0.

    Args:
        rate: Positive, in the batch shape.

    >>> round(float(ExponentialTrawl(0.5).survival_function(2.0)), 3)
    0.368
    """

    def __init__(
        self,
        rate: TensorLike,
        validate_args: bool = False,
        allow_nan_stats: bool = True,
        name: str = "ExponentialTrawl",
    ) -> None:
        self._initialise(dict(locals()))

    @classmethod
    def _parameter_properties(cls, dtype: tf.DType, num_classes: int | None = None) -> dict[str, Any]:
        return {"rate": positive_parameter(dtype)}

    def _log_rho(self, lag: tf.Tensor) -> tf.Tensor:
        return -lag * self.rate

    def _log_height(self, lag: tf.Tensor) -> tf.Tensor:
        return tfd.Exponential(self.rate).log_prob(lag)

    def _quantile(self, p: tf.Tensor) -> tf.Tensor:
        return tfd.Exponential(self.rate).quantile(p)

    def _mean(self) -> tf.Tensor:
        return tfd.Exponential(self.rate).mean()

    def _variance(self) -> tf.Tensor:
        return tfd.Exponential(self.rate).variance()
