"""Improving the last chain with an emulator, where held-out simulations show that the emulator knows better.

A simulator's likelihood is often far simpler than its posterior, and is then learnt from far fewer simulations. The
emulator's likelihood is raised to the power, up to 1, under which held-out simulations get the best log score. If that
score beats the chain's, the chain trains on: on the emulator's simulations in the last region, and on draws from the
emulator's posterior of the observed data. The estimator is still one chain, and keeps no emulator.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, softmax

from tretf.inference.posterior.posteriors import Posteriors
from tretf.inference.rounds.cutting import finite_or_nothing, resampled
from tretf.inference.rounds.emulator import Emulator
from tretf.inference.rounds.fitting import Fitter
from tretf.inference.rounds.pool import Pairs, Pool, Weighted, in_box
from tretf.inference.simulation.pieces import Simulation

_MOST_VALUES, _FEWEST_HELD_OUT = 256, 20
# An emulator does not know where the simulator fails, which is part of the posterior.
_MOST_FAILED = 0.01
_MOST_JUDGES, _CANDIDATES_A_JUDGE, _POWERS = 300, 200, np.linspace(0.3, 1, 15)
_MOST_EMULATED, _MOST_EMULATED_VALUES = 100_000, 3_000_000
# Of the draws for the observed data: how many are tried, how many must count, and their share of each batch.
_CANDIDATES, _ENOUGH_EFFECTIVE, _OBSERVED_SHARE = 60_000, 1000, 0.5
# Steps of training. The first stage makes the chain a better source of draws for the second.
_STAGES = (500, 1500)


def refine(
    fitter: Fitter,
    pool: Pool,
    simulation: Simulation,
    posterior: Posteriors,
    observed: np.ndarray,
    rng: np.random.Generator,
    progress: bool,
) -> dict[str, Any]:
    """Train the fitter's chain on, if an emulator helps, and say what was done.

    `posterior` is the chain's, for `observed` (1, ...).
    """
    if obstacle := _obstacle(pool, observed):
        return {"used": False, "because": obstacle}
    simulated, space = pool.simulated, simulation.space
    emulator = Emulator(in_box(space, simulated.theta), simulated.x, pool.near, simulated.held_out, rng)
    gains = _gains(emulator, pool, simulation, posterior, rng)
    power = float(_POWERS[gains.argmax()])
    found = {"power": round(power, 2), "held-out gain": round(float(gains.max()), 3)}
    if not gains.max() > 0:
        return {"used": False, "because": "the chain did better on held-out simulations"} | found

    count = min(_MOST_EMULATED, _MOST_EMULATED_VALUES // max(observed.size, simulated.values[0].size))
    box = in_box(space, pool.stock(count, True, rng))
    x = emulator.simulate(box, rng)
    usable = simulation.usable(x, Counter())
    emulated, inputs = Pairs(simulation.inputs(x[usable]).values, box[usable]), simulation.inputs(observed)
    for steps in _STAGES:
        theta, importance = _weighted_draws(emulator, power, posterior, observed, rng)
        found["effective draws"] = round(float(1 / (importance @ importance)))
        rows, repeats = np.unique(resampled(importance, _CANDIDATES, rng), return_counts=True)
        at_observed = Pairs(inputs.values.repeat(len(rows), 0), in_box(space, theta[rows]))
        # Few effective draws get little weight, or the chain would learn them by heart.
        observed_share = _OBSERVED_SHARE * min(found["effective draws"] / _ENOUGH_EFFECTIVE, 1)
        weights = [np.full(len(emulated.box), (1 - observed_share) / len(emulated.box))]
        weights.append(observed_share * repeats / _CANDIDATES)
        pairs = Pairs(*map(np.concatenate, zip(emulated, at_observed, strict=True)))
        fitter.train_on(Weighted(pairs, np.concatenate(weights), steps * fitter.recipe.batch_size), rng, progress)
        sampler = replace(posterior.sampler)  # the old one has kept the old weights
        posterior = Posteriors(sampler, sampler.encode_inputs(inputs), posterior.prior)
    return {"used": True} | found


def _weighted_draws(
    emulator: Emulator, power: float, proposal: Posteriors, observed: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draws from the proposal, and the weights that make them draws from the emulator's posterior of `observed`."""
    theta, log_proposal = proposal.sample_with_log_prob(_CANDIDATES, rng)
    importance = softmax(_log_weights(emulator, [power], proposal, observed, theta, log_proposal)[0, 0])
    # Truncation (Ionides, 2008) keeps a stray peak of the emulator, far out in the chain's tail, from taking over.
    importance = np.minimum(importance, len(importance) ** -0.5)
    return theta[0], importance / importance.sum()


def _obstacle(pool: Pool, observed: np.ndarray) -> str | None:
    x, last = pool.simulated.x, pool.plans[-1]
    if x.shape[1:] != observed.shape[1:] or np.isnan(x).any() or np.isnan(observed).any():
        return "the data vary in size, or have gaps"
    if not 0 < (np.ptp(x, axis=0) > 0).sum() <= _MOST_VALUES:
        return f"it takes data of 1 to {_MOST_VALUES} values that vary"
    if (pool.near & pool.simulated.held_out).sum() < _FEWEST_HELD_OUT:
        return "too few simulations lie in the region"
    planned = last.region.contains(last.theta).sum() if last.region else len(last.theta)
    if (pool.near & (pool.simulated.round == len(pool.plans))).sum() < (1 - _MOST_FAILED) * planned:
        return "simulations fail in the region"
    return None


def _gains(
    emulator: Emulator, pool: Pool, simulation: Simulation, posterior: Posteriors, rng: np.random.Generator
) -> np.ndarray:
    """For each of the `_POWERS`, the emulator's log score less the chain's, on held-out simulations within the region.

    The emulator's posterior is normalised over the truth and some of the chain's draws, which errs on the low side.
    """
    simulated = pool.simulated
    rows = rng.permutation(np.flatnonzero(pool.near & simulated.held_out))[:_MOST_JUDGES]
    x, truth = simulated.x[rows], simulated.theta[rows, None]
    encoded = posterior.sampler.encode_inputs(simulation.inputs(x))
    judges = Posteriors(posterior.sampler, encoded, posterior.prior)
    theta, log_chain = judges.sample_with_log_prob(_CANDIDATES_A_JUDGE, rng)
    theta, log_chain = np.concatenate([truth, theta], 1), np.concatenate([judges.log_prob(truth), log_chain], 1)
    log_weights = _log_weights(emulator, _POWERS, judges, x, theta, log_chain)
    counted = np.isfinite(log_weights[0]) & (pool.region.contains(theta) if pool.region else True)
    log_weights, counted = log_weights[:, counted[:, 0]], counted[counted[:, 0]]
    log_mean = logsumexp(np.where(counted, log_weights, -np.inf), 2) - np.log(counted.sum(1))
    return (log_weights[..., 0] - log_mean).mean(1)


def _log_weights(
    emulator: Emulator,
    powers: ArrayLike,
    posteriors: Posteriors,
    x: np.ndarray,
    theta: np.ndarray,
    log_chain: np.ndarray,
) -> np.ndarray:
    """(powers, n, m): the emulator's posterior over the chain's at `theta` (n, m, p), but for a factor for each `x`."""
    log_likelihood = emulator.log_likelihood(posteriors.to_box(theta).astype(np.float32), x)
    with np.errstate(invalid="ignore"):
        return finite_or_nothing(np.multiply.outer(powers, log_likelihood) + posteriors.log_prior(theta) - log_chain)
