"""Memory on several time scales."""

from typing import Any

import tensorflow as tf

from tretf.distributions.scalar import TensorLike, positive_parameter, tfd
from tretf.distributions.trawl_function import TrawlFunction


class ExponentialMixtureTrawl(TrawlFunction):
    """rho(h) = the sum of w exp(-rate h). The density is the sum of w rate exp(-rate h).

    It is a mixture of `scipy.stats.expon(scale=1 / rate)`. The last axis of `weights` and `rates` runs over the
    components, and w is `weights` divided by its sum. The quantile has no closed form.

    Args:
        weights, rates: Positive, (..., components). They broadcast.

    >>> round(float(ExponentialMixtureTrawl([1.0, 1.0], [0.1, 1.0]).mean()), 3)
    5.5
    """

    def __init__(
        self,
        weights: TensorLike,
        rates: TensorLike,
        validate_args: bool = False,
        allow_nan_stats: bool = True,
        name: str = "ExponentialMixtureTrawl",
    ) -> None:
        self._initialise(dict(locals()), tfd.NOT_REPARAMETERIZED)

    @classmethod
    def _parameter_properties(cls, dtype: tf.DType, num_classes: int | None = None) -> dict[str, Any]:
        return {"weights": positive_parameter(dtype, event_ndims=1), "rates": positive_parameter(dtype, event_ndims=1)}

    def _log_weights(self) -> tf.Tensor:
        return tf.nn.log_softmax(tf.math.log(self.weights) + tf.zeros_like(self.rates))

    def _mixture(self) -> tfd.Distribution:
        log_weights = self._log_weights()
        rates = tf.broadcast_to(self.rates, tf.shape(log_weights))
        return tfd.MixtureSameFamily(tfd.Categorical(log_weights), tfd.Exponential(rates))

    def _log_rho(self, lag: tf.Tensor) -> tf.Tensor:
        return tf.reduce_logsumexp(self._log_weights() - self.rates * lag[..., None], -1)

    def _log_height(self, lag: tf.Tensor) -> tf.Tensor:
        return self._mixture().log_prob(lag)

    def _sample_n(self, n: tf.Tensor, seed: Any = None) -> tf.Tensor:
        return tf.stop_gradient(self._mixture().sample(n, seed=seed))

    def _mean(self) -> tf.Tensor:
        return self._mixture().mean()

    def _variance(self) -> tf.Tensor:
        return self._mixture().variance()
