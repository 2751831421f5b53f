"""Warm-up requests, as TF Serving's `PredictionLog` records.

The few nested fields are written by hand, which spares a dependency on the tensorflow-serving-api package.
"""

from pathlib import Path

import numpy as np
import tensorflow as tf


def write_warmup(folder: Path, requests: dict[str, dict[str, np.ndarray]]) -> None:
    """`requests` holds the inputs for each signature, by name."""
    path = folder / "assets.extra" / "tf_serving_warmup_requests"
    path.parent.mkdir(exist_ok=True)
    with tf.io.TFRecordWriter(str(path)) as writer:
        for signature, inputs in requests.items():
            model_spec = _field(1, _field(3, signature.encode()))
            entries = [
                _field(2, _field(1, name.encode()) + _field(2, tf.make_tensor_proto(value).SerializeToString()))
                for name, value in inputs.items()
            ]
            # PredictionLog.predict_log is field 6, and PredictLog.request is field 1.
            writer.write(_field(6, _field(1, model_spec + b"".join(entries))))


def _field(number: int, content: bytes) -> bytes:
    """A length-delimited protobuf field."""
    encoded, size = bytearray([number << 3 | 2]), len(content)
    while size >= 0x80:
        encoded.append(size & 0x7F | 0x80)
        size >>= 7
    return bytes([*encoded, size]) + content
