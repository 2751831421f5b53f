import numpy as np
import pytest
from scipy import stats

import tretf
from tretf.simulation.bank import Bank
from tretf.simulation.pieces import Simulation

UNIT = stats.uniform(0, 1)


def bank(folder, simulator=None, prior=UNIT, simulations=600, **options):
    task = tretf.Task(simulator, prior, **options)
    return Bank(Simulation(task, task.space, task.observation), simulations, 0, folder / "bank", progress=False)


def noisy(noise=0.1, offset=0.0, seeded=True, bend=lambda theta: theta):
    return lambda theta, seed: offset + np.random.default_rng(seed if seeded else None).normal(bend(theta), noise)


@pytest.mark.parametrize("seeded", [True, False])
@pytest.mark.parametrize("offset", [0.0, 1e9])
def test_only_the_same_simulator_may_use_the_folder_again(tmp_path, offset, seeded):
    first = bank(tmp_path, noisy(0.1, offset, seeded))
    again = bank(tmp_path, noisy(0.1, offset, seeded), simulations=900)
    assert again.observation == first.observation
    np.testing.assert_array_equal(again.sample().values[:500], first.sample().values[:500])
    edits = [
        noisy(0.101, offset, seeded),
        noisy(0.1, offset + 0.01, seeded),
        noisy(0.1, offset, seeded, lambda theta: 1 - theta),
        noisy(0.1, offset, seeded, lambda theta: np.minimum(theta, 0.95)),
    ]
    for edited in edits:
        with pytest.raises(tretf.InputError, match="other output"):
            bank(tmp_path, edited)


def test_another_prior_on_the_same_range_is_refused(tmp_path):
    bank(tmp_path, noisy())
    with pytest.raises(tretf.InputError, match="prior differs"):
        bank(tmp_path, noisy(), stats.beta(1, 1.01))


def test_other_stored_data_are_refused(tmp_path):
    theta = UNIT.rvs(600, random_state=0)
    bank(tmp_path, pairs=(theta, theta))
    with pytest.raises(tretf.InputError, match="pairs"):
        bank(tmp_path, pairs=(theta, np.append(theta[:-1], 0.5)))
