"""Graphs with a fixed signature. Tracing is most of a one-off fit's time, and calling much of a warm one's."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np
import tensorflow as tf

# A single fit calls most graphs no more often than this.
_FEW_CALLS = 4


class Graph:
    """A `tf.function`, traced on first use. It takes arrays or tensors, gives tensors, and has no gradient.

    light: for many small ops of our own. They run in turn and unoptimised, as scheduling and optimising them costs
        more than it gains. A large op still uses every core.
    """

    def __init__(self, function: Callable[..., Any], *signature: Any, light: bool = False, **options: Any) -> None:
        self.signature, self.function = signature, tf.function(function, signature, autograph=False, **options)
        self._specs, self._light = tf.nest.flatten(signature), light
        self._compiled = options.get("jit_compile", False)

    @cached_property
    def _concrete(self) -> Any:
        # Loops are traced in the form that the executor needs.
        with tf.experimental.function_executor_type(_call_options(self._light).get("executor_type")):
            return self.function.get_concrete_function()

    def __call__(self, *arguments: Any) -> Any:
        # If a call traced it, TensorFlow would take a fifth model for retracing, and warn of it.
        concrete = self._concrete
        if not tf.executing_eagerly():
            return self.function(*arguments)
        if self._compiled:
            return concrete(*self._tensors(arguments))
        # The bare op takes the options, and spares matching the arguments. It would not compile.
        outputs = tf.raw_ops.StatefulPartitionedCall(
            args=[*self._flat(arguments), *concrete.captured_inputs],
            Tout=[output.dtype for output in concrete.outputs],
            f=concrete,
            **_call_options(self._light),
        )
        return tf.nest.pack_sequence_as(concrete.structured_outputs, outputs)

    def _tensors(self, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        return tf.nest.pack_sequence_as(self.signature, [tf.convert_to_tensor(part) for part in self._flat(arguments)])

    def _flat(self, arguments: tuple[Any, ...]) -> list[Any]:
        pairs = zip(tf.nest.flatten(arguments), self._specs, strict=True)
        return [part if isinstance(part, tf.Tensor) else np.asarray(part, spec.dtype.name) for part, spec in pairs]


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
        return self.function.python_function(*self._tensors(arguments))


@cache
def _call_options(light: bool) -> dict[str, Any]:
    if not light:
        return {}
    config = tf.compat.v1.ConfigProto(graph_options={"rewrite_options": {"disable_meta_optimizer": True}})
    # This executor cannot span a processor and a GPU.
    executor = "SINGLE_THREADED_EXECUTOR" if len(tf.config.list_logical_devices()) == 1 else ""
    return {"executor_type": executor, "config_proto": config.SerializeToString()}


def late_graph(*signature: Any) -> Callable[[Callable[..., Any]], LateGraph]:
    return lambda function: LateGraph(function, *signature)
