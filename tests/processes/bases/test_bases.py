import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from tretf import distributions
from tretf.distributions.marginal_bases import marginal_of
from tretf.processes.bases.nig import NIGBasis


@pytest.mark.parametrize("area", [3.0, 1.0, 0.02, 1e-4, 1e-12])
def test_draws_match_scipy(family, area):
    draws = family.basis.draw(np.full(40_000, area), np.random.default_rng(0))
    assert np.isfinite(draws).all()
    family.assert_law(draws, area)


def test_an_empty_set_is_worth_nothing(family):
    np.testing.assert_array_equal(family.basis.draw(np.zeros((2, 50)), np.random.default_rng(0)), 0)


def test_marginal_has_the_moments_of_a_unit_set(family):
    marginal, law = marginal_of(family.basis), family.law(1.0)
    np.testing.assert_allclose([marginal.mean(), marginal.variance()], [family.basis.drift + law.mean(), law.var()])


def test_nig_draws_match_scipys_own_nig():
    basis = NIGBasis(2.5, 1.5, 1.2, -1.0)
    law = stats.norminvgauss(2.5 * 1.2, 1.5 * 1.2, -1.0, 1.2)
    rng = np.random.default_rng(0)
    assert stats.ks_2samp(basis.drift + basis.draw(np.ones(50_000), rng), law.rvs(50_000, rng)).pvalue > 1e-3


def test_bases_and_simulators_import_without_tensorflow():
    code = """
import importlib, pkgutil, sys
import tretf.processes.bases as bases, tretf.processes.exact_simulator, tretf.processes.fast_simulator
for module in pkgutil.iter_modules(bases.__path__, bases.__name__ + "."):
    importlib.import_module(module.name)
print([name for name in sys.modules if name.startswith("tensorflow")])
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_every_export_loads():
    assert [getattr(distributions, name).__name__ for name in distributions.__all__] == distributions.__all__
    assert set(distributions.__all__) <= set(dir(distributions))
    assert not hasattr(distributions, "Missing")
