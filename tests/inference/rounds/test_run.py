"""The bookkeeping of rounds, with networks too small and too briefly trained to be accurate."""

import json
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats
from tretf.cli.main import main
from tretf.cli.observed import read_observed

import tretf
from tretf.inference.rounds.ledger import opened
from tretf.inference.rounds.observed import as_batch_of_one

pytestmark = pytest.mark.filterwarnings("ignore::tretf.RegionWarning")
PRIOR, OBSERVED = stats.norm(0, 1), np.array([0.5, 0.6])
TINY = {"epochs": 2, "batch_size": 16, "width": 8, "depth": 1, "components": 2, "head_width": 8, "head_depth": 1}
RUN = {"simulations": 160, "rounds": 2, "observed": OBSERVED, "progress": False} | TINY


class Killed(BaseException):
    pass


class Counting:
    def __init__(self, killed_after=None, noise=0.1):
        self.calls, self.killed_after, self.noise = [], killed_after, noise

    def __call__(self, theta, seed):
        if len(self.calls) == self.killed_after:
            raise Killed
        self.calls.append(theta)
        return theta + self.noise * np.random.default_rng(seed).standard_normal((*theta.shape[:-1], 2))


def one_at_a_time(simulator):
    return tretf.Task(simulator, PRIOR, vectorised=False)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    simulator, folder = Counting(), tmp_path_factory.mktemp("rounds")
    return tretf.train(one_at_a_time(simulator), work=folder, **RUN), simulator.calls, folder


@pytest.mark.slow
def test_the_budget_includes_the_trials(unbroken):
    estimator, calls, _ = unbroken
    training = estimator.manifest["training"]
    assert len(calls) == sum(record["simulations"] for record in training["rounds"]) == 160
    assert estimator.region.contains(calls[-training["rounds"][-1]["simulations"] :]).mean() >= 0.9


@pytest.mark.slow
def test_a_killed_run_goes_on_from_its_last_simulation(unbroken, tmp_path):
    calls = []
    for killed_after in (40, 90):
        with pytest.raises(Killed):
            tretf.train(one_at_a_time(simulator := Counting(killed_after)), work=tmp_path, **RUN)
        calls += simulator.calls[bool(calls) :]  # a later process first repeats one call
    estimator = tretf.train(one_at_a_time(simulator := Counting()), work=tmp_path, **RUN)
    np.testing.assert_array_equal(calls + simulator.calls[1:], unbroken[1])
    np.testing.assert_allclose(estimator.sample(OBSERVED, 20), unbroken[0].sample(OBSERVED, 20), atol=1e-5)


@pytest.mark.exhaustive
def test_a_finished_run_takes_more_rounds(unbroken, tmp_path):
    work = shutil.copytree(unbroken[2], tmp_path / "work")
    estimator = tretf.train(
        one_at_a_time(simulator := Counting()), work=work, **RUN | {"simulations": 185, "rounds": 3}
    )
    assert [record["simulations"] for record in estimator.manifest["training"]["rounds"]] == [100, 60, 25]
    assert len(simulator.calls) == 1 + 25


@pytest.mark.slow
@pytest.mark.parametrize(
    ("noise", "changes", "message"),
    [
        (0.11, {}, "other output"),
        (0.1, {"seed": 1}, "its seed"),
        (0.1, {"observed": OBSERVED + 1}, "observed data"),
        (0.1, {"simulations": 150}, "at least so many"),
    ],
)
def test_the_folder_of_another_run_is_refused(unbroken, noise, changes, message):
    with pytest.raises(tretf.InputError, match=message):
        tretf.train(one_at_a_time(Counting(noise=noise)), work=unbroken[2], **RUN | changes)


def test_a_damaged_ledger_is_refused(tmp_path):
    (tmp_path / "rounds.sqlite").write_text("no database" * 99)
    with pytest.raises(tretf.InputError, match="another work folder"), opened(tmp_path):
        pass


@pytest.mark.slow
def test_the_region_is_saved_and_travels(unbroken, tmp_path):
    estimator, theta = unbroken[0], np.linspace(-9, 9, 99)[:, None]
    estimator.save(tmp_path)
    assert json.loads((tmp_path / "manifest.json").read_text())["format_version"] == 3
    for other in tretf.load(tmp_path), pickle.loads(pickle.dumps(estimator)):
        assert json.dumps(other.manifest) == json.dumps(estimator.manifest)
        np.testing.assert_array_equal(other.region.density(theta), estimator.region.density(theta))
        np.testing.assert_array_equal(other.sample(OBSERVED, 9), estimator.sample(OBSERVED, 9))


@pytest.mark.parametrize(
    ("changes", "message", "most_calls"),
    [
        ({"observed": None}, "Give it as `observed`", 0),
        ({"rounds": 0}, "rounds must be", 0),
        ({"rounds": 9}, "at least 180 simulations", 0),
        ({"observed": [np.inf, 0]}, "finite", 0),
        ({"observed": "x"}, "real numbers", 0),
        ({"head": "perceptron"}, "mixture heads", 0),
        ({"start": "nig-ig"}, "Leave out `start`", 0),
        ({"observed": [1.0, 2, 3]}, "like one result", 100),
        ({"observed": [np.nan, 2]}, "NaN", 100),
        ({"observed": np.ones((3, 2))}, "holds 3", 100),
    ],
)
def test_bad_input_is_refused_early(changes, message, most_calls):
    with pytest.raises(tretf.InputError, match=message):
        tretf.train(tretf.Task(simulator := Counting(), PRIOR), **RUN | {"simulations": 170} | changes)
    assert sum(map(len, simulator.calls)) <= most_calls


def test_stored_pairs_are_refused():
    theta = PRIOR.rvs(200, random_state=0)
    with pytest.raises(tretf.InputError, match="simulator of your own"):
        tretf.train(tretf.Task(pairs=(theta, theta), prior=PRIOR), observed=[0.0])


def test_every_kind_of_file_gives_the_same_observation(tmp_path):
    parts = {"prey": np.array([1.0, 2, 3]), "predators": np.array([4.0, 5, 6])}
    task = tretf.Task(
        lambda theta, seed: {name: part + theta[0] for name, part in parts.items()}, PRIOR, vectorised=False
    )
    joined = np.column_stack([*parts.values()])
    np.savez(tmp_path / "parts.npz", **parts)
    np.save(tmp_path / "joined.npy", joined)
    np.savetxt(tmp_path / "spaces.txt", joined)
    pd.DataFrame(parts)[["predators", "prey"]].to_csv(tmp_path / "other order.csv", index=False)
    (tmp_path / "parts.json").write_text(json.dumps({name: part.tolist() for name, part in parts.items()}))
    for path in tmp_path.iterdir():
        np.testing.assert_array_equal(as_batch_of_one(read_observed(path), task.observation), joined[None], path.name)
    vector = tretf.Task(Counting(), PRIOR).observation
    for text in "0.5,0.6\n", "a;b\n0.5;0.6", "x\n0.5\n0.6\n\n":
        (tmp_path / "x.csv").write_text(text)
        np.testing.assert_array_equal(as_batch_of_one(read_observed(tmp_path / "x.csv"), vector), [OBSERVED])
    (tmp_path / "x.csv").write_text("a,b\n0.5,many")
    with pytest.raises(tretf.InputError, match="Cannot read"):
        read_observed(tmp_path / "x.csv")


def events(rate, seed):
    rng = np.random.default_rng(seed)
    if rate > 9.5:
        raise OverflowError
    return {"time": rng.random(count := 5 + rng.poisson(rate)), "size": rng.random(count)}


def walk(theta, seed, length):
    return np.random.default_rng(seed).normal(theta, 1, (len(theta), length))


@pytest.mark.exhaustive
@pytest.mark.filterwarnings("ignore::tretf.SimulationWarning")
@pytest.mark.parametrize("form", ["a size of its own, and failures", "lengths"])
def test_other_forms_of_task(form):
    if form == "lengths":
        task, observed = tretf.Task(walk, PRIOR, lengths=(50, 500)), walk(np.zeros((1, 1)), 1, 70)[0]
    else:
        task = tretf.Task(lambda theta, seed: events(theta[0], seed), stats.uniform(1, 9), vectorised=False)
        observed = events(5, 1)
    estimator = tretf.train(task, **RUN | {"observed": observed})
    assert estimator.sample(observed, 5).shape == (5, 1)
    if form == "lengths":
        assert list(tretf.calibrate(estimator, task, simulations=100).manifest["calibration"]["maps"]) == ["70"]
    else:
        assert list(estimator.manifest["training"]["failed simulations"]) == ["the simulator raised OverflowError"]


TASK_FILE = """
import numpy as np, tretf
from scipy import stats

def simulator(theta, seed):
    with open("rows.txt", "a") as rows:
        print(len(theta), file=rows)
    return np.random.default_rng(seed).normal(theta, 0.1, (len(theta), 2))

task = tretf.Task(simulator, {"mean": stats.uniform(0, 1)})
"""


@pytest.mark.slow
def test_the_command_keeps_to_its_budget_and_writes_draws(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(TASK_FILE)
    (tmp_path / "x.csv").write_text("a,b\n0.5,0.6\n")
    arguments = ["train", "model.py:task", "--out", "out", "--simulations", "180", "--rounds", "2", "--epochs", "2"]
    assert "--observed" in CliRunner().invoke(main, arguments).stderr
    result = CliRunner().invoke(main, [*arguments, "--observed", "x.csv"], catch_exceptions=False)
    assert result.exit_code == 0 and "Round 2 of 2" in result.stderr
    assert np.loadtxt("rows.txt").sum() == 180 and tretf.load("out").region
    assert abs(pd.read_csv("out/draws.csv")["mean"].median() - 0.55) < 0.07
