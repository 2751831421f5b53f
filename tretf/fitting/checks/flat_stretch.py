"""A flat stretch: a run of one value that the series' own nature does not explain, as when a meter fails.

A meter that sticks at a usual value makes a run that is longer than any replicate's. One that drops to zero bends the
posterior until the replicates have such runs too. So a run also counts if its value lies apart from all the others,
which needs no model; and, as that may miss it among counts, a shorter run counts wherever another check fails.

The thresholds are round figures.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tretf.findings import Check

FLAT = "flat stretches"
SHORTEST_STRETCH = 5  # a few equal values in a row are no stretch, even where no replicate has any
_SUSPECT_RUN = (
    10  # beside another failure, a run counts if it is longer than this, and twice the replicates' longer ones
)
_RUNS_TRIED = 5


class FlatStretch(NamedTuple):
    too_long: Check | None  # the check of the longest run, if that counts
    apart: tuple[int, int] | None  # the first and last step of a run whose value lies apart


def flat_stretch(x: np.ndarray, checks: Sequence[Check], another_fails: bool) -> FlatStretch:
    """The signs of one in the recorded series `x`. Without `checks`, none is sought."""

    def counts(check: Check) -> bool:
        return check.failed or (another_fails and check.observed > max(2 * check.high, _SUSPECT_RUN))

    too_long = next((check for check in checks if check.aspect == FLAT and counts(check)), None)
    return FlatStretch(too_long, outage(x) if checks else None)


def run_lengths(repeats: np.ndarray) -> np.ndarray:
    """How long each value has lasted. `repeats` says whether each value but the first equals the one before."""
    steps = np.arange(repeats.shape[-1] + 1)
    starts = np.where(np.insert(repeats, 0, False, axis=-1), 0, steps)
    return steps + 1 - np.maximum.accumulate(starts, axis=-1)


def outage(x: np.ndarray) -> tuple[int, int] | None:
    """The first and last step of a run of one value that lies apart from all others, as when a meter reads zero."""
    z = x / np.nanmax(np.abs(x))
    repeats = np.diff(z) == 0
    ends = np.flatnonzero(np.append(~repeats, True))
    lengths = run_lengths(repeats)[ends]
    for run in np.argsort(-lengths)[:_RUNS_TRIED]:
        if lengths[run] < SHORTEST_STRETCH:
            break
        first, last = int(ends[run] - lengths[run] + 1), int(ends[run])
        # The steps on either side may have been partly out.
        rest = np.concatenate([z[: max(first - 1, 0)], z[last + 2 :]])
        others = rest[~np.isnan(rest) & (rest != z[first])]
        # A series that rests between jumps has such runs by nature.
        if len(others) < 0.75 * np.isfinite(z).sum() or len(np.unique(others)) < 20:
            continue
        if np.abs(others - z[first]).min() > others.clip(*np.quantile(others, [0.01, 0.99])).std():
            return first, last
    return None
