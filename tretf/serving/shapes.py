"""The shapes of a request's inputs. The server checks none, and a wrong one would fail deep inside the graph."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import tensorflow as tf

_NEEDS = {
    "series": "one row for each series, so a lone series is a list inside a list",
    "length": "one number for each series",
    "theta": "one row for each series, with a value for each parameter",
    "covariates": "one table for each series, with a row for each step and a column for each covariate",
    "past_only": "one row for each series, with true or false for each covariate",
}


def require(condition: tf.Tensor, *message: Any) -> Any:
    return tf.raw_ops.Assert(condition=condition, data=list(message), summarize=10)


def signature(work: Callable[..., Any], *specs: tf.TensorSpec) -> Any:
    """`work` as a served function, which first checks its inputs. One of them is named "series"."""

    def checked(*inputs: tf.Tensor) -> Any:
        return work(*_checked(inputs, specs))

    # A loaded model can then be called with keywords.
    parameters = [inspect.Parameter(spec.name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for spec in specs]
    vars(checked)["__signature__"] = inspect.Signature(parameters)
    return tf.function(checked, input_signature=specs, autograph=False)


def _checked(inputs: Sequence[tf.Tensor], specs: Sequence[tf.TensorSpec]) -> list[tf.Tensor]:
    by_name = {spec.name: (tensor, spec) for tensor, spec in zip(inputs, specs, strict=True)}
    # The series go first, as they set the number of rows.
    series = _in_shape(*by_name["series"], rows=None)
    rows = tf.shape(series)[0]
    return [series if name == "series" else _in_shape(*given, rows) for name, given in by_name.items()]


def _in_shape(tensor: tf.Tensor, spec: tf.TensorSpec, rows: tf.Tensor | None) -> tf.Tensor:
    if spec.shape.rank is None:
        return tensor
    # The optimiser believes the declared shape, and would drop the check. It knows nothing of a parsed tensor.
    tensor = tf.io.parse_tensor(tf.io.serialize_tensor(tensor), spec.dtype)
    shape, rank, expected = tf.shape(tensor), spec.shape.rank, [rows, *spec.shape[1:]]
    sizes, fits = tf.pad(shape, [[0, rank]]), tf.equal(tf.size(shape), rank)
    for axis, size in enumerate(expected):
        if size is not None:
            fits &= tf.equal(sizes[axis], size)
    axes = ", ".join(["batch", *(str(size or "steps") for size in spec.shape[1:])])
    message = f"{spec.name} needs {_NEEDS[spec.name]}. Its shape must be [{axes}], and is:"
    with tf.control_dependencies([require(fits, message, shape)]):
        return tf.ensure_shape(tensor, spec.shape)
