"""Training the head that predicts at any time. Its rows need each series' posterior, so it follows the chain.

It also fills the gaps of regular series of any support, so some of its series are counts, or amounts with zeros.
"""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tretf.inference.networks.forecast_head import ForecastShape
from tretf.inference.networks.recipe import Recipe
from tretf.inference.posterior.estimator import Estimator
from tretf.inference.simulation.bank import Bank
from tretf.inference.simulation.pieces import Piece, Simulation
from tretf.inference.summaries.observation import Inputs, Observation
from tretf.inference.training.forecast_training import train_forecast_head
from tretf.models.family import Family
from tretf.models.uneven.kriging import CONDITIONS, DRAWS, OFFSETS, Covariance, rows_at
from tretf.models.uneven.patterns import log_uniform
from tretf.models.uneven.task import Sample, UnevenTask

_TARGETS = 32
_SHARE_OF_SIMULATIONS = 0.2


def with_predictive_head(
    estimator: Estimator, family: Family, recipe: Recipe, seed: int, work: Path | None, client: Any = None
) -> Estimator:
    task, sampler = _PredictionTask(family, estimator), estimator.sampler
    count = max(round(_SHARE_OF_SIMULATIONS * recipe.simulations), 100)
    bank = Bank(Simulation(task, task.space, task.observation), count, seed + 1, work and work / "targets", client)
    shape, checkpoint = ForecastShape(OFFSETS, CONDITIONS, family.forecast_width), work and work / "head.npz"
    head, scores = train_forecast_head(shape, sampler.chain, bank, recipe, seed, checkpoint, True)
    provenance = replace(estimator.provenance, training=estimator.provenance.training | {"forecast": scores})
    return replace(estimator, sampler=replace(sampler, forecast_head=head), provenance=provenance)


def standard_draws(estimator: Estimator, inputs: Inputs, count: int, seed: int) -> np.ndarray:
    """(series, count, p), in each series' standard units."""
    standard = Inputs.standard(inputs.values, inputs.length)
    return estimator.given(estimator.sampler.encode_inputs(standard)).sample(count, seed)


class _PredictionTask(UnevenTask):
    threadsafe = False

    def __init__(self, family: Family, estimator: Estimator) -> None:
        super().__init__(family)
        self.estimator = estimator

    def times(self, length: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Some of the pattern's own times are hidden, in runs. Others fall anywhere between, or outside."""
        hidden, run = _TARGETS // 2, 2 ** rng.choice(5, p=[0.25, 0.3, 0.25, 0.1, 0.1])
        pattern = self.pattern(length + hidden, rng)
        starts = np.sort(rng.choice(np.arange(1, length), hidden // run, replace=False))
        seen = np.ones(len(pattern), bool)
        seen[np.repeat(starts, run) + np.arange(hidden)] = False
        pattern = (pattern - pattern[0]) / np.median(np.diff(pattern[seen]))
        outside = [log_uniform(rng, 0.3, pattern[-1] / 2 if far else 30) for far in rng.random(_TARGETS // 4) < 0.5]
        anywhere = rng.uniform(0, pattern[-1], _TARGETS // 4)
        times = np.concatenate([pattern, anywhere, pattern[-1] + outside[1:], [-outside[0]]])
        order = times.argsort()
        return times[order], np.append(seen, np.zeros(_TARGETS - hidden, bool))[order]

    def recorded(self, x: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """A prediction undoes the jitter, by rounding counts and by cutting amounts at zero."""
        exact, recorded = (part.copy() for part in super().recorded(x, rng))
        z = ((x - x.mean(1, keepdims=True)) / x.std(1, keepdims=True)).clip(-5, 5)
        for row, kind in enumerate(rng.random(len(x))):
            jitter = rng.random(x.shape[1])
            if kind < 0.12:
                counts = rng.poisson(log_uniform(rng, 0.1, 100) * np.exp(log_uniform(rng, 0.05, 1.5) * z[row]))
                versions = counts + jitter - 0.5, counts
            elif kind < 0.22:
                amounts = np.maximum(z[row] - np.quantile(z[row], rng.uniform(0.03, 0.85)), 0) ** rng.uniform(0.8, 2.5)
                versions = np.where(amounts > 0, amounts, -0.25 * jitter * amounts.mean()), amounts
            else:
                continue
            if (versions[1] > versions[1].min()).mean() > 0.05:
                exact[row], recorded[row] = versions
        return exact, recorded

    def prepared_examples(
        self, piece: Piece, observation: Observation, failures: Counter[str]
    ) -> tuple[np.ndarray, Inputs, np.ndarray] | None:
        samples = self.samples(piece)
        inputs = Inputs(*map(np.concatenate, zip(*(sample.inputs() for sample in samples), strict=True)))
        draws = standard_draws(self.estimator, inputs, DRAWS, piece.seeds()[2])
        series = [(sample, row) for sample in samples for row in range(len(sample.theta))]
        future = [_rows(*of_series, *rest) for of_series, *rest in zip(series, inputs.loc_scale, draws, strict=True)]
        # The head needs no parameters, and counts have none of this family. A draw stands in.
        return draws[:, 0], Inputs.standard(inputs.values, inputs.length), np.array(future)


def _rows(sample: Sample, row: int, loc_scale: np.ndarray, draws: np.ndarray) -> np.ndarray:
    seen, recorded = sample.seen, sample.recorded[row]
    values = np.stack([recorded, sample.exact[row], 0 * recorded])
    z, target, zero = ((values - sample.level[row]) / sample.scale[row] - loc_scale[0]) / loc_scale[1]
    floored = (recorded[seen] == 0) & (recorded[seen].min() == 0)
    start, rows = rows_at(sample.times[~seen], sample.times[seen], z[seen], Covariance.of(draws), zero[~seen], floored)
    return np.column_stack([target[~seen] - start, rows]).astype(np.float32)
