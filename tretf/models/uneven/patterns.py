"""Times like those at which people observe, for training and for benchmarks."""

import numpy as np


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def in_median_gaps(times: np.ndarray) -> np.ndarray:
    return (times - times[0]) / np.median(np.diff(times))


def jittered(count: int, rng: np.random.Generator, reach: float = 0.4) -> np.ndarray:
    return np.arange(count) + rng.uniform(-reach, reach, count)


def poisson(count: int, rng: np.random.Generator, shape: float = 1.0) -> np.ndarray:
    """A greater `shape` of the gaps' gamma distribution is more even."""
    return np.cumsum(rng.gamma(shape, size=count) + 1e-4)


def bursty(count: int, rng: np.random.Generator, size: float = 8.0, pause: float = 25.0) -> np.ndarray:
    """Bursts of `size` values on average, with gaps between them that are `pause` times as long as those within."""
    return np.cumsum((rng.standard_exponential(count) + 1e-4) * np.where(rng.random(count) < 1 / size, pause, 1))


def random_times(count: int, rng: np.random.Generator) -> np.ndarray:
    """A pattern of gaps, and perhaps a rate that changes, seasons of observation, losses, and a coarse clock."""
    times = _renewals(4 * count, rng)
    if rng.random() < 0.25:
        log_rate = np.interp(np.arange(len(times)), np.linspace(0, len(times), 16), rng.standard_normal(16))
        times = np.cumsum(np.diff(times, prepend=times[0] - 1) * np.exp(rng.uniform(0.2, 1.8) * log_rate))
    times, kept = in_median_gaps(times), np.ones(len(times), bool)
    if rng.random() < 0.25:
        kept &= times / round(log_uniform(rng, 5, count / 2)) % 1 < rng.uniform(0.35, 0.85)
    if rng.random() < 0.55:
        run = round(log_uniform(rng, 1, min(count / 8, 40)))
        kept &= ~np.convolve(rng.random(len(times)) < rng.uniform(0, 0.6) / run, np.ones(run, bool), "same")
    times = times[kept]
    if rng.random() < 0.2:
        times = np.unique(np.round(times * round(log_uniform(rng, 1, 30))))
    return in_median_gaps(times[:count]) if len(times) >= count else random_times(count, rng)


def _renewals(count: int, rng: np.random.Generator) -> np.ndarray:
    match rng.choice(5, p=[0.22, 0.2, 0.25, 0.18, 0.15]):
        case 0:
            return np.arange(float(count))
        case 1:
            return jittered(count, rng, rng.uniform(0, 0.49))
        case 2:
            return poisson(count, rng, log_uniform(rng, 0.5, 6) if rng.random() < 0.6 else 1)
        case 3:
            return bursty(count, rng, log_uniform(rng, 2, 40), log_uniform(rng, 4, 300))
    return np.cumsum(np.exp(rng.uniform(0.2, 2.8) * rng.standard_normal(count).clip(-2, 2.5)))
