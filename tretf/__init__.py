"""Calibrated posteriors for trawl processes and other simulators, by telescoping ratio estimation.

Names load on first use, so that importing tretf does not import TensorFlow.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from tretf import _forks, _keras_settings
from tretf.errors import (
    ForecastWarning,
    InputError,
    ModelFileError,
    SimulationWarning,
    TretfError,
    TretfWarning,
    UnfamiliarDataWarning,
    UntrainedLengthWarning,
)

# TensorFlow reads these as it loads. The first hides its notices. oneDNN prints one regardless, and slows small ops.
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")
_keras_settings.choose_backend()
_forks.watch_for_forks()

if TYPE_CHECKING:
    from tretf.analysis.backtesting import backtest
    from tretf.analysis.fitting import fit, fit_many
    from tretf.analysis.forecasts import forecast, sample_paths
    from tretf.analysis.result import Fit
    from tretf.diagnostics.diagnosis import Diagnosis
    from tretf.fields.fitting import fit_field
    from tretf.fields.result import FieldFit
    from tretf.models.catalogue import load, simulate, trawl_task
    from tretf.networks.recipe import Recipe
    from tretf.posterior.estimator import Estimator
    from tretf.reading import read_series
    from tretf.simulation.task import Task
    from tretf.training.chain_training import train
    from tretf.workflow import calibrate, diagnose, export, sample_nuts

_HOMES = {
    "analysis.backtesting": ("backtest",),
    "analysis.forecasts": ("forecast", "sample_paths"),
    "analysis.fitting": ("fit", "fit_many"),
    "analysis.result": ("Fit",),
    "diagnostics.diagnosis": ("Diagnosis",),
    "fields.fitting": ("fit_field",),
    "fields.result": ("FieldFit",),
    "posterior.estimator": ("Estimator",),
    "networks.recipe": ("Recipe",),
    "simulation.task": ("Task",),
    "training.chain_training": ("train",),
    "models.catalogue": ("load", "simulate", "trawl_task"),
    "reading.reader": ("read_series",),
    "workflow": ("calibrate", "diagnose", "export", "sample_nuts"),
}
_SUBPACKAGES = ("baselines", "chebyshev", "distributions", "integrations")

__all__ = [
    "Diagnosis",
    "Estimator",
    "FieldFit",
    "Fit",
    "ForecastWarning",
    "InputError",
    "ModelFileError",
    "Recipe",
    "SimulationWarning",
    "Task",
    "TretfError",
    "TretfWarning",
    "UnfamiliarDataWarning",
    "UntrainedLengthWarning",
    "backtest",
    "calibrate",
    "diagnose",
    "export",
    "fit",
    "fit_field",
    "fit_many",
    "forecast",
    "load",
    "read_series",
    "sample_nuts",
    "sample_paths",
    "simulate",
    "train",
    "trawl_task",
]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"tretf.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"tretf.{home}"), name)
    raise AttributeError(f"module 'tretf' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES])
