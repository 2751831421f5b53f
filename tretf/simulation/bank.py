"""A bank of training simulations. On disk it is a file a piece: resumable, and free to exceed memory."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from tretf._files import replacing, write_text
from tretf._progress import progress_bar
from tretf.errors import InputError
from tretf.simulation.pieces import Examples, Piece, Simulation, joined, report_failures
from tretf.simulation.workers import run_pieces

_MEMORY_BYTES = 2 * 1024**3
_HELD_OUT_SHARE, _MOST_HELD_OUT = 0.05, 10_000


class Bank:
    """`simulations` in all, of which some are `held_out`. `folder` keeps them, and is filled only where it lacks."""

    def __init__(
        self,
        simulation: Simulation,
        simulations: int,
        seed: int,
        folder: Path | None = None,
        client: Any = None,
        progress: bool = True,
    ) -> None:
        self.folder, self.observation = folder, simulation.observation
        self._kept: dict[Piece, Examples | None] = {}
        held = max(20, min(round(simulations * _HELD_OUT_SHARE), _MOST_HELD_OUT))
        held_pieces = simulation.pieces("held-out", held, seed)
        self.pieces = simulation.pieces("training", simulations - held, seed)
        if folder is not None:
            _claim(folder, simulation, seed)
        failures = self._fill(simulation, held_pieces + self.pieces, client, progress)
        self.failures = dict(sum(failures.values(), Counter()))
        self.simulations = sum(piece.count for piece in failures)
        report_failures(Counter(self.failures), self.simulations)
        self.size = sum(piece.count - failures[piece].total() for piece in self.pieces)
        if all(failures[piece].total() == piece.count for piece in held_pieces):
            raise InputError("Every held-out simulation failed. Run more simulations, or mend the simulator.")
        self.held_out = joined(map(self._read, held_pieces))
        row_bytes = sum(part.nbytes for part in self.held_out) / len(self.held_out.box)
        self._pieces_in_memory = max(1, int(_MEMORY_BYTES / (row_bytes * self.pieces[0].count)))
        self._whole: Examples | None = None

    def shards(self, rng: np.random.Generator) -> Iterator[Examples]:
        """All training examples once, in random groups of pieces that fit in memory."""
        groups = -(-len(self.pieces) // self._pieces_in_memory)
        if groups == 1:
            self._whole = self._whole or joined(map(self._read, self.pieces))
            yield self._whole
        else:
            for group in np.array_split(rng.permutation(len(self.pieces)), groups):
                yield joined(self._read(self.pieces[index]) for index in group)

    def sample(self, count: int = 30_000) -> Examples:
        """The first `count` training examples, or thereabouts."""
        return joined(map(self._read, self.pieces[: min(count // self.pieces[0].count + 1, self._pieces_in_memory)]))

    def _fill(
        self, simulation: Simulation, pieces: list[Piece], client: Any, progress: bool
    ) -> dict[Piece, Counter[str]]:
        failures = {piece: found for piece in pieces if (found := self._stored_failures(piece)) is not None}
        lacking = [piece for piece in pieces if piece not in failures]
        results = run_pieces(Simulation.run, simulation, lacking, client, simulation.task.threadsafe)
        with progress_bar(sum(piece.count for piece in lacking), "Simulating", progress) as bar:
            for piece, (examples, failed) in zip(lacking, results, strict=True):
                failures[piece] = failed
                self._write(piece, examples, failed)
                bar.update(piece.count)
        return failures

    def _path(self, piece: Piece) -> Path | None:
        return self.folder and self.folder / f"{piece.purpose}-{piece.index:06d}-{piece.count}.npz"

    def _write(self, piece: Piece, examples: Examples | None, failures: Counter[str]) -> None:
        if (path := self._path(piece)) is None:
            self._kept[piece] = examples
            return
        with replacing(path) as scratch:
            np.savez(scratch, failures=json.dumps(failures), **(examples._asdict() if examples else {}))

    def _stored_failures(self, piece: Piece) -> Counter[str] | None:
        path = self._path(piece)
        if path is None or not path.exists():
            return None
        with np.load(path) as stored:
            return Counter(json.loads(stored["failures"].item()))

    def _read(self, piece: Piece) -> Examples | None:
        if (path := self._path(piece)) is None:
            return self._kept[piece]
        with np.load(path) as stored:
            if "box" not in stored:
                return None
            # A bank written in format 1 holds no future.
            return Examples(
                **{"future": np.zeros((len(stored["box"]), 0, 0), np.float32)}
                | {name: stored[name] for name in Examples._fields if name in stored}
            )


def _claim(folder: Path, simulation: Simulation, seed: int) -> None:
    """Mark the folder as this task's, and refuse one that holds another's simulations."""
    stored = simulation.task.stored("training")
    identity = {
        "task": simulation.task.details(),
        "first parameters": (stored[0][:2] if stored else simulation.task.draw_parameters(2, 0)).round(5).tolist(),
        "axes": [axis.to_json() for axis in simulation.space.axes],
        "observation": asdict(simulation.observation),
        "seed": seed,
    }
    text, path = json.dumps(identity, indent=1, sort_keys=True), folder / "bank.json"
    if not path.exists():
        write_text(path, text)
    elif path.read_text(encoding="utf-8") != text:
        raise InputError(
            f"{folder} holds simulations of another task or seed. Delete it, or choose another work folder."
        )
