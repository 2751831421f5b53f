"""From a user's file to a series. Nothing here imports TensorFlow."""

from tretf.data.reading.examples import EXAMPLES, load_example
from tretf.data.reading.loading import rereadable
from tretf.data.reading.options import ReadOptions
from tretf.data.reading.reader import read_covariates, read_groups, read_series

__all__ = ["EXAMPLES", "ReadOptions", "load_example", "read_covariates", "read_groups", "read_series", "rereadable"]
