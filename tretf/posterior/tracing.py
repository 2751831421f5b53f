"""Graphs with a fixed signature."""

from collections.abc import Callable
from typing import Any

import tensorflow as tf


def traced(function: Callable[..., Any], *signature: Any, **options: Any) -> Callable[..., Any]:
    """Traced at once. If the first call did it, TensorFlow would take a fifth model for retracing, and warn of it."""
    graph = tf.function(function, signature, autograph=False, **options)
    graph.get_concrete_function()
    return graph
