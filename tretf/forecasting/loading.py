"""Calling the general forecaster. It is imported late, so that bad input is refused before TensorFlow loads."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from tretf.data.covariates import Table
from tretf.data.history import History
from tretf.errors import InputError
from tretf.inference.storage.manifest import AUTO, general_folder

if TYPE_CHECKING:
    from tretf.forecasting.forecaster import General
    from tretf.forecasting.predictive import Predictive
    from tretf.models.catalogue import Model


def general_for(model: "Model | General") -> "General":
    from tretf.forecasting.forecaster import General, load_general, shipped_general

    if isinstance(model, General):
        return model
    folder = general_folder(model)
    return load_general(folder) if folder and folder != general_folder(AUTO) else shipped_general()


def by_general(
    histories: Sequence[History], horizon: int, model: "Model | General" = AUTO, covariates: Table | None = None
) -> list["Predictive | InputError"]:
    from tretf.forecasting.pipeline import predict

    return predict(general_for(model), histories, horizon, covariates)
