"""Cutting the prior to where a posterior has its mass, and drawing from what is left.

Nothing is drawn from the prior and rejected, so a region may hold any small share of it. The chain's conditionals are
raised to a power below 1, which spreads them over the region, and are inverted as usual. Those draws have a known
density. Weighted, they give the level at which to cut, the region's prior mass, and draws from the cut prior.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from tretf.inference.posterior.calibration import Calibration
from tretf.inference.posterior.posteriors import Posteriors
from tretf.inference.posterior.region import Density, Region

# The shares of the posterior that lie outside the region, outside one that has to grow, and outside the core.
_LEFT_OUT, _LEFT_OUT_IN_GROWING, _OUTSIDE_CORE = 1e-4, 1e-6, 0.01
_POWER = 0.5
_FEWEST_CANDIDATES, _CANDIDATES_A_DRAW = 24_000, 10
_TYPICAL_DRAWS = 1000


class Cut(NamedTuple):
    region: Region
    draws: np.ndarray  # from the prior, cut to the region
    typical: np.ndarray  # from the posterior that it was cut by


def cut(posterior: Posteriors, draws: int, simulated: int, growing: bool, rng: np.random.Generator) -> Cut:
    """For the uncalibrated posterior of one observation. Of the `draws`, the first `simulated` seldom repeat."""
    sampler = posterior.sampler
    count = max(_FEWEST_CANDIDATES, _CANDIDATES_A_DRAW * simulated)
    theta, log_proposal = (part[0] for part in tempered(posterior, _POWER).sample_with_log_prob(count, rng))
    density = Density.copied(sampler.chain, posterior.encoded.summary, sampler.space)
    height = density(theta)
    as_posterior = softmax(finite_or_nothing(density.log_prob(theta) - log_proposal))

    rising = np.argsort(height)
    shares = [_LEFT_OUT_IN_GROWING if growing else _LEFT_OUT, _OUTSIDE_CORE]
    edge, core = height[rising][np.searchsorted(np.cumsum(as_posterior[rising]), shares)].tolist()

    log_weights = np.where(height >= edge, finite_or_nothing(posterior.log_prior(theta) - log_proposal), -np.inf)
    prior_mass = min(float(np.exp(logsumexp(log_weights))) / count, 1.0)
    inside = theta[np.isfinite(log_weights)]
    region = Region(prior_mass, np.stack([inside.min(0), inside.max(0)]), density, edge, core, theta[:0])
    chosen = [resampled(softmax(log_weights), size, rng) for size in (simulated, draws - simulated)]
    return Cut(region, theta[np.concatenate(chosen)], theta[resampled(as_posterior, _TYPICAL_DRAWS, rng)])


def tempered(posterior: Posteriors, power: float) -> Posteriors:
    """With each conditional raised to this power, which is a calibration map with both slopes equal."""
    maps = {1: np.tile([power, power, 0.0], (len(posterior.sampler.chain.blocks), 1))}
    return replace(posterior, sampler=replace(posterior.sampler, calibration=Calibration("beta", maps)))


def resampled(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Indices in proportion to `weights`, in random order. Systematic resampling repeats as few as it can."""
    totals = np.cumsum(weights)
    return rng.permutation(np.searchsorted(totals, (rng.random() + np.arange(count)) / count * totals[-1]))


def finite_or_nothing(log_weights: np.ndarray) -> np.ndarray:
    """A draw on a face of the box may have no density, or an infinite one. It gets no weight."""
    return np.where(np.isfinite(log_weights), log_weights, -np.inf)
