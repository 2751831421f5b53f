import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import tretf
from tretf.inference.simulation.bank import Bank
from tretf.inference.simulation.pieces import Simulation
from tretf.inference.training.loop import is_of_format_1

UNIT = stats.uniform(0, 1)
FORMAT_1 = Path(__file__).parents[2] / "saved" / "format-1"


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


def shifted(theta, seed):
    return theta + 0.1 * np.random.default_rng(seed).standard_normal(theta.shape)


@pytest.mark.slow
def test_a_run_killed_in_format_1_ends_as_it_would_have(tmp_path):
    import tensorflow_probability as tfp

    shutil.copytree(FORMAT_1 / "unfinished", tmp_path / "work")
    sizes = {"width": 4, "depth": 1, "components": 2, "head_width": 4, "head_depth": 1}
    task = tretf.Task(shifted, tfp.distributions.Uniform(0.0, 1.0))
    # Its simulations are made again here, and given the names that they had.
    folder = tmp_path / "work" / "bank"
    Bank(Simulation(task, task.space, task.observation), 200, 0, folder, progress=False)
    for path in folder.glob("*.npz"):
        stored = dict(np.load(path))
        del stored["future"]
        np.savez(path, anchor=stored.pop("loc_scale"), **stored)
    estimator = tretf.train(task, work=tmp_path / "work", simulations=200, epochs=4, **sizes)
    unbroken = json.loads((FORMAT_1 / "unfinished-answers.json").read_text())
    np.testing.assert_allclose(estimator.manifest["training"]["loss by epoch"], unbroken["losses"], atol=1e-3)
    np.testing.assert_allclose(estimator.sample([0.5], 3), unbroken["draws"], atol=1e-3)
    assert is_of_format_1(tmp_path / "work" / "checkpoint.npz")  # so it can be killed and resumed again
