"""Simulations that fail: leaving them out, counting them by cause, and saying so."""

import warnings
from collections import Counter
from collections.abc import Callable

import numpy as np

from tretf.errors import InputError, SimulationWarning
from tretf.inference.summaries.outputs import concatenated


def surviving(
    simulate: Callable[[np.ndarray, int, int | None], np.ndarray],
    theta: np.ndarray,
    seed: int,
    length: int | None,
    failures: Counter[str],
) -> tuple[np.ndarray, np.ndarray]:
    """Simulate; if the simulator raises, go row by row, so that one bad draw costs only itself."""
    try:
        return theta, simulate(theta, seed, length)
    except InputError:
        raise
    except Exception as error:
        if len(theta) == 1:
            failures[f"the simulator raised {type(error).__name__}"] += 1
            return theta[:0], np.empty((0, 1))
    seeds = np.random.default_rng(seed).integers(2**31, size=len(theta)).tolist()
    rows = [
        surviving(simulate, row[None], row_seed, length, failures) for row, row_seed in zip(theta, seeds, strict=True)
    ]
    kept = [row for row in rows if len(row[0])] or rows[:1]
    return np.concatenate([row[0] for row in kept]), concatenated([row[1] for row in kept])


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
