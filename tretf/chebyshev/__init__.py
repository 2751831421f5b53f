"""Chebyshev approximation of unnormalised densities in one and two dimensions, for use under `tf.function`.

Every function works on a batch of densities, one a row, and refines its approximation until the error is small.
"""

from tretf.chebyshev import bivariate, series, univariate
from tretf.chebyshev.adaptive import Domain

__all__ = ["Domain", "bivariate", "series", "univariate"]
