"""Encoders: from a batch of inputs to a batch of summary vectors."""

import keras
import numpy as np
import tensorflow as tf


class Whitening(keras.layers.Layer):
    """A fixed affine map that centres the inputs and evens out their principal directions.

    Neighbouring statistics are nearly equal, and the information lies in their small differences.
    """

    def __init__(self, ridge: float = 0.03) -> None:
        super().__init__()
        self.ridge = ridge

    def build(self, shape: tuple[int, ...]) -> None:
        self.centre = self.add_weight(shape=shape[-1:], initializer="zeros", trainable=False)
        self.matrix = self.add_weight(shape=(shape[-1], shape[-1]), initializer="identity", trainable=False)

    def adapt(self, inputs: np.ndarray) -> None:
        centre, scale = inputs.mean(0, dtype=np.float64), inputs.std(0, dtype=np.float64)
        scale = np.where(scale > 1e-6 * np.abs(centre), scale, np.inf)
        standard = (inputs - centre) / scale
        variances, directions = np.linalg.eigh(standard.T @ standard / len(inputs))
        # Short of full whitening, which would give noise the same voice as the leading directions.
        gains = (np.maximum(variances, 0) + self.ridge) ** -0.35
        self.centre.assign(centre)
        self.matrix.assign((directions * gains) @ directions.T / scale[:, None])

    def call(self, inputs: tf.Tensor) -> tf.Tensor:
        return 4 * tf.asinh(tf.matmul(inputs - self.centre, self.matrix) / 4)


class DenseEncoder(keras.Model):
    """The default: whitening, then residual dense blocks."""

    def __init__(self, width: int, depth: int) -> None:
        super().__init__()
        self.whitening = Whitening()
        self.first = keras.layers.Dense(width, kernel_initializer=keras.initializers.VarianceScaling(0.3))
        self.inner = [keras.layers.Dense(width, activation="silu") for _ in range(depth)]
        small = keras.initializers.VarianceScaling(0.1)
        self.outer = [keras.layers.Dense(width, kernel_initializer=small) for _ in range(depth)]

    def build(self, shape: tuple[int, ...]) -> None:
        """The layers build on their first call."""

    def call(self, inputs: tf.Tensor) -> tf.Tensor:
        hidden = self.first(self.whitening(inputs))
        for inner, outer in zip(self.inner, self.outer, strict=True):
            hidden += outer(inner(hidden))
        return hidden


def lstm_encoder(width: int, depth: int) -> keras.Model:
    """The paper's encoder: stacked LSTMs over the raw series, of which the last output is the summary."""
    layers = [keras.layers.LSTM(width, return_sequences=level < depth - 1) for level in range(depth)]
    return keras.Sequential([keras.Input((None,)), keras.layers.Reshape((-1, 1)), *layers])


def adapt_whitening(network: keras.Model, inputs: np.ndarray) -> None:
    """Fit the whitening of every default encoder in `network` to a sample of its inputs."""
    for layer in network.layers:
        if isinstance(layer, Whitening):
            layer.adapt(inputs)
        elif isinstance(layer, keras.Model):
            adapt_whitening(layer, inputs)
