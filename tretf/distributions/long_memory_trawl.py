"""Memory that fades as a power."""

import math
from typing import Any

import tensorflow as tf

from tretf.distributions.scalar import positive_parameter, tfd
from tretf.distributions.trawl_function import TrawlFunction


class LongMemoryTrawl(TrawlFunction):
    """rho(h) = (1 + h / scale)^-decay. The density is decay rho(h) / (scale + h): `scipy.stats.lomax(decay, 0, scale)`.

    For decay <= 1 the correlations have no finite sum, which is long memory proper, and the mean lag is infinite.
    """

    def __init__(
        self,
        scale: Any,
        decay: Any,
        validate_args: bool = False,
        allow_nan_stats: bool = True,
        name: str = "LongMemoryTrawl",
    ) -> None:
        self._initialise(dict(locals()))

    @classmethod
    def _parameter_properties(cls, dtype: tf.DType, num_classes: int | None = None) -> dict[str, Any]:
        return {"scale": positive_parameter(dtype), "decay": positive_parameter(dtype)}

    def _pareto(self) -> tfd.Distribution:
        return tfd.GeneralizedPareto(0, self.scale / self.decay, 1 / self.decay)

    def _log_rho(self, lag: tf.Tensor) -> tf.Tensor:
        return self._pareto().log_survival_function(lag)

    def _log_height(self, lag: tf.Tensor) -> tf.Tensor:
        return self._pareto().log_prob(lag)

    def _quantile(self, p: tf.Tensor) -> tf.Tensor:
        return self._pareto().quantile(p)

    def _mean(self) -> tf.Tensor:
        return tf.where(self.decay > 1, self.scale / (self.decay - 1), math.inf)

    def _variance(self) -> tf.Tensor:
        return tf.where(self.decay > 2, self._mean() ** 2 * self.decay / (self.decay - 2), math.inf)
