"""Warnings for statsforecast's `fallback_model`, whose numbers take a failed model's place under that model's name.

statsforecast tells a model nothing of its fallback, so that is read off the stack.
"""

import inspect
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tretf._warnings import warn_caller


@contextmanager
def reporting_failure(model: object) -> Iterator[None]:
    """Warn of any error that statsforecast may be about to swallow."""
    try:
        yield
    except Exception as error:
        caller = next(_statsforecast_variables(), None)
        # A release that names it otherwise may have a fallback too.
        if caller is not None and caller.get("fallback_model", True) is not None:
            _warn(model, f"failed on a series, with {type(error).__name__}: {error}")
        raise


def warn_of_stranded_workers(kind: type) -> None:
    """For the parent of workers in which a model of this `kind` will fail, as their own warnings may not reach it."""
    engines = (variables.get("self") for variables in _statsforecast_variables())
    engine = next((engine for engine in engines if getattr(engine, "fallback_model", None) is not None), None)
    for model in getattr(engine, "models", ()):
        if isinstance(model, kind):
            _warn(model, "cannot forecast in workers that are forked after TensorFlow has started. Use n_jobs=1.")


def _statsforecast_variables() -> Iterator[dict[str, Any]]:
    """Of each of its calls under way, the innermost first."""
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        if frame.f_globals.get("__name__", "").startswith("statsforecast."):
            yield frame.f_locals


def _warn(model: object, problem: str) -> None:
    message = f"The column {model} may hold the numbers of the fallback_model, since tretf {problem}"
    try:
        warn_caller(message)
    except Warning:
        # Where warnings are errors, this one would be swallowed too.
        print(message, file=sys.stderr)
