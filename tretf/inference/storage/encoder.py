"""A user's encoder as plain JSON. A file may name only the parts of a network, and never other code."""

import sys
from typing import Any

import keras

from tretf.errors import ModelFileError

_UNSAVED = "not saved"
# Keras layers that hold code, or the path of a file.
_CODE_LAYERS = {"Lambda", "__lambda__", "TFSMLayer", "TorchModuleWrapper", "JaxLayer", "FlaxLayer"}
_FILE_LAYERS = {"TextVectorization", "StringLookup", "IntegerLookup", "IndexLookup"}
_PLAIN_DATA = {"__keras_tensor__", "__tensor__", "__numpy__", "__tuple__", "__slice__", "__ellipsis__"}
_PARTS = (
    keras.Operation,  # layers, models, and the arithmetic between them
    keras.initializers.Initializer,
    keras.regularizers.Regularizer,
    keras.constraints.Constraint,
    keras.DTypePolicy,
)
_FUNCTION_HOMES = ("keras.src.activations.activations", "keras.src.ops.nn", "keras.src.ops.numpy", "keras.src.ops.math")


def encoder_record(encoder: keras.Model) -> Any:
    if any(type(layer).__name__ in _CODE_LAYERS for layer in encoder._flatten_layers()):
        return _UNSAVED
    record = keras.saving.serialize_keras_object(encoder)
    return _UNSAVED if any(part["class_name"] in _CODE_LAYERS for part in _objects_in(record)) else record


def rebuilt_encoder(record: Any) -> keras.Model:
    foreign = [_name(part) for part in _objects_in(record) if not _allowed(part)]
    if not _objects_in(record) or foreign:
        raise ModelFileError(
            f"This model's encoder holds code of your own, or names more than layers and their parts "
            f"({', '.join(foreign) or 'a lambda'}), which a saved model never runs. Register its classes with "
            "keras.saving.register_keras_serializable before loading, or pass an encoder like it: "
            "tretf.load(path, encoder=...)."
        )
    return keras.saving.deserialize_keras_object(record, safe_mode=True)


def _name(part: dict[str, Any]) -> str:
    return str(part.get("config") if part["class_name"] == "function" else part["class_name"])


def _allowed(part: dict[str, Any]) -> bool:
    """Whether what Keras would make of this record is a part of a network, or was registered by the running program."""
    name, module, function = _name(part), part.get("module"), part["class_name"] == "function"
    if name in _CODE_LAYERS | _FILE_LAYERS:
        return False
    if not function and name in _PLAIN_DATA:
        return True
    if (name if function else part.get("registered_name")) in keras.saving.get_custom_objects():
        return True
    if module is None or (function and module == "builtins"):
        homes = [keras.activations] if function else [keras.layers, keras.initializers, keras.regularizers, keras]
    else:
        # Only modules that are loaded already, since importing one runs it.
        homes = [sys.modules.get(module)] if str(module).split(".")[0] == "keras" else []
    member = next((vars(home)[name] for home in homes if home is not None and name in vars(home)), None)
    if function:
        return getattr(member, "__module__", None) in _FUNCTION_HOMES and not isinstance(member, type)
    return (
        isinstance(member, type) and issubclass(member, _PARTS) and member.__name__ not in _CODE_LAYERS | _FILE_LAYERS
    )


def _objects_in(record: Any) -> list[dict[str, Any]]:
    if isinstance(record, dict):
        return ([record] if "class_name" in record else []) + _objects_in(list(record.values()))
    return [part for item in record for part in _objects_in(item)] if isinstance(record, list | tuple) else []
