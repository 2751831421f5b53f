"""Fitting calibration maps to fresh simulations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import optimize
from scipy.special import expit

from tretf._limits import checked_seed, whole_number
from tretf.errors import InputError
from tretf.inference.posterior.calibration import LOGIT_GRID, METHODS, Calibration
from tretf.inference.posterior.estimator import Estimator
from tretf.inference.posterior.sequential_sampler import ClassifierLogits
from tretf.inference.simulation.task import Task
from tretf.inference.training.validation import Validation, class_zero, classifier_logits, outputs_of, stacked

# A prior on log a and log b, which keeps a map near the identity where the simulations say little.
_PRIOR_DEVIATION = 0.2
_SIMULATIONS_PER_BIN = 250  # so that a bin's logit has an error of about 1 / sqrt(250) = 0.06


def calibrated(
    estimator: Estimator,
    task: Task,
    method: str,
    lengths: Sequence[int] | None,
    simulations: int,
    seed: int,
    client: Any,
    progress: bool,
) -> Estimator:
    """`tretf.calibrate`, for an estimator."""
    if method not in METHODS:
        raise InputError(f"The method must be 'beta' or 'isotonic', not {method!r}.")
    simulations, seed = whole_number(simulations, "simulations", 100), checked_seed(seed)
    validation, old = Validation.of(estimator.recalibrated(None), task), estimator.sampler.calibration
    wanted = set(_usual_lengths(validation.task) if lengths is None or not len(lengths) else lengths)
    maps = dict(old.maps) if old and old.method == method else {}
    if old and old.method != method and task.lengths:
        wanted |= old.maps.keys()
    observation = estimator.sampler.observation
    for length in [validation.checked_length(length) for length in sorted(wanted)]:
        pieces = validation.simulation.pieces("calibration", simulations, seed, length)
        block_logits = stacked(validation.run(classifier_logits, pieces, client, progress))
        # If no length can be asked for, one map serves them all.
        maps[length or observation.shape[0] or max(observation.lengths or [1])] = fit_maps(block_logits, method)
    return estimator.recalibrated(Calibration(method, maps))


def fit_maps(block_logits: ClassifierLogits, method: str) -> np.ndarray:
    fit = _beta_map if method == "beta" else _isotonic_map
    return np.array([fit(block_logits, block) for block in range(block_logits.at_truth.shape[1])]).round(5)


def _usual_lengths(task: Task) -> list[Any]:
    """The ends of the task's range, and lengths between them that differ at most threefold."""
    if task.lengths is None:
        return [None]
    shortest, longest = task.lengths
    steps = max(2, int(np.ceil(np.log(longest / shortest) / np.log(3))))
    return np.geomspace(shortest, longest, steps + 1).round().astype(int).tolist()


def _beta_map(block_logits: ClassifierLogits, block: int) -> np.ndarray:
    """a and b maximise the normalised log score. Cross-entropy would heed the tails, and hardly see a sharp peak.

    Normalising cancels c, which is then set by cross-entropy, so that the classes balance.
    """
    logits, weights = class_zero(block_logits, block)
    truth, everywhere = _beta_terms(block_logits.at_truth[:, block].astype(np.float64)), _beta_terms(logits)
    log_weights = np.log(weights)

    def loss(log_slopes: np.ndarray) -> tuple[float, np.ndarray]:
        slopes = np.exp(log_slopes)
        terms = everywhere @ slopes + log_weights
        top = terms.max(1, keepdims=True)
        shares = np.exp(terms - top)
        total = shares.sum(1, keepdims=True)
        expected = np.tensordot(shares / total, everywhere, 2)
        value = (top + np.log(total)).sum() - truth.sum(0) @ slopes + (log_slopes**2).sum() / (2 * _PRIOR_DEVIATION**2)
        gradient = (expected - truth.sum(0)) * slopes + log_slopes / _PRIOR_DEVIATION**2
        return value / len(truth), gradient / len(truth)

    slopes = np.exp(optimize.minimize(loss, np.zeros(2), jac=True, method="BFGS").x)
    joint, redrawn = truth @ slopes, everywhere @ slopes

    def imbalance(shift: float) -> float:
        return float(expit(-joint - shift).sum() - (weights * expit(redrawn + shift)).sum())

    return np.append(slopes, optimize.brentq(imbalance, -100, 100, xtol=1e-5))


def _beta_terms(logit: np.ndarray) -> np.ndarray:
    return np.stack([-np.logaddexp(0, -logit), np.logaddexp(0, logit)], -1)


def _isotonic_map(block_logits: ClassifierLogits, block: int) -> np.ndarray:
    """Isotonic regression of the class on the logit, joined by straight lines, and continued with slope 1.

    Logits are first pooled in bins that all hold some of class 1; a step at 0 would rule out possible parameters.
    """
    joint, redrawn, weights = outputs_of(block_logits, block)
    edges = np.quantile(joint, np.linspace(0, 1, max(4, len(joint) // _SIMULATIONS_PER_BIN) + 1)[1:-1])
    size = len(edges) + 1
    ones = np.bincount(np.searchsorted(edges, joint), minlength=size) / len(joint)
    place = np.searchsorted(edges, redrawn)
    zeros, claimed = np.bincount(place, weights, size), np.bincount(place, weights * np.exp(redrawn), size)
    used = (ones > 0) & (claimed > 0)
    ones, zeros, claimed = ones[used], zeros[used], claimed[used]
    odds = optimize.isotonic_regression(ones / zeros, weights=zeros).x
    raw = np.log(claimed / zeros)
    return np.interp(LOGIT_GRID, raw, np.log(odds) - raw)
