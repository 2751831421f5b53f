"""A clear error, in place of a hang, in a process that was forked after TensorFlow had started.

A fork keeps TensorFlow's thread pools but not their threads, so work handed to them waits for ever. They cannot be
restarted. Any function of tretf may be the first to hand them work, so the guard sits where TensorFlow runs its ops.
It is put there in such a process only, and lets the ops of other code through.
"""

import os
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from tretf.errors import TretfError

_MESSAGE = (
    "This process was forked after TensorFlow had started, and TensorFlow would hang in it. Start workers with "
    'multiprocessing.get_context("spawn"), or pass a Dask client.'
)
_stranded = False


def watch_for_forks() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_guard_if_started)
    # The fork may have come before the import of tretf.
    if _has_started() and _lost_its_threads():
        _guard_if_started()


def before_stranding(callback: Callable[[], None]) -> None:
    """Call this in the parent, before each fork whose child could not run TensorFlow."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lambda: callback() if _has_started() else None)


def is_stranded() -> bool:
    return _stranded


def stranded(kind: type) -> Any:
    """A `kind` that gives the error when used. An error while a pool unpickles its task would hang the pool."""

    def refuse(*_: Any) -> None:
        raise TretfError(_MESSAGE)

    return object.__new__(type(kind.__name__, (kind,), {"__getattr__": refuse}))


def _has_started() -> bool:
    context = getattr(sys.modules.get("tensorflow.python.eager.context"), "_context", None)
    return getattr(context, "_initialized", False)


def _lost_its_threads() -> bool:
    """Only Linux can tell."""
    with suppress(OSError):
        return len(os.listdir("/proc/self/task")) == 1
    return False


def _guard_if_started() -> None:
    global _stranded
    if _has_started() and not _stranded:
        _stranded = True
        runtime = sys.modules["tensorflow.python.pywrap_tfe"]
        for name in ("TFE_Py_Execute", "TFE_Py_FastPathExecute"):
            setattr(runtime, name, _refusing_tretf(getattr(runtime, name)))


def _refusing_tretf(execute: Callable[..., Any]) -> Callable[..., Any]:
    def guarded(*arguments: Any) -> Any:
        for frame, _ in traceback.walk_stack(sys._getframe(1)):
            if frame.f_globals.get("__name__", "").startswith("tretf."):
                raise TretfError(_MESSAGE)
        return execute(*arguments)

    return guarded
