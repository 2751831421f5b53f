"""Graphs with a fixed signature. Tracing is most of a one-off fit's time, and calling much of a warm one's."""

import warnings
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import tensorflow as tf

from tretf.errors import TretfWarning

# A single fit calls most graphs no more often than this.
_FEW_CALLS = 4


class Graph:
    """A `tf.function`, traced on first use. It takes arrays or tensors, gives tensors, and has no gradient.

    light: for many small ops of our own. They run in turn and unoptimised, as scheduling and optimising them costs
        more than it gains. A large op still uses every core.
    """

    def __init__(self, function: Callable[..., Any], *signature: Any, light: bool = False, **options: Any) -> None:
        self.signature, self.function = signature, tf.function(function, signature, autograph=False, **options)
        self._light = light

    @cached_property
    def _concrete(self) -> Any:
        # Loops are traced in the form that the executor needs.
        with tf.experimental.function_executor_type(_light_options()["executor_type"] if self._light else None):
            return self.function.get_concrete_function()

    def __call__(self, *arguments: Any) -> Any:
        concrete, tensors = self._concrete, _as_tensors(arguments, self.signature)
        if not (self._light and tf.executing_eagerly()):
            return concrete(*tensors)
        # Only the bare op takes the options for one call.
        outputs = tf.raw_ops.StatefulPartitionedCall(
            args=[*tf.nest.flatten(tensors), *concrete.captured_inputs],
            Tout=[output.dtype for output in concrete.outputs],
            f=concrete,
            **_light_options(),
        )
        return tf.nest.pack_sequence_as(concrete.structured_outputs, outputs)


class LateGraph(Graph):
    """One whose first few calls run op by op, each in a tenth of the time that tracing takes.

    It is light, so no arithmetic is reordered, and the result is the same to the last bit either way.
    """

    def __init__(self, function: Callable[..., Any], *signature: Any) -> None:
        super().__init__(function, *signature, light=True)
        self._calls = 0

    def __call__(self, *arguments: Any) -> Any:
        if self._calls >= _FEW_CALLS or not tf.executing_eagerly():
            return super().__call__(*arguments)
        self._calls += 1
        return self.function.python_function(*_as_tensors(arguments, self.signature))


class Compiled:
    """A graph under XLA, or without it if XLA fails where plain TensorFlow does not.

    build: makes the graph, given `jit_compile`.
    """

    warned = False  # once in a process

    def __init__(self, build: Callable[..., Callable[..., Any]]) -> None:
        self._build, self._graph, self._uses_xla = build, build(jit_compile=True), True

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self._graph(*arguments)
        except tf.errors.OpError as error:
            if not self._uses_xla:
                raise
            cause = type(error).__name__
        # The error's type and text differ by platform, so only a second try shows whether XLA was at fault.
        plain = self._build(jit_compile=False)
        result = plain(*arguments)
        self._graph, self._uses_xla = plain, False
        if not Compiled.warned:
            Compiled.warned = True
            message = (
                f"XLA could not compile ({cause}), as happens with tensorflow-metal, or CUDA without libdevice. "
                "tretf goes on without it, more slowly."
            )
            warnings.warn(message, TretfWarning, stacklevel=2)
        return result


def _as_tensors(values: Any, specs: Any) -> Any:
    """In the structure of `specs`."""
    if isinstance(specs, tf.TensorSpec):
        return values if isinstance(values, tf.Tensor) else tf.convert_to_tensor(values, specs.dtype)
    parts = [_as_tensors(*pair) for pair in zip(values, specs, strict=True)]
    return specs._make(parts) if hasattr(specs, "_make") else type(specs)(parts)


@cache
def _light_options() -> dict[str, Any]:
    config = tf.compat.v1.ConfigProto(graph_options={"rewrite_options": {"disable_meta_optimizer": True}})
    # This executor cannot span a processor and a GPU.
    executor = "SINGLE_THREADED_EXECUTOR" if len(tf.config.list_logical_devices()) == 1 else ""
    return {"executor_type": executor, "config_proto": config.SerializeToString()}


def late_graph(*signature: Any) -> Callable[[Callable[..., Any]], LateGraph]:
    return lambda function: LateGraph(function, *signature)
