import numpy as np
import pytest

import tretf
from tretf import baselines
from tretf.models.catalogue import FAMILIES

LAGS = np.arange(1, 36)
SMALL = {"simulations": 2500, "epochs": 8, "width": 32, "depth": 1}


@pytest.mark.parametrize("weights", ["optimal", "diagonal"])
@pytest.mark.parametrize(("model", "theta"), [("nig-ig", [3, 3, 50, 4, 1]), ("negbin-ig", [3, 3, 20, 4])])
def test_gmm_is_consistent(model, theta, weights):
    theta = np.array(theta, dtype=float)
    estimate = baselines.gmm(tretf.simulate(model, theta, 200_000, method="fast"), model, weights)
    acf = FAMILIES[model].autocorrelation
    np.testing.assert_allclose(acf(estimate, LAGS), acf(theta, LAGS), atol=0.02)
    np.testing.assert_allclose(estimate[2:], theta[2:], rtol=0.15)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    task = tretf.trawl_task("paper")
    theta = task.draw_parameters(60, 99)
    return task, tmp_path_factory.mktemp("work"), theta, tretf.simulate("paper", theta, 1000, seed=99, method="fast")


@pytest.mark.slow
def test_nre_beats_the_prior(study):
    task, work, theta, x = study
    ratio = baselines.train_nre(task, work=work, **SMALL)
    assert (ratio.log_ratio(x, theta) > ratio.log_ratio(x, theta[::-1])).mean() > 0.85
    assert np.abs(ratio.mle(x) - theta)[:, 2].mean() < 0.3  # guessing 0 gives 0.5


@pytest.mark.slow
def test_neural_bayes_estimators_beat_the_prior(study):
    task, work, theta, x = study
    acf = task.family.autocorrelation
    estimate = baselines.train_nbe(task, "acf", work=work, **SMALL).estimate(x)
    errors = [
        np.linalg.norm(acf(guess, LAGS) - acf(theta, LAGS), axis=1).mean() for guess in (estimate, np.full(2, 15))
    ]
    assert errors[0] < 0.6 * errors[1]
    for loss in ("mse", "symmetric"):
        estimator = baselines.train_nbe(task, loss, work=work, **SMALL)
        assert estimator.parameter_names == ["mu", "sigma", "beta"]
        assert np.abs(estimator.estimate(x) - theta[:, 2:])[:, 0].mean() < 0.25
