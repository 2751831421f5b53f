"""The user's data: files, calendars, covariates and seasons. Nothing here imports TensorFlow."""

from tretf.data.calendar.grid import future_index, times_as_given
from tretf.data.preparation import Prepared, Request, prepare
from tretf.data.validation import as_series, frame_on_its_grid, on_its_grid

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
