"""What each release's manual shows keeps working: its names, their arguments in order, and its flags."""

import inspect
from importlib import import_module

import pytest
from tretf.cli.main import main

# Arguments after a * may come in any order.
CALLS = {
    "tretf": {
        "read_series": "source column where",
        "fit": "series model periods draws seed * log trend sampler prior covariates decompose checks holidays bounds",
        "fit_many": "series model * seed client progress by time column",
        "forecast": "series horizon quantiles * model checks seed client progress by time column",
        "sample_paths": "series horizon paths seed * model",
        "backtest": "series horizon origins * model progress forecasts by time column",
        "Fit.forecast": "self horizon quantiles history covariates",
        "Fit.sample_paths": "self horizon paths seed history covariates",
        "Fit.predict": "self times quantiles",
        "fit_field": "frame sites periods log",
        "FieldFit.forecast": "self horizon quantiles history",
        "FieldFit.sample_paths": "self horizon paths history",
        "FieldFit.fill": "self quantiles",
        "FieldFit.replicates": "self count",
        "FieldFit.save": "self folder",
        "simulate": "model theta length seed method",
        "load": "model * prior encoder",
        "trawl_task": "model method missing",
        "train": "task seed * recipe work client progress",
        "calibrate": "estimator task method * lengths simulations seed client progress",
        "diagnose": "estimator task * simulations length draws seed client progress",
        "sample_nuts": "estimator x draws seed * chains warmup",
        "export": "estimator path * horizon levels periods",
        "Task": "simulator prior names blocks * pairs encoder series lengths",
        "Recipe": "simulations epochs batch_size learning_rate final_rate weight_decay optimiser loss redraws "
        "architecture",
        "Estimator.sample": "self x draws seed * prior",
        "Estimator.log_prob": "self x theta",
        "Estimator.log_ratio": "self x theta",
        "Estimator.map": "self x seed",
        "Estimator.mle": "self x seed",
        "Estimator.save": "self path",
        "Fit.save": "self folder",
        "Diagnosis.save": "self folder",
    },
    "tretf.integrations": {"AutoTretf": "season_length alias bounds"},
    "tretf.baselines": {"gmm": "x model weights", "train_nre": "task", "train_nbe": "task loss"},
    "tretf.distributions": {
        "TrawlProcess": "marginal trawl length step method set_law",
        "ThreeParameterNIG": "mu sigma beta * scaling",
        "FourParameterNIG": "mu sigma kurtosis asymmetry",
        "InverseGaussianTrawl": "gamma eta",
        "LongMemoryTrawl": "scale decay",
    },
    "tretf.distributions.bases.nig": {"NIGBasis.three_parameter": "mu sigma beta"},
    "tretf.distributions.fast_simulator": {"simulate_fast": "basis rho rng"},
    "tretf.distributions.exact_simulator": {"simulate_exact": "basis rho rng"},
}
NAMES = {
    "tretf": "TretfError InputError ModelFileError SimulationWarning Estimator.name Estimator.parameter_names "
    "Estimator.manifest Fit.draws Fit.map Fit.summary Fit.name Fit.observed Fit.missing Fit.plot Fit.to_arviz "
    "Fit.to_dict Diagnosis.plot Diagnosis.to_dict FieldFit.summary FieldFit.plot",
    "tretf.distributions": "ExponentialMixtureTrawl ExponentialTrawl VarianceGamma",
    "tretf.chebyshev": "Domain series.knots series.fit series.integrate series.clenshaw univariate.log_integral "
    "univariate.cdf univariate.quantile univariate.highest_density_region bivariate.sections_of bivariate.log_integral "
    "bivariate.quantile bivariate.highest_density_threshold",
}
READING = (
    "example column where periods trend log date-column date-format day-first month-first step duplicates missing "
    "decimal separator encoding header-line empty-rows sheet"
)
FLAGS = {
    "fit": f"model by out json draws seed sampler scheduler {READING}",
    "forecast": f"horizon level backtest bounds holidays covariates absent model by out json scheduler {READING}",
    "predict": f"at out {READING}",
    "field": "by sites horizon out",
    "compare": f"model json draws seed {READING}",
    "simulate": "theta length series method out seed",
    "models": "json",
    "train": "out simulations epochs calibration work seed scheduler",
    "calibrate": "length simulations out task seed scheduler",
    "diagnose": "task json seed scheduler",
    "export": "horizon levels periods",
    "download-eia": "out respondent start end timezone base-url",
}


def found(module, name):
    value = import_module(module)
    for part in name.split("."):
        value = getattr(value, part)
    return value


@pytest.mark.parametrize(("module", "name"), [(module, name) for module in CALLS for name in CALLS[module]])
def test_calls_take_their_arguments(module, name):
    in_order, _, by_name = (part.split() for part in CALLS[module][name].partition("*"))
    parameters = inspect.signature(found(module, name)).parameters
    assert list(parameters)[: len(in_order)] == in_order and set(by_name) <= set(parameters)


@pytest.mark.parametrize("module", NAMES)
def test_names_are_there(module):
    assert all(found(module, name) is not None for name in NAMES[module].split())


@pytest.mark.parametrize("command", FLAGS)
def test_commands_take_their_flags(command):
    known = {flag for option in main.commands[command].params for flag in option.opts + option.secondary_opts}
    assert {f"--{flag}" for flag in FLAGS[command].split()} <= known
