"""The simulations of a task that its networks are trained on."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from tretf.errors import InputError
from tretf.inference.simulation.failures import report_failures
from tretf.inference.simulation.piece_store import PieceStore
from tretf.inference.simulation.pieces import Examples, Piece, Simulation
from tretf.inference.simulation.work_folder import check_same_output, claim, code_is_unchanged
from tretf.inference.simulation.workers import run_pieces

_FILE = re.compile(r"([a-z-]+)-(\d+)-(\d+)\.npz")
_PIECES_TRIED = 8
_MEMORY_BYTES = 2 * 1024**3
_HELD_OUT_SHARE, _MOST_HELD_OUT = 0.05, 10_000


class Bank(PieceStore[Examples]):
    """`simulations` in all, of which some are `held_out`. A `folder` that another task filled is refused."""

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
        self.observation = simulation.observation
        held_out_count = max(20, min(round(simulations * _HELD_OUT_SHARE), _MOST_HELD_OUT))
        held_out = simulation.pieces("held-out", held_out_count, seed)
        training = simulation.pieces("training", simulations - held_out_count, seed)
        super().__init__(folder, Examples, training, held_out, _MEMORY_BYTES)
        # A shipped family's series of format 1 are no longer made bit for bit.
        if folder is not None and (simulation.task.simulator or self.observation == simulation.task.observation):
            self._check_stored(folder, simulation, held_out + training, client)
        self.fill(Simulation.run, simulation, client, threads=simulation.task.threadsafe, progress=progress)
        self.failures = dict(sum(self.failures_by_piece.values(), Counter()))
        self.simulations = sum(piece.count for piece in self.failures_by_piece)
        report_failures(Counter(self.failures), self.simulations)
        if not self.count_examples(held_out):
            raise InputError("Every held-out simulation failed. Run more simulations, or mend the simulator.")

    def _check_stored(self, folder: Path, simulation: Simulation, pieces: list[Piece], client: Any) -> None:
        """Simulate a stored piece again, to see that the task still gives it; several, if its code has changed."""

        def run(piece: Piece) -> Examples | None:
            return next(run_pieces(Simulation.run, simulation, [piece], client))[0]

        # The fullest piece says most. One of a smaller run will do, since its name holds its size.
        matches = (_FILE.fullmatch(path.name) for path in sorted(folder.glob("*.npz")))
        counts = {(match[1], int(match[2])): int(match[3]) for match in matches if match}
        stored = [replace(p, count=counts[p.purpose, p.index]) for p in pieces if (p.purpose, p.index) in counts]
        usable = (piece for piece in sorted(stored, key=lambda piece: -piece.count) if self._holds_examples(piece))
        chosen = list(islice(usable, 1))
        if chosen and not code_is_unchanged(folder, simulation):
            by_length = sorted([*chosen, *usable], key=lambda piece: piece.length or 0)
            chosen = [by_length[round(share * (len(by_length) - 1))] for share in np.linspace(0, 1, _PIECES_TRIED)]
        for piece in dict.fromkeys(chosen):
            check_same_output(folder, simulation, self.read([piece]), partial(run, piece))
        if chosen:
            return
        if stored and (fresh := run(stored[0])) is not None and len(fresh.box):
            # Every stored simulation had failed, and the simulator has since been mended.
            for piece in stored:
                (folder / piece.file_name).unlink()

    def _holds_examples(self, piece: Piece) -> bool:
        return (self.stored_failures(piece) or Counter()).total() < piece.count

    def _from_file(self, stored: Mapping[str, np.ndarray]) -> Examples:
        arrays = dict(stored)
        if "anchor" in arrays:
            # A bank written in format 1 holds no future, and has another name for the location and the scale.
            arrays["loc_scale"] = arrays["anchor"]
        arrays.setdefault("future", np.zeros((len(arrays["box"]), 0, 0), np.float32))
        return super()._from_file(arrays)
