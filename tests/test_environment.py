"""The user's Keras settings, forks and ArviZ do no harm."""

import json
import sys
import threading
from importlib.util import find_spec

import keras
import numpy as np
import pytest

import tretf
from tretf._keras_settings import float32_keras
from tretf.report.arviz import to_inference_data

OTHER_BACKEND = """
import json, os, pathlib, sys
pathlib.Path(sys.argv[1], "keras.json").write_text(json.dumps({"backend": "jax", "floatx": "float64"}))
os.environ.update(KERAS_HOME=sys.argv[1], KERAS_BACKEND="jax")
"""

# The pools have a time limit, so that a hang fails the test.
FORKS = """
import json, multiprocessing, sys
import numpy as np, tretf
from tretf import Estimator, fit

x = np.load(sys.argv[2])

def in_fork(function, *arguments):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            return pool.apply_async(function, arguments).get(500)
        except tretf.TretfError as error:
            return str(error)

def draw():
    return tretf.load("gaussian-ig").sample(x, 5).tolist()

def own_op():
    import tensorflow as tf
    return int(tf.constant(1) + 1)

def inherited():
    return estimator.sample(x, 5)

answers = {"before": in_fork(draw)}
estimator = tretf.load("gaussian-ig")
answers["parent"], answers["own"] = estimator.sample(x, 5).tolist(), in_fork(own_op)
answers["after"] = [in_fork(draw), in_fork(inherited), in_fork(estimator.sample, x), in_fork(fit, x, "gaussian-ig")]
print(json.dumps(answers))
"""

TENSORFLOW_FIRST = """
import multiprocessing
import tensorflow as tf

def late_import():
    import tretf
    try:
        tretf.load("gaussian-ig")
    except tretf.TretfError as error:
        return str(error)

tf.function(lambda x: x @ x)(tf.eye(300))
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(late_import).get(500))
print(late_import())
"""

FITTING = """
fit = tretf.fit(tretf.simulate("gaussian-ig", [3, 2, 20, 3], 200), "gaussian-ig", draws=50, checks=False)
found = np.r_[np.ravel(fit.draws), np.ravel(fit.forecast(3))]
"""

TRAINING = """
task = tretf.Task(lambda theta, seed: np.random.default_rng(seed).normal(theta, 0.5), stats.norm())
small = {"width": 8, "depth": 1, "components": 2, "head_width": 8, "head_depth": 1}
estimator = tretf.train(task, simulations=300, epochs=1, progress=False, **small)
"""

WORK = {
    "a fit and its forecast": FITTING,
    "training": TRAINING + "found = tretf.calibrate(estimator, task, 'isotonic', simulations=100).sample([1.0], 5)",
    "NUTS": TRAINING + "found = tretf.sample_nuts(estimator, [1.0], 16, chains=2, warmup=10).draws",
}


@pytest.fixture
def keras_settings():
    def choose(floatx, policy):
        keras.config.set_floatx(floatx)
        keras.config.set_dtype_policy(policy)

    yield choose
    choose("float32", "float32")


def test_importing_tretf_loads_neither_tensorflow_nor_keras(run_python):
    result = run_python("import sys, tretf; print({'tensorflow', 'keras'} & set(sys.modules))")
    assert result.stdout == "set()\n", result.stderr


@pytest.mark.slow
@pytest.mark.exhaustive
def test_forks_work_or_are_refused_under_another_configured_backend(run_python, shipped, nig_series, tmp_path):
    np.save(tmp_path / "x.npy", nig_series)
    result = run_python(OTHER_BACKEND + FORKS, tmp_path, tmp_path / "x.npy")
    assert result.returncode == 0, result.stderr
    answers = json.loads(result.stdout)
    assert answers["before"] == answers["parent"] == shipped("gaussian-ig").sample(nig_series, 5).tolist()
    assert all("forked after TensorFlow had started" in answer for answer in answers["after"])
    assert answers["own"] == 2


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux shows a process its threads")
@pytest.mark.skipif(find_spec("jax") is not None, reason="The configured backend must fail to load")
def test_tensorflow_may_be_imported_and_started_before_tretf(run_python, tmp_path):
    result = run_python(OTHER_BACKEND + TENSORFLOW_FIRST, tmp_path)
    assert result.returncode == 0, result.stderr
    in_child, in_parent = result.stdout.splitlines()
    assert "forked after TensorFlow had started" in in_child and in_parent == "None"


def test_keras_loaded_with_another_backend_is_named(monkeypatch, linear):
    monkeypatch.setattr(keras.config, "backend", lambda: "torch")
    for action in (lambda: tretf.load("nig-ig"), lambda: tretf.train(linear.task(), simulations=500, epochs=1)):
        with pytest.raises(tretf.InputError, match="already loaded with the torch backend"):
            action()


@pytest.mark.slow
def test_a_precision_policy_changes_no_draw(keras_settings, shipped, nig_series):
    expected = shipped("gaussian-ig").sample(nig_series, 5)
    keras_settings("float16", "mixed_float16")
    np.testing.assert_array_equal(tretf.load("gaussian-ig").sample(nig_series, 5), expected)
    assert (keras.config.floatx(), keras.config.dtype_policy().name) == ("float16", "mixed_float16")


@pytest.mark.slow
@pytest.mark.exhaustive
def test_precision_settings_change_no_training(keras_settings, linear):
    def draws():
        encoder = keras.Sequential([keras.layers.Dense(8, "tanh"), keras.layers.LayerNormalization()])
        small = {"simulations": 500, "epochs": 1, "components": 2, "head_width": 32, "head_depth": 1}
        estimator = tretf.train(linear.task(encoder=encoder), **small)
        return estimator.sample(np.ones(4), 5)

    expected = draws()
    keras_settings("float64", "mixed_bfloat16")
    np.testing.assert_array_equal(draws(), expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    "work", [pytest.param(name, marks=[pytest.mark.exhaustive] * (WORK[name] != FITTING)) for name in WORK]
)
def test_the_numpy_behaviour_of_tensorflow_changes_no_answer(run_python, work):
    """It cannot be switched off again, so it needs a process of its own."""
    imports = "import tretf, numpy as np, tensorflow as tf; from scipy import stats\n"
    switch = "tf.experimental.numpy.experimental_enable_numpy_behavior()"
    result = run_python(f"{imports}{switch}{WORK[work]}\nprint(found.tolist())")
    assert result.returncode == 0, result.stderr
    exec(imports + WORK[work], plain := {})
    np.testing.assert_allclose(json.loads(result.stdout), plain["found"], rtol=1e-4)


def test_overlapping_threads_restore_floatx(keras_settings):
    keras_settings("float64", "float64")
    entered, released = threading.Event(), threading.Event()

    def hold():
        with float32_keras():
            entered.set()
            released.wait()

    thread = threading.Thread(target=hold, daemon=True)
    with float32_keras():
        thread.start()
        entered.wait()
    while_held = keras.config.floatx()
    released.set()
    thread.join()
    assert (while_held, keras.config.floatx()) == ("float32", "float64")


def test_draws_reach_the_installed_arviz():
    draws = np.arange(12.0).reshape(2, 6)
    data = to_inference_data({"mu": draws}, {"series": np.array([1.0, np.nan, 3.0])})
    np.testing.assert_array_equal(data.posterior["mu"].transpose("chain", "draw"), draws)
    np.testing.assert_array_equal(data.observed_data["series"], [1, np.nan, 3])


def test_a_missing_arviz_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(tretf.InputError, match="`arviz` extra"):
        to_inference_data({"mu": np.zeros((1, 5))}, {})
