"""Simulations that fail: leaving them out, counting them by cause, and saying so."""

import warnings
from collections import Counter
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from tretf.errors import InputError, SimulationWarning
from tretf.inference.summaries.outputs import concatenated

Result = TypeVar("Result")


def successes(
    simulate: Callable[[np.ndarray, int, int | None], Result],
    theta: np.ndarray,
    seed: int,
    length: int | None,
    failures: Counter[str],
) -> list[tuple[np.ndarray, Result]]:
    """Rows of `theta` and their results. If the simulator raises, go row by row, so that a bad draw costs no other."""
    try:
        return [(theta, simulate(theta, seed, length))]
    except InputError:
        raise
    except Exception as error:
        if len(theta) == 1:
            failures[f"the simulator raised {type(error).__name__}"] += 1
            return []
    rows = zip(theta, np.random.default_rng(seed).integers(2**31, size=len(theta)).tolist(), strict=True)
    return [kept for row, row_seed in rows for kept in successes(simulate, row[None], row_seed, length, failures)]


def surviving(
    simulate: Callable[[np.ndarray, int, int | None], np.ndarray],
    theta: np.ndarray,
    seed: int,
    length: int | None,
    failures: Counter[str],
) -> tuple[np.ndarray, np.ndarray]:
    """theta and x of the simulations that do not raise."""
    kept = successes(simulate, theta, seed, length, failures) or [(theta[:0], np.empty((0, 1)))]
    if len(kept) == 1:
        return kept[0]
    return np.concatenate([rows for rows, _ in kept]), concatenated([x for _, x in kept])


def report_failures(failures: Counter[str], total: int) -> None:
    """Warn of failed simulations, and refuse to go on if they are nearly all."""
    if not (failed := failures.total()):
        return
    causes = "; ".join(f"{count:,} because {cause}" for cause, count in failures.most_common())
    if total - failed < min(20, total / 2):
        raise InputError(
            f"{failed:,} of {total:,} simulations failed: {causes}. Mend the simulator, or narrow the prior."
        )
    warnings.warn(f"{failed:,} of {total:,} simulations were left out: {causes}.", SimulationWarning, stacklevel=2)
