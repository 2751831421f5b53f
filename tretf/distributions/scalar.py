"""What the scalar distributions share: conversion, broadcasting and validation of their parameters."""

from typing import Any, TypeAlias

import numpy as np
import tensorflow as tf
import tensorflow_probability as tfp
from numpy.typing import ArrayLike
from tensorflow_probability.python.internal import dtype_util, tensor_util

tfd = tfp.distributions
TensorLike: TypeAlias = tf.Tensor | tf.Variable | ArrayLike


def positive_parameter(dtype: tf.DType, event_ndims: int = 0) -> tfp.util.ParameterProperties:
    low = np.finfo(tf.as_dtype(dtype).as_numpy_dtype).eps
    return tfp.util.ParameterProperties(
        event_ndims=event_ndims, default_constraining_bijector_fn=lambda: tfp.bijectors.Softplus(low=low)
    )


class ScalarDistribution(tfp.distributions.AutoCompositeTensorDistribution):
    """Makes an attribute of each parameter in `_parameter_properties`. Variables stay variables."""

    def _initialise(self, arguments: dict[str, Any], reparameterization_type: Any = tfd.FULLY_REPARAMETERIZED) -> None:
        """Call this from `__init__`, with `dict(locals())`."""
        names = list(self.parameter_properties())
        dtype = dtype_util.common_dtype([arguments[name] for name in names], dtype_hint=tf.float32)
        if not tf.as_dtype(dtype).is_floating:
            dtype = tf.float32
        for name in names:
            setattr(self, name, tensor_util.convert_nonref_to_tensor(arguments[name], dtype=dtype, name=name))
        super().__init__(
            dtype=tf.as_dtype(dtype),
            reparameterization_type=reparameterization_type,
            validate_args=arguments["validate_args"],
            allow_nan_stats=arguments["allow_nan_stats"],
            parameters=arguments,
            name=arguments["name"],
        )

    def _requirements(self) -> dict[str, tf.Tensor]:
        """What `validate_args` checks: each message, with the condition that must hold."""
        raise NotImplementedError

    def _parameter_control_dependencies(self, is_init: bool) -> list[Any]:
        # Constants need checking once; variables, at every use.
        if not self.validate_args or not (is_init or self.variables):
            return []
        return [tf.debugging.assert_equal(holds, True, message) for message, holds in self._requirements().items()]

    def _event_shape(self) -> tf.TensorShape:
        return tf.TensorShape([])

    def _event_shape_tensor(self) -> tf.Tensor:
        return tf.constant([], tf.int32)

    def _over_batch(self, value: tf.Tensor) -> tf.Tensor:
        return tf.broadcast_to(value, self.batch_shape_tensor())

    def _draw_shape(self, n: tf.Tensor) -> tf.Tensor:
        return tf.concat([[n], self.batch_shape_tensor()], 0)
