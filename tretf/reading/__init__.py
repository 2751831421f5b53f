"""From a user's file to a series. Nothing here imports TensorFlow."""

from tretf.reading.examples import EXAMPLES, load_example
from tretf.reading.loading import rereadable
from tretf.reading.options import ReadOptions
from tretf.reading.reader import read_covariates, read_groups, read_series

__all__ = ["EXAMPLES", "ReadOptions", "load_example", "read_covariates", "read_groups", "read_series", "rereadable"]
