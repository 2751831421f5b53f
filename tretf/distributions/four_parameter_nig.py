"""The whole NIG family, in parameters that can be read."""

from typing import Any

import tensorflow as tf
import tensorflow_probability as tfp

from tretf.distributions.nig import NIG
from tretf.distributions.scalar import TensorLike, positive_parameter
from tretf.processes.nig_shapes import four_parameter_shape


class FourParameterNIG(NIG):
    """The normal-inverse Gaussian with mean `mu`, standard deviation `sigma` and excess kurtosis `kurtosis`.

    `asymmetry`, in (-1, 1), is beta / alpha in the density that `ThreeParameterNIG` gives. With
    zeta = 3 (1 + 4 asymmetry²) / kurtosis and c = sqrt(1 - asymmetry²), this is

        scipy.stats.norminvgauss(zeta / c, asymmetry zeta / c, mu - asymmetry sigma sqrt(zeta), c sigma sqrt(zeta)).

    Args:
        mu, sigma, kurtosis, asymmetry: They broadcast to the batch shape. `sigma` and `kurtosis` are positive.

    >>> round(float(FourParameterNIG(mu=1.0, sigma=2.0, kurtosis=3.0, asymmetry=0.0).cdf(1.0)), 3)
    0.5
    """

    def __init__(
        self,
        mu: TensorLike,
        sigma: TensorLike,
        kurtosis: TensorLike,
        asymmetry: TensorLike,
        validate_args: bool = False,
        allow_nan_stats: bool = True,
        name: str = "FourParameterNIG",
    ) -> None:
        self._initialise(dict(locals()))

    @classmethod
    def _parameter_properties(cls, dtype: tf.DType, num_classes: int | None = None) -> dict[str, Any]:
        return {
            "mu": tfp.util.ParameterProperties(),
            "sigma": positive_parameter(dtype),
            "kurtosis": positive_parameter(dtype),
            "asymmetry": tfp.util.ParameterProperties(default_constraining_bijector_fn=tfp.bijectors.Tanh),
        }

    def _requirements(self) -> dict[str, tf.Tensor]:
        return {
            "sigma must be positive.": self.sigma > 0,
            "kurtosis must be positive.": self.kurtosis > 0,
            "asymmetry must be between -1 and 1.": tf.abs(self.asymmetry) < 1,
        }

    def _zeta_and_tilt(self) -> tuple[tf.Tensor, tf.Tensor]:
        return four_parameter_shape(self.kurtosis, self.asymmetry, tf.math)
