"""The `uneven` family as a `Task`: series at random times, recorded and prepared as real ones are."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tretf.data.seasons.design import Design
from tretf.data.seasons.regression import Regression
from tretf.inference.simulation.pieces import Piece
from tretf.inference.summaries.observation import Inputs, Observation
from tretf.inference.summaries.version2 import SETTING_SIZE
from tretf.models.family import Family
from tretf.models.trawl_task import TrawlTask
from tretf.models.uneven.patterns import in_median_gaps, log_uniform, random_times
from tretf.models.uneven.statistics import inputs_of

_SERIES_A_PATTERN = 8
Pattern = Callable[[int, np.random.Generator], np.ndarray]


class Sample(NamedTuple):
    """Series that share their times, of which some are `seen`. The arrays of values are (series, times)."""

    times: np.ndarray
    seen: np.ndarray
    theta: np.ndarray  # of the adjusted series
    exact: np.ndarray  # before any rounding
    recorded: np.ndarray
    level: np.ndarray
    scale: np.ndarray
    setting: np.ndarray

    def adjusted(self, values: np.ndarray) -> np.ndarray:
        return (values - self.level) / self.scale

    def inputs(self) -> Inputs:
        adjusted = self.adjusted(self.recorded)[:, self.seen]
        return inputs_of(self.times[self.seen], self.recorded[:, self.seen], adjusted, self.setting)


class UnevenTask(TrawlTask):
    """With `missing` given, the series are plain: they have no seasons and no rounding. `pattern` gives the times."""

    def __init__(
        self, family: Family, method: str = "fast", missing: float | None = None, pattern: Pattern = random_times
    ) -> None:
        super().__init__(family, method, missing)
        self.pattern, self.forecast_shape = pattern, None
        self.observation = Observation((None,), "summaries", "any", lengths=family.lengths)

    def prepared_examples(
        self, piece: Piece, observation: Observation, failures: Counter[str]
    ) -> tuple[np.ndarray, Inputs, np.ndarray] | None:
        samples = self.samples(piece)
        inputs = Inputs(*map(np.concatenate, zip(*(sample.inputs() for sample in samples), strict=True)))
        return np.concatenate([sample.theta for sample in samples]), inputs, np.zeros((piece.count, 0, 0), np.float32)

    def samples(self, piece: Piece) -> list[Sample]:
        assert piece.length is not None
        prior_seed, seed = piece.seeds()[:2]
        theta, rng = self.draw_parameters(piece.count, prior_seed), np.random.default_rng(seed)
        groups = np.array_split(theta, -(-len(theta) // _SERIES_A_PATTERN))
        return [self._sample(group, *self.times(piece.length, rng), rng) for group in groups]

    def times(self, length: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The times, in median gaps of those that are seen, and which those are."""
        return in_median_gaps(self.pattern(length, rng)), np.ones(length, bool)

    def recorded(self, x: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The values to be predicted, and those that are written down."""
        step = x.std(1, keepdims=True) * 0.005 * 200 ** rng.random((len(x), 1))
        rounded = step * (np.round(x / step + (offset := rng.random(step.shape))) - offset)
        return x, np.where(rng.random(step.shape) < self.family.rounded * (self.missing is None), rounded, x)

    def _sample(self, theta: np.ndarray, times: np.ndarray, seen: np.ndarray, rng: np.random.Generator) -> Sample:
        x = self.family.at(times).series(theta, len(times), int(rng.integers(2**63)), self.method)
        if self.missing is not None or rng.random() >= self.family.seasonal:
            setting = np.zeros((len(x), SETTING_SIZE), np.float32)
            return Sample(times, seen, theta, *self.recorded(x, rng), np.zeros_like(x), np.ones_like(x), setting)
        design, covariates = _random_design(times, seen, rng)
        columns = design.columns_at(times, covariates)
        columns -= columns[seen].mean(0)
        scale = np.exp(_effects(design, columns, 0.02, 0.3, len(x), rng) * (rng.random((len(x), 1)) < 0.3)).clip(0.2, 5)
        scale /= np.sqrt(np.square(scale[:, seen]).mean(1, keepdims=True))
        level = x[:, seen].std(1, keepdims=True) * _effects(design, columns, 0.05, 5, len(x), rng)
        exact, recorded = self.recorded(level + scale * x, rng)
        adjustment = Regression(design, seen[seen], False, covariates[seen]).fit(recorded[:, seen])
        # The regression takes the mean too.
        theta = theta - adjustment.mean * (np.array(self.names) == "mu")
        return Sample(
            times, seen, theta, exact, recorded, *adjustment.level_and_scale_at(times, covariates), adjustment.setting()
        )


def _random_design(times: np.ndarray, seen: np.ndarray, rng: np.random.Generator) -> tuple[Design, np.ndarray]:
    span, count = np.ptp(times[seen]), rng.choice(4, p=[0.8, 0.1, 0.05, 0.05])
    periods = sorted(log_uniform(rng, 2.5, span / 2) for _ in range(rng.choice(3, p=[0.15, 0.7, 0.15])))
    # A covariate mixes noise with a slow wave, as a flow or a temperature does.
    waves = np.sin(times[:, None] / [log_uniform(rng, 1, span / 5) for _ in range(count)] + 6 * rng.random(count))
    covariates = 2 * rng.random(count) * waves + rng.standard_normal((len(times), count))
    trend = rng.random() < 0.25 or not (periods or count)
    design = Design(int(seen.sum()), tuple(periods), trend, int(count), times=times[seen], sharp=True)
    return design, covariates / covariates[seen].std(0)


def _effects(
    design: Design, columns: np.ndarray, least: float, most: float, rows: int, rng: np.random.Generator
) -> np.ndarray:
    """(rows, times): seasons whose harmonics fall off, covariates, and perhaps a line."""
    sizes = np.ones((rows, columns.shape[1]))
    frequencies, periods = design.harmonics
    sizes[:, design.waves] = np.repeat(frequencies * periods, 2) ** -rng.uniform(0.7, 3, (rows, 1))
    sizes[:, -1] = 2 * (rng.random(rows) < (0.9 if design.trend else 0.15 * bool(design.periods)))
    sizes *= least * (most / least) ** rng.random((rows, 1))
    return (sizes * rng.standard_normal(sizes.shape)) @ columns.T
