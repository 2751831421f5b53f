"""A family as a `Task`, so that it runs through the same code as a user's own simulator."""

from collections import Counter
from typing import Any

import numpy as np
import tensorflow as tf

from tretf._limits import LONGEST_HORIZON
from tretf.errors import InputError
from tretf.inference.networks.forecast_head import ForecastShape
from tretf.inference.parameters.relative_axes import LocationAxis, PositiveMeanAxis, ScaleAxis
from tretf.inference.parameters.space import Space
from tretf.inference.simulation.pieces import Piece
from tretf.inference.simulation.task import Task, parse_blocks
from tretf.inference.summaries.observation import Inputs, Observation
from tretf.inference.summaries.version2 import SETTING_SIZE
from tretf.models import forecast_predictors as predictors
from tretf.models.family import Family
from tretf.models.recording import GAP_MARGIN, Recorded, Recorder
from tretf.processes.gaps import random_gaps
from tretf.processes.process import SIMULATORS

_SERIES_A_DESIGN = 10
_ORIGINS, _HORIZONS = 8, 3


class TrawlTask(Task):
    """
    method: the simulator, "fast" or "exact".
    missing: the share missing from every series, which then are plain. By default they are as in training: some have
        gaps of any size that the family allows, and outside the paper's study some have seasons or are rounded.
    """

    threadsafe = True

    def __init__(self, family: Family, method: str = "fast", missing: float | None = None) -> None:
        if method not in SIMULATORS:
            raise InputError(f"The method must be 'exact' or 'fast', not {method!r}.")
        if missing is not None and not 0 <= missing <= 0.9:
            raise InputError(f"The missing share must be from 0 to 0.9, not {missing}.")
        self.family, self.method, self.missing = family, method, missing
        self.name, self.names, self.recipe, self.lengths = family.name, family.names, family.recipe, family.lengths
        self.calibration_lengths, self.coverage_lengths = family.calibration_lengths, family.coverage_lengths
        self.blocks = parse_blocks(family.blocks, family.names)
        self.pairs = self.encoder = None
        self.space = Space(family.all_axes)
        version = family.statistics_version
        self.observation = Observation(
            (None,), "statistics", family.unit, family.support, family.lengths, family.missing, statistics=version
        )
        if family.forecast_width and missing is None:
            self.forecast_shape = ForecastShape(predictors.OFFSETS, predictors.CONDITIONS, family.forecast_width)

    def draw_parameters(self, count: int, seed: int) -> np.ndarray:
        """From the axes' own priors. Where the unit is free any will do, so the location is 0 and the scale 1."""
        unit = np.random.default_rng(seed).random((count, len(self.names)))
        theta = self.space.from_box(tf.constant(2 * unit[None] - 1), tf.ones([1, 2], tf.float64))[0].numpy()
        for column, axis in enumerate(self.space.axes):
            if isinstance(axis, PositiveMeanAxis) and axis.least and axis.most:
                theta[:, column] = axis.least * (axis.most / axis.least) ** unit[:, column]
            elif isinstance(axis, LocationAxis | ScaleAxis | PositiveMeanAxis):
                theta[:, column] = 0 if isinstance(axis, LocationAxis) else 1
        return theta

    def simulate(self, theta: np.ndarray, seed: int, length: int | None) -> np.ndarray:
        assert length is not None
        x = self.family.series(theta, length, seed, self.method)
        rng = np.random.default_rng([seed, 1])
        for row in x:
            row[random_gaps(length, self._missing_share(rng), rng)] = np.nan
        return x

    def _missing_share(self, rng: np.random.Generator) -> float:
        if self.missing is not None:
            return self.missing
        return rng.uniform(0, GAP_MARGIN * self.family.missing) if rng.random() < self.family.gappy else 0.0

    def prepared_examples(
        self, piece: Piece, observation: Observation, failures: Counter[str]
    ) -> tuple[np.ndarray, Inputs, np.ndarray] | None:
        assert piece.length is not None
        (prior_seed, seed), length = piece.seeds()[:2], piece.length
        theta, rng = self.draw_parameters(piece.count, prior_seed), np.random.default_rng(seed)
        groups: list[Recorded] = []
        wants_future = self.forecast_shape is not None and piece.purpose in ("training", "held-out")
        if self.missing is None:
            recorder = self.recorder(length, rng, wants_future)
            groups = [
                recorder.record(of_design) for of_design in np.array_split(theta, -(-len(theta) // _SERIES_A_DESIGN))
            ]
            x = np.concatenate([group.x[:, :length] for group in groups])
            adjusted = np.concatenate([group.adjusted[:, :length] for group in groups])
            setting = np.concatenate([group.setting for group in groups])
        else:
            x = adjusted = self.simulate(theta, seed, length)
            setting = np.zeros((len(x), SETTING_SIZE), np.float32)
        usable = np.ones(len(x), bool)
        for fault, rows in observation.faults(tf.constant(x)).items():
            failures[fault] += int((rows.numpy() & usable).sum())
            usable &= ~rows.numpy()
        if not usable.any():
            return None
        chunks = np.array_split(np.flatnonzero(usable), -(-usable.sum() // observation.rows_at_a_time(x)))
        parts = [observation.adjusted_inputs(x[rows], adjusted[rows], setting[rows]) for rows in chunks]
        inputs = Inputs(*map(np.concatenate, zip(*parts, strict=True)))
        if wants_future:
            return theta[usable], inputs, self._future(groups, usable, inputs.loc_scale, length, rng)
        return theta[usable], inputs, np.zeros((usable.sum(), 0, 0), np.float32)

    def recorder(self, length: int, rng: np.random.Generator, future: bool) -> Recorder:
        return Recorder(self.family, self.method, length, rng, future)

    def _future(
        self, groups: list[Recorded], usable: np.ndarray, loc_scale: np.ndarray, length: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Rows for the forecast head: changes from a few origins over a few horizons, and their predictors."""
        longest = max(group.x.shape[1] for group in groups)

        def joined(name: str, fill: float) -> np.ndarray:
            whole = np.full((len(usable), longest), fill)
            start = 0
            for part in (getattr(group, name) for group in groups):
                whole[start : start + len(part), : part.shape[1]] = part
                start += len(part)
            return whole[usable]

        ends = np.concatenate([[(group.last_origin, group.x.shape[1])] * len(group.x) for group in groups])[usable]
        period = np.concatenate([group.setting[:, 0] for group in groups])[usable].astype(np.int32)
        origin = rng.integers(length - 1, ends[:, :1] + 1, (len(ends), _ORIGINS))
        origin[:, 0] = length - 1
        room = np.minimum(ends[:, 1:] - origin, 1.2 * LONGEST_HORIZON)[..., None]
        reach = np.where(rng.random((*origin.shape, _HORIZONS)) < np.where(room > 1000, 0.2, 0.6), 16, room)
        target = origin[..., None] + (reach ** rng.random(reach.shape)).astype(np.int64)
        mean, deviation = loc_scale[:, :1], loc_scale[:, 1:]
        z = ((joined("adjusted", np.nan) - mean) / deviation).astype(np.float32)
        zero = -(mean / deviation)[:, 0] if self.family.support.multiplicative else np.full(len(z), np.nan)
        last, rows = predictors.predictors(
            z,
            joined("profile", 1.0).astype(np.float32),
            predictors.usual_changes(z[:, :length]),
            zero.astype(np.float32),
            np.full(len(z), length, np.float32),
            period,
            origin.astype(np.int32),
            target.astype(np.int32),
        )
        value = (np.take_along_axis(joined("target", np.nan), target.reshape(len(z), -1), 1) - mean) / deviation
        change = value.reshape(target.shape) - last.numpy()[..., None]
        return np.concatenate([change[..., None], rows], -1, dtype=np.float32).reshape(len(z), _ORIGINS * _HORIZONS, -1)

    def saved_prior(self) -> None:
        return None

    def details(self) -> dict[str, Any]:
        return {
            "family": self.family.name,
            "summary": self.family.summary,
            "marginal": self.family.marginal,
            "process": self.family.process_record(),
            "simulator": self.method,
            "missing": self.missing,
        }
