"""A series on a regular grid of time, and its seasons, trend and covariates. Nothing here imports TensorFlow."""

from tretf.series.preparation import Prepared, prepare
from tretf.series.validation import as_series

__all__ = ["Prepared", "as_series", "prepare"]
