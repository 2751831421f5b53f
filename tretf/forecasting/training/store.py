"""Simulated examples in the work folder, so that a killed run loses little and memory stays small."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from tretf.errors import InputError
from tretf.inference.simulation.piece_store import Arrays, PieceStore
from tretf.inference.simulation.pieces import Piece

Simulator = Callable[[Any, np.random.Generator], Any]
# Rows of one series are alike, so a batch is drawn from many pieces.
_SHARD_BYTES, _MOST_HELD_OUT = 600 * 1024**2, 6


def simulated(
    folder: Path,
    kind: type[Arrays],
    simulate: Simulator,
    shared: Any,
    *,
    count: int,
    piece_size: int,
    seed: int,
    client: Any = None,
) -> PieceStore[Arrays]:
    """About `count` examples from `simulate(shared, rng)`, which gives a batch of them, and a few more held out."""
    size = min(piece_size, count)
    pieces = -(-count // size)
    held_out = int(np.clip(pieces // 20, 1, _MOST_HELD_OUT))
    every = [Piece(folder.name, seed, index, size) for index in range(held_out + pieces)]
    store = PieceStore(folder, kind, every[held_out:], every[:held_out], _SHARD_BYTES)
    if store.stored_failures(first := every[0]) is not None:
        fresh = simulate(shared, np.random.default_rng(first.seeds()))
        if not _same_start(store.read([first]), fresh):
            raise InputError(
                f"{folder} holds examples from another prior or seed. Delete it, or choose another folder."
            )
    store.fill(_piece, (simulate, shared), client, threads=True)
    return store


def _piece(source: tuple[Simulator, Any], piece: Piece) -> tuple[Any, Counter[str]]:
    (simulate, shared), rng, batches = source, np.random.default_rng(piece.seeds()), list[Any]()
    while sum(len(batch[0]) for batch in batches) < piece.count:
        batches.append(simulate(shared, rng))
    return batches[0]._make(np.concatenate(part)[: piece.count] for part in zip(*batches, strict=True)), Counter()


def _same_start(stored: tuple[np.ndarray, ...], fresh: tuple[np.ndarray, ...]) -> bool:
    """But for rounding, which differs between machines."""
    return all(
        old[:1].shape == new[:1].shape and np.allclose(old[:1], new[:1], rtol=0.05, atol=0.05, equal_nan=True)
        for old, new in zip(stored, fresh, strict=True)
        if len(new)
    )
