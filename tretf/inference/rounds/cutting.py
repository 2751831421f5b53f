"""Cutting the prior to where a posterior has its mass, and drawing from what is left.

Nothing is drawn from the prior and rejected, so a region may hold any small share of it. The chain's conditionals are
raised to a power below 1, which spreads them over the region, and are inverted as usual. Those draws have a known
density. Weighted, they give the level at which to cut, the region's prior mass, and draws from the cut prior.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from tretf.inference.posterior.calibration import Calibration
from tretf.inference.posterior.posteriors import Posteriors
from tretf.inference.posterior.region import Density, Region

# The plain cut leaves out this share of the posterior.
_LEFT_OUT = 1e-4
# A chain that has seen few simulations near the data can be sure and wrong. So the cut is made further below the
# typical log density than the plain one, by the factor 1 + _CAUTION / sqrt(the simulations that the plain one holds).
_CAUTION, _GENTLEST, _GENTLER_IN_GROWING = 10.0, 2.5, 1.25
_CORE = 0.5  # how far it is from the typical log density to the core's, as a share of the way to the edge
_POWER = 0.5  # of the conditionals, for the plain cut
_FEWEST_CANDIDATES, _CANDIDATES_A_DRAW, _LEVEL_DRAWS, _TYPICAL_DRAWS = 24_000, 10, 8000, 1000


class Cut(NamedTuple):
    region: Region
    draws: np.ndarray  # from the prior, cut to the region
    typical: np.ndarray  # from the posterior that it was cut by


def cut(posterior: Posteriors, seen: np.ndarray, counts: Sequence[int], growing: bool, rng: np.random.Generator) -> Cut:
    """For the uncalibrated posterior of one observation, from a chain that was trained on the parameters `seen`.

    The draws are sets of these `counts`, one after the other. Those of the first seldom repeat.
    """
    density = Density.copied(posterior.sampler.chain, posterior.encoded.summary, posterior.sampler.space)
    theta, log_proposal = _spread_draws(posterior, _POWER, _LEVEL_DRAWS, rng)
    height, weights = density(theta), softmax(finite_or_nothing(density.log_prob(theta) - log_proposal))
    typical = theta[resampled(weights, _TYPICAL_DRAWS, rng)]
    plain_edge, middle = np.quantile(height, [_LEFT_OUT, 0.5], weights=weights, method="inverted_cdf").tolist()
    held = max(int((density(seen) >= plain_edge).sum()), 1)
    gentleness = min(1 + _CAUTION / held**0.5, _GENTLEST) * (_GENTLER_IN_GROWING if growing else 1)
    edge, core = (middle - share * gentleness * (middle - plain_edge) for share in (1, _CORE))

    count = max(_FEWEST_CANDIDATES, _CANDIDATES_A_DRAW * counts[0])
    theta, log_proposal = _spread_draws(posterior, _POWER / gentleness, count, rng)
    log_weights = finite_or_nothing(posterior.log_prior(theta) - log_proposal)
    inside = (density(theta) >= edge) & np.isfinite(log_weights)
    theta, log_weights = theta[inside], log_weights[inside]
    prior_mass = min(float(np.exp(logsumexp(log_weights))) / count, 1.0)
    region = Region(prior_mass, np.stack([theta.min(0), theta.max(0)]), density, edge, core, theta[:0])
    chosen = [resampled(softmax(log_weights), size, rng) for size in counts]
    return Cut(region, theta[np.concatenate(chosen)], typical)


def _spread_draws(
    posterior: Posteriors, power: float, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draws and their log density, with each conditional raised to a power: a calibration map with equal slopes."""
    maps = {1: np.tile([power, power, 0.0], (len(posterior.sampler.chain.blocks), 1))}
    spread = replace(posterior, sampler=replace(posterior.sampler, calibration=Calibration("beta", maps)))
    theta, log_density = spread.sample_with_log_prob(count, rng)
    return theta[0], log_density[0]


def resampled(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Indices in proportion to `weights`, in random order. Systematic resampling repeats as few as it can."""
    totals = np.cumsum(weights)
    return rng.permutation(np.searchsorted(totals, (rng.random() + np.arange(count)) / count * totals[-1]))


def finite_or_nothing(log_weights: np.ndarray) -> np.ndarray:
    """A draw on a face of the box may have no density, or an infinite one. It gets no weight."""
    return np.where(np.isfinite(log_weights), log_weights, -np.inf)
