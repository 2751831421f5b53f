"""What each release's manual shows keeps working: its names, their arguments in order, its flags and its files."""

import inspect
import json
import pickle
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from synthetic import ar
from tretf.cli.main import main

import tretf
from tretf.integrations import AutoTretf

SAVED = Path(__file__).parent / "saved"
# Arguments after a * may come in any order.
CALLS = {
    "tretf": {
        "read_series": "source column where * exclude",
        "fit": "series model periods draws seed * log trend sampler prior covariates decompose checks holidays bounds",
        "fit_many": "series model * seed client progress by time column",
        "forecast": "series horizon quantiles * model checks seed client progress by time column",
        "sample_paths": "series horizon paths seed * model",
        "backtest": "series horizon origins * model progress forecasts by time column",
        "Fit.forecast": "self horizon quantiles history covariates",
        "Fit.sample_paths": "self horizon paths seed history covariates",
        "Fit.predict": "self times quantiles covariates",
        "Fit.interval": "self name level",
        "Fit.replicates": "self count seed",
        "Fit.save": "self folder",
        "fit_field": "frame sites periods log * draws seed checks by time column",
        "FieldFit.forecast": "self horizon quantiles history",
        "FieldFit.sample_paths": "self horizon paths history seed",
        "FieldFit.fill": "self quantiles",
        "FieldFit.replicates": "self count seed",
        "FieldFit.save": "self folder",
        "simulate": "model theta length seed method * times",
        "load": "model * prior encoder",
        "trawl_task": "model method missing",
        "train": "task seed * recipe work start client progress",
        "calibrate": "estimator task method * lengths simulations seed client progress",
        "diagnose": "estimator task * simulations length draws seed client progress",
        "sample_nuts": "estimator x draws seed * chains warmup",
        "export": "estimator path * horizon levels periods",
        "Task": "simulator prior names blocks * pairs encoder series lengths kind vectorised threadsafe",
        "Recipe": "simulations epochs batch_size learning_rate final_rate weight_decay optimiser loss redraws "
        "architecture forecast_epochs patience least_gain",
        "Estimator.sample": "self x draws seed * prior",
        "Estimator.log_prob": "self x theta",
        "Estimator.log_ratio": "self x theta",
        "Estimator.map": "self x seed",
        "Estimator.mle": "self x seed",
        "Estimator.save": "self path",
        "Diagnosis.save": "self folder",
    },
    "tretf.reading": {
        "read_series": "source column where * exclude",
        "read_groups": "source by column where * exclude",
        "read_covariates": "source columns where by * column",
        "load_example": "name",
        "rereadable": "source",
    },
    "tretf.series": {
        "as_series": "data",
        "on_its_grid": "data absent * labels_are_time",
        "frame_on_its_grid": "frame",
        "future_index": "series steps",
        "times_as_given": "times series",
        "prepare": "series",
    },
    "tretf.integrations": {
        "AutoTretf": "season_length alias bounds",
        "AutoTretf.fit": "self y X",
        "AutoTretf.predict": "self h X level",
        "AutoTretf.predict_in_sample": "self level",
        "AutoTretf.forecast": "self y h X X_future level fitted",
        "AutoTretf.forward": "self y h X X_future level fitted",
    },
    "tretf.baselines": {
        "gmm": "x model weights",
        "train_nre": "task seed * work",
        "train_nbe": "task loss seed * work",
    },
    "tretf.distributions": {
        "TrawlProcess": "marginal trawl length step method set_law * times validate_args",
        "AmbitProcess": "acf1 length eta_acf tails asymmetry kernel kernel_peak averaging volatility volatility_time "
        "level level_time noise drift drift_cycles mu sigma jumps anticipation period method validate_args",
        "TrawlField": "places length acf1 range eta_acf kurtosis asymmetry nugget nonseparability delay_east "
        "delay_north noise mu sigma validate_args",
        "ThreeParameterNIG": "mu sigma beta scaling validate_args",
        "FourParameterNIG": "mu sigma kurtosis asymmetry validate_args",
        "VarianceGamma": "alpha beta shape loc validate_args",
        "ExponentialTrawl": "rate validate_args",
        "ExponentialMixtureTrawl": "weights rates validate_args",
        "InverseGaussianTrawl": "gamma eta validate_args",
        "LongMemoryTrawl": "scale decay validate_args",
    },
    "tretf.distributions.bases.nig": {"NIGBasis.three_parameter": "mu sigma beta"},
    "tretf.distributions.fast_simulator": {"simulate_fast": "basis rho rng"},
    "tretf.distributions.exact_simulator": {"simulate_exact": "basis rho rng"},
    # The manual does not show these, but programs were written against them.
    "tretf.checks.warnings": {"misfit": "prepared checks none_fits"},
    "tretf.posterior.sampler": {"Sampler.unfamiliar": "self x inputs"},
}
NAMES = {
    "tretf": "TretfError InputError ModelFileError TretfWarning SimulationWarning ForecastWarning "
    "UnfamiliarDataWarning UntrainedLengthWarning Estimator.name Estimator.parameter_names Estimator.manifest "
    "Fit.draws Fit.map Fit.summary Fit.effects Fit.name Fit.observed Fit.missing Fit.rounding Fit.notes Fit.plot "
    "Fit.to_arviz Fit.to_dict Diagnosis.classifiers Diagnosis.parameters Diagnosis.tarp Diagnosis.faults "
    "Diagnosis.advice Diagnosis.plot Diagnosis.to_dict FieldFit.summary FieldFit.plot FieldFit.to_dict",
    "tretf.reading": "EXAMPLES ReadOptions",
    "tretf.series": "Prepared Request",
    "tretf.integrations": "AutoTretf.new AutoTretf.uses_exog",
    "tretf.baselines": "NeuralRatio.log_ratio NeuralRatio.mle NeuralBayes.estimate",
    "tretf.distributions": "AmbitProcess.autocorrelation AmbitProcess.skewness AmbitProcess.excess_kurtosis "
    "ThreeParameterNIG.skewness FourParameterNIG.excess_kurtosis VarianceGamma.skewness TrawlField.correlation",
    "tretf.chebyshev": "Domain series.knots series.fit series.integrate series.clenshaw univariate.log_integral "
    "univariate.cdf univariate.quantile univariate.highest_density_region bivariate.sections_of bivariate.log_integral "
    "bivariate.quantile bivariate.highest_density_threshold",
    "tretf.posterior.sampler": "Sampler.traced_summary",
}
# Of objects that a call returns.
FIELDS = {
    ("tretf.checks.predictive", "Check"): "aspect statistic observed low high where failed",
    ("tretf.checks.warnings", "FitWarning"): "code message",
    ("tretf.posterior.nuts", "NutsResult"): "draws ess r_hat divergences chains seconds",
    ("tretf.series", "Prepared"): "original trend seasonal covariates residual scale adjusted",
    ("tretf", "Fit"): "model warnings checks ranking nuts prepared",
}
READING = (
    "column where periods log date-column date-format day-first month-first step duplicates absent missing replace "
    "decimal separator encoding header-line empty-rows sheet member"
)
PREPARING = f"example model json draws seed trend covariates holidays decompose {READING}"
FITTING = f"by out sampler scheduler {PREPARING}"
FLAGS = {
    "fit": FITTING,
    "forecast": f"horizon level backtest bounds {FITTING}",
    "predict": f"at level bounds {FITTING}",
    "field": f"by sites horizon level out json draws seed {READING}",
    "compare": PREPARING,
    "simulate": "theta length series method out seed",
    "models": "json",
    "train": "out simulations epochs calibration work start seed scheduler",
    "calibrate": "length method simulations exact out task seed scheduler",
    "diagnose": "length simulations missing out task json seed scheduler",
    "export": "horizon levels periods",
    "download-eia": "out respondent start end timezone base-url",
}


def named(module, name):
    value = import_module(module)
    for part in name.split("."):
        value = getattr(value, part)
    return value


@pytest.mark.parametrize(("module", "name"), [(module, name) for module in CALLS for name in CALLS[module]])
def test_calls_take_their_arguments(module, name):
    in_order, _, by_name = (part.split() for part in CALLS[module][name].partition("*"))
    parameters = inspect.signature(named(module, name)).parameters
    assert list(parameters)[: len(in_order)] == in_order and set(by_name) <= set(parameters)


@pytest.mark.parametrize("module", NAMES)
def test_names_are_there(module):
    assert all(named(module, name) is not None for name in NAMES[module].split())


@pytest.mark.parametrize("command", FLAGS)
def test_commands_take_their_flags(command):
    known = {flag for option in main.commands[command].params for flag in option.opts + option.secondary_opts}
    assert {f"--{flag}" for flag in FLAGS[command].split()} <= known


@pytest.mark.parametrize(("module", "name"), FIELDS)
def test_results_have_their_fields(module, name):
    kind = named(module, name)
    declared = {field.name for field in fields(kind)} if is_dataclass(kind) else set()
    assert set(FIELDS[module, name].split()) <= declared | set(dir(kind))


def test_the_shipped_names_are_a_list():
    names = named("tretf.storage.manifest", "shipped_names")()
    assert isinstance(names, list) and "nig-ig" in names


DAYS = pd.date_range("2022-01-03", periods=203)
OFFER = pd.DataFrame({"offer": 1.0 * (np.arange(203) % 11 == 4)}, DAYS)
SALES = pd.DataFrame({"shop": "a", "day": DAYS, "sales": 50 + 9 * OFFER["offer"].to_numpy() + ar(203)})[:200]
LAYOUT = {"by": "shop", "time": "day", "column": "sales"}
# The options of `fit`, which the functions below took through **options.
OF_A_FIT = {
    "periods": 7,
    "draws": 100,
    "seed": 1,
    "log": True,
    "trend": True,
    "covariates": OFFER.rename_axis("day").reset_index(),
    "holidays": "DE",
    "bounds": (49.5, 50.5),
    "decompose": "regression",
    "checks": False,
    "sampler": "chebyshev",
    "prior": None,
}


@pytest.mark.parametrize("model", ["auto", "gaussian-ig"])
def test_forecasts_take_the_options_of_a_fit(model):
    options = {"model": model} | LAYOUT | OF_A_FIT
    quantiles = tretf.forecast(SALES, 3, **options)[[0.05, 0.95]].to_numpy()
    paths = tretf.sample_paths(SALES, 3, 50, **options)
    earlier = tretf.backtest(SALES, 3, 2, forecasts=True, **options)[[0.05, 0.95]].to_numpy()
    for values in quantiles, paths, earlier:
        assert (values.min(), values.max()) == OF_A_FIT["bounds"]


def test_many_fits_take_the_options_of_one():
    fit = tretf.fit_many(SALES, "gaussian-ig", **LAYOUT, **OF_A_FIT)["a"]
    assert len(fit.draws) == 100 and fit.prepared.logged and "offer" in fit.effects.index and not fit.checks


def test_a_series_is_prepared_with_the_options_of_a_fit():
    options = {name: OF_A_FIT[name] for name in ("periods", "log", "trend", "holidays", "decompose")}
    prepared = tretf.series.prepare(SALES.set_index("day")["sales"], covariates=OFFER, **options)
    assert prepared.logged and list(prepared.seasonal) == [7]


def test_files_are_read_with_their_options(tmp_path):
    path = tmp_path / "rain.csv"
    path.write_text("day;town;rain\n01.02.2020;a;1,5\n02.02.2020;a;trace\n03.02.2020;a;-99\n05.02.2020;a;2,5\n")
    options = {"date_column": "day", "date_format": "%d.%m.%Y", "day_first": True, "step": "day", "duplicates": "mean"}
    options |= {"absent": "gap", "missing": [-99], "replace": {"trace": 0}, "decimal": ",", "separator": ";"}
    options |= {"encoding": "utf-8", "header_line": 1, "empty_rows": "skip", "sheet": None, "member": None}
    for series in (
        tretf.read_series(path, "rain", **options),
        tretf.reading.read_groups(path, "town", "rain", **options)["a"],
        tretf.reading.read_covariates(path, ["rain"], **options)["rain"],
    ):
        np.testing.assert_array_equal(series, [1.5, 0, np.nan, np.nan, 2.5])


def test_a_recipe_takes_the_fields_of_its_architecture():
    """`train`, `train_nre` and `train_nbe` pass their keywords to `changed`."""
    changes = {"encoder": "lstm", "width": 3, "depth": 3, "shared": False, "head": "perceptron", "components": 3}
    changes |= {"head_width": 3, "head_depth": 3, "perceptrons": ((3,),), "dropout": 0.1}
    architecture = tretf.Recipe().changed(**changes).architecture
    assert {name: getattr(architecture, name) for name in changes} == changes
    for train in tretf.train, tretf.baselines.train_nre, tretf.baselines.train_nbe:
        assert inspect.signature(train).bind_partial(epochs=1, **changes).arguments


FORECASTS = json.loads((SAVED / "format-2" / "general-regimes-answers.json").read_text())


@pytest.mark.filterwarnings("ignore::tretf.TretfWarning")
@pytest.mark.parametrize("name", FORECASTS)
def test_a_saved_forecaster_keeps_its_answers(name):
    """Its weights are random, so every feature counts. Its copula has three regimes."""
    case, horizon, levels = FORECASTS[name], 8, [0.01, 0.2, 0.5, 0.8, 0.99]
    series = np.array(case["values"], float)
    options = case["options"] | {"model": SAVED / "format-2" / "general-regimes"}
    if "times" in case:
        times = pd.date_range(**case["times"], periods=len(series) + horizon)
        series = pd.Series(series, times[:-horizon])
    if "covariates" in case:
        options["covariates"] = pd.DataFrame({"x": case["covariates"]}, times)
    quantiles = tretf.forecast(series, horizon, levels, **options)[levels]
    np.testing.assert_allclose(quantiles, case["quantiles"], rtol=1e-4, atol=2e-3)
    np.testing.assert_allclose(tretf.sample_paths(series, horizon, 4, 1, **options), case["paths"], 1e-4, 2e-3)


def test_a_pickled_model_for_statsforecast_still_forecasts():
    steps = np.arange(64)
    offer = 1.0 * (steps[:, None] % 11 == 4)
    y = 50 + 8 * (steps % 7 == 5) + 20 * offer[:, 0] + np.sin(steps**2)
    saved = pickle.loads((SAVED / "pickles" / "auto-tretf.pickle").read_bytes())
    fresh = AutoTretf(7, "Saved", (0, 70)).fit(y[:60], offer[:60])
    assert repr(saved) == "Saved"
    np.testing.assert_equal(saved.predict(4, offer[60:], [80]), fresh.predict(4, offer[60:], [80]))
