"""Trying the joint forecast on the panel's own past, and correcting it where it failed there.

The neighbours' gains and the errors' correlation come from an autoregression, which the general forecaster is not.
That may know the gains already; it may err at all stations alike, as in the off-season of an epidemic; and on a long,
steady series the mean of the two may beat either.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from tretf.fitting.fields.hindcasts import Hindcasts
from tretf.fitting.fields.neighbours import Step
from tretf.forecasting.joint.paths import Ties
from tretf.forecasting.result import pinball
from tretf.inference.networks.forecast_head import SCORES
from tretf.inference.networks.quantile_levels import at_scores, normal_scores

# The values that are tried, in this order.
_TRUSTS, _SHARES = (1.0, 0.5), (0.0, 0.01, 0.02, 0.04, 0.07, 0.12, 0.2, 0.3, 0.45, 0.6, 0.75, 0.9)
_LEVELS, _INTERVAL, _PATHS = np.arange(1, 10) / 10, 0.8, 200
# Round figures: half way, towards a rival that counts as at most one standard deviation away, as it may be wrong.
_PULL, _FARTHEST_PULL = 0.5, 1.0


class Correction(NamedTuple):
    """
    trust: the part of the gain that is kept.
    pull: how far each distribution is moved towards a rival's median.
    shared: the variance of a further error, common to all the stations.
    """

    trust: float = 1.0
    pull: float = 0.0
    shared: float = 0.0

    def moved(self, quantiles: np.ndarray, step: Step, gain: np.ndarray, rival: np.ndarray) -> np.ndarray:
        """The stations' `quantiles` (..., stations, LEVELS), given their neighbours. The `rival` may be NaN."""
        apart = np.nan_to_num(normal_scores(quantiles, rival)).clip(-_FARTHEST_PULL, _FARTHEST_PULL)
        narrowing = 1 + self.trust * (step.narrowing[:, None] - 1)
        return at_scores(quantiles, (self.trust * gain + self.pull * apart)[..., None] + narrowing * SCORES)


def correction(
    step: Step, past: Hindcasts, truth: np.ndarray, rival: np.ndarray, recorded: Callable[[np.ndarray], np.ndarray]
) -> Correction:
    """The most trust that did no harm, a pull if it helped, and the least shared error that covered the totals.

    `truth` and `rival` are (origins, stations). `recorded` puts values of the distributions on the truth's scale.
    """
    seen = np.isfinite(truth + past.quantiles[..., 0])
    if not (tried := seen.any(1)).any():
        return Correction()
    truth, quantiles, gains, seen = (
        truth[tried, :, None],
        past.quantiles[tried],
        step.held_out[past.origins[tried]],
        seen[tried],
    )

    def moved(trust: float, pull: float) -> np.ndarray:
        return Correction(trust, pull).moved(quantiles, step, gains, rival[tried])

    def log_loss(trust: float, pull: float = 0.0) -> float:
        losses = np.nansum(pinball(truth, recorded(at_scores(moved(trust, pull), ndtri(_LEVELS))), _LEVELS), (0, 2))
        return float(np.log(losses + 1e-300).mean())

    alone = log_loss(0.0)
    trust = next((trust for trust in _TRUSTS if log_loss(trust) <= alone), 0.0)
    pull = _PULL * (log_loss(trust, _PULL) < log_loss(trust))
    joint, total = moved(trust, pull), np.where(seen[..., None], truth, 0).sum(1)
    # Within two standard errors of it, so that chance alone seldom calls for a correction.
    enough = _INTERVAL - 2 * np.sqrt(_INTERVAL * (1 - _INTERVAL) / len(total))
    for shared in _SHARES:
        ties = Ties.of_one_group([step.dependence.with_common(shared)])
        scores = next(ties.each_step(len(total) * _PATHS, np.random.default_rng(0)))
        paths = recorded(at_scores(joint, scores.reshape(-1, len(total), _PATHS).swapaxes(0, 1)))
        if _covered(np.where(seen[..., None], paths, 0).sum(1), total) >= enough:
            break
    return Correction(trust, pull, shared)


def _covered(paths: np.ndarray, truth: np.ndarray) -> float:
    """The share of the truth's ranks that lie in the interval. A tie, as at zero, spreads over all of its ranks."""
    low, high = (paths < truth).sum(1), (paths <= truth).sum(1) + 1
    ends = (paths.shape[1] + 1) * (0.5 + np.array([-0.5, 0.5]) * _INTERVAL)
    return float(np.mean((high.clip(*ends) - low.clip(*ends)) / (high - low)))
