"""An encoder that the user gives: checking it, and copying it so that training leaves the original as it is."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

import keras
import tensorflow as tf

from tretf._keras_settings import float32_keras, in_float32
from tretf.errors import InputError

# Layers whose numbers, or whose code, may be meant for the data in their own unit.
_UNIT_LAYERS = ("Normalization", "Rescaling", "Discretization", "Embedding", "CategoryEncoding", "Hashing", "Lambda")


@float32_keras()
def checked(encoder: Any) -> keras.Model:
    if not isinstance(encoder, keras.Layer):
        raise InputError(f"The encoder must be a Keras 3 model, not {type(encoder).__name__}.")
    return encoder if isinstance(encoder, keras.Model) else keras.Sequential([encoder])


@float32_keras()
def check_takes(encoder: keras.Model, shape: tuple[int, ...]) -> None:
    """Refuse an encoder that cannot be copied, or does not map data of this shape to vectors."""
    try:
        copy = unbuilt_copy(encoder)
    except Exception as error:
        raise InputError(
            f"The encoder cannot be copied from its configuration. Give its classes a `get_config`. ({error})"
        ) from error
    try:
        summary = copy(tf.zeros([2, *shape]))
        FirstWeights(encoder).give_to([copy])
    except Exception as error:
        raise InputError(f"The encoder does not take a batch of data of shape {shape}: {error}") from error
    output_shape = tuple(summary.shape) if tf.is_tensor(summary) else type(summary).__name__
    if not (isinstance(output_shape, tuple) and len(output_shape) == 2 and output_shape[0] == 2):
        raise InputError(
            f"The encoder must give a vector for each observation, but for 2 of shape {shape} it gives {output_shape}. "
            "End it with Flatten or a pooling layer."
        )


def unbuilt_copy(encoder: keras.Operation) -> keras.Operation:
    """The same layers, with weights of their own."""
    if not isinstance(encoder, keras.Layer):
        return type(encoder).from_config(encoder.get_config())
    if isinstance(encoder, keras.layers.Lambda):
        # Its configuration would lose the names that its function uses.
        return keras.layers.Lambda(encoder.function, encoder._output_shape, encoder.mask, encoder.arguments)
    if isinstance(encoder, keras.Sequential):
        return keras.Sequential([unbuilt_copy(layer) for layer in encoder.layers])
    if isinstance(encoder, keras.Function):
        inputs = keras.tree.map_structure(lambda tensor: keras.Input(tensor.shape[1:], dtype="float32"), encoder.input)
        return keras.models.clone_model(encoder, inputs, clone_function=unbuilt_copy)
    with keras.saving.custom_object_scope({type(part).__name__: type(part) for part in _own_layers(encoder)}):
        return type(encoder).from_config(in_float32(encoder.get_config()))


class FirstWeights:
    """The weights that the user's encoder already has, for its copies to start from once they are built."""

    def __init__(self, encoder: keras.Model | None) -> None:
        self.arrays = encoder.get_weights() if encoder is not None and encoder.built else []

    def give_to(self, copies: Sequence[keras.Model]) -> None:
        for copy in copies if self.arrays else ():
            copy.set_weights(self.arrays)
            for layer in _layers(copy):
                if isinstance(layer, keras.layers.Normalization):
                    layer.finalize_state()  # It computes with constants taken from its weights.


def reads_units(encoder: keras.Model) -> bool:
    """Whether the encoder may count on the data's own unit, so that they must reach it unscaled."""
    operations = [part for layer in _layers(encoder) for part in getattr(layer, "operations", ())]
    return (
        bool(_own_layers(encoder))
        or any(not isinstance(operation, keras.Layer) for operation in operations)
        or any(type(layer).__name__ in _UNIT_LAYERS or not layer.trainable for layer in _layers(encoder))
    )


def fingerprint(encoder: keras.Model) -> str:
    """Of its layers' settings and frozen weights. Names, and weights yet to be trained, differ from run to run."""
    settings = [
        (type(layer).__name__, None if isinstance(layer, keras.Model | keras.layers.Lambda) else layer.get_config())
        for layer in _layers(encoder)
    ]
    digest = hashlib.sha256(json.dumps(_unnamed(settings), default=lambda item: type(item).__name__).encode())
    for weight in encoder.non_trainable_weights:
        digest.update(weight.numpy().tobytes())
    return digest.hexdigest()


def _unnamed(record: Any) -> Any:
    if isinstance(record, dict):
        return {key: _unnamed(item) for key, item in record.items() if key not in ("name", "shared_object_id")}
    return [_unnamed(item) for item in record] if isinstance(record, list | tuple) else record


def _layers(layer: keras.Layer) -> list[keras.Layer]:
    return layer._flatten_layers()


def _own_layers(encoder: keras.Layer) -> list[keras.Layer]:
    return [layer for layer in _layers(encoder) if not type(layer).__module__.startswith("keras.")]
