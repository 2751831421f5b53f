"""Trawl functions, by the log of the autocorrelation that they give, and its inverse.

`xp` is NumPy, or for tensors `tf.math`, so that the simulators and the TFP distributions share one definition.
"""

from typing import Any

import numpy as np


def inverse_gaussian_log_rho(gamma: Any, eta: Any, lag: Any, xp: Any = np) -> Any:
    """eta (1 - sqrt(1 + 2 lag / gamma²)), in a form that does not cancel at short lags."""
    return -eta * xp.expm1(xp.log1p(2 * lag / gamma**2) / 2)


def inverse_gaussian_lag(gamma: Any, eta: Any, log_rho: Any) -> Any:
    excess = -log_rho / eta
    return gamma**2 * excess * (1 + excess / 2)


def power_law_log_rho(scale: Any, decay: Any, lag: Any, xp: Any = np) -> Any:
    return -decay * xp.log1p(lag / scale)


def power_law_lag(scale: Any, decay: Any, log_rho: Any, xp: Any = np) -> Any:
    return scale * xp.expm1(-log_rho / decay)
