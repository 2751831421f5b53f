"""Graphs with a fixed signature."""

from collections.abc import Callable
from typing import Any

import tensorflow as tf


def traced(function: Callable[..., Any], *signature: Any, **options: Any) -> Callable[..., Any]:
    """Traced at once. If the first call did it, TensorFlow would take a fifth model for retracing, and warn of it."""
    graph = tf.function(function, signature, autograph=False, **options)
    graph.get_concrete_function()
    return graph


def traced_for_sharing(function: Callable[..., Any], *signature: Any) -> Callable[..., Any]:
    """For other graphs to call. If it were inlined, TensorFlow would optimise a copy for each call."""
    return traced(function, *signature, experimental_attributes={"_noinline": True})
