"""Every public name is documented, and the examples in docstrings give what they show."""

import doctest
import importlib
import inspect
from pathlib import Path

import pytest

import tretf
from tretf import baselines, distributions
from tretf.chebyshev import Domain, bivariate, series, univariate

ROOT = Path(__file__).parents[1]
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "tretf").rglob("*.py"))
    if any(">>> " in line and "+SKIP" not in line for line in path.read_text(encoding="utf-8").splitlines())
]
# What the examples of a class's methods take from the example of the class.
SHARED = {
    "tretf.fitting.result": lambda: {
        "fit": tretf.fit(tretf.simulate("poisson-ig", [3, 2, 8], 600), "poisson-ig", draws=200)
    },
    "tretf.inference.diagnostics.diagnosis": lambda: {
        "diagnosis": tretf.diagnose("gaussian-ig", simulations=20, length=200, draws=10)
    },
}
# These export, train or compile, as other tests do too.
HEAVY = (
    "tretf.api.estimators",
    "tretf.baselines.nbe",
    "tretf.baselines.nre",
    "tretf.inference.posterior.estimator",
    *SHARED,
)
PUBLIC = [
    *(getattr(module, name) for module in (tretf, baselines, distributions) for name in module.__all__),
    *(Domain, series.knots, series.fit, series.integrate, series.clenshaw),
    *(univariate.log_integral, univariate.cdf, univariate.quantile, univariate.highest_density_region),
    *(bivariate.sections_of, bivariate.log_integral, bivariate.quantile, bivariate.highest_density_threshold),
]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.exhaustive] * (name in HEAVY)) for name in WITH_EXAMPLES]
)
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module, shared = importlib.import_module(name), SHARED.get(name, dict)()
    failed, tried = doctest.testmod(module, extraglobs=shared, optionflags=doctest.ELLIPSIS)
    assert tried and not failed


@pytest.mark.parametrize("value", PUBLIC, ids=lambda value: f"{value.__module__}.{value.__name__}")
def test_public_names_have_a_summary_an_example_and_real_types(value):
    summary, *rest = inspect.cleandoc(value.__doc__).split("\n")
    assert summary.endswith(".") and not any(rest[:1]), "The summary is a whole sentence, on a line of its own"
    if not (inspect.isclass(value) and issubclass(value, Exception)):
        assert ">>> " in value.__doc__ or value in (baselines.NeuralRatio, baselines.NeuralBayes)
        named = [part for part in inspect.signature(value).parameters.values() if part.kind != part.VAR_KEYWORD]
        assert not [part.name for part in named if str(part.annotation) in ("Any", "typing.Any")]
