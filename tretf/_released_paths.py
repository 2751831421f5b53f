"""Modules under the paths that earlier releases had, for old programs and for what they pickled.

Nothing in tretf imports by these paths.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

_PACKAGE = "tretf."
# Folders that moved with their files.
_FOLDERS = {
    "analysis": "fitting",
    "calendar": "data.calendar",
    "checks": "fitting.checks",
    "diagnostics": "inference.diagnostics",
    "fields": "fitting.fields",
    "forecasting.general": "forecasting.features",
    "models.general": "forecasting.training",
    "networks": "inference.networks",
    "parameters": "inference.parameters",
    "posterior": "inference.posterior",
    "reading": "data.reading",
    "series": "data",
    "simulation": "inference.simulation",
    "storage": "inference.storage",
    "summaries": "inference.summaries",
    "training": "inference.training",
    "uneven": "models.uneven",
}
# Files that went elsewhere.
_FILES = {
    "analysis.backtesting": "api.backtest",
    "analysis.fitting": "api.fit",
    "analysis.forecasts": "api.forecast",
    "analysis.general": "forecasting.loading",
    "diagnostics.ranks": "inference.diagnostics.coverage_ranks",
    "fields.figures": "report.field_figure",
    "fields.files": "data.reading.stations",
    "fields.fitting": "api.fit_field",
    "fields.joint": "fitting.fields.forecaster",
    "fields.layouts": "models.field.layouts",
    "fields.limits": "models.field.limits",
    "fields.moments": "models.field.moments",
    "fields.outlook": "report.field_outlook",
    "fields.outputs": "report.outputs",
    "fields.sites": "data.sites",
    "fields.statistics": "models.field.statistics",
    "fields.task": "models.field.task",
    "fields.text": "report.field_text",
    "forecasting.general.copula": "forecasting.copula",
    "forecasting.general.model": "forecasting.forecaster",
    "forecasting.general.network": "forecasting.network",
    "forecasting.general.past": "forecasting.features.scaled_history",
    "forecasting.general.record": "forecasting.features.past_errors",
    "forecasting.general.rows": "forecasting.features.assembly",
    "models.general.bank": "forecasting.training.store",
    "forecasting.general.predicting": "forecasting.pipeline",
    "forecasting.graph": "models.forecast_graph",
    "forecasting.history": "data.history",
    "forecasting.levels": "inference.networks.quantile_levels",
    "forecasting.named": "fitting.named_forecast",
    "forecasting.periods": "data.seasons.periods_for_forecast",
    "forecasting.predictors": "models.forecast_predictors",
    "forecasting.recent": "forecasting.recent_changes",
    "models.general.kinds": "forecasting.prior.kinds",
    "models.general.parts": "forecasting.prior.parts",
    "models.general.prior": "forecasting.prior.series",
    "models.general.training": "forecasting.training.stages",
    "models.uneven": "models.uneven.family",
    "models.uneven_task": "models.uneven.task",
    "models.uneven_training": "models.uneven.training",
    "networks.chain": "inference.networks.telescoping_chain",
    "networks.heads": "inference.networks.ratio_heads",
    "networks.own_encoder": "inference.networks.user_encoder",
    "posterior.sampler": "inference.posterior.sequential_sampler",
    "series.decomposition": "data.seasons.decomposition",
    "series.design": "data.seasons.design",
    "series.local_clock": "data.calendar.local_clock",
    "series.own_times": "data.irregular_times",
    "series.panels": "data.layouts",
    "series.periods": "data.seasons.periods_for_fit",
    "series.regression": "data.seasons.regression",
    "series.targets": "fitting.prediction_times",
    "series.uneven_periods": "data.seasons.periods_for_irregular_fit",
    "training.metrics": "inference.training.classifier_metrics",
    "workflow": "api.estimators",
}
# Names that left their file, or were changed. Both sides are "module:name".
_NAMES = {
    "analysis.backtesting:Backtest": "forecasting.backtesting:Backtest",
    "analysis.backtesting:LEVELS": "forecasting.scores:LEVELS",
    "analysis.backtesting:seasonal_naive": "forecasting.scores:seasonal_naive",
    "analysis.forecasts:split_errors": "api.messages:split_errors",
    "checks.stationarity:outage": "fitting.checks.flat_stretch:outage",
    "fields.joint:JointLaw": "fitting.fields.forecaster:JointForecast",
    "forecasting.general.model:load_general": "forecasting.loading:load_general",
    "forecasting.general.model:shipped_general": "forecasting.loading:general_for",
    "forecasting.general.predictors:COUNT": "forecasting.features.predictors:PREDICTORS",
    "forecasting.general.record:Record": "forecasting.features.past_errors:PastErrors",
    "forecasting.general.record:record_of": "forecasting.features.past_errors:past_errors",
    "forecasting.general.rows:COLUMNS": "forecasting.features.columns:COLUMNS",
    "fields.outputs:record": "report.outputs:field_record",
    "fields.panel:Panel": "data.aligned:AlignedPanel",
    "fields.panel:naming": "data.stations:naming",
    "fields.summary:motion": "report.field_text:motion",
    "fields.summary:shows_motion": "report.field_text:shows_motion",
    "models.general.examples:PATH_STEPS": "forecasting.training.copula_training:PATH_STEPS",
    "parameters.scipy_priors:ScipyLaw": "inference.parameters.scipy_priors:ScipyFactor",
    "parameters.support:Law": "inference.parameters.support:PriorFactor",
    "parameters.tfp_priors:TfpLaw": "inference.parameters.tfp_priors:TfpFactor",
    "reading.rows:Rows": "data.reading.rows:RawCells",
    "reading.stacked:NAMES": "data.reading.stacked:PERIOD_NAMES",
    "series.periods:spikes": "data.seasons.spikes:spikes",
    "series.preparation:UNSAID": "data.options:UNSAID",
    "series.preparation:checked_periods": "data.options:checked_periods",
    "series.preparation:refuse_non_positive": "data.validation:refuse_non_positive",
    "series.preparation:with_covariates": "data.covariates:with_covariates",
    "simulation.randomness:own_global_randomness": "inference.simulation.randomness:seeded_global_randomness",
}


def install() -> None:
    """It is asked last, so a module that exists is never hidden."""
    if not any(isinstance(finder, _ReleasedPaths) for finder in sys.meta_path):
        sys.meta_path.append(_ReleasedPaths())


class _ReleasedPaths(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        home = _new_home(name.removeprefix(_PACKAGE)) if name.startswith(_PACKAGE) else None
        if home is None or find_spec(_PACKAGE + home) is None:
            return None
        return ModuleSpec(name, self, is_package=True)

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(released_name, module.__name__)


def released_name(module: str, name: str) -> Any:
    """What `name` was in the released `module`."""
    path = module.removeprefix(_PACKAGE)
    home, new_name = _NAMES.get(f"{path}:{name}", f"{_new_home(path)}:{name}").split(":")
    if name.startswith("__") and name != "__all__":
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return getattr(import_module(_PACKAGE + home), new_name)


def _new_home(path: str) -> str | None:
    if path in _FILES:
        return _FILES[path]
    folder = next((folder for folder in _FOLDERS if f"{path}.".startswith(f"{folder}.")), None)
    return None if folder is None else _FOLDERS[folder] + path.removeprefix(folder)
