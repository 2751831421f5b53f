"""Calibrated posteriors for trawl processes and other simulators, by telescoping ratio estimation.

Names load on first use, so that importing tretf does not import TensorFlow.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from tretf.errors import InputError, ModelFileError, SimulationWarning, TretfError

# TensorFlow reads these as it loads. The first hides its notices. oneDNN prints one regardless, and slows small ops.
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")

if TYPE_CHECKING:
    from tretf.analysis.fitting import fit, fit_many
    from tretf.analysis.result import Fit
    from tretf.diagnostics.diagnosis import Diagnosis
    from tretf.inference.calibrating import calibrate
    from tretf.inference.estimator import Estimator
    from tretf.inference.nuts import sample_nuts
    from tretf.inference.recipe import Recipe
    from tretf.inference.task import Task
    from tretf.inference.training import train
    from tretf.models.catalogue import load, simulate, trawl_task
    from tretf.series import read_series
    from tretf.workflow import diagnose, export

_HOMES = {
    "analysis.fitting": ("fit", "fit_many"),
    "analysis.result": ("Fit",),
    "diagnostics.diagnosis": ("Diagnosis",),
    "inference.calibrating": ("calibrate",),
    "inference.estimator": ("Estimator",),
    "inference.nuts": ("sample_nuts",),
    "inference.recipe": ("Recipe",),
    "inference.task": ("Task",),
    "inference.training": ("train",),
    "models.catalogue": ("load", "simulate", "trawl_task"),
    "series": ("read_series",),
    "workflow": ("diagnose", "export"),
}
_SUBPACKAGES = ("baselines", "chebyshev", "distributions")

__all__ = [
    "Diagnosis",
    "Estimator",
    "Fit",
    "InputError",
    "ModelFileError",
    "Recipe",
    "SimulationWarning",
    "Task",
    "TretfError",
    "calibrate",
    "diagnose",
    "export",
    "fit",
    "fit_many",
    "load",
    "read_series",
    "sample_nuts",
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
