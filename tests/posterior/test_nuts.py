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


def test_nuts_refuses_isotonic_calibration():
    estimator = tretf.load(Path(__file__).parents[1] / "data" / "format-1" / "custom")
    with pytest.raises(tretf.InputError, match="smooth density"):
        tretf.sample_nuts(estimator, np.zeros(3))
