"""What is measured of each simulation."""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from tretf.inference.diagnostics import coverage_ranks as ranks
from tretf.inference.posterior.estimator import Estimator
from tretf.inference.posterior.sequential_sampler import ClassifierLogits
from tretf.inference.simulation.pieces import Examples
from tretf.inference.training.validation import classifier_logits, posteriors_of, stacked

UNIFORM_POINTS = 16


class Measures(NamedTuple):
    """Arrays with a row per simulation. `logit` is the log of the normalised posterior over the uniform density."""

    theta: np.ndarray
    median: np.ndarray
    inputs: np.ndarray
    log_ratio: np.ndarray  # at the truth, over the prior
    logit_at_truth: np.ndarray
    logit_elsewhere: np.ndarray  # at the draws, then at UNIFORM_POINTS uniform points
    joint_rank: np.ndarray
    tarp_rank: np.ndarray
    parameter_rank: np.ndarray
    classifier_rank: np.ndarray
    # (simulations, 2, p): how far the truth is from its own draws, and from those of another simulation
    distances: np.ndarray


class Measurements(NamedTuple):
    measures: Measures
    classifier_logits: ClassifierLogits

    @classmethod
    def joined(cls, parts: list["Measurements"]) -> "Measurements":
        return cls(*(stacked(list(column)) for column in zip(*parts, strict=True)))


def measure(estimator: Estimator, examples: Examples, seed: int, draws: int) -> Measurements:
    rng, batch = np.random.default_rng(seed), posteriors_of(estimator, examples)
    box = batch.draw_box(draws, seed)
    uniform = rng.uniform(-1, 1, (len(box), UNIFORM_POINTS, box.shape[2]))
    # Just inside the faces, where every axis is finite.
    theta = batch.from_box(np.concatenate([examples.box[:, None], box, uniform], 1) * (1 - 1e-7))
    log_prob = batch.log_prob(theta)
    logit = log_prob - batch.sampler.space.log_uniform(tf.constant(theta), tf.constant(examples.loc_scale)).numpy()
    # The axes' own priors can be improper, so S is then measured against the uniform density on the box.
    prior = estimator.prior
    log_ratio = logit[:, 0] if prior is None else log_prob[:, 0] - prior.log_prob(examples.theta)
    drawn = slice(1, 1 + draws)
    block_logits = classifier_logits(estimator, examples, seed)
    measures = Measures(
        theta=examples.theta,
        median=np.median(theta[:, drawn], 1),
        inputs=examples.values,
        log_ratio=log_ratio,
        logit_at_truth=logit[:, 0],
        logit_elsewhere=logit[:, 1:].astype(np.float32),
        joint_rank=ranks.density_rank(log_prob[:, 0], log_prob[:, drawn], rng),
        tarp_rank=ranks.tarp_rank(examples.box, box, rng),
        parameter_rank=ranks.rank_among(examples.theta, theta[:, drawn], rng),
        classifier_rank=ranks.density_rank(block_logits.at_truth, block_logits.at_draws.transpose(0, 2, 1), rng),
        distances=np.stack(
            [np.sqrt(np.abs(box_draws - examples.box[:, None])).mean(1) for box_draws in (box, np.roll(box, 1, 0))], 1
        ),
    )
    return Measurements(measures, block_logits)
