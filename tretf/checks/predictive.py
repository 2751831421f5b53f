"""Posterior predictive checks: do series simulated from the posterior, with the same gaps, look like this one?

A statistic fails if the observed value lies well outside its simulated values: further from their median than
`_STRICTNESS` times the distance to their 2.5% or 97.5% quantile, and further than any of them. The margin allows for
the twenty or so statistics, and for the heavy tails of some.
"""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from tretf.models.family import Family

MARGINAL, MEMORY, INCREMENTS, DRIFT = "marginal", "ACF", "increments", "drift"
_REPLICATES = 200
_STRICTNESS = 2.0
# A longer series is checked on a window of this length, which bounds the time.
_LONGEST = 10_000
_LAG_PAIRS = ((1, 2), (2, 4), (4, 8), (8, 16), (16, 32))


@dataclass(frozen=True)
class Check:
    """One statistic of the series beside the middle 95% of its simulated values. Above 1, `excess` is a failure."""

    aspect: str
    statistic: str
    observed: float
    low: float
    high: float
    excess: float

    @property
    def failed(self) -> bool:
        return self.excess > 1

    def __str__(self) -> str:
        return f"{self.statistic} is {self.observed:.3g}, where the model gives {self.low:.3g} to {self.high:.3g}"


def predictive_checks(x: np.ndarray, family: "Family", draws: np.ndarray, seed: int) -> list[Check]:
    """`draws` are on the scale on which the family simulates, as is `x`."""
    x = _best_window(x)
    rng = np.random.default_rng([seed, 1])
    theta = draws[rng.permutation(len(draws))[np.arange(_REPLICATES) % len(draws)]]
    replicates = family.series(theta, len(x), int(rng.integers(2**63)), "fast")
    replicates[:, np.isnan(x)] = np.nan
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # A replicate may be constant, and a lag may have no pair. Such statistics are NaN, and are passed over.
        warnings.simplefilter("ignore", RuntimeWarning)
        statistics = _statistics(np.vstack([x, replicates]), family.support)
        checks = [_compared(aspect, name, values, logarithmic) for aspect, name, values, logarithmic in statistics]
    return [check for check in checks if check is not None]


def _best_window(x: np.ndarray) -> np.ndarray:
    """The stretch with the most changes of value, which shuns gaps and flat spells."""
    if len(x) <= _LONGEST:
        return x
    changes = np.cumsum(np.abs(np.diff(x, prepend=x[0])) > 0)
    stop = _LONGEST + int(np.argmax(changes[_LONGEST:] - changes[:-_LONGEST])) + 1
    return x[stop - _LONGEST : stop]


def _compared(aspect: str, name: str, values: np.ndarray, logarithmic: bool) -> Check | None:
    scaled = np.log(np.maximum(values, 1e-6)) if logarithmic else np.arcsinh(values)
    usable = np.isfinite(scaled[1:])
    if not np.isfinite(scaled[0]) or usable.sum() < _REPLICATES / 2:
        return None
    least, low, middle, high, most = np.percentile(scaled[1:][usable], [0, 2.5, 50, 97.5, 100])
    usual, extreme = (high, most) if scaled[0] > middle else (low, least)
    # The floor spares a statistic that hardly varies, as some do for small counts.
    allowed = max(_STRICTNESS * abs(usual - middle), 1.05 * abs(extreme - middle), 0.02)
    bounds = np.percentile(values[1:][usable], [2.5, 97.5])
    return Check(
        aspect, name, float(values[0]), float(bounds[0]), float(bounds[1]), float(abs(scaled[0] - middle) / allowed)
    )


def _statistics(x: np.ndarray, support: str) -> list[tuple[str, str, np.ndarray, bool]]:
    """Aspect, name, a value per row, and whether it is compared on a log scale. All rows share their gaps."""
    seen = ~np.isnan(x[0])
    x = x / np.nanmax(np.abs(x[0])) if support != "counts" else x
    mean, deviation = x[:, seen].mean(1), x[:, seen].std(1)
    z = (x - mean[:, None]) / deviation[:, None]
    values = z[:, seen]
    square = values * values

    def steps_at(lag: int) -> np.ndarray:
        return (z[:, lag:] - z[:, :-lag])[:, seen[lag:] & seen[:-lag]]

    variogram = {lag: np.square(steps_at(lag)).mean(1) for lag in (1, 2, 4, 8, 16, 32)}
    steps = steps_at(1)
    size, step_square = np.abs(steps), steps * steps
    roots = np.sqrt(size)
    centred = roots - roots.mean(1, keepdims=True)
    found = [
        (MARGINAL, "the skewness", (square * values).mean(1), False),
        (MARGINAL, "the kurtosis", (square * square).mean(1), True),
        (MARGINAL, "the mean absolute over the standard deviation", np.abs(values).mean(1), True),
        (MARGINAL, "the share of values above the mean", (values > 0).mean(1), False),
        (MEMORY, "1 less the lag-1 correlation", variogram[1] / 2, True),
        *(
            (MEMORY, f"the variogram at lag {far} over that at lag {near}", variogram[far] / variogram[near], True)
            for near, far in _LAG_PAIRS
        ),
        (INCREMENTS, "the kurtosis of the increments", (step_square**2).mean(1) / variogram[1] ** 2, True),
        (
            INCREMENTS,
            "the mean over the root mean square size of the increments",
            size.mean(1) / variogram[1] ** 0.5,
            True,
        ),
        (INCREMENTS, "the skewness of the increments", (step_square * steps).mean(1) / variogram[1] ** 1.5, False),
        (INCREMENTS, "the lag-1 correlation of the increments' sizes", _lag_one(centred), False),
        (DRIFT, "the strength of the largest shift in level", _shift_strength(values), True),
    ]
    if support != "real":
        found += [(MARGINAL, "the standard deviation over the mean", deviation / mean, True)]
    if support == "counts":
        found += [
            (MARGINAL, "the mean", mean, True),
            (MARGINAL, "the share of zeros", (x[:, seen] == 0).mean(1), False),
        ]
    return found


def _lag_one(centred: np.ndarray) -> np.ndarray:
    return (centred[:, 1:] * centred[:, :-1]).sum(1) / np.square(centred).sum(1)


def _shift_strength(values: np.ndarray, blocks: int = 24) -> np.ndarray:
    """Among the means of blocks of time, the variance that the best step or straight line explains, over the rest."""
    means = np.stack([part.mean(1) for part in np.array_split(values, blocks, 1)], 1)
    means -= means.mean(1, keepdims=True)
    place = np.arange(blocks)
    shapes = np.stack([place, *(place >= cut for cut in range(2, blocks - 1))]).astype(np.float64)
    shapes -= shapes.mean(1, keepdims=True)
    explained = (np.square(means @ shapes.T) / np.square(shapes).sum(1)).max(1)
    return explained / (np.square(means).sum(1) - explained)
