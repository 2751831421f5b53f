"""From a user's file or array to a regular series that is ready to fit. Nothing here imports TensorFlow."""

from tretf.series.examples import EXAMPLES, load_example
from tretf.series.options import ReadOptions
from tretf.series.preparation import Prepared, prepare
from tretf.series.reader import read_groups, read_series
from tretf.series.validation import as_series

__all__ = ["EXAMPLES", "Prepared", "ReadOptions", "as_series", "load_example", "prepare", "read_groups", "read_series"]
