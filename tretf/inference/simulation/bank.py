"""A bank of training simulations. On disk it is a file a piece: resumable, and free to exceed memory."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from tretf._files import replacing
from tretf._progress import progress_bar
from tretf.errors import InputError
from tretf.inference.simulation.failures import report_failures
from tretf.inference.simulation.pieces import Examples, Piece, Simulation, joined
from tretf.inference.simulation.work_folder import check_same_output, claim, code_is_unchanged
from tretf.inference.simulation.workers import run_pieces

_FILE = re.compile(r"([a-z-]+)-(\d+)-(\d+)\.npz")
_PIECES_TRIED = 8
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
        if folder is not None:
            simulation = claim(folder, simulation, seed)
        self.folder, self.observation = folder, simulation.observation
        self._kept: dict[Piece, Examples | None] = {}
        held = max(20, min(round(simulations * _HELD_OUT_SHARE), _MOST_HELD_OUT))
        held_pieces = simulation.pieces("held-out", held, seed)
        self.pieces = simulation.pieces("training", simulations - held, seed)
        # A shipped family's series of format 1 are no longer made bit for bit.
        if folder is not None and (simulation.task.simulator or self.observation == simulation.task.observation):
            self._check_stored(folder, simulation, held_pieces + self.pieces, client)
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

    def _check_stored(self, folder: Path, simulation: Simulation, pieces: list[Piece], client: Any) -> None:
        """Simulate a stored piece again, to see that the task still gives it; several, if its code has changed."""

        def run(piece: Piece) -> Examples | None:
            return next(run_pieces(Simulation.run, simulation, [piece], client))[0]

        # The fullest piece says most. One of a smaller run will do, since its name holds its size.
        found = (_FILE.fullmatch(path.name) for path in sorted(folder.glob("*.npz")))
        named = {(match[1], int(match[2])): int(match[3]) for match in found if match}
        kept = [replace(p, count=named[p.purpose, p.index]) for p in pieces if (p.purpose, p.index) in named]
        usable = (piece for piece in sorted(kept, key=lambda piece: -piece.count) if self._holds_examples(piece))
        chosen = list(islice(usable, 1))
        if chosen and not code_is_unchanged(folder, simulation):
            by_length = sorted([*chosen, *usable], key=lambda piece: piece.length or 0)
            chosen = [by_length[round(share * (len(by_length) - 1))] for share in np.linspace(0, 1, _PIECES_TRIED)]
        for piece in dict.fromkeys(chosen):
            stored = joined([self._read(piece)])
            check_same_output(folder, simulation, stored, partial(run, piece))
        if chosen:
            return
        if kept and (fresh := run(kept[0])) is not None and len(fresh.box):
            # Every stored simulation had failed, and the simulator has since been mended.
            for piece in kept:
                (folder / _file_name(piece)).unlink()

    def _holds_examples(self, piece: Piece) -> bool:
        return (self._stored_failures(piece) or Counter()).total() < piece.count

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
        return self.folder and self.folder / _file_name(piece)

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
            # A bank written in format 1 holds no future, and has another name for the location and the scale.
            parts = {"future": np.zeros((len(stored["box"]), 0, 0), np.float32), "loc_scale": stored.get("anchor")}
            return Examples(**parts | {name: stored[name] for name in Examples._fields if name in stored})


def _file_name(piece: Piece) -> str:
    return f"{piece.purpose}-{piece.index:06d}-{piece.count}.npz"
