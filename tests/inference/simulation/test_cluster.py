import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest
import tensorflow_probability as tfp

import tretf
from tretf.inference.simulation import workers
from tretf.inference.simulation.bank import Bank
from tretf.inference.simulation.pieces import Simulation
from tretf.inference.simulation.workers import connected

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, connected(cluster.scheduler_address) as client:
        yield client


@pytest.mark.exhaustive
def test_diagnosis_and_fits_equal_the_local_ones(client, shipped, nig_series):
    here, there = (
        tretf.diagnose(shipped("gaussian-ig"), simulations=500, length=200, draws=20, client=c) for c in (None, client)
    )
    assert here.to_dict() == there.to_dict()
    series = {"first": nig_series[:300], "flat": np.ones(300), "last": nig_series[-300:]}
    here, there = (tretf.fit_many(series, "nig-ig", draws=50, client=c) for c in (None, client))
    assert here["last"].draws.equals(there["last"].draws) and here["first"].map == there["first"].map
    assert "constant" in str(there["flat"])


@pytest.mark.exhaustive
def test_a_worker_killed_midway_changes_nothing(client, tmp_path):
    parent = os.getpid()

    def simulator(theta, seed):
        if os.getpid() != parent:
            (tmp_path / f"piece-{seed}").touch()
            if len(list(tmp_path.glob("piece-*"))) >= 6 and not (tmp_path / "killed").exists():
                Path(tmp_path / "killed").touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)
        return theta + np.random.default_rng(seed).normal(size=theta.shape)

    task = tretf.Task(simulator, tfp.distributions.Uniform([0.0, 0], [1.0, 1]))
    simulation = Simulation(task, task.space, task.observation)
    here, there = (Bank(simulation, 5000, 0, client=c).sample() for c in (None, client))
    assert (tmp_path / "killed").exists()
    assert all(map(np.array_equal, here, there))


def in_this_process(n_workers):
    options = {"processes": False, "threads_per_worker": 4, "host": "127.0.0.1", "dashboard_address": None}
    return distributed.LocalCluster(n_workers=n_workers, protocol="tcp", **options)


def test_a_worker_with_several_threads_gives_the_local_results():
    def simulator(theta, seed):
        np.random.seed(seed)
        time.sleep(0.01)
        return np.random.normal(theta)

    task = tretf.Task(simulator, tfp.distributions.Uniform(0.0, 1.0))
    simulation = Simulation(task, task.space, task.observation)
    with in_this_process(1) as cluster, connected(cluster.scheduler_address) as client:
        here, there = (Bank(simulation, 3000, 0, client=c).sample() for c in (None, client))
    assert all(map(np.array_equal, here, there))


def test_a_scheduler_with_no_workers_is_reported(monkeypatch):
    monkeypatch.setattr(workers, "_SECONDS_WITHOUT_WORKERS", 0.2)
    with (
        in_this_process(0) as cluster,
        connected(cluster.scheduler_address) as client,
        pytest.raises(tretf.InputError, match="no workers"),
    ):
        list(workers.run_pieces(max, 0, [1, 2], client))
