"""Forecasts of time series, and posteriors for trawl processes and other simulators, all learnt from simulations.

Start with `forecast`, `fit`, or for a simulator of your own, `Task` and `train`.

Names load on first use, so that importing tretf does not import TensorFlow.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from tretf import _forks, _keras_settings, _released_paths
from tretf.errors import (
    ForecastWarning,
    InputError,
    ModelFileError,
    RegionWarning,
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
_released_paths.install()

if TYPE_CHECKING:
    from tretf.api.anomalies import anomalies
    from tretf.api.backtest import backtest
    from tretf.api.estimators import calibrate, diagnose, export, sample_nuts
    from tretf.api.explain import explain
    from tretf.api.fit import fit, fit_many
    from tretf.api.fit_field import fit_field
    from tretf.api.forecast import forecast, sample_paths
    from tretf.data.reading import read_series
    from tretf.fitting.fields.result import FieldFit
    from tretf.fitting.result import Fit
    from tretf.inference.diagnostics.diagnosis import Diagnosis
    from tretf.inference.networks.recipe import Recipe
    from tretf.inference.posterior.estimator import Estimator
    from tretf.inference.simulation.task import Task
    from tretf.inference.training.chain_training import train
    from tretf.models.catalogue import load, simulate, trawl_task

_HOMES = {
    "api.anomalies": ("anomalies",),
    "api.backtest": ("backtest",),
    "api.forecast": ("forecast", "sample_paths"),
    "api.explain": ("explain",),
    "api.fit": ("fit", "fit_many"),
    "fitting.result": ("Fit",),
    "inference.diagnostics.diagnosis": ("Diagnosis",),
    "api.fit_field": ("fit_field",),
    "fitting.fields.result": ("FieldFit",),
    "inference.posterior.estimator": ("Estimator",),
    "inference.networks.recipe": ("Recipe",),
    "inference.simulation.task": ("Task",),
    "inference.training.chain_training": ("train",),
    "models.catalogue": ("load", "simulate", "trawl_task"),
    "data.reading.reader": ("read_series",),
    "api.estimators": ("calibrate", "diagnose", "export", "sample_nuts"),
}
_SUBPACKAGES = ("baselines", "chebyshev", "distributions", "integrations", "reading", "series")

__all__ = [
    "Diagnosis",
    "Estimator",
    "FieldFit",
    "Fit",
    "ForecastWarning",
    "InputError",
    "ModelFileError",
    "Recipe",
    "RegionWarning",
    "SimulationWarning",
    "Task",
    "TretfError",
    "TretfWarning",
    "UnfamiliarDataWarning",
    "UntrainedLengthWarning",
    "anomalies",
    "backtest",
    "calibrate",
    "diagnose",
    "explain",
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
