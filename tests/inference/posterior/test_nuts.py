from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import tretf


@pytest.mark.slow
def test_nuts_agrees_with_the_chebyshev_sampler(nig_series, caplog):
    direct = tretf.fit(nig_series, "nig-ig", seed=1)
    chained = tretf.fit(nig_series, "nig-ig", sampler="nuts")
    assert chained.nuts.r_hat.max() < 1.02 and chained.nuts.ess.min() > 800 and chained.nuts.divergences < 40
    assert stats.ks_2samp(direct.draws, chained.draws).statistic.max() < 0.06
    assert chained.to_arviz().posterior.sizes["chain"] == chained.nuts.chains
    assert "imaginary" not in caplog.text


@pytest.mark.slow
def test_the_density_for_nuts_is_that_of_the_draws_under_a_chain_of_classifiers(shipped):
    """Its heads do not say where their peaks are, so a coarse quadrature would misjudge a sharp one."""
    trained = shipped("paper-classifier")
    x = tretf.simulate("paper", tretf.trawl_task("paper").draw_parameters(8, 1), 1500, 1)
    batch = trained.given(trained.sampler.encode_checked(x)[0])
    box = batch.draw_box(50, 0)
    error = trained.sampler.smooth_log_density(batch.encoded, box) - trained.sampler.log_density(batch.encoded, box)
    assert np.std(error, 1).max() < 0.005


def test_nuts_refuses_isotonic_calibration():
    estimator = tretf.load(Path(__file__).parents[2] / "saved" / "format-1" / "custom")
    with pytest.raises(tretf.InputError, match="smooth density"):
        tretf.sample_nuts(estimator, np.zeros(3))
