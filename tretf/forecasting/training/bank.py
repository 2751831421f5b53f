"""Training rows on disk, a file for each piece, so that a killed run loses little and memory stays small."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tretf._files import replacing
from tretf._progress import progress_bar
from tretf.errors import InputError
from tretf.forecasting.training.examples import Examples, joined, scattered
from tretf.inference.simulation.workers import run_pieces

_ROWS_A_PIECE = 25_000
# Rows of one series are alike, so a batch is drawn from this many pieces.
_PIECES_A_SHARD = 12


class Bank:
    """About `rows` for training, and a tenth as many, or one shard if that is less, `held_out`."""

    def __init__(self, folder: Path, rows: int, seed: int, client: Any = None) -> None:
        size = min(_ROWS_A_PIECE, rows)
        count = -(-rows // size)
        spare = int(np.clip(count // 10, 1, _PIECES_A_SHARD))
        paths = [folder / f"{seed}-{size}-{index}.npz" for index in range(spare + count)]
        if paths[0].exists() and not _same_start(_read(paths[0]), _piece((seed, 1), 0)):
            raise InputError(f"{folder} holds rows from another prior. Delete it, or choose another work folder.")
        lacking = [index for index, path in enumerate(paths) if not path.exists()]
        with progress_bar(len(lacking), "Simulating") as bar:
            for index, piece in zip(
                lacking, run_pieces(_piece, (seed, size), lacking, client, threads=True), strict=True
            ):
                with replacing(paths[index]) as scratch:
                    np.savez(scratch, *piece)
                bar.update()
        self.held_out, self._paths, self.size = joined(map(_read, paths[:spare])), paths[spare:], count * size

    def shards(self, rng: np.random.Generator) -> Iterator[Examples]:
        for places in np.array_split(rng.permutation(len(self._paths)), -(-len(self._paths) // _PIECES_A_SHARD)):
            yield joined(_read(self._paths[place]) for place in places)


def _piece(shared: tuple[int, int], index: int) -> Examples:
    seed, size = shared
    rng, parts = np.random.default_rng([seed, 0, index]), list[Examples]()
    while sum(len(part.value) for part in parts) < size:
        parts.append(scattered(rng))
    return joined(parts).rows(slice(size))


def _read(path: Path) -> Examples:
    with np.load(path) as stored:
        return Examples(*stored.values())


def _same_start(stored: Examples, fresh: Examples) -> bool:
    """But for rounding, which differs between machines."""
    return all(
        a[0].shape == b[0].shape and np.allclose(a[0], b[0], rtol=0.05, atol=0.05)
        for a, b in zip(stored, fresh, strict=True)
    )
