"""Whether a model can hold a series at all. This is settled before TensorFlow loads."""

import os
from typing import Any

import numpy as np

from tretf._limits import SUPPORTS
from tretf.errors import InputError
from tretf.storage.manifest import MANIFEST, model_folder, read_manifest


def faults_under(x: np.ndarray, support: str) -> list[str]:
    return [fault for fault, breaks in SUPPORTS[support].items() if breaks(x).any()]


def refuse_unsupported(x: np.ndarray, model: Any) -> None:
    """`model` is a name, a path or an estimator."""
    is_estimator = hasattr(model, "manifest") and not isinstance(model, str | os.PathLike)
    manifest = model.manifest if is_estimator else read_manifest(model_folder(model) / MANIFEST)
    observation = manifest["observation"]
    if list(observation.get("shape", ())) not in ([None], [len(x)]):
        raise InputError(
            f"The model takes data of shape {tuple(observation.get('shape', ()))}, not a series of {len(x):,}."
        )
    if faults := faults_under(x, observation.get("support", "real")):
        raise InputError(
            f"{manifest['model']} cannot hold this series: it has {faults[0]}. Choose another model, or auto. "
            "Note that --log, --trend and --periods leave real values of either sign."
        )
