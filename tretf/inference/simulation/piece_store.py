"""Training examples, made piece by piece. On disk it is a file a piece: resumable, and free to exceed memory."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from tretf._files import replacing
from tretf._progress import progress_bar
from tretf.inference.simulation.pieces import Piece
from tretf.inference.simulation.workers import run_pieces

Arrays = TypeVar("Arrays", bound=NamedTuple)
_MEMORY_BYTES = 2 * 1024**3


class PieceStore(Generic[Arrays]):
    """Pieces for training and pieces held out. Once filled, it is a `Source` for the training loop.

    Args:
        folder: Keeps the pieces, and is filled only where it lacks. With None they stay in memory. The store does not
            know what made a file, so the caller must see that the folder is its own.
        arrays_type: The named tuple of arrays that a piece holds, each with a row per example.
        training: The pieces to train on.
        held_out: The pieces to validate on, which are read all at once.
        shard_bytes: The most that a shard may hold.
    """

    def __init__(
        self,
        folder: Path | None,
        arrays_type: type[Arrays],
        training: Sequence[Piece],
        held_out: Sequence[Piece],
        shard_bytes: int = _MEMORY_BYTES,
    ) -> None:
        self.folder, self.training_pieces, self.held_out_pieces = folder, list(training), list(held_out)
        self.failures_by_piece: dict[Piece, Counter[str]] = {}
        self._arrays_type, self._shard_bytes = arrays_type, shard_bytes
        self._in_memory: dict[Piece, Arrays | None] = {}

    def fill(
        self,
        make_piece: Callable[[Any, Piece], tuple[Arrays | None, Counter[str]]],
        shared: Any,
        client: Any = None,
        *,
        threads: bool = False,
        progress: bool = True,
    ) -> None:
        """Make the pieces that are lacking, here or on a Dask cluster.

        `make_piece(shared, piece)` gives the examples, or None if all failed, and a count of the failures by cause.
        Together they number `piece.count`.
        """
        lacking = []
        for piece in self.held_out_pieces + self.training_pieces:
            if (failures := self.stored_failures(piece)) is None:
                lacking.append(piece)
            else:
                self.failures_by_piece[piece] = failures
        results = run_pieces(make_piece, shared, lacking, client, threads)
        with progress_bar(sum(piece.count for piece in lacking), "Simulating", progress) as bar:
            for piece, (arrays, failures) in zip(lacking, results, strict=True):
                self.failures_by_piece[piece] = failures
                self._write(piece, arrays, failures)
                bar.update(piece.count)

    @property
    def size(self) -> int:
        """The number of training examples."""
        return self.count_examples(self.training_pieces)

    @cached_property
    def held_out(self) -> Arrays:
        return self.read(self.held_out_pieces)

    def shards(self, rng: np.random.Generator) -> Iterator[Arrays]:
        """All training examples once, in random groups of pieces that fit in memory."""
        groups = -(-len(self.training_pieces) // self._pieces_in_a_shard)
        if groups == 1:
            yield self._all_training_examples
        else:
            for group in np.array_split(rng.permutation(len(self.training_pieces)), groups):
                yield self.read([self.training_pieces[index] for index in group])

    def sample(self, count: int = 30_000) -> Arrays:
        """The first `count` training examples, or thereabouts."""
        pieces = min(count // self.training_pieces[0].count + 1, self._pieces_in_a_shard)
        return self.read(self.training_pieces[:pieces])

    def count_examples(self, pieces: Sequence[Piece]) -> int:
        return sum(piece.count - self.failures_by_piece[piece].total() for piece in pieces)

    def read(self, pieces: Sequence[Piece]) -> Arrays:
        """The examples of these pieces, joined."""
        parts = [arrays for piece in pieces if (arrays := self._read_one(piece)) is not None]
        return self._arrays_type._make(map(np.concatenate, zip(*parts, strict=True)))

    def stored_failures(self, piece: Piece) -> Counter[str] | None:
        """The piece's failures by cause, or None if it is not on disk."""
        if self.folder is None or not (self.folder / piece.file_name).exists():
            return None
        with np.load(self.folder / piece.file_name) as stored:
            return Counter(json.loads(stored["failures"].item()))

    @cached_property
    def _pieces_in_a_shard(self) -> int:
        example_bytes = sum(part.nbytes for part in self.held_out) / len(self.held_out[0])
        return max(1, int(self._shard_bytes / (example_bytes * self.training_pieces[0].count)))

    @cached_property
    def _all_training_examples(self) -> Arrays:
        return self.read(self.training_pieces)

    def _write(self, piece: Piece, arrays: Arrays | None, failures: Counter[str]) -> None:
        if self.folder is None:
            self._in_memory[piece] = arrays
            return
        with replacing(self.folder / piece.file_name) as scratch:
            np.savez(scratch, failures=json.dumps(failures), **(arrays._asdict() if arrays else {}))

    def _read_one(self, piece: Piece) -> Arrays | None:
        if self.folder is None:
            return self._in_memory[piece]
        with np.load(self.folder / piece.file_name) as stored:
            return None if list(stored) == ["failures"] else self._from_file(stored)

    def _from_file(self, stored: Mapping[str, np.ndarray]) -> Arrays:
        return self._arrays_type._make(stored[name] for name in self._arrays_type._fields)
