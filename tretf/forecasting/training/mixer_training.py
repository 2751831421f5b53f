"""Training the mixer, after the network, on series with covariates and on groups of related series."""

from collections.abc import Hashable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from tretf._limits import LONGEST_PAST
from tretf.forecasting.effects.covariates import Covariates
from tretf.forecasting.effects.mixer_rows import PLAIN, MixerRows, evidence_of
from tretf.forecasting.effects.views import from_the_end
from tretf.forecasting.forecaster import General
from tretf.forecasting.inputs import Batch, Inputs, Traced, in_batches
from tretf.forecasting.prior.effects import Simulated, draw_group
from tretf.forecasting.prior.kinds import Clock
from tretf.forecasting.prior.parts import Parts
from tretf.forecasting.prior.series import Mixture, draw_sampling
from tretf.forecasting.together import Group, Member
from tretf.forecasting.training.examples import outcome_of, random_horizons, untied
from tretf.forecasting.training.network_training import fitted_loss, forecast_loss, held_out_score
from tretf.forecasting.training.store import simulated
from tretf.inference.networks.recipe import Recipe
from tretf.inference.training.loop import Learner

_ROWS_A_PIECE, _STEPS_A_BATCH = 10_000, 8000
# In its whole spread, a row that hedged between views far apart would cost next to nothing.
_SPREAD_POWER = 0.3
_GROUPED = 0.25  # the share of batches
_LEAST_SPREAD, _FARTHEST = 0.05, 300  # in units


class MixerExamples(NamedTuple):
    """The fields of `MixerRows`, and then what followed."""

    present: np.ndarray
    quantiles: np.ndarray
    covariate_errors: np.ndarray
    zero_logits: np.ndarray
    ceiling_logit: np.ndarray
    closed_odds: np.ndarray
    zero_shift: np.ndarray
    atoms_allowed: np.ndarray
    of_views: np.ndarray
    common: np.ndarray
    value: np.ndarray
    outcome: np.ndarray

    def rows(self, index: np.ndarray | slice) -> "MixerExamples":
        return MixerExamples(*(part[index] for part in self))


class Case(NamedTuple):
    """A simulated series as a user would give it, and its values at its horizons."""

    inputs: Inputs
    truth: np.ndarray


def train_mixer(general: General, recipe: Recipe, seed: int, work: Path, client: Any = None) -> float:
    """Returns the held-out loss."""
    examples = simulated(
        work / "effects",
        MixerExamples,
        _examples,
        _Source(general),
        count=recipe.simulations,
        piece_size=_ROWS_A_PIECE,
        seed=seed,
        client=client,
    )

    def loss(batch: MixerExamples, _: Any = None, power: float = _SPREAD_POWER) -> tf.Tensor:
        quantiles, atom_logits, _ = general.mixer(MixerRows(*batch[:-2]))
        return forecast_loss(quantiles, atom_logits, batch.value, batch.outcome, _LEAST_SPREAD, power)

    learner = Learner(general.mixer, loss, held_out_score(partial(loss, power=0.0), examples.held_out, recipe), recipe)
    return fitted_loss(learner, examples, seed, work / "mixer.npz")


def draw_cases(rng: np.random.Generator, general: General, grouped: bool) -> list[Case]:
    """A batch on one clock: unrelated series with covariates, or one group with its guides."""
    sampling, clock, length = draw_sampling(rng)
    # Long series teach little more than those of a few thousand values, and cost much more.
    while length < 12 or clock.step > 100 or rng.random() > min((1000 / length) ** 0.7, 0.4 if clock.step > 10 else 1):
        sampling, clock, length = draw_sampling(rng)
    reach = min(sampling.horizon, 50 if grouped else 200, length)
    kinds = int(rng.choice([1, 1, 1, 2, 2, 3, 4, *([6, 9] if length < 1000 else [2, 3])]))
    if grouped:
        return _related_cases(rng, general, sampling.mixture, clock, min(length, 700), reach, min(kinds, 3))
    count = int(np.clip(_STEPS_A_BATCH // length, 1, 20))
    drawn = [draw_group(rng, sampling.mixture, clock, length + reach, 1, kinds)[0] for _ in range(count)]
    # Unknown covariates change nothing, and let the series share a batch.
    most = max(len(one.covariates) for one in drawn)
    return [case for one in drawn if (case := _case(rng, _padded(one, most), clock, 0, length, reach))]


def _related_cases(
    rng: np.random.Generator, general: General, mixture: Mixture, clock: Clock, length: int, reach: int, kinds: int
) -> list[Case]:
    """A few of a group's old members, and some new ones."""
    kinds *= rng.random() < 0.4
    old, new = round(Parts(rng, 0).log_uniform(1, 30 if kinds else 80)), 8
    drawn = draw_group(rng, mixture, clock, length + reach, old + new, kinds)
    kept = np.minimum(4 * max(min(clock.periods, default=12), 8), length) ** rng.random(new) + 1
    starts = [0] * old + np.maximum(length - kept.astype(int), 0).tolist()
    cases = {
        place: case
        for place, (one, start) in enumerate(zip(drawn, starts, strict=True))
        if (case := _case(rng, one, clock, start, length, reach))
    }
    members: dict[Hashable, Member] = {place: Member(case.inputs, length - 1) for place, case in cases.items()}
    donors: dict[Hashable, Member] = {place: members[place] for place in cases if place < old + old // 8}
    if not donors or not (wanted := [place for place in cases if place >= old - 5]):
        return []
    guided = Group.of(general, donors).guided(general, {place: members[place] for place in wanted})
    return [cases[place]._replace(inputs=inputs) for place, inputs in zip(wanted, guided, strict=True) if inputs.guides]


def _padded(one: Simulated, count: int) -> Simulated:
    more = 0, count - len(one.covariates)
    return Simulated(
        one.values, np.pad(one.covariates, [more, (0, 0)], constant_values=np.nan), np.pad(one.past_only, more)
    )


def _case(rng: np.random.Generator, one: Simulated, clock: Clock, start: int, length: int, reach: int) -> Case | None:
    values, covariates = one.values[start:length][-LONGEST_PAST:], one.covariates[:, start:].copy()
    if np.isnan(values[-1]) or not np.isfinite(np.nansum(one.values)):
        return None
    # How far to trust an effect is learnt from many series, and not from many rows of one. A long one costs more.
    horizons = np.append(random_horizons(rng, clock, reach, (5 + length // 140,)).clip(1, reach), reach)
    covariates[one.past_only, len(values) :] = np.nan
    known = Covariates(covariates, one.past_only) if len(covariates) else None
    periods = clock.periods if clock.periods and clock.periods[0] <= len(values) else ()
    names = tuple(map(str, range(len(covariates))))
    return Case(Inputs(values, horizons, periods, False, known, names), one.values[length - 1 + horizons])


class _Source:
    """The forecaster, and its graph from a batch to the mixer's rows. A worker builds the graph for itself."""

    def __init__(self, general: General) -> None:
        self.general, self.traced_rows = general, Traced(self._rows)

    def __reduce__(self) -> tuple[type, tuple[General]]:
        return _Source, (self.general,)

    def _rows(self, batch: Batch) -> tuple[Any, ...]:
        view_of, batch = self.general.view_of, batch._replace(values=self.general.cleaned(batch.values))
        plain = view_of(batch.values, batch.signed, batch.periods, from_the_end(batch.values, batch.horizons))
        evidence = evidence_of(view_of, plain, *batch)
        return evidence.rows, evidence.centre, evidence.unit, plain.features.ceiling, plain.features.whole


def _examples(source: _Source, rng: np.random.Generator) -> MixerExamples:
    while not (cases := draw_cases(rng, source.general, rng.random() < _GROUPED)):
        pass
    results = in_batches(source.traced_rows, [case.inputs for case in cases])
    rows = MixerRows(*map(np.concatenate, zip(*(one[0] for one in results), strict=True)))
    centre, unit, ceiling, whole = (np.concatenate([one[place][:, 0] for one in results]) for place in range(1, 5))
    truth = np.concatenate([case.truth for case in cases])
    value = ((untied(truth, whole, rng) - centre) / unit).clip(-_FARTHEST, _FARTHEST).astype(np.float32)
    examples = MixerExamples(*rows, value, outcome_of(truth, ceiling, rows.atoms_allowed > 0))
    return examples.rows(~np.isnan(value) & rows.present[:, PLAIN + 1 :].any(1))
