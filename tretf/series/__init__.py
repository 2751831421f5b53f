"""A series on a regular grid of time, and its seasons, trend and covariates. Nothing here imports TensorFlow."""

from tretf.calendar.grid import future_index, times_as_given
from tretf.series.preparation import Prepared, Request, prepare
from tretf.series.validation import as_series, frame_on_its_grid, on_its_grid

__all__ = [
    "Prepared",
    "Request",
    "as_series",
    "frame_on_its_grid",
    "future_index",
    "on_its_grid",
    "prepare",
    "times_as_given",
]
