from collections import Counter
from typing import NamedTuple

import numpy as np

from tretf.inference.simulation.piece_store import PieceStore
from tretf.inference.simulation.pieces import cut_into_pieces


class Pairs(NamedTuple):
    x: np.ndarray
    y: np.ndarray


def make_pairs(made, piece):
    made.append(piece.file_name)
    if piece.index == 2:
        return None, Counter(overflow=piece.count)
    x = np.random.default_rng(piece.seeds()).random(piece.count)
    return Pairs(x, 2 * x), Counter()


def filled(folder, made, **options):
    store = PieceStore(
        folder, Pairs, cut_into_pieces("training", 55, 0, 10), cut_into_pieces("held-out", 5, 0), **options
    )
    store.fill(make_pairs, made)
    return store


def test_only_what_is_lacking_is_made_again(tmp_path):
    first, made = filled(tmp_path, []).sample(), []
    (tmp_path / "training-000003-10.npz").unlink()
    np.testing.assert_array_equal(filled(tmp_path, made).sample(), first)
    assert made == ["training-000003-10.npz"]


def test_shards_give_each_example_once(tmp_path):
    store = filled(tmp_path, [], shard_bytes=320)
    shards = list(store.shards(np.random.default_rng(0)))
    (in_memory,) = filled(None, []).shards(np.random.default_rng(0))
    assert len(shards) == 3 and store.size == len(in_memory.x) == 45 and len(store.held_out.y) == 5
    assert sorted(np.concatenate([shard.x for shard in shards])) == sorted(in_memory.x)
