"""`--model auto`: the most probable family of the data's support, and if it fails the checks, the ambit model.

A series with a plain cycle is first tried with the cycle model, which the chooser does not know.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tretf._support import Support
from tretf.data import Request
from tretf.fitting.checks.statistics import MEMORY
from tretf.fitting.cycle_evidence import has_cycle
from tretf.fitting.posterior import Posterior
from tretf.fitting.summarised import Summarised
from tretf.inference.storage.manifest import UNEVEN
from tretf.models import ambit, cycle
from tretf.models.catalogue import FAMILIES
from tretf.models.chooser import ROUNDED, shipped_chooser

_WIDEST = {Support.COUNTS: ambit.COUNTS, Support.AMOUNTS: ambit.ZEROS}
_CYCLE = cycle.FAMILY.name
# A sample mean may overshoot the largest mean that a model was trained on.
_MEAN_MARGIN = 1.2
# Whole numbers are counts unless the chooser is this sure that they are rounded.
# The opposite error costs less.
_SURELY_ROUNDED = 0.8
# Round figures, as are those above: the least probability of a second choice, and a share of zeros that may be chance.
_WORTH_TRYING, _FEW_ZEROS = 0.05, 0.01


class Choice(NamedTuple):
    posterior: Posterior
    ranking: pd.DataFrame


def choose(request: Request, seed: int, checks: bool = True) -> Choice:
    kind, summarised, probabilities = _candidates(request)

    def attempt(name: str) -> Posterior:
        # The model of real values competes with the others where their support may be an accident.
        as_real = kind.has_zeros and FAMILIES[name].support == Support.REAL
        return Posterior(Summarised(request.prepared()) if as_real else summarised, name, seed, checks=checks)

    first, *others = probabilities
    widest = first if request.history.irregular else _WIDEST.get(kind, ambit.FAMILY).name
    likely = sorted((name for name in others if probabilities[name] >= _WORTH_TRYING), key=probabilities.__getitem__)
    order = [first, *([widest] if first != widest else likely)[-1:]]
    if not request.history.irregular and has_cycle(summarised.prepared):
        order, probabilities = [_CYCLE, *order], {_CYCLE: np.nan} | probabilities
    tried: dict[str, Posterior] = {}
    for chosen in order:
        tried[chosen] = attempt(chosen)
        if not checks or _passes(tried[chosen]):
            break
    else:
        # If none passes, the widest is the least wrong, unless the cycle model does better on the memory.
        chosen = min([widest, *[_CYCLE] * (_CYCLE in tried)], key=lambda name: _memory_failures(tried[name]))
    ranking = pd.DataFrame(
        {
            "probability": list(probabilities.values()),
            "checks": [_verdict(tried.get(name) if checks else None) for name in probabilities],
            "chosen": [name == chosen for name in probabilities],
        },
        pd.Index(list(probabilities), name="model"),
    )
    return Choice(tried[chosen], ranking)


def _candidates(request: Request) -> tuple[Support, Summarised, dict[str, float]]:
    """The kind of data, the series as prepared for it, and its families' probabilities, the first choice first."""
    if request.history.irregular:
        return Support.REAL, Summarised(request.prepared()), {UNEVEN: 1.0}
    x, chooser = request.recorded.to_numpy(), shipped_chooser()
    if (
        request.keeps_support
        and not Support.COUNTS.fault(x)
        and not (request.rounding and request.rounding.step > 1 and request.rounding.origin == 0 < np.nanmin(x))
        and np.nanmean(x) <= _MEAN_MARGIN * ambit.COUNTS.largest_mean
    ):
        summarised = Summarised(request.prepared(multiplicative=True))
        weights = chooser.probabilities_from(summarised.inputs.values, Support.COUNTS, _trained_on(np.nanmean(x)))
        rounded = weights.pop(ROUNDED) * (np.nanmin(x) > 0)
        if rounded <= _SURELY_ROUNDED:
            weights |= {ambit.FAMILY.name: rounded} if rounded else {}
            total = sum(weights.values())
            return Support.COUNTS, summarised, {name: value / total for name, value in weights.items()}
    if request.keeps_support and np.nanmin(x) == 0:
        # A few zeros may be chance, or the end of a scale, so the model of real values is then as likely.
        names = [ambit.ZEROS.name, *[ambit.FAMILY.name] * bool((x == 0).sum() < _FEW_ZEROS * np.isfinite(x).sum())]
        return Support.AMOUNTS, Summarised(request.prepared(multiplicative=True)), dict.fromkeys(names, 1 / len(names))
    kind = Support.POSITIVE if request.keeps_support and request.design.empty and np.nanmin(x) > 0 else Support.REAL
    summarised = Summarised(request.prepared())
    return kind, summarised, chooser.probabilities_from(summarised.inputs.values, kind)


def _trained_on(mean: float) -> list[str]:
    return [ROUNDED, *(name for name, family in FAMILIES.items() if mean <= _MEAN_MARGIN * family.largest_mean)]


def _passes(posterior: Posterior) -> bool:
    return not posterior.failures and not posterior.pressed_edges().any()


def _memory_failures(posterior: Posterior) -> int:
    return sum(check.aspect == MEMORY for check in posterior.failures)


def _verdict(posterior: Posterior | None) -> str:
    if posterior is None:
        return "not tried"
    if aspects := dict.fromkeys(check.aspect for check in posterior.failures):
        return f"{len(posterior.failures)} fail: {', '.join(aspects)}"
    return "pass" if _passes(posterior) else "at its edge"
