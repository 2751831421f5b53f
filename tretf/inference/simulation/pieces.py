"""Pieces of simulation: a few hundred draws of (theta, x) each, reduced at once to what the networks need."""

import zlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
import tensorflow as tf

from tretf.inference.parameters.space import Space
from tretf.inference.simulation.failures import surviving
from tretf.inference.simulation.task import Task
from tretf.inference.summaries.observation import Inputs, Observation

_PIECE_SIZE = 250


class Examples(NamedTuple):
    """Arrays with a row per simulation."""

    values: np.ndarray
    loc_scale: np.ndarray
    length: np.ndarray
    theta: np.ndarray
    box: np.ndarray
    future: np.ndarray  # (simulations, rows, 1 + predictors), for a forecast head; empty without one

    @property
    def inputs(self) -> Inputs:
        return Inputs(self.values, self.loc_scale, self.length)

    def rows(self, index: np.ndarray | slice) -> "Examples":
        return Examples(*(part[index] for part in self))


def joined(parts: Iterable[Examples | None]) -> Examples:
    return Examples(*map(np.concatenate, zip(*(part for part in parts if part is not None), strict=True)))


@dataclass(frozen=True)
class Piece:
    """Different purposes never share a seed, so no check sees a simulation that training did."""

    purpose: str
    seed: int
    index: int
    count: int
    length: int | None = None

    @property
    def file_name(self) -> str:
        return f"{self.purpose}-{self.index:06d}-{self.count}.npz"

    def seeds(self) -> list[int]:
        entropy = [self.seed, zlib.crc32(self.purpose.encode()), self.index, self.length or 0]
        return (np.random.SeedSequence(entropy).generate_state(4) >> 1).tolist()


def cut_into_pieces(purpose: str, count: int, seed: int, size: int = _PIECE_SIZE) -> list[Piece]:
    """`count` examples as pieces of `size`, of which the last may be smaller."""
    return [Piece(purpose, seed, index, min(size, count - start)) for index, start in enumerate(range(0, count, size))]


@runtime_checkable
class Preparing(Protocol):
    """A task whose data are prepared before the encoder sees them, and which also gives the encoder how."""

    def prepared_examples(
        self, piece: Piece, observation: Observation, failures: Counter[str]
    ) -> tuple[np.ndarray, Inputs, np.ndarray] | None:
        """theta, the encoder's inputs and the future, of the simulations that are usable."""


class Simulation(NamedTuple):
    """A task, seen through the space and the observation of the model that it serves."""

    task: Task
    space: Space
    observation: Observation

    def pieces(self, purpose: str, count: int, seed: int, length: int | None = None) -> list[Piece]:
        """Cut `count` simulations into pieces. With no `length`, a task of free length gives each piece its own."""
        if stored := self.task.stored(purpose):
            count = min(count, len(stored[0]))
        pieces = cut_into_pieces(purpose, count, seed)
        lengths = [length or self._spread_length(piece.index) for piece in pieces]
        of_format_1 = self.observation.form == "statistics" and self.observation.statistics == 1
        if purpose == "training" and self.task.lengths and length is None and not of_format_1:
            # Both ends are trained on, however few the pieces, or a series of such a length would be unfamiliar.
            lengths[1:3] = self.task.lengths
        return [replace(piece, length=lengths[piece.index]) for piece in pieces]

    def _spread_length(self, index: int) -> int | None:
        if self.task.lengths is None:
            return None
        # The golden ratio spreads any run of pieces evenly. Short series get more of them, as they cost less.
        low, high = np.array(self.task.lengths) ** -0.3
        return round((low + (high - low) * ((0.5 + index * 0.6180339887) % 1)) ** (-1 / 0.3))

    def raw(self, piece: Piece) -> tuple[np.ndarray, np.ndarray, Counter[str]]:
        """theta and x of the simulations that are usable, and a count of the others by cause."""
        failures: Counter[str] = Counter()
        if stored := self.task.stored(piece.purpose):
            theta, x = (part[piece.index * _PIECE_SIZE :][: piece.count] for part in stored)
        else:
            prior_seed, simulator_seed = piece.seeds()[:2]
            theta = self.task.draw_parameters(piece.count, prior_seed)
            theta, x = surviving(self.task.simulate, theta, simulator_seed, piece.length, failures)
        usable = self.usable(x, failures)
        return theta[usable], x[usable], failures

    def usable(self, x: np.ndarray, failures: Counter[str]) -> np.ndarray:
        """Which rows of `x` the observation takes. The others are added to `failures`."""
        usable = np.ones(len(x), bool)
        for fault, rows in self.observation.faults(tf.constant(x)).items() if len(x) else ():
            failures[fault] += int((rows.numpy() & usable).sum())
            usable &= ~rows.numpy()
        return usable

    def run(self, piece: Piece) -> tuple[Examples | None, Counter[str]]:
        prepared = self.observation.statistics > 1 or self.observation.form == "summaries"
        if prepared and isinstance(self.task, Preparing):
            failures: Counter[str] = Counter()
            usable = self.task.prepared_examples(piece, self.observation, failures)
            return usable and self._placed(*usable, failures), +failures
        theta, x, failures = self.raw(piece)
        return (self.reduced(theta, x, failures) if len(x) else None), +failures

    def inputs(self, x: np.ndarray) -> Inputs:
        step = self.observation.rows_at_a_time(x)
        chunks = [self.observation.inputs(tf.constant(x[start : start + step])) for start in range(0, len(x), step)]
        return Inputs(*map(np.concatenate, zip(*chunks, strict=True)))

    def reduced(self, theta: np.ndarray, x: np.ndarray, failures: Counter[str]) -> Examples:
        return self._placed(theta, self.inputs(x), np.zeros((len(x), 0, 0), np.float32), failures)

    def _placed(self, theta: np.ndarray, inputs: Inputs, future: np.ndarray, failures: Counter[str]) -> Examples:
        box = self.space.to_box(tf.constant(theta[:, None]), tf.constant(inputs.loc_scale))[:, 0].numpy()
        finite = np.isfinite(inputs.values).reshape(len(theta), -1).all(1) & np.isfinite(future).all((1, 2))
        inside = (np.abs(box) <= 1 + 1e-6).all(1)
        failures["its values overflow float32"] += int((~finite).sum())
        failures["its parameters lie outside the model's range"] += int((finite & ~inside).sum())
        return Examples(*inputs, theta, box.astype(np.float32), future).rows(finite & inside)
