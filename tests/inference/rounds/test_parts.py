"""The cut, the weights and the zoom, on a chain that is set by hand to a known posterior."""

import numpy as np
import pytest
import tensorflow as tf
from scipy import stats

import tretf
from tretf.inference.networks.architecture import Architecture
from tretf.inference.networks.likelihood_network import LikelihoodNetwork
from tretf.inference.networks.telescoping_chain import Chain
from tretf.inference.parameters.axes import Axis, UnboundedAxis
from tretf.inference.parameters.zoomed_axis import ZoomedAxis, zoomed
from tretf.inference.posterior.posteriors import Posteriors
from tretf.inference.posterior.region import ANY_DATA
from tretf.inference.posterior.sequential_sampler import Sampler
from tretf.inference.rounds.plans import first_plan, later_plan
from tretf.inference.rounds.pool import Pool, Simulated, in_box
from tretf.inference.training.loop import seeded

rng = np.random.default_rng
PRIOR = stats.beta(2, 2, -1, 2)  # on the box itself
TASK = tretf.Task(lambda theta, seed: theta, PRIOR)


def two_normals(first, second, deviation):
    chain = Chain(Architecture(width=2, depth=1, components=2, head_width=2, head_depth=1), [[0]]).create_weights([1])
    chain.set_weights([0 * weight for weight in chain.get_weights()])
    # The head then places its components at -1/3 and 1/3, plus the offsets, in units of the stretch.
    chain.heads[0].last.bias.assign([0, 1, 0, 0, first + 1 / 3, second - 1 / 3, *[np.log(deviation)] * 2])
    sampler = Sampler(chain, TASK.space, TASK.observation, None)
    return Posteriors(sampler, sampler.encode_checked([0.0])[0], TASK.saved_prior)


def test_the_cut_holds_both_modes_and_is_filled_as_the_prior_fills_it():
    seen = np.full((10_000, 1), 0.6)
    plan = later_plan(TASK, two_normals(-0.2, 0.6, 0.001), seen, 2000, False, rng(0))
    grid = np.linspace(-1, 1, 100_001)
    inside = plan.region.contains(grid[:, None])
    # In deviations from a mode. The plain cut is at 3.9, and one of 10,000 simulations a twentieth further.
    reach = np.minimum(abs(grid + 0.2), abs(grid - 0.6)) / 0.001
    assert inside[reach < 3.8].all() and not inside[reach > 4.4].any()
    masses = np.cumsum(PRIOR.pdf(grid) * inside) * (grid[1] - grid[0])
    assert plan.region.prior_mass == pytest.approx(masses[-1], rel=0.05)
    drawn = plan.theta[plan.region.contains(plan.theta), 0]
    assert 1800 <= len(drawn) < 1815 and len(np.unique(drawn)) > 0.95 * len(drawn)
    assert stats.kstest(drawn, lambda value: np.interp(value, grid, masses / masses[-1])).pvalue > 0.01

    of_few, growing = (
        later_plan(TASK, two_normals(-0.2, 0.6, 0.001), seen[:9], 99, on, rng(0)) for on in (False, True)
    )
    assert 1.3 * masses[-1] < of_few.region.prior_mass < growing.region.prior_mass
    assert growing.from_prior > 2 * of_few.from_prior
    assert plan.region.is_left_by(rng(0).normal(0.603, 0.001, (500, 1)))
    assert not plan.region.is_left_by(rng(0).normal(0.6, 0.001, (500, 1)))


def test_the_weights_undo_a_region_that_has_moved():
    plans = [first_plan(TASK, 3000, rng(0))]
    for seed, centre in enumerate([0.2, 0.3], 1):
        plans.append(later_plan(TASK, two_normals(centre, centre, 0.02), np.zeros((1, 1)), 3000, False, rng(seed)))
    theta = np.concatenate([plan.theta for plan in plans])
    pool = Pool(plans, Simulated(theta, *[None] * 5))

    def distance_from_the_prior(draws, weights):
        low, high = 0.25, 0.35
        counts = np.histogram(draws, edges := np.linspace(low, high, 5), weights=weights)[0]
        return np.abs(counts / counts.sum() * (PRIOR.cdf(high) - PRIOR.cdf(low)) / np.diff(PRIOR.cdf(edges)) - 1).max()

    assert distance_from_the_prior(theta[:, 0], None) > 0.2
    assert distance_from_the_prior(theta[:, 0], pool.weights) < 0.1
    assert distance_from_the_prior(pool.stock(20_000, False, rng(3))[:, 0], None) < 0.1
    assert pool.region.contains(pool.stock(99, True, rng(3))).all()


def test_a_zoomed_space_keeps_its_range_and_its_density():
    task = tretf.Task(lambda theta, seed: theta, [stats.uniform(2, 5), stats.lognorm(1), stats.uniform(0, 1)])
    near = np.c_[rng(0).normal([3, 0.5], 0.001, (99, 2)), rng(1).random(99)]
    space, loc_scale = zoomed(task.space, in_box(task.space, near)), tf.constant(ANY_DATA)
    assert [type(axis) for axis in space.axes] == [ZoomedAxis, ZoomedAxis, Axis]
    assert np.ptp(in_box(space, near), axis=0).min() > 0.1
    assert tuple(Axis.from_json(axis.to_json(), [ZoomedAxis, UnboundedAxis]) for axis in space.axes) == space.axes
    assert space.from_box(tf.constant([[[-1.0] * 3, [1.0] * 3]]), loc_scale)[0, :, 0].numpy() == pytest.approx([2, 7])
    theta = tf.constant(task.draw_parameters(50, 0)[None])
    with tf.GradientTape() as tape:
        tape.watch(theta)
        box = space.to_box(theta, loc_scale)
    np.testing.assert_allclose(space.from_box(box, loc_scale), theta, rtol=1e-9)
    np.testing.assert_allclose(np.log(tape.gradient(box, theta) / 2).sum(2), space.log_uniform(theta, loc_scale))


def test_the_likelihood_network_draws_from_its_own_normalised_density():
    network, generator = seeded(0, lambda: LikelihoodNetwork(2, 1)), rng(0)
    network.set_weights([weight + generator.normal(0, 0.03, weight.shape) for weight in network.get_weights()])
    axis = np.linspace(-12, 12, 161, dtype=np.float32)
    grid = np.stack(np.meshgrid(axis, axis), -1).reshape(-1, 2)
    box = np.full((len(grid), 1), 0.7, np.float32)
    masses = np.exp(network.log_density(box, grid)) * (axis[1] - axis[0]) ** 2
    assert masses.sum() == pytest.approx(1, abs=0.005)
    numbers = generator.random(grid.shape, np.float32), generator.standard_normal(grid.shape, np.float32)
    draws = network.draw(box, *map(tf.constant, numbers)).numpy()
    for statistic in (lambda x: x, lambda x: x**2, lambda x: x.prod(1, keepdims=True)):
        error = statistic(draws).std(0) / len(draws) ** 0.5
        assert (np.abs(statistic(draws).mean(0) - masses @ statistic(grid)) < 4 * error).all()
