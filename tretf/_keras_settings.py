"""tretf's networks need Keras on TensorFlow, in float32, whatever the user has set. Importing this loads neither."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tretf.errors import InputError

_OTHER_PRECISIONS = ("float16", "bfloat16", "float64", "mixed_float16", "mixed_bfloat16")


def choose_backend() -> None:
    """Keras fixes its backend as it loads, and TensorFlow loads it, so this must come before either."""
    if sys.modules.get("keras") is not None:
        return
    os.environ["KERAS_BACKEND"] = "tensorflow"
    # If the user's backend is not installed, TensorFlow hides the failure and leaves Keras half loaded.
    for name in [name for name in sys.modules if name.startswith("keras.")]:
        del sys.modules[name]


def require_backend() -> None:
    import keras

    if (backend := keras.config.backend()) != "tensorflow":
        raise InputError(
            f"Keras is already loaded with the {backend} backend, and tretf needs tensorflow. In a new process, import "
            "tretf before Keras and TensorFlow, or set KERAS_BACKEND=tensorflow."
        )


class _Floatx:
    """floatx is shared by all threads, so the first one in sets it and the last one out restores it."""

    lock, holders, original = threading.Lock(), 0, "float32"


@contextmanager
def float32_keras() -> Iterator[None]:
    """Layers and optimisers made in here are float32. The user's floatx and precision policy come back afterwards."""
    from keras import config

    require_backend()
    with _Floatx.lock:
        policy = config.dtype_policy()
        if _Floatx.holders == 0:
            _Floatx.original = config.floatx()
        _Floatx.holders += 1
        config.set_floatx("float32")
    config.set_dtype_policy("float32")
    try:
        yield
    finally:
        config.set_dtype_policy(policy)
        with _Floatx.lock:
            _Floatx.holders -= 1
            if _Floatx.holders == 0:
                config.set_floatx(_Floatx.original)


def in_float32(config: Any, is_dtype: bool = False) -> Any:
    """A Keras config with every precision set to float32: layers record the policy that they were made under."""
    if isinstance(config, dict):
        return {key: in_float32(value, is_dtype or key == "dtype") for key, value in config.items()}
    if type(config) in (list, tuple):
        return type(config)(in_float32(item, is_dtype) for item in config)
    return "float32" if is_dtype and isinstance(config, str) and config in _OTHER_PRECISIONS else config
