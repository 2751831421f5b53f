"""The parametrisations of the NIG's shape, for the Lévy basis and the TFP distributions alike.

Each gives zeta = delta sqrt(alpha² - beta²) and tilt = atanh(beta / alpha). `xp` is `math`, or for tensors `tf.math`.
"""

import math
from typing import Any


def three_parameter_shape(sigma: Any, beta: Any, seed_scaled: bool, xp: Any = math) -> tuple[Any, Any]:
    g = 1 + abs(beta) / 5
    zeta = g**4 / (g**2 + beta * beta)
    return zeta * sigma * sigma if seed_scaled else zeta, xp.asinh(beta / g)


def four_parameter_shape(kurtosis: Any, asymmetry: Any, xp: Any = math) -> tuple[Any, Any]:
    return 3 * (1 + 4 * asymmetry * asymmetry) / kurtosis, xp.atanh(asymmetry)


def loc_and_delta(mu: Any, sigma: Any, zeta: Any, tilt: Any, xp: Any = math) -> tuple[Any, Any]:
    """Of the NIG of this shape that has mean `mu` and standard deviation `sigma`."""
    delta = sigma * xp.sqrt(zeta) / xp.cosh(tilt)
    return mu - delta * xp.sinh(tilt), delta
