import numpy as np
import pytest
import tensorflow as tf
from scipy import stats

import tretf
from tretf.distributions.marginal_bases import marginal_of
from tretf.inference.simulation.pieces import Simulation
from tretf.inference.storage.manifest import shipped_folder, shipped_names
from tretf.models.catalogue import FAMILIES, SHIPPED
from tretf.models.trawl_family import TrawlFamily
from tretf.processes.gaps import random_gaps

NAMES = [family.name for family in SHIPPED]


def test_every_family_is_shipped_and_small():
    assert shipped_names() == sorted([*NAMES, "field", "uneven"])
    sizes = {path.parent.name: path.stat().st_size for path in shipped_folder().glob("*/*.npz")}
    assert sizes.pop("general") < 10e6
    assert all(sizes.pop(name) < 4e6 for name in ("field", "uneven", "cycle")) and sum(sizes.values()) < 30e6


@pytest.mark.parametrize("name", [*NAMES, "uneven"])
def test_the_box_maps_back_with_the_right_jacobian(name):
    space, loc_scale = tretf.trawl_task(name).space.in_any_unit(), tf.constant([[3.0, 1.7]], tf.float64)
    box = tf.constant(np.random.default_rng(0).uniform(-0.9, 0.9, (1, 1, len(space.axes))))
    with tf.GradientTape(persistent=True) as tape:
        tape.watch(box)
        theta = space.from_box(box, loc_scale)
    jacobian = tape.jacobian(theta, box, experimental_use_pfor=False).numpy().reshape(len(space.axes), -1)
    np.testing.assert_allclose(space.to_box(theta, loc_scale), box, atol=1e-9)
    expected = -np.linalg.slogdet(jacobian)[1] - len(space.axes) * np.log(2)
    assert space.log_uniform(theta, loc_scale).numpy()[0, 0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("name", ["nig-ig", "nig4-lm"])
def test_the_prior_on_memory_is_as_stated(name):
    family, theta = FAMILIES[name], tretf.trawl_task(name).draw_parameters(3000, 0)
    rate = np.log(-np.log(family.autocorrelation(theta, np.ones(1))[:, 0]))
    low, high = np.log(-np.log([0.99, 0.05]))
    assert stats.kstest(rate, stats.uniform(low, high - low).cdf).pvalue > 0.01
    processes = map(family.process, theta[:100])
    np.testing.assert_allclose([process.autocorrelation(process.lag_at(0.05)) for process in processes], 0.05)


@pytest.mark.parametrize("name", [name for name, family in FAMILIES.items() if isinstance(family, TrawlFamily)])
def test_cumulants_match_the_marginal_density(name):
    family = FAMILIES[name]
    values = {"mu": 6.0, "sigma": 1.3, "beta": 1.5, "shape": 4.0, "kurtosis": 2.0, "asymmetry": -0.4}
    basis = family.basis(*(values[parameter] for parameter in family.names[2:]))
    step = 1.0 if family.support == "counts" else 0.01
    points = np.arange({"real": -100.0, "positive": step, "counts": 0.0}[family.support], 120, step)
    mass = marginal_of(basis).prob(points).numpy() * step
    second, third, fourth = (mass @ (points - 6) ** power for power in (2, 3, 4))
    np.testing.assert_allclose(basis.cumulants(), [mass @ points, second, third, fourth - 3 * second**2], atol=1e-4)
    if "sigma" in family.names:
        assert second == pytest.approx(1.3**2, abs=1e-4)


@pytest.mark.parametrize("name", ["invgauss-ig", "vg-ig"])
def test_presets_give_usable_training_examples(name):
    task = tretf.trawl_task(name)
    simulation = Simulation(task, task.space, task.observation)
    examples, failures = simulation.run(simulation.pieces("training", 250, 0, 300)[0])
    assert failures.total() <= 3 and np.isfinite(examples.values).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name == "nig-ig" else pytest.mark.exhaustive) for name in NAMES]
)
def test_shipped_models_cover_on_short_exact_series(shipped, name):
    recorded = shipped(name).manifest["coverage"][0]
    diagnosis = tretf.diagnose(shipped(name), simulations=250, length=recorded["length"], draws=50, seed=1234)
    # 3.5 standard errors at this size. The close figures are in each manifest.
    np.testing.assert_allclose(diagnosis.parameters["90%"], 0.9, atol=0.067)
    # The prior alone would cover too.
    assert diagnosis.classifiers.loc["joint", "S"] > recorded["classifiers"]["joint"]["S"] - 0.6 > 1


def test_simulate_shapes_names_and_seeds():
    theta = {"gamma_acf": 3, "eta_acf": 2, "mu": [[1], [500]]}
    x = tretf.simulate("poisson-ig", theta, 400, seed=1)
    assert x.shape == (2, 1, 400) and (x == x.round()).all() and x[1].mean() == pytest.approx(500, rel=0.05)
    np.testing.assert_array_equal(x, tretf.simulate("poisson-ig", [[[3, 2, 1]], [[3, 2, 500]]], 400, seed=1))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("nig-ig", [1, 2, 3]), "takes the parameters"),
        (("nig-ig", [1, 2, 0, -1, 0]), "sigma must be"),
        (("nig4-ig", [1, 2, 0, 1, 1, 1]), "asymmetry must be"),
        (("gaussian-ig", [1, 2, np.nan, 1]), "mu must be"),
        (("gaussian-ig", [1, 2, 0, 1], 0), "length"),
        (("gaussian-ig", [1, 2, 0, 1], 10, 0, "slow"), "method"),
        (("nig", [1]), "neither a shipped model"),
    ],
)
def test_simulate_refuses(arguments, message):
    with pytest.raises(tretf.InputError, match=message):
        tretf.simulate(*arguments)


def test_gaps_have_the_asked_share_and_come_in_runs_too():
    rng = np.random.default_rng(0)
    masks = np.array([random_gaps(1000, 0.2, rng) for _ in range(200)])
    assert masks.mean() == pytest.approx(0.2, abs=0.005)
    runs = (np.diff(masks.astype(int)) == 1).sum(1)
    assert runs.min() <= 2 and runs.max() > 150


def test_statistics_ignore_padding_and_the_unit(nig_series):
    from tretf.inference.summaries.version1 import describe, for_unit

    plain = for_unit(describe(nig_series[None]).statistics, "any")
    for changed in (np.pad(nig_series, (7, 90), constant_values=np.nan), nig_series * 1e200, nig_series * 1e-200):
        np.testing.assert_allclose(for_unit(describe(changed[None]).statistics, "any"), plain, atol=2e-3)
