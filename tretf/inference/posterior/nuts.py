"""TFP's No-U-Turn sampler on the very density that the Chebyshev sampler draws from, for comparison.

Chains move in an unbounded space that tanh maps onto the box. Chebyshev draws give their starts, and the affine
map that makes the posterior roughly standard normal; the step size adapts during the warm-up.
"""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
import tensorflow as tf
import tensorflow_probability as tfp

from tretf._graphs import Compiled
from tretf._limits import MOST_DRAWS, checked_seed, whole_number
from tretf.errors import InputError
from tretf.inference.posterior.posteriors import Posteriors
from tretf.inference.posterior.sequential_sampler import Encoded, Sampler

_PILOT_DRAWS = 1000


@dataclass(frozen=True)
class NutsResult:
    """`draws` is (draws, p), the chains interleaved. `ess` and `r_hat` are (p,).

    seconds: what the chains took, with their warm-up and any compilation, but not their start or these diagnostics.
    """

    draws: np.ndarray
    ess: np.ndarray
    r_hat: np.ndarray
    divergences: int
    chains: int
    seconds: float


def nuts_from(batch: Posteriors, draws: int, seed: int, chains: int = 8, warmup: int = 100) -> NutsResult:
    """`sample_nuts` for a batch of one."""
    calibration = batch.sampler.calibration
    if calibration and calibration.method == "isotonic":
        raise InputError(
            "NUTS needs a smooth density, and isotonic calibration has flat steps and kinks. "
            "Use the Chebyshev sampler, or calibrate with method 'beta'."
        )
    draws, seed = whole_number(draws, "draws", 1, MOST_DRAWS), checked_seed(seed)
    chains, warmup = whole_number(chains, "chains", 2, _PILOT_DRAWS), whole_number(warmup, "warmup", 10)
    free = np.arctanh(batch.draw_box(_PILOT_DRAWS, seed)[0] * (1 - 1e-6))
    centre, factor = free.mean(0), np.linalg.cholesky(np.atleast_2d(np.cov(free.T))).astype(np.float32)
    start = np.linalg.solve(factor, (free[:chains] - centre).T).T

    steps = max(-(-draws // chains), 8)
    run = _compiled(batch.sampler, steps, warmup)
    began = time.perf_counter()
    box, diverged = run(
        batch.encoded, start, centre, factor, np.random.default_rng(seed).integers(2**31, size=2, dtype=np.int32)
    )
    seconds = time.perf_counter() - began
    theta = batch.from_box(np.reshape(box, (1, steps * chains, -1)))[0]
    # Ranks make the diagnostics the same in any unit, and safe for heavy tails.
    ranks = theta.argsort(0).argsort(0).reshape(steps, chains, -1).astype(np.float64)
    r_hat = np.sqrt(tfp.mcmc.potential_scale_reduction(ranks, split_chains=True))
    return NutsResult(theta[:draws], _effective_size(ranks), r_hat, int(np.sum(diverged)), chains, seconds)


def _effective_size(values: np.ndarray) -> np.ndarray:
    """TFP drops the zero imaginary part of an FFT by a cast, of which TensorFlow would warn the user."""

    def other_notices(record: logging.LogRecord) -> bool:
        return "discard the imaginary part" not in record.getMessage()

    tf.get_logger().addFilter(other_notices)
    try:
        return tfp.mcmc.effective_sample_size(values, cross_chain_dims=1, filter_beyond_positive_pairs=True).numpy()
    finally:
        tf.get_logger().removeFilter(other_notices)


@lru_cache(maxsize=8)
def _compiled(sampler: Sampler, steps: int, warmup: int) -> Callable[..., tuple[tf.Tensor, tf.Tensor]]:
    def run(encoded: Encoded, start: tf.Tensor, centre: tf.Tensor, factor: tf.Tensor, seed: tf.Tensor) -> Any:
        def unwhitened(position: tf.Tensor) -> tf.Tensor:
            return centre + tf.linalg.matvec(factor, position)

        def target(position: tf.Tensor) -> tf.Tensor:
            free = unwhitened(position)
            log_density = sampler.smooth_log_density(encoded, tf.tanh(free)[None])[0]
            # TFP's bijector would make this float64 under TensorFlow's NumPy behaviour.
            log_slope = 2 * (math.log(2) - free - tf.nn.softplus(-2 * free))
            return tf.reshape(log_density, position.shape[:1]) + tf.reduce_sum(log_slope, -1)

        nuts = tfp.mcmc.NoUTurnSampler(target, step_size=0.5, max_tree_depth=7)
        kernel = tfp.mcmc.DualAveragingStepSizeAdaptation(nuts, int(0.8 * warmup), target_accept_prob=0.8)
        positions, diverged = tfp.mcmc.sample_chain(
            steps,
            start,
            kernel=kernel,
            num_burnin_steps=warmup,
            trace_fn=lambda _, results: results.inner_results.has_divergence,
            seed=seed,
        )
        return tf.tanh(unwhitened(positions)), diverged

    return Compiled(partial(tf.function, run, autograph=False))
