"""Gaps like those of real series, for training and for checks."""

import numpy as np

MOST_RECURRING = 0.7  # the largest share that gaps may take if they recur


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


def recurring_gaps(length: int, longest_period: int, rng: np.random.Generator) -> np.ndarray:
    """A mask like that of nights, of weekends or of both, with a few stray gaps besides."""
    period = min(int(rng.choice([7, 7, 24, 24, 48, 96, 168, int(rng.integers(2, 60))])), longest_period)
    times = np.arange(length) + rng.integers(7 * period)
    missing = times % period < (2 if period == 7 else max(1, int(rng.uniform(0.1, MOST_RECURRING) * period)))
    if period == 24 and missing.mean() < 0.6 and rng.random() < 0.3:
        missing |= times % 168 < 48
    return missing | (rng.random(length) < rng.choice([0, 0.03]))
