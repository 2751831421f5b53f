"""Loading and calling the general forecaster. Imports are late, so bad input is refused before TensorFlow loads."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from tretf.data.covariates import Table
from tretf.data.history import History
from tretf.errors import InputError
from tretf.inference.storage.manifest import AUTO, FORECASTER, damaged, general_folder, read_manifest, shipped_folder
from tretf.inference.storage.weights import read_weights

if TYPE_CHECKING:
    from tretf.forecasting.forecaster import General
    from tretf.forecasting.predictive import Predictive
    from tretf.models.catalogue import Model


def general_for(model: "Model | General" = AUTO) -> "General":
    """A shipped one is loaded once, so that its graphs are traced once."""
    from tretf.forecasting.forecaster import General

    if isinstance(model, General):
        return model
    folder = general_folder(model) or general_folder(AUTO)
    assert folder is not None
    return _load_once(folder) if folder.parent == shipped_folder() else load_general(folder)


def load_general(folder: Path) -> "General":
    from tretf.forecasting.forecaster import General
    from tretf.forecasting.released import ReleasedGeneral

    manifest = read_manifest(folder / FORECASTER, {"network": dict, "training": dict, "weights": dict})
    weights, shape, training = read_weights(folder, manifest), manifest["network"], manifest["training"]
    try:
        if manifest["format_version"] < 3:
            return ReleasedGeneral(shape["width"], shape["depth"], training, weights)
        general = General(shape["width"], shape["depth"], shape["mixer_width"], training)
        general.set_weights(weights)
    except (KeyError, TypeError, ValueError) as error:
        raise damaged(folder, "its weights do not fit its network") from error
    return general


_load_once = cache(load_general)


def by_general(
    histories: Sequence[History], horizon: int, model: "Model | General" = AUTO, covariates: Table | None = None
) -> list["Predictive | InputError"]:
    from tretf.forecasting.pipeline import predict

    return predict(general_for(model), histories, horizon, covariates)
