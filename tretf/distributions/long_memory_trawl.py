"""Memory that fades as a power."""

import math
from typing import Any

import tensorflow as tf

from tretf.distributions.scalar import TensorLike, positive_parameter
from tretf.distributions.trawl_function import TrawlFunction
from tretf.processes.trawl_functions import power_law_lag, power_law_log_rho


class LongMemoryTrawl(TrawlFunction):
    """rho(h) = (1 + h / scale)^-decay. The density is decay rho(h) / (scale + h): `scipy.stats.lomax(decay, 0, scale)`.

    For decay <= 1 the correlations have no finite sum, which is long memory proper, and the mean lag is infinite.

    Args:
        scale, decay: Positive. They broadcast to the batch shape.

    >>> round(float(LongMemoryTrawl(scale=1.0, decay=0.5).survival_function(3.0)), 3)
    0.5
    """

    def __init__(
        self,
        scale: TensorLike,
        decay: TensorLike,
        validate_args: bool = False,
        allow_nan_stats: bool = True,
        name: str = "LongMemoryTrawl",
    ) -> None:
        self._initialise(dict(locals()))

    @classmethod
    def _parameter_properties(cls, dtype: tf.DType, num_classes: int | None = None) -> dict[str, Any]:
        return {"scale": positive_parameter(dtype), "decay": positive_parameter(dtype)}

    def _log_rho(self, lag: tf.Tensor) -> tf.Tensor:
        return power_law_log_rho(self.scale, self.decay, lag, tf.math)

    def _log_height(self, lag: tf.Tensor) -> tf.Tensor:
        return tf.math.log(self.decay / (lag + self.scale)) + self._log_rho(lag)

    def _quantile(self, p: tf.Tensor) -> tf.Tensor:
        return power_law_lag(self.scale, self.decay, tf.math.log1p(-p), tf.math)

    def _mean(self) -> tf.Tensor:
        return tf.where(self.decay > 1, self.scale / (self.decay - 1), math.inf)

    def _variance(self) -> tf.Tensor:
        return tf.where(self.decay > 2, self._mean() ** 2 * self.decay / (self.decay - 2), math.inf)
