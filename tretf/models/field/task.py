"""The trawl field as a `Task`: its prior, and panels that are recorded as real ones are."""

from collections import Counter
from typing import Any

import numpy as np
import tensorflow as tf

from tretf.data.seasons.design import Design
from tretf.data.seasons.regression import Regression
from tretf.inference.parameters.axes import Axis, LogAxis
from tretf.inference.parameters.space import Space
from tretf.inference.simulation.pieces import Piece
from tretf.inference.simulation.task import Task, parse_blocks
from tretf.inference.storage.manifest import FIELD
from tretf.inference.summaries.observation import Inputs, Observation
from tretf.models.ambit import CorrelationAxis, VanishingAxis
from tretf.models.family import RECIPE
from tretf.models.field.layouts import random_layout
from tretf.models.field.limits import LENGTHS, MOST_MISSING, STATIONS
from tretf.models.field.statistics import field_statistics
from tretf.processes.field import Field
from tretf.processes.gaps import random_gaps

# In the order of a `Field`'s parameters. Distances are in the median distance between two stations.
AXES = (
    CorrelationAxis("acf1", 0.01, 0.99, limit="low"),
    LogAxis("eta_acf", 0.3, 50, limit="both"),
    LogAxis("kurtosis", 0.05, 60, limit="low"),
    Axis("asymmetry", -0.95, 0.95, limit="both"),
    LogAxis("range", 0.1, 30, limit="both"),
    VanishingAxis("nugget", 0.0, 0.99, limit="both", knee=0.15),
    Axis("nonseparability", -0.5, 1.0, limit="both"),
    VanishingAxis("delay_east", -2.0, 2.0, knee=0.1),
    VanishingAxis("delay_north", -2.0, 2.0, knee=0.1),
    VanishingAxis("noise", 0.0, 0.9, limit="both", knee=0.1),
)
_BLOCKS = (
    *("acf1", "noise", "eta_acf", "kurtosis", "asymmetry"),
    *("delay_east", "delay_north", "range", "nugget", "nonseparability"),
)
# The shares of the panels that have gaps, seasons, and no coordinates.
_GAPPY, _SEASONAL, _UNPLACED = 0.4, 0.2, 0.12
_PERIODS: tuple[tuple[int, ...], ...] = ((7,), (12,), (24,), (52,), (365,), (365,), (7, 365))


class FieldTask(Task):
    """`stations` fixes their number. By default it varies over the trained range, and favours the cheap, small end."""

    name, names, lengths = FIELD, tuple(axis.name for axis in AXES), LENGTHS
    recipe = RECIPE.changed(simulations=150_000, epochs=24, width=160, head_width=48)
    calibration_lengths, coverage_lengths = (LENGTHS[0], 200, 1000, LENGTHS[1]), (LENGTHS[0], 100, 200, 1500)
    threadsafe = True

    def __init__(self, stations: int | None = None) -> None:
        self.stations, self.pairs, self.encoder = stations, None, None
        self.blocks, self.space = parse_blocks(_BLOCKS, self.names), Space(AXES)
        self.observation = Observation((None, None), "summaries", lengths=LENGTHS, missing=MOST_MISSING)

    def draw_parameters(self, count: int, seed: int) -> np.ndarray:
        box = np.random.default_rng(seed).uniform(-1, 1, (1, count, len(AXES)))
        return self.space.from_box(tf.constant(box), tf.ones([1, 2], tf.float64))[0].numpy()

    def prepared_examples(
        self, piece: Piece, observation: Observation, failures: Counter[str]
    ) -> tuple[np.ndarray, Inputs, np.ndarray]:
        assert piece.length is not None
        (prior_seed, seed), count, length = piece.seeds()[:2], piece.count, piece.length
        theta, rng = self.draw_parameters(count, prior_seed), np.random.default_rng(seed)
        possible = [periods for periods in _PERIODS if 2 * max(periods) <= length] or [()]
        seasons = Regression(Design(length, possible[rng.integers(len(possible))]), np.ones(length, bool), False)
        values = np.array([self._statistics(Field(*parameters), seasons, rng) for parameters in theta])
        return theta, Inputs.standard(values, length), np.zeros((count, 0, 0), np.float32)

    def _statistics(self, field: Field, seasons: Regression, rng: np.random.Generator) -> np.ndarray:
        length, (fewest, most) = seasons.design.length, STATIONS
        lean = 1.5 + length / 1500  # large panels are rarer where they are long too
        places = random_layout(self.stations or int(fewest * ((most + 3) / fewest) ** rng.random() ** lean), rng)
        unplaced = rng.random() < _UNPLACED  # then all stand at one place, and only the nugget parts them
        x = field.simulate(0 * places if unplaced else places, length, rng)
        if seasonal := rng.random() < _SEASONAL:
            x = _less_fitted_seasons(x, seasons, rng)
        if rng.random() < _GAPPY:
            x[_gaps(length, len(places), rng)] = np.nan
        return field_statistics(x, None if unplaced else places, seasonal)

    def saved_prior(self) -> None:
        return None

    def details(self) -> dict[str, Any]:
        summary = "Several stations at once, for fit_field: an NIG trawl field with a range, a nugget and a velocity"
        return {"summary": summary, "marginal": "NIG", "stations": list(STATIONS)}


def _less_fitted_seasons(x: np.ndarray, seasons: Regression, rng: np.random.Generator) -> np.ndarray:
    """Seasons are put in and estimated again, so that the regression's error is in the posterior."""
    times, seasonal = np.arange(len(x)), x.T.copy()
    for period in seasons.design.periods:
        wave = np.sin(2 * np.pi * (times / period + rng.random())) + 0.3 * np.sin(4 * np.pi * times / period)
        seasonal += 10 ** rng.uniform(-1, 0.5) * rng.uniform(0.5, 1.5, (len(seasonal), 1)) * wave
    level, scale = seasons.fit(seasonal).level_and_scale(len(x))
    return ((seasonal - level) / scale).T


def _gaps(length: int, stations: int, rng: np.random.Generator) -> np.ndarray:
    """Each station's own, in unequal shares; some start late or end early; and at times all stop together."""
    share = 1.1 * MOST_MISSING * rng.random() ** 1.3
    common = share * rng.random() * (rng.random() < 0.25)
    shape = rng.choice([1.0, 30.0])
    missing = np.tile(random_gaps(length, common, rng), (stations, 1))
    for row, station_share in zip(
        missing, np.minimum((share - common) * rng.gamma(shape, 1 / shape, stations), 0.7), strict=True
    ):
        if rng.random() < 0.15:
            row[:: rng.choice([1, -1])][: round(station_share * length)] = True
        else:
            row |= random_gaps(length, station_share, rng)
    return missing.T
