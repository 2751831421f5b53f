"""Python warnings that point to the user's own line, however deep in tretf they arise."""

import inspect
import warnings

from tretf.errors import TretfWarning


def warn_caller(message: str, category: type[TretfWarning] = TretfWarning) -> None:
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("tretf."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
