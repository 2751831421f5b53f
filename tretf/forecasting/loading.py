"""Loading and calling the general forecaster. Imports are late, so bad input is refused before TensorFlow loads."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from tretf.data.covariates import Table
from tretf.data.history import History
from tretf.errors import InputError
from tretf.inference.storage.manifest import AUTO, FORECASTER, damaged, general_folder, read_manifest
from tretf.inference.storage.weights import read_weights

if TYPE_CHECKING:
    from tretf.forecasting.forecaster import General
    from tretf.forecasting.predictive import Predictive
    from tretf.models.catalogue import Model


def general_for(model: "Model | General" = AUTO) -> "General":
    """A folder is loaded again only if its files have changed, so that its graphs are traced once."""
    from tretf.forecasting.forecaster import General

    if isinstance(model, General):
        return model
    folder = general_folder(model) or general_folder(AUTO)
    assert folder is not None
    files = frozenset(
        (path.name, path.stat().st_mtime_ns, path.stat().st_size) for path in folder.iterdir() if path.is_file()
    )
    return _loaded(folder.resolve(), files)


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


@lru_cache(maxsize=8)
def _loaded(folder: Path, files: frozenset[tuple[str, int, int]]) -> "General":
    return load_general(folder)


def by_general(
    histories: Sequence[History], horizon: int, model: "Model | General" = AUTO, covariates: Table | None = None
) -> list["Predictive | InputError"]:
    from tretf.forecasting.pipeline import predict

    return predict(general_for(model), histories, horizon, covariates)
