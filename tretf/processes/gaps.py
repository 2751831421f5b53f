"""Gaps like those of real series, for training and for checks."""

import numpy as np


def random_gaps(length: int, share: float, rng: np.random.Generator) -> np.ndarray:
    """A mask with about this share missing: scattered, in runs, or at regular times, such as weekends."""
    count = round(share * length)
    missing = np.zeros(length, bool)
    kind = rng.random()
    if count == 0:
        return missing
    if kind < 0.1:
        period = rng.integers(int(np.ceil(1 / share)), max(25, int(2 / share)))
        missing = (np.arange(length) + rng.integers(period)) % period < round(share * period)
    elif kind < 0.5:
        missing[rng.choice(length, count, replace=False)] = True
    else:
        runs = max(1, int(count ** rng.random()))
        run_of_value = np.sort(rng.integers(runs, size=count))
        observed_before = np.sort(rng.integers(1, length - count, size=runs))
        missing[observed_before[run_of_value] + np.arange(count)] = True
    return missing
