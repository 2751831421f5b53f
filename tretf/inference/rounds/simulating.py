"""The simulations of a run in rounds. Each call of the simulator is counted, and goes into the ledger as it ends."""

from collections import Counter
from typing import Any

import numpy as np

from tretf._progress import progress_bar
from tretf.inference.rounds.ledger import Entry, Ledger
from tretf.inference.simulation.simulator import SETTLING_DRAWS, Call, Outcome, Simulator
from tretf.inference.simulation.task import Task
from tretf.inference.simulation.work_folder import code_digest
from tretf.inference.simulation.workers import run_pieces

# A killed run loses the call that was under way, so a vectorised simulator gets few rows at a time.
_MOST_ROWS = 50


class Simulating:
    """It begins with the trial calls that show how to call the simulator, unless the ledger knows that.

    settling: the simulations that those calls gave, which are draws from the prior like any others.
    spent: how many simulations have been run, the trials and those of an earlier process included.
    """

    def __init__(self, task: Task, ledger: Ledger, seed: int, length: int | None, client: Any, progress: bool) -> None:
        self._task, self._ledger, self.length, self._client, self._progress = task, ledger, length, client, progress
        self.simulator = task.unsettled()
        # One lone simulation, which a later process repeats to see that the simulator is still the same.
        witness = Call(task.draw_parameters(1, seed + 1), seed + 1, length)
        if (settings := ledger.read("simulator")) is None:
            code = code_digest(task)
            self.settling = [self.simulator.settle(task.draw_parameters(SETTLING_DRAWS, seed), seed, length)]
            self.settling.append(self.simulator.attempt(witness))
            for index, outcome in enumerate(self.settling):
                ledger.write(f"trial {index}", _as_entry(outcome))
            ledger.write("simulator", Entry(self.simulator.settings | {"code": code}))
        else:
            self.simulator.restore(settings.record)
            self.settling = [_as_outcome(ledger.read(f"trial {index}")) for index in range(2)]
            self._check_unchanged(witness, settings.record["code"])
        self.spent = self.simulator.settling_cost + 1

    def run(self, label: str, theta: np.ndarray, seed: int) -> list[Outcome]:
        """Simulate at each row of `theta`, but for the calls that the ledger has under this `label`."""
        calls = self.simulator.calls(theta, seed, self.length, _MOST_ROWS)
        stored = (self._ledger.read(f"{label}, call {index}") for index in range(len(calls)))
        outcomes = {index: _as_outcome(entry) for index, entry in enumerate(stored) if entry is not None}
        lacking = {index: call for index, call in enumerate(calls) if index not in outcomes}
        results = run_pieces(
            Simulator.attempt, self.simulator, [*lacking.values()], self._client, self._task.threadsafe
        )
        with progress_bar(sum(len(call.theta) for call in lacking.values()), label, self._progress) as bar:
            for index, outcome in zip(lacking, results, strict=True):
                self._ledger.write(f"{label}, call {index}", _as_entry(outcome))
                outcomes[index] = outcome
                bar.update(len(lacking[index].theta))
        self.spent += len(theta)
        return [outcomes[index] for index in range(len(calls))]

    def _check_unchanged(self, witness: Call, code: str) -> None:
        same_code = code_digest(self._task) == code
        if _agree(fresh := self.simulator.attempt(witness), self.settling[-1]):
            return
        # A simulator that ignores its seed never repeats itself, so its code must vouch for it.
        if not same_code or _agree(fresh, self.simulator.attempt(witness)):
            raise self._ledger.foreign("the simulator now gives other output")


def _agree(first: Outcome, second: Outcome) -> bool:
    """But for rounding, which differs between machines."""
    arrays, others = _as_entry(first).arrays, _as_entry(second).arrays
    return [part.shape for part in arrays] == [part.shape for part in others] and all(
        np.allclose(part, other, rtol=1e-6, atol=0, equal_nan=True) for part, other in zip(arrays, others, strict=True)
    )


def _as_entry(outcome: Outcome) -> Entry:
    record = {"parts": [list(batch) for batch in outcome.batches], "failures": outcome.failures}
    return Entry(record, [outcome.theta, *(part for batch in outcome.batches for part in batch.values())])


def _as_outcome(entry: Entry | None) -> Outcome:
    assert entry is not None
    parts = iter(entry.arrays[1:])
    batches = [{name: next(parts) for name in names} for names in entry.record["parts"]]
    return Outcome(entry.arrays[0], batches, Counter(entry.record["failures"]))
