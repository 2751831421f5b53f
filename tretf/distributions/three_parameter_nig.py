"""The NIG distribution with one shape parameter."""

from typing import Any

import tensorflow as tf
import tensorflow_probability as tfp

from tretf.distributions.nig import NIG
from tretf.distributions.scalar import TensorLike, positive_parameter
from tretf.errors import InputError
from tretf.processes.nig_shapes import three_parameter_shape


class ThreeParameterNIG(NIG):
    """The normal-inverse Gaussian distribution with mean `mu`, standard deviation `sigma` and tilt `beta`.

    NIG(alpha, beta, delta, loc) is `scipy.stats.norminvgauss(alpha * delta, beta * delta, loc, delta)`, with density

        alpha delta K_1(alpha r) exp(delta g + beta (x - loc)) / (pi r),    r = sqrt(delta² + (x - loc)²),

    where g² = alpha² - beta². This family fixes g = 1 + |beta| / 5, and `scaling` says how `sigma` enters:

    - "location-scale": X = mu + sigma Z, with Z ~ NIG(alpha, beta, g³ / alpha², -beta g² / alpha²).
      The shape does not depend on the unit.
    - "seed": X ~ NIG(alpha, beta, delta, mu - beta delta / g), with delta = sigma² g³ / alpha².
      A larger `sigma` is closer to Gaussian.

    Args:
        mu, sigma, beta: They broadcast to the batch shape. `sigma` is positive.
        scaling: "location-scale" or "seed".

    >>> ThreeParameterNIG(mu=1.0, sigma=[2.0, 3.0], beta=0.5).stddev().numpy().tolist()
    [2.0, 3.0]
    """

    def __init__(
        self,
        mu: TensorLike,
        sigma: TensorLike,
        beta: TensorLike,
        scaling: str = "location-scale",
        validate_args: bool = False,
        allow_nan_stats: bool = True,
        name: str = "ThreeParameterNIG",
    ) -> None:
        if scaling not in ("location-scale", "seed"):
            raise InputError(f'scaling must be "location-scale" or "seed", not {scaling!r}.')
        self.scaling = scaling
        self._initialise(dict(locals()))

    @classmethod
    def _parameter_properties(cls, dtype: tf.DType, num_classes: int | None = None) -> dict[str, Any]:
        real = tfp.util.ParameterProperties()
        return {"mu": real, "sigma": positive_parameter(dtype), "beta": real}

    def _requirements(self) -> dict[str, tf.Tensor]:
        return {"sigma must be positive.": self.sigma > 0}

    def _zeta_and_tilt(self) -> tuple[tf.Tensor, tf.Tensor]:
        return three_parameter_shape(self.sigma, self.beta, self.scaling == "seed", tf.math)
