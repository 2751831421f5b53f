import arviz as az
import matplotlib
import numpy as np
import pytest

import tretf

matplotlib.use("Agg")


@pytest.fixture(scope="module")
def fit():
    x = tretf.simulate("gaussian-ig", [3.0, 2.0, 10.0, 2.0], 400, seed=2) + np.resize([0, 9, 3, 0, 0, 5, 1], 400)
    x[50:60] = np.nan
    return tretf.fit(x, "gaussian-ig", periods=7, draws=1001, checks=False)


def test_the_summary_has_a_real_r_hat(fit):
    data = fit.to_arviz(replicates=0)
    summary = az.summary(data, round_to="none")
    assert summary["r_hat"].between(0.99, 1.02).all() and (summary["ess_bulk"] > 600).all()
    assert summary.loc["sigma", "mean"] == pytest.approx(fit.draws["sigma"][:1000].mean())
    assert data.constant_data["kurtosis"] == 0 and not hasattr(data, "posterior_predictive")


def test_replicates_are_like_the_observed_series_and_can_be_plotted(fit):
    data = fit.to_arviz()
    observed, replicates = data.observed_data["series"].values, data.posterior_predictive["series"].values
    assert replicates.shape == (1, 200, 400) and (np.isnan(replicates) == np.isnan(observed)).all()
    low, high = np.quantile(np.nanstd(replicates[0], 1), [0.1, 0.9])
    assert low < np.nanstd(observed) < high < 1.5 * low
    if hasattr(az, "plot_ppc"):  # ArviZ 1.x has other plots
        assert len(az.plot_ppc(data, num_pp_samples=5).lines) > 5
        matplotlib.pyplot.close("all")


def test_the_seed_and_a_bad_count(fit):
    first, again, other = (fit.to_arviz(2, seed).posterior_predictive for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)
    with pytest.raises(tretf.InputError, match="replicates must be"):
        fit.to_arviz(-1)
