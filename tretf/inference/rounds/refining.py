"""Improving the last chain with an emulator, where held-out simulations show that the emulator knows better.

A simulator's likelihood is often far simpler than its posterior, and is then learnt from far fewer simulations. The
emulator's posterior and the chain's are pooled geometrically, with the share for the emulator that gives the held-out
simulations the best log score. If that is at least a half, the chain trains on: on the emulator's simulations, and on draws
from the pooled posterior of the observed data. The estimator is still one chain, and keeps no emulator.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import logsumexp, softmax

from tretf.inference.posterior.posteriors import Posteriors
from tretf.inference.posterior.region import Density
from tretf.inference.rounds.cutting import finite_or_nothing, resampled
from tretf.inference.rounds.emulator import Emulator
from tretf.inference.rounds.fitting import Fitter
from tretf.inference.rounds.pool import Pairs, Pool, Weighted, in_box
from tretf.inference.simulation.pieces import Simulation

_MOST_VALUES, _FEWEST_HELD_OUT = 256, 20
# An emulator does not know where the simulator fails, which is part of the posterior.
_MOST_FAILED = 0.01
_MOST_JUDGES, _CANDIDATES_A_JUDGE, _SHARES, _LEAST_SHARE = 300, 100, np.linspace(0, 1, 11), 0.5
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
    share = float(_SHARES[gains.argmax()])
    found = {"share": round(share, 2), "held-out gain": round(float(gains.max()), 3)}
    if share < _LEAST_SHARE:
        return {"used": False, "because": "the chain did better on held-out simulations"} | found

    count = min(_MOST_EMULATED, _MOST_EMULATED_VALUES // max(observed.size, simulated.values[0].size))
    emulated = _emulated(emulator, pool, simulation, count, rng)
    unrefined = Density.copied(fitter.chain, posterior.encoded.summary, space)
    inputs = simulation.inputs(observed)
    for steps in _STAGES:
        theta, importance = _pooled_draws(emulator, unrefined, share, posterior, observed, rng)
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


def _pooled_draws(
    emulator: Emulator,
    unrefined: Density,
    share: float,
    proposal: Posteriors,
    observed: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Draws from the proposal, and the weights that make them draws from the pooled posterior of `observed`."""
    theta, log_proposal = proposal.sample_with_log_prob(_CANDIDATES, rng)
    log_chain = unrefined.log_prob(theta[0])
    with np.errstate(invalid="ignore"):
        log_pooled = log_chain + share * _log_weights(emulator, proposal, observed, theta, log_chain)
        importance = softmax(finite_or_nothing(log_pooled - log_proposal)[0])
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
    """For each of the `_SHARES`, how far pooling raises the log score of held-out simulations, within the region.

    The pooled posterior is normalised over the truth and some of the chain's draws, which errs on the low side.
    """
    simulated = pool.simulated
    rows = rng.permutation(np.flatnonzero(pool.near & simulated.held_out))[:_MOST_JUDGES]
    x, truth = simulated.x[rows], simulated.theta[rows, None]
    encoded = posterior.sampler.encode_inputs(simulation.inputs(x))
    judges = Posteriors(posterior.sampler, encoded, posterior.prior)
    theta, log_chain = judges.sample_with_log_prob(_CANDIDATES_A_JUDGE, rng)
    theta, log_chain = np.concatenate([truth, theta], 1), np.concatenate([judges.log_prob(truth), log_chain], 1)
    log_weights = _log_weights(emulator, judges, x, theta, log_chain)
    counted = np.isfinite(log_weights) & (pool.region.contains(theta) if pool.region else True)
    log_weights, counted = np.where(counted, log_weights, 0)[counted[:, 0]], counted[counted[:, 0]]
    shared = _SHARES[:, None, None] * log_weights
    return (shared[..., 0] - logsumexp(shared, 2, counted / counted.sum(1, keepdims=True))).mean(1)


def _log_weights(
    emulator: Emulator, posteriors: Posteriors, x: np.ndarray, theta: np.ndarray, log_chain: np.ndarray
) -> np.ndarray:
    """The emulator's posterior over the chain's, up to a constant for each of `x`, at `theta` (n, m, p)."""
    box = posteriors.to_box(theta).astype(np.float32)
    with np.errstate(invalid="ignore"):
        return emulator.log_likelihood(box, x) + posteriors.log_prior(theta) - log_chain


def _emulated(emulator: Emulator, pool: Pool, simulation: Simulation, count: int, rng: np.random.Generator) -> Pairs:
    """Pairs like the weighted simulations: the emulator's in the region, and outside it the real ones, repeated."""
    simulated, stock = pool.simulated, pool.stock(count, rng)
    distinct, rows = np.unique(stock, axis=0, return_inverse=True)
    inside = pool.region.contains(distinct)[rows] if pool.region else np.ones(count, bool)
    box = in_box(simulation.space, stock[inside])
    x = emulator.simulate(box, rng)
    usable = simulation.usable(x, Counter())
    parts = [Pairs(simulation.inputs(x[usable]).values, box[usable])]
    if (far := pool.weights * ~pool.near * ~simulated.held_out).any():
        rows = resampled(far, int((~inside).sum()), rng)
        parts.append(Pairs(simulated.values[rows], in_box(simulation.space, simulated.theta[rows])))
    return Pairs(*map(np.concatenate, zip(*parts, strict=True)))
