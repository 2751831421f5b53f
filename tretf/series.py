"""Putting a series on its grid of time, and splitting it into parts. The code is in `tretf.data`."""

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
__path__: list[str] = []  # this was a folder, whose files `_released_paths` still finds
