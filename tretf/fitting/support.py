"""Whether a model can hold a series at all, and how it needs it prepared. This is settled before TensorFlow loads."""

import os
from typing import Any

import numpy as np

from tretf._support import Support
from tretf.data import Prepared, Request
from tretf.data.irregular_times import FitTimes
from tretf.errors import InputError
from tretf.inference.storage.manifest import AUTO, FIELD, MANIFEST, UNEVEN, model_folder, read_manifest


def times_for(model: Any) -> FitTimes:
    if model == AUTO:
        return FitTimes.EITHER
    process = _manifest(model)["task"].get("process") or {}
    return FitTimes.IRREGULAR if process.get("kind") == UNEVEN else FitTimes.GRID


def _manifest(model: Any) -> dict[str, Any]:
    is_estimator = hasattr(model, "manifest") and not isinstance(model, str | os.PathLike)
    return model.manifest if is_estimator else read_manifest(model_folder(model) / MANIFEST)


def prepared_for(request: Request, model: Any) -> Prepared:
    """`model` is a name, a path or an estimator."""
    manifest = _manifest(model)
    observation, length = manifest["observation"], len(request.recorded)
    if manifest["model"] == FIELD:
        raise InputError("The model field is of several stations. Use fit_field, or `tretf field`.")
    irregular = request.history.irregular
    if (times_for(model) is FitTimes.IRREGULAR) != irregular:
        cure = "Use auto" if irregular else "Give the series itself, not a prepared one"
        raise InputError(f"{manifest['model']} needs {'a grid of' if irregular else 'uneven'} times. {cure}.")
    if irregular:
        return request.prepared()
    if list(observation.get("shape", ())) not in ([None], [length]):
        raise InputError(
            f"The model takes data of shape {tuple(observation.get('shape', ()))}, not a series of {length:,}."
        )
    support = Support(observation.get("support", Support.REAL))
    # MSTL leaves a residual of either sign, whatever went in.
    by_mstl = request.decompose == "mstl" and not request.design.empty
    x = request.prepared().residual if by_mstl else np.log(request.recorded) if request.logged else request.recorded
    if fault := support.fault(np.asarray(x)):
        note = (
            "" if request.keeps_support else " Note that --log and --decompose mstl leave real values of either sign."
        )
        raise InputError(
            f"{manifest['model']} cannot hold this series: it has {fault}. Choose another model, or auto.{note}"
        )
    return request.prepared(multiplicative=support.multiplicative)
