"""`--model auto`: rank the families by posterior probability, and take the first that passes the checks of fit."""

import numpy as np
import pandas as pd

from tretf.analysis.posterior import Posterior
from tretf.analysis.support import faults_under
from tretf.models.catalogue import FAMILIES
from tretf.models.chooser import shipped_chooser
from tretf.series import Prepared

# A sample mean may overshoot the largest mean that a model was trained on.
_MEAN_MARGIN = 1.2


def choose(prepared: Prepared, draws: int, seed: int) -> tuple[Posterior, pd.DataFrame]:
    """If no family passes, the one with the fewest failed checks is taken, from those of the data's own kind."""
    rounds = _rounds(prepared.residual.to_numpy())
    probabilities = {name: probability for found in rounds for name, probability in found.items()}
    tried: dict[str, Posterior] = {}
    for name in probabilities:
        tried[name] = Posterior(prepared, name, draws, seed)
        if not tried[name].failures:
            break
    else:
        name = min(rounds[0], key=lambda rival: len(tried[rival].failures))
    shown = probabilities if tried.keys() - rounds[0].keys() else rounds[0]
    ranking = pd.DataFrame(
        {
            "probability": [rounds[0].get(rival, np.nan) for rival in shown],
            "checks": [_verdict(tried.get(rival)) for rival in shown],
            "chosen": [rival == name for rival in shown],
        },
        pd.Index(list(shown), name="model"),
    )
    return tried[name], ranking


def _rounds(x: np.ndarray) -> list[dict[str, float]]:
    """Counts go to the families of counts first, and to the continuous ones only if none of those fits."""
    chooser = shipped_chooser()
    kinds = ["real" if faults_under(x, "positive") else "positive"]
    largest = max(FAMILIES[name].largest_mean for name in chooser.names if FAMILIES[name].support == "counts")
    if not faults_under(x, "counts") and np.nanmean(x) <= _MEAN_MARGIN * largest:
        kinds.insert(0, "counts")
    return [chooser.probabilities(x, kind) for kind in kinds]


def _verdict(posterior: Posterior | None) -> str:
    if posterior is None:
        return "not tried"
    aspects = dict.fromkeys(check.aspect for check in posterior.failures)
    return f"{len(posterior.failures)} fail: {', '.join(aspects)}" if aspects else "pass"
