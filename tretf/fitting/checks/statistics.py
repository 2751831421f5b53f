"""What a series and its replicates are compared on. Row 0 is the series, and all rows share their gaps."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tretf._support import Support
from tretf.fitting.checks.flat_stretch import FLAT, SHORTEST_STRETCH, run_lengths

MARGINAL, MEMORY, INCREMENTS, VOLATILITY = "marginal", "ACF", "increments", "volatility"
TIES, OUTLIER, DRIFT = "ties and zeros", "outliers", "drift"
TIMING = "timing"
_LAG_PAIRS = ((1, 2), (2, 4), (4, 8), (8, 16), (16, 32))
_SPELL = 25
# A correlation that departs by less than this would change no interval, however sure a long series makes it.
LEAST_DEPARTURE = 0.05


class Statistic(NamedTuple):
    """
    values: one for each row.
    scale: on which they are compared: "log", "asinh", or "upper" for the log of one that can only be too large.
    place: the first and last step of the series that its value is about.
    shown: what is reported in place of `values`, if those are only a score.
    """

    aspect: str
    name: str
    values: np.ndarray
    scale: str = "asinh"
    place: tuple[int, int] | None = None
    shown: np.ndarray | None = None


def statistics_of(recorded: np.ndarray, adjusted: np.ndarray, support: Support) -> Iterator[Statistic]:
    seen = ~np.isnan(adjusted[0])
    x = adjusted if support.whole else adjusted / np.nanmax(np.abs(adjusted[0]))
    mean, deviation = x[:, seen].mean(1), x[:, seen].std(1)
    z = (x - mean[:, None]) / deviation[:, None]
    yield from _marginal(z[:, seen])
    if support.multiplicative:
        yield Statistic(MARGINAL, "the standard deviation over the mean", deviation / mean, "log")
    if support.whole:
        yield Statistic(MARGINAL, "the mean", mean, "log")
    if support.has_zeros:
        yield Statistic(TIES, "the share of zeros", (recorded[:, seen] == 0).mean(1))
    yield from _variograms_and_increments(z, seen)
    yield from _single_lags(z, seen)
    yield from _ties(recorded[:, seen], np.flatnonzero(seen))
    yield _lone_outlier(z[:, seen], np.flatnonzero(seen))
    yield _shift(z[:, seen], np.flatnonzero(seen))


def statistics_by_gap(adjusted: np.ndarray, times: np.ndarray) -> Iterator[Statistic]:
    """For uneven times, at which the lags of the other statistics count observations."""
    gaps, sizes = np.diff(times), np.abs(np.diff(adjusted))
    short, *_, long = np.array_split(np.argsort(gaps, kind="stable"), 4)
    for name, quarter in ("shortest", short), ("longest", long):
        name = f"the mean change over the {name} quarter of the gaps, over that of all,"
        yield Statistic(MEMORY, name, sizes[:, quarter].mean(1) / sizes.mean(1), "log")
    ranks = adjusted[:, :-1].argsort(1).argsort(1) / len(gaps)
    name = "the mean rank of the values before the shortest gaps, less that before the longest,"
    yield Statistic(TIMING, name, ranks[:, short].mean(1) - ranks[:, long].mean(1))


def _marginal(values: np.ndarray) -> Iterator[Statistic]:
    square = values * values
    yield Statistic(MARGINAL, "the skewness", (square * values).mean(1))
    yield Statistic(MARGINAL, "the kurtosis", (square * square).mean(1), "log")
    yield Statistic(MARGINAL, "the mean absolute over the standard deviation", np.abs(values).mean(1), "log")
    yield Statistic(MARGINAL, "the share of values above the mean", (values > 0).mean(1))


def _variograms_and_increments(z: np.ndarray, seen: np.ndarray) -> Iterator[Statistic]:
    def steps_at(lag: int) -> np.ndarray:
        steps = z[:, lag:] - z[:, :-lag]
        return steps if seen.all() else steps[:, seen[lag:] & seen[:-lag]]

    variogram = {lag: np.square(steps_at(lag)).mean(1) for lag in (1, 2, 4, 8, 16, 32)}
    yield Statistic(MEMORY, "1 less the lag-1 correlation", variogram[1] / 2, "log")
    for near, far in _LAG_PAIRS:
        name = f"the variogram at lag {far} over that at lag {near}"
        yield Statistic(MEMORY, name, variogram[far] / variogram[near], "log")
    steps = steps_at(1)
    size, square = np.abs(steps), steps * steps
    yield Statistic(INCREMENTS, "the kurtosis of the increments", (square**2).mean(1) / variogram[1] ** 2, "log")
    name = "the mean over the root mean square size of the increments"
    yield Statistic(INCREMENTS, name, size.mean(1) / variogram[1] ** 0.5, "log")
    yield Statistic(INCREMENTS, "the skewness of the increments", (square * steps).mean(1) / variogram[1] ** 1.5)
    roots = np.sqrt(size)
    roots -= roots.mean(1, keepdims=True)
    variance = np.square(roots).mean(1)
    correlation = (roots[:, 1:] * roots[:, :-1]).mean(1) / variance
    yield Statistic(VOLATILITY, "the lag-1 correlation of the increments' sizes", correlation)
    spells = roots[:, : roots.shape[1] // _SPELL * _SPELL].reshape(len(roots), roots.shape[1] // _SPELL, _SPELL).mean(2)
    name = f"the variance of the increments' size between spells of {_SPELL} steps, over that of chance,"
    yield Statistic(VOLATILITY, name, _SPELL * spells.var(1) / variance, "log")


def _single_lags(z: np.ndarray, seen: np.ndarray) -> Iterator[Statistic]:
    """The lag that departs most from the replicates. The increments show a narrow peak that the levels would smear."""
    steps = np.diff(z)
    damped = np.arcsinh(steps / np.nanmean(np.abs(steps), 1, keepdims=True))
    for of, values, known in (("", z, seen), (" of the increments", damped, seen[1:] & seen[:-1])):
        rho = _autocorrelations(values, known, max(len(seen) // 10, 1))
        distance = np.abs(rho - np.nanmean(rho[1:], 0))
        departure = np.nan_to_num(distance / (np.nanstd(rho[1:], 0) + 1e-9))
        lag = int((departure[0] * (1e-9 + (distance[0] > LEAST_DEPARTURE))).argmax())
        departure[0] *= distance[0] > LEAST_DEPARTURE
        yield Statistic(MEMORY, f"the lag-{lag + 1} correlation{of}", departure.max(1), "upper", shown=rho[:, lag])


def _autocorrelations(values: np.ndarray, known: np.ndarray, most: int) -> np.ndarray:
    """At lags 1 to `most`; 0 at a lag that has hardly any pairs."""
    from scipy.fft import irfft, next_fast_len, rfft  # not at the top, which would slow `tretf --help`

    centred = np.where(known, values - np.nanmean(values, 1, keepdims=True), 0).astype(np.float32)
    size = next_fast_len(len(known) + most, real=True)
    sums, pairs = (irfft(np.abs(rfft(part, size)) ** 2, size)[..., : most + 1] for part in (centred, known * 1.0))
    covariance = np.where(pairs > 10, sums / np.maximum(pairs, 1), 0)
    return covariance[:, 1:] / covariance[:, :1]


def _ties(values: np.ndarray, times: np.ndarray) -> Iterator[Statistic]:
    tied = np.abs(np.diff(values)) <= 1e-9 * values.std(1, keepdims=True)
    yield Statistic(TIES, "the share of values that repeat the one before", tied.mean(1))
    lengths = run_lengths(tied)
    end, longest = int(lengths[0, 1:].argmax()) + 1, lengths.max(1).astype(float)
    place = int(times[end + 1 - lengths[0, end]]), int(times[end])
    yield Statistic(
        FLAT, "the longest run of one value", np.maximum(longest, SHORTEST_STRETCH), "upper", place, longest
    )


def lone_outlier(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where a value stands furthest from both its neighbours, and how far, in units of the large steps elsewhere."""
    padded = np.pad(values, [(0, 0), (1, 1)], "reflect")
    back, forth = values - padded[:, :-2], values - padded[:, 2:]
    height = np.where(back * forth > 0, np.minimum(np.abs(back), np.abs(forth)), 0)
    rank = max(6, values.shape[1] // 100)
    large = np.partition(np.abs(back), -rank, axis=1)[:, -rank]
    return height.argmax(1), height.max(1) / np.where(large > 0, large, np.inf)


def _lone_outlier(values: np.ndarray, times: np.ndarray) -> Statistic:
    where, height = lone_outlier(values)
    name, time = "the height of the largest lone spike, over that of other large steps,", int(times[where[0]])
    return Statistic(OUTLIER, name, np.maximum(height, 1), "upper", (time, time), height)


def _shift(values: np.ndarray, times: np.ndarray, blocks: int = 24) -> Statistic:
    """Among the means of blocks of time, the variance that the best step or straight line explains, over the rest."""
    means = np.stack([part.mean(1) for part in np.array_split(values, blocks, 1)], 1)
    means -= means.mean(1, keepdims=True)
    place = np.arange(blocks)
    shapes = np.stack([place, *(place >= cut for cut in range(2, blocks - 1))]).astype(np.float64)
    shapes -= shapes.mean(1, keepdims=True)
    explained = np.square(means @ shapes.T) / np.square(shapes).sum(1)
    strength, best = explained.max(1) / (np.square(means).sum(1) - explained.max(1)), int(explained[0].argmax())
    start = int(np.array_split(times, blocks)[best + 1][0])
    return Statistic(
        DRIFT, "the strength of the largest shift in level", strength, "upper", (start, start) if best else None
    )
